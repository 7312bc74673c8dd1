"""DVB-S2 and S2X from baseband frames to symbols, and DVB-T2 as far as its codewords."""

import os
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import cycle
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ldpcgen.model.arrays import Bits, Messages
from ldpcgen.model.codes.encoder import encoder_for
from ldpcgen.model.codes.standards.catalog import require_builtin
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.errors import LdpcgenError
from ldpcgen.model.family import Family, pick
from ldpcgen.model.files.access import read_bytes
from ldpcgen.model.files.captures.chunks import release
from ldpcgen.model.files.captures.samples import Samples
from ldpcgen.model.files.captures.table import PARTIAL
from ldpcgen.model.files.text import content_lines, decode_text
from ldpcgen.model.kernel.noise.normal import normal
from ldpcgen.model.links.dvb.baseband import protected, recovered
from ldpcgen.model.links.dvb.demapper import Demapper, rounded
from ldpcgen.model.links.dvb.modes import MODULATIONS, Mode, column_orders, outer_code
from ldpcgen.model.links.levels import mean_powers, noise_of
from ldpcgen.model.links.link import (
    CHUNK_VALUES,
    Bytes,
    Frame,
    Link,
    Receiving,
    chunk_frames,
    frames_of,
    not_whole,
)
from ldpcgen.model.links.options import LinkOptions

_WINDOW_CHUNKS = 16
_NOISE_MARGIN = 1.25  # Frames that seem noisier than their table by this factor fail anyway.


class Codewords(Link):
    """DVB-T2, whose bit interleaver and constellations stay the user's."""

    title, takes = "DVB-T2", frozenset({"code"})

    def __init__(self, family: Family, options: LinkOptions) -> None:
        super().__init__(family, options)
        self.decoders = (decoder := pick(family, options.code),)
        self.code = code = require_builtin(decoder.code)
        self.name, self.payload_bits, self.length = code.name, outer_code(code).k, code.n
        self._encoder = encoder_for(code)

    def encode(self, payloads: Bits) -> NDArray[Any]:
        return self._encoder.encode(protected(self.code, payloads))

    def decode(self, values: NDArray[Any], run: Receiving) -> list[Frame]:
        return self._frames(run.messages(self.decoders[0], values), run)

    def _frames(self, channel: Messages, run: Receiving) -> list[Frame]:
        decoded = run.decode(self.decoders[0], channel)
        bits, good, errors = recovered(self.code, decoded.bits[:, : self.code.k], decoded.success)
        return frames_of(bits, good, decoded.iterations, 0 * errors, errors)


