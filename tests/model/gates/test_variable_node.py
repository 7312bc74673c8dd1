from itertools import product

import numpy as np
import pytest

from ldpcgen.model.check_node import check_node
from ldpcgen.model.gates.check_node import CHECK_STRUCTURES, all_but_one, check_circuit
from ldpcgen.model.gates.circuit import Circuit
from ldpcgen.model.gates.variable_node import NodeTables, VariableSpec, structures
from ldpcgen.model.variable_node import translate, variable_node

OPERATIONS = {"and": np.logical_and, "or": np.logical_or, "xor": np.not_equal, "andnot": np.greater}


def evaluate(circuit, columns, case=0):
    """The value of each output word, for these values of the input words."""
    nodes = {}
    for word, values in zip(circuit.inputs.values(), columns, strict=True):
        nodes |= {bit >> 1: values >> place & 1 == 1 for place, bit in enumerate(word)}
    for index, (kind, a, b) in enumerate(circuit.nodes):
        if kind == "control":
            nodes[index] = np.full(len(columns[0]), a >> case & 1, bool)
        elif kind != "input":
            nodes[index] = OPERATIONS[kind](nodes[a], nodes[b])
    return np.transpose(
        [
            sum((nodes[bit >> 1] ^ bit & 1) << place for place, bit in enumerate(word))
            for word in circuit.outputs.values()
        ]
    )


@pytest.mark.parametrize("degree", [2, 3, 5, 8, 11, 32])
def test_the_tree_joins_all_other_items_with_the_papers_count(degree):
    joins = []
    answers = all_but_one([[i] for i in range(degree)], lambda a, b: joins.append(0) or a + b)
    assert [sorted(a) for a in answers] == [
        [j for j in range(degree) if j != i] for i in range(degree)
    ]
    assert len(joins) == 3 * (degree - 2)


@pytest.mark.parametrize("structure", CHECK_STRUCTURES)
@pytest.mark.parametrize(("degree", "bits"), [(2, 3), (3, 4), (4, 4), (5, 3), (7, 2)])
def test_check_structures_on_every_input(structure, degree, bits):
    inputs = np.indices((1 << bits,) * degree, np.uint8).reshape(degree, -1)
    actual = evaluate(check_circuit(degree, bits, structure), inputs)
    np.testing.assert_array_equal(actual, check_node(inputs.T, bits))


def random_spec(rng, bits, degree, odd, punctured, memory):
    """Any tables that a design file may hold: also falling, zero and out of reach."""

    def table(size, low=0, offset=0):
        values = rng.integers(low, rng.choice([2, 8, 40]), size)
        return tuple((2 * values + offset if odd else values).tolist())

    levels, shared = 1 << bits - 1, rng.random() < 0.6
    cases = []
    for _ in range(rng.integers(1, 6)):
        tables, trusted = ([table(levels) for _ in range(degree)] for _ in range(2))
        shifts = tuple(level << int(odd + len(cases) % 3) for level in range(1, levels))
        thresholds = shifts if shared and bits > 2 else tuple(sorted(table(levels - 1, low=1)))
        checks, trusted = (tuple(t[:1] * degree if shared else t) for t in (tables, trusted))
        cases.append(NodeTables(table(4, offset=1), checks, thresholds, trusted * memory))
    return VariableSpec(cases=tuple(cases), odd_sums=odd, punctured=punctured)


@pytest.mark.parametrize(
    ("bits", "degree", "memory"),
    [(2, 1, 0), (2, 2, 0), (2, 5, 0), (3, 1, 0), (3, 3, 0), (4, 2, 0), (2, 3, 1), (3, 2, 1)],
)
def test_variable_structures_on_every_input(bits, degree, memory):
    rng = np.random.default_rng(bits * degree)
    sizes = (8, *[1 << bits] * degree, 1 << degree * memory)
    inputs = np.indices(sizes, np.uint8).reshape(degree + 2, -1)
    confirmed = inputs[-1, :, None] >> np.arange(degree) & 1
    for odd, punctured, _ in product((False, True), (False, True), range(4)):
        spec = random_spec(rng, bits, degree, odd, punctured, memory)
        for structure in structures(spec, fast=True):
            c = Circuit(len(spec.cases))
            channel, messages = (
                c.input("channel", 3),
                [c.input(str(e), bits) for e in range(degree)],
            )
            outgoing, decision = structure.build(
                c, spec, channel, messages, c.input("confirmed", degree * memory)
            )
            c.outputs = dict(enumerate([*outgoing, [decision]]))
            for index, case in enumerate(spec.cases):
                value = translate(inputs[0], case.channel_table, 3)
                value, negative = (
                    (0 * value + odd, value > 999) if punctured else (value, inputs[0] > 3)
                )
                tables = np.array([case.check_tables, case.memory_tables or case.check_tables])
                tables = tables[confirmed, np.arange(degree)]
                expected = variable_node(
                    value, negative, inputs[1:-1].T, tables, case.thresholds, bits
                )
                np.testing.assert_array_equal(evaluate(c, inputs, index), np.column_stack(expected))
