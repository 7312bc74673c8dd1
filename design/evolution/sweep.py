"""Density evolution layer by layer.

Saturation is left out: it only touches posterior LLRs far above every threshold.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np

from ldpcgen.design.evolution.density import SUM_AND_DIFFERENCE, Adder, Belief, Evolution
from ldpcgen.design.evolution.ensemble import Ensemble
from ldpcgen.design.evolution.outcome import Outcome
from ldpcgen.design.evolution.spectra import Spectra
from ldpcgen.model.arrays import Floats, Ints
from ldpcgen.model.channels.information import cut
from ldpcgen.model.decoder import Table

Translation = Callable[[Ints, Floats], Ints]
"""The values of the levels of some check slots' messages, given the slots and the messages."""


@dataclass(frozen=True, eq=False)
class State:
    """The distributions between two layered iterations.

    Attributes:
        messages: Each check slot's latest messages.
        sent: The spectra of their values, where a variable slot mixes several.
        received: The same for each variable slot, then that of each one's channel, and last that of
            the value 0.
        extrinsic: For each check slot, the spectrum of the LLRs that it last received.
        adder: It made the spectra.
    """

    messages: Floats
    sent: Spectra
    received: Spectra
    extrinsic: Spectra
    adder: Adder

    @cached_property
    def inputs(self) -> Floats:
        """The tails of ``extrinsic``."""
        return self.adder.tails_of(self.extrinsic)


@dataclass(frozen=True, eq=False)
class _Step:
    """The check slots that are updated together.

    Attributes:
        slots: The check slots.
        fed: The variable slots that they are joined to.
        forth: The share of each check slot's input that comes from each of those. In a protograph
            it is ``None``, and each check slot has one of ``fed`` to itself.
        back: The same in the other direction.
        column_mates: For each of those variable slots, the rows of ``State.received`` to add.
        row_mates: For each check slot, its node's other edges, as indices into ``slots``.
        shares: Of each pass, the share of its updates that the next one sees.
    """

    slots: Ints
    fed: Ints
    forth: Floats | None
    back: Floats
    column_mates: Ints
    row_mates: Ints
    shares: tuple[float, ...]


@lru_cache(maxsize=4)
def _steps(ensemble: Ensemble) -> list[_Step]:
    forth, back = ensemble.checks.intake.toarray(), ensemble.variables.intake.toarray()
    partners, steps = forth.argmax(axis=1), []
    own = np.arange(len(forth))
    paired = np.allclose([forth[own, partners], back[partners, own]], 1)
    paired = paired and not ensemble.overlaps.any()
    numbers = _earliest(ensemble, partners) if paired else ensemble.steps
    for index in range(numbers.max() + 1):
        slots, overlap = np.flatnonzero(numbers == index), float(ensemble.overlaps[index])
        fed = partners[slots] if paired else np.flatnonzero(forth[slots].any(axis=0))
        mates = ensemble.checks.others(slots)
        steps.append(
            _Step(
                slots=slots,
                fed=fed,
                forth=None if paired else forth[np.ix_(slots, fed)],
                back=back[np.ix_(fed, slots)],
                column_mates=np.vstack([len(back) + fed, ensemble.variables.others(fed).T]),
                row_mates=np.where(mates < 0, -1, np.searchsorted(slots, mates)).T,
                shares=(overlap, 1) if overlap else (1,),
            )
        )
    return steps


def _earliest(ensemble: Ensemble, partners: Ints) -> Ints:
    """Each check slot's step, where steps that share no class of column become one."""
    columns, numbers = ensemble.variables.classes[partners], np.empty_like(ensemble.steps)
    free = np.zeros(columns.max() + 1, np.int64)
    for step in range(len(ensemble.overlaps)):
        own = ensemble.steps == step
        numbers[own] = number = free[columns[own]].max()
        free[columns[own]] = number + 1
    return numbers


