"""Steps through the schedule, and gives every pipeline stage its addresses and tables."""

from collections.abc import Mapping, Sequence

from amaranth.hdl import Cat, Module, Signal, Value

from ldpcgen.hdl.block import counter, packed, register, rom, wire
from ldpcgen.hdl.layered.lane import Lane, operands
from ldpcgen.hdl.layered.schedule import Schedule
from ldpcgen.model.decoder import Decoder, Stage


class Operation:
    """The fields of a read or a write. ``op["column", 3]`` is that field three clocks later."""

    def __init__(self, m: Module, name: str, values: Mapping[str, Value]) -> None:
        """``values`` come a clock before the operation."""
        self._m, self._name = m, name
        self._lines = {field: [value] for field, value in values.items()}

    def __getitem__(self, key: tuple[str, int]) -> Value:
        field, clocks = key
        line = self._lines[field]
        while len(line) < clocks + 2:
            name = f"{self._name}_{field}_{len(line) - 1}"
            line.append(Signal(len(line[0]), name=name, reset_less=field != "valid"))
            self._m.d.sync += line[-1].eq(line[-2])
        return line[clocks + 1]

    def when(self, flag: str, clocks: int) -> Value:
        """Whether the operation of so many clocks ago is valid and has this flag."""
        return self["valid", clocks] & self[flag, clocks]


def _program(
    m: Module, name: str, index: Value, rows: Sequence[dict[str, int]]
) -> dict[str, Value]:
    """The fields of ``rows[index]``. The first row has them all, and a missing one is 0."""
    columns = {field: [row.get(field, 0) for row in rows] for field in rows[0]}
    widths = {field: max(max(values).bit_length(), 1) for field, values in columns.items()}
    words, starts, used = [0] * len(rows), {}, 0
    for field, values in columns.items():
        words = [word | value << used for word, value in zip(words, values, strict=True)]
        starts[field], used = used, used + widths[field]
    word = wire(m, name, rom(index, words, used))
    return {field: word[start : start + widths[field]] for field, start in starts.items()}


def reader(m: Module, decoder: Decoder, schedule: Schedule, decoding: Value) -> Operation:
    """Reads pass after pass while ``decoding``. ``done`` counts the passes before this one."""
    addresses = {block: i for i, block in enumerate(b for layer in schedule.writes for b in layer)}
    rows: list[dict[str, int]] = [{} for _ in range(schedule.period)]
    rotations: dict[int, int] = {}
    final = schedule.rotations
    for layer in schedule.reads:
        for position, (block, clock) in enumerate(layer.items()):
            rows[clock] = {
                "valid": 1,
                "column": block.column,
                "amount": (block.shift - (final | rotations)[block.column]) % schedule.lift,
                "first_amount": (block.shift - rotations.get(block.column, 0)) % schedule.lift,
                "fresh": block.column not in rotations,
                "layer": block.layer,
                "edge": addresses[block],
                "edge_class": block.edge_class,
                "position": position,
                "first": position == 0,
                "last": position == len(layer) - 1,
                "ends_pass": clock == schedule.last_read,
            }
            rotations[block.column] = block.shift
    step, wraps = counter(m, "read_step", schedule.period, decoding, clear=~decoding)
    done, _ = counter(m, "read_passes", decoder.iterations + 1, wraps, clear=~decoding)
    values = _program(m, "read_program", step, rows)
    values |= {"valid": values["valid"] & decoding, "done": done, "first_pass": done == 0}
    return Operation(m, "read", values)


def writer(
    m: Module, decoder: Decoder, schedule: Schedule, start: Value, clear: Value
) -> Operation:
    """Writes the next layer, from two clocks after ``start``."""
    rows = [
        {
            "column": block.column,
            "edge_class": block.edge_class,
            "last": block == layer[-1],
        }
        for layer in schedule.writes
        for block in layer
    ]
    active = Signal(name="writing")
    step, wraps = counter(m, "write_step", len(rows), active)
    done, _ = counter(m, "write_passes", decoder.iterations + 1, active & wraps, clear=clear)
    values = _program(m, "write_program", step, rows)
    m.d.sync += active.eq(start | (active & ~values["last"]))
    return Operation(m, "write", values | {"valid": active, "edge": step, "done": done})


def check_table(
    m: Module, name: str, lane: Lane, stages: Sequence[Stage], op: Operation, clocks: int
) -> Value:
    """The table of ``stages[done]`` for an operation's class, ``clocks`` + 1 after it."""
    done, edge_class = op["done", clocks], op["edge_class", clocks]
    mask, tables = (1 << lane.value_bits) - 1, stages[0].check_tables
    padding = (1 << len(edge_class)) - len(tables)
    words = [
        packed([value & mask for value in operands(table)], lane.value_bits)
        for stage in stages
        for table in stage.check_tables + stage.check_tables[-1:] * padding
    ]
    return register(m, name, rom(Cat(edge_class, done), words, len(lane.port(name))))
