"""Bit slicing: each bit of a 64-bit word belongs to another frame."""

import ctypes
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ldpcgen.model.arrays import Bits

WORDS = 4
LANES = 64 * WORDS
Words = NDArray[np.uint64]


def scratch(size: int, *, huge: bool = False) -> NDArray[np.uint8]:
    """Bytes of any value, aligned to cache lines or to ``huge`` pages, which suit the cache."""
    alignment = 2 << 20 if huge else 64
    raw = np.empty(size + 2 * alignment, np.uint8)  # From 4 MB, NumPy asks Linux for huge pages.
    start = -raw.ctypes.data % alignment
    return raw[start : start + size]


def aligned(array: NDArray[Any]) -> NDArray[Any]:
    """A contiguous copy, aligned to cache lines."""
    copy = scratch(array.nbytes).view(array.dtype).reshape(array.shape)
    copy[...] = array
    return copy


def vectors(*shape: int) -> Words:
    """Zeroed vectors of this shape."""
    return aligned(np.broadcast_to(np.uint64(0), (*shape, WORDS)))


def address(array: NDArray[Any] | None) -> ctypes.c_void_p:
    """A C pointer to a contiguous array, or null. The array lives as long as the pointer."""
    assert array is None or array.flags.c_contiguous
    pointer = ctypes.c_void_p(None if array is None else array.ctypes.data)
    vars(pointer)["array"] = array  # NumPy's data_as would leave a cycle for the collector.
    return pointer


def unslice(words: Words) -> Bits:
    """From (..., words) to (frames, ...)."""
    bits = np.unpackbits(np.ascontiguousarray(words).view(np.uint8), axis=-1, bitorder="little")
    return np.moveaxis(bits, -1, 0)


def side_by_side(words: Words, planes: int) -> Words:
    """From (vectors, count, words) to wider vectors that hold ``planes`` of these each."""
    wide = vectors(-(-len(words) // planes), words.shape[1], planes)
    for plane in range(planes):
        wide[: len(words[plane::planes]), :, plane] = words[plane::planes]
    return wide
