"""Gaussian noise in single precision: the numbers that NumPy would draw, several times as fast."""

import ctypes
import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ldpcgen.model.kernel.compiler import LOOPS, find_compiler, source_file
from ldpcgen.model.kernel.lanes import address

_TAIL = 3.6541528853610088  # Where the lowest of 256 layers of equal area ends.
_PLACES, _WORD = 1 << 23, 1 << 64


@cache
def _layers() -> NDArray[np.uint32]:
    """For each layer, the width of a place, its lower height, and its places inside the curve."""
    lowest = math.exp(-(_TAIL**2) / 2)
    area, ends = _TAIL * lowest + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2)), [_TAIL]
    while len(ends) < 255:
        ends.append(math.sqrt(-2 * math.log(area / ends[-1] + math.exp(-(ends[-1] ** 2) / 2))))
    widths = np.array([area / lowest, *ends[::-1]])
    heights, inner = (
        np.append(1, np.exp(-(widths[1:] ** 2) / 2)),
        np.array([_TAIL, 0, *ends[:0:-1]]),
    )
    reals = np.concatenate([widths / _PLACES, heights]).astype(np.float32)
    return np.append(reals.view(np.uint32), np.rint(inner / widths * _PLACES).astype(np.uint32))


def normal(rng: np.random.Generator, shape: tuple[int, ...]) -> NDArray[np.float32]:
    """The same as ``rng.standard_normal(shape, np.float32)``, on which stored results rely."""
    if (compiler := find_compiler()) is None or type(rng.bit_generator) is not np.random.PCG64:
        return rng.standard_normal(shape, np.float32)
    source = f"#define TAIL {_TAIL!r}\n" + source_file("normal.c")
    library = compiler.library(source, (*LOOPS, "-ffp-contract=off"))
    noise, kept = np.empty(shape, np.float32), rng.bit_generator.state
    halves = (
        half for name in ("state", "inc") for half in divmod(kept["state"][name], _WORD)[::-1]
    )
    words = np.array([*halves, kept["has_uint32"], kept["uinteger"]], np.uint64)
    library.normal(address(words), address(_layers()), ctypes.c_int64(noise.size), address(noise))
    low, high, _, _, kept["has_uint32"], kept["uinteger"] = words.tolist()
    kept["state"]["state"] = high * _WORD + low
    rng.bit_generator.state = kept
    return noise
