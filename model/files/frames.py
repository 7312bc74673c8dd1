"""Frames from a table of numbers: one in each row, one in each column, or end to end."""

import mmap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ldpcgen.model.arrays import Bits, Floats
from ldpcgen.model.errors import LdpcgenError
from ldpcgen.model.files.table import Source, named, read_table
from ldpcgen.model.files.text_table import WIDEST_WRAP, Table, Wanted

_CHUNK_VALUES = 1 << 20
_CHUNK_STEP = 64  # The compiled decoder works on whole words of frames.
_STRIP_BYTES = 1 << 24


@dataclass(frozen=True, eq=False)
class Frames:
    """One way to cut a table into frames.

    Attributes:
        view: The frames as (frames, length), unchecked, and perhaps still on disk.
        layout: How they lie in the table, unless each is a row.
        table: Where they are from.
        bits: Whether only 0 and 1 are allowed. NaN never is.
    """

    view: NDArray[Any]
    layout: str | None
    table: Table
    bits: bool

    def __len__(self) -> int:
        return len(self.view)

    @property
    def length(self) -> int:
        """Values in a frame."""
        return int(self.view.shape[1])

    def take(self, frames: slice) -> NDArray[Any]:
        """A checked copy of some frames, after which the file's pages are given back."""
        part = self.view[frames]
        copy = np.empty(part.shape, part.dtype.newbyteorder("="))
        # Where frames are columns, every value of a frame lies in other pages.
        step = max(_STRIP_BYTES // max(abs(self.view.strides[1]), 1), 1)
        for start in range(0, self.length, step):
            copy[:, start : start + step] = part[:, start : start + step]
            if self.table.mapping is not None and hasattr(mmap, "MADV_DONTNEED"):
                self.table.mapping.madvise(mmap.MADV_DONTNEED)
        if wrong := _first_wrong(copy, self.bits):
            row, position, cause = wrong
            frame = range(len(self))[frames][row]
            raise LdpcgenError(f"frame {frame} (from 0): value {position + 1} is {cause}")
        return copy

    def chunks(self) -> Iterator[NDArray[Any]]:
        """All frames, about a million values at a time."""
        step = -(-_CHUNK_VALUES // (self.length * _CHUNK_STEP)) * _CHUNK_STEP
        return (self.take(slice(first, first + step)) for first in range(0, len(self), step))


@dataclass(frozen=True, eq=False)
class Stream:
    """The values of a file, row after row, with the shape that it gives them."""

    values: Floats
    shape: tuple[int, ...]
    notes: tuple[str, ...]


def read_stream(
    source: Source, *, bits: bool = False, dtype: str | None = None, variable: str | None = None
) -> Stream:
    """LLRs or bits of any shape, for which no code gives a length."""
    with named(source):
        table = _checked_table(source, Wanted(bits=bits, dtype=dtype, variable=variable))
        values = Frames(np.atleast_2d(table.values), None, table, bits).take(slice(None))
    return Stream(values.ravel().astype(np.float64), table.values.shape, table.notes)


def read_bits(
    source: Source, length: int, *, dtype: str | None = None, variable: str | None = None
) -> tuple[Bits, tuple[str, ...]]:
    """Bits (frames, length), and which reading was taken."""
    with named(source):
        wanted = Wanted(lengths=(length,), bits=True, dtype=dtype, variable=variable)
        frames, *others = read_layouts(source, wanted)
        notes = (*frames.table.notes, *layout_notes(frames, bool(others)))
        return frames.take(slice(None)).astype(np.uint8), notes


def layout_notes(frames: Frames, contested: bool) -> list[str]:
    """Say how the frames were cut, unless that is plain."""
    if frames.layout is None and not contested:
        return []
    layout = frames.layout or "one in each row"
    return [f"read as {len(frames)} frames of {frames.length} values, {layout}"]


def read_layouts(source: Source, wanted: Wanted) -> list[Frames]:
    """Every way in which the source holds frames of a wanted length, the likeliest first."""
    table = _checked_table(source, wanted)
    values, lengths = table.values, wanted.lengths
    found: list[tuple[NDArray[Any], str | None]] = []
    if values.size == max(values.shape):
        for length in sorted(lengths, key=lambda length: length != values.size):
            if values.size % length == 0:
                layout = None if values.size == length else "end to end"
                found.append((values.reshape(-1, length), layout))
    elif values.ndim == 2:
        rows, width = values.shape
        if width in lengths:
            found.append((values, None))
        if rows in lengths:
            found.append((values.T, "one in each column"))
        for length in lengths if table.lines else ():
            if values.size % length == 0 and 2 < width <= min(WIDEST_WRAP, length // 4):
                found.append((values.reshape(-1, length), "each over several lines"))
    if not found:
        raise LdpcgenError(_misfit(table, wanted))
    return [Frames(view, layout, table, wanted.bits) for view, layout in found]


def _misfit(table: Table, wanted: Wanted) -> str:
    values, length = table.values, " or ".join(map(str, wanted.lengths))
    if values.size == max(values.shape) and (len(values) > 1 or not table.lines):
        return f"it has {values.size} values, which are no whole number of frames of {length}"
    if not table.lines:
        return f"the array has shape {values.shape}, but a frame has {length} values"
    cause = f"{table.place(0)}: {values.shape[1]} values, but a frame has {length}"
    if len(values) > values.shape[1]:
        return f"{cause}, and the {len(values)} lines are no frame either"
    return cause


def _checked_table(source: Source, wanted: Wanted) -> Table:
    """Text is checked at once, while its lines are known."""
    table = read_table(source, wanted)
    if table.lines and (wrong := _first_wrong(table.values, wanted.bits)):
        row, position, cause = wrong
        raise LdpcgenError(f"{table.place(row)}: value {table.skipped + position + 1} is {cause}")
    return table


def _first_wrong(values: NDArray[Any], bits: bool) -> tuple[int, int, str] | None:
    if not bits and values.dtype.kind != "f":
        return None
    wrong = (values != 0) & (values != 1) if bits else np.isnan(values)
    if not wrong.any():
        return None
    row, position = divmod(int(wrong.argmax()), values.shape[1])
    return row, position, f"{values[row, position]:g}, not 0 or 1" if bits else "NaN"
