"""Wires the Tanner graph between the columns' messages and the check nodes."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Const, Module, Signal, Value

from ldpcgen.hdl.block import Block, fields, rom, wire
from ldpcgen.hdl.check_node import Parity, check_node
from ldpcgen.hdl.options import Hardware
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.gates.variable_node import ColumnGroup, column_groups


class Graph:
    """The code's structure, and one block for each kind of check."""

    def __init__(self, decoder: Decoder, hardware: Hardware) -> None:
        self._decoder = decoder
        self.groups = column_groups(decoder)
        self.columns: list[tuple[ColumnGroup, tuple[int, ...]]] = [
            (group, edges)
            for _, group, edges in sorted(
                (column, group, edges)
                for group in self.groups
                for column, edges in zip(group.columns, group.edges, strict=True)
            )
        ]
        """For each column, its group and its edges in the order of its node's ports."""
        degrees = sorted(set(decoder.code.check_degrees.tolist()))
        self.checks = {d: check_node(hardware, decoder.message_bits, d) for d in degrees}
        self._parities = {d: Parity(hardware, d) for d in degrees}

    def update_checks(
        self, owner: Block, m: Module, label: str, sent: Sequence[Value]
    ) -> list[Value]:
        """From each column's messages, through the check nodes, to each column's answers."""
        code, bits = self._decoder.code, self._decoder.message_bits
        by_edge: dict[int, Value] = {}
        for (_, edges), messages in zip(self.columns, sent, strict=True):
            by_edge |= dict(zip(edges, fields(messages, bits), strict=True))
        answers: list[Value] = []
        for row, columns in enumerate(code.checks):
            incoming = Cat(by_edge[len(answers) + i] for i in range(len(columns)))
            node = self.checks[len(columns)]
            answers += fields(
                owner.place(m, node, f"{label}check{row}", incoming=incoming)["outgoing"], bits
            )
        return [Cat(answers[edge] for edge in edges) for _, edges in self.columns]

    def satisfied(self, owner: Block, m: Module, label: str, decisions: Sequence[Value]) -> Signal:
        """Whether the decisions have a zero syndrome."""
        parities = [
            owner.place(
                m,
                self._parities[len(row)],
                f"{label}parity{index}",
                bits=Cat(decisions[c] for c in row),
            )["odd"]
            for index, row in enumerate(self._decoder.code.checks)
        ]
        return wire(m, f"{label}satisfied", ~Cat(parities).any())


def first_message(decoder: Decoder, channel: Value) -> Value:
    """What a column sends before any check update. A punctured one has no ``channel`` bits."""
    if not len(channel):
        return Const(0, decoder.message_bits)
    stage = decoder.stages[0]
    levels = [sum(value >= t for t in stage.thresholds) for value in stage.channel_table]
    return Cat(rom(channel[:-1], levels, decoder.message_bits - 1), channel[-1])


def kind_of(group: ColumnGroup) -> str:
    """Names a group's degree and puncturing, as in ``vn6`` or ``vn22p``."""
    return f"{len(group.classes)}{'p' * group.punctured}"
