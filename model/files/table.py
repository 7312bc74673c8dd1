"""The numbers of a capture in the shape of its file, before they are cut into frames."""

import contextlib
import mmap
import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ldpcgen.model.errors import LdpcgenError
from ldpcgen.model.files import npy, text_table
from ldpcgen.model.files.access import PathLike, read_bytes
from ldpcgen.model.files.formats import matlab, npz, octave
from ldpcgen.model.files.formats.entries import listed
from ldpcgen.model.files.formats.recognize import refuse_foreign
from ldpcgen.model.files.literals import find_literals
from ldpcgen.model.files.text import NoTable, content_lines, decode_text
from ldpcgen.model.files.text_table import COMPLEX, Table, Wanted
from ldpcgen.model.files.words import WordType

Source: TypeAlias = "PathLike | ArrayLike"

_RAW_TYPE = re.compile(
    r"([<>=|]?)(u?int(?:8|16|32|64)|float(?:16|32|64)|[iu][1248]|f[248]"
    r"|half|single|double|bool|u?byte|u?short)"
)
_PRINTED = re.compile(rb"(?:[\t -~]*\r?\n)+[\t -~]*\r?|[-+.,; \d]{32,}")
_INDEX_ROWS = 8  # In fewer rows, values may count up by chance.


@contextlib.contextmanager
def named(source: Source) -> Iterator[None]:
    """Put the name of a file in front of the errors within."""
    try:
        yield
    except LdpcgenError as error:
        if not isinstance(source, str | os.PathLike) or str(error).startswith("cannot read"):
            raise
        raise LdpcgenError(f"{source}: {error}") from None


def read_table(source: Source, wanted: Wanted) -> Table:
    """A file or an array as one or two dimensions of real numbers, without index columns."""
    kind = _type(wanted.dtype)
    if isinstance(source, str | os.PathLike):
        table = _from_file(_mapped(source), wanted, kind)
    else:
        try:
            table = _typed(Table(np.asarray(source)), kind)
        except ValueError:
            raise LdpcgenError("the frames differ in length") from None
    values = table.values
    if values.dtype.kind == "c":
        raise LdpcgenError(COMPLEX)
    if values.dtype.kind not in "biuf":
        raise LdpcgenError(f"frames must hold real numbers, not {values.dtype.name}")
    if not values.size:
        raise LdpcgenError("it holds no values")
    if values.ndim != 2:
        values = np.atleast_1d(values.squeeze())
    if values.ndim > 2 and (not wanted.lengths or values.shape[-1] in wanted.lengths):
        values = values.reshape(-1, values.shape[-1])
    return _without_index(replace(table, values=values), wanted.lengths)


def _type(name: object) -> "np.dtype[Any] | WordType | None":
    if name is None:
        return None
    if isinstance(name, type | np.dtype):
        name = np.dtype(name).str
    text = str(name)
    if (match := re.fullmatch(r"(hex|bin)([1-9]\d?)", text)) and int(match[2]) <= 64:
        return WordType(16 if match[1] == "hex" else 2, int(match[2]))
    if match := _RAW_TYPE.fullmatch(text):
        return np.dtype(match[2]).newbyteorder(">" if match[1] == ">" else "<")
    if re.match(r"[<>]?c(omplex|\d)", text):
        raise LdpcgenError(COMPLEX)
    raise LdpcgenError(
        "--dtype must be a NumPy type with its size, like int8, float32 or >i2, "
        f"or hexW or binW for words of W bits, not {text!r:.40}"
    )


def _mapped(path: PathLike) -> bytes | mmap.mmap:
    """The content of a file, which is read only as it is used where the system allows."""
    with contextlib.suppress(OSError, ValueError):
        if Path(path).is_file():
            with Path(path).open("rb") as stream:
                return mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
    return read_bytes(path)


def _from_file(
    data: bytes | mmap.mmap, wanted: Wanted, kind: "np.dtype[Any] | WordType | None"
) -> Table:
    head = data[:4096]
    mapping = data if isinstance(data, mmap.mmap) else None
    if head.startswith(npy.MAGIC):
        return _typed(Table(npy.parse_npy(data), mapping=mapping), kind)
    if head.startswith(npz.MAGIC) or matlab.is_matlab(head):
        refuse_foreign(head)
        read = npz.npz_arrays if head.startswith(npz.MAGIC) else matlab.matlab_arrays
        arrays = {name: a for name, a in read(data[:]).items() if a.dtype.kind in "biufc"}
        name, notes = _choose({name: a.shape for name, a in arrays.items()}, wanted)
        return _typed(Table(arrays[name], notes), kind)
    if isinstance(kind, np.dtype):
        if _PRINTED.fullmatch(head) and 3 * len(re.findall(rb"\d", head)) > len(head):
            raise LdpcgenError(f"it is text, and {wanted.dtype} is a type for raw binary files")
        if len(data) % kind.itemsize:
            raise LdpcgenError(f"its {len(data)} bytes are no whole number of {wanted.dtype}")
        return Table(np.frombuffer(data, kind), mapping=mapping)
    refuse_foreign(head)
    try:
        return _from_text(decode_text(data[:]), wanted, kind)
    except NoTable as error:
        if kind:
            raise
        if not head.isascii() or b"\0" in head:
            advice = "; for raw values, give their type, as with --dtype int8 or float32"
        else:
            titled = wanted.variable is None and re.search(rb"\d[,;\t]|[,;\t]-?\d", head)
            advice = "; for one column of a table, give its title with --variable" * bool(titled)
        raise LdpcgenError(f"{error}{advice}") from None


