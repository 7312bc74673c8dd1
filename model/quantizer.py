"""The quantizer that ends the channel."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ldpcgen.model.arrays import Floats, Messages
from ldpcgen.model.channel import GAUSSIAN, Channel
from ldpcgen.model.errors import LdpcgenError, require_number
from ldpcgen.model.information import level_llrs
from ldpcgen.model.messages import pack


@dataclass(frozen=True, kw_only=True)
class ChannelQuantizer:
    """A symmetric quantizer. A value's level is the number of thresholds that its size reaches.

    Attributes:
        thresholds: The 2^(bits - 1) - 1 rising thresholds, on the scale of the channel's samples.
        sigma: The noise that it was designed for, which puts the thresholds on the LLR scale.
        channel: What it listens to.
    """

    thresholds: tuple[float, ...]
    sigma: float
    channel: Channel = GAUSSIAN

    def __post_init__(self) -> None:
        require_number("the quantizer's sigma", self.sigma, 1e-3, 1e3)
        if len(self.thresholds) not in (3, 7, 15, 31):
            raise LdpcgenError(
                f"a channel quantizer has 3, 7, 15 or 31 thresholds, not {len(self.thresholds)}"
            )
        for threshold in self.thresholds:
            require_number("a channel threshold", threshold, 0, 1e12)
        if any(low >= high for low, high in pairwise((0.0, *self.thresholds))):
            raise LdpcgenError("the channel thresholds must be positive and rising")

    @property
    def bits(self) -> int:
        """Width of a channel message (the paper's w_ch)."""
        return len(self.thresholds).bit_length() + 1

    @property
    def llr_thresholds(self) -> tuple[float, ...]:
        """The thresholds as natural-log likelihood ratios."""
        return tuple(self.channel.llr_of(threshold, self.sigma) for threshold in self.thresholds)

    @property
    def hard_llr(self) -> float:
        """The value to give a hard decision: the size whose level is as reliable as a sign is."""
        right, wrong = self.probabilities(self.sigma).sum(axis=1)
        if self.channel.kind == "bsc":
            return self.channel.llr_of(1, self.sigma)
        distance = np.abs(np.array(self.level_llrs) - math.log(right / max(wrong, 1e-300)))
        return float(self.typical_llrs(np.array(distance.argmin(), np.uint8)))

    @property
    def level_llrs(self) -> tuple[float, ...]:
        """The LLR of each positive message, at the noise that it was designed for."""
        return tuple(level_llrs(self.probabilities(self.sigma)).tolist())

    @classmethod
    def for_llrs(cls, llrs: ArrayLike, sigma: float, channel: Channel) -> "ChannelQuantizer":
        """The quantizer whose ``llr_thresholds`` are these."""
        thresholds = np.asarray(llrs, np.float64) / channel.llr_of(1, sigma)
        return cls(thresholds=tuple(thresholds.tolist()), sigma=sigma, channel=channel)

    def on(self, channel: Channel) -> "ChannelQuantizer":
        """The same LLR thresholds behind another channel, of the same capacity as the design's."""
        if channel == self.channel:
            return self
        sigma = channel.sigma_for(self.channel.capacity(self.sigma))
        return self.for_llrs(self.llr_thresholds, sigma, channel)

    def typical_llrs(self, messages: Messages) -> Floats:
        """LLRs that give these messages again, each in the middle of its interval."""
        edges = np.array([0, *self.llr_thresholds, 1.5 * self.llr_thresholds[-1]])
        middles = (edges[:-1] + edges[1:]) / 2
        return np.concatenate([middles, -middles])[messages]

    def quantize_samples(self, samples: ArrayLike) -> Messages:
        """Channel messages for received samples."""
        return self._quantize(samples, self.thresholds)

    def quantize_llrs(self, llrs: ArrayLike) -> Messages:
        """Channel messages for LLRs."""
        return self._quantize(llrs, self.llr_thresholds)

    def _quantize(self, values: ArrayLike, thresholds: tuple[float, ...]) -> Messages:
        real = np.asarray(values, np.float64)
        return pack(real < 0, np.searchsorted(thresholds, np.abs(real), side="right"), self.bits)

    def probabilities(self, sigma: float) -> Floats:
        """p(message | bit 0) at this noise, as (sign, level), with full precision in the tails."""
        return self.channel.probabilities(self.thresholds, sigma)
