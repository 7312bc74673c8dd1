"""The cyclic shifter."""

from amaranth.hdl import Module, Value
from amaranth.lib.wiring import In, Out

from ldpcgen.hdl.block import Block, choose, fields, register, wire


class Rotator(Block):
    """Lane i of ``rotated`` is lane (i + ``amount``) mod ``lanes`` of ``word``, two clocks later.

    Each step chooses among four, which is one six-input LUT for each bit. ``amount`` has an even
    number of bits: if one is left over, it is the ``remainder`` that the lanes shift by themselves.
    """

    keep_hierarchy = True  # Flattened, its steps are mapped for delay, into a third more LUTs.

    def __init__(self, name: str, lanes: int, width: int) -> None:
        self._width, bits = width, (lanes - 1).bit_length() & ~1
        self.remainder = 1 << bits if 1 << bits < lanes else 0
        members = {"clk": In(1), "word": In(lanes * width), "rotated": Out(lanes * width)}
        description = f"Cyclic shifter of {lanes} x {width} bits."
        super().__init__(name, "shifter", description, members | {"amount": In(bits)})

    def build(self, m: Module) -> None:
        digits = list(enumerate(fields(self.port("amount"), 2)))
        early = len(digits) // 2
        word: Value = self.port("word")
        for place, digit in digits[:early]:
            word = self._step(m, word, place, digit)
        word = register(m, "halfway", word)
        for place, digit in digits[early:]:
            word = self._step(m, word, place, register(m, f"digit{place}", digit))
        m.d.comb += self.port("rotated").eq(register(m, "result", word))

    def _step(self, m: Module, word: Value, place: int, digit: Value) -> Value:
        options = [word.rotate_right(d * 4**place * self._width) for d in range(4)]
        return wire(m, f"step{place}", choose(digit, options))
