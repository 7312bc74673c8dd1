"""One circulant a line: block row, block column, and a shift for each set of lifting sizes.

This is the layout of 3GPP TS 38.212, which gives the row only on its first line.
"""

from collections.abc import Sequence

from ldpcgen.model.codes.standards.nr import LIFTS
from ldpcgen.model.errors import LdpcgenError
from ldpcgen.model.files.formats.pattern import Hints, Pattern, Row
from ldpcgen.model.files.formats.shifts import lift_blocks

# The odd part of the lifting sizes in each of 5G's sets.
_NR_SETS = (1, 3, 5, 7, 9, 11, 13, 15)


def block_entries(rows: Sequence[Row]) -> list[Row] | None:
    """The lines by block row and with it filled in, or ``None`` unless they list blocks."""
    if len(rows) > 1 and rows[0].values == list(range(len(rows[1]) - 2)):
        rows = rows[1:]  # The numbers of the sets.
    width = len(rows[0])
    if not 3 <= width < len(rows):
        return None
    entries = [rows[0]]
    for row in rows[1:]:
        short = len(row) < width
        entries.append(Row(row.line, [entries[-1].values[0], *row.values]) if short else row)
    odd = [entry for entry in entries if len(entry) != width or min(entry.values) < 0]
    if 10 * len(odd) > len(entries):
        return None
    places = [entry.values[:2] for entry in entries if len(entry) == width]
    first = min(map(min, places))
    block_rows, columns = map(set, zip(*places, strict=True))
    if first not in (0, 1) or not 1 < len(block_rows) < 0.95 * len(columns) < 0.65 * len(entries):
        return None
    if any(side != set(range(first, first + len(side))) for side in (block_rows, columns)):
        return None
    if odd and any(entry.values[2:] != [1] for entry in entries if entry not in odd):
        raise odd[0].line.error(f"a line of this table of blocks needs {width - 2} shifts from 0")
    return None if odd else sorted(entries, key=lambda entry: entry.values[0])


def read_block_table(entries: Sequence[Row], hints: Hints) -> Pattern:
    """The expanded matrix."""
    if hints.lift is None:
        raise LdpcgenError(
            "it is a table of blocks, a line for each, as 3GPP prints them; "
            "give the circulant size with --lift Z"
        )
    sets, first, chosen = len(entries[0]) - 2, entries[0].values[0], 0
    note = "read as a table of blocks: row, column and shift"
    if sets == len(_NR_SETS):
        if hints.lift not in LIFTS:
            raise LdpcgenError(f"it has 5G's eight sets of shifts, none for the size {hints.lift}")
        chosen = _NR_SETS.index(hints.lift // (hints.lift & -hints.lift))
        note += f", from 5G's set {chosen}; 5G's puncturing is not in the table"
    elif sets > 1:
        note += f", from the first of its {sets} sets"
    blocks: list[list[tuple[int, int]]] = [[] for _ in range(entries[-1].values[0] + 1 - first)]
    for entry in entries:
        row, column, *shifts = entry.values
        if (column - first, shifts[chosen]) in blocks[row - first]:
            raise entry.line.error(f"block ({row}, {column}) is repeated")
        blocks[row - first].append((column - first, shifts[chosen]))
    width = max(entry.values[1] for entry in entries) + 1 - first
    return lift_blocks(blocks, width, hints).noting(note)
