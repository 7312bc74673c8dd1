"""The layered core: one word of a circulant a clock, for one quasi-cyclic code or a family.

Each frame has a context, which offers the steps of its program: a sweep that loads it, and then
passes. The steps of one layer go down the datapath together. With two contexts their layers take
turns, so each fills the clocks in which the other waits for its sums.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from amaranth.hdl import Cat, Module, Mux, Signal, Value

from ldpcgen.hdl.block import choose, register, wire
from ldpcgen.hdl.core import Core, Timing
from ldpcgen.hdl.layered.context import Context, result_widths
from ldpcgen.hdl.layered.datapath import Datapath
from ldpcgen.hdl.layered.decisions import WORD_CLOCKS, rotated_decisions, syndrome
from ldpcgen.hdl.layered.ends import Inlet, Outlet, output_room
from ldpcgen.hdl.layered.finisher import STEP_FIELDS, Finisher
from ldpcgen.hdl.layered.fit import structure_of
from ldpcgen.hdl.layered.pipeline import Fields, Operation, count_down
from ldpcgen.hdl.layered.program import Program
from ldpcgen.hdl.layered.timing import timing_of
from ldpcgen.hdl.layered.walker import Walker
from ldpcgen.hdl.options import Hardware
from ldpcgen.model.arrays import Ints
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.family import Design


class LayeredCore(Core):
    """``s_axis_tuser`` of a frame's first beat has its iteration limit, and then a selection."""

    def __init__(self, design: Design, hardware: Hardware) -> None:
        assert hardware.parallelism is not None
        self.program = Program(design, hardware.parallelism, 1 + hardware.interleave)
        description = f"Layered LDPC decoder: {hardware.parallelism} edges a clock."
        super().__init__(design, hardware, description)

    @cached_property
    def timing(self) -> Timing:
        program, most = self.program, self.decoder.iterations
        timings = (
            timing_of(
                program,
                plan,
                program.lift if program.is_5g else plan.base.structure.lift,
                self.framing.lanes,
            )
            for plan in program.plans.values()
        )
        return max(timings, key=lambda timing: timing.cycles_per_frame(most))

    def timing_of(self, member: Decoder) -> Timing:
        """The clocks for one of the design's codes. ``timing`` is that of the slowest."""
        plan, lift = self.program.plan_of(member), structure_of(member).lift
        return timing_of(self.program, plan, lift, self.framing.lanes)

    def beat_columns(self, member: Decoder) -> Ints:
        """The column in each lane of each beat, or -1. Each block column starts a new beat."""
        lift, lanes = structure_of(member).lift, self.framing.lanes
        blocks = np.arange(member.code.n).reshape(-1, lift)
        return np.pad(blocks, ((0, 0), (0, -lift % lanes)), constant_values=-1).reshape(-1, lanes)

    def build(self, m: Module) -> None:
        program, prefix = self.program, self.hardware.prefix
        walker = Walker(f"{prefix}_walker", program)
        block = Context(f"{prefix}_context", program, walker)
        frames = range(program.frames)
        back = [
            {name: Signal(name=f"frame{i}_{name}") for name in ("go", "verdict", "sent")}
            for i in frames
        ]
        loads, failing = Signal(name="loads"), Signal(name="failing")
        ports = {name: self.port(name) for name in self.framing.input_members()}
        inlet = self.place(m, Inlet(self, program), "inlet", ready=loads, **ports)

        backlog = Signal(range(program.most("release") + 1), name="backlog")
        following, loader = Signal.like(backlog, name="next_backlog"), Signal(frames, name="loader")
        shared = {name: inlet.get(name, 0) for name in ("limit", "selection", "wrong_length")}
        shared |= {"word_valid": inlet["valid"], "failing": failing, "backlog": following}
        shared["writer_free"] = wire(m, "writer_free", backlog <= 1)
        contexts = [
            self.place(
                m, block, f"frame{i}", start=inlet["valid"] & (loader == i), **shared, **back[i]
            )
            for i in frames
        ]
        read = self._issue(m, contexts, block.step)
        released = Mux(read["valid", 0], read["release", 0], 0)
        m.d.comb += [
            loads.eq(read.when("sweep", 0)),
            following.eq(count_down(backlog) + released),
        ]
        m.d.sync += backlog.eq(following)
        with m.If(loads & read["final", 0] & read["ends", 0]):
            m.d.sync += loader.eq(~loader)

        sums = Datapath(self, m, prefix, program, read, backlog != 0)
        sums.build(inlet["word"], inlet.get("selection", Cat()))
        odd, sent, turn = self._finish(m, walker, contexts, read, sums)

        # The first pass has no decisions to check yet, and looks at its own signs.
        odd = register(m, "layer_fails", Mux(read["first_pass", 9], sums.odd, odd))
        closes = wire(m, "layer_checked", read.when("closes", 10))
        before = Signal(program.frames, name="failed_before", reset_less=True)
        earlier = ~read["opens", 10] & choose(read["frame", 10], list(before))
        m.d.comb += failing.eq(odd | earlier)
        for i in frames:
            own = wire(m, f"frame{i}_checked", closes & (read["frame", 10] == i))
            m.d.sync += before[i].eq(Mux(own, failing, before[i]))
            m.d.comb += [
                back[i]["go"].eq(read["valid", 0] & (read["frame", 0] == i)),
                back[i]["verdict"].eq(own & read["ends", 10]),
                back[i]["sent"].eq(sent & (turn == i)),
            ]
        read.close()
        sums.write.close()

    def _issue(self, m: Module, contexts: Sequence[Fields], widths: dict[str, int]) -> Operation:
        """A layer is never interrupted. After it, or a whole sweep, the other frame comes first."""
        frame: Value = Cat()
        if len(contexts) > 1:
            favoured = Signal(name="favoured")
            inside = Cat(context["inside_layer"] for context in contexts)
            able = choose(favoured, [context["able"] for context in contexts])
            frame = wire(m, "served", Mux(inside.any(), inside[1], favoured ^ ~able))
        step = {
            field: _chosen(m, f"read_{field}_0", frame, contexts, f"step_{field}")
            for field in widths
        }
        valid = _chosen(m, "read_valid_0", frame, contexts, "able")
        if len(contexts) > 1:
            with m.If(valid):
                m.d.sync += favoured.eq(frame ^ (~step["sweep"] | (step["final"] & step["ends"])))
        return Operation(m, "read", step | {"valid": valid, "frame": frame})

    def _finish(
        self, m: Module, walker: Walker, contexts: Sequence[Fields], read: Operation, sums: Datapath
    ) -> tuple[Value, Value, Value]:
        """Whether a pass's layer fails on the decisions, and when and which frame has been sent."""
        program, prefix = self.program, self.hardware.prefix
        turn = Signal(range(program.frames), name="oldest")
        read.add("looks", 1, read["checks", 1] & ~read["first_pass", 1])
        busy = register(m, "pass_looks", read.when("looks", 1))
        back = {name: Signal(name=f"finisher_{name}") for name in ("odd", "arrived", "taken")}
        names = ("finished", *(f"result_{field}" for field in result_widths(program)))
        result = {name: _chosen(m, f"oldest_{name}", turn, contexts, name) for name in names}
        block = Finisher(f"{prefix}_finisher", program, walker, output_room(program))
        finisher = self.place(m, block, "finisher", free=~busy, **result, **back)
        with m.If(finisher["sent"]):
            m.d.sync += turn.eq(~turn)

        own = {field: finisher.get(f"step_{field}", Cat()) for field in STEP_FIELDS}
        own |= {"frame": turn, "bank": finisher["frame_bank"]}
        passes = {field: read[field, 2] for field in own} | {"bank": ~read["bank", 2]}
        values = {field: Mux(busy, passes[field], own[field]) for field in own}
        look = Operation(m, "look", values | {"valid": finisher["reads"]})

        frame = sums.write["frame", 4]
        frozen = _chosen(m, "written_is_frozen", frame, contexts, "frozen")
        bank = _chosen(m, "frozen_bank", frame, contexts, "result_bank")
        keep = frozen & (bank == sums.write["bank", 4])
        word = rotated_decisions(self, m, prefix, program, look, sums, keep)
        last = syndrome(m, "last_syndrome", program, look, word, look["valid", WORD_CLOCKS])
        odd = look.when("closes", WORD_CLOCKS + 1) & last.any()
        unloads = wire(m, "unloads", look.when("sweep", WORD_CLOCKS))
        ends = wire(m, "unloads_last", look["final", WORD_CLOCKS] & look["ends", WORD_CLOCKS])
        ports = {name: self.port(name) for name in self.framing.output_members()}
        ports |= {name: finisher.get(f"frame_{name}", 0) for name in result_widths(program)}
        outlet = self.place(
            m, Outlet(self, program), "outlet", word=word, valid=unloads, last=ends, **ports
        )
        m.d.comb += [
            back["odd"].eq(register(m, "last_check_fails", odd)),
            back["arrived"].eq(unloads & ends),
            back["taken"].eq(outlet["taken"]),
        ]
        parities = syndrome(m, "syndrome", program, look, word, read.when("looks", WORD_CLOCKS + 2))
        look.close()
        return parities.any(), finisher["sent"], turn


def _chosen(m: Module, name: str, index: Value, contexts: Sequence[Fields], port: str) -> Value:
    """A port of the context of this number."""
    return wire(m, name, choose(index, [context.get(port, Cat()) for context in contexts]))
