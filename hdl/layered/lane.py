"""One row of a layer: the arithmetic between the shifter and the memories.

A sum y is odd and kept as z = (y - 1) / 2, so its size is its bits, inverted if negative. Beside it
travels the decision that the column had when the pass began. Each pass so checks the syndrome of
the iteration before it, with the shifter that it has anyway.

For a message of value v, both steps compute (v - 1) - x. With x = z that is ~(z - v), and with
x = ~z it is z + v. Only the first operand feeds an FPGA's carry chain directly, so the logic that
makes x fits into the LUTs that the subtraction needs in any case.

Comments count clocks from an operation's first: r for a read and w for a write.
"""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from ldpcgen.hdl.block import Block, choose, fields, level_reached, register, rom, wire
from ldpcgen.model.decoder import Decoder, Table


def operands(table: Table) -> list[int]:
    """v - 1 for each message."""
    return [sign * value // 2 - 1 for sign in (1, -1) for value in table]


class Lane(Block):
    """Tables come as their ``operands``, and ``thresholds`` picks one of the ``quantizers``.

    ``words`` has one or two candidates, and ``swap`` picks: that is the shifter's last step.
    """

    def __init__(self, name: str, decoder: Decoder, largest_degree: int, candidates: int) -> None:
        self._decoder, self._level_bits = decoder, decoder.message_bits - 1
        largest = max(max(table) for stage in decoder.stages for table in stage.check_tables)
        self.value_bits = (largest // 2).bit_length() + 1
        self.word_bits = decoder.sum_bits + 1
        self.quantizers = sorted({stage.thresholds for stage in decoder.stages[:-1]})
        position = (largest_degree - 1).bit_length()
        state = 2 * self._level_bits + position
        extrinsic = self.word_bits + self._level_bits + decoder.saturates
        table = In(self.value_bits << decoder.message_bits)
        members = {
            "clk": In(1),
            # r + 2
            "old_state": In(state),
            "old_sign": In(1),
            "old_position": In(position),
            "old_table": table,
            "first_pass": In(1),
            # r + 3
            "words": In(self.word_bits * candidates),
            "swap": In(candidates - 1),
            "fresh": In(1),
            "sum_valid": In(1),
            "sum_first": In(1),
            "decision": Out(1),
            # r + 4
            "odd": Out(1),
            "extrinsic": Out(extrinsic),
            "thresholds": In((len(self.quantizers) - 1).bit_length()),
            "clear": In(1),
            # r + 5
            "absorb": In(1),
            "complete": In(1),
            "position": In(position),
            # r + 6
            "state": Out(state),
            # w + 1
            "kept": In(extrinsic),
            "new_table": table,
            "new_sign": Out(1),
            "load": In(1),
            "listen": In(1),
            "channel": In(decoder.channel_bits),
            # w + 2
            "new_word": Out(self.word_bits),
        }
        super().__init__(name, "lane", "One row of a layer: subtract, minimum, add.", members)

    def build(self, m: Module) -> None:
        self._add(m, self._update_check(m, *self._subtract(m)))

    def _operand(self, m: Module, name: str, minima: Value, is_first: Value, sign: Value) -> Value:
        """Unpack one message from a check's state, and translate it."""
        first, second = fields(minima, self._level_bits)[:2]
        message = wire(m, f"{name}_message", Cat(Mux(is_first, second, first), sign))
        return choose(message, fields(self.port(f"{name}_table"), self.value_bits)).as_signed()

    def _subtract(self, m: Module) -> tuple[Value, Value]:
        """Returns the level and the sign of the message to the check."""
        port, limit = self.port, self._decoder.sum_limit
        is_first = port("old_state")[2 * self._level_bits :] == port("old_position")
        old = self._operand(m, "old", port("old_state"), is_first, port("old_sign"))
        old = register(m, "old_operand", Mux(port("first_pass"), -1, old))
        word = wire(m, "word", choose(port("swap"), fields(port("words"), self.word_bits)))
        total, live = word[:-1].as_signed(), Cat()
        if limit is not None and self._decoder.saturates:
            live = wire(m, "live", ~_reaches(_size(total), (limit + 1) // 2))
            old, live = Mux(live, old, -1), register(m, "was_live", live)
        m.d.comb += port("decision").eq(Mux(port("fresh"), total[-1], word[-1]))
        odd = Mux(port("sum_first"), 0, port("odd")) ^ port("decision")
        m.d.comb += port("odd").eq(register(m, "syndrome", odd, port("sum_valid")))

        inverse = register(m, "inverse", (old - total)[: len(total)])
        size = wire(m, "size", _size(inverse))
        reached = [
            choose(port("thresholds"), [_reaches(size, bound // 2) for bound in bounds])
            for bounds in zip(*self.quantizers, strict=True)
        ]
        level = wire(m, "new_level", level_reached(reached))
        decision = register(m, "held_decision", port("decision"))
        m.d.comb += port("extrinsic").eq(Cat(inverse, decision, level, live))
        return register(m, "level", level), register(m, "positive", inverse[-1])

    def _update_check(self, m: Module, level: Value, positive: Value) -> Value:
        """Returns the two minima and the parity of the last complete check."""
        port = self.port
        running = Signal(2 * len(level) + 1, name="running", reset_less=True)
        first, second, parity = fields(running, len(level))
        lowest = wire(m, "lowest", _at_most(level, first))
        runner_up = Mux(lowest, first, Mux(_at_most(level, second), level, second))
        updated = wire(m, "updated", Cat(Mux(lowest, level, first), runner_up, parity ^ ~positive))
        empty = (1 << 2 * len(level)) - 1
        m.d.sync += running.eq(Mux(port("clear"), empty, Mux(port("absorb"), updated, running)))
        where = register(m, "where", port("position"), port("absorb") & lowest)
        held = register(m, "held", updated, port("complete"))
        m.d.comb += port("state").eq(Cat(held[:-1], where))
        return held

    def _add(self, m: Module, check: Value) -> None:
        port, decoder = self.port, self._decoder
        kept, load, width = port("kept"), port("load"), decoder.sum_bits
        m.d.comb += port("new_sign").eq(check[-1] ^ ~kept[width - 1])
        is_first = kept[width + 1 :][: self._level_bits] == check[: self._level_bits]
        new = self._operand(m, "new", check, is_first, port("new_sign"))
        nothing = load | ~kept[-1] if decoder.saturates else load
        new = register(m, "new_operand", Mux(nothing, -1, new))
        base = register(m, "base", Mux(load, -1, kept[:width])[:width])

        # Loading adds the channel's value to 0. Message 0 usually has the value 0 already.
        message = register(m, "channel_message", Mux(port("listen"), port("channel"), 0))
        halves = [value // 2 for value in decoder.stages[0].channel_table]
        channel = rom(message[:-1], halves, width) ^ message[-1].replicate(width)
        if halves[0]:
            channel = Mux(register(m, "listening", port("listen")), channel, 0)
        total = wire(m, "new_total", (new - (base & ~channel).as_signed())[:width])
        m.d.comb += port("new_word").eq(Cat(total, register(m, "base_decision", kept[width])))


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
