"""Fits read modes to a finished design: their thresholds, and the level for each region."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from ldpcgen.design.evolution.ensemble import ensemble_of
from ldpcgen.design.evolution.outcome import Outcome
from ldpcgen.design.evolution.point import DESIGN_RANGE, capacity_ebn0, lowest_ebn0
from ldpcgen.design.evolution.predict import Candidate, compare
from ldpcgen.design.layers import choose_layers
from ldpcgen.design.tables.channel import best_cuts
from ldpcgen.model.channels.channel import GAUSSIAN, Channel, noise_sigma
from ldpcgen.model.channels.information import level_llrs
from ldpcgen.model.channels.reads import MAX_READS, ReadMode
from ldpcgen.model.decoder import Decoder, Table
from ldpcgen.model.errors import LdpcgenError

Read = int | Channel
"""So many reads of a cell with Gaussian noise, or a measured channel."""
_HORIZON, _MOST_READS = 20, 15


def read_counts(given: str | int | Sequence[Read]) -> tuple[Read, ...]:
    """The value of ``--reads``, checked."""
    parts = given.split(",") if isinstance(given, str) else np.atleast_1d(np.array(given, object))
    words = [part if isinstance(part, Channel) else str(part).strip() for part in parts]
    counts = {str(count): count for count in range(1, _MOST_READS + 1, 2)}
    if bad := [word for word in words if isinstance(word, str) and word not in counts]:
        raise LdpcgenError(
            f"--reads takes odd numbers of reads up to {_MOST_READS}, such as 1,3,7, and not "
            f"{bad[0]!r:.40}"
        )
    if not 0 < len(set(words)) == len(words) <= MAX_READS:
        raise LdpcgenError(f"--reads takes 1 to {MAX_READS} different modes")
    return tuple(counts[word] if isinstance(word, str) else word for word in words)


def with_reads(decoder: Decoder, reads: Sequence[Read]) -> Decoder:
    """The decoder with these modes in place of its own."""
    return replace(decoder, reads=tuple(map(_Fitter(decoder).mode, reads))) if reads else decoder


def refitted(decoder: Decoder, modes: Sequence[ReadMode]) -> Decoder:
    """The same for the modes of a design that had other tables."""
    return with_reads(decoder, [m.channel if m.channel.measurement else int(m.name) for m in modes])


class _Fitter:
    """Judges a mode by density evolution of the first try."""

    def __init__(self, decoder: Decoder) -> None:
        self._decoder, code = decoder, decoder.code
        self._ensemble = ensemble_of(code, choose_layers(code))
        classes = decoder.edge_class_array[self._ensemble.checks.first_edges].tolist()

        def widened(tables: Sequence[tuple[int, ...]]) -> tuple[tuple[int, ...], ...]:
            return tuple(tables[own] for own in classes if tables)

        self._stages = [
            replace(s, check_tables=widened(s.check_tables), memory_tables=widened(s.memory_tables))
            for s in decoder.stages[: _HORIZON + 1]
        ]

    def mode(self, read: Read) -> ReadMode:
        """Move one level at a time while that speeds decoding up, from each of several scales."""
        at, top = cache(partial(self._nearest, read)), len(self._stages[0].channel_table) - 1
        bits = self._decoder.channel_bits
        known: dict[tuple[Table, float], Outcome] = {}

        def outcomes(some: list[Table], ebn0: float) -> list[Outcome]:
            new = [levels for levels in some if (levels, ebn0) not in known]
            quantizers = (replace(at(ebn0), levels=own).quantizer(bits) for own in new)
            batch = [Candidate(q.probabilities(at(ebn0).sigma), self._stages) for q in quantizers]
            for levels, outcome in zip(new, compare(self._ensemble, batch), strict=True):
                known[levels, ebn0] = outcome
            return [known[levels, ebn0] for levels in some]

        def converges(ebn0: float) -> bool:
            return outcomes([polished(at(ebn0).levels, ebn0)], ebn0)[0].converged

        def polished(levels: Table, ebn0: float) -> Table:
            moves = list(_moves(levels, top))
            best = moves[np.argmin([outcome.duration for outcome in outcomes(moves, ebn0)])]
            return levels if best == levels else polished(best, ebn0)

        point = capacity_ebn0(self._decoder.code.rate, _channel_of(read)) + 1
        point = lowest_ebn0(converges, point, 0.32)
        if point >= DESIGN_RANGE[1]:
            raise LdpcgenError(
                f"these tables never decode the read mode {at(0).name}: raise --bits"
            )
        return replace(at(point), levels=polished(at(point).levels, point))

    def _nearest(self, read: Read, ebn0: float) -> ReadMode:
        """The regions that keep the most information, each with the level nearest to its LLR."""
        decoder, channel = self._decoder, _channel_of(read)
        sigma, values = noise_sigma(ebn0, decoder.code.rate), self._stages[0].channel_table
        regions = len(values) if isinstance(read, Channel) else (read + 1) // 2
        if regions > len(values):
            raise LdpcgenError(f"{read} reads need a wider --channel-bits")
        thresholds = best_cuts(sigma, regions, channel) if regions > 1 else ()
        llrs = level_llrs(channel.probabilities(thresholds, sigma))
        own = np.array(values) * self._stages[0].step
        # Level 0 must not stand for a hard read, or a page of zeros would count as blank.
        levels = np.maximum(np.abs(llrs[:, None] - own).argmin(axis=1), regions == 1)
        return ReadMode(
            name="measured" if isinstance(read, Channel) else str(read),
            thresholds=thresholds,
            levels=tuple(levels.tolist()),
            sigma=sigma,
            channel=channel,
        )


def _channel_of(read: Read) -> Channel:
    return read if isinstance(read, Channel) else Channel(kind="bsc") if read == 1 else GAUSSIAN


def _moves(levels: tuple[int, ...], top: int) -> Iterator[tuple[int, ...]]:
    """The same levels, and then those with one of them or all from one on moved by a step."""
    yield levels
    for start in range(len(levels)):
        for stop in dict.fromkeys((start + 1, len(levels))):
            for step in (-1, 1):
                moved = [level + step * (start <= i < stop) for i, level in enumerate(levels)]
                if sorted(moved) == moved and moved[0] >= 0 and 0 < moved[-1] <= top:
                    yield tuple(moved)
