"""Files of frames: LLRs, samples or bits, as .npy or as text with one frame a line."""

import io
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ldpcgen.model.arrays import Bits, Floats
from ldpcgen.model.errors import LdpcgenError
from ldpcgen.model.files import npy
from ldpcgen.model.files.access import PathLike, read_bytes, write_atomic
from ldpcgen.model.files.text import (
    Line,
    content_lines,
    decode_text,
    drop_numbering,
    split_title,
    spread_bits,
)


def read_frames(path: PathLike, length: int) -> Floats:
    """LLRs or samples, (frames, length). Infinities are allowed and NaN is not."""
    return _read(path, length, bits=False)


def read_bits(path: PathLike, length: int) -> Bits:
    """Bits, (frames, length). In text they need no separators."""
    return _read(path, length, bits=True).astype(np.uint8)


def write_frames(path: PathLike, array: NDArray[Any]) -> Path:
    """Write .npy if the name ends so, and otherwise text that reads back exactly."""
    if Path(path).name.lower().endswith(".npy"):
        stream = io.BytesIO()
        np.save(stream, array, allow_pickle=False)
        return write_atomic(path, stream.getvalue())
    frames = np.atleast_2d(array.astype(np.uint8) if array.dtype == np.bool_ else array)
    return write_atomic(path, "".join(" ".join(map(str, row.tolist())) + "\n" for row in frames))


def checked_frames(values: ArrayLike, length: int, *, bits: bool = False) -> Floats:
    """An array as (frames, length), under the same rules as a file."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise LdpcgenError(f"frames must all have the length {length}") from None
    frames = _from_array(array, length)
    _require_valid(frames, bits, lambda row: f"frame {row} (from 0)")
    return frames


def _read(path: PathLike, length: int, *, bits: bool) -> Floats:
    data = read_bytes(path)
    try:
        if data.startswith(npy.MAGIC):
            return checked_frames(npy.parse_npy(data), length, bits=bits)
        lines = split_title(content_lines(decode_text(data)), length)[1]
        lines = spread_bits(drop_numbering(lines)) if bits else _below_numbering(lines)
        values = _from_lines(lines, length)
        _require_valid(values, bits, lambda row: f"line {lines[row].number}")
    except LdpcgenError as error:
        raise LdpcgenError(f"{path}: {error}") from None
    return values.reshape(-1, length)


def _require_valid(values: Floats, bits: bool, place: Callable[[int], str]) -> None:
    wrong = (values != 0) & (values != 1) if bits else np.isnan(values)
    if wrong.any():
        row, position = np.argwhere(wrong)[0]
        cause = f"{values[row, position]:g}, not 0 or 1" if bits else "NaN"
        raise LdpcgenError(f"{place(row)}: value {position + 1} is {cause}")


def _below_numbering(lines: Sequence[Line]) -> Sequence[Line]:
    """Drop a header 0, 1, 2, ... over fractions. Over integers it may be a frame."""
    rest = drop_numbering(lines)
    if len(rest) < len(lines) and not any("." in field for field in rest[0].fields()):
        raise lines[0].error(
            "it counts up like column numbers; delete it, or if it is a frame, write 1 as 1.0"
        )
    return rest


def _from_array(array: NDArray[Any], length: int) -> Floats:
    if array.dtype.kind not in "biuf":
        raise LdpcgenError(f"frames must hold real numbers, not {array.dtype.name}")
    if array.shape in ((length,), (length, 1)):
        array = array.reshape(1, length)
    if array.ndim != 2 or array.shape[1] != length or not len(array):
        raise LdpcgenError(f"the array has shape {array.shape}; (frames, {length}) is expected")
    with np.errstate(invalid="ignore", over="ignore"):
        return array.astype(np.float64)


def _from_lines(lines: Sequence[Line], length: int) -> Floats:
    """One row for each line: whole frames, or single values if a frame stands as a column."""
    rows = [line.numbers() for line in lines]
    if all(len(row) == length for row in rows):
        return np.stack(rows)
    if all(len(line.text.split()) == 1 and line.text.count(",") <= 1 for line in lines):
        column = [Line(line.number, line.text.replace(",", ".")).numbers() for line in lines]
        if all(len(row) == 1 for row in column) and len(lines) > 1:
            if len(lines) != length:
                raise LdpcgenError(f"its one column has {len(lines)} values; a frame has {length}")
            return np.stack(column)
    line, row = next(pair for pair in zip(lines, rows, strict=True) if len(pair[1]) != length)
    commas = "," in line.text and "." not in line.text and length < len(row) <= 2 * length
    advice = "; with decimal commas, separate the values by semicolons" if commas else ""
    raise line.error(f"{len(row)} values, but a frame has {length}{advice}")
