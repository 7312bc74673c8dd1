"""A table of LLRs, samples or bits from lines of text."""

import mmap
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ldpcgen.model.errors import LdpcgenError
from ldpcgen.model.files.text import Line, NoTable, counts_up, split_title, spread_bits
from ldpcgen.model.files.words import WordType, likely_type

COMPLEX = (
    "frames must hold real numbers, and these are complex: for BPSK, save the real part; "
    "for any other modulation, save the demapper's LLRs, one for each bit"
)
_COMPLEX = re.compile(r"\d[-+ ]+[\d.]+(?:e[-+]?\d+)?[ij]\b", re.IGNORECASE)
_LABEL = re.compile(r"^(\d+)\s*:")
_ONE_COMMA = re.compile(r"[-+]?\d+(?:,\d+(?:[eE][-+]?\d+)?)?")
_LONGEST_WORD = 32  # More digits of 0 and 1 are bits, not a number.
WIDEST_WRAP = 64
"""A frame may be wrapped over lines of up to this many values."""


@dataclass(frozen=True, kw_only=True)
class Wanted:
    """What is looked for in a file.

    Attributes:
        lengths: The lengths that a frame may have, the likeliest first. None means any.
        bits: Whether the values are 0 and 1, which need no separators.
        dtype: The type of a raw file's values, or ``hexW`` or ``binW``.
        variable: Which array of several, or which column by its title.
    """

    lengths: Collection[int] = ()
    bits: bool = False
    dtype: str | None = None
    variable: str | None = None

    def fits(self, count: int) -> bool:
        """Whether so many values make whole frames."""
        return not self.lengths or any(count % length == 0 for length in self.lengths)


@dataclass(frozen=True, eq=False)
class Table:
    """Numbers from a file.

    Attributes:
        values: The numbers.
        notes: Which reading was taken, where two were possible.
        lines: For text, the line of each row.
        skipped: The columns in front of the values.
        word_type: The ``--dtype`` that decimal numbers look like.
        mapping: The mapped file that ``values`` is a view of.
    """

    values: NDArray[Any]
    notes: tuple[str, ...] = ()
    lines: Sequence[int] = ()
    skipped: int = 0
    word_type: str | None = None
    mapping: mmap.mmap | None = None

    def noting(self, *notes: str, skipped: int = 0) -> "Table":
        """The same numbers with more notes."""
        return replace(self, notes=(*self.notes, *notes), skipped=self.skipped + skipped)

    def place(self, row: int) -> str:
        """A row's name in a message."""
        return f"line {self.lines[row]}" if self.lines else f"row {row} (from 0)"


def from_lines(
    lines: Sequence[Line], *, wanted: Wanted, words: WordType | None, titled: bool
) -> Table:
    """The table. With ``titled``, lines of words may come first."""
    if not lines:
        raise NoTable("it is of no known form: it holds no line of numbers")
    if wanted.variable is not None:
        lines = _column(lines, wanted.variable)
    if words:
        return Table(words.read(lines))
    if ":" in lines[-1].text:
        lines = [Line(line.number, _LABEL.sub(r"\1 ", line.text)) for line in lines]
    word_type = likely_type(lines)
    if word_type and word_type.startswith("hex"):
        raise LdpcgenError(f"it holds hexadecimal words; give their width, as --dtype {word_type}")
    if match := next(filter(None, (_COMPLEX.search(line.text) for line in lines[:9])), None):
        raise LdpcgenError(f"{COMPLEX} (found {match[0]!r:.40})")
    if titled:
        lines = split_title(lines, min(wanted.lengths, default=0))[1]
    lines = _below_numbering(lines, wanted)
    first = lines[0].text
    if wanted.bits or (len(first.split()[0]) > _LONGEST_WORD or len(first) in wanted.lengths):
        lines = spread_bits(lines)
    notes: tuple[str, ...] = ()
    if not wanted.bits and _has_decimal_commas(lines):
        lines = [Line(line.number, line.text.replace(",", ".")) for line in lines]
        notes = ("the comma in each line was taken as a decimal mark",)
    return replace(_parsed(lines, wanted), word_type=word_type).noting(*notes)


def _column(lines: Sequence[Line], name: str) -> list[Line]:
    """The cells under this title."""
    for index, head in enumerate(lines[:20]):
        separator = next((mark for mark in "\t;," if mark in head.text), None)
        titles = [title.split() for title in head.text.split(separator)]
        # Brackets, as in llr[7:0], have become blanks.
        asked = re.sub(r"[\[\]]", " ", name).split()
        if matches := [
            at for at, title in enumerate(titles) if title and asked in (title, title[:1])
        ]:
            # Counted from the end, since the title of an index may be empty.
            column, cells = matches[0] - len(titles), []
            for line in lines[index + 1 :]:
                row = line.text.split(separator)
                if len(row) not in (len(titles), len(titles) + 1):
                    raise line.error(f"{len(row)} cells under {len(titles)} titles")
                if not row[column].strip():
                    raise line.error("a cell is empty")
                cells.append(Line(line.number, row[column].strip()))
            if cells:
                return cells
    raise LdpcgenError(f"it has no variable, and no column with the title {name!r:.40}")


