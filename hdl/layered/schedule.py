"""When each circulant is read and written, so that no read overtakes the write that it needs.

The hardware has no interlocks: it repeats this schedule, whose stalls are idle clocks.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from ldpcgen.model.codes.structure import circulants
from ldpcgen.model.decoder import Decoder

READ_TO_WRITE = 5
"""Clocks from a layer's last read to its first write. Its writes then follow without a gap."""
WRITE_TO_READ = 3
"""Clocks from a write until its sums can be read."""
VERDICT_GAP = 3
"""Clocks between the ends of two passes' neighbouring layers, for a stop to cancel the second."""


@dataclass(frozen=True)
class Circulant:
    """One block of H, in the layer of this number, with the class of its edges."""

    layer: int
    column: int
    shift: int
    edge_class: int


@dataclass(frozen=True)
class Schedule:
    """One pass over the layers.

    Attributes:
        lift: The circulant size.
        period: Clocks from one pass to the next.
        reads: For each layer, its circulants and their clocks, in order. The first clock is 0.
        writes: For each layer, its circulants in the order of their writes.
    """

    lift: int
    period: int
    reads: tuple[dict[Circulant, int], ...]
    writes: tuple[tuple[Circulant, ...], ...]

    @property
    def last_read(self) -> int:
        """The clock of a pass's last read."""
        return max(self.reads[-1].values())

    @property
    def rotations(self) -> dict[int, int]:
        """For each block column, the shift that a pass leaves its sums in."""
        return {block.column: block.shift for layer in self.writes for block in layer}


def schedule_of(decoder: Decoder) -> Schedule:
    """Write first what is needed first, and read first what is ready first."""
    code, structure = decoder.code, circulants(decoder.code)
    assert structure is not None
    layers = [
        [
            Circulant(index, column, shift, decoder.edge_classes[code.row_starts[row] + position])
            for position, (column, shift) in enumerate(structure.shifts[row // structure.lift])
        ]
        for index, (row, *_) in enumerate(decoder.layers)
    ]
    columns = [{block.column for block in layer} for layer in layers]

    def next_use(block: Circulant) -> int:
        later = columns[block.layer + 1 :] + columns[: block.layer + 1]
        return next(distance for distance, used in enumerate(later) if block.column in used)

    writes = tuple(tuple(sorted(layer, key=next_use)) for layer in layers)
    ready = dict.fromkeys(range(code.n // structure.lift), 0)
    candidates = []
    for _ in range(3):  # Each try starts from the writes that the one before left on their way.
        reads = _read_clocks(writes, ready)
        first_reads = {b.column: clock for layer in reads[::-1] for b, clock in layer.items()}
        end, first_end = max(reads[-1].values()), max(reads[0].values())
        period = max(
            end + 1,
            end + max(len(writes[-1]), VERDICT_GAP) - first_end,
            *(ready[column] - clock for column, clock in first_reads.items()),
        )
        candidates.append(Schedule(structure.lift, period, reads, writes))
        ready = {column: clock - end - 1 for column, clock in ready.items()}
    return min(candidates, key=lambda schedule: (schedule.period, schedule.last_read))


def _read_clocks(
    writes: Sequence[Sequence[Circulant]], ready: dict[int, int]
) -> tuple[dict[Circulant, int], ...]:
    """Schedule a pass, and update ``ready``, the clock from which each column can be read."""
    idle = max(min(ready[block.column] for block in writes[0]), 0)
    ready |= {column: clock - idle for column, clock in ready.items()}
    reads, clock, state_free = [], -1, 0
    for layer in writes:
        clocks = {}
        for block in sorted(layer, key=lambda block: ready[block.column]):
            clock = clocks[block] = max(clock + 1, ready[block.column])
        # The last read replaces the checks' state, which the layer before may still be using.
        clock = clocks[block] = max(clock, state_free)
        state_free = clock + len(layer)
        for position, block in enumerate(layer):
            ready[block.column] = clock + READ_TO_WRITE + position + WRITE_TO_READ
        reads.append(clocks)
    return tuple(reads)
