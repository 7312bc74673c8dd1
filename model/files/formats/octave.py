"""Octave's text format: each variable is "# name:", more "# key: value" lines, then numbers."""

import re
from functools import partial

import numpy as np

from ldpcgen.model.files.formats import entries
from ldpcgen.model.files.formats.pattern import (
    Hints,
    Pattern,
    Row,
    integer_rows,
    require_width,
    truncated,
)
from ldpcgen.model.files.text import Line, content_lines

VARIABLE = re.compile(r"^[ \t]*[#%] name:[ \t]*(\S+)\s+[#%] type:(.*)", re.MULTILINE)
_SIZE = re.compile(r"^[ \t]*[#%] (rows|columns|nnz|ndims):[ \t]*([0-9]{1,18})\b", re.MULTILINE)


def read_octave(text: str, hints: Hints) -> Pattern:
    """The chosen matrix of a file in which ``VARIABLE`` is found."""
    matches = list(VARIABLE.finditer(text))
    ends = [match.start() for match in matches[1:]] + [len(text)]
    variables, number = {}, 1 + text.count("\n", 0, matches[0].start())
    for match, end in zip(matches, ends, strict=True):
        section, kind = text[match.start() : end], match[2].split()
        if "matrix" in kind and not {"complex", "diagonal", "permutation"}.intersection(kind):
            sizes = {key: int(value) for key, value in _SIZE.findall(section)}
            lines = content_lines(section, number)
            if "ndims" in sizes and lines:
                header, lines = Row(lines[0], lines[0].integers()), lines[1:]
            else:
                header = Row(Line(number, ""), [sizes.get("rows", 0), sizes.get("columns", 0)])
            read = partial(_read_variable, header, lines, sizes, hints)
            variables[match[1]] = entries.Variable(tuple(header.values), read)
        number += section.count("\n")
    return entries.choose_variable(variables, hints)


def _read_variable(header: Row, lines: list[Line], sizes: dict[str, int], hints: Hints) -> Pattern:
    rows = integer_rows(lines)
    if "ndims" in sizes:
        return entries.from_column_major(header, rows, hints)
    m, n = header.values
    require_width(rows, 3 if "nnz" in sizes else n)
    if "nnz" in sizes:
        return entries.from_triplets(header, (m, n), sizes["nnz"], rows)
    if len(rows) < m:
        raise truncated(rows[-1] if rows else header, f"row {len(rows) + 1} of {m}")
    if len(rows) > m:
        raise rows[m].line.error(f"more rows than the header's {m}")
    return entries.from_array(np.array([row.values for row in rows]), hints)
