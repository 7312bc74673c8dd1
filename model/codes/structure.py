"""What a matrix's graph looks like: its circulants and its shortest cycle."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from math import gcd

import numpy as np

from ldpcgen.model.arrays import Ints
from ldpcgen.model.codes.code import Code
from ldpcgen.model.errors import LdpcgenError, require_integer


@dataclass(frozen=True)
class Circulants:
    """A matrix whose blocks are sums of shifted identity matrices.

    Attributes:
        lift: The size of a block.
        shifts: For each block row, its (block column, shift) in rising order. Row i of a circulant
            has its one in column (i + shift) % lift. A block of weight 2 has two entries.
        block_columns: How many there are.
        interleaved: Whether the rows, and the last m columns, are in an accumulator's order, as in
            DVB-S2: with q block rows, number i q + b is number i of block b.
        missing: The (block row, block column, shift, i) of the one edge that H may lack.
    """

    lift: int
    shifts: tuple[tuple[tuple[int, int], ...], ...]
    block_columns: int
    interleaved: bool = False
    missing: tuple[int, int, int, int] | None = None

    @cached_property
    def rows(self) -> Ints:
        """The rows of H in each block row: (block rows, lift)."""
        return _order(0, len(self.shifts), self.lift, self.interleaved)

    @cached_property
    def columns(self) -> Ints:
        """The columns of H in each block column: (block columns, lift)."""
        tail = len(self.shifts) * self.interleaved
        return _order(self.block_columns - tail, tail, self.lift, self.interleaved)

    @cached_property
    def row_blocks(self) -> Ints:
        """The block row of each row."""
        return np.argsort(self.rows, axis=None) // self.lift

    @cached_property
    def column_blocks(self) -> Ints:
        """The block column of each column."""
        return np.argsort(self.columns, axis=None) // self.lift

    def edge_circulants(self, code: Code) -> Ints:
        """The circulant of each edge of the code, counted through ``shifts``."""
        return np.unique(_diagonals(code, self.rows, self.columns), return_inverse=True)[1]

    def has_weight(self, block_row: int) -> bool:
        """Whether a block of this row has several circulants, so that its rows share columns."""
        return len(dict(self.shifts[block_row])) < len(self.shifts[block_row])

    def stride(self, parallelism: int | None) -> int:
        """The fewest equal parts of a block row that have at most ``parallelism`` rows."""
        least = -(-self.lift // (parallelism or self.lift))
        return next(parts for parts in range(least, self.lift + 1) if self.lift % parts == 0)

    def layers(self, order: Iterable[int], parallelism: int | None) -> tuple[tuple[int, ...], ...]:
        """The layers of a core that takes the block rows in this order.

        It updates every ``stride``-th row of a block row at once. Where the rows share no column,
        that makes no difference, and the block row stays one layer.
        """
        parts = [(row, self.stride(parallelism) if self.has_weight(row) else 1) for row in order]
        return tuple(
            tuple(self.rows[row, part::count].tolist())
            for row, count in parts
            for part in range(count)
        )


def circulants(code: Code) -> Circulants | None:
    """The circulants of size ``code.lift``, or of the largest size that fits if that is not set.

    A size at which all blocks have weight 1 comes first. ``None`` if no size from 2 on fits.
    """
    found = None
    for lift in _candidate_lifts(code):
        if structure := _fit(code, lift, False) or _fit(code, lift, True):
            plain = not structure.interleaved and structure.missing is None
            if plain and not any(map(structure.has_weight, range(len(structure.shifts)))):
                return structure
            found = found or structure
    return found


def is_quasi_cyclic(code: Code, lift: int) -> bool:
    """Whether the code has ``Circulants`` of size ``lift``."""
    return bool(_fit(code, lift, False) or _fit(code, lift, True))


def layered_obstacle(code: Code) -> str | None:
    """Why no layered core can be built for a code, or ``None`` if one can."""
    if circulants(code):
        return None
    size = f" of size {code.lift}" if code.lift else ""
    return (
        f"the layered core needs a code made of circulants, and {code.name} has none{size}; "
        "--arch parallel and unrolled fit it, with --schedule flooding"
    )


def require_parallelism(codes: Sequence[Code], parallelism: int) -> None:
    """Raise unless a layered core for these codes can update this many rows at once."""
    lift = 0
    for code in codes:
        if (structure := circulants(code)) is None:
            raise LdpcgenError(f"--parallelism {parallelism}: {layered_obstacle(code)}")
        lift = max(lift, structure.lift)
    require_integer("the rows that are updated at once (--parallelism)", parallelism, 1, lift)
    if lift % parallelism:
        divisors = ", ".join(str(size) for size in range(1, lift + 1) if lift % size == 0)
        raise LdpcgenError(
            f"--parallelism {parallelism} does not divide the circulant size {lift}; "
            f"use one of {divisors}"
        )


def _order(head: int, tail: int, lift: int, interleaved: bool) -> Ints:
    """The numbers in each of ``head`` blocks, and then in ``tail`` that may be interleaved."""
    numbers = np.arange((head + tail) * lift).reshape(-1, lift)
    if interleaved:
        numbers[head:] = numbers[head:].reshape(lift, tail).T.copy()
    return numbers


def _diagonals(code: Code, rows: Ints, columns: Ints) -> Ints:
    """For each edge, its block row, block column and shift as the digits of one number."""
    blocks, lift = columns.shape
    row = np.argsort(rows, axis=None)[code.edge_rows]
    column = np.argsort(columns, axis=None)[code.edge_columns]
    return np.asarray((row // lift * blocks + column // lift) * lift + (column - row) % lift)


def _fit(code: Code, lift: int, interleaved: bool) -> Circulants | None:
    lacking = -code.edges % lift
    if code.m % lift or code.n % lift or lacking > (lift > 2) or (interleaved and code.m > code.n):
        return None
    blank = Circulants(lift, ((),) * (code.m // lift), code.n // lift, interleaved)
    if np.ptp(code.check_degrees[blank.rows], axis=1).sum() > lacking:
        return None
    diagonals = _diagonals(code, blank.rows, blank.columns)
    kinds, counts = np.unique(diagonals, return_counts=True)
    if len(kinds) * lift != code.edges + lacking:
        return None
    shifts: list[list[tuple[int, int]]] = [[] for _ in blank.shifts]
    missing = None
    for kind, count in zip(kinds.tolist(), counts.tolist(), strict=True):
        row, (column, shift) = kind // code.n, divmod(kind % code.n, lift)
        shifts[row].append((column, shift))
        if count < lift:
            present = np.isin(blank.rows[row], code.edge_rows[diagonals == kind])
            missing = (row, column, shift, int(np.argmin(present)))
    return replace(blank, shifts=tuple(map(tuple, shifts)), missing=missing)


def girth(code: Code) -> int | None:
    """The length of the shortest cycle of the Tanner graph, or ``None`` if it has no cycle.

    A breadth-first search runs from each check in turn. Its cycles are then known, so the check
    leaves the graph, along with every node that this leaves on no cycle.
    """
    structure = circulants(code)
    symmetric = structure is not None and structure.missing is None
    alike = structure.rows if structure and symmetric else np.arange(code.m)[:, None]
    neighbours = [[code.m + column for column in check] for check in code.checks]
    neighbours += [[] for _ in range(code.n)]
    for row, check in enumerate(code.checks):
        for column in check:
            neighbours[code.m + column].append(row)
    _remove(neighbours, [node for node, around in enumerate(neighbours) if len(around) == 1])
    shortest = len(neighbours) + 2
    for rows in alike.tolist():
        shortest = _shorter_cycle(neighbours, rows[0], shortest)
        if shortest == 4:
            break
        # The other checks of a block row lie on rotations of the same cycles.
        _remove(neighbours, rows)
    return shortest if shortest <= len(neighbours) else None


def _shorter_cycle(neighbours: list[list[int]], root: int, bound: int) -> int:
    """The length at which two paths from ``root`` first meet, or ``bound`` if that is no less."""
    seen, frontier = {root}, [root]
    for length in range(2, bound, 2):
        reached = [other for node in frontier for other in neighbours[node] if other not in seen]
        known = len(seen)
        seen.update(reached)
        if len(seen) < known + len(reached):
            return length
        if not reached:
            break
        frontier = reached
    return bound


def _remove(neighbours: list[list[int]], nodes: list[int]) -> None:
    """Cut ``nodes`` off, and then every node that is left with one neighbour."""
    while nodes:
        node = nodes.pop()
        for other in neighbours[node]:
            neighbours[other].remove(node)
            if len(neighbours[other]) == 1:
                nodes.append(other)
        neighbours[node] = []


def _candidate_lifts(code: Code) -> list[int]:
    if code.lift is not None:
        return [code.lift] if code.lift > 1 else []
    common = gcd(code.m, code.n)
    return [lift for lift in range(common, 1, -1) if common % lift == 0]


def row_layers(code: Code, layers: Sequence[Sequence[int]]) -> Ints:
    """The layer of each row. Flooding has them all in layer 0."""
    numbers = np.zeros(code.m, np.int64)
    numbers[list(chain(*layers))] = np.repeat(range(len(layers)), [len(one) for one in layers])
    return numbers
