"""Density evolution layer by layer, and the tables of the layered schedule.

The running sums outlive an iteration, so the unit and the channel table are fixed. Each iteration
has its own thresholds, and each layer its own check tables. Saturation is left out: it only
touches sums far above every threshold.
"""

from dataclasses import dataclass, replace

import numpy as np

from ldpcgen.design.compact_tables import odd_table
from ldpcgen.design.evolution import Evolution
from ldpcgen.design.outcome import SETTLED, Outcome
from ldpcgen.design.paper_tables import as_tables, best_spacing, rounded
from ldpcgen.model.arrays import Floats, Ints
from ldpcgen.model.decoder import Stage, Table
from ldpcgen.model.information import best_thresholds, level_llrs

# Units to try, as multiples of the one that just fits the largest channel LLR.
UNIT_FACTORS = (0.8, 1.0, 1.25, 1.6)


@dataclass(frozen=True)
class LayeredPlan:
    """The bound on table values in units, the unit's factor, and whether thresholds are even."""

    largest: int
    unit_factor: float
    uniform: bool


@dataclass(frozen=True, eq=False)
class _State:
    """Each check slot's latest messages, each class's table for them, and what each was fed."""

    messages: Floats
    tables: Ints
    inputs: Floats


class _Sweeper:
    def __init__(self, evolution: Evolution, plan: LayeredPlan) -> None:
        self.evolution, self._plan = evolution, plan
        llrs = level_llrs(evolution.channel)
        self.unit = plan.unit_factor * float(llrs[-1]) / (plan.largest + 0.5)
        self.channel_table = odd_table(llrs, self.unit, plan.largest)
        self.limit = 2 * max(plan.largest + 1, evolution.levels)
        ensemble = evolution.ensemble
        self._layers = [ensemble.layers == layer for layer in range(ensemble.layers.max() + 1)]

    def start(self) -> _State:
        evolution = self.evolution
        tables = np.zeros((evolution.ensemble.class_count, evolution.levels), np.int64)
        return _State(evolution.silence(), tables, np.zeros(0))

    def stage(self, state: _State, thresholds: Table) -> Stage:
        return Stage(
            channel_table=self.channel_table,
            check_tables=as_tables(state.tables),
            thresholds=thresholds,
            step=float(f"{self.unit / 2:.6g}"),
        )

    def thresholds(self, tails: Floats) -> Table:
        """The best even thresholds for these extrinsic sums."""
        count = self.evolution.levels - 1
        judged, weights = self.evolution.judged(tails[..., [*range(0, self.limit + 1, 2), -1]])
        if self._plan.uniform:
            spacings = np.arange(1, self.limit // 2 // count + 1)
            spacing = best_spacing(judged, weights, count, spacings)
            return tuple(2 * spacing * level for level in range(1, count + 1))
        return tuple(2 * cut for cut in best_thresholds(judged, weights, count)[0])

    def sweep(self, state: _State, thresholds: Table, *, keep_tables: bool = False) -> _State:
        """One iteration. Every layer sees what the layers before it have just sent."""
        evolution, ensemble = self.evolution, self.evolution.ensemble
        messages, tables = state.messages.copy(), state.tables.copy()
        inputs = np.zeros((len(ensemble.degrees), 2, self.limit + 2))
        inputs[..., 0] = 0.5
        for layer in self._layers:
            fed = ensemble.variables.receive(layer.astype(np.float64)) > 0
            sums = evolution.sums(
                np.array(self.channel_table), tables[ensemble.tables], messages, self.limit, fed
            )
            inputs[fed] = sums.tails[fed]
            messages[layer] = evolution.answers(inputs, thresholds)[layer]
            if not keep_tables:
                classes = ensemble.tables[layer]
                llrs = evolution.check_llrs(messages)[classes]
                tables[classes] = 2 * rounded(llrs, self.unit, self._plan.largest)
        return _State(messages, tables, inputs)


def layered_design(
    evolution: Evolution, iterations: int, plan: LayeredPlan, *, quick: bool = False
) -> Outcome:
    """Design every stage.

    Thresholds are chosen for the sums at the iteration's start. Unless ``quick``, they are chosen
    again for the sums that the layers then really meet.
    """
    sweeper = _Sweeper(replace(evolution, punctured_value=1), plan)
    evolution, state, settled = sweeper.evolution, sweeper.start(), False
    stages: list[Stage] = []
    trace, residuals = [], []
    thresholds: Table = ()
    for iteration in range(iterations + 1):
        sums = evolution.stage_sums(sweeper.stage(state, (2,)), state.messages, sweeper.limit)
        following = None
        if not settled:
            chosen = sweeper.thresholds(sums.tails)
            following = sweeper.sweep(state, chosen)
            if not quick and (better := sweeper.thresholds(following.inputs)) != chosen:
                chosen, following = better, sweeper.sweep(state, better)
            after = evolution.stage_sums(sweeper.stage(following, (2,)), following.messages)
            settled = iteration > 0 and after.residual < SETTLED
            thresholds = thresholds if settled else chosen
        if settled or following is None:
            following = sweeper.sweep(state, thresholds, keep_tables=True)
        stages.append(sweeper.stage(state, thresholds))
        trace.append(evolution.information(sums, thresholds, following.messages))
        residuals.append(sums.residual)
        state = following
    return Outcome(tuple(stages), tuple(trace), tuple(residuals))
