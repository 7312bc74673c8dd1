"""The layered core's memories, shifter and lanes, wired to the sequencer's pipeline stages."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value

from ldpcgen.hdl.block import fields, register, rom
from ldpcgen.hdl.core import Core
from ldpcgen.hdl.layered.lane import Lane
from ldpcgen.hdl.layered.rotator import Rotator
from ldpcgen.hdl.layered.schedule import Schedule
from ldpcgen.hdl.layered.sequencer import Operation, check_table
from ldpcgen.hdl.layered.storage import Ram


class Datapath:
    """Adds its blocks to a core's module. lane.py says what happens in which clock."""

    def __init__(
        self, core: Core, m: Module, schedule: Schedule, read: Operation, write: Operation
    ) -> None:
        self._core, self._m, self._schedule, self._read, self._write = (
            core,
            m,
            schedule,
            read,
            write,
        )
        prefix, decoder = core.hardware.prefix, core.decoder
        self._columns = decoder.code.n // schedule.lift
        self._rotator = Rotator(f"{prefix}_rotator", schedule.lift, decoder.sum_bits + 1)
        candidates = 2 if self._rotator.remainder else 1
        self._lane = Lane(f"{prefix}_lane", decoder, max(map(len, schedule.writes)), candidates)
        self._outputs = {
            name: [
                Signal(len(self._lane.port(name)), name=f"lane{index}_{name}")
                for index in range(schedule.lift)
            ]
            for name in ("decision", "odd", "extrinsic", "state", "new_sign", "new_word")
        }

    def build(
        self, load: Operation, unload: Operation, channel: Value, loading: Value, listen: Value
    ) -> tuple[Value, Value]:
        """Returns the rows' parities, 4 clocks after a read, and the decisions, 3 after one."""
        lane, lift = self._lane, self._schedule.lift
        rotated, swap = self._rotated_sums(load, unload)
        words = fields(rotated, lane.word_bits)
        offsets = sorted({0, self._rotator.remainder})
        own = {
            name: fields(value, len(lane.port(name)))
            for name, value in (self._memories() | {"channel": channel}).items()
        }
        own["words"] = [Cat(words[(i + offset) % lift] for offset in offsets) for i in range(lift)]
        shared = self._controls() | {"swap": swap, "load": loading, "listen": listen}
        for index in range(lift):
            ports = {name: parts[index] for name, parts in (own | self._outputs).items()}
            self._core.place(self._m, lane, f"lane{index}", **shared, **ports)
        return Cat(self._outputs["odd"]), Cat(self._outputs["decision"])

    def _ram(self, name: str, holds: str, depth: int, source: str, **ports: Value) -> Value:
        data = Cat(self._outputs[source])
        ram = Ram(f"{self._core.hardware.prefix}_{name}_ram", holds, len(data), depth)
        ports |= {"write_data": data, "read": Const(1)}
        return self._core.place(self._m, ram, name, **ports)["read_data"]

    def _rotated_sums(self, load: Operation, unload: Operation) -> tuple[Value, Value]:
        m, read, write = self._m, self._read, self._write
        sums = self._ram(
            "sums",
            "running sums, by block column",
            self._columns,
            "new_word",
            write=load["valid", 0] | write["valid", 2],
            write_address=Mux(load["valid", 0], load["column", 0], write["column", 2]),
            read_address=Mux(unload["valid", 0], unload["column", 0], read["column", 0]),
        )
        amount = Mux(read["first_pass", 0], read["first_amount", 0], read["amount", 0])
        amount = Mux(unload["valid", 0], unload["amount", 0], amount)
        bits = len(self._rotator.port("amount"))
        shift = Operation(m, "shift", {"amount": amount[:bits], "swap": amount[bits:]})
        rotated = self._core.place(
            m, self._rotator, "rotator", word=sums, amount=shift["amount", 0]
        )
        return rotated["rotated"], shift["swap", 2]

    def _memories(self) -> dict[str, Value]:
        read, write, layers = self._read, self._write, self._schedule.writes
        return {
            "kept": self._ram(
                "extrinsics",
                "extrinsic sums of the layer at work, by block column",
                self._columns,
                "extrinsic",
                write=read["valid", 4],
                write_address=read["column", 4],
                read_address=write["column", 0],
            ),
            "old_state": self._ram(
                "checks",
                "the two lowest levels and the place of the lowest, by layer",
                len(layers),
                "state",
                write=read.when("last", 6),
                write_address=read["layer", 6],
                read_address=read["layer", 1],
            ),
            "old_sign": self._ram(
                "signs",
                "signs of the check messages, by circulant",
                sum(map(len, layers)),
                "new_sign",
                write=write["valid", 1],
                write_address=write["edge", 1],
                read_address=read["edge", 1],
            ),
        }

    def _controls(self) -> dict[str, Value]:
        m, lane, read, write = self._m, self._lane, self._read, self._write
        stages = self._core.decoder.stages
        choices = [lane.quantizers.index(stage.thresholds) for stage in stages[:-1]]
        choice = rom(read["done", 3], choices, len(lane.port("thresholds")))
        return {
            "old_position": read["position", 2],
            "old_table": check_table(m, "old_table", lane, stages, read, 1),
            "first_pass": read["first_pass", 2],
            "fresh": register(m, "fresh", read.when("fresh", 2)),
            "sum_valid": read["valid", 3],
            "sum_first": read["first", 3],
            "thresholds": register(m, "thresholds", choice),
            "clear": read["first", 4],
            "absorb": read["valid", 5],
            "complete": register(m, "complete", read.when("last", 4)),
            "position": read["position", 5],
            "new_table": check_table(m, "new_table", lane, stages[1:], write, 0),
        }
