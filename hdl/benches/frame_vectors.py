"""Frames for a core as beats, and the beats that the model says must come out."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import chain, cycle, islice, zip_longest

import numpy as np

from ldpcgen.hdl.block import packed
from ldpcgen.hdl.core import Core
from ldpcgen.hdl.streams import ITERATION_BITS
from ldpcgen.model.arrays import Floats
from ldpcgen.model.channel import transmit
from ldpcgen.model.codes.encoder import encoder_for
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.reference import decode_messages


@dataclass(frozen=True, kw_only=True)
class Frame:
    """``beats`` and the iteration ``limit`` go in; ``answer`` and its ``status`` come out."""

    beats: list[int]
    limit: int
    answer: list[int]
    status: int

    @property
    def iterations(self) -> int:
        """How many the model took."""
        return self.status % (1 << ITERATION_BITS)

    @property
    def success(self) -> bool:
        """Whether the model reached a codeword."""
        return bool(self.status >> ITERATION_BITS & 1)


def noisy_llrs(decoder: Decoder, count: int, rng: np.random.Generator) -> Floats:
    """Noisy random codewords that end in as many different ways as possible.

    The first one fails, the second needs the most iterations, and the third is clean.
    """
    code, sigma, pool = decoder.code, decoder.quantizer.sigma, max(count, 48)
    words = encoder_for(code).encode(rng.integers(2, size=(pool, code.k), dtype=np.uint8))
    noise = [0, 1.4, 4, *np.linspace(0.7, 1.1, pool - 3)]
    samples = [
        transmit(word, sigma * factor, rng) for word, factor in zip(words, noise, strict=True)
    ]
    llrs = 2 / sigma**2 * np.array(samples)
    decoded = decode_messages(decoder, decoder.quantizer.quantize_llrs(llrs))
    kinds = defaultdict(list)
    for index, kind in enumerate(zip(decoded.success, -decoded.iterations, strict=True)):
        kinds[kind].append(index)
    groups = [kinds[kind] for kind in sorted(kinds)]
    groups.insert(2, groups.pop())
    order = (index for index in chain(*zip_longest(*groups)) if index is not None)
    return llrs[list(islice(cycle(order), count))]


def frame_of(
    core: Core, llrs: Floats, rng: np.random.Generator, *, limit: int = 0, beats: int | None = None
) -> Frame:
    """The frame for these LLRs, with ``tlast`` after this many ``beats``. Padding is random."""
    decoder, framing, fraction = core.decoder, core.framing, core.hardware.llr_fraction
    lanes, width, n = framing.lanes, framing.value_bits, framing.n
    beats = framing.beats if beats is None else beats
    messages = decoder.quantizer.quantize_llrs(llrs)
    values = messages.astype(np.int64)
    if fraction is not None:
        half = 1 << width - 1
        values = np.rint(llrs * 2.0**fraction).clip(-half, half - 1).astype(np.int64)
        messages = decoder.quantizer.quantize_llrs(values / 2.0**fraction)
    padded = rng.integers(1 << width, size=max(beats, framing.beats) * lanes)
    padded[:n] = values % (1 << width)
    padding = rng.integers(1 << framing.input_bits - lanes * width, size=beats).tolist()
    messages[beats * lanes :] = 0
    iterations = min(limit or decoder.iterations, decoder.iterations)
    decoded = decode_messages(decoder, messages[None], iterations=iterations)
    flags = 2 if beats != framing.beats else int(decoded.success[0])
    return Frame(
        beats=[
            packed(row, width) | spare << lanes * width
            for row, spare in zip(padded.reshape(-1, lanes).tolist(), padding, strict=False)
        ],
        limit=limit,
        answer=[packed(decoded.bits[0, at : at + lanes].tolist(), 1) for at in range(0, n, lanes)],
        status=int(decoded.iterations[0]) | flags << ITERATION_BITS,
    )
