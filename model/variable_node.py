"""The variable node in the computational domain: translate, add, subtract, quantize."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ldpcgen.model.arrays import Bits, Flags, Messages
from ldpcgen.model.messages import is_negative, level_count, level_of, pack

Sums = NDArray[np.int32]
"""Integer LLRs: translated messages, and the posterior and extrinsic LLRs that they add up to."""


def translate(messages: Messages, tables: ArrayLike, bits: int) -> Sums:
    """phi(t) = sgn(t) table[|t| - 1].

    ``tables`` is one table, or an array of tables with the shape of the messages' last axes.
    """
    values = np.asarray(tables, np.int32)
    starts = np.arange(0, values.size, values.shape[-1]).reshape(values.shape[:-1])
    magnitude = values.ravel()[starts + level_of(messages, bits)]
    return np.asarray(np.where(is_negative(messages, bits), -magnitude, magnitude))


def confirms(previous: Messages, messages: Messages, bits: int) -> Flags:
    """The memory bit: whether the last message had this sign, and a level in the upper half."""
    strong = level_of(previous, bits) >= level_count(bits) // 2
    return np.asarray(strong & (is_negative(previous, bits) == is_negative(messages, bits)))


def sign_of(llrs: Sums, tie_negative: Flags) -> Flags:
    """Whether each LLR counts as negative. Zero takes the channel message's sign."""
    return np.where(llrs == 0, tie_negative, llrs < 0)


def quantize(llrs: Sums, tie_negative: Flags, thresholds: ArrayLike, bits: int) -> Messages:
    """Q(y): a message with y's sign, whose level counts the thresholds that |y| reaches.

    ``thresholds`` is one set, or an array of sets with the shape of the LLRs' last axes.
    """
    magnitude, sets = np.abs(llrs), np.asarray(thresholds, np.int32)
    if sets.size == sets.shape[-1]:
        level = np.searchsorted(sets.ravel(), magnitude, side="right")
    else:
        level = sum(magnitude >= threshold for threshold in np.moveaxis(sets, -1, 0))
    return pack(sign_of(llrs, tie_negative), level, bits)


def variable_node(
    channel_value: Sums,
    channel_negative: Flags,
    messages: Messages,
    check_tables: ArrayLike,
    thresholds: ArrayLike,
    bits: int,
) -> tuple[Messages, Bits]:
    """The extrinsic messages for the edges along the last axis, and the decision."""
    values = translate(messages, check_tables, bits)
    posterior = channel_value + values.sum(axis=-1, dtype=np.int32)
    outgoing = quantize(
        posterior[..., None] - values, channel_negative[..., None], thresholds, bits
    )
    return outgoing, sign_of(posterior, channel_negative).astype(np.uint8)
