"""Density evolution layer by layer.

Saturation is left out: it only touches posterior LLRs far above every threshold.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ldpcgen.design.evolution.density import SUM_AND_DIFFERENCE, Adder, Belief, Evolution
from ldpcgen.design.evolution.outcome import Outcome
from ldpcgen.design.evolution.spectra import Spectra
from ldpcgen.design.evolution.steps import plan_of
from ldpcgen.model.arrays import Floats, Ints
from ldpcgen.model.channels.information import cut
from ldpcgen.model.decoder import Table

Thresholds = Table | tuple[Table, ...]
Translation = Callable[[Ints, Floats], Ints]
"""The values of the levels of some check slots' messages, given the slots and the messages."""


@dataclass(frozen=True, eq=False)
class State:
    """The distributions between two layered iterations.

    Attributes:
        sent: The spectra of each check slot's values, where a variable slot mixes several.
        received: The spectra that ``Plan`` numbers.
        parts: For each step, its check slots, their messages, and the spectra of their input LLRs.
        adder: It made the spectra.
    """

    sent: Spectra
    received: Spectra
    parts: list[tuple[Ints, Floats, Spectra]]
    adder: Adder

    @cached_property
    def messages(self) -> Floats:
        """Each check slot's latest messages."""
        return self._whole([messages for _, messages, _ in self.parts])

    @cached_property
    def inputs(self) -> Floats:
        """The tails of the LLRs that each check slot last received."""
        return self.adder.tails_of(self._whole([spectra for _, _, spectra in self.parts]))

    def _whole(self, parts: list[NDArray[Any]]) -> NDArray[Any]:
        return np.concatenate(parts)[np.concatenate([part[0] for part in self.parts]).argsort()]


