"""Chooses a layered decoder's thresholds for each iteration, and check tables for each layer."""

from dataclasses import replace

import numpy as np

from ldpcgen.design.evolution.density import Evolution
from ldpcgen.design.evolution.outcome import CONVERGED, SETTLED, Outcome
from ldpcgen.design.evolution.spectra import FINE
from ldpcgen.design.evolution.sweep import State, Sweeper, evolve_layered
from ldpcgen.design.settings import Settings
from ldpcgen.design.tables.paper import best_spacing, rounded
from ldpcgen.design.tables.scale import Scale
from ldpcgen.model.arrays import Floats, Ints
from ldpcgen.model.channels.information import best_thresholds, cut, distribution_of
from ldpcgen.model.decoder import Table

# Wide tables offer more thresholds than are worth trying.
_MOST_CANDIDATES = 48
# The top threshold is at least this share of the mean channel value, times the number of levels.
_TOP_THRESHOLD = 0.165
# Erasing tables become lossless after this many iterations. Before, that costs tenths of a dB.
_CAUTIOUS = 5


def renews(iteration: int) -> bool:
    """Whether an iteration gets tables of its own. Past the tenth, ever fewer do."""
    return iteration <= 10 or iteration % (2 if iteration <= 16 else 4) == 0


class _Search:
    """Runs an iteration with the last thresholds, and fits new ones to its extrinsic LLRs.

    Frames well above the design point converge early. If their messages then had no higher level
    to rise to, a few wrong bits could keep each other wrong. So the top levels stay high.
    """

    def __init__(
        self, evolution: Evolution, scale: Scale, options: Settings, erasing: bool
    ) -> None:
        self._erasing, self._iteration = erasing, 0
        self._evolution, self._unit, self._largest = evolution, scale.unit, options.largest_value
        self._even, levels = options.tables == "paper", evolution.levels
        self._limit = max(self._largest + 1, levels)
        mean = (evolution.channel[0] - evolution.channel[1]) @ scale.channel_table / 2
        top = _TOP_THRESHOLD * mean * levels
        self._lowest = np.rint(top * np.linspace(0, 1, levels)[1:] ** 2).astype(np.int64)
        self.sweeper = Sweeper(evolution, scale.channel_table, 2 * self._largest, 2 * self._limit)
        self._last: tuple[Table, Ints] | None = None

    def __call__(self, state: State, residual: float) -> tuple[Table, Ints]:
        self._iteration += 1
        if self._last and (residual < SETTLED or not renews(self._iteration)):
            return self._last
        evolution = self._evolution
        guess = self._last[0] if self._last else self._thresholds(state.inputs)
        trial = self.sweeper.sweep(
            state, guess, lambda _, heard: self._values(evolution.llrs(heard), guess)
        )
        thresholds = self._thresholds(trial.inputs)
        sent = cut(trial.inputs, [threshold // 2 for threshold in thresholds])
        heard = evolution.heard(state.messages, distribution_of(evolution.minimum(sent)))
        self._last = thresholds, self._values(evolution.check_llrs(heard), thresholds)
        return self._last

    def _values(self, llrs: Floats, thresholds: Table) -> Ints:
        """Round the LLRs. A level too rare to have one rises by half as much as its threshold."""
        least = np.array([0, *thresholds]) * (self._unit / 4)
        tables = llrs.reshape(len(llrs), -1, len(least))
        rising = np.maximum.accumulate(tables - least, axis=-1) + least
        values = 2 * rounded(rising, self._unit, self._largest)
        if self._erasing:
            late = self._iteration > _CAUTIOUS
            values = np.maximum(values, min(thresholds[0] + 2 * late, 2 * self._largest))
            values[..., 0] = 0
        return values.reshape(llrs.shape)

    def _thresholds(self, inputs: Floats) -> Table:
        """The best thresholds for the check slots' extrinsic LLRs."""
        evolution, ensemble = self._evolution, self._evolution.ensemble
        count, aware = evolution.levels - 1, evolution.aware
        judged = np.tensordot(ensemble.pooling, evolution.minimum(inputs) if aware else inputs, 1)
        shares = ensemble.useful if aware else ensemble.checks.share
        weights = np.bincount(ensemble.tables, shares).astype(np.float64)
        if self._even:
            spacings = np.arange(max(self._lowest[-1] // count, 1), self._limit // count + 1)
            spacing = best_spacing(judged, weights, count, spacings, evolution.measure)
            return tuple(2 * spacing * level for level in range(1, count + 1))
        stride = -(-self._limit // _MOST_CANDIDATES)
        judged = cut(judged, range(stride, self._limit + 1, stride))
        cuts, _ = best_thresholds(judged, weights, count, evolution.measure, erasing=self._erasing)
        thresholds = 2 * np.maximum(stride * np.array(cuts), self._lowest)
        if self._erasing and count > 1:  # So the lowest level holds nothing but erasures.
            thresholds[0] = 2
        return tuple(thresholds.tolist())


def layered_design(
    evolution: Evolution,
    scale: Scale,
    options: Settings,
    *,
    quick: bool = False,
    erasing: bool = False,
) -> Outcome:
    """Design every stage, or with ``quick`` only find whether they converge.

    simulation/quiet.py explains ``erasing``.
    """
    precision = FINE if erasing else FINE.for_llrs(options.largest_value * scale.unit)
    evolution = replace(evolution, punctured_value=1, precision=precision)
    search = _Search(evolution, scale, options, erasing)
    until = CONVERGED if quick else None
    outcome = evolve_layered(search.sweeper, search, options.horizon, until=until)
    return replace(outcome, stages=tuple(replace(s, step=scale.unit / 2) for s in outcome.stages))
