"""Check nodes: the paper's tree of two-input gates, and the compact ones. All combinational."""

from itertools import count

from amaranth.hdl import Cat, Module, Mux, Value
from amaranth.lib.wiring import In, Out

from ldpcgen.hdl.block import Block, fields, wire
from ldpcgen.hdl.gates import add_circuit
from ldpcgen.hdl.options import Hardware
from ldpcgen.model.gates.check_node import CHECK_STRUCTURES, all_but_one, check_circuit, minimum
from ldpcgen.model.gates.circuit import Circuit


class MinimumGate(Block):
    """``y`` = sgn(a) sgn(b) min(|a|, |b|)."""

    def __init__(self, hardware: Hardware, bits: int) -> None:
        members = {"a": In(bits), "b": In(bits), "y": Out(bits)}
        super().__init__(f"{hardware.prefix}_cn2", "cn2", "Two-input check node.", members)
        self.bits, self._paper = bits, hardware.nodes == "paper"

    def build(self, m: Module) -> None:
        a, b = self.port("a"), self.port("b")
        m.d.comb += self.port("y").eq(Cat(self._level(m, a[:-1], b[:-1]), a[-1] ^ b[-1]))

    def _level(self, m: Module, a: Value, b: Value) -> Value:
        if not self._paper:
            c = Circuit()
            c.label = "minimum"
            c.outputs["y"] = minimum(c, c.input("a", len(a)), c.input("b", len(b)))
            return add_circuit(m, c, {"a": a, "b": b})["y"]
        if len(a) == 1:
            return a & b
        if len(a) > 2:
            return Mux(a < b, a, b)
        # The minimized sum of products that the paper's text counts. Its drawing is no minimum.
        both = wire(m, "both_low", a[0] & b[0])
        from_a = wire(m, "a_is_lower", b[1] & ~a[1] & a[0])
        from_b = wire(m, "b_is_lower", a[1] & ~b[1] & b[0])
        return Cat(both | from_a | from_b, a[1] & b[1])


class CheckNode(Block):
    """``incoming`` and ``outgoing`` hold a message for each edge, edge 0 lowest."""

    def __init__(self, hardware: Hardware, bits: int, degree: int) -> None:
        members = {"incoming": In(degree * bits), "outgoing": Out(degree * bits)}
        description = f"Check node of degree {degree}, by the minimum rule."
        super().__init__(f"{hardware.prefix}_cn{degree}_node", "cn", description, members)
        self.bits, self.degree = bits, degree


class TreeCheckNode(CheckNode):
    """The paper's tree, with 3 (degree - 2) two-input gates for any degree."""

    def __init__(self, hardware: Hardware, bits: int, degree: int) -> None:
        super().__init__(hardware, bits, degree)
        self._gate = MinimumGate(hardware, bits)

    def build(self, m: Module) -> None:
        numbers = count()

        def join(a: Value, b: Value) -> Value:
            return self.place(m, self._gate, f"gate{next(numbers)}", a=a, b=b)["y"]

        answers = all_but_one(fields(self.port("incoming"), self.bits), join)
        m.d.comb += self.port("outgoing").eq(Cat(answers))


class CompactCheckNode(CheckNode):
    """The given structure, or else the smallest or the shallowest."""

    def __init__(
        self, hardware: Hardware, bits: int, degree: int, structure: str | None = None
    ) -> None:
        super().__init__(hardware, bits, degree)
        self._structures = CHECK_STRUCTURES if structure is None else (structure,)
        self._fast = hardware.optimize == "speed"

    def build(self, m: Module) -> None:
        circuit = min(
            (check_circuit(self.degree, self.bits, structure) for structure in self._structures),
            key=lambda c: (self._fast * c.longest_path(), c.gate_count()),
        )
        inputs = zip(circuit.inputs, fields(self.port("incoming"), self.bits), strict=True)
        m.d.comb += self.port("outgoing").eq(Cat(add_circuit(m, circuit, dict(inputs)).values()))


def check_node(hardware: Hardware, bits: int, degree: int) -> CheckNode:
    """The check node of the chosen style."""
    style = TreeCheckNode if hardware.nodes == "paper" else CompactCheckNode
    return style(hardware, bits, degree)


class Parity(Block):
    """One bit of the syndrome: ``odd`` is the XOR of ``bits``."""

    def __init__(self, hardware: Hardware, degree: int) -> None:
        members = {"bits": In(degree), "odd": Out(1)}
        description = f"Parity of {degree} decisions."
        super().__init__(f"{hardware.prefix}_parity{degree}", "parity", description, members)

    def build(self, m: Module) -> None:
        m.d.comb += self.port("odd").eq(self.port("bits").xor())