def _below_numbering(lines: Sequence[Line], wanted: Wanted) -> Sequence[Line]:
    """Drop a header 0, 1, 2, ... Over whole frames of integers, it may be one of them."""
    header = lines[0].fields()
    if len(lines) < 2 or not counts_up(header):
        return lines
    below = lines[1].fields()
    indexed = len(below) == len(header) + 1 and counts_up(below[:1]) and len(lines) > 2
    if indexed and counts_up([line.fields()[0] for line in lines[1:4]]):
        return lines[1:]
    if len(header) not in wanted.lengths and not wanted.fits(len(lines) * len(header)):
        fractions = any("." in line.text for line in lines[1:9])
        if wanted.fits(len(lines) - 1) and (fractions or len(header) > 2):
            return lines[1:]
    if len(header) < 4:
        return lines
    if wanted.bits or any("." in field for field in below):
        return lines[1:]
    raise lines[0].error(
        "it counts up like column numbers; delete it, or if it is a frame, write 1 as 1.0"
    )


def _has_decimal_commas(lines: Sequence[Line]) -> bool:
    """Whether lines like 3,25 are one value each, and not an index and a value, or two values."""
    if not any("," in line.text for line in lines[:99]):
        return False
    if not all(_ONE_COMMA.fullmatch(line.text) or "inf" in line.text.lower() for line in lines):
        return False
    wholes, _, fractions = zip(*(line.text.partition(",") for line in lines), strict=True)
    if not all(fractions):
        return True
    steps = np.diff([float(whole) for whole in wholes[:8] if whole.isdigit()]).tolist()
    indexed = len(steps) == len(wholes[:8]) - 1 and len(set(steps)) == 1 and steps[0] > 0
    return not indexed and not set(wholes + fractions) <= {"0", "1"}


def _parsed(lines: Sequence[Line], wanted: Wanted) -> Table:
    numbers = [line.number for line in lines]
    if len(lines) > 999 and not any("," in line.text or ";" in line.text for line in lines):
        try:  # Ten times as fast for short lines, but its errors do not name the line.
            return Table(
                np.loadtxt([line.text for line in lines], ndmin=2, comments=None), (), numbers
            )
        except ValueError:
            pass
    rows = [line.numbers() for line in lines]
    widths = [len(row) for row in rows]
    _refuse_split_decimals(lines[0], rows[0], wanted)
    if len(set(widths)) == 1:
        return Table(np.stack(rows), (), numbers)
    shortest = min(wanted.lengths, default=4 * WIDEST_WRAP)
    if _is_wrapped(widths, wanted) and 2 < max(widths) <= min(WIDEST_WRAP, shortest // 4):
        return Table(np.concatenate(rows)[:, None], (), np.repeat(numbers, widths).tolist())
    usual = next((w for w in widths if w in wanted.lengths), max(set(widths), key=widths.count))
    line, width = next(pair for pair in zip(lines, widths, strict=True) if pair[1] != usual)
    what = "a frame has" if usual in wanted.lengths else "other lines have"
    raise line.error(f"{width} values, but {what} {usual}")


def _is_wrapped(widths: Sequence[int], wanted: Wanted) -> bool:
    """Whether lines are short only at the end of a frame."""
    ends = np.cumsum(widths)[np.array(widths) < widths[0]].tolist()
    return max(widths) == widths[0] and all(map(wanted.fits, ends)) and wanted.fits(sum(widths))


def _refuse_split_decimals(line: Line, row: NDArray[Any], wanted: Wanted) -> None:
    """1,5,-2,25 is two values, if a frame has about half as many and no second one has a sign."""
    if wanted.bits or "," not in line.text or re.search(r"[.;\s]", line.text):
        return
    if len(row) not in wanted.lengths and (row < 0).any():
        halves = len(row) // 2 in wanted.lengths and not (row[1::2] < 0).any()
        if halves or (
            not wanted.fits(len(row)) and any(n + 1 < len(row) < 2 * n for n in wanted.lengths)
        ):
            raise line.error(
                f"{len(row)} values, but a frame has {next(iter(wanted.lengths))}; "
                "with decimal commas, separate the values by semicolons"
            )
