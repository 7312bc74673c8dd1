"""Finds the blank frames of model/erasures.py, beside a core and without holding it up.

A sent column counts 1, but 0 if it has the weakest positive message and 2 if the weakest negative
one. A frame is blank if its count is below 3 k / 4. Frames leave a core in the order in which they
came, so the verdicts wait in a queue of their own, and nothing in the core has to carry them.
"""

from itertools import product

import numpy as np
from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from ldpcgen.hdl.blocks.block import CLOCKED, Block, choose, comment, fields, register, rom, wire
from ldpcgen.hdl.blocks.signals import Fields, resized
from ldpcgen.hdl.cores.core import DecoderCore
from ldpcgen.hdl.streams.buffers import next_stage
from ldpcgen.hdl.streams.framer import Framer
from ldpcgen.hdl.streams.stream import Stream

_GROUP = 3
"""The lanes that one table counts. With two bits each, they fill the six inputs of a LUT."""
_FEW_CLOCKS = 4
"""With more than these, one goes to a register in the middle of the total's carry chain."""


class GroupCount(Block):
    """The ``count`` of a few lanes, from their ``flags``. Combinational."""

    def __init__(self, prefix: str) -> None:
        members = {"flags": In(2 * _GROUP), "count": Out((2 * _GROUP).bit_length())}
        description = "Counts lanes: 0 if weakest positive, 2 if weakest negative, and else 1."
        super().__init__(f"{prefix}_blank_count", "stream", description, members)

    def build(self, m: Module) -> None:
        counts = list(map(sum, product((0, 1, 2, 1), repeat=_GROUP)))
        m.d.comb += self.port("count").eq(rom(self.port("flags"), counts, len(self.port("count"))))


