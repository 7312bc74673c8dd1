"""The exact LLRs of Gray-coded constellations, as one distribution over all their bits.

Exact LLRs are consistent: a size L has the wrong sign with probability 1 / (1 + e^L). So only the
distribution of the size is computed, by integrating over a grid of noise.
"""

import math
from functools import lru_cache

import numpy as np

from ldpcgen.model.arrays import Floats

BITS_PER_SYMBOL = {"bpsk": 1, "qpsk": 2, "8psk": 3, "16qam": 4, "64qam": 6, "256qam": 8}

_EDGES = np.concatenate([np.arange(0, 32, 1 / 64), np.geomspace(32, 1e6, 200)])
SIZES = (_EDGES[:-1] + _EDGES[1:]) / 2
"""The sizes of LLR that the distributions are given on."""

_FADING_STEP_DB = 0.5
_NOISE_REACH = 8.0


def size_distribution(modulation: str, sigma: float, *, fading: bool) -> Floats:
    """The probability of each of ``SIZES``, at the Eb/N0 at which BPSK has the noise ``sigma``.

    With ``fading``, each symbol has its own Rayleigh gain of mean power 1, known to the receiver.
    """
    if not fading:
        return _sizes(modulation, sigma)
    # A fixed lattice of signal-to-noise ratios lets all values of sigma share their terms.
    centre = round(-20 * math.log10(sigma) / _FADING_STEP_DB)
    steps = np.arange(centre - round(45 / _FADING_STEP_DB), centre + round(12 / _FADING_STEP_DB))
    ratios = 10 ** (steps * _FADING_STEP_DB / 10)
    powers = ratios * sigma**2
    weights = powers * np.exp(-powers)  # The exponential density, on a logarithmic axis.
    terms = np.array([_sizes(modulation, ratio**-0.5) for ratio in ratios.tolist()])
    return np.asarray(weights @ terms / weights.sum())


@lru_cache(maxsize=1024)
def _sizes(modulation: str, sigma: float) -> Floats:
    bits = BITS_PER_SYMBOL[modulation]
    if modulation == "8psk":  # Every point sees the same three kinds of bit.
        points = np.exp(2j * np.pi * np.arange(8) / 8)
        axis = np.linspace(-_NOISE_REACH, _NOISE_REACH, 240)
        noise = (axis[:, None] + 1j * axis).ravel() * np.exp(0.3j)  # Off the lines of symmetry.
        sent = points[:1]
    else:  # The two axes of a square constellation are independent and alike.
        bits = max(bits // 2, 1)
        points = np.arange(1 - (1 << bits), 1 << bits, 2).astype(np.float64)
        points /= np.sqrt(np.mean(points**2))
        sent = points[: len(points) // 2]
        noise = np.linspace(-_NOISE_REACH, _NOISE_REACH, 32_000 // len(sent))
    deviation = sigma / math.sqrt(bits)
    received = (sent[:, None] + deviation * noise).ravel()
    metrics = -(np.abs(received - points[:, None]) ** 2) / (2 * deviation**2)
    labels = np.arange(len(points)) ^ np.arange(len(points)) >> 1
    weights = np.tile(np.exp(-(np.abs(noise) ** 2) / 2), len(sent))
    masses = np.zeros(len(SIZES))
    for place in range(bits):
        zero, one = (_log_sum(metrics[labels >> place & 1 == value]) for value in (0, 1))
        bins = np.searchsorted(_EDGES[1:-1], np.abs(zero - one))
        masses += np.bincount(bins, weights, len(SIZES))
    return np.asarray(masses / masses.sum())


def _log_sum(logs: Floats) -> Floats:
    top = logs.max(axis=0)
    return np.asarray(top + np.log(np.exp(np.maximum(logs - top, -50)).sum(axis=0)))
