"""The parallel core: every node of the graph, and one iteration a clock."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from ldpcgen.hdl.block import Block, fields, packed, register, rom, wire
from ldpcgen.hdl.core import Core, Timing, status
from ldpcgen.hdl.graph import Graph, first_message, kind_of
from ldpcgen.hdl.options import Hardware
from ldpcgen.hdl.variable_node import VariableNode, variable_node
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.gates.variable_node import ColumnGroup, NodeTables, group_spec


def shared_nodes(
    decoder: Decoder, hardware: Hardware, groups: Sequence[ColumnGroup]
) -> dict[str, VariableNode]:
    """For each kind of column, the node that serves it in every iteration."""
    nodes = {}
    for kind in dict.fromkeys(map(kind_of, groups)):
        uses = [(g, stage) for g in groups if kind_of(g) == kind for stage in decoder.stages[1:]]
        nodes[kind] = variable_node(hardware, kind, group_spec(decoder, uses))
    return nodes


class Column(Block):
    """A variable node with its registers. ``load`` starts a frame from ``received``.

    ``run`` lets the messages move on, and ``decide`` the decision. When frames are interleaved,
    the answers are registered too, and both frames go round a ring of two registers.
    """

    def __init__(self, decoder: Decoder, node: VariableNode, interleave: bool) -> None:
        self._decoder, self._node, self._interleave = decoder, node, interleave
        edges = len(node.port("incoming"))
        members = {"clk": In(1), "load": In(1), "run": In(1), "decide": In(1)}
        members |= {"received": In(len(node.port("channel"))), "tables": In(node.table_bits)}
        members |= {"answers": In(edges), "messages": Out(edges), "decision": Out(1)}
        members |= {"result": Out(int(interleave))}
        super().__init__(f"{node.name}_column", "column", "Registers of a variable node.", members)

    def build(self, m: Module) -> None:
        port, node = self.port, self._node
        load, received, answers = port("load"), port("received"), port("answers")
        channel = Signal(len(received), name="channel", reset_less=True)
        decision = Signal(name="latest", reset_less=True)
        node_channel, kept = channel, decision
        if self._interleave:
            answers = register(m, "held_answers", answers, port("run"))
            node_channel = register(m, "held_channel", channel, port("run"))
            kept = register(m, "held_decision", decision, port("run"))
            m.d.comb += port("result").eq(kept)
        out = self.place(
            m, node, "node", channel=node_channel, incoming=answers, tables=port("tables")
        )
        first = wire(m, "first_message", first_message(self._decoder, received))
        messages = Mux(load, first.replicate(node.spec.degree), out["outgoing"])
        m.d.comb += port("messages").eq(register(m, "sent", messages, port("run")))
        m.d.comb += port("decision").eq(decision)
        if self._interleave:
            with m.If(port("run")):
                m.d.sync += channel.eq(Mux(load, received, node_channel))
                m.d.sync += decision.eq(
                    Mux(load, first[-1], Mux(port("decide"), out["decision"], kept))
                )
        else:
            m.d.sync += channel.eq(Mux(load, received, channel))
            with m.If(port("decide")):
                m.d.sync += decision.eq(Mux(load, first[-1], out["decision"]))


class Tables(Block):
    """Each group of columns' ``tables``, a clock after ``done`` says how many iterations are over.

    One register holds each distinct way in which a bit runs through the iterations.
    """

    def __init__(
        self,
        decoder: Decoder,
        hardware: Hardware,
        groups: Sequence[ColumnGroup],
        nodes: dict[str, VariableNode],
    ) -> None:
        self._ports = {id(group): f"group{index}" for index, group in enumerate(groups)}
        self._patterns, self._iterations = {}, decoder.iterations
        for group in groups:
            node = nodes[kind_of(group)]
            words = [node.table_words[NodeTables.of(s, group.classes)] for s in decoder.stages[1:]]
            bits = [tuple(word >> bit & 1 for word in words) for bit in range(node.table_bits)]
            self._patterns[self.port_of(group)] = bits
        members = {"clk": In(1), "done": In((decoder.iterations + 1).bit_length())}
        members |= {name: Out(len(bits)) for name, bits in self._patterns.items()}
        super().__init__(f"{hardware.prefix}_tables", "tables", "Each iteration's tables.", members)

    def port_of(self, group: ColumnGroup) -> str:
        """The name of a group's output."""
        return self._ports[id(group)]

    def build(self, m: Module) -> None:
        varying = sorted({p for bits in self._patterns.values() for p in bits if len(set(p)) > 1})
        words = [packed([pattern[i] for pattern in varying], 1) for i in range(self._iterations)]
        held = register(m, "held", rom(self.port("done"), words, len(varying)))
        bits = dict(zip(varying, held, strict=True))
        for name, own in self._patterns.items():
            m.d.comb += self.port(name).eq(Cat(bits.get(p, Const(p[0], 1)) for p in own))


