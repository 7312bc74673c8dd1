"""One row of a layer: the arithmetic between the shifter and the memories.

A sum y is odd and kept as (y - 1) / 2, so its size is its bits inverted if negative. Beside it
travels the decision that the column had when the pass began. Each pass so checks the syndrome of
the iteration before it, with the shifter that it has anyway.

Comments count clocks from an operation's first: r for a read and w for a write.
"""

from collections.abc import Sequence

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from ldpcgen.hdl.block import Block, choose, fields, level_reached, register, rom, wire
from ldpcgen.model.decoder import Decoder, Table


def signed_values(table: Table) -> list[int]:
    """What each message adds to (y - 1) / 2."""
    return [sign * value // 2 for sign in (1, -1) for value in table]


class Lane(Block):
    """Tables come as the signed value of each message, and thresholds as a choice among few."""

    def __init__(self, name: str, decoder: Decoder, largest_degree: int) -> None:
        self._decoder, bits = decoder, decoder.message_bits
        largest = max(max(table) for stage in decoder.stages for table in stage.check_tables)
        self.value_bits = (largest // 2).bit_length() + 1
        self.quantizers = sorted({stage.thresholds for stage in decoder.stages[:-1]})
        position = (largest_degree - 1).bit_length()
        self.word_bits, self.state_bits = decoder.sum_bits + 1, 2 * (bits - 1) + position
        self.extrinsic_bits = self.word_bits + decoder.saturates
        table = In(self.value_bits << bits)
        members = {
            "clk": In(1),
            # r + 2
            "old_state": In(self.state_bits),
            "old_sign": In(1),
            "old_position": In(position),
            "old_table": table,
            "first_pass": In(1),
            # r + 3
            "word": In(self.word_bits),
            "fresh": In(1),
            "sum_valid": In(1),
            "sum_first": In(1),
            # r + 4
            "odd": Out(1),
            "extrinsic": Out(self.extrinsic_bits),
            "thresholds": In((len(self.quantizers) - 1).bit_length()),
            "clear": In(1),
            # r + 5, and the state from r + 6 on
            "absorb": In(1),
            "complete": In(1),
            "position": In(position),
            "state": Out(self.state_bits),
            # w + 1
            "kept": In(self.extrinsic_bits),
            "new_position": In(position),
            "new_table": table,
            "new_sign": Out(1),
            "load": In(1),
            "blank": In(1),
            "channel": In(decoder.channel_bits),
            # w + 2
            "new_word": Out(self.word_bits),
        }
        super().__init__(name, "lane", "One row of a layer: subtract, minimum, add.", members)

    def build(self, m: Module) -> None:
        self._add(m, self._update_check(m, self._subtract(m)))

    def _value(self, m: Module, name: str, state: Value, sign: Value) -> Value:
        """Unpack one message from a check's state, and translate it."""
        level_bits = self._decoder.message_bits - 1
        first, second = fields(state, level_bits)[:2]
        is_first = state[2 * level_bits :] == self.port(f"{name}_position")
        message = wire(m, f"{name}_message", Cat(Mux(is_first, second, first), sign))
        return choose(message, fields(self.port(f"{name}_table"), self.value_bits)).as_signed()

    def _subtract(self, m: Module) -> Value:
        port, decoder = self.port, self._decoder
        old = self._value(m, "old", port("old_state"), port("old_sign"))
        old = register(m, "old_value", Mux(port("first_pass"), 0, old))
        total, live = port("word")[:-1].as_signed(), Cat()
        if decoder.saturates:
            assert decoder.sum_limit is not None
            live = wire(m, "live", ~_reaches(_size(total), (decoder.sum_limit + 1) // 2))
            old = Mux(live, old, 0)
        decision = wire(m, "decision", Mux(port("fresh"), total[-1], port("word")[-1]))
        odd = Mux(port("sum_first"), 0, port("odd")) ^ decision
        m.d.comb += port("odd").eq(register(m, "syndrome", odd, port("sum_valid")))
        extrinsic = register(m, "difference", Cat((total - old)[: len(total)], decision, live))
        m.d.comb += port("extrinsic").eq(extrinsic)
        return extrinsic[: len(total)]

    def _update_check(self, m: Module, extrinsic: Value) -> Value:
        """Returns the parity of the signs, which belongs to ``state``."""
        port, size = self.port, wire(m, "size", _size(extrinsic))
        reached = [
            wire(m, f"reaches{level}", self._reaches_chosen(size, bounds))
            for level, bounds in enumerate(zip(*self.quantizers, strict=True), 1)
        ]
        level, sign = (
            register(m, "level", level_reached(reached)),
            register(m, "sign", extrinsic[-1]),
        )
        running = Signal(2 * len(level) + 1, name="running", reset_less=True)
        (first, second, parity), at = fields(running, len(level)), port("position")
        lowest = wire(m, "lowest", _at_most(level, first))
        below_second = Mux(_at_most(level, second), level, second)
        levels = Cat(Mux(lowest, level, first), Mux(lowest, first, below_second))
        updated = wire(m, "updated", Cat(levels, parity ^ sign))
        with m.If(port("clear")):
            m.d.sync += running.eq((1 << len(levels)) - 1)
        with m.Elif(port("absorb")):
            m.d.sync += running.eq(updated)
        where = register(m, "where", at, port("absorb") & lowest)
        final = Cat(levels, Mux(lowest, at, where), updated[-1])
        held = register(m, "held", final, port("complete"))
        m.d.comb += port("state").eq(held[:-1])
        return held[-1]

    def _reaches_chosen(self, size: Value, bounds: Sequence[int]) -> Value:
        return choose(self.port("thresholds"), [_reaches(size, bound // 2) for bound in bounds])

    def _add(self, m: Module, parity: Value) -> None:
        port, decoder = self.port, self._decoder
        kept, load, width = port("kept"), port("load"), decoder.sum_bits
        m.d.comb += port("new_sign").eq(parity ^ kept[width - 1])
        halves = [value // 2 for value in decoder.stages[0].channel_table]
        size = rom(port("channel")[:-1], halves, max(halves).bit_length() + 1)
        channel = wire(m, "channel_value", Mux(port("channel")[-1], ~size, size).as_signed())
        value = Mux(load, channel, self._value(m, "new", port("state"), port("new_sign")))
        nothing = Mux(load, port("blank"), ~kept[-1]) if decoder.saturates else port("blank")
        value = register(m, "new_value", Mux(nothing, 0, value))
        base = register(m, "base", Mux(load, 0, kept[: width + 1]))
        m.d.comb += port("new_word").eq(Cat((base[:-1].as_signed() + value)[:width], base[-1]))


def _size(total: Value) -> Value:
    return total[:-1] ^ total[-1].replicate(len(total) - 1)


# Comparisons are spelled out, since synthesis would spend a carry chain on each of these few bits.
def _reaches(size: Value, bound: int) -> Value:
    result: Value = Const(1)
    for place, bit in enumerate(size):
        result = bit & result if bound >> place & 1 else bit | result
    return Const(0) if bound >> len(size) else result


def _at_most(a: Value, b: Value) -> Value:
    result: Value = Const(1)
    for x, y in zip(a, b, strict=True):
        result = Mux(x ^ y, y, result)
    return result
