"""The sign-magnitude alphabet {-2^(w-1), ..., -1, +1, ..., +2^(w-1)}, which has no zero."""

import numpy as np
from numpy.typing import ArrayLike

from ldpcgen.model.arrays import Flags, Messages


def level_count(bits: int) -> int:
    """How many magnitudes a message of this width has."""
    return 1 << (bits - 1)


def pack(negative: ArrayLike, level: ArrayLike, bits: int) -> Messages:
    """Join signs and levels (magnitude - 1) into messages."""
    return (np.asarray(negative, np.uint8) << np.uint8(bits - 1)) | np.asarray(level, np.uint8)


def is_negative(messages: Messages, bits: int) -> Flags:
    """The sign of each message."""
    return messages >= level_count(bits)


def level_of(messages: Messages, bits: int) -> Messages:
    """The magnitude - 1 of each message."""
    return messages & np.uint8(level_count(bits) - 1)
