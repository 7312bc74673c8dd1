"""Square constellations with Gray labels, for simulating the links that end at bits."""

import math

import numpy as np
from numpy.typing import NDArray

from ldpcgen.model.arrays import Bits
from ldpcgen.model.kernel.noise.normal import normal


def axis_llrs(bits: Bits, sigma: float, rng: np.random.Generator) -> NDArray[np.float32]:
    """The exact LLRs of labels (..., bits of an axis), sent at the Eb/N0 of BPSK's ``sigma``.

    A label's first bit is the sign, as in section 5.1 of TS 38.211.
    """
    count = bits.shape[-1]
    labels = np.arange(1 << count)[:, None] >> np.arange(count) & 1
    levels = np.zeros(len(labels))
    for place in reversed(range(count)):
        levels = (1 - 2 * labels[:, place]) * ((1 << count - 1 - place) - levels)
    levels = (levels / np.sqrt(np.mean(levels**2)) * math.sqrt(count) / sigma).astype(np.float32)
    received = levels[bits @ (1 << np.arange(count))] + normal(rng, bits.shape[:-1])
    sums = np.full((2, count, *received.shape), -np.inf, np.float32)
    for level, label in zip(levels, labels, strict=True):
        metric = level * (received - level / 2)
        for place, bit in enumerate(label):
            np.logaddexp(sums[bit, place], metric, out=sums[bit, place])
    return np.asarray(np.moveaxis(sums[0] - sums[1], 0, -1))
