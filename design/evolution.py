"""Discrete density evolution: the exact distributions that integer nodes put out."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ldpcgen.design.ensemble import Ensemble, others_product
from ldpcgen.model.arrays import Flags, Floats, Ints
from ldpcgen.model.decoder import Information, Stage
from ldpcgen.model.information import (
    cut,
    distribution_of,
    equivocation,
    level_llrs,
    tails_of,
)


@dataclass(frozen=True, eq=False)
class Sums:
    """What the variable nodes have added up.

    Attributes:
        tails: For each variable slot, the tails of the extrinsic sum's sign and size.
        equivocation: Of the full sum, averaged over all columns.
        residual: The same over columns of degree 3 or more, where there are any. Columns of
            lower degree keep some uncertainty however well decoding goes.
    """

    tails: Floats
    equivocation: float
    residual: float


@dataclass(frozen=True, eq=False)
class Evolution:
    """Density evolution for one ensemble and channel, given that bit 0 was sent.

    Attributes:
        ensemble: The kinds of node and edge.
        channel: The distribution of a channel message.
        levels: How many magnitudes a message between nodes has.
        aware: Whether quantizers are judged after the check node or before it.
        punctured_value: What a punctured column adds. Over random codewords its sign, like the
            sign that its ties take, is right half of the time.
    """

    ensemble: Ensemble
    channel: Floats
    levels: int
    aware: bool = True
    punctured_value: int = 0

    def silence(self) -> Floats:
        """Check messages that say nothing, as before the first update."""
        messages = np.zeros((len(self.ensemble.tables), 2, self.levels))
        messages[..., 0] = 0.5
        return messages

    def check_llrs(self, messages: Floats) -> Floats:
        """The LLRs (classes, levels) of the check slots' messages, pooled by class of table."""
        pooled = np.zeros((self.ensemble.class_count, 2, self.levels))
        np.add.at(
            pooled, self.ensemble.tables, self.ensemble.checks.share[:, None, None] * messages
        )
        return level_llrs(distribution_of(tails_of(pooled)))

    def stage_sums(self, stage: Stage, messages: Floats, limit: int | None = None) -> Sums:
        """The sums that a stage makes of the check messages."""
        values = np.array(stage.check_tables)[self.ensemble.tables]
        limit = stage.thresholds[-1] if limit is None else limit
        return self.sums(np.array(stage.channel_table), values, messages, limit)

    def sums(
        self,
        channel_table: Ints,
        values: Ints,
        messages: Floats,
        limit: int,
        wanted: Flags | None = None,
    ) -> Sums:
        """Convolve the channel with check messages whose levels have ``values``.

        Sizes from ``limit`` up are pooled. With ``wanted``, only classes that own one of those
        variable slots are computed.
        """
        ensemble, side = self.ensemble, self.ensemble.variables
        top = int(values.max())
        incoming = side.receive(_spread(messages, values, top))
        offset = max(int(channel_table.max()), self.punctured_value)
        # Indexed by (punctured, all or only negative, value): ties need the negative part.
        channel = np.zeros((2, 2, *self.channel.shape))
        channel[0, 0], channel[0, 1, 1] = self.channel, self.channel[1]
        channel[1, 0, :, 0] = channel[1, 1, 1, 0] = 0.5
        tables = np.array([channel_table, np.full_like(channel_table, self.punctured_value)])
        spread = _spread(channel.reshape(4, 2, -1), np.repeat(tables, 2, axis=0), offset)

        tails = np.zeros((len(side.share), 2, limit + 2))
        uncertainty = np.zeros(len(side.share))
        for group in side.groups:
            slots = group if wanted is None else group[wanted[group].any(axis=1)]
            if not len(slots):
                continue
            degree = int(ensemble.degrees[slots[0, 0]])
            size = fft.next_fast_len(2 * (degree * top + offset) + 1, real=True)
            own = fft.rfft(incoming[slots], size)
            others = others_product(own, side.multiplicity[slots])
            spectra = np.concatenate([others, others[:, :1] * own[:, :1]], axis=1)
            kinds = ensemble.punctured[slots[:, 0]].astype(np.int64)
            channels = fft.rfft(spread, size).reshape(2, 2, -1)[kinds]
            both = fft.irfft(spectra[:, :, None] * channels[:, None], size)
            extrinsic = tails_of(_fold(both[:, :-1], (degree - 1) * top + offset))
            tails[slots, :, :-1] = extrinsic[
                ..., np.minimum(np.arange(limit + 1), extrinsic.shape[-1] - 1)
            ]
            uncertainty[slots] = equivocation(_fold(both[:, -1], degree * top + offset))[:, None]
        nodes = side.share / ensemble.degrees
        strong = nodes * (ensemble.degrees >= min(3, ensemble.degrees.max()))
        return Sums(
            tails,
            float(uncertainty @ nodes / nodes.sum()),
            float(uncertainty @ strong / strong.sum()),
        )

    def through_checks(self, tails: Floats) -> Floats:
        """The minimum rule, from the variable slots' tails to the check slots'.

        The output reaches a level when all inputs do, and its sign is the product of theirs. So
        the sum and the difference of the two signs' tails each multiply over the inputs.
        """
        side = self.ensemble.checks
        positive, negative = np.moveaxis(side.receive(tails), 1, 0)
        factors = np.stack([positive + negative, positive - negative], axis=1)
        products = np.empty_like(factors)
        for slots in side.groups:
            products[slots] = others_product(factors[slots], side.multiplicity[slots])
        total, difference = np.moveaxis(products, 1, 0)
        return np.stack([total + difference, total - difference], axis=1) / 2

    def judged(self, tails: Floats) -> tuple[Floats, Floats]:
        """The tails whose information a quantizer should keep, and their weights.

        Quantizing commutes with the minimum, so the check node can be applied before any
        threshold is chosen. That makes the aware search as cheap as the unaware one.
        """
        if self.aware:
            return self.through_checks(tails), self.ensemble.useful
        return tails, self.ensemble.variables.share

    def loss(self, tails: Floats, thresholds: tuple[int, ...]) -> float:
        """The equivocation that the search minimizes, for these thresholds."""
        judged, weights = self.judged(cut(tails, thresholds))
        return float(weights @ equivocation(distribution_of(judged)))

    def answers(self, tails: Floats, thresholds: tuple[int, ...]) -> Floats:
        """The check messages that follow from quantizing these sums."""
        return distribution_of(self.through_checks(cut(tails, thresholds)))

    def information(self, sums: Sums, thresholds: tuple[int, ...], answers: Floats) -> Information:
        """A stage's entry in the trace."""
        sent = distribution_of(cut(sums.tails, thresholds))
        vn, cn, app = (
            float(np.clip(1 - uncertainty, 0, 1))
            for uncertainty in (
                self.ensemble.variables.share @ equivocation(sent),
                self.ensemble.checks.share @ equivocation(answers),
                sums.equivocation,
            )
        )
        return Information(mi_vn=vn, mi_cn=cn, mi_app=app)


def _spread(messages: Floats, values: Ints, offset: int) -> Floats:
    """The probability of each signed value, stored at index ``offset + value``."""
    spread = np.zeros((len(messages), 2 * offset + 1))
    rows = np.arange(len(messages))[:, None]
    np.add.at(spread, (rows, offset + values), messages[:, 0])
    np.add.at(spread, (rows, offset - values), messages[:, 1])
    return spread


def _fold(both: Floats, zero: int) -> Floats:
    """From (all, negative channel) over signed values to (sign, size), with the tie rule."""
    every, negative_channel = both[..., 0, :], both[..., 1, :]
    folded = np.stack([every[..., zero : 2 * zero + 1], every[..., zero::-1]], axis=-2)
    folded[..., 1, 0] = negative_channel[..., zero]
    folded[..., 0, 0] -= negative_channel[..., zero]
    return np.maximum(folded, 0)
