"""Sorts a graph's nodes and edges into the kinds that density evolution tells apart.

Nodes fall into classes. The edges of a class's nodes fall into *slots*, which are the edge types of
a multi-edge ensemble: each node of the class has the same number of edges in a slot, and they all
carry one distribution. A regular code has one slot on each side. A lifted protograph has at most
one for each edge of the protograph.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ldpcgen.design.layers import Layers
from ldpcgen.model.arrays import Floats, Ints
from ldpcgen.model.codes.code import Code
from ldpcgen.model.codes.structure import circulants, row_layers

# Above the 316 edges of 5G base graph 1. Larger graphs are treated by their degrees.
_MAX_SLOTS = 400
_MAX_SPLITS = 16
# A layered iteration is cheaper to follow, and DVB-S2 has up to 792 circulants.
_MAX_CIRCULANTS = 1000
_MAX_STEPS = 32


@dataclass(frozen=True, eq=False)
class Side:
    """The slots of the variable nodes or of the check nodes.

    Attributes:
        edge_slots: The slot of each edge.
        first_edges: One edge of each slot.
        classes: The class of each slot's nodes. It rises.
        multiplicity: How many edges of each slot one node has.
        share: Each slot's share of all edges.
        groups: The slots as arrays (classes, slots of a class), so that NumPy can treat classes
            with the same degree and number of slots at once.
        intake: A matrix (slots, slots of the other side) with the share of a slot's incoming
            messages that each slot of the other side sends.
    """

    edge_slots: Ints
    first_edges: Ints
    classes: Ints
    multiplicity: Ints
    share: Floats
    groups: tuple[Ints, ...]
    intake: csr_array[np.float64]

    @cached_property
    def leaders(self) -> Ints:
        """The first slot of each class."""
        return np.unique(self.classes, return_index=True)[1]

    @cached_property
    def edges_by_degree(self) -> list[tuple[Ints, Ints]]:
        """For each of the ``groups``, its classes and the slot (degree, classes) of each edge."""
        return [
            (
                self.classes[slots[:, 0]],
                np.repeat(slots.ravel(), self.multiplicity[slots].ravel())
                .reshape(len(slots), -1)
                .T,
            )
            for slots in self.groups
        ]

    def others(self, slots: Ints) -> Ints:
        """For each of these slots, those of its node's other edges, padded with -1."""
        edges = np.repeat(np.arange(len(self.classes)), self.multiplicity)
        degrees = np.bincount(self.classes[edges])[self.classes[slots], None]
        start, own = (
            np.searchsorted(edges, first)[:, None]
            for first in (self.leaders[self.classes[slots]], slots)
        )
        places = start + np.arange(max(degrees.max() - 1, 1))
        places += places >= own
        return np.where(places < start + degrees, edges[np.minimum(places, len(edges) - 1)], -1)

    @cached_property
    def _ranks(self) -> tuple[Ints, Ints, list[int]]:
        """The first slots of all classes, then the second ones, and so on, the longest class first.

        Also each slot's place in that order, and where each rank starts.
        """
        rank = np.arange(len(self.classes)) - self.leaders[self.classes]
        order = np.lexsort((self.classes, -np.bincount(self.classes)[self.classes], rank))
        return order, np.argsort(order), [0, *np.cumsum(np.bincount(rank)).tolist()]

    def others_product(self, factors: NDArray[Any]) -> NDArray[Any]:
        """For each slot's factors, the product over all of its node's edges but one of its own.

        Products from the left and from the right avoid dividing by a factor that may be zero.
        """
        order, places, starts = self._ranks
        factors, own = factors.take(order, 0), None
        if self.multiplicity.max() > 1:
            own = factors ** (self.multiplicity[order] - 1).reshape(-1, *[1] * (factors.ndim - 1))
            factors *= own
        result, ranks = np.empty_like(factors), list(pairwise(starts))
        result[: starts[1]] = 1
        for (last, _), (start, end) in pairwise(ranks):
            before = slice(last, last + end - start)
            np.multiply(result[before], factors[before], out=result[start:end])
        for (last, _), (start, end) in reversed(list(pairwise(ranks))):
            before = slice(last, last + end - start)
            result[before] *= factors[start:end]
            factors[before] *= factors[start:end]
        return (result if own is None else result * own).take(places, 0)

    def receive(self, sent: NDArray[Any]) -> NDArray[Any]:
        """What each of our slots receives, given what each slot of the other side sends."""
        mixed = np.asarray(self.intake @ sent.reshape(len(sent), -1))
        return mixed.reshape(-1, *sent.shape[1:])


