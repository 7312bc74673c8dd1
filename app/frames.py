"""Encoding and decoding frames."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ldpcgen.model.arrays import Bits
from ldpcgen.model.codes.encoder import encoder_for
from ldpcgen.model.errors import require_integer
from ldpcgen.model.family import Design, pick
from ldpcgen.model.files.capture import Capture, Reading
from ldpcgen.model.files.frames import read_bits
from ldpcgen.model.files.table import Source
from ldpcgen.model.kernel.decoding import decode_chunks
from ldpcgen.model.reference import Decoded


@dataclass(frozen=True, eq=False)
class DecodedCapture(Decoded):
    """Also which reading was taken (``notes``), and why it may be wrong (``warnings``)."""

    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def encode(
    decoder: Design,
    bits: Source,
    *,
    sent_only: bool = False,
    code: str | None = None,
    dtype: str | None = None,
    variable: str | None = None,
) -> tuple[Bits, list[int]]:
    """Codewords (frames, n) for information bits (frames, k), and the columns that hold those.

    ``sent_only`` leaves punctured and shortened columns out of the codewords, but not out of the
    numbering of columns. The other arguments are those of ``decode``.
    """
    found = pick(decoder, code).code
    encoder = encoder_for(found)
    words = encoder.encode(read_bits(bits, found.k, dtype=dtype, variable=variable)[0])
    return words[:, found.transmitted] if sent_only else words, encoder.information.tolist()


def decode(
    decoder: Design,
    values: Source,
    *,
    samples: bool = False,
    hard: bool = False,
    invert: bool = False,
    scale: float | None = None,
    dtype: str | None = None,
    variable: str | None = None,
    iterations: int | None = None,
    code: str | None = None,
) -> DecodedCapture:
    """Decode frames to all n bits. Look at the ``warnings`` of the result.

    Args:
        decoder: The design.
        values: LLRs, positive for bit 0, as an array (frames, n) or a file. Frames may be columns
            or lie end to end, and may lack the columns that are not sent.
        samples: The values are samples of BPSK with amplitude 1.
        hard: They are bits, 0 and 1.
        invert: They have the other sign, or the other bit.
        scale: Multiply them by this.
        dtype: The NumPy type of a raw file, or ``hexW`` or ``binW`` for words of W bits.
        variable: Which array of a file with several, or which column by its title.
        iterations: A limit below the design's.
        code: Which code of a family.
    """
    reading = Reading(
        samples=samples, hard=hard, invert=invert, scale=scale, dtype=dtype, variable=variable
    )
    capture = Capture.of(pick(decoder, code), values, reading)
    parts = [(part.bits, part.iterations, part.success) for part in decoded(capture, iterations)]
    bits, used, success = map(np.concatenate, zip(*parts, strict=True))
    return DecodedCapture(bits, used, success, capture.notes, capture.warnings)


def decoded(capture: Capture, iterations: int | None) -> Iterator[Decoded]:
    """The results, a chunk of frames at a time."""
    decoder = capture.decoder
    if iterations is not None:
        require_integer("for this design, --iterations", iterations, 0, decoder.iterations)
    samples = capture.reading.samples
    return decode_chunks(decoder, capture.chunks(), samples=samples, iterations=iterations)
