"""Memories in the form that synthesis infers as RAM. None needs initial contents."""

from amaranth.hdl import Module, Signal
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ldpcgen.hdl.block import CLOCKED, Block, counter, wire


class Ram(Block):
    """One write port, and one read port with a clock of latency.

    The core never uses what it reads from an address in the clock that writes to it.
    """

    def __init__(self, name: str, holds: str, width: int, depth: int) -> None:
        self._width, self._depth = width, max(depth, 2)
        address = In((self._depth - 1).bit_length())
        members = {"clk": In(1), "write": In(1), "write_address": address, "write_data": In(width)}
        members |= {"read": In(1), "read_address": address, "read_data": Out(width)}
        super().__init__(name, "ram", f"RAM of {self._depth} x {width} bits: {holds}.", members)

    def build(self, m: Module) -> None:
        port = self.port
        m.submodules.words = memory = Memory(
            shape=self._width, depth=self._depth, init=[], attrs={"no_rw_check": 1}
        )
        writer, reader = memory.write_port(), memory.read_port()
        m.d.comb += [
            writer.en.eq(port("write")),
            writer.addr.eq(port("write_address")),
            writer.data.eq(port("write_data")),
            reader.en.eq(port("read")),
            reader.addr.eq(port("read_address")),
            port("read_data").eq(reader.data),
        ]


class Fifo(Block):
    """A queue for at least ``depth`` words, which can take and give one on every clock."""

    def __init__(self, name: str, holds: str, width: int, depth: int) -> None:
        self._depth, self._ram = depth, Ram(f"{name}_ram", holds, width, depth)
        members = CLOCKED | {"in_word": In(width), "in_valid": In(1), "in_ready": Out(1)}
        members |= {"word": Out(width), "valid": Out(1), "ready": In(1), "empty": Out(1)}
        super().__init__(name, "stream", f"Queue of {holds}.", members)

    def build(self, m: Module) -> None:
        port, level = self.port, Signal(range(self._depth + 1), name="level")
        write = wire(m, "write", port("in_valid") & port("in_ready"))
        read = wire(m, "read", (level != 0) & (~port("valid") | port("ready")))
        m.d.sync += [
            level.eq(level + write - read),
            port("valid").eq(read | (port("valid") & ~port("ready"))),
        ]
        m.d.comb += [
            port("in_ready").eq(level != self._depth),
            port("empty").eq((level == 0) & ~port("valid")),
        ]
        self.place(
            m,
            self._ram,
            "ram",
            write=write,
            write_address=counter(m, "tail", self._depth, write)[0],
            write_data=port("in_word"),
            read=read,
            read_address=counter(m, "head", self._depth, read)[0],
            read_data=port("word"),
        )
