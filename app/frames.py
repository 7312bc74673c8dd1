"""Encoding and decoding frames."""

import numpy as np
from numpy.typing import ArrayLike

from ldpcgen.model.arrays import Bits
from ldpcgen.model.codes.encoder import encoder_for
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.files.frames import checked_frames
from ldpcgen.model.reference import Decoded, decode_messages


def encode(decoder: Decoder, bits: ArrayLike) -> tuple[Bits, list[int]]:
    """Codewords (frames, n) for information bits (frames, k), and the columns that hold those."""
    encoder = encoder_for(decoder.code)
    words = encoder.encode(checked_frames(bits, decoder.code.k, bits=True).astype(np.uint8))
    return words, encoder.information.tolist()


def decode(decoder: Decoder, values: ArrayLike, *, samples: bool = False) -> Decoded:
    """Decode LLRs (frames, n), or ``samples`` of BPSK with amplitude 1. Positive means bit 0."""
    frames, quantizer = checked_frames(values, decoder.code.n), decoder.quantizer
    channel = quantizer.quantize_samples(frames) if samples else quantizer.quantize_llrs(frames)
    return decode_messages(decoder, channel)
