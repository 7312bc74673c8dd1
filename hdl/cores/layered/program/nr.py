"""What differs in the layered core for the family ``5g``, which has too many codes to list.

The ROM has each base graph's rows once for all lifting sizes, with a shift for each of the eight
sets of sizes. The core reduces that shift modulo Z, stops a pass after the selected number of base
rows, and counts out the filler bits while it loads a frame.
"""

from collections.abc import Callable, Hashable, Sequence
from functools import cache, cached_property, partial

from amaranth.hdl import Module, Mux, Signal, Value

from ldpcgen.hdl.base_graph import Base, Circulant, base_of
from ldpcgen.hdl.blocks.block import comment, register, wire
from ldpcgen.hdl.blocks.nr_selection import NrSelection
from ldpcgen.hdl.blocks.signals import below, delayed, thermometer
from ldpcgen.hdl.cores.layered.program.lookup import CodeLookup
from ldpcgen.hdl.cores.layered.program.program import LayeredProgram, Roles
from ldpcgen.hdl.cores.layered.program.schedule import CodeSchedule, Row
from ldpcgen.hdl.cores.layered.stages import Pipeline
from ldpcgen.model.codes.standards.nr import CORE_ROWS, SET_INDEX
from ldpcgen.model.codes.standards.tables import shift_table
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.nr_family import NrChoice, NrFamily

_DIVISIONS_A_CLOCK = 2

_shifts = cache(partial(shift_table, "nr"))


class NrProgram(LayeredProgram):
    """Its ``codes`` go by (base graph, base rows), and each serves every lifting size."""

    design: NrFamily
    shift_sets = len(set(SET_INDEX.values()))

    @cached_property
    def sizes(self) -> tuple[int, ...]:
        return tuple(self.design.lifts)

    @cached_property
    def modulo_stages(self) -> list[range]:
        places = range(max(map(self.most, self.rotation_fields)).bit_length() - 1)[::-1]
        starts = range(0, len(places), _DIVISIONS_A_CLOCK)
        return [places[start : start + _DIVISIONS_A_CLOCK] for start in starts]

    def lift_of(self, code: CodeSchedule) -> int:
        return self.lift

    def schedule_for(self, member: Decoder) -> CodeSchedule:
        choice = NrChoice.of(member.code)
        return self.codes[choice.graph, choice.rows]

    def lookup(self, m: Module, name: str, selection: Value) -> "NrLookup":
        return NrLookup(m, name, self, selection)

    def known_lanes(self, m: Module, read: Pipeline, code: CodeLookup, listed: Value) -> Value:
        """The ROM lists all information columns. Of those, the fillers are the last ones."""
        at, lanes = self.stages, self.lanes
        comment(m, "Count down to the first filler bit, by Z for each block column that is loaded.")
        information = read["k", at.address]
        lift = register(m, "held_lift", code.of_lift("lift", lambda lift, _: lift))
        ahead = Signal(information.shape(), name="columns_to_fillers", reset_less=True)
        with m.If(read.when("sweep", at.address)):
            m.d.sync += ahead.eq(Mux(read["first", at.address], information, ahead - lift))
        count = below(Mux(ahead < 0, 0, Mux(ahead > lanes, lanes, ahead)), lanes + 1)
        counted = at.address + 1
        count = delayed(m, "lanes_to_fillers", count, at.old_message - 1 - counted)
        real = register(m, "not_filler", thermometer(m, "before_fillers", count, lanes))
        return wire(m, "filler", listed & ~real)

    def _base(self, member: Decoder) -> Base:
        return base_of(member, None)

    def _passes(self, index: int, rows: list[Row]) -> dict[Hashable, list[Row]]:
        """A template serves the numbers of base rows that no earlier one does."""
        graph = self.design.templates[index].graph
        return {
            (graph, count): [row for row in rows if row[0].circulant.row < count]
            for count in range(CORE_ROWS, len(rows) + 1)
            if (graph, count) not in self.codes
        }

    def _rotations(self, index: int, base: Base, block: Circulant) -> list[int]:
        graph = f"base graph {self.design.templates[index].graph}"
        tables = (_shifts(graph, shift_set) for shift_set in range(self.shift_sets))
        return [dict(table[block.row])[block.column] for table in tables]

    def _roles(self, base: Base, columns: list[int]) -> Roles:
        code = base.decoder.code
        sent, may_be_filler = bool(code.transmitted[columns[0]]), columns[0] < code.n - code.m
        return (sent,) * self.lanes, (may_be_filler,) * self.lanes


class NrLookup(CodeLookup):
    """The schedule follows from a selection's graph and rows, and the rest from its lifting size.

    Attributes:
        fields: Those of the selection.
    """

    def __init__(self, m: Module, name: str, program: NrProgram, selection: Value) -> None:
        super().__init__(m, name, program.codes, program.sizes, selection)
        self.fields = NrSelection(m, name, program.design, selection)

    def of_lift(self, name: str, number: Callable[[int, int], int]) -> Value:
        return self._rom(name, self._size_index, [number(size, size) for size in self._sizes])

    def size_index(self) -> Value:
        return self._size_index

    def shift_set(self) -> Value:
        return self.of_lift("shift_set", lambda lift, _: SET_INDEX[lift])

    def information_bits(self) -> Value:
        return self.fields.information_bits()

    def is_bad(self) -> Value:
        return self.fields.is_bad()

    def _keys(self) -> tuple[Value, Sequence[Hashable]]:
        return self.fields.shape, self.fields.shapes

    @cached_property
    def _size_index(self) -> Value:
        sizes = self._sizes
        lift = below(self.fields.lift, sizes[-1] + 1)
        indices = [sizes.index(z) if z in sizes else 0 for z in range(1 << len(lift))]
        return self._rom("size_index", lift, indices)