class ParallelCore(Core):
    """A frame that takes i iterations holds the nodes for i + 2 clocks.

    Meanwhile the next frame loads and the last one leaves.
    """

    def __init__(self, decoder: Decoder, hardware: Hardware) -> None:
        description = "Parallel LDPC decoder: one iteration a clock."
        if hardware.interleave:
            description = "Parallel LDPC decoder: two interleaved frames, one iteration a clock."
        super().__init__(decoder, hardware, description, decoder.code.n)

    @property
    def timing(self) -> Timing:
        two = self.hardware.interleave
        note = "The next frame loads while this one decodes."
        if two:
            note += " Two frames decode at a time, and leave in the order they came."
        busy, latency = ((1, 1), (2, 4)) if two else ((1, 2), (1, 3))
        return Timing(beats=self.framing.beats, busy=busy, latency=latency, note=note)

    def build(self, m: Module) -> None:
        decoder, interleave = self.decoder, self.hardware.interleave
        graph = Graph(decoder, self.hardware)
        nodes = shared_nodes(decoder, self.hardware, graph.groups)
        columns = {kind: Column(decoder, node, interleave) for kind, node in nodes.items()}
        load, run, decide = Signal(name="load"), Signal(name="run"), Signal(name="decide")
        frame = self.inlet(m, load)
        sent = [
            Signal(len(edges) * decoder.message_bits, name=f"column{index}_messages")
            for index, (_, edges) in enumerate(graph.columns)
        ]
        answers = graph.update_checks(self, m, "", sent)
        upcoming = Signal(range(decoder.iterations + 2), name="upcoming")
        source, tables = Tables(decoder, self.hardware, graph.groups, nodes), {}
        if any(node.table_bits for node in nodes.values()):
            tables = self.place(m, source, "tables", done=upcoming)
        received = fields(frame["word"], decoder.channel_bits)
        outputs = [
            self.place(
                m,
                columns[kind_of(group)],
                f"column{index}",
                load=load,
                run=run,
                decide=decide,
                received=received[index],
                tables=tables.get(source.port_of(group), Cat()),
                answers=answers[index],
                messages=sent[index],
            )
            for index, (group, _) in enumerate(graph.columns)
        ]
        satisfied = graph.satisfied(self, m, "", [out["decision"] for out in outputs])
        word = Cat(out["result" if interleave else "decision"] for out in outputs)
        control = self._two_frames if interleave else self._one_frame
        values = control(m, frame, satisfied, word)
        m.d.comb += [s.eq(v) for s, v in zip((load, run, decide, upcoming), values, strict=True)]

    def _one_frame(
        self, m: Module, frame: dict[str, Signal], satisfied: Value, word: Value
    ) -> tuple[Value, ...]:
        limit = self.decoder.iterations
        busy, running = Signal(name="busy"), Signal(name="running")
        iteration = Signal(range(limit + 1), name="iteration", reset_less=True)
        load = wire(m, "start", frame["valid"] & ~busy)
        done = wire(m, "done", busy & (satisfied | (iteration == limit)))
        wrong_length = register(m, "wrong_length", frame["wrong_length"], load)
        taken = self.outlet(
            m,
            word=word,
            valid=done,
            last=Const(1),
            status=status(iteration, satisfied, wrong_length),
        )
        # The messages may take one step too many, which keeps the syndrome off their enable.
        decide = wire(m, "advance", load | (busy & ~done))
        upcoming = wire(m, "next_iteration", Mux(load, 0, iteration + 1))
        m.d.sync += [
            busy.eq(load | (busy & ~(done & taken))),
            running.eq(decide),
            iteration.eq(Mux(decide, upcoming, iteration)),
        ]
        return load, load | running, decide, upcoming

    def _two_frames(
        self, m: Module, frame: dict[str, Signal], satisfied: Value, word: Value
    ) -> tuple[Value, ...]:
        """One frame is before the checks, and one is held after them. They swap on every clock.

        A finished frame goes round unchanged until it is the older one and the output is free.
        """
        limit = self.decoder.iterations
        valid, held_valid = Signal(name="valid"), Signal(name="held_valid")
        next_in, next_out = Signal(name="next_in"), Signal(name="next_out")
        iteration = Signal(range(limit + 1), name="iteration", reset_less=True)
        turn = Signal(name="turn", reset_less=True)
        wrong_length = Signal(name="wrong_length", reset_less=True)
        held_iteration = register(m, "held_iteration", iteration)
        held_turn = register(m, "held_turn", turn)
        held_wrong = register(m, "held_wrong_length", wrong_length)
        held_satisfied = register(m, "held_satisfied", satisfied)
        done = register(m, "done", satisfied | (iteration == limit))
        offer = wire(m, "offer", held_valid & done & (held_turn == next_out))
        report = status(held_iteration, held_satisfied, held_wrong)
        taken = self.outlet(m, word=word, valid=offer, last=Const(1), status=report)
        stays = wire(m, "stays", held_valid & ~(offer & taken))
        load = wire(m, "start", frame["valid"] & ~stays)
        m.d.sync += [
            held_valid.eq(valid),
            valid.eq(load | stays),
            next_in.eq(next_in ^ load),
            next_out.eq(next_out ^ (offer & taken)),
            iteration.eq(Mux(load, 0, held_iteration + ~done)),
            turn.eq(Mux(load, next_in, held_turn)),
            wrong_length.eq(Mux(load, frame["wrong_length"], held_wrong)),
        ]
        return load, frame["valid"] | valid | held_valid, ~done, iteration
