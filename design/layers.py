"""Splits the rows into layers, and puts them in order."""

from collections.abc import Sequence
from itertools import chain

import numpy as np
from scipy.sparse import csr_array

from ldpcgen.model.arrays import Floats
from ldpcgen.model.codes.code import Code
from ldpcgen.model.codes.structure import circulants

Layers = tuple[tuple[int, ...], ...]
_LONG_ROW = 1.5  # Times the mean degree.


def choose_layers(code: Code, parallelism: int | None = None, *, plain: bool = False) -> Layers:
    """The base rows of a quasi-cyclic code. In other codes, a row joins the first layer it fits.

    A base row whose rows share columns is cut into layers for a core of this ``parallelism``.
    Baselines have the ``plain`` order, on which their stored results rely.
    """
    if structure := circulants(code):
        return structure.layers(_order(code, structure.rows.tolist(), plain), parallelism)
    layers = _first_fit(code)
    return tuple(layers[index] for index in _order(code, layers, plain))


def layer_parallelism(code: Code, parallelism: int | None = None) -> int | None:
    """The parallelism that ``choose_layers`` assumes, or ``None`` if its layers suit any core."""
    structure = circulants(code)
    if structure is None or not any(map(structure.has_weight, range(len(structure.shifts)))):
        return None
    return structure.lift // structure.stride(parallelism)


def _order(code: Code, layers: Sequence[Sequence[int]], plain: bool) -> list[int]:
    """Each layer shares the fewest columns with the last, so that the hardware stalls less.

    A check on two punctured columns sends nothing until one of them is known, so such layers wait.
    In a punctured code, so do the longest rows, whose first messages are weak and which share
    columns with all others. The rest then go from short to long, and avoid the last layer but one.
    """
    sizes = np.array([len(layer) for layer in layers])
    rows = csr_array((np.ones(code.m), (np.repeat(range(len(layers)), sizes), [*chain(*layers)])))
    uses = (rows @ csr_array((np.ones(code.edges), (code.edge_rows, code.edge_columns)))).sign()
    common, degrees = uses @ uses.T, uses.sum(axis=1) / sizes
    unsent, long = (
        uses[:, list(code.punctured)].sum(axis=1) / sizes,
        _LONG_ROW * code.edges / code.m,
    )
    order, remaining, shared = list[int](), np.arange(len(layers)), list[Floats]()
    while len(remaining):
        keys = [unsent, *shared[:1]]
        if code.punctured and not plain:
            keys = [degrees > long, unsent > 1, *shared, degrees]
        best = remaining
        for key in keys:
            best = best[key[best] == key[best].min()]
        order.append(int(best[0]))
        remaining, shared = (
            remaining[remaining != best[0]],
            [common[best[0]].toarray(), *shared[:1]],
        )
    return order


def _first_fit(code: Code) -> list[tuple[int, ...]]:
    layers: dict[int, list[int]] = {}
    used = [0] * code.n  # For each column, a mask of the layers that have it.
    for row, columns in enumerate(code.checks):
        taken = 0
        for column in columns:
            taken |= used[column]
        free = ~taken & (taken + 1)
        for column in columns:
            used[column] |= free
        layers.setdefault(free, []).append(row)
    return list(map(tuple, layers.values()))
