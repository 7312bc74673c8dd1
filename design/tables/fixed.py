"""Tables that are the same in every iteration, so that hardware can hold them as constants.

A local search moves one entry at a time. It judges a candidate by the iterations that density
evolution takes with it. It runs at a few resolutions of the tables, and the result with the best
trade of Eb/N0 against the width of the posterior LLRs is kept.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from ldpcgen.design.evolution.ensemble import ensemble_of
from ldpcgen.design.evolution.outcome import Outcome
from ldpcgen.design.evolution.point import DESIGN_RANGE, capacity_ebn0, lowest_ebn0
from ldpcgen.design.evolution.predict import Candidate, batch_size, compare, follow
from ldpcgen.design.evolution.spectra import ROUGH
from ldpcgen.design.layers import Layers
from ldpcgen.design.settings import Settings
from ldpcgen.design.tables.channel import optimal_quantizer
from ldpcgen.design.tables.fixed_shapes import Shape, first_guesses
from ldpcgen.design.tables.min_sum import llr_worth
from ldpcgen.design.tables.scale import kept_apart
from ldpcgen.design.tables.widths import DB_PER_BIT, base_degrees, degree_ranges, mean_bits
from ldpcgen.model.arrays import Ints
from ldpcgen.model.channels.channel import noise_sigma
from ldpcgen.model.channels.quantizer import ChannelQuantizer
from ldpcgen.model.codes.code import Code
from ldpcgen.model.decoder import Decoder, Origin, Stage
from ldpcgen.model.messages import level_count

_MANY_OF_DEGREE_1 = 0.3
_MOST_PASSES = 3
_LEAST_GAIN = 0.003  # The share of the iterations that a move must save.

_Move = Callable[[Shape, int], Shape | None]
"""Changes one entry of a shape by so many steps."""


class FixedDesigner:
    """Designs fixed tables for one code. ``like`` is a member of its family, if it has one."""

    def __init__(
        self, code: Code, options: Settings, layers: Layers, like: Decoder | None = None
    ) -> None:
        self._code, self._options, self._layers, self._like = code, options, layers, like
        self._ensemble = ensemble_of(code, layers)
        # Columns of one degree share a check table, and a range of degrees its lower levels.
        self._degrees, self._kinds, self._counts = np.unique(
            base_degrees(code), return_inverse=True, return_counts=True
        )
        self._groups = np.unique(degree_ranges(self._degrees), return_inverse=True)[1]
        self._group_count = int(self._groups.max()) + 1
        self._all_converge = True
        self._outcomes: dict[tuple[Shape, float], Outcome] = {}

    def design(self, ebn0: float | None, *, erasing: bool) -> Decoder:
        """The design for ``ebn0``, by default the lowest at which density evolution converges.

        The caller sets a layered decoder's sum limit. With ``erasing`` the lowest level is worth 0.
        Punctured columns get that anyway, unless messages have 2 bits, which lose half a dB by it.
        """
        start = self.first_point() if ebn0 is None else ebn0
        erasing |= bool(self._code.punctured) and self._options.bits > 2
        shape = self._best(start, ebn0, erasing=erasing)
        point = self._point(shape, start) if ebn0 is None else ebn0
        outcome = follow(self._ensemble, self._candidate(shape, point), worst=self._all_converge)
        tables, classes = np.unique(self._check_tables(shape), axis=0, return_inverse=True)
        largest = max(int(tables.max()), shape.channel[-1])
        return Decoder(
            code=self._code,
            quantizer=self._quantizer(shape, point),
            message_bits=self._options.bits,
            stages=self._stages(shape, tables),
            edge_classes=tuple(classes.ravel()[self._kinds[self._code.edge_columns]].tolist()),
            odd_sums=True,
            schedule="layered" if self._layers else "flooding",
            layers=self._layers,
            sum_limit=largest if self._layers else None,
            origin=Origin(
                ebn0=float(point),
                objective=self._options.objective,
                tables="fixed",
                translation_bits=max(largest.bit_length(), self._options.table_bits),
                converged=outcome.converged and self._all_converge,
                trace=outcome.trace,
            ),
        )

    def first_point(self) -> float:
        """Where the first guess of the finest resolution converges.

        If some columns never do, such as two punctured ones on a single check, the others decide.
        """

        def converges(ebn0: float) -> bool:
            return self._outcome(self._guesses(ebn0)[-1][0], ebn0).converged

        start = capacity_ebn0(self._code.rate, self._options.link) + 1.5
        if (point := lowest_ebn0(converges, start, 0.64)) < DESIGN_RANGE[1]:
            return point
        self._all_converge, self._outcomes = False, {}
        return lowest_ebn0(converges, start, 0.64)

    def _guesses(self, ebn0: float, *, erasing: bool = False) -> list[list[Shape]]:
        sigma = noise_sigma(ebn0, self._code.rate)
        noisy = self._share_up_to(1) > _MANY_OF_DEGREE_1
        guesses = first_guesses(self._options, sigma, self._group_count, self._like, noisy=noisy)
        return [[shape.erasing() if erasing else shape for shape in own] for own in guesses]

    def _best(self, start: float, ebn0: float | None, *, erasing: bool = False) -> Shape:
        """Polish what all columns share at each resolution, and then each group in the best.

        The finest resolution comes first. The others follow from the coarsest up, and are skipped
        if their width alone costs too much. With ``erasing``, the lowest level stays worth 0.
        """
        levels = range(level_count(self._options.bits) - 1)
        shared: list[_Move] = [
            *(partial(_with_check, None, level) for level in levels[erasing:]),
            *(partial(_with_threshold, level) for level in levels[:-1]),
            *(partial(_with_both, level) for level in levels[:-1]),
            Shape.with_unit,
        ]
        separate: list[_Move] = [
            partial(_with_check, group, level)
            for group in range(self._group_count)
            for level in levels[erasing:]
        ]
        *coarser, finest = self._guesses(start, erasing=erasing)
        if not coarser and len(finest) == 1:
            return self._polished(self._polished(finest[0], shared, start), separate, start)
        points: dict[Shape, float] = {}

        def cost(shape: Shape) -> float:
            return points[shape] + self._width_cost(shape)

        for clipped in (finest, *coarser):
            if points and min(points.values()) + self._width_cost(clipped[-1]) >= min(
                map(cost, points)
            ):
                continue
            best = self._polished(clipped[-1], shared, start + 0.05 * (ebn0 is None))
            for other in {self._width_cost(shape): shape for shape in clipped[::-1]}.values():
                shape = replace(best, channel=other.channel)
                points[shape] = self._point(shape, start)
        best = min(points, key=cost)
        return self._polished(best, separate + shared, points[best] if ebn0 is None else ebn0)

    def _polished(self, shape: Shape, moves: list[_Move], ebn0: float) -> Shape:
        """Try each move both ways and keep it if decoding gets quicker, until none helps."""
        for _ in range(_MOST_PASSES):
            before = shape
            for index, move in enumerate(moves):
                limit = (1 - _LEAST_GAIN) * self._outcome(shape, ebn0).duration
                for tried in _neighbours(shape, [move]):
                    later = _neighbours(shape, moves[index:])
                    if self._outcome(tried, ebn0, later).duration < limit:
                        shape = tried
                        break
            if shape == before:
                break
        return shape

    def _point(self, shape: Shape, start: float) -> float:
        return lowest_ebn0(lambda ebn0: self._outcome(shape, ebn0).converged, start, 0.08)

    def _width_cost(self, shape: Shape) -> float:
        """In dB. It counts less if many columns have degree 1 or 2, where coarse tables floor."""
        tops = self._check_tables(shape)[:, -1]
        bits = mean_bits(self._degrees, self._counts, shape.channel[-1], tops)
        return DB_PER_BIT[self._options.bits] * bits * (1 - self._share_up_to(2))

    def _share_up_to(self, degree: int) -> float:
        return float(self._counts[self._degrees <= degree].sum() / self._code.n)

    def _check_tables(self, shape: Shape) -> Ints:
        """For each column degree. The layered core has one width for all, so it trims none."""
        trim = self._options.schedule != "layered"
        return shape.check_tables(self._groups, self._degrees, trim=trim)

    def _quantizer(self, shape: Shape, ebn0: float) -> ChannelQuantizer:
        """Each threshold lies midway between two channel values."""
        link, sigma = self._options.link, noise_sigma(ebn0, self._code.rate)
        if self._like is not None:
            return self._like.quantizer.at(sigma)
        if link.kind == "bsc":
            return optimal_quantizer(sigma, self._options.channel_bits, link)
        values = kept_apart(np.array(shape.channel))
        llrs = (values[1:] + values[:-1]) / 4 * shape.unit
        return ChannelQuantizer.for_llrs(llrs / llr_worth(link, sigma), sigma, link)

    def _stages(self, shape: Shape, tables: Ints) -> tuple[Stage, ...]:
        first, later = (
            Stage(
                channel_table=shape.channel,
                check_tables=tuple(map(tuple, values.tolist())),
                thresholds=shape.thresholds,
                step=shape.unit / 2,
            )
            for values in (0 * tables, tables)
        )
        return (first, *[later] * self._options.horizon)

    def _outcome(self, shape: Shape, ebn0: float, later: Iterable[Shape] = ()) -> Outcome:
        """If it is new, its batch is filled with the shapes that may be asked for ``later``."""
        if (shape, ebn0) not in self._outcomes:
            new = (own for own in later if own != shape and (own, ebn0) not in self._outcomes)
            keys = [(own, ebn0) for own in (shape, *islice(new, batch_size(self._ensemble) - 1))]
            candidates = [self._candidate(*key) for key in keys]
            outcomes = compare(
                self._ensemble,
                candidates,
                worst=self._all_converge,
                precision=ROUGH[self._options.bits],
            )
            self._outcomes.update(zip(keys, outcomes, strict=True))
        return self._outcomes[shape, ebn0]

    def _candidate(self, shape: Shape, ebn0: float) -> Candidate:
        columns = self._code.edge_columns[self._ensemble.checks.first_edges]
        stages = self._stages(shape, self._check_tables(shape)[self._kinds[columns]])
        channel = self._quantizer(shape, ebn0).probabilities(noise_sigma(ebn0, self._code.rate))
        return Candidate(channel, stages)


def _neighbours(shape: Shape, moves: list[_Move]) -> Iterable[Shape]:
    return filter(None, (move(shape, change) for move in moves for change in (-1, 1)))


def _with_check(group: int | None, level: int, shape: Shape, change: int) -> Shape | None:
    return shape.with_check(group, level, change)


def _with_threshold(level: int, shape: Shape, change: int) -> Shape | None:
    return shape.with_threshold(level, change)


def _with_both(level: int, shape: Shape, change: int) -> Shape | None:
    """A threshold and the value of the level above it, which often only pay together."""
    moved = shape.with_threshold(level, change)
    return moved and moved.with_check(None, level + 1, change)
