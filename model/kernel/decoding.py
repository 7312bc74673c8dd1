"""Decodes a user's values chunk by chunk, in compiled code and on all cores."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ldpcgen.model.arrays import Messages
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.errors import LdpcgenError, require_integer
from ldpcgen.model.kernel.compiler import find_compiler
from ldpcgen.model.kernel.elementwise import ElementwiseDecoder
from ldpcgen.model.reference import Decode, Decoded, decode_messages, within_budget
from ldpcgen.model.threads import in_threads
from ldpcgen.model.tries import Account

_CACHED_VALUES = 1 << 16


def decode_chunks(
    decoder: Decoder,
    chunks: Iterable[NDArray[Any]],
    *,
    samples: bool = False,
    iterations: int | None = None,
    posteriors: bool = False,
    account: Account | None = None,
) -> Iterator[Decoded]:
    """What the reference decoder gives for each chunk (frames, n) of LLRs, or of ``samples``.

    The compiled code keeps no ``posteriors``, so asking for them is slower. A budget applies only
    to the frames of an ``account``.
    """
    code, quantizer = decoder.code, decoder.quantizer
    thresholds = quantizer.thresholds if samples else quantizer.llr_cuts
    if iterations is not None:
        require_integer("iterations", iterations, 0, decoder.iterations)

    def reference(channel: Messages, limit: int | None) -> Decoded:
        return decode_messages(decoder, channel, iterations=limit, posteriors=posteriors)

    decode = reference if posteriors else message_decoder(decoder)

    def decoded(chunk: NDArray[Any]) -> Decoded:
        if chunk.ndim != 2 or chunk.shape[1] != code.n:
            raise LdpcgenError(f"frames must have the shape (frames, {code.n}), not {chunk.shape}")
        channel = quantized(chunk, thresholds)
        if account is None:
            return decode(channel, iterations)
        return within_budget(decoder, account, channel, decode, iterations)

    yield from (map if account and decoder.budget else in_threads)(decoded, chunks)


@lru_cache(maxsize=32)
def message_decoder(decoder: Decoder) -> Decode:
    """Decodes channel messages up to a limit of iterations, compiled if there is a compiler."""
    if find_compiler():
        return ElementwiseDecoder(decoder).decode
    return lambda channel, limit: decode_messages(decoder, channel, iterations=limit)


def quantized(values: NDArray[Any], thresholds: tuple[float, ...]) -> Messages:
    """The quantizer's rule, by comparisons in the narrowest floats that hold the values exactly."""
    real = np.float32 if np.can_cast(values.dtype, np.float32) else np.float64
    exact = np.array(thresholds)
    bounds = exact.astype(real)  # Rounded up below, so that no value lies between the two.
    bounds = np.where(bounds < exact, np.nextafter(bounds, real(np.inf)), bounds)
    messages = np.empty(values.shape, np.uint8)
    step = max(_CACHED_VALUES // values.shape[1], 1)
    for first in range(0, len(values), step):
        part: NDArray[Any] = np.ascontiguousarray(values[first : first + step], real)
        out = messages[first : first + step]
        np.multiply((part < 0).view(np.uint8), len(bounds) + 1, out=out)
        size = np.abs(part)
        for bound in bounds:
            out += (size >= bound).view(np.uint8)
    return messages
