"""Sorts a ring's rows into a few steps, and says when each late change reaches its column.

A ring adds a row's change to a posterior LLR some clocks after it has read it. That only shows if
another row reads the column meanwhile. Such a change is *late*: the kernel keeps it aside, and adds
it after the last row that must miss it.
"""

from dataclasses import dataclass

import numpy as np

from ldpcgen.model.arrays import Flags, Ints
from ldpcgen.model.codes.structure import row_layers
from ldpcgen.model.decoder import Decoder


@dataclass(frozen=True, eq=False)
class Timetable:
    """Steps give the same results as the clocks, but are fewer and have longer runs of like rows.

    Attributes:
        steps: For each row, the earliest at which it sees just the changes that it should.
        late: For each edge, whether its change is kept aside.
        after: For each of those, the step after which it is added, or -1 for before the first.
        carried: Whether that is a step of the next iteration.
    """

    steps: Ints
    late: Flags
    after: Ints
    carried: Flags

    @classmethod
    def of(cls, decoder: Decoder, rows: Ints, columns: Ints) -> "Timetable":
        """For the edges with these ``rows`` and ``columns``. Only a ring has late ones."""
        layer = row_layers(decoder.code, decoder.layers)
        period, latency = len(decoder.layers), decoder.latency
        after, times = np.full(len(rows), -1), layer[rows]
        if decoder.ring is None:
            return cls(layer, after > 0, after, after > 0)
        visits = columns * period + times
        distinct, place, sharing = np.unique(visits, return_inverse=True, return_counts=True)
        late = sharing[place] > 1
        for lag in range(1, latency):
            late |= np.isin(columns * period + (times + lag) % period, distinct)
        steps = np.zeros_like(layer)
        # For each column, the last step that has read it, and the first that sees all its changes.
        read, ready = np.full(decoder.code.n, -1), np.zeros(decoder.code.n, np.int64)
        due = np.where(late, (times + latency) % period, period)
        for arriving, own in zip(_by_clock(due, period), _by_clock(times, period), strict=True):
            after[arriving] = read[columns[arriving]]
            ready[columns[arriving]] = after[arriving] + 1
            needed = np.where(late[own], ready[columns[own]], read[columns[own]] + 1)
            np.maximum.at(steps, rows[own], needed)
            np.maximum.at(read, columns[own], steps[rows[own]])
            at_once = columns[own[~late[own]]]
            ready[at_once] = read[at_once] + 1
        return cls(steps, late, after, late & (times + latency >= period))

    def additions(self, order: Ints, slots: Ints) -> tuple[Ints, Ints, int]:
        """Pairs of a slot and a late change, the step of each, and how many lead without a step.

        ``slots`` are those of the edges in this ``order``, which also numbers the changes. An
        iteration ends with all changes added, for its syndrome. So the next one starts by taking
        out the leading pairs, which its first rows must miss.
        """
        late = self.late[order]
        pairs = np.column_stack([slots[late], np.arange(late.sum())])
        after, carried = self.after[order][late], self.carried[order][late]
        steps = np.concatenate([after[after >= 0], np.full(carried.sum(), self.steps.max())])
        added = np.concatenate([pairs[after >= 0], pairs[carried]])
        leading = pairs[carried & (after >= 0)]
        return (
            np.concatenate([leading, added[np.argsort(steps, kind="stable")]]),
            steps,
            len(leading),
        )


def _by_clock(times: Ints, period: int) -> list[Ints]:
    order = np.argsort(times, kind="stable")
    return np.split(order, np.searchsorted(times[order], range(1, period + 1)))[:period]
