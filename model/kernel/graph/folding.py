"""Lays several columns of one frame side by side in a vector, where the code's blocks allow it.

A vector of whole frames makes a long code outgrow the caches, and its frames wait for each other.
A code of permutation blocks can be *folded* instead. Its rows and columns fall into groups, and the
edges of a group of rows into *bundles*, which each join it one to one to a group of columns. The
kernel then decodes the smaller graph of groups, and permutes a vector as it crosses a bundle.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ldpcgen.model.arrays import Ints
from ldpcgen.model.codes.structure import circulants, row_layers
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.kernel.compiler import Compiler

_FOLDING_COST = 3  # The permutations cost about as much as messages of so many times the cache.
_NARROWEST = 3  # A narrower fold would not shrink the messages enough.
_WAITING = 0.1  # The iterations of the slowest of f frames grow about as f to this power.


@dataclass(frozen=True, eq=False)
class Fold:
    """The graph of groups. It has no bundles of shortened columns.

    Attributes:
        members: The columns (groups, width) of each group.
        edges: One edge of each bundle.
        rows: The first row of each bundle's group of rows.
        columns: Each bundle's group of columns.
        turns: For each bundle and each of its rows, the member that this reads.
        gap: If H lacks one edge, as DVB-S2's does, its bundle and the member that is not read.
    """

    members: Ints
    edges: Ints
    rows: Ints
    columns: Ints
    turns: Ints
    gap: tuple[int, int] | None = None

    @property
    def width(self) -> int:
        """The columns in a group."""
        return len(self.members[0])

    @classmethod
    def flat(cls, decoder: Decoder) -> "Fold":
        """Each row and column by itself."""
        code = decoder.code
        edges = np.flatnonzero(~code.known[code.edge_columns])
        rows, columns = code.edge_rows[edges], code.edge_columns[edges]
        return cls(np.arange(code.n)[:, None], edges, rows, columns, 0 * edges[:, None])

    def indices(self, lanes: int) -> tuple[Ints, Ints]:
        """The distinct permutations of a vector's lanes, and the number of each bundle's.

        The first ones rotate each frame by 1, 2, 4 and so on. The rest come with their inverses.
        """
        distinct, numbers = np.unique(self.turns, axis=0, return_inverse=True)
        steps = 1 << np.arange((self.width - 1).bit_length())
        pairs = np.stack([distinct, distinct.argsort(axis=1)], 1).reshape(-1, self.width)
        turns = np.vstack([(np.arange(self.width) + steps[:, None]) % self.width, pairs])
        place = np.arange(lanes)
        member, used = place % self.width, place < lanes - lanes % self.width
        indices = np.where(used, place - member + turns[:, member], place)
        return indices, len(steps) + 2 * numbers.ravel()


def folds(decoder: Decoder, widths: list[int]) -> Iterator[Fold]:
    """Those of these widths that leave the decoder as it is. A ring's rows must go one by one."""
    code = decoder.code
    if decoder.ring or not widths:
        return
    structure = circulants(code)
    labels = structure.edge_circulants(code) if structure else None
    for width in widths:
        if (structure.lift if structure else math.gcd(code.m, code.n)) % width:
            continue
        if structure:  # Every so many rows of a circulant read every so many of its columns.
            blocks = structure.rows, structure.columns
            rows, columns = (b.reshape(len(b), width, -1).swapaxes(1, 2).ravel() for b in blocks)
        else:
            rows, columns = np.arange(code.m), np.arange(code.n)
        if fold := _folded(decoder, rows.reshape(-1, width), columns.reshape(-1, width), labels):
            yield fold


def _folded(decoder: Decoder, rows: Ints, members: Ints, labels: Ints | None) -> Fold | None:
    """``labels`` tell apart the bundles between the same two groups, if there can be several."""
    code, width = decoder.code, rows.shape[1]
    row_group, row = np.divmod(np.argsort(rows, axis=None)[code.edge_rows], width)
    group, member = np.divmod(np.argsort(members, axis=None)[code.edge_columns], width)
    keys = row_group * code.edges + (group if labels is None else labels)
    _, edges, bundles = np.unique(keys, return_index=True, return_inverse=True)
    if not 0 <= len(edges) * width - code.edges <= 1:
        return None
    turns, gap = np.full((len(edges), width), -1), None
    turns[bundles, row] = member
    if np.count_nonzero(turns >= 0) < code.edges:  # A row reads a group twice.
        return None
    for bundle, place in np.argwhere(turns < 0).tolist():
        turns[bundle, place] = np.setdiff1d(np.arange(width), turns[bundle])[0]
        gap = bundle, int(turns[bundle, place])
        twins = (row_group[edges] == row_group[edges[bundle]]) & (
            group[edges] == group[edges[bundle]]
        )
        if twins.sum() > 1 or code.known[members[group[edges[bundle]], 0]]:
            return None
    of_columns = code.known, code.transmitted, decoder.column_class_array
    alike = (
        *(trait[members] for trait in of_columns),
        row_layers(code, decoder.layers)[rows],
        np.column_stack([decoder.edge_class_array, decoder.edge_class_array[edges[bundles]]]),
        np.sort(turns) - np.arange(width),
    )
    if any((values != values[:, :1]).any() for values in alike):
        return None
    live = ~code.known[code.edge_columns[edges]]
    gap = gap and (int(live[: gap[0]].sum()), gap[1])
    edges = edges[live]
    return Fold(members, edges, rows[row_group[edges], 0], group[edges], turns[live], gap)


def repays_folding(decoder: Decoder, compiler: Compiler) -> bool:
    """Whether whole frames would be slow enough. Flooding walks through its messages twice.

    Shuffles within 16 bytes, as in AVX2, leave too many lanes idle to gain anything.
    """
    vectors = (decoder.code.edges + decoder.code.n) * (1 if decoder.layers else 2)
    return compiler.table_bytes > 16 and compiler.outgrows_cache(vectors // _FOLDING_COST)


def quickest_fold(decoder: Decoder, lanes: int) -> Fold:
    """For vectors with so many lanes.

    Each lane that is left idle costs time, and so does each frame that must wait for the others.
    """
    speeds = {
        w: (lanes - lanes % w) / (lanes // w) ** _WAITING for w in range(_NARROWEST, lanes + 1)
    }
    widths = [width for width in speeds if lanes % width <= lanes // 4]
    widths.sort(key=speeds.__getitem__, reverse=True)
    return next(folds(decoder, widths), None) or Fold.flat(decoder)