def _typed(table: Table, kind: "np.dtype[Any] | WordType | None") -> Table:
    """An array knows its type. Only the signedness of integers can be corrected."""
    own = table.values.dtype
    if kind is None:
        return table
    if isinstance(kind, np.dtype) and kind.str[1:].replace("u", "i") == own.str[1:].replace(
        "u", "i"
    ):
        return replace(table, values=table.values.view(kind.newbyteorder(own.byteorder)))
    raise LdpcgenError(f"the array has its own type, {own.name}; leave out --dtype")


def _from_text(text: str, wanted: Wanted, kind: WordType | None) -> Table:
    parse = partial(text_table.from_lines, wanted=replace(wanted, variable=None), words=kind)
    if octave.VARIABLE.search(text):
        sections = {name: s for name, s in octave.sections(text).items() if "nnz" not in s.sizes}
        name, notes = _choose({name: s.header.values for name, s in sections.items()}, wanted)
        section = sections[name]
        table, shape = parse(section.lines, titled=False), section.header.values
        if table.values.size != np.prod(shape, dtype=object):
            raise section.header.line.error(f"{name} is truncated, or has too many values")
        if "ndims" in section.sizes:
            table = Table(table.values.reshape(shape, order="F"))
        return table.noting(*notes)
    if literals := find_literals(text):
        name, notes = _choose({name: literal.shape for name, literal in literals.items()}, wanted)
        return parse(literals[name].lines(), titled=False).noting(*notes)
    return text_table.from_lines(content_lines(text), wanted=wanted, words=kind, titled=True)


def _choose(shapes: Mapping[str, Sequence[int]], wanted: Wanted) -> tuple[str, tuple[str, ...]]:
    """The variable that is named, else the only one that frames fill, else the one named llr."""
    listing = listed(shapes)
    if wanted.variable is not None:
        if wanted.variable not in shapes:
            raise LdpcgenError(f"it has no variable {wanted.variable!r:.40}; arrays: {listing}")
        return wanted.variable, ()
    if len(shapes) == 1:
        return next(iter(shapes)), ()
    sizes = {name: int(np.prod(shape, dtype=object)) for name, shape in shapes.items()}
    fitting = [name for name, size in sizes.items() if size > 1 and wanted.fits(size)]
    if len(fitting) > 1 and not wanted.bits:
        fitting = [name for name in fitting if "llr" in name.lower()] or fitting
    if not fitting:
        raise LdpcgenError(f"it has no array of whole frames; arrays: {listing}")
    if len(fitting) > 1:
        raise LdpcgenError(f"it holds the arrays {listing}; choose one with --variable")
    return fitting[0], (f"{fitting[0]} was taken out of {listing}; --variable picks another",)


def _without_index(table: Table, lengths: Collection[int]) -> Table:
    """Drop the columns that count frames, values or time."""
    values = table.values
    if values.ndim != 2 or len(values) < 2 or values.shape[1] < 2:
        return table
    rows, width = values.shape
    if width in lengths and (rows < _INDEX_ROWS or not (rows in lengths or width - 1 in lengths)):
        return table
    if rows < _INDEX_ROWS:
        count = int((width - 1 in lengths or rows in lengths) and _counts(values[:, 0]))
    else:
        # A column that counts may follow one that changes less often, such as the frame's number.
        steps = [c for c in range(min(width - 1, 3)) if _counts(values[:_INDEX_ROWS, c])]
        slow = [
            bool((np.diff(values[:_INDEX_ROWS, c] * 1.0) >= 0).all()) for c in range(min(width, 3))
        ]
        count = max((c + 1 for c in steps if all(slow[:c])), default=0)
        if count:
            _require_no_gap(table, values[:, count - 1])
        elif _counts(values[:_INDEX_ROWS, -1]):
            _require_no_gap(table, values[:, -1])
            shorter = replace(table, values=values[:, :-1])
            return shorter.noting("the last column was taken as an index")
    if not count:
        return table
    which = "the first column was" if count == 1 else f"the first {count} columns were"
    return replace(table, values=values[:, count:]).noting(
        f"{which} taken as an index", skipped=count
    )


def _counts(column: NDArray[Any]) -> bool:
    """Whether a few rows count from 0 or 1, or more rows rise in equal steps."""
    with np.errstate(all="ignore"):
        steps = np.diff(column.astype(np.float64))
        if len(column) < _INDEX_ROWS:
            return bool(column[0] in (0, 1) and (steps == 1).all())
        return bool(0 < steps[0] < np.inf and np.allclose(steps, steps[0], rtol=1e-3, atol=0))


def _require_no_gap(table: Table, index: NDArray[Any]) -> None:
    """The index goes on in equal steps, or starts again after equally many."""
    with np.errstate(all="ignore"):
        index = index.astype(np.float64)
        step = index[1] - index[0]
        period = np.argmax(index[1:] == index[0]) + 1 if index[0] in index[1:] else len(index)
        wrong = ~(np.abs(np.diff(index) - step) < step / 2)
    wrong[period - 1 :: period] = index[period::period] != index[0]
    if wrong.any():
        row = int(wrong.argmax()) + 1
        raise LdpcgenError(
            f"{table.place(row)}: the index goes from {index[row - 1]:g} to {index[row]:g}, "
            "so values are missing or out of order"
        )
