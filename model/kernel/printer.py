"""Prints a circuit as straight-line C on vectors."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ldpcgen.model.gates.circuit import Bit, Circuit

_OPERATORS = {"and": "&", "or": "|", "andnot": "& ~", "xor": "^"}


def print_circuit(c: Circuit, place: Callable[[str, int], str]) -> str:
    """C statements in which ``place(port, bit)`` is the memory of each input and output bit.

    Values are loaded as late and stored as early as they can be, to spare registers. An output
    may overwrite an input. Control number i is read from ``controls[i]``.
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
    lines = ["const V t0 = ZERO;"]

    def value(index: int) -> str:
        if index in pending:
            lines.append(f"const V t{index} = {pending.pop(index)};")
        return f"t{index}"

    for index in [*live, 0]:
        kind, a, b = c.nodes[index]
        if kind in _OPERATORS:
            lines.append(f"const V t{index} = {value(a)} {_OPERATORS[kind]} {value(b)};")
        for target, bit in stores.get(index, ()):
            value(readers.get(target, 0))
            lines.append(f"{target} = {'~' * (bit & 1)}{value(index)};")
    return "\n".join(lines)


def control_masks(c: Circuit) -> NDArray[np.int32]:
    """The ``controls`` of each case, as masks (cases, controls)."""
    controls = c.controls()
    return -np.array([c.control_values(case, controls) for case in range(c.cases)], np.int32)
