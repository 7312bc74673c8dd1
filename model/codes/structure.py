"""What a matrix's graph looks like: its circulants and its shortest cycle."""

from dataclasses import dataclass
from math import gcd

import numpy as np

from ldpcgen.model.arrays import Ints
from ldpcgen.model.codes.code import Code


@dataclass(frozen=True)
class Circulants:
    """A matrix made of shifted identity matrices and zero blocks.

    Attributes:
        lift: The size of a block.
        shifts: For each block row, (block column, shift) by rising column. Row i of the block has
            its one in column (i + shift) % lift.
    """

    lift: int
    shifts: tuple[tuple[tuple[int, int], ...], ...]


def circulants(code: Code) -> Circulants | None:
    """The circulants of size ``code.lift``, or of the largest size that fits if that is not set.

    The result is ``None`` unless every block is zero or of weight 1, and the size is 2 or more.
    """
    for lift in _candidate_lifts(code):
        shifts = tuple(tuple(divmod(c, lift) for c in check) for check in code.checks[::lift])
        if all(len(dict(row)) == len(row) for row in shifts) and is_quasi_cyclic(code, lift):
            return Circulants(lift, shifts)
    return None


def is_quasi_cyclic(code: Code, lift: int) -> bool:
    """Whether every block of size ``lift`` is a circulant, of any weight."""
    if code.m % lift or code.n % lift:
        return False
    degrees = code.check_degrees.reshape(-1, lift)
    if (degrees != degrees[:, :1]).any():
        return False

    def rotated(index: Ints) -> Ints:
        return index - index % lift + (index + 1) % lift

    moved = np.sort(rotated(code.edge_rows) * code.n + rotated(code.edge_columns))
    return np.array_equal(moved, code.edge_rows * code.n + code.edge_columns)


def girth(code: Code) -> int | None:
    """The length of the shortest cycle of the Tanner graph, or ``None`` if it has no cycle.

    A breadth-first search runs from each check in turn. Its cycles are then known, so the check
    leaves the graph, along with every node that this leaves on no cycle.
    """
    lift = next((z for z in _candidate_lifts(code) if is_quasi_cyclic(code, z)), 1)
    neighbours = [[code.m + column for column in check] for check in code.checks]
    neighbours += [[] for _ in range(code.n)]
    for row, check in enumerate(code.checks):
        for column in check:
            neighbours[code.m + column].append(row)
    _remove(neighbours, [node for node, around in enumerate(neighbours) if len(around) == 1])
    shortest = len(neighbours) + 2
    for root in range(0, code.m, lift):
        shortest = _shorter_cycle(neighbours, root, shortest)
        if shortest == 4:
            break
        # The other checks of a block row lie on rotations of the same cycles.
        _remove(neighbours, list(range(root, root + lift)))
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
