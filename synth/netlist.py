"""A netlist that Yosys wrote as JSON: its cells counted through the hierarchy, and its paths.

Yosys could flatten it, but takes minutes and gigabytes for a parallel core. Arrays take a second.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ldpcgen.model.arrays import Ints
from ldpcgen.model.errors import LdpcgenError

Kind = tuple[str, tuple[str, ...]]
"""A gate's type and its pins, the output last."""


@dataclass(frozen=True)
class Flat:
    """The logic between ports, flip-flops and RAMs. Nets 0 and 1 are the constants.

    Attributes:
        nets: How many there are.
        gates: For each kind, the nets on its pins, (gates, pins).
        ports: The nets of each port.
        ends: Nets that go to an output or into a flip-flop or RAM.
    """

    nets: int
    gates: dict[Kind, Ints]
    ports: dict[str, Ints]
    ends: Ints

    def depth(self, weight: Callable[[str], int]) -> int:
        """The heaviest path, with this weight for each type of gate."""
        arrival = np.zeros(self.nets, np.int32)
        for _ in range(sum(map(len, self.gates.values())) + 1):
            before = arrival.copy()
            for (kind, _), pins in self.gates.items():
                arrival[pins[:, -1]] = arrival[pins[:, :-1]].max(axis=1, initial=0) + weight(kind)
            if np.array_equal(arrival, before):
                return int(arrival.max())
        raise LdpcgenError("the netlist has a combinational loop")


class Netlist:
    """``modules`` are ours; any other type is a cell, and a gate if ``is_gate`` says so."""

    def __init__(self, path: Path, is_gate: Callable[[str], bool] = lambda _: False) -> None:
        modules = json.loads(path.read_text())["modules"]
        self.modules = {
            k: v
            for k, v in modules.items()
            if "blackbox" not in v["attributes"] and "whitebox" not in v["attributes"]
        }
        self._is_gate = is_gate
        self._counts: dict[str, Counter[str]] = {}
        self._flat: dict[str, Flat] = {}

    def cells(self, name: str) -> Counter[str]:
        """How often each type of cell, and each module, occurs anywhere within a module."""
        if name not in self._counts:
            counts = Counter(cell["type"] for cell in self.modules[name]["cells"].values())
            for child, copies in list(counts.items()):
                if child in self.modules:
                    counts.update({kind: n * copies for kind, n in self.cells(child).items()})
            self._counts[name] = counts
        return self._counts[name]

    def total(self, name: str, own: Callable[[str], float]) -> float:
        """The sum of ``own`` over a module and every instance within it."""
        within = (n * own(child) for child, n in self.cells(name).items() if child in self.modules)
        return own(name) + sum(within)

    def ram_bits(self, name: str) -> int:
        """In this module itself."""
        sizes = (
            c["parameters"] for c in self.modules[name]["cells"].values() if c["type"] == "$mem_v2"
        )
        return sum(int(size["WIDTH"], 2) * int(size["SIZE"], 2) for size in sizes)

    def flat(self, name: str) -> Flat:
        """A module with all that is within it."""
        if name not in self._flat:
            self._flat[name] = self._flatten(self.modules[name])
        return self._flat[name]

    def _flatten(self, module: dict[str, Any]) -> Flat:
        ports = {name: _nets(port["bits"]) for name, port in module["ports"].items()}
        named = (bit for net in module["netnames"].values() for bit in net["bits"])
        nets = max((bit for bit in named if isinstance(bit, int)), default=1) + 1
        gates: dict[Kind, list[Ints]] = defaultdict(list)
        ends = [ports[name] for name, p in module["ports"].items() if p["direction"] == "output"]
        joins = []
        for cell in module["cells"].values():
            pins = {pin: _nets(bits) for pin, bits in cell["connections"].items()}
            outputs = [pin for pin in pins if cell["port_directions"][pin] == "output"]
            inputs = sorted(pins.keys() - outputs)
            if cell["type"] in self.modules:
                child = self.flat(cell["type"])
                moved = np.arange(nets, nets + child.nets)
                moved[:2], nets = (0, 1), nets + child.nets
                for pin in inputs:
                    moved[child.ports[pin]] = pins[pin]
                joins += [(pins[pin], moved[child.ports[pin]]) for pin in outputs]
                ends.append(moved[child.ends[sum(len(child.ports[pin]) for pin in outputs) :]])
                for kind, rows in child.gates.items():
                    gates[kind].append(moved[rows])
            elif self._is_gate(cell["type"]):
                order = (*inputs, *outputs)
                gates[cell["type"], order].append(np.concatenate([pins[p] for p in order])[None])
            else:
                ends += [pins[pin] for pin in inputs if pin not in ("C", "CLK", "RD_CLK", "WR_CLK")]
        driver = np.arange(nets)
        for outside, inside in joins:
            driver[outside] = inside
        while not np.array_equal(further := driver[driver], driver):
            driver = further
        return Flat(
            nets,
            {kind: driver[np.concatenate(rows)] for kind, rows in gates.items()},
            {name: driver[bits] for name, bits in ports.items()},
            driver[np.concatenate(ends)],
        )


def _nets(bits: list[int | str]) -> Ints:
    """Yosys numbers nets from 2, and writes constants as text."""
    return np.array([bit if isinstance(bit, int) else bit == "1" for bit in bits], np.int64)
