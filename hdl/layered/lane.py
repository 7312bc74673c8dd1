"""One row of a layer: the arithmetic between the shifter and the memories.

A sum y is odd and kept as z = (y - 1) / 2, so its size is its bits, inverted if negative. Table
values and thresholds are even, and come halved. Loading adds a channel value to 0.

Comments count clocks from the start of a step: r for its read and w for its write.
"""

from dataclasses import dataclass

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from ldpcgen.hdl.block import Block, choose, fields, level_reached, register, rom, wire
from ldpcgen.hdl.layered.pipeline import split
from ldpcgen.hdl.layered.program import Program


@dataclass(frozen=True, kw_only=True)
class Arithmetic:
    """The widths in a lane, and the parts that only some designs need."""

    sum_bits: int
    value_bits: int
    threshold_bits: int
    saturates: bool
    shortens: bool

    @classmethod
    def of(cls, program: Program) -> "Arithmetic":
        """Enough for every code."""
        sum_bits = max(decoder.sum_bits for decoder in program.decoders)
        bound = min(max(map(max, program.thresholds.words)) // 2, 1 << sum_bits - 1)
        return cls(
            sum_bits=sum_bits,
            value_bits=max((max(map(max, program.tables.words)) // 2).bit_length(), 1),
            threshold_bits=bound.bit_length(),
            saturates=any(decoder.saturates for decoder in program.decoders),
            shortens=any(decoder.code.shortened for decoder in program.decoders),
        )


class Lane(Block):
    """Min-sum has no tables: it shifts, clips and subtracts."""

    def __init__(self, name: str, program: Program) -> None:
        self._decoder, self._rule = decoder, rule = program.first, program.min_sum
        self._has = has = Arithmetic.of(program)
        self._level_bits = level = decoder.message_bits - 1
        self._peeks, gaps = int(program.most("peek")), int(bool(program.gaps))
        self._skips = int(has.saturates or gaps)
        position = program.most("position").bit_length()
        self._kept = {"extrinsic": has.sum_bits, "level": level, "negative": self._peeks}
        self._kept |= {"live": self._skips, "was_strong": decoder.memory}
        self._kept |= {"was_negative": decoder.memory}
        kept, flags = sum(self._kept.values()), 1 + decoder.memory
        table = In(0 if rule else (has.value_bits << level) * flags)
        peeked = (level + 1 + self._skips) * self._peeks
        members = {
            "clk": In(1),
            # r + 4
            "old_state": In(2 * level + position),
            "old_flags": In(flags),
            "old_position": In(position),
            "first_pass": In(1),
            "channel": In(decoder.channel_bits),
            "sent": In(1),
            "known": In(int(has.shortens)),
            # r + 5
            "old_table": table,
            "load": In(1),
            # r + 6
            "total": In(has.sum_bits),
            "absent": In(gaps),
            "patch": In(self._peeks),
            "peeked": In(peeked),
            # r + 7
            "thresholds": In(0 if rule else has.threshold_bits * ((1 << level) - 1)),
            "clear": In(1),
            "keep": Out(kept),
            "peek": Out(peeked),
            # r + 8
            "absorb": In(1),
            "closes": In(1),
            "position": In(position),
            # r + 9
            "state": Out(2 * level + position),
            "odd": Out(1),
            # w + 3
            "kept": In(kept),
            "new_table": table,
            "adds": In(1),
            "new_flags": Out(flags),
            # w + 4
            "new_total": Out(has.sum_bits),
        }
        super().__init__(name, "lane", "One row of a layer: subtract, minimum, add.", members)

    def build(self, m: Module) -> None:
        old = self._old_message(m)
        level, negative = self._quantize(m, old, *self._subtract(m, old))
        self._add(m, *self._update_check(m, level, negative))

    def _old_message(self, m: Module) -> Value:
        """The check's last message on this edge, as its level and flags."""
        port, bits = self.port, self._level_bits
        first, second = fields(port("old_state"), bits)[:2]
        was_lowest = wire(m, "was_lowest", port("old_state")[2 * bits :] == port("old_position"))
        level = wire(m, "stored_level", Mux(was_lowest, second, first))
        return register(m, "old_message", Mux(port("first_pass"), 0, Cat(level, port("old_flags"))))

    def _value(self, m: Module, name: str, level: Value, confirmed: Value) -> Value:
        """The size of what a message adds."""
        if self._rule is None:
            entries = fields(self.port(f"{name}_table"), self._has.value_bits)
            return wire(m, f"{name}_value", choose(Cat(level, confirmed), entries))
        if self._rule.shift == 0:  # The offset is off already.
            return level
        return self._less_offset(m, f"{name}_value", level.shift_left(self._rule.shift))

    def _less_offset(self, m: Module, name: str, size: Value) -> Value:
        assert self._rule is not None
        shift = self._rule.shift
        values = [
            max((level << shift) - self._rule.offset, 0) for level in range(1 << self._level_bits)
        ]
        return wire(m, name, rom(size[shift:], values, len(size)))

    def _channel_value(self, m: Module) -> tuple[Value, Value]:
        """Its size and sign. A punctured column has 0, and a shortened one the largest there is."""
        port = self.port
        message = register(m, "channel_message", Mux(port("sent"), port("channel"), 0))
        halves = [value // 2 for value in self._decoder.stages[0].channel_table]
        size = wire(m, "channel_value", rom(message[:-1], halves, max(halves).bit_length() or 1))
        if halves[0]:
            size = wire(m, "sent_value", Mux(register(m, "is_sent", port("sent")), size, 0))
        if self._has.shortens:
            known = register(m, "is_known", port("known"))
            size = wire(m, "loaded_value", size | known.replicate(self._has.sum_bits - 1))
        return size, message[-1]

    def _subtract(self, m: Module, old: Value) -> tuple[Value, Value]:
        """The sum without the old message, and whether it may still change."""
        port, bits, limit = self.port, self._level_bits, self._decoder.sum_limit
        load, total = port("load"), port("total")
        channel, channel_negative = self._channel_value(m)
        value = self._value(m, "old", old[:bits], old[bits + 1 :])
        operand = register(m, "old_operand", Mux(load, channel, value))
        invert = register(m, "old_invert", Mux(load, channel_negative, ~old[bits]))
        carry = register(m, "old_carry", ~load & ~old[bits])
        live: Value = Const(1)
        if limit is not None and self._has.saturates:
            size = wire(m, "total_size", _size(total))
            live = ~_reaches(size, (limit + 1) // 2)
        if self._skips:
            live = live & ~port("absent").any()
            live = wire(
                m, "live", Mux(port("patch"), port("peeked")[-1], live) if self._peeks else live
            )
            operand = wire(m, "live_operand", Mux(live, operand, 0))
        extrinsic = _add(m, "difference", total, operand, invert, carry)
        return register(m, "extrinsic", extrinsic), register(m, "was_live", live)

    def _quantize(
        self, m: Module, old: Value, extrinsic: Value, live: Value
    ) -> tuple[Value, Value]:
        """The level and the sign of the message to the check."""
        port, bits, rule = self.port, self._level_bits, self._rule
        size, negative = wire(m, "size", _size(extrinsic)), extrinsic[-1]
        if rule is None:
            bounds = fields(port("thresholds"), self._has.threshold_bits)
            reached = [wire(m, f"reaches{i}", _at_least(size, b)) for i, b in enumerate(bounds, 1)]
            level = wire(m, "quantized", level_reached(reached))
        else:
            shifted = Cat(size[rule.shift :], Const(0, bits))
            level = wire(m, "clipped", shifted[:bits] | shifted[bits:].any().replicate(bits))
            if rule.shift == 0:  # The offset keeps the levels' order, so once is enough.
                level = self._less_offset(m, "quantized", level)
        if len(port("absent")):  # A missing edge sends what changes no minimum and no parity.
            absent = register(m, "was_absent", port("absent"))
            level = wire(m, "edge_level", level | absent.replicate(bits))
            negative = wire(m, "edge_negative", negative & ~absent)
        message = Cat(level, negative)
        if self._peeks:  # A patch adds the answer to what its peek sent.
            m.d.comb += port("peek").eq(Cat(message, live))
            peeked = register(m, "peeked_message", port("peeked")[: bits + 1])
            message = wire(
                m, "message", Mux(register(m, "was_patch", port("patch")), peeked, message)
            )
        kept = {
            "extrinsic": extrinsic,
            "level": message[:bits],
            "negative": message[bits],
            "live": live,
        }
        if self._decoder.memory:
            before = register(m, "old_top_7", register(m, "old_top_6", old[bits - 1 : bits + 1]))
            kept |= {"was_strong": before[0], "was_negative": before[1]}
        m.d.comb += port("keep").eq(Cat(kept[name] for name, used in self._kept.items() if used))
        return register(m, "level", level), register(m, "negative", negative)

    def _update_check(self, m: Module, level: Value, negative: Value) -> tuple[Value, Value]:
        """The two lowest levels of the last complete check."""
        port = self.port
        running = Signal(2 * len(level) + 1, name="running", reset_less=True)
        first, second, parity = fields(running, len(level))
        lowest = wire(m, "is_lowest", _at_least(first, level))
        other = wire(m, "lower_of_rest", Mux(_at_least(second, level), level, second))
        updated = Cat(Mux(lowest, level, first), Mux(lowest, first, other), parity ^ negative)
        updated = wire(m, "updated", updated)
        empty = (1 << 2 * len(level)) - 1
        m.d.sync += running.eq(Mux(port("clear"), empty, Mux(port("absorb"), updated, running)))
        where = register(m, "where", port("position"), port("absorb") & lowest)
        held = register(m, "held", updated, port("closes"))
        m.d.comb += [port("state").eq(Cat(held[:-1], where)), port("odd").eq(held[-1])]
        return held[: len(level)], held[len(level) : -1]

    def _add(self, m: Module, first: Value, second: Value) -> None:
        port = self.port
        kept = split(m, "kept", port("kept"), self._kept)
        sent_negative = kept["negative"] if self._peeks else kept["extrinsic"][-1]
        negative = wire(m, "new_negative", port("odd") ^ sent_negative)
        level = wire(m, "new_level", Mux(kept["level"] == first, second, first))
        confirmed: Value = Cat()
        if self._decoder.memory:
            confirmed = wire(
                m, "confirmed", kept["was_strong"] & (kept["was_negative"] == negative)
            )
        m.d.comb += port("new_flags").eq(Cat(negative, confirmed))
        adds = wire(m, "changes", port("adds") & kept["live"].all())
        operand = register(m, "new_operand", Mux(adds, self._value(m, "new", level, confirmed), 0))
        invert = register(m, "new_invert", adds & negative)
        base = register(m, "base", kept["extrinsic"])
        m.d.comb += port("new_total").eq(_add(m, "sum", base, operand, invert, invert))


def _add(m: Module, name: str, total: Value, size: Value, invert: Value, carry: Value) -> Value:
    """``total`` plus the perhaps inverted ``size`` plus ``carry``, in one carry chain."""
    width = len(total)
    signed = wire(m, f"{name}_operand", (size ^ invert.replicate(width))[:width])
    return wire(m, name, (Cat(Const(1), total) + Cat(carry, signed))[: width + 1])[1:]


def _size(total: Value) -> Value:
    return total[:-1] ^ total[-1].replicate(len(total) - 1)


# Comparisons are spelled out, since synthesis would spend a carry chain on each of these few bits.
def _reaches(size: Value, bound: int) -> Value:
    result: Value = Const(1)
    for place, bit in enumerate(size):
        result = bit & result if bound >> place & 1 else bit | result
    return Const(0) if bound >> len(size) else result


def _at_least(a: Value, b: Value) -> Value:
    result: Value = Const(1)
    for x, y in zip(a, b, strict=False):
        result = Mux(x ^ y, x, result)
    if len(a) > len(b):
        return result | a[len(b) :].any()
    return result & ~b[len(a) :].any() if len(b) > len(a) else result
