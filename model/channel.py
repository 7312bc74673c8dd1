"""BPSK over additive white Gaussian noise, and the quantizer that ends the channel."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ldpcgen.model.arrays import Bits, Floats, Messages
from ldpcgen.model.errors import LdpcgenError, require_number
from ldpcgen.model.messages import pack

EBN0_RANGE = (-10.0, 20.0)


def noise_sigma(ebn0: float, rate: float) -> float:
    """The noise's standard deviation beside symbols of amplitude 1, at Eb/N0 in dB."""
    require_number("Eb/N0 in dB", ebn0, *EBN0_RANGE)
    if rate <= 0:
        raise LdpcgenError("the code has no information bits: its rank equals its length")
    return math.sqrt(1 / (2 * rate * 10 ** (ebn0 / 10)))


def transmit(codewords: Bits, sigma: float, rng: np.random.Generator) -> Floats:
    """Received samples: +1 for bit 0 and -1 for bit 1, plus noise."""
    return 1.0 - 2.0 * codewords + sigma * rng.standard_normal(codewords.shape)


@dataclass(frozen=True, kw_only=True)
class ChannelQuantizer:
    """A symmetric quantizer. A value's level is the number of thresholds that its size reaches.

    Attributes:
        thresholds: The 2^(bits - 1) - 1 rising thresholds, on the scale of BPSK amplitude 1.
        sigma: The noise that it was designed for, which puts the thresholds on the LLR scale.
    """

    thresholds: tuple[float, ...]
    sigma: float

    def __post_init__(self) -> None:
        require_number("the quantizer's sigma", self.sigma, 1e-3, 1e3)
        if len(self.thresholds) not in (3, 7, 15):
            raise LdpcgenError(
                f"a channel quantizer has 3, 7 or 15 thresholds, not {len(self.thresholds)}"
            )
        for threshold in self.thresholds:
            require_number("a channel threshold", threshold, 0, 1e4)
        if any(low >= high for low, high in pairwise((0.0, *self.thresholds))):
            raise LdpcgenError("the channel thresholds must be positive and rising")

    @property
    def bits(self) -> int:
        """Width of a channel message (the paper's w_ch)."""
        return len(self.thresholds).bit_length() + 1

    @property
    def llr_thresholds(self) -> tuple[float, ...]:
        """The thresholds as natural-log likelihood ratios."""
        return tuple(2 * threshold / self.sigma**2 for threshold in self.thresholds)

    @property
    def level_llrs(self) -> tuple[float, ...]:
        """The LLR of each positive message, at the noise that it was designed for."""
        right, wrong = np.log(np.maximum(self.probabilities(self.sigma), 1e-300))
        return tuple((right - wrong).tolist())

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
        edges = (0.0, *self.thresholds, math.inf)
        return np.array(
            [
                [
                    _normal_mass((low - mean) / sigma, (high - mean) / sigma)
                    for low, high in pairwise(edges)
                ]
                for mean in (1.0, -1.0)
            ]
        )


def _normal_mass(low: float, high: float) -> float:
    if high <= 0:  # Subtract the small tails, not two numbers close to 1.
        low, high = -high, -low
    return (math.erfc(low / math.sqrt(2)) - math.erfc(high / math.sqrt(2))) / 2
