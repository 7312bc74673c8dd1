"""The sparse half of solving H x = 0: peeling with inactivation."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from heapq import heapify, heappop, heappush

import numpy as np

from ldpcgen.model.arrays import Flags, Ints
from ldpcgen.model.codes import gf2
from ldpcgen.model.codes.code import Code
from ldpcgen.model.codes.gf2 import Words

_BATCH_EDGES = 1024  # Keeps the words that one batch gathers in the cache.


@dataclass(frozen=True, eq=False)
class Batch:
    """Independent sums of one length: entry ``targets[i]`` is the sum over ``sources[i]``."""

    targets: Ints
    sources: Ints


@dataclass(frozen=True, eq=False)
class Triangle:
    """Rows of H in an order in which each gives one more column, and the rows left over.

    Attributes:
        solved: For each column, whether some row gives it.
        steps: Those rows. Their targets are columns.
        leftover: The other rows. Their targets count them from 0.
        gap: The number of leftover rows.
    """

    solved: Flags
    steps: tuple[Batch, ...]
    leftover: tuple[Batch, ...]
    gap: int

    def substitute(self, words: Words) -> None:
        """Fill in the solved columns of ``words``, which has a row for each column of H."""
        for step in self.steps:
            words[step.targets] = np.bitwise_xor.reduce(words[step.sources], axis=1)

    def syndrome(self, words: Words) -> Words:
        """The parities of the leftover rows."""
        parities = np.empty((self.gap, words.shape[1]), np.uint64)
        for batch in self.leftover:
            parities[batch.targets] = np.bitwise_xor.reduce(words[batch.sources], axis=1)
        return parities

    def constraints(self, selections: Words) -> Words:
        """Sums of leftover rows with the solved columns eliminated.

        Each row of ``selections`` has a bit for each leftover row. The result has a row for each
        column of H, with a bit for each selection.
        """
        weights = gf2.transpose(selections, self.gap)
        columns = gf2.zeros(len(self.solved), len(selections))
        for batch in self.leftover:
            for row, sources in zip(batch.targets, batch.sources, strict=True):
                columns[sources] ^= weights[row]
        for step in reversed(self.steps):
            for column, sources in zip(step.targets, step.sources, strict=True):
                columns[sources] ^= columns[column]
        columns[self.solved] = 0
        return columns


def triangulate(code: Code, unknown: Flags) -> Triangle:
    """Solve as many of the ``unknown`` columns as the rows give one at a time."""
    depth = [0] * code.n
    steps: defaultdict[tuple[int, int], list[list[int]]] = defaultdict(list)
    unused = set(range(code.m))
    for row, column in _peel(code, unknown):
        unused.remove(row)
        sources = [other for other in code.checks[row] if other != column]
        depth[column] = 1 + max(map(depth.__getitem__, sources))
        steps[depth[column], len(sources)].append([column, *sources])
    leftover: defaultdict[tuple[int, int], list[list[int]]] = defaultdict(list)
    for index, row in enumerate(sorted(unused)):
        leftover[0, len(code.checks[row])].append([index, *code.checks[row]])
    return Triangle(np.array(depth) > 0, _batches(steps), _batches(leftover), len(unused))


def _peel(code: Code, unknown: Flags) -> Iterator[tuple[int, int]]:
    """Yield rows, each with the column that it gives.

    The row with the fewest unknown columns goes next. It gives the last of them, and any others
    are inactivated: they count as known from then on.
    """
    is_open: list[bool] = unknown.tolist()
    rows_of: list[list[int]] = [[] for _ in range(code.n)]
    counts = [0] * code.m
    for row, columns in enumerate(code.checks):
        for column in columns:
            if is_open[column]:
                rows_of[column].append(row)
                counts[row] += 1
    queue = [count * code.m + row for row, count in enumerate(counts) if count]
    heapify(queue)
    while queue:
        count, row = divmod(heappop(queue), code.m)
        if count != counts[row]:
            continue
        opened = [column for column in code.checks[row] if is_open[column]]
        yield row, opened[-1]
        for column in opened:
            is_open[column] = False
            for other in rows_of[column]:
                counts[other] -= 1
                if counts[other]:
                    heappush(queue, counts[other] * code.m + other)


def _batches(groups: dict[tuple[int, int], list[list[int]]]) -> tuple[Batch, ...]:
    """Batches by rising depth, from rows [target, *sources] grouped by (depth, length)."""
    batches = []
    for (_, length), rows in sorted(groups.items()):
        size = max(1, _BATCH_EDGES // length)
        for start in range(0, len(rows), size):
            table = np.array(rows[start : start + size], np.int64)
            batches.append(Batch(table[:, 0], table[:, 1:]))
    return tuple(batches)
