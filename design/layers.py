"""Splits the rows into layers, and puts them in order."""

from ldpcgen.model.codes.code import Code
from ldpcgen.model.codes.structure import circulants

Layers = tuple[tuple[int, ...], ...]


def choose_layers(code: Code) -> Layers:
    """The block rows of a quasi-cyclic code; otherwise each row joins the first layer that fits.

    Layers with fewer punctured columns come first, since a check with two can say nothing until
    one of them is known. Among equals, the next is the one that shares the fewest columns with
    the last, which spares the hardware stalls.
    """
    if structure := circulants(code):
        starts = range(0, code.m, structure.lift)
        layers = [tuple(range(start, start + structure.lift)) for start in starts]
    else:
        layers = _first_fit(code)
    columns = [{column for row in layer for column in code.checks[row]} for layer in layers]
    punctured = set(code.punctured)
    blind = [len(own & punctured) / len(layer) for own, layer in zip(columns, layers, strict=True)]
    order: list[int] = []
    waiting = list(range(len(layers)))
    while waiting:
        last = columns[order[-1]] if order else set()
        order.append(min(waiting, key=lambda index: (blind[index], len(columns[index] & last))))
        waiting.remove(order[-1])
    return tuple(layers[index] for index in order)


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
