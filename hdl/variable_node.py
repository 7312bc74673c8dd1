"""Variable nodes: the paper's structure, and the compact one. Both combinational."""

from collections.abc import Callable, Sequence

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib.wiring import In, Out

from ldpcgen.hdl.block import Block, choose, fields, packed, wire
from ldpcgen.hdl.gates import add_circuit
from ldpcgen.hdl.options import Hardware
from ldpcgen.model.decoder import Table, shift_of
from ldpcgen.model.gates.variable_node import NodeTables, VariableSpec, variable_circuit


class VariableNode(Block):
    """``incoming`` and ``outgoing`` hold a message for each edge, edge 0 lowest.

    ``channel`` is the channel message, unless punctured, and ``decision`` is the full sum's sign.
    ``tables`` selects the tables; ``table_words`` has its value for each case of the spec. With a
    single case the tables are constants, and there is no such port.
    """

    def __init__(
        self, name: str, spec: VariableSpec, table_bits: int, table_words: Sequence[int]
    ) -> None:
        edges = spec.degree * spec.message_bits
        members = {
            "channel": In(0 if spec.punctured else spec.channel_bits),
            "incoming": In(edges),
            "tables": In(table_bits),
            "outgoing": Out(0 if spec.decides_only else edges),
            "decision": Out(1),
        }
        kind = "Punctured variable" if spec.punctured else "Variable"
        tables = "tables as inputs" if table_bits else "constant tables"
        super().__init__(name, "vn", f"{kind} node of degree {spec.degree}, {tables}.", members)
        self.spec, self.table_bits = spec, table_bits
        self.table_words = dict(zip(spec.cases, table_words, strict=True))


class CompactVariableNode(VariableNode):
    """``tables`` has one bit for each way in which the cases' logic differs."""

    def __init__(self, name: str, spec: VariableSpec, *, fast: bool = False) -> None:
        self._circuit = c = variable_circuit(spec, fast=fast)
        controls = c.controls()
        words = [packed(c.control_values(case, controls), 1) for case in range(c.cases)]
        super().__init__(name, spec, len(controls), words)

    def build(self, m: Module) -> None:
        messages = fields(self.port("incoming"), self.spec.message_bits)
        inputs = dict(zip(self._circuit.inputs, [self.port("channel"), *messages], strict=True))
        *outgoing, decision = add_circuit(m, self._circuit, inputs, self.port("tables")).values()
        m.d.comb += [self.port("outgoing").eq(Cat(outgoing)), self.port("decision").eq(decision)]


class PaperVariableNode(VariableNode):
    """Translate, convert to two's complement, add, subtract, convert back, shift and clip.

    ``tables`` holds, from the lowest bit, each table that is not the same in all cases: the channel
    table, the check tables, and then the choice of shift or else the thresholds.
    """

    def __init__(self, name: str, spec: VariableSpec) -> None:
        self._inputs: dict[tuple[Table, ...], tuple[str, int, int]] = {}
        words, used = [0] * len(spec.cases), 0
        shifts = [shift_of(case.thresholds) for case in spec.cases]
        self._shifts = [] if None in shifts else sorted({shift or 0 for shift in shifts})
        for label, read in self._readers(spec):
            tables = tuple(map(read, spec.cases))
            if len(set(tables)) > 1 and tables not in self._inputs:
                width = max(map(max, tables)).bit_length()
                self._inputs[tables] = label, used, width
                words = [w | packed(t, width) << used for w, t in zip(words, tables, strict=True)]
                used += width * len(tables[0])
        super().__init__(name, spec, used, words)

    def _readers(self, spec: VariableSpec) -> list[tuple[str, Callable[[NodeTables], Table]]]:
        def check(edge: int) -> Callable[[NodeTables], Table]:
            return lambda case: case.check_tables[edge]

        def quantizer(case: NodeTables) -> Table:
            if not self._shifts:
                return case.thresholds
            return (self._shifts.index(shift_of(case.thresholds) or 0),)

        return [
            (
                "channel_table",
                lambda case: (int(spec.odd_sums),) if spec.punctured else case.channel_table,
            ),
            *((f"check_table{edge}", check(edge)) for edge in range(spec.degree)),
            (
                "shift" if self._shifts else "threshold",
                (lambda _: (0,)) if spec.decides_only else quantizer,
            ),
        ]

    def build(self, m: Module) -> None:
        spec, named = self.spec, {}
        for cases, (label, start, width) in self._inputs.items():
            entries = fields(self.port("tables")[start:][: width * len(cases[0])], width)
            named[cases] = [wire(m, f"{label}_{level}", e) for level, e in enumerate(entries)]
        columns = [tuple(map(read, spec.cases)) for _, read in self._readers(spec)]
        *tables, quantizer = (named.get(c) or [Const(value) for value in c[0]] for c in columns)
        largest = [max(map(max, column)) for column in columns[:-1]]

        channel = Const(0, 1) if spec.punctured else self.port("channel")
        messages = [channel, *fields(self.port("incoming"), spec.message_bits)]
        labels = ["channel", *(f"edge{edge}" for edge in range(spec.degree))]
        values = []
        for label, message, table, top in zip(labels, messages, tables, largest, strict=True):
            size = wire(m, f"{label}_size", choose(message, table))
            values.append(_narrowed(m, f"{label}_value", Mux(message[-1], -size, size), top))
        total = _narrowed(m, "total", sum(values[1:], start=values[0]), sum(largest))

        def sign(y: Value) -> Value:
            return y[-1] if spec.odd_sums else y[-1] | ((y == 0) & channel[-1])

        m.d.comb += self.port("decision").eq(sign(total))
        if spec.decides_only:
            return
        outgoing = []
        for label, value, top in zip(labels[1:], values[1:], largest[1:], strict=True):
            y = _narrowed(m, f"{label}_extrinsic", total - value, sum(largest) - top)
            size = wire(m, f"{label}_extrinsic_size", Mux(y[-1], -y, y)[: len(y) - 1])
            outgoing += [wire(m, f"{label}_level", self._level(size, quantizer)), sign(y)]
        m.d.comb += self.port("outgoing").eq(Cat(outgoing))

    def _level(self, size: Value, quantizer: Sequence[Value]) -> Value:
        width = self.spec.message_bits - 1
        if not self._shifts:
            return sum((size >= t for t in quantizer), start=Const(0, width))[:width]
        padded = Cat(size, Const(0, self._shifts[-1] + width + 1))
        levels = [
            padded[r : r + width] | padded[r + width :].any().replicate(width) for r in self._shifts
        ]
        return choose(quantizer[0], levels)


def _narrowed(m: Module, name: str, value: Value, largest: int) -> Signal:
    """A signed value in just the bits that its range needs."""
    signal = Signal(signed(max(largest, 1).bit_length() + 1), name=name)
    m.d.comb += signal.eq(value)
    return signal


def variable_node(hardware: Hardware, suffix: str, spec: VariableSpec) -> VariableNode:
    """The variable node of the chosen style."""
    name = f"{hardware.prefix}_vn{suffix}"
    if hardware.nodes == "paper":
        return PaperVariableNode(name, spec)
    return CompactVariableNode(name, spec, fast=hardware.optimize == "speed")
