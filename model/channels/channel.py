"""Channels, each as a symmetric distribution of LLRs with one parameter for its noise.

The parameter is ``sigma``: the noise that BPSK of amplitude 1 would have at the same Eb/N0. A
channel's *samples* are its LLRs without the factor that the noise gives them, so that a quantizer
can keep its thresholds while the noise changes, as one behind a gain control does.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from ldpcgen.model.arrays import Bits, Floats
from ldpcgen.model.channels.information import equivocation
from ldpcgen.model.channels.modulation import (
    APSK,
    BITS_PER_SYMBOL,
    MAGNITUDES,
    magnitude_distribution,
    require_modulation,
)
from ldpcgen.model.codes.code import Code
from ldpcgen.model.codes.standards.apsk import constellation_for
from ldpcgen.model.errors import LdpcgenError, require_choice, require_number

Normal = Callable[[np.random.Generator, tuple[int, ...]], NDArray[np.float32]]
EBN0_RANGE = (-10.0, 40.0)
KINDS = ("awgn", "rayleigh", "bsc")
_NAMES = {"awgn": "Gaussian noise", "rayleigh": "Rayleigh fading"}


def noise_sigma(ebn0: float, rate: float) -> float:
    """The noise's standard deviation beside symbols of amplitude 1, at Eb/N0 in dB."""
    require_number("Eb/N0 in dB", ebn0, *EBN0_RANGE)
    if rate <= 0:
        raise LdpcgenError("the code has no information bits: its rank equals its length")
    return math.sqrt(1 / (2 * rate * 10 ** (ebn0 / 10)))


def ebn0_of(sigma: float, rate: float) -> float:
    """The inverse of ``noise_sigma``."""
    return 20 * math.log10(noise_sigma(0, rate) / sigma)


def crossover_of(sigma: float) -> float:
    """How often a hard decision on BPSK is wrong."""
    return max(_normal_mass(1 / sigma, math.inf), 1e-300)


def crossover_sigma(crossover: float) -> float:
    """The inverse of ``crossover_of``."""
    return -1 / NormalDist().inv_cdf(crossover)


def crossover_ebn0(crossover: float, rate: float) -> float:
    """The Eb/N0 in dB at which hard decisions on BPSK are wrong this often."""
    require_number("the crossover probability", crossover, 1e-12, 0.45)
    ebn0 = ebn0_of(crossover_sigma(crossover), rate)
    if ebn0 < EBN0_RANGE[0]:
        raise LdpcgenError(f"a crossover probability of {crossover:g} is far beyond this code")
    return ebn0


def transmit(codewords: Bits, sigma: float, rng: np.random.Generator) -> Floats:
    """Received samples of BPSK: +1 for bit 0 and -1 for bit 1, plus Gaussian noise."""
    return 1.0 - 2.0 * codewords + sigma * rng.standard_normal(codewords.shape)


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """A capture, as a histogram of its values' magnitudes.

    Attributes:
        sizes: The magnitude in the middle of each bin, rising, on the capture's own scale.
        masses: The share of each bin.
        llrs: The true LLR of a value in each bin, from how often its sign was wrong.
        sigma: The Gaussian noise that leaves BPSK the same capacity.
    """

    sizes: tuple[float, ...]
    masses: tuple[float, ...]
    llrs: tuple[float, ...]
    sigma: float

    def __post_init__(self) -> None:
        require_number("the capture's sigma", self.sigma, 1e-3, 1e3)
        for name, low, high in (("sizes", 0, 1e12), ("masses", 1e-15, 1), ("llrs", 0, 100)):
            for value in getattr(self, name):
                require_number(f"each of the capture's {name}", value, low, high)
        if not len(self.sizes) == len(self.masses) == len(self.llrs) > 0:
            raise LdpcgenError("a capture has a mass and an LLR for each bin")
        if any(low >= high for low, high in pairwise(self.sizes)) or not self.sizes[-1]:
            raise LdpcgenError("the sizes of a capture's bins must rise above 0")

    def at(self, sigma: float) -> tuple[Floats, Floats]:
        """Magnitudes and their distribution, tilted exponentially to stand for another noise.

        That takes a Gaussian channel to a Gaussian one, and a binary symmetric one to its like.
        """
        llrs = np.array(self.llrs)
        logs = np.log(self.masses) - np.logaddexp(llrs / 2, -llrs / 2)
        logs = logs + np.outer([1, -1], llrs * self.sigma / sigma / 2)
        masses = np.exp(logs - logs.max())
        return np.array(self.sizes), masses / masses.sum()


