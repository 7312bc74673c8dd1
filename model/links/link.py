"""The interface of a link, and what the links with frames of one length share."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ldpcgen.model.arrays import Bits, Flags, Ints, Messages
from ldpcgen.model.channels.channel import GAUSSIAN
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.errors import LdpcgenError, require_integer
from ldpcgen.model.family import Family
from ldpcgen.model.files.access import PathLike
from ldpcgen.model.files.captures.chunks import release
from ldpcgen.model.files.captures.samples import Samples
from ldpcgen.model.flags import flag_name
from ldpcgen.model.kernel.decoding import message_decoder, quantized
from ldpcgen.model.kernel.noise.normal import normal
from ldpcgen.model.links.levels import capacity_for, llr_factors, mean_powers
from ldpcgen.model.links.options import LinkOptions
from ldpcgen.model.reference import Decode, Decoded, within_budget
from ldpcgen.model.threads import Item, Result, in_threads
from ldpcgen.model.tries import Account

Bytes = NDArray[np.uint8]
CHUNK_VALUES = 1 << 22
"""About so many values are worked on at a time."""
_VECTOR = 64  # The compiled decoder works on so many frames at once.


class Frame(NamedTuple):
    """A received frame.

    Attributes:
        payload: Its bytes, as they were decoded.
        good: Whether they passed the link's checks.
        iterations: The most that any of its codewords took.
        position: The number of its first sample in the input.
        corrected: The errors that a BCH code corrected.
    """

    payload: bytes
    good: bool
    iterations: int
    position: int
    corrected: int = 0


def frames_of(bits: Bits, good: Flags, iterations: Ints, *more: Ints) -> list[Frame]:
    """Records for payloads (frames, bits). Their positions are 0, unless they follow."""
    figures = (own.tolist() for own in (good, iterations, *(more or [0 * iterations])))
    return list(map(Frame, map(bytes, np.packbits(bits, axis=1)), *figures))


@dataclass(kw_only=True)
class Receiving:
    """One run of a receiver: what it is told, and what it has to tell.

    Attributes:
        iterations: A limit below the design's.
        scaled: Whether the values are LLRs already, or symbols with a mean energy of 1.
        samples: Whether they are instead samples of BPSK with the amplitude 1.
        noise: If they are not scaled, their N0 / Es where that is known.
        harq: A file with a soft buffer.
        budgeted: Whether a design's budget applies, as it does in a core.
        rounding: The width and the fraction bits of a core's LLRs.
        noises: Where the noise was estimated, its value for each frame.
    """

    iterations: int | None = None
    scaled: bool = False
    samples: bool = False
    noise: float | None = None
    harq: PathLike | None = None
    budgeted: bool = False
    rounding: tuple[int, int | None] | None = None
    noises: list[float] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    _decoders: dict[int, tuple[Decoder, Decode]] = field(default_factory=dict, init=False)
    _account: Account = field(default_factory=Account, init=False)

    def decode(self, decoder: Decoder, channel: Messages) -> Decoded:
        """Channel messages (frames, n)."""
        if id(decoder) not in self._decoders:  # Hashing a long code takes milliseconds.
            if self.iterations is not None:
                name = "for this design, --iterations"
                require_integer(name, self.iterations, 1, decoder.iterations)
            self._decoders[id(decoder)] = decoder, message_decoder(decoder)
        _, decode = self._decoders[id(decoder)]
        if self.budgeted:
            return within_budget(decoder, self._account, channel, decode, self.iterations)
        return decode(channel, self.iterations)

    def each(self, work: Callable[[Item], Result], chunks: Iterable[Item]) -> Iterator[Result]:
        """The work on each chunk, in threads unless a frame depends on those before it."""
        return map(work, chunks) if self.budgeted or self.harq else in_threads(work, chunks)

    def messages(self, decoder: Decoder, values: NDArray[Any], designed: float = 0) -> Messages:
        """Those for soft values (frames, n). The tables may be ``designed`` for another rate."""
        quantizer, code = decoder.quantizer, decoder.code
        if self.samples or not self.scaled:
            capacity = capacity_for(quantizer, designed or code.rate, code.rate)
            if not self.scaled and self.noise is None:
                factors = llr_factors(values[:, code.transmitted], capacity)
            else:
                factors = np.full(len(values), 2 / GAUSSIAN.sigma_for(capacity) ** 2)
            if self.noise is not None:
                powers = mean_powers(values[:, code.transmitted]) / (1 + self.noise / 2)
                factors /= np.sqrt(np.where(powers, powers, 1))
            values = values * factors[:, None].clip(0, 1e20).astype(np.float32)
        if self.rounding:
            return quantizer.fixed_point(*self.rounding).quantize_llrs(values)
        return quantized(values, quantizer.llr_cuts)


def chunk_frames(length: int) -> int:
    """How many frames of so many values to take at a time."""
    count = max(CHUNK_VALUES // length, 1)
    return count if count < _VECTOR else count - count % _VECTOR


class Link:
    """A subclass is listed in catalog.py, and sets the attributes in its constructor.

    Attributes:
        title: The standard.
        takes: The fields of ``LinkOptions`` that it heeds.
        advice: What to check if no frame is good.
        form: What it receives, in the words of ``Samples``.
        demaps: Whether ``noisy`` gives LLRs, and not samples.
        name: For the label of a curve.
        decoders: Those that it uses.
        payload_bits: Of a frame.
        length: The bits or the symbols that are sent for a frame.
        symbol_bits: The bits that a symbol on the channel carries.
    """

    title: ClassVar[str]
    takes: ClassVar[frozenset[str]]
    advice = "check the flags of the link, and whether the values need --invert"
    form, demaps = "frame", False
    name: str
    decoders: tuple[Decoder, ...]
    payload_bits: int
    length: int
    symbol_bits = 1

    def __init__(self, family: Family, options: LinkOptions) -> None:
        self.options = options

    @property
    def described(self) -> str:
        """For messages."""
        return f"{self.title}, {self.name}"

    @property
    def rate(self) -> float:
        """The payload's bits for each bit that is sent."""
        return self.payload_bits / self.length

    @property
    def esn0_offset(self) -> float:
        """Es/N0 less Eb/N0, in dB."""
        return 10 * math.log10(self.rate * self.symbol_bits)

    def encode(self, payloads: Bits) -> NDArray[Any]:
        """What is sent, (frames, length), for payloads (frames, bits)."""
        raise NotImplementedError

    def decode(self, values: NDArray[Any], run: Receiving) -> list[Frame]:
        """The reverse."""
        raise NotImplementedError

    def noisy(self, sent: NDArray[Any], sigma: float, rng: np.random.Generator) -> NDArray[Any]:
        """What ``decode`` gets, at the Eb/N0 where BPSK has the noise ``sigma``."""
        return np.asarray(1 - 2 * sent.view(np.int8) + sigma * normal(rng, sent.shape))

    def shape(self, size: int) -> tuple[int, int]:
        """The frames for a payload of so many bytes, and all that is sent for them."""
        frames, left = divmod(size, own := self.payload_bits // 8)
        if left or not frames:
            raise not_whole(size, f"{self.name} has {own}", own - left)
        return frames, frames * self.length

    def transmit(self, payload: Bytes) -> Iterator[NDArray[Any]]:
        """What is sent, in order."""
        rows, step = payload.reshape(-1, self.payload_bits // 8), chunk_frames(self.length)
        for first in range(0, len(rows), step):
            yield self.encode(np.unpackbits(rows[first : first + step], axis=1))
            release(payload)

    def receive(self, samples: Samples, run: Receiving) -> Iterator[Frame]:
        """The frames, in order."""
        step = chunk_frames(self.length)
        chunks = (samples.take(first, first + step) for first in range(0, len(samples), step))
        frames = chain.from_iterable(run.each(partial(self.decode, run=run), chunks))
        yield from (frame._replace(position=i * self.length) for i, frame in enumerate(frames))


def not_whole(size: int, frame: str, missing: int) -> LdpcgenError:
    """The error for a payload that ends within a frame."""
    return LdpcgenError(
        f"the payload has {size} bytes, but a frame of {frame}; add {missing} to fill the last one"
    )


def required(options: LinkOptions, title: str, *names: str) -> list[Any]:
    """The values of flags that a link cannot do without."""
    if lacking := [name for name in names if getattr(options, name) is None]:
        flags = ", ".join(map(flag_name, lacking))
        raise LdpcgenError(f"a {title} link needs {flags}")
    return [getattr(options, name) for name in names]
