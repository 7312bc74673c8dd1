"""Discrete density evolution: the exact distributions that integer nodes put out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ldpcgen.design.evolution.ensemble import Ensemble
from ldpcgen.design.evolution.memory import split_by_memory
from ldpcgen.design.evolution.spectra import FINE, Grid, Precision, Spectra, grid_for
from ldpcgen.model.arrays import Floats, Ints
from ldpcgen.model.channels.information import (
    Measure,
    cut,
    distribution_of,
    equivocation,
    level_llrs,
    uncertainty,
)
from ldpcgen.model.decoder import Information, Stage, Table

SUM_AND_DIFFERENCE = np.array([[1.0, 1.0], [1.0, -1.0]])
_SIGNS = np.array([[1], [-1]])
_BATCH_SLOTS = 700


def class_values(stage: Stage) -> Ints:
    """For each class of edge, its check table and then any memory table."""
    return np.hstack([tables for tables in (stage.check_tables, stage.memory_tables) if tables])


@dataclass(frozen=True)
class Belief:
    """How uncertain the code bits are, given their posterior LLRs.

    Attributes:
        equivocation: The conditional entropy of a bit, averaged over all columns.
        residual: The measure of convergence. It is the equivocation of the worst kind of column, or
            twice its error rate if that is more: poor tables can give an informative LLR the wrong
            sign. Columns of degree 1 count a quarter, because they pass no error on.
    """

    equivocation: float
    residual: float


@dataclass(frozen=True, eq=False)
class Sums:
    """The variable nodes' extrinsic and posterior LLRs. Each is computed when first asked for."""

    extrinsic: Callable[[], Floats]
    posterior: Callable[[], Belief]

    @cached_property
    def tails(self) -> Floats:
        """For each variable slot, the tails of the extrinsic LLR, by sign and magnitude."""
        return self.extrinsic()

    @cached_property
    def belief(self) -> Belief:
        """The uncertainty that the posterior LLRs leave."""
        return self.posterior()


