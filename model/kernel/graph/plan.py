"""A decoder's graph and schedule as the arrays that rows.c walks through."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ldpcgen.model.arrays import Flags, Ints
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.kernel.graph.folding import Fold
from ldpcgen.model.kernel.graph.late import Timetable


@dataclass(frozen=True, eq=False)
class Plan:
    """All that stays the same when the tables change. Its graph is that of a ``Fold``.

    A *section* is a run of rows whose edges, one by one, have the same tables and columns of the
    same degree. Within a row, the columns of higher degree come first. In a ring, degrees do not
    matter, and the edges with late changes come first.

    Attributes:
        sections: In the order of their updates: the rows, their degree, whether they share columns
            within a layer, how many of ``settled`` or of ``late`` follow them, the slots in use up
            to there, and how many edges of each row are late.
        members: For each slot of a posterior LLR, its columns. Those read together lie together.
        order: The fold's bundles, in the order of their updates.
        edge_slots: For each of those, the slot of its column.
        kinds: For each edge of each section's first row, its row of ``classes``.
        column_degrees: For the same edges, the degree of their column.
        classes: The pairs of a column's class and an edge's class that occur.
        settled: For each layer, the slots of the rows that share a column.
        late: In a ring, pairs of a slot and a late change, in the order in which they are added.
        carried: How many of those pairs lead, and are taken out before the first section.
        heard: Each slot's degree and then the numbers of its edges. With layers, one edge or -1.
        loads: For each sort of column, how many edges of each class it has.
    """

    sections: Ints
    members: NDArray[np.int32]
    order: Ints
    edge_slots: Ints
    kinds: NDArray[np.int32]
    column_degrees: Ints
    classes: Ints
    settled: NDArray[np.int32]
    late: NDArray[np.int32]
    carried: int
    heard: NDArray[np.int32]
    loads: Ints

    @classmethod
    def of(cls, decoder: Decoder, fold: Fold | None = None) -> "Plan":
        """The rows of a layer all read before any writes, so they may be sorted."""
        fold = fold or Fold.flat(decoder)
        code, layers, count = decoder.code, decoder.layers, decoder.class_count
        rows, columns, n = fold.rows, fold.columns, len(fold.members)
        classes = decoder.edge_class_array[fold.edges]
        column_degrees = code.variable_degrees[fold.members].max(axis=1)
        pairs, kinds = np.unique(
            decoder.column_class_array[fold.members[columns, 0]] * count + classes,
            return_inverse=True,
        )
        timetable, colliding = Timetable.of(decoder, rows, columns), np.zeros(code.m, np.bool_)
        layer = timetable.steps
        if layers and not decoder.ring:
            places = layer[rows] * n + columns
            _, place, sharing = np.unique(places, return_inverse=True, return_counts=True)
            colliding[rows[sharing[place] > 1]] = True
        settled = np.unique((layer[rows] * n + columns)[colliding[rows]])

        rank = timetable.late if decoder.ring else column_degrees[columns]
        traits = kinds - rank * len(pairs)
        pattern, _ = _patterns(rows, traits)
        if fold.gap:  # Its row is a section by itself.
            pattern[rows == rows[fold.gap[0]]] = pattern.max() + 1
        order = np.lexsort((traits, rows, pattern, colliding[rows], layer[rows]))
        rows, columns, kinds = rows[order], columns[order], kinds[order]
        starts = np.flatnonzero(_changes(pattern[order], colliding[rows], layer[rows]))
        first = rows[starts]
        degrees = np.bincount(rows)[first]
        sizes = np.diff(starts, append=len(rows)) // degrees
        slots = _slots(n, np.split(columns, starts[1:]), degrees)
        edge_slots = slots[columns].astype(np.int64)
        late, steps, carried = timetable.additions(order, edge_slots)
        following = np.bincount(np.append(settled // n, steps), minlength=len(layers) + 1)
        settling = _changes(layer[first][::-1])[::-1] * following[layer[first]]
        used = np.maximum.accumulate(np.maximum.reduceat(edge_slots, starts)) + 1
        lates = np.add.reduceat(timetable.late[order], starts, dtype=int) // sizes
        shown = np.isin(rows, first)
        loads = [np.bincount(own, minlength=count) for own in _patterns(fold.columns, classes)[1]]
        return cls(
            np.column_stack([sizes, degrees, colliding[first], settling, used, lates]),
            fold.members[np.argsort(slots)].astype(np.int32),
            order,
            edge_slots,
            kinds[shown].astype(np.int32),
            column_degrees[columns[shown]],
            np.column_stack(divmod(pairs, count)),
            slots[settled % n],
            late.astype(np.int32),
            carried,
            (_one_edge if layers else _heard)(edge_slots, n),
            np.array(loads),
        )


def _slots(n: int, sections: list[Ints], degrees: Ints) -> NDArray[np.int32]:
    """Number the columns as they first appear, going down each place of a section's rows."""
    places = [
        part.reshape(-1, degree).T.ravel() for part, degree in zip(sections, degrees, strict=True)
    ]
    _, first = np.unique(np.concatenate([*places, np.arange(n)]), return_index=True)
    return np.argsort(np.argsort(first)).astype(np.int32)


def _heard(edge_slots: Ints, n: int) -> NDArray[np.int32]:
    degrees, edges = np.bincount(edge_slots, minlength=n), np.argsort(edge_slots, kind="stable")
    return np.insert(edges, np.cumsum(degrees) - degrees, degrees).astype(np.int32)


def _one_edge(edge_slots: Ints, n: int) -> NDArray[np.int32]:
    edges = np.full(n, -1, np.int32)
    edges[edge_slots] = np.arange(len(edge_slots))
    return edges


def _changes(*keys: NDArray[np.generic]) -> Flags:
    """Where a run of equal keys starts."""
    return np.asarray(np.diff(np.array(keys, np.int64), prepend=-1).any(axis=0))


def _patterns(owners: Ints, values: Ints) -> tuple[Ints, list[tuple[int, ...]]]:
    """For each edge, which of the distinct collections of values its owner has; and those."""
    order = np.lexsort((values, owners))
    bounds = [*np.flatnonzero(_changes(owners[order])).tolist(), len(owners)]
    ordered, found = values[order].tolist(), dict[tuple[int, ...], int]()
    numbers = [found.setdefault(tuple(ordered[a:b]), len(found)) for a, b in pairwise(bounds)]
    patterns = np.empty_like(owners)
    patterns[order] = np.repeat(numbers, np.diff(bounds))
    return patterns, list(found)
