"""NumPy's .npy format, read without unpickling and without trusting its header."""

import io
import math
import mmap
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ldpcgen.model.errors import LdpcgenError

MAGIC = b"\x93NUMPY"
_MAX_HEADER = 1 << 16


def parse_npy(data: bytes | mmap.mmap) -> NDArray[Any]:
    """The array in the bytes of a .npy file, as a read-only view of them."""
    stream = io.BytesIO(data[:_MAX_HEADER])
    try:
        with warnings.catch_warnings(action="ignore"):
            if np.lib.format.read_magic(stream) == (1, 0):
                shape, fortran, dtype = np.lib.format.read_array_header_1_0(stream)
            else:
                shape, fortran, dtype = np.lib.format.read_array_header_2_0(stream)
    except Exception:  # The header is Python syntax, whose parser raises many types.
        raise LdpcgenError("the NumPy header is damaged") from None
    if dtype.hasobject:
        raise LdpcgenError(
            "it holds pickled objects, which are never loaded; "
            "save a plain array, or use scipy.sparse.save_npz"
        )
    count, stored = math.prod(shape), len(data) - stream.tell()
    if count * dtype.itemsize > stored:
        raise LdpcgenError(f"it is truncated: {stored} bytes are too few for shape {shape!r:.60}")
    try:
        flat = np.frombuffer(data, dtype, count, stream.tell())
        return flat.reshape(shape, order="F" if fortran else "C")
    except (ValueError, OverflowError, TypeError):
        raise LdpcgenError("the NumPy header is damaged") from None
