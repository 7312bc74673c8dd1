"""A component that becomes one Verilog module, however often it is placed.

Amaranth would write a module for every instance, which is thousands for a parallel core.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from amaranth.hdl import Cat, ClockDomain, Const, Instance, Module, Mux, Signal, Value, ValueLike
from amaranth.lib import wiring
from amaranth.lib.wiring import In

CLOCKED = {"clk": In(1), "rst": In(1)}


class Block(wiring.Component):  # type: ignore[misc]
    """Subclasses fill in ``build``. A ``clk`` member, and perhaps ``rst``, make it sequential.

    Attributes:
        name: Of the Verilog module, and unique in an export.
        role: Such as ``cn2``, ``cn``, ``vn`` or ``core``.
        description: One line, for the file's header.
        children: The blocks that it places, known once it is elaborated.
        copies: How often it places each of them.
        keep_hierarchy: Asks synthesis not to flatten it into its parent.
    """

    keep_hierarchy = False

    def __init__(
        self, name: str, role: str, description: str, members: Mapping[str, wiring.Member]
    ) -> None:
        super().__init__({key: member for key, member in members.items() if member.shape})
        self.name, self.role, self.description = name, role, description
        self.children: dict[str, Block] = {}
        self.copies: Counter[str] = Counter()
        self._MustUse__used = True  # Listing an export's blocks need not elaborate them.

    @property
    def ports(self) -> dict[str, wiring.Member]:
        """Of the Verilog module, in order, with ``clk`` and ``rst``."""
        return dict(self.signature.members)

    def build(self, m: Module) -> None:
        """Add this block's logic."""
        raise NotImplementedError

    def elaborate(self, platform: Any) -> Module:
        m, members = Module(), self.signature.members
        if "clk" in members:
            m.domains.sync = domain = ClockDomain("sync", reset_less="rst" not in members)
            domain.clk = self.port("clk")
            if "rst" in members:
                domain.rst = self.port("rst")
        self.copies.clear()
        self.build(m)
        return m

    def port(self, name: str) -> Signal:
        """A member. One of no bits has no port, and is a signal that goes nowhere."""
        found: Signal = getattr(self, name) if name in self.signature.members else Signal(0)
        return found

    def place(
        self, m: Module, child: "Block", label: str, **inputs: ValueLike
    ) -> dict[str, Signal]:
        """Instantiate a block. Returns its outputs, which are made here unless given."""
        self.children[child.name] = child
        self.copies[child.name] += 1
        connections: dict[str, Any] = {}
        if child.keep_hierarchy:
            connections["a_keep_hierarchy"] = "yes"
        outputs = {}
        for name, member in child.signature.members.items():
            if name in CLOCKED and name not in inputs:
                connections[f"i_{name}"] = self.port(name)
            elif member.flow == In:
                connections[f"i_{name}"] = _sized(inputs[name], len(child.port(name)))
            else:
                given = inputs.get(name)
                wire = (
                    given
                    if isinstance(given, Signal)
                    else Signal(member.shape, name=f"{label}_{name}")
                )
                outputs[name] = connections[f"o_{name}"] = wire
        m.submodules[label] = Instance(child.name, **connections)
        return outputs


def wire(m: Module, name: str, value: ValueLike) -> Signal:
    """Name an expression. Amaranth would otherwise build it again at every use."""
    signal = Signal(Value.cast(value).shape(), name=name)
    m.d.comb += signal.eq(value)
    return signal


def register(m: Module, name: str, value: ValueLike, enable: ValueLike | None = None) -> Signal:
    """A datapath register, which needs no reset."""
    signal = Signal(Value.cast(value).shape(), name=name, reset_less=True)
    m.d.sync += signal.eq(value if enable is None else Mux(enable, value, signal))
    return signal


def choose(index: Value, entries: Sequence[Value]) -> Value:
    """``entries[index]``. Past the end it gives any one of them."""
    if len(entries) == 1:
        return entries[0]
    top = (len(entries) - 1).bit_length() - 1
    return Mux(index[top], choose(index, entries[1 << top :]), choose(index, entries[: 1 << top]))


def rom(index: Value, words: Sequence[int], width: int) -> Value:
    """``words[index]``, as logic that needs no initial contents."""
    if len(set(words)) == 1:
        return Const(words[0], width)
    top = (len(words) - 1).bit_length() - 1
    return Mux(
        index[top], rom(index, words[1 << top :], width), rom(index, words[: 1 << top], width)
    )


def fields(value: Value, width: int) -> list[Value]:
    """A value cut into equal parts, lowest first."""
    return [value[start : start + width] for start in range(0, len(value), width)]


def packed(values: Sequence[int], width: int) -> int:
    """Numbers side by side, the first lowest."""
    return sum(int(value) << width * index for index, value in enumerate(values))


def level_reached(thermometer: Sequence[Value]) -> Value:
    """The number of ones in a code whose ones come first: bit k flips at every 2^k-th step."""
    steps = [1 << place for place in range(len(thermometer).bit_length())]
    return Cat(Cat(thermometer[step - 1 :: step]).xor() for step in steps)


def counter(
    m: Module, name: str, length: int, step: Value, *, clear: Value | None = None
) -> tuple[Value, Value]:
    """Count steps modulo ``length``. Returns the count, and whether it is at its last value."""
    if length == 1:
        return Const(0), Const(1)
    value = Signal(range(length), name=name)
    at_end = wire(m, f"{name}_is_last", value == length - 1)
    stepped = Mux(step, Mux(at_end, 0, value + 1)[: len(value)], value)
    m.d.sync += value.eq(stepped if clear is None else Mux(clear, 0, stepped))
    return value, at_end


def _sized(value: ValueLike, width: int) -> Value:
    """Unlike an assignment, a port does not fill a narrower value up with zeros."""
    given = Value.cast(value)
    return given if len(given) == width else Cat(given, Const(0, width - len(given)))
