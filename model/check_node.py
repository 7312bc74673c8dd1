"""The check node with the minimum approximation."""

import numpy as np

from ldpcgen.model.arrays import Messages
from ldpcgen.model.messages import is_negative, level_of, pack


def minimum_gate(a: Messages, b: Messages, bits: int) -> Messages:
    """The two-input update: t = sgn(a) sgn(b) min(|a|, |b|)."""
    negative = is_negative(a, bits) ^ is_negative(b, bits)
    return pack(negative, np.minimum(level_of(a, bits), level_of(b, bits)), bits)


def check_node(messages: Messages, bits: int) -> Messages:
    """For each edge along the last axis, the update over all the other edges."""
    negative, level = is_negative(messages, bits), level_of(messages, bits)
    parity = np.bitwise_xor.reduce(negative, axis=-1, keepdims=True)
    ordered = np.sort(level, axis=-1)
    first, second = ordered[..., :1], ordered[..., 1:2]
    return pack(parity ^ negative, np.where(level == first, second, first), bits)