class BlankCheck(Block):
    """For frames of at most ``columns`` values, of which a core holds at most ``frames``.

    A verdict is there at most ``clocks`` after its frame's last word. The adders get as many
    registers as that allows.

    Ports:
        valid: A word of channel ``messages`` passes, of which the lanes in ``sent`` count.
        last: That word ends its frame.
        k: The frame's information bits, beside its first word.
        blank: The verdict on the oldest frame that has not been ``answered``.
    """

    def __init__(
        self, core: DecoderCore, *, lanes: int, columns: int, frames: int, clocks: int
    ) -> None:
        self._bits, self._frames, self._clocks = core.decoder.channel_bits, frames, clocks
        self._group = GroupCount(core.hardware.prefix)
        members = CLOCKED | {"messages": In(lanes * self._bits), "sent": In(lanes)}
        members |= {"valid": In(1), "last": In(1), "k": In(columns.bit_length())}
        members |= {"answered": In(1), "blank": Out(1)}
        description = "Finds the frames in which under 3 k / 4 values were received."
        super().__init__(f"{core.hardware.prefix}_blank_check", "stream", description, members)

    def build(self, m: Module) -> None:
        splits, answered = self._clocks > _FEW_CLOCKS, self.port("answered")
        word, width = self._count(m, self._clocks - splits), len(self.port("k")) + 2
        comment(m, "A frame's total starts at -3 k / 4, so it is blank if that ends below 0.")
        k = resized(word.pop("k"), width)
        word["start"] = wire(m, "start", (k[2:] - k)[:width])
        if splits:
            carry = _accumulated(m, "low", word, width // 2)[width // 2 :]
            upper = {"count": carry, "start": word["start"][width // 2 :]}
            word = next_stage(m, word | upper, "high")
        is_blank = _accumulated(m, "total", word, len(word["start"]))[len(word["start"]) - 1]

        comment(m, "The verdicts on the frames in the core, the newest lowest.")
        verdicts = Signal(self._frames, name="verdicts", reset_less=True)
        bits, ends = (self._frames - 1).bit_length(), wire(m, "ends", word["valid"] & word["last"])
        oldest = Signal(bits, name="oldest", init=(1 << bits) - 1)
        m.d.sync += verdicts.eq(Mux(ends, Cat(is_blank, verdicts[:-1]), verdicts))
        with m.If(ends != answered):
            m.d.sync += oldest.eq(oldest + Cat(1, answered.replicate(bits - 1)))
        m.d.comb += self.port("blank").eq(choose(oldest, list(verdicts)))

    def _count(self, m: Module, clocks: int) -> Fields:
        """A word's ``count``, and the ports that describe the word, equally late."""
        word: Fields = {name: self.port(name) for name in ("valid", "last", "k")}
        comment(m, "Each lane's flags: whether it is above the weakest level, and its sign.")
        lanes = zip(fields(self.port("messages"), self._bits), self.port("sent"), strict=True)
        flags = [
            wire(m, f"lane{lane}_flags", Mux(sent, Cat(message[:-1].any(), message[-1]), 0))
            for lane, (message, sent) in enumerate(lanes)
        ]
        groups = (Cat(flags[first : first + _GROUP]) for first in range(0, len(flags), _GROUP))
        terms = [resized(group, 2 * _GROUP) for group in groups]
        levels = 2 + (len(terms) - 1).bit_length()
        clocks = min(clocks, levels + 1)  # The frame's total is one more level.
        for level in range(levels):
            if level == 1:
                comment(m, "The counts of groups of lanes, and a tree of adders.")
                terms = [
                    self.place(m, self._group, f"group{index}", flags=own)["count"]
                    for index, own in enumerate(terms)
                ]
            elif level:
                terms = [sum(terms[i + 1 : i + 2], terms[i]) for i in range(0, len(terms), 2)]
            cuts = (level + 1) * clocks // (levels + 1) > level * clocks // (levels + 1)
            named = register if cuts else wire
            terms = [named(m, f"level{level}_{i}", term) for i, term in enumerate(terms)]
            if cuts:
                word = next_stage(m, word, f"level{level}")
        return word | {"count": terms[0]}


def _accumulated(m: Module, name: str, word: Fields, bits: int) -> Value:
    """The sum of a frame's counts and of so many bits of its ``start``, with its carries."""
    begun, total = Signal(name=f"{name}_begun"), Signal(bits, name=name, reset_less=True)
    before = wire(m, f"{name}_before", Mux(begun, total, word["start"][:bits]))
    after = wire(m, f"{name}_after", word["count"] + before)
    with m.If(word["valid"]):
        m.d.sync += [total.eq(after), begun.eq(~word["last"])]
    return after


def blank_frames(
    m: Module,
    core: DecoderCore,
    beats: Stream,
    framer: Framer,
    *,
    answered: Value,
    frames: int,
    clocks: int,
) -> Value:
    """Place a ``BlankCheck`` on the ``beats`` that a framer gives, which are in the order of H.

    It takes the values from before the framer fills up a short frame, which fails in any case.
    """
    code, lanes = core.decoder.code, core.framing.lanes
    comment(m, "Which lanes of a beat are sent. Lanes that always agree share a register.")
    masks = np.pad(code.transmitted, (0, -code.n % lanes)).reshape(-1, lanes)
    kinds, kind_of = np.unique(masks, axis=1, return_inverse=True)
    flags: list[Value] = []
    for index, kind in enumerate(kinds.T.astype(int)):
        flag: Value = Const(int(kind[0]), 1)
        if changes := np.flatnonzero(kind != np.roll(kind, -1)).tolist():
            flag = Signal(name=f"sent{index}", init=int(kind[0]))
            turns = Cat(framer.beat == beat for beat in changes).any()
            m.d.sync += flag.eq(flag ^ (beats.moves & turns))
        flags.append(flag)
    check = BlankCheck(core, lanes=lanes, columns=code.n, frames=frames, clocks=clocks)
    comment(m, check.description)
    ports = {"messages": framer.source.data, "sent": Cat(flags[kind] for kind in kind_of.ravel())}
    ports |= {"valid": beats.moves, "last": beats.last, "answered": answered}
    return Block.place(m, check, "blank_check", k=code.k, **ports)["blank"]