@dataclass(frozen=True, eq=False)
class Ensemble:
    """A code as density evolution sees it.

    Attributes:
        variables: The variable nodes' slots.
        checks: The check nodes' slots.
        degrees: For each variable slot, its nodes' degree.
        sources: For each variable slot, the shares of its nodes that are sent and punctured. The
            rest are shortened.
        steps: For each check slot, the step of a layered iteration that updates it. Empty for
            flooding.
        overlaps: For each step, the chance that a row already sees the update of another row of
            the same step that shares its column.
        tables: For each check slot, the class of check table that its messages use.
        useful: Each check slot's share of the messages whose column passes them on to another
            check. Columns of degree 1 and shortened ones pass nothing on.
    """

    variables: Side
    checks: Side
    degrees: Ints
    sources: Floats
    steps: Ints
    overlaps: Floats
    tables: Ints
    useful: Floats

    @property
    def edge_classes(self) -> tuple[int, ...]:
        """The class of check table for each edge of the code."""
        return tuple(self.tables[self.checks.edge_slots].tolist())

    @cached_property
    def class_count(self) -> int:
        """How many check tables an iteration has."""
        return int(self.tables.max()) + 1

    @cached_property
    def columns(self) -> Floats:
        """Each class's share of the columns."""
        nodes = np.bincount(self.variables.classes, self.variables.share / self.degrees)
        return np.asarray(nodes / nodes.sum())

    @cached_property
    def pooling(self) -> Floats:
        """A matrix (classes of table, check slots) with each slot's share of a table's messages."""
        shares = (self.tables == np.arange(self.class_count)[:, None]) * self.checks.share
        return np.asarray(shares / shares.sum(axis=1, keepdims=True))


def ensemble_of(code: Code, layers: Layers = (), *, few_tables: bool = False) -> Ensemble:
    """The protograph of the code if it has a small one, else its classes by degree.

    Each check slot gets a table of its own. With ``few_tables``, the checks of one step and degree
    share a table for each kind of column. Punctured columns and those of low degree are kinds of
    their own: they receive much better messages, as the minimum leaves out their own weak input.

    For the layered schedule, all columns of a base column count as alike, and so do all rows of a
    base row. A step is one base row or layer. If the graph is too large for a protograph, a step
    holds several layers.
    """
    rows, columns = code.edge_rows, code.edge_columns
    blocks, times = circulants(code) if layers else None, row_layers(code, layers)
    row_blocks = blocks.row_blocks if blocks else np.arange(code.m)
    column_blocks = blocks.column_blocks if blocks else np.arange(code.n)
    protograph = blocks is not None and sum(map(len, blocks.shifts)) <= _MAX_CIRCULANTS
    steps = _label(_means(row_blocks, times).astype(np.int64)[row_blocks])
    if not protograph:
        steps = steps * min(steps.max() + 1, _MAX_STEPS) // (steps.max() + 1)

    sent, known = (_means(column_blocks, f)[column_blocks] for f in (code.transmitted, code.known))
    degrees = _by_base(column_blocks, code.variable_degrees)
    sources = np.where(known > 0.5, 2, sent + known < 0.5)
    roles = _label(sources, np.minimum(degrees, 3 if layers else 2))[columns]
    neighbours = (np.bincount(rows[roles == role], minlength=code.m) for role in np.unique(roles))
    coarse = _label(steps, *(_by_base(row_blocks, counts) for counts in neighbours))
    by_degree = _label(degrees, sources), coarse
    refined = (column_blocks, row_blocks) if protograph else _refine(code, *by_degree)
    variable_classes, check_classes = refined or by_degree
    if refined:
        variable_tags, check_tags = check_classes[rows], variable_classes[columns]
    else:
        variable_tags = _update_order(code, times) if layers else np.zeros_like(rows)
        check_tags = roles
    variable_slots = _label(variable_classes[columns], variable_tags)
    check_slots = _label(check_classes[rows], check_tags)
    variables = _side(variable_slots, check_slots, variable_classes, columns)
    checks = _side(check_slots, variable_slots, check_classes, rows)
    tables = _label(coarse[rows], roles) if few_tables else check_slots
    passed_on = ((degrees > 1) * (1 - known))[columns]
    useful = np.bincount(check_slots, passed_on if passed_on.any() else None)
    shares = [_means(variable_slots, share[columns]) for share in (sent, 1 - sent - known)]
    return Ensemble(
        variables=variables,
        checks=checks,
        degrees=degrees[columns[variables.first_edges]],
        sources=np.transpose(shares),
        steps=steps[rows[checks.first_edges]] if layers else np.zeros(0, np.int64),
        overlaps=_overlaps(code, steps, times) if layers else np.zeros(0),
        tables=tables[checks.first_edges],
        useful=useful / useful.sum(),
    )


