"""Words of a fixed width in hexadecimal or binary, as ``$readmemh`` and ``$readmemb`` take them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ldpcgen.model.arrays import Ints
from ldpcgen.model.files.text import Line

_WORD = {
    16: re.compile(r"(?:0x|h)?([0-9a-f][0-9a-f_]{0,40})", re.IGNORECASE),
    2: re.compile(r"(?:0?b)?([01][01_]{0,140})", re.IGNORECASE),
}
# The 8 of 8'hE9, whose quote has become a blank.
_SIZE = {16: re.compile(r"\b\d+ (?=[hH])"), 2: re.compile(r"\b\d+ (?=[bB])")}
_NAMES = {16: "hexadecimal", 2: "binary"}


@dataclass(frozen=True)
class WordType:
    """Two's complement of ``bits`` bits, written in base 16 or 2. One bit has no sign."""

    base: int
    bits: int

    def read(self, lines: Sequence[Line]) -> Ints:
        """All words in order, without title lines and a column of addresses."""
        rows = [(line, _cells(line, self.base)) for line in lines]
        start = next((i for i, (_, cells) in enumerate(rows) if not self._is_title(cells)), 0)
        rows = rows[start:]
        if _is_index([cells[::-1] for _, cells in rows]):
            rows = [(line, cells[:-1]) for line, cells in rows]
        skip = _is_index([cells for _, cells in rows])
        values: list[int] = []
        known: dict[str, int] = {}
        origin = None
        for line, cells in rows:
            for cell in cells[skip:]:
                if cell.startswith("@"):
                    origin = _origin(line, cell, origin, len(values))
                    continue
                if cell not in known:
                    known[cell] = self._value(line, cell)
                values.append(known[cell])
        return np.array(values, np.int64)

    def _is_title(self, cells: list[str]) -> bool:
        """A word with an x or a z is data, so that the unknown bit is reported."""
        return any(re.search(r"[g-wy=]", cell.replace("h", ""), re.IGNORECASE) for cell in cells)

    def _value(self, line: Line, cell: str) -> int:
        if not (match := _WORD[self.base].fullmatch(cell)):
            if re.fullmatch(r"[\da-f_]*[xz][\da-fxz_]*", cell.lower()):
                raise line.error(f"{cell!r:.40} has unknown bits")
            raise line.error(f"{cell!r:.40} is no {_NAMES[self.base]} word")
        digits = match[1].replace("_", "")
        word, written = int(digits, self.base), len(digits) * (self.base.bit_length() - 1)
        value = word % (1 << self.bits)
        if self.bits > 1 and value >> self.bits - 1:
            value -= 1 << self.bits
        if word >> self.bits and word - (1 << written) != value:  # A sign may be extended.
            raise line.error(f"{cell!r:.40} has more than {self.bits} bits")
        return value


def likely_type(lines: Sequence[Line]) -> str | None:
    """A name like ``hex8``, if the lines hold such words and are no decimal numbers."""
    for base, name, telling in ((2, "bin", r"^0[01b]|^b"), (16, "hex", r"[a-dfhx]|e$|^e")):
        rows = (_cells(line, base) for line in lines[1:200] or lines)
        cells = [cell for row in rows for cell in row[:200] if cell[0] != "@"]
        words = [match[1] for cell in cells if (match := _WORD[base].fullmatch(cell))]
        told = sum(bool(re.search(telling, cell, re.IGNORECASE)) for cell in cells)
        if len(words) > 0.9 * len(cells) and 8 * told > len(cells) > 7:
            # The top bit of a negative word is set.
            return f"{name}{max(int(word.replace('_', ''), base) for word in words).bit_length()}"
    return None


def _cells(line: Line, base: int) -> list[str]:
    return _SIZE[base].sub("", line.text).replace(",", " ").replace(";", " ").split()


def _is_index(rows: Sequence[list[str]]) -> bool:
    if len(rows) < 8 or min(map(len, rows)) < 2:
        return False
    for base in (10, 16):
        try:
            counts = [int(cells[0].rstrip(":"), base) for cells in rows]
        except ValueError:
            continue
        if counts[0] in (0, 1) and set(np.diff(counts).tolist()) in ({1}, {len(rows[0]) - 1}):
            return True
    return False


def _origin(line: Line, cell: str, origin: int | None, count: int) -> int:
    """The address of the first word, which every later address must agree with."""
    if not re.fullmatch(r"@[0-9a-fA-F]{1,16}", cell):
        raise line.error(f"{cell!r:.40} is no address")
    found = int(cell[1:], 16) - count
    if found != (origin if origin is not None else 0 if count else found):
        raise line.error(f"the address {cell} leaves a gap, or goes back")
    return found