@dataclass(frozen=True, kw_only=True)
class Channel:
    """What lies between a code bit and its LLR. Bits are interleaved ideally and scrambled.

    Attributes:
        kind: ``awgn``, ``rayleigh``, ``bsc`` (hard decisions on BPSK), or ``measured``.
        modulation: ``bpsk``, ``qpsk``, ``8psk``, ``16qam``, ``64qam``, ``256qam``, or an APSK
            constellation such as ``16apsk-3/4``. A bare ``16apsk`` or ``32apsk`` has no LLRs until
            ``for_code`` has chosen its rings.
        measurement: For a measured channel. Its samples and "LLRs" are the capture's own values.
    """

    kind: str = "awgn"
    modulation: str = "bpsk"
    measurement: Measurement | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        require_choice("the channel", self.kind, ("measured",) if self.measurement else KINDS)
        require_modulation(self.modulation)
        if self.kind not in _NAMES and self.modulation != "bpsk":
            raise LdpcgenError(f"a {self.kind} channel has no --modulation")

    def __str__(self) -> str:
        if self.kind in _NAMES:
            name, _, rate = self.modulation.partition("-")
            rings = f" (rings for rate {rate})" if rate else ""
            return f"{name.upper().replace('QAM', '-QAM')}{rings} over {_NAMES[self.kind]}"
        return "a measured channel" if self.measurement else "the binary symmetric channel"

    def for_code(self, code: Code) -> "Channel":
        """The channel that this code is sent over: a bare APSK gets the rings for its rate."""
        if self.modulation not in APSK:
            return self
        return replace(self, modulation=constellation_for(self.modulation, code))

    @property
    def gaussian(self) -> bool:
        """Whether each bit is BPSK over Gaussian noise, as each half of QPSK is."""
        return self.kind == "awgn" and BITS_PER_SYMBOL[self.modulation] <= 2

    def operating_point(self, ebn0: float, rate: float) -> str:
        """An Eb/N0 in the terms of this channel's users."""
        if self.kind == "bsc":
            return f"a crossover probability of {crossover_of(noise_sigma(ebn0, rate)):.3g}"
        return f"{ebn0:g} dB" if self == GAUSSIAN else f"{ebn0:g} dB of {self}"

    def llr_of(self, sample: float, sigma: float) -> float:
        """A sample on the LLR scale of this noise."""
        if self.kind == "bsc":
            return sample * math.log(1 / crossover_of(sigma) - 1)
        return sample if self.measurement else 2 * sample / sigma**2

    def histogram(self, sigma: float) -> tuple[Floats, Floats]:
        """Rising magnitudes of samples, and p(sign, magnitude | bit 0) as an array (2, bins)."""
        if self.measurement:
            return self.measurement.at(sigma)
        if self.kind == "bsc":
            return np.ones(1), np.array([[1 - crossover_of(sigma)], [crossover_of(sigma)]])
        masses = magnitude_distribution(self.modulation, sigma, fading=self.kind == "rayleigh")
        odds = np.exp(-MAGNITUDES)
        return MAGNITUDES / self.llr_of(1, sigma), np.array([masses, masses * odds]) / (1 + odds)

    def probabilities(self, thresholds: Sequence[float], sigma: float) -> Floats:
        """p(sign, level | bit 0) behind thresholds on the samples, precise in the tails too."""
        if self.gaussian:
            spans = list(pairwise((0.0, *thresholds, math.inf)))
            return np.array(
                [
                    [
                        _normal_mass((low - mean) / sigma, (high - mean) / sigma)
                        for low, high in spans
                    ]
                    for mean in (1.0, -1.0)
                ]
            )
        magnitudes, masses = self.histogram(sigma)
        levels = np.searchsorted(thresholds, magnitudes, side="right")
        return np.array([np.bincount(levels, row, len(thresholds) + 1) for row in masses])

    def draw_llrs(
        self,
        sigma: float,
        shape: tuple[int, int],
        rng: np.random.Generator,
        normal: Normal | None = None,
    ) -> NDArray[np.float32]:
        """True LLRs of the all-zero word. ``normal`` may stand in for NumPy's Gaussian samples."""
        if self.gaussian:
            llrs = normal(rng, shape) if normal else rng.standard_normal(shape, np.float32)
            llrs *= sigma
            llrs += 1
            llrs *= np.float32(2 / sigma**2)
            return llrs
        _, masses = self.histogram(sigma)
        right, wrong = np.log(np.maximum(masses, 1e-300))
        values = np.concatenate([right - wrong, wrong - right]).astype(np.float32)
        return rng.choice(values, shape, p=masses.ravel())

    def capacity(self, sigma: float) -> float:
        """The information in one LLR about its bit."""
        return 1 - float(equivocation(self.histogram(sigma)[1]))

    def sigma_for(self, capacity: float) -> float:
        """The noise that leaves this capacity."""
        low, high = math.log(0.01), math.log(30)
        for _ in range(20):
            middle = (low + high) / 2
            low, high = (
                (middle, high) if self.capacity(math.exp(middle)) > capacity else (low, middle)
            )
        return float(f"{math.exp(low):.5g}")


GAUSSIAN = Channel()


def _normal_mass(low: float, high: float) -> float:
    if high <= 0:  # Subtract the small tails, not two numbers close to 1.
        low, high = -high, -low
    return (math.erfc(low / math.sqrt(2)) - math.erfc(high / math.sqrt(2))) / 2