class Sweeper:
    """Follows the layered schedule for one channel table. Magnitudes count in steps of 2.

    A step has few slots, so its time is that of its NumPy calls. Whatever is linear is therefore
    one matrix, which is made before the steps, and a batch of candidates can share the calls. The
    channel, its table and the thresholds then have one more axis in front, and all other arrays
    have it after their slots or classes.
    """

    def __init__(
        self, evolution: Evolution, channel_table: ArrayLike, largest: int, limit: int
    ) -> None:
        """For check values up to ``largest``, and thresholds up to ``limit``."""
        self.evolution, self.channel_table = evolution, np.array(channel_table)
        self._plan, levels = plan_of(evolution.ensemble), evolution.levels
        self._adder = Adder(evolution, self.channel_table, largest, limit, lasting=True)
        self._impulses = self._adder.impulses(largest).view(np.float64)
        self._batch = self.channel_table.shape[:-1]
        # For each slot of a step and each sign, where its masses start in a table of all values.
        shape = (max(len(step.slots) for step in self._plan.steps), *self._batch, 2, 1)
        self._starts = (np.arange(math.prod(shape)) * (len(self._impulses) // 2)).reshape(shape)
        self._to_levels = np.kron(SUM_AND_DIFFERENCE, -np.diff(np.eye(levels + 1)))
        self._to_factors = cache(self._factors_for)

    def start(self) -> State:
        """The state before the first iteration."""
        channel, silence = self._adder.channel, self.evolution.silence()
        received = np.ones((self._plan.rows, *channel.shape[1:]), channel.dtype)
        received[len(channel) : 2 * len(channel)] = channel
        sent = np.ones((len(silence), *channel.shape[1:]), channel.dtype)
        messages = np.expand_dims(silence, tuple(range(1, 1 + len(self._batch))))
        extrinsic = self.evolution.ensemble.checks.receive(channel)
        return State(sent, received, [(np.arange(len(sent)), messages, extrinsic)], self._adder)

    def _factors_for(self, thresholds: Thresholds) -> tuple[Floats, Floats]:
        """A matrix and an offset, from a spectrum to the sum and the difference of its tails."""
        cuts = np.pad(np.reshape(thresholds, (-1, self.evolution.levels - 1)) // 2, ((0,), (1,)))
        cuts[:, -1] = -1
        matrix, offset = (
            SUM_AND_DIFFERENCE @ np.moveaxis(own[..., cuts], -2, 0)
            for own in self._adder.affine_tails
        )
        return matrix.reshape(*self._batch, matrix.shape[1], -1), offset.reshape(*self._batch, -1)

    def sweep(self, state: State, thresholds: Thresholds, translate: Translation) -> State:
        """One iteration. Every step sees what the steps before it have just sent.

        The rows of a layer all read before any writes. Where a step has several layers, it is
        followed twice, and the second pass sees a share of the updates of the first.
        """
        steps, parts = self._plan.steps, []
        sent = state.sent if steps[0].forth is None else state.sent.copy()
        received, product = state.received.copy(), np.multiply.reduce
        matrix, offset = self._to_factors(thresholds)
        factors = np.ones((len(self._starts) + 1, *offset.shape))
        for rows, mates in self._plan.ahead:
            product(received.take(mates, 0), out=received[rows])
        for step in steps:
            slots, count = step.slots, len(step.slots)
            for share in step.shares:
                spectra = product(received.take(step.column_mates, 0))
                spectra = spectra if step.forth is None else _mixed(step.forth, spectra)
                tails = spectra.view(np.float64).swapaxes(0, -2) @ matrix
                np.add(tails.swapaxes(0, -2), offset, out=factors[:count])
                answers = product(factors.take(step.row_mates, 0)).reshape(-1, offset.shape[-1])
                answers = np.maximum(answers.dot(self._to_levels), 0)
                answers /= np.add.reduce(answers, 1, keepdims=True)
                heard = answers.reshape(count, *self._batch, 2, -1)
                if self.evolution.memory:
                    heard = self.evolution.heard(state.messages[slots], heard)
                places = self._starts[:count] + (translate(slots, heard) >> 1)[..., None, :]
                size = len(answers) * len(self._impulses)
                masses = np.bincount(places.ravel(), heard.ravel(), size).reshape(len(answers), -1)
                new = masses.dot(self._impulses).view(sent.dtype).reshape(spectra.shape)
                if step.forth is None:
                    received[step.fed] = new
                else:
                    change = share * (new - sent[slots])
                    sent[slots] += change
                    received[step.fed] += _mixed(step.back, change)
            if step.behind:
                product(received.take(step.behind.mates, 0), out=received[step.behind.rows])
            parts.append((slots, heard, spectra))
        return State(sent, received, parts, self._adder)

    def apply(self, state: State, thresholds: Thresholds, values: Ints) -> State:
        """One iteration with given values (classes, levels)."""
        of_slots = values[self.evolution.ensemble.tables]
        return self.sweep(state, thresholds, lambda slots, _: of_slots.take(slots, 0))

    def beliefs(self, state: State) -> tuple[Floats, Floats]:
        """The equivocation and the residual that the posterior LLRs leave."""
        shape = (len(self.evolution.ensemble.columns), *state.received.shape[1:])
        totals = np.empty(shape, state.received.dtype)
        for classes, edges in self._plan.totals:
            totals[classes] = np.multiply.reduce(state.received.take(edges, 0))
        return self._adder.beliefs(totals)


def _mixed(shares: Floats, spectra: Spectra) -> Spectra:
    mixed = shares.dot(spectra.reshape(len(spectra), -1).view(np.float64))
    return np.asarray(mixed.view(spectra.dtype).reshape(-1, *spectra.shape[1:]))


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
    channel_table, stages, trace, residuals = tuple(sweeper.channel_table.tolist()), [], [], []
    while True:
        belief = Belief(*map(float, sweeper.beliefs(state)))
        residuals.append(belief.residual)
        ends = len(residuals) > iterations or (until is not None and belief.residual < until)
        if until is None or not ends:
            thresholds, following = search(state, belief.residual)
            state = sweeper.apply(state, thresholds, following)
        if until is None:
            sent = cut(state.inputs, [threshold // 2 for threshold in thresholds])
            answers = state.messages.reshape(len(sent), 2, -1, evolution.levels).sum(axis=2)
            stages.append(evolution.stage(channel_table, values, thresholds))
            trace.append(evolution.information(sent, answers, belief))
            values = following
        if ends:
            return Outcome(tuple(stages), tuple(trace), tuple(residuals))