@dataclass(frozen=True, eq=False)
class Evolution:
    """Density evolution for one ensemble and channel, given that bit 0 was sent.

    Attributes:
        ensemble: The kinds of node and edge.
        channel: The distribution of a channel message, or one for each candidate of a batch.
        levels: How many magnitudes a message between nodes has.
        aware: Whether quantizers are judged after the check node or before it.
        punctured_value: What a punctured column adds: 1 if LLRs are odd, and otherwise 0. Over
            random codewords its sign, which also breaks its ties, is right half of the time.
        memory: Whether the decoder is memory-assisted. A distribution of check messages then has
            twice the levels: first those that the edge's last message does not confirm.
        measure: What quantizers are chosen to minimize.
        worst: Whether the worst kind of column gives the residual. Otherwise it is the
            mean over the columns of degree 3 or more, where there are any.
        precision: That of the sums.
    """

    ensemble: Ensemble
    channel: Floats
    levels: int
    aware: bool = True
    punctured_value: int = 0
    memory: bool = False
    measure: Measure = uncertainty
    worst: bool = True
    precision: Precision = FINE

    def silence(self) -> Floats:
        """Check messages that say nothing, as before the first update."""
        messages = np.zeros((len(self.ensemble.tables), 2, self.levels << self.memory))
        messages[..., 0] = 0.5
        return messages

    def heard(self, before: Floats, answers: Floats) -> Floats:
        """The new check messages, split by whether those ``before`` confirm them, if it matters."""
        return split_by_memory(before, answers) if self.memory else answers

    def llrs(self, messages: Floats) -> Floats:
        """The LLR of each level of these check messages."""
        if not self.memory:
            return level_llrs(messages)
        plain, confirmed = np.split(messages, 2, axis=-1)
        least = level_llrs(plain + confirmed)
        return np.concatenate([level_llrs(plain), np.maximum(level_llrs(confirmed), least)], -1)

    def check_llrs(self, messages: Floats) -> Floats:
        """The LLRs (classes, levels) of the check slots' messages, pooled by class of table."""
        return self.llrs(np.tensordot(self.ensemble.pooling, messages, 1))

    def stage(self, channel: Table, values: Ints, thresholds: Table, step: float = 1.0) -> Stage:
        """The stage in which each class's check messages have ``values`` (classes, levels)."""
        tables = values.tolist()
        return Stage(
            channel_table=channel,
            check_tables=tuple(tuple(table[: self.levels]) for table in tables),
            memory_tables=tuple(tuple(table[self.levels :]) for table in tables if self.memory),
            thresholds=thresholds,
            step=float(f"{step:.6g}"),
        )

    def stage_sums(self, stage: Stage, messages: Floats, limit: int | None = None) -> Sums:
        """The LLRs that a stage's variable nodes make of these check messages."""
        limit = stage.thresholds[-1] if limit is None else limit
        values = class_values(stage)[self.ensemble.tables]
        return self.sums(np.array(stage.channel_table), values, messages, limit)

    def sums(self, channel_table: Ints, values: Ints, messages: Floats, limit: int) -> Sums:
        """Convolve the channel with check messages whose levels have ``values``.

        Extrinsic magnitudes from ``limit`` up are pooled. If the arguments have one more axis
        before the levels, they stand for several stages, and so do the tails.
        """
        side = self.ensemble.variables
        adder = Adder(self, channel_table, int(values.max()), limit)
        incoming = side.receive(adder.spectra(values, messages))
        others = side.others_product(incoming)
        magnitudes = np.append(np.arange(limit + 1) >> self.punctured_value, -1)
        return Sums(
            lambda: adder.tails(others, np.arange(len(others)))[..., magnitudes],
            lambda: adder.belief(others[side.leaders] * incoming[side.leaders]),
        )

    def minimum(self, inputs: Floats) -> Floats:
        """The minimum rule, from the tails that each check slot gets to those that it sends.

        The output reaches a level when all inputs do, and its sign is the product of theirs. So
        the sum and the difference of the two signs' tails each multiply over the inputs.
        """
        products = self.ensemble.checks.others_product(SUM_AND_DIFFERENCE @ inputs)
        return np.asarray(SUM_AND_DIFFERENCE @ products / 2)

    def judged(self, tails: Floats) -> tuple[Floats, Floats]:
        """The tails whose information a quantizer should keep, and their weights.

        Quantizing commutes with the minimum, so the check node can be applied before any
        threshold is chosen. That makes the aware search as cheap as the unaware one.
        """
        if self.aware:
            return self.minimum(self.ensemble.checks.receive(tails)), self.ensemble.useful
        return tails, self.ensemble.variables.share

    def losses(self, stages: Sequence[Stage], messages: Floats) -> list[float]:
        """For each of these stages, the equivocation of its messages, which a search minimizes."""
        batch, losses = max(_BATCH_SLOTS // len(messages), 1), []
        for start in range(0, len(stages), batch):
            some = stages[start : start + batch]
            channel = np.array([stage.channel_table for stage in some])
            values = np.stack([class_values(stage) for stage in some], 1)[self.ensemble.tables]
            cuts = np.array([(0, *stage.thresholds, -1) for stage in some])
            tails = self.sums(channel, values, messages[:, None], int(cuts.max())).tails
            judged, weights = self.judged(np.take_along_axis(tails, cuts[None, :, None], -1))
            losses += (weights @ equivocation(distribution_of(judged), self.measure)).tolist()
        # Stages that send the same messages should tie, whatever the rounding errors.
        return [float(f"{loss:.9g}") for loss in losses]

    def answers(self, tails: Floats, thresholds: tuple[int, ...]) -> Floats:
        """The check messages that follow from quantizing these extrinsic LLRs."""
        return distribution_of(self.minimum(self.ensemble.checks.receive(cut(tails, thresholds))))

    def information(self, sent: Floats, answers: Floats, belief: Belief) -> Information:
        """A stage's entry in the trace, from the check slots' input tails and answers."""
        vn, cn, app = (
            float(np.clip(1 - doubt, 0, 1))
            for doubt in (
                self.ensemble.checks.share @ equivocation(distribution_of(sent)),
                self.ensemble.checks.share @ equivocation(answers),
                belief.equivocation,
            )
        )
        return Information(mi_vn=vn, mi_cn=cn, mi_app=app)


class Adder:
    """The variable nodes' arithmetic, for one channel table or a batch of them.

    An odd LLR y is kept as (y - 1) / 2, as in the hardware. Its magnitude counts in steps of 2.
    """

    def __init__(
        self,
        evolution: Evolution,
        channel_table: Ints,
        largest: int,
        limit: int,
        *,
        lasting: bool = False,
    ) -> None:
        """For check values up to ``largest``, and thresholds up to ``limit``.

        A ``lasting`` one is used often enough to repay a matrix in place of the inverse FFT.
        """
        self._ensemble, self._odd = evolution.ensemble, evolution.punctured_value
        top = (max(largest, int(channel_table.max()), 1) + self._odd) >> self._odd
        self._limit, self._worst = limit >> self._odd, evolution.worst
        terms = int(self._ensemble.degrees.max()) + 1
        self._grid: Grid = grid_for(top, max(self._limit, 2 * top), terms, evolution.precision)
        self._below = self._grid.below_by_matrix if lasting else self._grid.below
        sent, unsent = channel_table, np.full_like(channel_table, self._odd)
        coin = np.eye(1, sent.shape[-1]).repeat(2, axis=0) / 2

        def sources(signs: Ints | int) -> Spectra:
            spectra = (
                self.spectra(sent, signs * evolution.channel),
                self.spectra(unsent, signs * coin),
            )
            return np.asarray(np.moveaxis(np.stack(spectra, -1) @ self._ensemble.sources.T, -1, 0))

        self.channel = sources(1)
        self._negative = None if self._odd else sources(np.array([[0], [1]]))

    def spectra(self, values: Ints, messages: Floats) -> Spectra:
        """The spectra of messages (..., 2, levels) whose levels have the magnitudes ``values``."""
        return self._grid.spectra(values[..., None, :] * _SIGNS >> self._odd, messages)

    def impulses(self, largest: int) -> Spectra:
        """The spectra of the even values from 0 to ``largest``, and then of their negatives."""
        values = np.arange(0, largest + 1, 2) * _SIGNS >> self._odd
        return self._grid.spectra(values.reshape(-1, 1, 1), np.ones(1))

    def tails_of(self, sums: Spectra, limit: int | None = None) -> Floats:
        """The tails by sign and magnitude of whole sums. Unless LLRs are odd, 0 is in both."""
        limit, zero = self._limit if limit is None else limit, self._grid.limit
        below = self._below(sums)
        tails = np.zeros((*below.shape[:-1], 2, limit + 2))
        tails[..., 0, :-1] = 1 - below[..., zero : zero + limit + 1]
        tails[..., 1, :-1] = below[..., zero + 1 - self._odd :: -1][..., : limit + 1]
        return tails

    @cached_property
    def affine_tails(self) -> tuple[Floats, Floats]:
        """``tails_of`` as a matrix and an offset, for a spectrum's real and imaginary parts."""
        size = 2 * self.channel.shape[-1]
        tails = self.tails_of(np.eye(size + 1, size).view(np.complex128))
        return tails[:-1] - tails[-1], tails[-1]

    def tails(self, spectra: Spectra, slots: Ints, limit: int | None = None) -> Floats:
        """Add the channel of these variable slots, and return the tails. A tie has its sign."""
        tails = self.tails_of(spectra * self.channel[slots], limit)
        if self._negative is not None:
            ties = self._grid.at_zero(spectra * self._negative[slots])
            tails[..., 0, 0] -= ties
            tails[..., 1, 0] = tails[..., 1, 1] + ties
        return tails

    def belief(self, spectra: Spectra) -> Belief:
        """From the spectra of the total of all check messages, for each class of column."""
        return Belief(*map(float, self.beliefs(spectra)))

    def beliefs(self, spectra: Spectra) -> tuple[Floats, Floats]:
        """The equivocations and the residuals, for each candidate if there is a batch."""
        side = self._ensemble.variables
        tails = self.tails(spectra, side.leaders, self._grid.limit)
        doubt, wrong = equivocation(distribution_of(tails)).T, tails[..., 1, 0].T
        degrees, shares = self._ensemble.degrees[side.leaders], self._ensemble.columns
        if self._worst:
            residual = (np.maximum(doubt, 2 * wrong) / np.where(degrees > 1, 1, 4)).max(axis=-1)
        else:
            residual = np.average(doubt, -1, shares * (degrees >= min(3, degrees.max())))
        return doubt @ shares, residual
