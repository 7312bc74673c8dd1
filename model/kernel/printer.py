"""Prints a circuit as straight-line C on vectors."""

from collections import Counter
from collections.abc import Callable
from itertools import product

import numpy as np
from numpy.typing import NDArray

from ldpcgen.model.gates.circuit import Bit, Circuit

_OPERATORS = {"and": "&", "or": "|", "andnot": "& ~", "xor": "^"}
_TRUTHS: dict[str, Callable[[int, int], int]] = {
    "and": lambda a, b: a & b,
    "or": lambda a, b: a | b,
    "andnot": lambda a, b: a & ~b,
    "xor": lambda a, b: a ^ b,
}

_Cut = tuple[int, ...]
"""The nodes from which one instruction computes a gate."""


def print_circuit(c: Circuit, place: Callable[[str, int], str], *, ternary: bool) -> str:
    """C statements in which ``place(port, bit)`` is the memory of each input and output bit.

    Values are loaded as late and stored as early as they can be, to spare registers. An output
    may overwrite an input. Control number i is read from ``controls[i]``. With ``ternary``, an
    instruction may compute any function of three bits.
    """
    live = c.live()
    pending = {index: f"SPREAD(controls[{slot}])" for slot, index in enumerate(c.controls())}
    pending |= {
        bit >> 1: place(name, position)
        for name, word in c.inputs.items()
        for position, bit in enumerate(word)
    }
    readers = {pending[index]: index for index in live if index in pending}
    stores: dict[int, list[tuple[str, Bit]]] = {}
    for name, word in c.outputs.items():
        for position, bit in enumerate(word):
            stores.setdefault(bit >> 1, []).append((place(name, position), bit))
    gates = [index for index in live if c.nodes[index].kind in _OPERATORS]
    cuts = _cover(c, gates) if ternary else {index: c.nodes[index][1:] for index in gates}
    lines = ["const V t0 = ZERO;"]

    def value(index: int) -> str:
        if index in pending:
            lines.append(f"const V t{index} = {pending.pop(index)};")
        return f"t{index}"

    for index in [*live, 0]:
        kind, a, b = c.nodes[index]
        if (cut := cuts.get(index)) == (a, b):
            lines.append(f"const V t{index} = {value(a)} {_OPERATORS[kind]} {value(b)};")
        elif cut:
            operands = ", ".join(map(value, (cut * 3)[:3]))
            truth = _truth(c, index, dict(zip(cut, (0xF0, 0xCC, 0xAA), strict=False)))
            lines.append(f"const V t{index} = TERNARY({operands}, {truth});")
        for target, bit in stores.get(index, ()):
            value(readers.get(target, 0))
            lines.append(f"{target} = {'~' * (bit & 1)}{value(index)};")
    return "\n".join(lines)


def _cover(c: Circuit, gates: list[int]) -> dict[int, _Cut]:
    """The gates that remain with three inputs, by area flow: a node's users share its cost."""
    needed = {bit >> 1 for word in c.outputs.values() for bit in word}
    users = Counter([*needed, *(node for index in gates for node in c.nodes[index][1:])])
    choices: dict[int, list[_Cut]] = {}
    shares: dict[int, float] = {}

    def cost(cut: _Cut) -> float:
        return 1 + sum(shares.get(node, 0) for node in cut)

    for index in gates:
        sides = ([(node,), *choices.get(node, ())] for node in c.nodes[index][1:])
        merged = dict.fromkeys(tuple(dict.fromkeys(a + b)) for a, b in product(*sides))
        choices[index] = sorted((cut for cut in merged if len(cut) <= 3), key=cost)[:8]
        shares[index] = cost(choices[index][0]) / users[index]
    cover = {}
    for index in reversed(gates):
        if index in needed:
            cover[index] = choices[index][0]
            needed.update(cover[index])
    return cover


def _truth(c: Circuit, index: int, leaves: dict[int, int]) -> int:
    if index in leaves:
        return leaves[index]
    kind, a, b = c.nodes[index]
    return _TRUTHS[kind](_truth(c, a, leaves), _truth(c, b, leaves))


def control_masks(c: Circuit) -> NDArray[np.int32]:
    """The ``controls`` of each case, as masks (cases, controls)."""
    controls = c.controls()
    return -np.array([c.control_values(case, controls) for case in range(c.cases)], np.int32)
