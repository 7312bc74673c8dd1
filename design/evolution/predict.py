"""Density evolution for tables that are already chosen."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ldpcgen.design.evolution.density import Evolution, class_values
from ldpcgen.design.evolution.ensemble import Ensemble
from ldpcgen.design.evolution.flooding import evolve_flooding
from ldpcgen.design.evolution.outcome import SETTLED, Outcome
from ldpcgen.design.evolution.spectra import DEEP, FINE, Precision
from ldpcgen.design.evolution.sweep import Sweeper, evolve_layered
from ldpcgen.model.arrays import Floats, Ints
from ldpcgen.model.decoder import Stage

# A batch with more slots than this outgrows the processor's cache.
_BATCH_SLOTS = 700


class Candidate(NamedTuple):
    """Stages with odd LLRs and one set of thresholds, and the distribution of a channel message.

    They have a check table for each of the ensemble's classes, or one for all.
    """

    channel: Floats
    stages: Sequence[Stage]


def follow(ensemble: Ensemble, candidate: Candidate, *, worst: bool = True) -> Outcome:
    """Follow it in the ensemble's schedule. ``worst`` is as in ``Evolution``."""
    channel, stages = candidate
    evolution, tables = _evolution(ensemble, channel, stages[0], worst), _tables(ensemble, stages)
    if len(ensemble.steps):
        largest, limit = max(map(np.max, tables)), max(stage.thresholds[-1] for stage in stages)
        choices = zip((s.thresholds for s in stages), [*tables[1:], tables[-1]], strict=True)
        sweeper = Sweeper(
            replace(evolution, precision=DEEP), stages[0].channel_table, int(largest), limit
        )
        outcome = evolve_layered(sweeper, lambda *_: next(choices), len(stages) - 1)
    else:
        wide = (
            evolution.stage(stage.channel_table, values, stage.thresholds)
            for stage, values in zip(stages, tables, strict=True)
        )
        outcome = evolve_flooding(evolution, next(wide), lambda *_: next(wide), len(stages) - 1)
    return replace(outcome, stages=tuple(stages))


def batch_size(ensemble: Ensemble) -> int:
    """How many candidates ``compare`` follows at once."""
    return max(_BATCH_SLOTS // len(ensemble.tables), 1) if len(ensemble.steps) else 1


def compare(
    ensemble: Ensemble,
    candidates: Sequence[Candidate],
    *,
    worst: bool = True,
    precision: Precision = FINE,
) -> list[Outcome]:
    """Follow candidates with as many stages each, well enough to rank them.

    The outcomes may lack the trace and the settled residuals.
    """
    if not len(ensemble.steps):
        return [follow(ensemble, candidate, worst=worst) for candidate in candidates]
    size = batch_size(ensemble)
    batches = (candidates[start : start + size] for start in range(0, len(candidates), size))
    return [
        outcome for batch in batches for outcome in _together(ensemble, batch, worst, precision)
    ]


def _together(
    ensemble: Ensemble, batch: Sequence[Candidate], worst: bool, precision: Precision
) -> list[Outcome]:
    channels, stages = np.array([own.channel for own in batch]), [own.stages for own in batch]
    tables = list(zip(*(_tables(ensemble, own) for own in stages), strict=True))
    thresholds = [tuple(stage.thresholds for stage in own) for own in zip(*stages, strict=True)]
    values = np.array(tables[1:]).swapaxes(1, 2)
    sweeper = Sweeper(
        replace(_evolution(ensemble, channels, stages[0][0], worst), precision=precision),
        [own[0].channel_table for own in stages],
        int(values.max()),
        int(np.max(thresholds)),
    )
    state = sweeper.start()
    residuals = [sweeper.beliefs(state)[1]]
    running, lengths = residuals[0] >= SETTLED, np.ones(len(batch), np.int64)
    for cuts, following in zip(thresholds, values, strict=False):
        if not running.any():
            break
        state = sweeper.apply(state, cuts, following)
        residuals.append(sweeper.beliefs(state)[1])
        lengths += running
        running &= residuals[-1] >= SETTLED
    return [
        Outcome(tuple(own), (), tuple(history[:length]))
        for own, history, length in zip(
            stages, np.transpose(residuals).tolist(), lengths, strict=True
        )
    ]


def _evolution(ensemble: Ensemble, channel: Floats, first: Stage, worst: bool) -> Evolution:
    levels, memory = len(first.check_tables[0]), bool(first.memory_tables)
    return Evolution(ensemble, channel, levels, punctured_value=1, memory=memory, worst=worst)


def _tables(ensemble: Ensemble, stages: Sequence[Stage]) -> list[Ints]:
    """Each stage's values (classes, levels). Most stages are one object, which is read once."""
    tables = {
        key: class_values(stage).repeat(ensemble.class_count // len(stage.check_tables), axis=0)
        for key, stage in {id(stage): stage for stage in stages}.items()
    }
    return [tables[id(stage)] for stage in stages]
