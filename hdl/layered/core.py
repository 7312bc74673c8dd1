"""The layered core: one circulant a clock, for quasi-cyclic codes.

A frame is loaded, passed over until a pass finds that the one before left a zero syndrome, and
unloaded while the next one loads. Sums stay in the rotation of the layer that wrote them last, so
one shifter, on the way out of their memory, is enough.
"""

from amaranth.hdl import Cat, Module, Mux, Signal, Value

from ldpcgen.hdl.block import counter, register, rom, wire
from ldpcgen.hdl.core import Core, Timing, status
from ldpcgen.hdl.layered.datapath import Datapath
from ldpcgen.hdl.layered.schedule import READ_TO_WRITE, WRITE_TO_READ, schedule_of
from ldpcgen.hdl.layered.sequencer import Operation, reader, writer
from ldpcgen.hdl.layered.storage import Fifo
from ldpcgen.hdl.options import Hardware
from ldpcgen.model.decoder import Decoder


class LayeredCore(Core):
    """``s_axis_tuser`` of a frame's first beat is its iteration limit; 0 means the design's."""

    def __init__(self, decoder: Decoder, hardware: Hardware) -> None:
        self.schedule = schedule = schedule_of(decoder)
        self._columns = decoder.code.n // schedule.lift
        description = "Layered LDPC decoder: one circulant a clock."
        super().__init__(decoder, hardware, description, schedule.lift)

    @property
    def timing(self) -> Timing:
        schedule, beats = self.schedule, self.framing.beats
        period, work = schedule.period, sum(map(len, schedule.writes))
        check = schedule.last_read + READ_TO_WRITE + len(schedule.writes[-1]) + WRITE_TO_READ
        return Timing(
            beats=beats,
            busy=(period, self._columns + check),
            latency=(period, check + 8 + 2 * self._queues_input),
            note=f"An iteration is {work} circulants and {period - work} stalls. The fixed part is "
            "loading, and one more pass that checks the last syndrome.",
        )

    @property
    def _queues_input(self) -> bool:
        """A narrow stream takes long, so it fills a queue while the last frame decodes."""
        return self.framing.lanes < self.schedule.lift

    def build(self, m: Module) -> None:
        decoder, schedule, columns = self.decoder, self.schedule, self._columns
        loading, decoding = Signal(name="loading", init=1), Signal(name="decoding")
        draining, unloading = Signal(name="draining"), Signal(name="unloading")
        frame = self._input(m, loading)
        load_column, _ = counter(m, "load_column", columns, frame["valid"] & loading)
        load = Operation(m, "load", {"valid": frame["valid"] & loading, "column": load_column})
        loaded = wire(m, "loaded", loading & frame["valid"] & frame["last"])
        unload_column, unloaded = counter(m, "unload_column", columns, unloading)
        amounts = [-schedule.rotations[column] % schedule.lift for column in range(columns)]
        values = {"valid": unloading, "column": unload_column, "last": unloaded}
        values["amount"] = rom(unload_column, amounts, (schedule.lift - 1).bit_length())
        unload = Operation(m, "unload", values)
        read = reader(m, decoder, schedule, decoding)
        write = writer(
            m, decoder, schedule, read.when("last", READ_TO_WRITE - 2) & decoding, loading
        )

        sent = decoder.code.transmitted[:: schedule.lift].astype(int).tolist()
        listen = wire(m, "listen", loading & rom(load_column, sent, 1))
        odd, decisions = Datapath(self, m, schedule, read, write).build(
            load, unload, frame["word"], loading, listen
        )

        failing = Signal(name="failing", reset_less=True)
        verdict = wire(m, "verdict", read.when("ends_pass", 5) & decoding)
        m.d.sync += failing.eq(
            Mux(verdict | loading, 0, failing | (read.when("last", 4) & odd.any()))
        )
        asked, most = frame["limit"], decoder.iterations
        limit = Mux((asked == 0) | (asked > most), most, asked)[: most.bit_length()]
        limit = register(m, "limit", limit, loading)
        done = read["done", 5]
        stop = wire(m, "stop", verdict & (~failing | (done == limit)))
        wrong_length = register(m, "wrong_length", frame["wrong_length"], loading)
        outcome = register(m, "outcome", status(done, ~failing, wrong_length), verdict)

        start_unloading, taken = Signal(name="start_unloading"), Signal(name="taken")
        queue = self.place(
            m,
            Fifo(f"{self.hardware.prefix}_output_queue", "decisions", schedule.lift + 1, columns),
            "output_queue",
            in_word=Cat(decisions, unload["last", 3]),
            in_valid=unload["valid", 3],
            ready=taken,
        )
        report = register(m, "report", outcome, start_unloading)
        word, last = queue["word"][:-1], queue["word"][-1]
        m.d.comb += [
            taken.eq(self.outlet(m, word=word, valid=queue["valid"], last=last, status=report)),
            start_unloading.eq(draining & ~write["valid", 0] & queue["empty"]),
        ]
        m.d.sync += [
            # Loading follows unloading by a clock, so it overwrites only what has been read.
            loading.eq((loading & ~loaded) | (unloading & (unload_column == 0))),
            decoding.eq(loaded | (decoding & ~stop)),
            draining.eq(stop | (draining & ~start_unloading)),
            unloading.eq(start_unloading | (unloading & ~unloaded)),
        ]

    def _input(self, m: Module, ready: Value) -> dict[str, Value]:
        """One block column of channel messages at a time, with the inlet's side signals."""
        if not self._queues_input:
            return dict(self.inlet(m, ready))
        room = Signal(name="input_room")
        inlet = self.inlet(m, room)
        parts = {name: inlet[name] for name in ("word", "last", "wrong_length", "limit")}
        word = Cat(parts.values())
        fifo = Fifo(
            f"{self.hardware.prefix}_input_queue", "channel messages", len(word), self._columns
        )
        queue = self.place(
            m,
            fifo,
            "input_queue",
            in_word=word,
            in_valid=inlet["valid"],
            in_ready=room,
            ready=ready,
        )
        frame: dict[str, Value] = {"valid": queue["valid"]}
        rest: Value = queue["word"]
        for name, part in parts.items():
            frame[name], rest = rest[: len(part)], rest[len(part) :]
        return frame
