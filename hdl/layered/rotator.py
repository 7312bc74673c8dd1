"""The cyclic shifter, for one size of circulant or for several."""

from collections.abc import Sequence
from functools import partial
from itertools import groupby

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from ldpcgen.hdl.block import Block, choose, comment, fields, register, rom, wire


class Rotator(Block):
    """Turns a word that is ``stored`` in one rotation into the ``wanted`` one.

    Lane i of ``rotated`` is lane (i + wanted - stored) mod Z of ``word``, where ``size`` picks Z
    from ``sizes``. Lanes from Z on are 0, and so are all if ``blank``. ``word`` comes two clocks
    after the numbers, ``blank`` three, and ``rotated`` four.

    Each step chooses among four, which is one six-input LUT for each bit. With several sizes, the
    lanes that wrap around come from a second shift, the other way.
    """

    keep_hierarchy = True  # Flattened, its steps are mapped for delay, into a third more LUTs.

    def __init__(self, name: str, sizes: Sequence[int], width: int) -> None:
        self._sizes, self._lanes, self._width = sizes, sizes[-1], width
        rotation, word = In((self._lanes - 1).bit_length()), self._lanes * width
        members = {"clk": In(1), "stored": rotation, "wanted": rotation}
        members |= {"size": In((len(sizes) - 1).bit_length()), "word": In(word), "blank": In(1)}
        description = f"Cyclic shifter of {self._lanes} x {width} bits."
        super().__init__(name, "shifter", description, members | {"rotated": Out(word)})

    def build(self, m: Module) -> None:
        port, lanes, sizes = self.port, self._lanes, self._sizes
        comment(m, "How far to turn.")
        change = register(m, "change", port("wanted") - port("stored"))
        index = register(m, "size_index", port("size"))
        size, bits = wire(m, "lanes", rom(index, sizes, lanes.bit_length())), len(port("wanted"))
        amount = register(m, "amount", (change + Mux(change[-1], size, 0))[:bits])
        if len(sizes) == 1:
            rotated = self._shift(m, "turned", amount, 0)
            m.d.comb += port("rotated").eq(register(m, "result", Mux(port("blank"), 0, rotated)))
            return
        back = register(m, "back", (Mux(change[-1], 0, size) - change)[: len(size)])
        down, up = self._shift(m, "down", amount, -1), self._shift(m, "up", back[:bits], 1)
        comment(m, "Lanes before the wrap take the shift down, and the others the shift up.")
        unwrapped = register(m, "unwrapped", thermometer(m, "before_wrap", back, lanes))
        merged = [
            Mux(keep, *pair)
            for keep, *pair in zip(
                unwrapped, fields(down, self._width), fields(up, self._width), strict=True
            )
        ]
        index = register(m, "size_index_3", register(m, "size_index_2", index))
        results = []
        for rank, (low, high) in enumerate(zip([0, *sizes], sizes, strict=False)):
            unused = wire(m, f"blank_from{low}", port("blank") | (index < rank))
            parts = [wire(m, f"merged{lane}", merged[lane]) for lane in range(low, high)]
            results.append(register(m, f"result_from{low}", Mux(unused, 0, Cat(parts))))
        m.d.comb += port("rotated").eq(Cat(results))

    def _shift(self, m: Module, name: str, amount: Value, direction: int) -> Value:
        """``word`` shifted up, shifted down, or for direction 0 rotated down, after a clock."""
        digits = list(enumerate(fields(amount, 2)))[::-1]
        early = len(digits) // 2
        comment(m, ("Rotate", "Shift up", "Shift down")[direction] + ", by two bits a step.")
        word: Value = self.port("word")
        for place, digit in digits[:early]:
            word = self._step(m, f"{name}{place}", word, digit, 4**place, direction)
        word = register(m, f"{name}_halfway", word)
        for place, digit in digits[early:]:
            late = register(m, f"{name}_digit{place}", digit)
            word = self._step(m, f"{name}{place}", word, late, 4**place, direction)
        return word

    def _step(
        self, m: Module, name: str, word: Value, digit: Value, unit: int, direction: int
    ) -> Value:
        lanes, width = self._lanes, self._width
        moves = range(0, min(unit << len(digit), lanes), unit)
        if not direction:
            return wire(m, name, choose(digit, [word.rotate_right(move * width) for move in moves]))

        def sources(lane: int) -> list[int]:
            return [-direction * move for move in moves if 0 <= lane - direction * move < lanes]

        parts = []
        for offsets, run in groupby(range(lanes), sources):  # What comes from beyond is not used.
            first, *rest = run
            span = partial(_lanes, word, width, len(rest) + 1)
            parts.append(choose(digit, [span(first + offset) for offset in offsets]))
        return wire(m, name, Cat(wire(m, f"{name}_part{i}", part) for i, part in enumerate(parts)))


def _lanes(word: Value, width: int, count: int, first: int) -> Value:
    return word[first * width : (first + count) * width]


def thermometer(m: Module, name: str, count: Value, lanes: int) -> Value:
    """A bit for each lane, with ``count`` ones at the bottom."""
    if len(count) <= 4:
        table = [(1 << min(ones, lanes)) - 1 for ones in range(1 << len(count))]
        return wire(m, name, rom(count, table, lanes))
    fine = thermometer(m, f"{name}_fine", count[:4], 16)
    coarse = thermometer(m, f"{name}_coarse", count[4:], lanes // 16 + 1)
    ones = Signal(lanes, name=name)
    for group, part in enumerate(fields(ones, 16)):
        reached = fine & coarse[group - 1].replicate(16) if group else fine
        m.d.comb += part.eq(coarse[group].replicate(16) | reached)
    return ones
