"""Rate recovery: from the LLRs of a transmission, and the soft buffer, to the decoder's frame.

    LLRs ─▶ deinterleave ─▶ add into memory ─▶ read in order ─▶ + ─┬─▶ quantize ─▶ queue ─▶ decoder
                                           returning soft buffer ─┘ └─▶ new soft buffer

A frame goes through three phases in turn: it is *planned*, *added* into the memory in the order of
sending, and *unloaded* in the order of the codeword. The memory holds this transmission alone.
"""

from amaranth.hdl import Cat, Module, Mux, Signal, Value

from ldpcgen.hdl.blocks.block import comment, fields, register, wire
from ldpcgen.hdl.blocks.nr_selection import NrSelection
from ldpcgen.hdl.blocks.signals import Fields, ones, split
from ldpcgen.hdl.rate_matching.block import RateBlock
from ldpcgen.hdl.rate_matching.interleavers import Deinterleaver
from ldpcgen.hdl.rate_matching.memories import SaturatingAdder, SoftMemory
from ldpcgen.hdl.rate_matching.planner import Planner
from ldpcgen.hdl.rate_matching.sizes import TRANSMISSION, Sizes
from ldpcgen.hdl.rate_matching.walks import column_walk, last_column, symbol_walk
from ldpcgen.hdl.streams.buffers import queue, skid, stage
from ldpcgen.hdl.streams.framer import Framer
from ldpcgen.hdl.streams.front_end import channel_messages
from ldpcgen.hdl.streams.stream import Stream
from ldpcgen.hdl.streams.widths import Cut, gather
from ldpcgen.model.codes.standards.nr import (
    CORE_ROWS,
    INFORMATION_BLOCKS,
    MOST_ROWS,
    PUNCTURED_BLOCKS,
)

# What a chunk of the unloading is: whether it ends a beat of the decoder, belongs to the new soft
# buffer, belongs to the returning one, ends that one, and ends the frame.
_MARKS = dict.fromkeys(("ends_beat", "stored", "returns", "ends_returned", "last"), 1)


