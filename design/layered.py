"""The tables of the layered schedule.

The running sums outlive an iteration, so the unit and the channel table are fixed. Each iteration
has its own thresholds, and each layer its own check tables.
"""

from dataclasses import dataclass, replace

import numpy as np

from ldpcgen.design.evolution import Evolution
from ldpcgen.design.outcome import CONVERGED, SETTLED, Outcome
from ldpcgen.design.paper_tables import best_spacing, rounded
from ldpcgen.design.sweep import State, Sweeper, evolve_layered
from ldpcgen.model.arrays import Floats, Ints
from ldpcgen.model.decoder import Table
from ldpcgen.model.information import best_thresholds, cut, distribution_of


@dataclass(frozen=True)
class LayeredPlan:
    """What stays the same in all iterations.

    Attributes:
        channel_table: The odd values of the channel's levels.
        unit: The LLR that a value of 2 stands for.
        largest: The bound on check values, in units.
        uniform: Whether thresholds are evenly spaced.
    """

    channel_table: Table
    unit: float
    largest: int
    uniform: bool


class _Search:
    """Try each iteration with the last thresholds, and fit it to the sums that its layers meet."""

    def __init__(self, evolution: Evolution, plan: LayeredPlan) -> None:
        self._evolution, self._plan = evolution, plan
        self._limit = 2 * max(plan.largest + 1, evolution.levels)
        self.sweeper = Sweeper(evolution, plan.channel_table, 2 * plan.largest + 1, self._limit)
        self._last: tuple[Table, Ints] | None = None

    def __call__(self, state: State, residual: float) -> tuple[Table, Ints]:
        evolution = self._evolution
        if self._last and residual < SETTLED:
            return self._last
        guess = self._last[0] if self._last else self._thresholds(state.inputs)
        inputs = self.sweeper.sweep(
            state, guess, lambda _, m: self._values(evolution.llrs(m))
        ).inputs
        thresholds = self._thresholds(inputs)
        answers = distribution_of(evolution.minimum(cut(inputs, [t // 2 for t in thresholds])))
        llrs = evolution.check_llrs(evolution.heard(state.messages, answers))
        self._last = thresholds, self._values(llrs)
        return self._last

    def _values(self, llrs: Floats) -> Ints:
        return 2 * rounded(llrs, self._plan.unit, self._plan.largest)

    def _thresholds(self, inputs: Floats) -> Table:
        """The best even thresholds for these extrinsic sums."""
        evolution, ensemble = self._evolution, self._evolution.ensemble
        count = evolution.levels - 1
        judged = evolution.minimum(inputs) if evolution.aware else inputs
        judged = np.tensordot(ensemble.pooling, judged, 1)
        weights = np.bincount(
            ensemble.tables, ensemble.useful if evolution.aware else ensemble.checks.share
        )
        if self._plan.uniform:
            spacings = np.arange(1, self._limit // 2 // count + 1)
            spacing = best_spacing(judged, weights, count, spacings)
            return tuple(2 * spacing * level for level in range(1, count + 1))
        return tuple(2 * cut for cut in best_thresholds(judged, weights, count)[0])


def layered_design(
    evolution: Evolution, iterations: int, plan: LayeredPlan, *, quick: bool = False
) -> Outcome:
    """Design every stage, or with ``quick`` those up to convergence."""
    search = _Search(replace(evolution, punctured_value=1), plan)
    outcome = evolve_layered(search.sweeper, search, iterations, until=CONVERGED * quick)
    step = float(f"{plan.unit / 2:.6g}")
    return replace(outcome, stages=tuple(replace(stage, step=step) for stage in outcome.stages))