class Symbols(Codewords):
    """One mode of DVB-S2 or S2X, or with ``modes`` a sequence of them."""

    title, takes = "DVB-S2", frozenset({"code", "modulation", "modes"})
    form = "symbol"
    advice = "check the mode, and that the symbols start with a frame's first and have no pilots"

    def __init__(self, family: Family, options: LinkOptions) -> None:
        if options.modes is not None:
            if (options.code, options.modulation) != (None, None):
                raise LdpcgenError("--modes names each frame's code and modulation; give only that")
            self._sequence = _sequence(family, options.modes)
            options = self._sequence[0].options
        else:
            self._sequence = [self]
        super().__init__(family, options)
        self.mode = mode = Mode(self.code, options.modulation or _usual(self.decoders[0]))
        self.name, self.length, self.symbol_bits = str(mode), mode.symbols, mode.bits
        self._demapper = Demapper.of(family, mode)

    @property
    def rate(self) -> float:
        return self.payload_bits / self.code.n

    def encode(self, payloads: Bits) -> NDArray[Any]:
        return self.mode.mapped(super().encode(payloads))

    def noisy(self, sent: NDArray[Any], sigma: float, rng: np.random.Generator) -> NDArray[Any]:
        noise = normal(rng, (*sent.shape, 2)).view(np.complex64)[..., 0]
        return np.asarray(sent + np.float32(sigma / np.sqrt(self.mode.bits)) * noise)

    def decode(self, values: NDArray[Any], run: Receiving) -> list[Frame]:
        if not run.scaled:
            powers, noise = mean_powers(values), run.noise
            if noise is None:
                noise = noise_of(values, powers, self.mode.points)
                run.noises += [noise] * len(values)
            share = 1 + min(noise, _NOISE_MARGIN * self._demapper.noise)
            gains = np.sqrt(share / np.where(powers, powers, 1)).astype(np.float32)
            values = values * gains[:, None]
        return self._frames(self._demapper.messages(rounded(values)), run)

    def shape(self, size: int) -> tuple[int, int]:
        frames, own, left = self._whole(size, [link.payload_bits // 8 for link in self._sequence])
        if left or not frames:
            raise not_whole(
                size, f"{own.name} has {own.payload_bits // 8}", own.payload_bits // 8 - left
            )
        rounds, rest = divmod(frames, len(lengths := [link.length for link in self._sequence]))
        return frames, rounds * sum(lengths) + sum(lengths[:rest])

    def transmit(self, payload: Bytes) -> Iterator[NDArray[Any]]:
        sizes = [link.payload_bits // 8 for link in self._sequence]
        for window in self._windows(self.shape(len(payload))[0], sizes, 1):
            sent: dict[int, NDArray[Any]] = {}
            for link, starts in window.items():
                rows = np.array([payload[at : at + link.payload_bits // 8] for at in starts])
                sent |= dict(zip(starts, link.encode(np.unpackbits(rows, axis=1)), strict=True))
            release(payload)
            yield from (sent[start] for start in sorted(sent))

    def receive(self, samples: Samples, run: Receiving) -> Iterator[Frame]:
        lengths = [link.length for link in self._sequence]
        count, own, left = self._whole(len(samples), lengths)
        if not count or (left and not samples.reading.drop_partial):
            raise LdpcgenError(
                f"its last {left} symbols are no frame of {own.name}, which has {own.length}; "
                + ("it has no whole frame" if not count else PARTIAL)
            )
        if left:
            run.notes.append(f"the last {left} symbols are no whole frame, and were dropped")

        def received(window: dict[Symbols, list[int]]) -> list[Frame]:
            frames = []
            for link, starts in window.items():
                values = np.array([samples.take(at, at + link.length) for at in starts])
                found = zip(link.decode(values, run), starts, strict=True)
                frames += [frame._replace(position=start) for frame, start in found]
            return sorted(frames, key=lambda frame: frame.position)

        for frames in run.each(received, self._windows(count, lengths, _WINDOW_CHUNKS)):
            yield from frames

    def _whole(self, total: int, sizes: Sequence[int]) -> tuple[int, "Symbols", int]:
        """The frames of these sizes in a total, the next frame's mode, and what is left for it."""
        rounds, left = divmod(total, sum(sizes))
        index = int(np.searchsorted(np.cumsum(sizes), left, side="right"))
        return rounds * len(sizes) + index, self._sequence[index], left - sum(sizes[:index])

    def _windows(
        self, count: int, sizes: Sequence[int], chunks: int
    ) -> Iterator[dict["Symbols", list[int]]]:
        """Where the frames start, a few at a time. Those of one mode are worked on together."""
        window, start, held = dict[Symbols, list[int]](), 0, 0
        for left, link, size in zip(range(count)[::-1], cycle(self._sequence), cycle(sizes)):
            window.setdefault(link, []).append(start)
            start, held = start + size, held + link.code.n
            full = len(window[link]) == chunk_frames(link.code.n) or held > chunks * CHUNK_VALUES
            if full or not left:
                yield window
                window, held = {}, 0


def _usual(decoder: Decoder) -> str:
    """The design's modulation, or the lowest that its code has."""
    designed = decoder.quantizer.channel.modulation.partition("-")[0]
    return designed if designed in MODULATIONS else next(iter(column_orders(decoder.code)), "qpsk")


def _sequence(family: Family, modes: "str | os.PathLike[str] | Iterable[str]") -> list[Symbols]:
    """The mode of each frame, from a file or from lines."""

    @cache
    def link(code: str, modulation: str | None = None) -> Symbols:
        return Symbols(family, LinkOptions(code=code, modulation=modulation))

    is_file = isinstance(modes, str | os.PathLike)
    text = decode_text(read_bytes(modes)) if is_file else "\n".join(modes)  # type: ignore[arg-type]
    found = []
    for line in content_lines(text):
        try:
            if len(words := line.text.lower().replace(",", " ").replace(";", " ").split()) > 2:
                raise LdpcgenError("a line has a code and a modulation, like dvbs2-64800-3/5 8psk")
            found += [link(*words)] if words else []
        except LdpcgenError as error:
            raise LdpcgenError(f"--modes, line {line.number}: {error}") from None
    if not found:
        raise LdpcgenError("--modes names no mode")
    return found
