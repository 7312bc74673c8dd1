"""The two blocks in NumPy: the beats that go into each, and those that must come out."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ldpcgen.hdl.cores.frames import beats_of
from ldpcgen.hdl.rate_matching.sizes import TRANSMISSION, Sizes
from ldpcgen.hdl.streams.layouts import tuser
from ldpcgen.model.arrays import Bits, Ints
from ldpcgen.model.codes.standards.nr import PUNCTURED_BLOCKS
from ldpcgen.model.nr_family import NrChoice
from ldpcgen.model.rate_matching.circular_buffer import CircularBuffer, Transmission


@dataclass(frozen=True)
class Packet:
    """One frame on one stream: each beat's ``tdata``, its ``tuser``, and the last beat's flags."""

    beats: list[int]
    user: int = 0
    flags: int = 0

    def signals(self) -> Iterator[tuple[int, bool, int]]:
        """``tdata``, ``tlast`` and ``tuser`` of each beat."""
        for number, beat in enumerate(self.beats, 1):
            last = number == len(self.beats)
            yield beat, last, self.user | self.flags * last


def soft_packet(sizes: Sizes, beats: list[int], selection: int, *, bad: bool) -> Packet:
    """A new soft buffer."""
    layout = sizes.recovery_ports[-1].user
    return Packet(beats, tuser(layout, selection=selection), tuser(layout, bad_buffer=bad))


@dataclass(frozen=True)
class Exchange:
    """What one frame puts on a block's streams, by their names. A stream may have nothing."""

    name: str
    packets: Mapping[str, Packet]


@dataclass(frozen=True)
class Twin:
    """For one transmission of one code block."""

    sizes: Sizes
    buffer: CircularBuffer
    transmission: Transmission

    @property
    def name(self) -> str:
        """For messages."""
        buffer, sent = self.buffer, self.transmission
        code = f"graph {buffer.graph}, Z {buffer.lift}, {buffer.fillers} fillers, Ncb {buffer.ncb}"
        return f"{code}, E {sent.e}, rv {sent.rv}, Qm {sent.qm}"

    @property
    def fields(self) -> dict[str, int]:
        """The values of ``TRANSMISSION``."""
        buffer, sent = self.buffer, self.transmission
        whole = buffer == CircularBuffer.of(buffer.graph, buffer.lift, buffer.fillers)
        ncb = 0 if whole and sent.rv % 2 == 0 else buffer.ncb  # Both ways to say it are tried.
        return {"rv": sent.rv, "qm": sent.qm, "ncb": ncb, "symbols": sent.e // sent.qm}

    def choice(self, rows: int = 0) -> NrChoice:
        """The code with the base rows that the transmission reaches, and at least these."""
        choice = self.buffer.choice([self.transmission])
        return choice._replace(rows=max(choice.rows, rows))

    def combined(self, llrs: Ints, earlier: Ints) -> Ints:
        """The LLR of every column of H, from the E received ones and from those of a soft buffer.

        Every addition saturates, so their order counts: the repetitions of a position are added
        group by group and row by row of the bit interleaver, and the soft buffer comes last.
        """
        sizes, buffer, most = self.sizes, self.buffer, (1 << self.sizes.llr_bits - 1) - 1
        symbol, row = np.divmod(np.arange(len(llrs)), self.transmission.qm)
        positions = buffer.positions(self.transmission)
        order = np.lexsort((symbol, row, symbol // sizes.lanes, positions))
        positions, llrs = positions[order], llrs[order]
        turn = np.arange(len(positions)) - np.searchsorted(positions, positions)
        sums = np.zeros(len(buffer), np.int64)
        for now in (turn == count for count in range(turn.max() + 1)):
            sums[positions[now]] = (sums[positions[now]] + llrs[now]).clip(-most, most)
        choice = self.choice(len(earlier) // buffer.lift - self.choice().information_blocks)
        whole = np.zeros((choice.information_blocks + choice.rows) * buffer.lift, np.int64)
        columns = buffer.columns[buffer.columns < len(whole)]
        earlier = np.pad(earlier, (0, len(whole) - len(earlier)))
        whole[columns] = (earlier[columns] + sums[: len(columns)]).clip(-most, most)
        return whole

    def soft_columns(self, n: int) -> Ints:
        """The column of H in each lane of each beat of a soft buffer, or -1."""
        lift, lanes = self.buffer.lift, self.sizes.lanes
        pieces = np.array([[*p, *[-1] * (lanes - len(p))] for p in self.sizes.pieces(lift)])
        starts = np.arange(PUNCTURED_BLOCKS * lift, n, lift)[:, None, None]
        return np.where(pieces < 0, -1, starts + pieces).reshape(-1, lanes)

    def core_beats(self, values: ArrayLike, bits: int) -> list[int]:
        """A value for each column of H, in the beats of the decoder and the encoder."""
        lift, lanes = self.buffer.lift, self.sizes.core.lanes
        blocks = np.pad(np.reshape(values, (-1, lift)), ((0, 0), (0, -lift % lanes)))
        return beats_of(blocks.ravel(), lanes, bits)

    def recovered(self, combined: Ints, limit: int, wrong: bool = False) -> dict[str, Packet]:
        """What the recovery block puts out for these LLRs of all columns."""
        sizes, values = self.sizes, combined
        choice = self.choice(len(combined) // self.buffer.lift - self.choice().information_blocks)
        if not sizes.hardware.llr_bits:
            quantizer = sizes.family.members[0].quantizer
            values = quantizer.quantize_llrs(combined * sizes.llr_step).astype(np.int64)
        beats, columns = (
            self.core_beats(values, sizes.core.value_bits),
            self.soft_columns(len(values)),
        )
        request = tuser(sizes.core.input.user, limit=limit, selection=choice.selection)
        soft = beats_of(
            np.where(columns < 0, 0, combined[columns]).ravel(), sizes.lanes, sizes.llr_bits
        )
        return {
            "m_axis": Packet(beats + beats[-1:] * wrong, request),
            "m_axis_soft": soft_packet(sizes, soft, choice.selection, bad=wrong),
        }

    def request(self, rows: int, limit: int) -> int:
        """``s_axis_tuser`` of the recovery block, if a soft buffer of so many base rows returns."""
        selection = self.choice()._replace(rows=rows).selection
        user = self.sizes.recovery_ports[0].user
        return tuser(user, limit=limit, selection=selection, **self.fields)

    def control(self) -> Packet:
        """The matcher's beat on ``s_axis_control``."""
        return Packet([tuser(TRANSMISSION, **self.fields)])

    def sent(self, word: Bits) -> Bits:
        """The E bits that the matcher makes of a codeword. Those beyond its end are 0."""
        columns = self.buffer.columns[self.buffer.positions(self.transmission)]
        return np.pad(word, (0, max(columns.max() + 1 - len(word), 0)))[columns]
