"""Splits the rows into layers, and puts them in order."""

from collections.abc import Sequence

from ldpcgen.model.codes.code import Code
from ldpcgen.model.codes.structure import circulants

Layers = tuple[tuple[int, ...], ...]


def choose_layers(code: Code, parallelism: int | None = None) -> Layers:
    """The block rows of a quasi-cyclic code; otherwise each row joins the first layer that fits.

    A block row whose rows share columns is cut for a core of this ``parallelism``.
    """
    if structure := circulants(code):
        return structure.layers(_order(code, structure.rows.tolist()), parallelism)
    layers = _first_fit(code)
    return tuple(layers[index] for index in _order(code, layers))


def layer_parallelism(code: Code, parallelism: int | None = None) -> int | None:
    """The rows that ``choose_layers`` cuts for, or ``None`` if its layers suit every core."""
    structure = circulants(code)
    if structure is None or not any(map(structure.has_weight, range(len(structure.shifts)))):
        return None
    return structure.lift // structure.stride(parallelism)


def _order(code: Code, layers: Sequence[Sequence[int]]) -> list[int]:
    """Layers with fewer punctured columns come first.

    A check with two can say nothing until one of them is known. Among equals, the next is the one
    that shares the fewest columns with the last, which spares the hardware stalls.
    """
    columns = [{column for row in layer for column in code.checks[row]} for layer in layers]
    punctured = set(code.punctured)
    blind = [len(own & punctured) / len(layer) for own, layer in zip(columns, layers, strict=True)]
    order: list[int] = []
    waiting = list(range(len(layers)))
    while waiting:
        last = columns[order[-1]] if order else set()
        order.append(min(waiting, key=lambda index: (blind[index], len(columns[index] & last))))
        waiting.remove(order[-1])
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
