"""Turns a circuit of two-input gates into Amaranth, with each gate named after its step."""

from collections import Counter
from collections.abc import Mapping

from amaranth.hdl import Cat, Const, Module, Value

from ldpcgen.hdl.block import wire
from ldpcgen.model.gates.circuit import GATES, Circuit


def add_circuit(
    m: Module, circuit: Circuit, inputs: Mapping[str, Value], controls: Value | None = None
) -> dict[str, Value]:
    """Build a circuit on these inputs and controls, and return its outputs."""
    values: dict[int, Value] = {0: Const(0, 1)}
    for name, word in circuit.inputs.items():
        values |= {bit >> 1: value for bit, value in zip(word, inputs[name], strict=False)}
    if controls is not None:
        values |= dict(zip(circuit.controls(), controls, strict=True))
    counts: Counter[str] = Counter()
    for index in circuit.live():
        kind, a, b = circuit.nodes[index]
        if kind in GATES:
            x, y, label = values[a], values[b], circuit.labels[index]
            gate = (
                x | y
                if kind == "or"
                else x ^ y
                if kind == "xor"
                else x & (y if kind == "and" else ~y)
            )
            values[index] = wire(m, f"{label}_{counts[label]}", gate)
            counts[label] += 1
    return {
        name: Cat(~values[bit >> 1] if bit & 1 else values[bit >> 1] for bit in word)
        for name, word in circuit.outputs.items()
    }