class Recovery(RateBlock):
    """``s_axis_tuser`` of a frame's first beat has the decoder's request, and a ``TRANSMISSION``.

    The rows in its selection are those of the soft buffer that returns on ``s_axis_soft``, or 0 if
    none does. Both outputs have the selection with the rows that the frame needs now. If the
    request is bad, they get one beat each, with 0 rows. If either input has the wrong length, the
    decoder gets its last beat twice, and so flags the frame. In both cases, the new soft buffer has
    ``bad_buffer`` on its last beat: a wrong length of the returning one is not known earlier.
    """

    def __init__(self, sizes: Sizes) -> None:
        description = f"5G rate recovery and HARQ combining: {sizes.lanes} LLRs a clock."
        super().__init__(sizes, "recovery", description, sizes.recovery_ports)

    def build(self, m: Module) -> None:
        sizes, (received, returned, to_decoder, to_store) = self.sizes, self.streams
        busy, adding, added, unloading = (
            Signal(name=name) for name in ("busy", "adding", "added", "unloading")
        )
        framer = Framer(m, received.receive(m, self), admit=~busy)
        request = framer.request
        code = NrSelection(m, "code", sizes.family, request["selection"])
        comment(m, "Plan the frame. Without a soft buffer, any valid number of rows will do.")
        plan: Fields = self.place(
            m,
            Planner(sizes),
            "planner",
            opens=framer.opens,
            selection=code.with_rows(Mux(code.rows == 0, CORE_ROWS, code.rows)),
            **{name: request[name] for name in TRANSMISSION.members},
        )
        refused = wire(m, "refused", plan["done"] & plan["bad"])
        left = Signal(len(plan["e"]), name="llrs_left", reset_less=True)
        m.d.sync += left.eq(Mux(adding, Mux(framer.moves, left - sizes.lanes, left), plan["e"]))
        llrs = framer.until(
            wire(m, "is_last_beat", left <= sizes.lanes), wanted=adding, discard=refused
        )
        additions = self._additions(m, llrs, request, plan, adding)
        rows, counted = self._rows(m, code, plan, adding | added | unloading)
        reads = column_walk(
            m, sizes, unloading, plan, code, lambda at: _marks(at, code, rows, plan["bad"])
        )
        chunks = self._memory(m, additions, reads, unloading)

        combined = self._combined(m, chunks, Framer(m, returned.receive(m, self), name="soft"))
        wrong = register(m, "wrong_llr_count", llrs.tag["wrong_length"], llrs.moves)
        comment(m, "The phases.")
        is_added = wire(m, "is_added", additions.moves & additions.last)
        ends = wire(m, "frame_ends", combined.moves & combined.last)
        m.d.sync += [
            busy.eq(framer.opens | (busy & ~ends)),
            adding.eq((plan["done"] & ~plan["bad"]) | (adding & ~is_added)),
            added.eq(is_added | (added & ~counted)),
            unloading.eq(refused | (added & counted) | (unloading & ~ends)),
        ]
        wrong_length = wire(m, "has_wrong_length", wrong | combined.tag["wrong_length"])
        combined = combined.carrying(
            limit=request["limit"],
            selection=code.with_rows(Mux(plan["bad"], 0, rows)),
            wrong_length=wrong_length & ~plan["bad"],
            bad_buffer=(wrong_length | plan["bad"]) & combined.last,
        )
        pieces, soft = _forked(m, skid(m, "sums", combined))
        soft = soft.keeping("selection", "bad_buffer", "last")
        to_store.send(m, self, stage(m, "new_soft", soft))
        to_decoder.send(m, self, self._beats(m, pieces))

    def _additions(
        self, m: Module, llrs: Stream, request: Fields, plan: Fields, adding: Value
    ) -> Stream:
        """The chunks in the order of sending, each with its row of the bit interleaver."""
        comment(m, "Undo the bit interleaver.")
        block = Deinterleaver(self.sizes)
        rows = block.rows.signals("rows")
        ports = block.llrs.connections(llrs.keeping("last")) | block.rows.connections(rows)
        self.place(m, block, "deinterleaver", qm=request["qm"], **ports)
        chunks = symbol_walk(m, self.sizes, adding, plan, request)
        both = Stream.new("additions", rows.data, chunks.tag, rows.valid & chunks.valid)
        m.d.comb += [
            chunks.ready.eq(both.moves),
            rows.ready.eq(both.moves & chunks.tag["ends_row"]),
        ]
        return both

    def _rows(self, m: Module, code: NrSelection, plan: Fields, run: Value) -> tuple[Value, Value]:
        """The base rows that this transmission and the returning buffer need, and when known."""
        comment(m, "Count base rows until their parity columns hold all that has arrived.")
        rows = Signal(len(code.rows), name="rows_needed", reset_less=True)
        covered = Signal(self.sizes.position_bits, name="covered", reset_less=True)
        enough = wire(m, "has_enough_rows", (covered >= plan["reach"]) & (rows >= code.rows))
        with m.If(~run):
            core = code.lift.shift_left(CORE_ROWS.bit_length() - 1)
            m.d.sync += [rows.eq(CORE_ROWS), covered.eq(plan["systematic"] + core)]
        with m.Elif(~enough):
            m.d.sync += [rows.eq(rows + 1), covered.eq(covered + code.lift)]
        return rows, enough

    def _memory(self, m: Module, additions: Stream, reads: Stream, unloading: Value) -> Stream:
        """Place the memory, and return the chunks that were read."""
        comment(m, "The memory takes the additions, and then the reads.")
        memory = SoftMemory(self.sizes, len(_MARKS))
        tag = {n: Mux(unloading, reads.tag[n], additions.tag[n]) for n in ("position", "count")}
        tag |= {"first": additions.tag["first"], "reads": unloading}
        tag["marks"] = Cat(reads.tag[name] for name in _MARKS)
        requests = Stream.new("request", additions.data, tag, additions.valid | reads.valid)
        m.d.comb += [additions.ready.eq(requests.ready), reads.ready.eq(requests.ready)]
        answers = memory.answer.signals("answer")
        ports = memory.request.connections(requests) | memory.answer.connections(answers)
        self.place(m, memory, "circular_buffer", **ports)
        return answers.carrying(**split(m, "answer", answers.tag["marks"], _MARKS))

    def _combined(self, m: Module, chunks: Stream, framer: Framer) -> Stream:
        """The chunks plus the returning soft buffer, with zeros where there is no position."""
        sizes, returns = self.sizes, chunks.tag["returns"]
        soft = framer.until(chunks.tag["ends_returned"])
        comment(m, "Add the returning soft buffer.")
        earlier = fields(wire(m, "earlier_llrs", Mux(returns, soft.data, 0)), sizes.llr_bits)
        used, sums = wire(m, "used_lanes", ones(chunks.tag["count"], sizes.lanes)), []
        adder = SaturatingAdder(sizes)
        for lane, llr in enumerate(fields(chunks.data, sizes.llr_bits)):
            total = self.place(m, adder, f"combiner{lane}", old=earlier[lane], added=llr)["sum"]
            sums.append(Mux(used[lane], total, 0))
        was_wrong = Signal(name="soft_length_was_wrong")
        ends = returns & chunks.tag["ends_returned"]
        wrong = wire(m, "soft_length_is_wrong", was_wrong | (ends & soft.tag["wrong_length"]))
        tag = chunks.keeping("ends_beat", "stored", "last").tag | {"wrong_length": wrong}
        both = Stream.new("combined", Cat(sums), tag, chunks.valid & (soft.valid | ~returns))
        m.d.comb += [
            chunks.ready.eq(both.moves),
            soft.ready.eq(chunks.valid & returns & both.ready),
        ]
        m.d.sync += was_wrong.eq(Mux(both.moves, wrong & ~both.last, was_wrong))
        return both

    def _beats(self, m: Module, pieces: Stream) -> Stream:
        """The decoder's input stream."""
        sizes, core = self.sizes, self.sizes.core
        pieces = stage(
            m, "pieces", pieces.keeping("ends_beat", "last", "limit", "selection", "wrong_length")
        )
        if not sizes.hardware.llr_bits:
            pieces = channel_messages(m, pieces, sizes.family.members[0], sizes.soft)
        pieces = pieces.carrying(last=pieces.tag["ends_beat"], ends_frame=pieces.last)
        width = core.lanes * core.value_bits
        beats = gather(m, "beats", pieces, Cut.of(width, len(pieces.data)), width=width, pads=True)
        comment(m, "A frame of the wrong length gets a beat too many, which the decoder flags.")
        repeated, last = Signal(name="is_repeated"), beats.tag["ends_frame"]
        repeats = wire(m, "repeats", last & beats.tag["wrong_length"] & ~repeated)
        tag = beats.keeping("limit", "selection").tag | {"last": last & ~repeats}
        frames = Stream.new("frames", beats.data, tag, beats.valid)
        m.d.comb += beats.ready.eq(frames.ready & ~repeats)
        m.d.sync += repeated.eq(Mux(frames.moves, repeats, repeated))
        if core.lanes < sizes.family.lifts[-1]:
            return frames  # Such a decoder has a queue of its own.
        depth, holds = INFORMATION_BLOCKS[1] + MOST_ROWS[1], "frame that the decoder loads next"
        return queue(m, "frame_queue", frames, depth, prefix=self.name, holds=holds)


def _marks(at: Fields, code: NrSelection, rows: Value, bad: Value) -> Fields:
    """A refused frame is a single empty chunk, which ends everything."""
    column, returns = at["column"], code.rows != 0
    stored = column >= PUNCTURED_BLOCKS
    marks = {
        "stored": stored,
        "ends_returned": at["ends_column"] & (column == last_column(code, code.rows)),
        "last": at["ends_column"] & (column == last_column(code, rows)),
        "ends_beat": at["ends_beat"],
        "returns": stored & (column <= last_column(code, code.rows)),
    }
    marks = {name: mark | bad for name, mark in marks.items()}
    return marks | {"returns": marks["returns"] & returns}


def _forked(m: Module, source: Stream) -> tuple[Stream, Stream]:
    """All chunks for the decoder, and the ``stored`` ones. Each must go straight into a stage."""
    comment(m, "A chunk moves when both the decoder's side and the soft buffer's have room.")
    every = Stream.new("to_decoder", source.data, source.tag, source.moves)
    stored = Stream.new("to_store", source.data, source.tag, source.moves & source.tag["stored"])
    m.d.comb += source.ready.eq(every.ready & stored.ready)
    return every, stored
