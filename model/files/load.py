"""From whatever names a code to the code: a built-in name, a file or an array."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ldpcgen.model.codes.code import MAX_COLUMNS, Code
from ldpcgen.model.codes.lifting import require_size
from ldpcgen.model.codes.standards.catalog import builtin_code, is_builtin_name
from ldpcgen.model.codes.structure import is_quasi_cyclic
from ldpcgen.model.errors import LdpcgenError, require_choice, require_integer
from ldpcgen.model.files.access import PathLike, read_bytes
from ldpcgen.model.files.formats.entries import from_array, from_sparse
from ldpcgen.model.files.formats.pattern import Hints, Pattern
from ldpcgen.model.files.formats.plain_text import FORMATS
from ldpcgen.model.files.formats.recognize import read_matrix

if TYPE_CHECKING:
    from scipy.sparse import sparray, spmatrix

CodeSource: TypeAlias = "Code | PathLike | ArrayLike | sparray | spmatrix"


@dataclass(frozen=True)
class LoadedCode:
    """A code, and which reading was taken wherever its source allowed two."""

    code: Code
    notes: tuple[str, ...] = ()


def load_code(
    source: CodeSource,
    *,
    lift: int | None = None,
    puncture: str | Sequence[int] | None = None,
    format: str | None = None,
    transpose: bool | None = None,
    variable: str | None = None,
) -> LoadedCode:
    """Load a code.

    Args:
        source: A built-in name, a path, a ``Code``, an array or a SciPy sparse matrix.
        lift: The circulant size. It expands a shift matrix, and is checked against any other.
        puncture: Columns that are not sent, from 0, as numbers or as text like ``"0-53,100"``.
            They replace the source's own; ``"none"`` sends every column.
        format: ``alist``, ``qc``, ``dense`` or ``checks``, for plain numbers that fit several.
        transpose: Whether the source holds H transposed, as an alist with rows first does. By
            default it does if it has more rows than columns.
        variable: Which matrix to take from a MATLAB, Octave or ``.npz`` file.
    """
    if lift is not None:
        require_integer("--lift", lift, 1, MAX_COLUMNS)
        lift = int(lift)
    if format is not None:
        require_choice("--format", format, FORMATS)
    hints = Hints(format=format, lift=lift, variable=variable)
    if isinstance(source, Code):
        loaded = LoadedCode(source)
    elif isinstance(source, str) and is_builtin_name(source):
        shadowed = f"the built-in code was taken; for the file, write ./{source}"
        loaded = LoadedCode(builtin_code(source), (shadowed,) if _exists(source) else ())
    elif isinstance(source, str | os.PathLike):
        loaded = _load_file(source, hints, transpose)
    else:
        loaded = _build(_read_array(source, hints), "matrix", transpose)
    code, notes = loaded.code, loaded.notes
    if lift is not None and lift != code.lift:
        if not is_quasi_cyclic(code, lift):
            raise LdpcgenError(
                f"--lift {lift}: {code.name} is not made of circulants of that size; "
                "a shift matrix of only 0 and 1 needs --format qc"
            )
        code = replace(code, lift=lift)
    if puncture is not None:
        columns = _punctured_columns(puncture, code.n)
        if code.punctured and columns != code.punctured:
            notes += (f"--puncture replaced the code's {len(code.punctured)} punctured columns",)
        code = replace(code, punctured=columns)
    return LoadedCode(code, notes)


def _exists(path: PathLike) -> bool:
    return os.path.lexists(path)  # Unlike Path.exists, it never raises.


def _load_file(path: PathLike, hints: Hints, transpose: bool | None) -> LoadedCode:
    if not _exists(path):
        raise LdpcgenError(f"{path} is no file and no built-in code; `ldpcgen code` lists those")
    data = read_bytes(path)
    try:
        return _build(read_matrix(data, hints), Path(path).name, transpose)
    except LdpcgenError as error:
        raise LdpcgenError(f"{path}: {error}") from None


def _read_array(source: object, hints: Hints) -> Pattern:
    if hasattr(source, "tocoo"):
        return from_sparse(source)
    try:
        array = np.asarray(source)
    except ValueError:
        raise LdpcgenError("the rows of the matrix differ in length") from None
    return from_array(array, hints)


def _build(pattern: Pattern, name: str, transpose: bool | None) -> LoadedCode:
    m, n = len(pattern.checks), pattern.n
    require_size(m, n, sum(map(len, pattern.checks)))
    if transpose is None and m >= n and not pattern.punctured:
        transpose = m > n
        pattern = pattern.noting(
            f"the {m} x {n} matrix was taken as H transposed (rows first); --no-transpose keeps it"
            if transpose
            else "the square matrix was taken as it stands; --transpose swaps rows and columns"
        )
    if transpose:
        pattern = pattern.transposed()
    checks = tuple(tuple(sorted(check)) for check in pattern.checks)
    code = Code(
        n=pattern.n, checks=checks, punctured=pattern.punctured, lift=pattern.lift, name=name
    )
    return LoadedCode(code, pattern.notes)


def _punctured_columns(puncture: str | Sequence[int], n: int) -> tuple[int, ...]:
    if not isinstance(puncture, str):
        spans = [(column, column) for column in puncture]
    elif puncture.strip().lower() == "none":
        spans = []
    else:
        spans = [_span(part) for part in puncture.split(",") if part.strip()]
    chosen = np.zeros(n, np.bool_)
    for first, last in spans:
        require_integer("a column of --puncture", first, 0, n - 1)
        require_integer(f"the end of the --puncture range from {first}", last, first, n - 1)
        chosen[first : int(last) + 1] = True
    return tuple(np.flatnonzero(chosen).tolist())


def _span(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"([0-9]{1,18})(?:\s*-\s*([0-9]{1,18}))?", text.strip())
    if not match:
        raise LdpcgenError(f"--puncture takes columns from 0 like 0-53,100, not {text!r:.40}")
    return int(match[1]), int(match[2] or match[1])