class Sweeper:
    """Follows the layered schedule for one channel table. Magnitudes count in steps of 2.

    A step has few slots, so its time is that of its NumPy calls. Whatever is linear is therefore
    one matrix, which is made before the steps.
    """

    def __init__(
        self, evolution: Evolution, channel_table: Table, largest: int, limit: int
    ) -> None:
        """For check values up to ``largest``, and thresholds up to ``limit``."""
        self.evolution, self.channel_table = evolution, channel_table
        self._steps, levels = _steps(evolution.ensemble), evolution.levels
        self._adder = Adder(evolution, np.array(channel_table), largest, limit, lasting=True)
        self._impulses = self._adder.impulses(largest).view(np.float64)
        # For each slot of a step and each sign, where its masses start in a table of all values.
        count = max(len(step.slots) for step in self._steps)
        self._starts = (np.arange(2 * count) * (len(self._impulses) // 2)).reshape(count, 2, 1)
        self._to_levels = np.kron(SUM_AND_DIFFERENCE, -np.diff(np.eye(levels + 1)))
        self._to_factors = cache(self._factors_for)

    def start(self) -> State:
        """The state before the first iteration."""
        messages, channel = self.evolution.silence(), self._adder.channel
        sent = np.ones((len(messages), channel.shape[1]), channel.dtype)
        received = np.vstack([np.ones_like(channel), channel, sent[:1]])
        extrinsic = self.evolution.ensemble.checks.receive(channel)
        return State(messages, sent, received, extrinsic, self._adder)

    def _factors_for(self, thresholds: Table) -> tuple[Floats, Floats]:
        """A matrix and an offset, from a spectrum to the sum and the difference of its tails."""
        cuts = np.array([0, *thresholds, -2]) // 2
        matrix, offset = (SUM_AND_DIFFERENCE @ own[..., cuts] for own in self._adder.affine_tails)
        return matrix.reshape(len(matrix), -1), offset.ravel()

    def sweep(self, state: State, thresholds: Table, translate: Translation) -> State:
        """One iteration. Every step sees what the steps before it have just sent.

        The rows of a layer all read before any writes. Where a step has several layers, it is
        followed twice, and the second pass sees a share of the updates of the first.
        """
        messages, extrinsic = np.empty_like(state.messages), np.empty_like(state.extrinsic)
        sent = state.sent if self._steps[0].forth is None else state.sent.copy()
        received = state.received.copy()
        matrix, offset = self._to_factors(thresholds)
        factors, product = np.ones((len(messages) + 1, len(offset))), np.multiply.reduce
        for step in self._steps:
            slots, count = step.slots, len(step.slots)
            for share in step.shares:
                spectra = product(received.take(step.column_mates, 0))
                spectra = spectra if step.forth is None else step.forth @ spectra
                np.add(spectra.view(np.float64).dot(matrix), offset, out=factors[:count])
                answers = np.maximum(
                    product(factors.take(step.row_mates, 0)).dot(self._to_levels), 0
                )
                answers /= np.add.reduce(answers, 1, keepdims=True)
                heard = answers.reshape(count, 2, -1)
                if self.evolution.memory:
                    heard = self.evolution.heard(state.messages[slots], heard)
                places = self._starts[:count] + (translate(slots, heard) >> 1)[:, None]
                masses = np.bincount(places.ravel(), heard.ravel(), count * len(self._impulses))
                new = masses.reshape(count, -1).dot(self._impulses).view(sent.dtype)
                if step.forth is None:
                    received[step.fed] = new
                else:
                    change = share * (new - sent[slots])
                    sent[slots] += change
                    received[step.fed] += step.back @ change
            messages[slots], extrinsic[slots] = heard, spectra
        return State(messages, sent, received, extrinsic, self._adder)

    def apply(self, state: State, thresholds: Table, values: Ints) -> State:
        """One iteration with given values (classes, levels)."""
        of_slots = values[self.evolution.ensemble.tables]
        return self.sweep(state, thresholds, lambda slots, _: of_slots.take(slots, 0))

    def belief(self, state: State) -> Belief:
        """The uncertainty that the posterior LLRs leave."""
        side = self.evolution.ensemble.variables
        totals = np.empty((len(side.leaders), state.received.shape[1]), state.received.dtype)
        for classes, edges in side.edges_by_degree:
            totals[classes] = np.multiply.reduce(state.received.take(edges, 0))
        return self._adder.belief(totals)


Search = Callable[[State, float], tuple[Table, Ints]]
"""Chooses an iteration's thresholds and its values (classes, levels), given the state before it
and that state's residual."""


def evolve_layered(
    sweeper: Sweeper, search: Search, iterations: int, *, until: float | None = None
) -> Outcome:
    """Run density evolution, asking ``search`` for every iteration.

    With ``until``, it stops below that residual, and gives neither stages nor a trace.
    """
    evolution, state = sweeper.evolution, sweeper.start()
    values = np.zeros((evolution.ensemble.class_count, state.messages.shape[-1]), np.int64)
    stages, trace, residuals = [], [], []
    while True:
        belief = sweeper.belief(state)
        residuals.append(belief.residual)
        ends = len(residuals) > iterations or (until is not None and belief.residual < until)
        if until is None or not ends:
            thresholds, following = search(state, belief.residual)
            state = sweeper.apply(state, thresholds, following)
        if until is None:
            sent = cut(state.inputs, [threshold // 2 for threshold in thresholds])
            answers = state.messages.reshape(len(sent), 2, -1, evolution.levels).sum(axis=2)
            stages.append(evolution.stage(sweeper.channel_table, values, thresholds))
            trace.append(evolution.information(sent, answers, belief))
            values = following
        if ends:
            return Outcome(tuple(stages), tuple(trace), tuple(residuals))
