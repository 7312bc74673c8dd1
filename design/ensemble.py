"""Sorts a graph's nodes and edges into the kinds that density evolution tells apart.

Nodes fall into classes. The edges of a class's nodes fall into *slots*: each node of the class has
the same number of edges in a slot, and they all carry one distribution. A regular code has one slot
on each side. A lifted protograph has one for each protograph edge, or fewer.
"""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ldpcgen.model.arrays import Flags, Floats, Ints
from ldpcgen.model.codes.code import Code

# Above the 316 edges of 5G base graph 1. Larger graphs are treated by their degrees.
_MAX_SLOTS = 400


@dataclass(frozen=True, eq=False)
class Side:
    """The slots of the variable nodes or of the check nodes.

    Attributes:
        edge_slots: The slot of each edge.
        first_edges: One edge of each slot.
        multiplicity: How many edges of each slot one node has.
        share: Each slot's share of all edges.
        groups: Arrays (classes, slots of the class), each for classes of one degree and shape.
        intake: (slots, slots of the other side): where a slot's incoming messages come from.
    """

    edge_slots: Ints
    first_edges: Ints
    multiplicity: Ints
    share: Floats
    groups: tuple[Ints, ...]
    intake: csr_array[np.float64]

    def receive(self, sent: Floats) -> Floats:
        """Mix what the other side's slots send into what ours get."""
        mixed = np.asarray(self.intake @ sent.reshape(len(sent), -1))
        return mixed.reshape(-1, *sent.shape[1:])


@dataclass(frozen=True, eq=False)
class Ensemble:
    """A code as density evolution sees it.

    Attributes:
        variables: The variable nodes' slots.
        checks: The check nodes' slots.
        degrees: For each variable slot, its nodes' degree.
        punctured: For each variable slot, whether its nodes are punctured.
        layers: For each check slot, its layer.
        tables: For each check slot, the class of check table that its messages use.
        useful: Each check slot's share of the messages that go on to another check.
    """

    variables: Side
    checks: Side
    degrees: Ints
    punctured: Flags
    layers: Ints
    tables: Ints
    useful: Floats

    @property
    def edge_classes(self) -> tuple[int, ...]:
        """The class of check table for each edge of the code."""
        return tuple(self.tables[self.checks.edge_slots].tolist())

    @property
    def class_count(self) -> int:
        """How many check tables an iteration has."""
        return int(self.tables.max()) + 1


def ensemble_of(
    code: Code, layers: tuple[tuple[int, ...], ...] = (), *, few_tables: bool = False
) -> Ensemble:
    """The protograph of the code if it has a small one, else its classes by degree.

    Each check slot gets a table of its own. With ``few_tables``, checks of one layer and degree
    share theirs, apart from the edges to punctured and to degree-1 columns. Those get messages of
    quite another quality, because their own input does not drag the minimum down.
    """
    rows, columns = code.edge_rows, code.edge_columns
    row_layers = np.zeros(code.m, np.int64)
    for index, layer in enumerate(layers):
        row_layers[list(layer)] = index
    punctured = ~code.transmitted[columns]
    passed_on = code.variable_degrees[columns] > 1
    roles = _label(punctured, passed_on)
    neighbours = (np.bincount(rows[roles == role], minlength=code.m) for role in np.unique(roles))
    variable_classes = _label(code.variable_degrees, ~code.transmitted)
    check_classes = _label(row_layers, *neighbours)
    coarse = check_classes
    if refined := _refine(code, variable_classes, check_classes):
        variable_classes, check_classes = refined
        variable_tags, check_tags = check_classes[rows], variable_classes[columns]
    else:
        variable_tags = _update_order(code, row_layers) if layers else np.zeros_like(rows)
        check_tags = roles
    variable_slots = _label(variable_classes[columns], variable_tags)
    check_slots = _label(check_classes[rows], check_tags)
    variables = _side(variable_slots, check_slots, variable_classes, columns)
    checks = _side(check_slots, variable_slots, check_classes, rows)
    tables = _label(coarse[rows], roles) if few_tables else check_slots
    useful = np.bincount(check_slots, passed_on if passed_on.any() else None)
    return Ensemble(
        variables=variables,
        checks=checks,
        degrees=code.variable_degrees[columns[variables.first_edges]],
        punctured=punctured[variables.first_edges],
        layers=row_layers[rows[checks.first_edges]],
        tables=tables[checks.first_edges],
        useful=useful / useful.sum(),
    )


