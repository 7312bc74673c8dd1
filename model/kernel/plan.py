"""A decoder's graph and schedule as the arrays that elementwise.c walks through."""

from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from ldpcgen.model.arrays import Ints
from ldpcgen.model.decoder import Decoder


@dataclass(frozen=True, eq=False)
class Plan:
    """All that stays the same when the tables change. Shortened columns have no edges in it.

    Attributes:
        sections: Rows of one degree, in the order of their updates: how many, the degree, whether
            they share columns within a layer, and how many of ``settled`` follow them.
        columns: For each edge in that order, its column.
        kinds: For each edge, its row of ``classes``.
        classes: The pairs of a column's class and an edge's class that occur.
        settled: For each layer, the columns of the rows that share any.
        loads: For each sort of column, how many edges of each class it has.
    """

    sections: NDArray[np.int32]
    columns: Ints
    kinds: Ints
    classes: Ints
    settled: NDArray[np.int32]
    loads: Ints

    @classmethod
    def of(cls, decoder: Decoder) -> "Plan":
        """The rows of a layer all read before any writes, so they may be sorted."""
        code, layers = decoder.code, decoder.layers
        edges = np.flatnonzero(~code.known[code.edge_columns])
        rows, columns = code.edge_rows[edges], code.edge_columns[edges]
        degrees = np.bincount(rows, minlength=code.m)
        layer, colliding = np.zeros(code.m, np.int64), np.zeros(code.m, np.bool_)
        layer[list(chain(*layers))] = np.repeat(range(len(layers)), [len(one) for one in layers])
        places = layer[rows] * code.n + columns
        if layers:
            _, place, sharing = np.unique(places, return_inverse=True, return_counts=True)
            colliding[rows[sharing[place] > 1]] = True
        settled = np.unique(places[colliding[rows]])
        settled_counts = np.bincount(settled // code.n, minlength=len(layers) + 1)

        order = np.lexsort((degrees, colliding, layer))
        order = order[degrees[order] > 0]
        keys = np.column_stack([degrees, colliding, layer * colliding])[order]
        starts = np.flatnonzero(np.diff(keys, axis=0, prepend=-1).any(axis=1))
        degree, collides, where = keys[starts].T
        last = collides & np.diff(where * 2 + collides, append=-1).astype(np.bool_)
        counts = np.diff(starts, append=len(order))
        sections = np.column_stack([counts, degree, collides, last * settled_counts[where]])

        rank = np.zeros(code.m, np.int64)
        rank[order] = np.arange(len(order))
        edges = edges[np.argsort(rank[rows], kind="stable")]
        columns, classes = code.edge_columns[edges], decoder.edge_class_array[edges]
        count = decoder.class_count
        pairs, kinds = np.unique(
            decoder.column_class_array[columns] * count + classes, return_inverse=True
        )
        return cls(
            sections.astype(np.int32),
            columns,
            kinds,
            np.column_stack(divmod(pairs, count)),
            (settled % code.n).astype(np.int32),
            _loads(columns, classes, count),
        )


def _loads(columns: Ints, classes: Ints, count: int) -> Ints:
    by_column = np.lexsort((classes, columns))
    ends = np.flatnonzero(np.diff(columns[by_column], append=-1)) + 1
    ordered, stops = classes[by_column].tolist(), ends.tolist()
    sorts = {tuple(ordered[a:b]) for a, b in zip([0, *stops], stops, strict=False)}
    return np.array([np.bincount(sort, minlength=count) for sort in sorts]).reshape(-1, count)
