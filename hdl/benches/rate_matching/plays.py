"""What the two blocks are put through in co-simulation, and how the outcome is judged."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, islice
from typing import Any

import numpy as np

from ldpcgen.hdl.benches.rate_matching.exchanges import (
    reception,
    refusals,
    some_twins,
    transmission,
)
from ldpcgen.hdl.rate_matching.block import RateBlock
from ldpcgen.hdl.rate_matching.twin import Exchange, Twin
from ldpcgen.model.codes.standards.nr import CORE_ROWS, MOST_ROWS
from ldpcgen.model.rate_matching.circular_buffer import CircularBuffer, Transmission

_FEWEST_FRAMES, _TIMED_FRAMES = 20, 3


@dataclass(frozen=True)
class Round:
    """Frames that are queued at once on all of a block's inputs.

    Attributes:
        name: For messages.
        frames: In order.
        stalls: The highest share of clocks in which a source idles or a sink is not ready.
        blocked: Clocks for which no sink is ready at first, so that every buffer fills.
        reset_after: Instead of waiting for all answers, reset after this many clocks.
    """

    name: str
    frames: Sequence[Exchange]
    stalls: float = 0
    blocked: int = 0
    reset_after: int | None = None


@dataclass(frozen=True)
class RatePlay:
    """Rounds for one block. The first has equal frames without stalls, to be timed."""

    block: RateBlock
    rounds: Sequence[Round]

    @property
    def frames(self) -> int:
        """How many are compared to their end."""
        return sum(len(each.frames) for each in self.rounds if each.reset_after is None)

    def job(self, seed: int) -> dict[str, Any]:
        """For ``driver.play``. Beats go as hexadecimal text, since they are wide."""
        sizes, rounds = self.block.sizes, []
        for each in self.rounds:
            packets = {
                port.name: [f.packets[port.name] for f in each.frames if port.name in f.packets]
                for port in self.block.streams
            }
            streams = {
                n: [([*map(hex, p.beats)], p.user) for p in own] for n, own in packets.items()
            }
            rounds.append(vars(each) | {"frames": streams})
        patience = 16 * sizes.positions // sizes.lanes + 1000
        return {"rounds": rounds, "patience": patience, "seed": seed}

    def mismatches(self, records: Sequence[dict[str, Any]]) -> Iterator[str]:
        """The first difference in each frame on each output, and any broken handshake."""
        for each, record in zip(self.rounds, records, strict=False):
            for name, beats in record["beats"].items():
                seen = iter(beats)
                for index, frame in enumerate(each.frames):
                    packet = frame.packets[name]
                    pairs = zip([*islice(seen, len(packet.beats))], packet.signals(), strict=False)
                    for number, ((_, *got), wanted) in enumerate(pairs):
                        if difference := _difference(name, got, wanted):
                            place = f"frame {index} ({each.name}, {frame.name}), beat {number}"
                            yield f"{self.block.role}, {place}: {difference}"
                            break
            if record["fault"]:
                yield f"{self.block.role} ({each.name}): {record['fault']}"

    def cycles_per_frame(self, records: Sequence[dict[str, Any]], index: int = 0) -> float:
        """The clocks between the last two frames of a round."""
        lengths = (len(frame.packets["m_axis"].beats) for frame in self.rounds[index].frames)
        *_, before, last = (
            records[index]["beats"]["m_axis"][end - 1][0] for end in accumulate(lengths)
        )
        return float(last - before)


def rate_plays(
    blocks: Sequence[RateBlock], count: int, rng: np.random.Generator
) -> dict[str, RatePlay]:
    """By the prefix of each block's signals. The timed frames send the largest code once, whole."""
    if not blocks:
        return {}
    sizes = blocks[0].sizes
    buffer = CircularBuffer.of(1, sizes.family.lifts[-1], 0)
    largest = Twin(sizes, buffer, Transmission(len(buffer), 0, 2))
    timed = [reception(largest, rng)], [transmission(largest, rng)]
    pairs = list(refusals(sizes, rng))
    for index, twin in enumerate(some_twins(sizes, max(count, _FEWEST_FRAMES), rng)):
        most = MOST_ROWS[twin.buffer.graph]
        rows = int(rng.choice([0, 0, CORE_ROWS, most, *rng.integers(CORE_ROWS, most, size=2)]))
        pairs.append((reception(twin, rng, rows), transmission(twin, rng, rows)))
        if index % 3 == 0:
            extra, soft = ((-1, 0), (0, -1), (2, 0), (0, 1), (-9999, 0), (0, -9999))[index // 3 % 6]
            shorter = transmission(twin, rng, extra=-abs(extra + soft))
            pairs.append((reception(twin, rng, rows or CORE_ROWS, extra, soft), shorter))
    period, plays = sizes.clocks(buffer, largest.transmission), {}
    for block, own, mixed in zip(blocks, timed, zip(*pairs, strict=True), strict=True):
        first, second = ([mixed[i] for i in rng.permutation(len(mixed))] for _ in range(2))
        rounds = [
            Round("back to back", own * _TIMED_FRAMES),
            Round("mixed", first),
            Round("stalls", second, stalls=0.6),
            Round("full buffers", first[:6], blocked=3 * period),
        ]
        for index, clocks in enumerate((5, period // 4, 3 * period // 4)):
            rounds.append(Round("reset", own * 2, reset_after=clocks))
            rounds.append(Round(f"after a reset in clock {clocks}", [*own, second[index]]))
        plays[f"{block.role}_"] = RatePlay(block, rounds)
    return plays


def _difference(stream: str, got: Sequence[str], wanted: Sequence[int]) -> str | None:
    for signal, bits, value in zip(("tdata", "tlast", "tuser"), got, wanted, strict=True):
        for place, (seen, right) in enumerate(
            zip(bits[::-1], f"{value:0{len(bits)}b}"[::-1], strict=True)
        ):
            if seen != right:
                return f"bit {place} of {stream}_{signal} is {seen}, and the model has {right}"
    return None