def _label(*keys: NDArray[Any]) -> Ints:
    """Number the distinct tuples of non-negative keys in sorted order."""
    labels = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        labels = np.unique(labels * (int(key.max()) + 1) + key, return_inverse=True)[1]
    return labels


def _means(labels: Ints, values: NDArray[Any]) -> Floats:
    return np.bincount(labels, values) / np.bincount(labels)


def _by_base(blocks: Ints, counts: Ints) -> Ints:
    """Each count as the mean of its base row or column, rounded up past any missing edge."""
    return np.ceil(_means(blocks, counts)).astype(np.int64)[blocks]


def _overlaps(code: Code, steps: Ints, times: Ints) -> Floats:
    """For each step, how often one edge of a column is in an earlier layer than another."""
    rows = code.edge_rows

    def pairs(moments: Ints) -> Floats:
        labels = _label(moments[rows], code.edge_columns)
        return np.bincount(steps[rows], np.bincount(labels)[labels] - 1).astype(np.float64)

    in_step = pairs(steps)
    return (in_step - pairs(times)) / np.maximum(2 * in_step, 1)


def _refine(code: Code, variables: Ints, checks: Ints) -> tuple[Ints, Ints] | None:
    """Split classes until all nodes of a class have the same classes of neighbours."""
    # A multiset of classes is hashed by adding random marks, which are small enough to add exactly.
    marks = np.random.default_rng(0).integers(1 << 36, size=max(code.m, code.n))

    def split(classes: Ints, nodes: Ints, neighbours: Ints) -> Ints:
        labels = _label(classes, _label(np.bincount(nodes, marks[neighbours]).astype(np.int64)))
        return _label(np.unique(labels, return_index=True)[1])[labels]

    rows, columns = code.edge_rows, code.edge_columns
    for _ in range(_MAX_SPLITS):
        if _label(variables[columns], checks[rows]).max() >= _MAX_SLOTS:
            break
        before = variables.max() + checks.max()
        variables = split(variables, columns, checks[rows])
        checks = split(checks, rows, variables[columns])
        if variables.max() + checks.max() == before:
            return variables, checks
    return None


def _update_order(code: Code, times: Ints) -> Ints:
    """For each edge, how many edges of its column are in earlier layers."""
    order = np.lexsort((times[code.edge_rows], code.edge_columns))
    starts = np.cumsum(code.variable_degrees) - code.variable_degrees
    position = np.empty(code.edges, np.int64)
    position[order] = np.arange(code.edges) - starts[code.edge_columns[order]]
    return position


def _side(slots: Ints, other_slots: Ints, node_classes: Ints, edge_nodes: Ints) -> Side:
    _, first_edges, counts = np.unique(slots, return_index=True, return_counts=True)
    slot_classes = node_classes[edge_nodes[first_edges]]
    multiplicity = -(-counts // np.bincount(node_classes)[slot_classes])
    shapes: dict[tuple[int, int], list[Ints]] = {}
    for members in np.split(np.arange(len(counts)), np.cumsum(np.bincount(slot_classes))[:-1]):
        shapes.setdefault((len(members), int(multiplicity[members].sum())), []).append(members)
    return Side(
        edge_slots=slots,
        first_edges=first_edges,
        classes=slot_classes,
        multiplicity=multiplicity,
        share=counts / len(slots),
        groups=tuple(np.array(classes) for classes in shapes.values()),
        intake=csr_array((1 / counts[slots], (slots, other_slots))),
    )