def others_product(factors: NDArray[Any], multiplicity: Ints) -> NDArray[Any]:
    """For factors (classes, slots, ...), the product over all of a node's edges but one.

    Products from the left and from the right avoid dividing by a factor that may be zero.
    """
    power = multiplicity.reshape(multiplicity.shape + (1,) * (factors.ndim - 2))
    if (multiplicity > 1).any():
        result = factors ** (power - 1)
        factors = result * factors
    else:
        result = np.ones_like(factors)
    result[:, 1:] *= np.cumprod(factors[:, :-1], axis=1)
    result[:, :-1] *= np.cumprod(factors[:, :0:-1], axis=1)[:, ::-1]
    return result


def _label(*keys: NDArray[Any]) -> Ints:
    """Number the distinct tuples of non-negative keys in sorted order."""
    labels = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        labels = np.unique(labels * (int(key.max()) + 1) + key, return_inverse=True)[1]
    return labels


def _number(keys: Iterable[Hashable]) -> Ints:
    seen: dict[Hashable, int] = {}
    return np.fromiter((seen.setdefault(key, len(seen)) for key in keys), np.int64)


def _refine(code: Code, variables: Ints, checks: Ints) -> tuple[Ints, Ints] | None:
    """Split classes until all nodes of a class have the same classes of neighbours."""

    def split(classes: Ints, nodes: Ints, neighbours: Ints) -> Ints:
        ordered = neighbours[np.lexsort((neighbours, nodes))]
        lists = np.split(ordered, np.cumsum(np.bincount(nodes))[:-1])
        return _number(zip(classes.tolist(), (part.tobytes() for part in lists), strict=True))

    rows, columns = code.edge_rows, code.edge_columns
    while _label(variables[columns], checks[rows]).max() < _MAX_SLOTS:
        before = variables.max() + checks.max()
        variables = split(variables, columns, checks[rows])
        checks = split(checks, rows, variables[columns])
        if variables.max() + checks.max() == before:
            return variables, checks
    return None


def _update_order(code: Code, row_layers: Ints) -> Ints:
    """For each edge, how many edges of its column are in earlier layers."""
    order = np.lexsort((row_layers[code.edge_rows], code.edge_columns))
    starts = np.cumsum(code.variable_degrees) - code.variable_degrees
    position = np.empty(code.edges, np.int64)
    position[order] = np.arange(code.edges) - starts[code.edge_columns[order]]
    return position


def _side(slots: Ints, other_slots: Ints, node_classes: Ints, edge_nodes: Ints) -> Side:
    _, first_edges, sizes = np.unique(slots, return_index=True, return_counts=True)
    slot_classes = node_classes[edge_nodes[first_edges]]
    multiplicity = sizes // np.bincount(node_classes)[slot_classes]
    shapes: dict[tuple[int, int], list[Ints]] = {}
    for members in np.split(np.arange(len(sizes)), np.cumsum(np.bincount(slot_classes))[:-1]):
        shapes.setdefault((len(members), int(multiplicity[members].sum())), []).append(members)
    return Side(
        edge_slots=slots,
        first_edges=first_edges,
        multiplicity=multiplicity,
        share=sizes / len(slots),
        groups=tuple(np.array(classes) for classes in shapes.values()),
        intake=csr_array((1 / sizes[slots], (slots, other_slots))),
    )
