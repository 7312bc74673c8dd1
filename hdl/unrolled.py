"""The unrolled core: a pipeline stage with constant tables for every iteration."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from ldpcgen.hdl.block import Block, fields, register, wire
from ldpcgen.hdl.core import Core, Timing, status
from ldpcgen.hdl.graph import Graph, first_message, kind_of
from ldpcgen.hdl.options import Hardware
from ldpcgen.hdl.variable_node import VariableNode, variable_node
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.gates.variable_node import VariableSpec, group_spec


class FirstMapping(Block):
    """A column's first ``message``, from its ``channel`` message. Combinational."""

    def __init__(self, decoder: Decoder, hardware: Hardware) -> None:
        self._decoder = decoder
        members = {"channel": In(decoder.channel_bits), "message": Out(decoder.message_bits)}
        description = "Maps a channel message to the first message."
        super().__init__(f"{hardware.prefix}_first_mapping", "column", description, members)

    def build(self, m: Module) -> None:
        m.d.comb += self.port("message").eq(first_message(self._decoder, self.port("channel")))


class StageColumn(Block):
    """A variable node and its pipeline registers. A frame that has ``stopped`` keeps its bit."""

    def __init__(self, node: VariableNode) -> None:
        self._node, channel_bits = node, len(node.port("channel"))
        members = {"clk": In(1), "advance": In(1), "stopped": In(1), "earlier": In(1)}
        members |= {"received": In(channel_bits), "answers": In(len(node.port("incoming")))}
        members |= {"channel": Out(0 if node.spec.decides_only else channel_bits)}
        members |= {"messages": Out(len(node.port("outgoing"))), "decision": Out(1)}
        super().__init__(f"{node.name}_column", "column", "Registers of a variable node.", members)

    def build(self, m: Module) -> None:
        port = self.port
        out = self.place(m, self._node, "node", channel=port("received"), incoming=port("answers"))
        values = {"decision": Mux(port("stopped"), port("earlier"), out["decision"])}
        if not self._node.spec.decides_only:
            values |= {"channel": port("received"), "messages": out["outgoing"]}
        for name, value in values.items():
            m.d.comb += port(name).eq(register(m, f"held_{name}", value, port("advance")))


class UnrolledCore(Core):
    """Takes a frame on every clock. Back-pressure stops the whole pipeline."""

    def __init__(self, decoder: Decoder, hardware: Hardware) -> None:
        description = "Unrolled LDPC decoder: one frame a clock."
        super().__init__(decoder, hardware, description, decoder.code.n)

    @property
    def timing(self) -> Timing:
        return Timing(
            beats=self.framing.beats,
            busy=(0, 1),
            latency=(0, self.decoder.iterations + 2),
            note="`s_axis_tready` follows `m_axis_tready` within the clock.",
        )

    def build(self, m: Module) -> None:
        decoder, hardware = self.decoder, self.hardware
        graph, advance = Graph(decoder, hardware), Signal(name="advance")
        frame, mapping = self.inlet(m, advance), FirstMapping(decoder, hardware)
        channels: list[Value] = fields(frame["word"], decoder.channel_bits)
        sent: list[Value] = []
        for index, (group, edges) in enumerate(graph.columns):
            first: Value = Const(0, decoder.message_bits)
            if not group.punctured:
                first = self.place(m, mapping, f"first{index}", channel=channels[index])["message"]
            sent.append(first.replicate(len(edges)))
        decisions = [messages[-1] for messages in sent]
        valid, wrong_length = frame["valid"], frame["wrong_length"]
        count: Value = Const(0, decoder.iterations.bit_length())
        blocks: dict[VariableSpec, StageColumn] = {}
        for number, stage in enumerate(decoder.stages[1:], 1):
            label, kinds = f"stage{number}_", {}
            for index, group in enumerate(graph.groups):
                spec = group_spec(
                    decoder, [(group, stage)], decides_only=number == decoder.iterations
                )
                if spec not in blocks:
                    suffix = f"{kind_of(group)}_stage{number}_group{index}"
                    blocks[spec] = StageColumn(variable_node(hardware, suffix, spec))
                kinds[id(group)] = blocks[spec]
            # A stopped frame keeps its decisions, so it satisfies H in every later stage too.
            stopped = graph.satisfied(self, m, label, decisions)
            answers = graph.update_checks(self, m, label, sent)
            outputs = [
                self.place(
                    m,
                    kinds[id(group)],
                    f"{label}column{index}",
                    advance=advance,
                    stopped=stopped,
                    earlier=decisions[index],
                    received=channels[index],
                    answers=answers[index],
                )
                for index, (group, _) in enumerate(graph.columns)
            ]
            channels, sent, decisions = (
                [out.get(name, Cat()) for out in outputs]
                for name in ("channel", "messages", "decision")
            )
            count = register(m, f"{label}count", Mux(stopped, count, number), advance)
            wrong_length = register(m, f"{label}wrong_length", wrong_length, advance)
            earlier, valid = valid, Signal(name=f"{label}valid")
            m.d.sync += valid.eq(Mux(advance, earlier, valid))
        satisfied = graph.satisfied(self, m, "", decisions)
        report = wire(m, "status", status(count, satisfied, wrong_length))
        taken = self.outlet(m, word=Cat(decisions), valid=valid, last=Const(1), status=report)
        m.d.comb += advance.eq(taken | ~valid)
