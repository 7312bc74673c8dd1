"""The cyclic shifter."""

from amaranth.hdl import Module, Value
from amaranth.lib.wiring import In, Out

from ldpcgen.hdl.block import Block, choose, fields, register, wire


class Rotator(Block):
    """Lane i of ``rotated`` is lane (i + ``amount``) mod ``lanes`` of ``word``, two clocks later.

    Each step chooses among four, which is one six-input LUT for each bit.
    """

    def __init__(self, name: str, lanes: int, width: int) -> None:
        self._width = width
        members = {"clk": In(1), "word": In(lanes * width), "rotated": Out(lanes * width)}
        members |= {"amount": In((lanes - 1).bit_length())}
        super().__init__(name, "shifter", f"Cyclic shifter of {lanes} x {width} bits.", members)

    def build(self, m: Module) -> None:
        word: Value = self.port("word")
        digits = list(enumerate(fields(self.port("amount"), 2)))[::-1]
        early = len(digits) // 2
        for index, (place, digit) in enumerate(digits):
            if index == early:
                word = register(m, "halfway", word)
            if index >= early:
                digit = register(m, f"digit{place}", digit)
            options = [
                word.rotate_right(d * 4**place * self._width) for d in range(1 << len(digit))
            ]
            word = wire(m, f"step{index}", choose(digit, options))
        m.d.comb += self.port("rotated").eq(register(m, "result", word))
