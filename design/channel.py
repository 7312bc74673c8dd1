"""The symmetric channel quantizer that keeps the most mutual information."""

import numpy as np

from ldpcgen.model.channel import ChannelQuantizer
from ldpcgen.model.messages import level_count


def optimal_quantizer(sigma: float, bits: int) -> ChannelQuantizer:
    """Iterate the optimality condition from evenly spaced thresholds until they rest.

    At the optimum, a sample on a threshold is as far, in Kullback-Leibler divergence, from the
    level below as from the level above. No such step can lower the mutual information.
    """
    levels = level_count(bits)
    span = min(1 + 2 * sigma, 5 * sigma**2)
    thresholds = span * np.arange(1, levels) / levels
    for _ in range(5000):
        quantizer = ChannelQuantizer(thresholds=tuple(thresholds.tolist()), sigma=sigma)
        right, wrong = quantizer.probabilities(sigma)
        rise = np.diff(-np.log1p(wrong / right))
        fall = -np.diff(np.log(wrong / (right + wrong)))
        previous, thresholds = thresholds, np.log(fall / rise) * sigma**2 / 2
        if np.abs(thresholds - previous).max() < 1e-6 * span:
            break
    return ChannelQuantizer(thresholds=tuple(float(f"{t:.6g}") for t in thresholds), sigma=sigma)
