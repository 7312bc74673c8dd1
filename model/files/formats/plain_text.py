"""Tells apart the formats that are nothing but lines of integers."""

import re
from collections.abc import Sequence

from ldpcgen.model.errors import LdpcgenError
from ldpcgen.model.files.formats import addresses, alist, check_lists, dense, shifts
from ldpcgen.model.files.formats.pattern import Hints, Pattern, Row, integer_rows
from ldpcgen.model.files.text import Line, content_lines, drop_numbering, split_title, spread_bits

FORMATS = {
    "alist": "an alist",
    "qc": "a shift matrix",
    "dense": "a matrix of 0 and 1",
    "checks": "one check a line",
}
_LONE_DASH = re.compile(r"(?<![^\s,;])-(?![^\s,;])")  # How the standards print an empty block.


def read_plain_text(text: str, hints: Hints) -> Pattern:
    """The matrix, in the format that the hints name or that the numbers suggest."""
    title, lines = split_title(content_lines(_LONE_DASH.sub("-1", text)))
    if hints.columns is not None:
        return addresses.read_addresses([row.values for row in integer_rows(lines)], hints)
    rows = _rows(lines, hints)
    if hints.format in (None, "dense", "qc") and dense.has_size_line(rows):
        rows = dense.without_size_line(rows)
    chosen = hints.format or _recognize(rows, hints.lift)
    try:
        pattern = _read(chosen, rows, hints)
    except LdpcgenError as error:
        if hints.format:
            raise
        raise LdpcgenError(f"{error} (read as {FORMATS[chosen]}; see --format)") from None
    if title:
        return pattern.noting(f"the text up to line {title[-1].number} was skipped as a title")
    return pattern


def _rows(lines: Sequence[Line], hints: Hints) -> Sequence[Row]:
    """Parse the lines, undoing what only dense matrices have: numbering and joined digits."""
    if hints.format in (None, "dense"):
        unnumbered = drop_numbering(lines)
        if unnumbered is not lines and set(unnumbered[0].numbers()) == {0, 1}:
            lines = unnumbered
        if len(lines[0].fields()) == 1 or all(len(field) > 3 for field in lines[0].fields()[:2]):
            lines = spread_bits(lines)
    return integer_rows(lines)


def _recognize(rows: Sequence[Row], lift: int | None) -> str:
    if alist.is_alist(rows) and max(rows[0].values) > 1:
        return "alist"
    if any(min(row.values) < 0 for row in rows):
        return "qc"
    widths = {len(row) for row in rows[1:-1] or rows[1:]}
    if shifts.has_header(rows) and len(widths) == 1 and widths <= set(rows[0].values[:2]):
        return "qc"
    used = set().union(*(row.values for row in rows))
    if used <= {0, 1}:
        return "dense"
    # Lists of checks use every column, and there are more columns than one block has.
    if lift and len(set(map(len, rows))) == 1 and (max(used) <= lift or len(used) < max(used)):
        return "qc"
    bits = sum(row.values.count(0) + row.values.count(1) for row in rows)
    return "dense" if bits > 2 * len(rows) and 2 * bits > sum(map(len, rows)) else "checks"


def _read(name: str, rows: Sequence[Row], hints: Hints) -> Pattern:
    if name == "alist":
        return alist.read_alist(rows)
    if name == "qc":
        return shifts.read_shifts(rows, hints)
    if name == "dense":
        return dense.read_dense(rows)
    pattern = check_lists.read_check_lists(rows)
    if unused := set(range(pattern.n)).difference(*pattern.checks):
        raise LdpcgenError(
            f"column {min(unused)} (from 0) is empty; if this is a shift matrix, give --lift Z"
        )
    return pattern
