"""Adds independent integer random variables by multiplying the FFTs of their distributions."""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ldpcgen.model.arrays import Floats, Ints

Spectra = NDArray[np.complex128]

_LONGEST_MATRIX = 1024


class Precision(NamedTuple):
    """What a short grid may get wrong.

    Attributes:
        damping: What wraps around from above comes back with e^-damping of its probability.
        most_wrong: A sum is assumed never to fall below minus this many times the largest value.
            What does comes back with e^damping times its probability.
    """

    damping: int
    most_wrong: int

    def for_llrs(self, top_llr: float) -> "Precision":
        """With a lower ``most_wrong``, for values that are true LLRs up to this one.

        Their sum is below -x with a chance under e^-x, which e^damping must leave negligible.
        """
        enough = math.ceil(2 * self.damping / top_llr) + 1
        return self._replace(most_wrong=min(enough, self.most_wrong))


FINE = Precision(30, 13)
"""Good to 1e-13 for tables that follow the messages' LLRs."""
DEEP = Precision(30, 40)
"""The same for any tables, also those whose top level is often wrong."""
ROUGH = {2: Precision(18, 18), 3: Precision(18, 8), 4: Precision(18, 5)}
"""By message width, good to 1e-6 for the candidates for fixed tables.

A wider message has its top level wrong more rarely, so its grid can be shorter.
"""


class Grid:
    """A cyclic range of integers on which to add, exact for sums from ``-limit`` to ``limit``.

    A column of high degree reaches far beyond every threshold, and almost only upwards. So the
    FFT can be much shorter than that reach: probabilities are tilted by an exponential that damps
    whatever wraps around. A value known to be infinite has the spectrum 0.
    """

    def __init__(self, top: int, limit: int, terms: int, precision: Precision = FINE) -> None:
        """For sums of up to ``terms`` values, each of a magnitude up to ``top``."""
        # With few terms, an FFT that holds every possible sum is hardly longer than a damped one.
        exact = 2 * terms <= precision.most_wrong + 2
        span = max((terms if exact else min(terms, precision.most_wrong)) * top, limit) + 1
        length = fft.next_fast_len(span + (span if exact else limit + 1), real=True)
        self.limit, self._length = limit, length
        self._tilt = 0 if exact else precision.damping / length
        window = np.arange(-span, limit + 1)
        self._window, self._gain = window % self._length, np.exp(self._tilt * window)

    def spectra(self, values: Ints, probabilities: Floats) -> Spectra:
        """The FFTs of distributions along the last two axes, given as values and probabilities."""
        shape, length = values.shape[:-2], self._length
        count = math.prod(shape)
        places = values.reshape(count, -1) % length + np.arange(0, count * length, length)[:, None]
        weights = probabilities * np.exp(-self._tilt * values)
        masses = np.bincount(places.ravel(), weights.ravel(), count * length)
        return np.fft.rfft(masses.reshape(*shape, length))

    def below(self, spectra: Spectra) -> Floats:
        """P(sum < t) for t from ``-limit`` to ``limit + 1``."""
        masses = np.fft.irfft(spectra, self._length)
        lowest = len(self._gain) - 2 * self.limit - 1  # These count only in their total.
        below = masses.take(self._window[lowest - 1 :], axis=-1) * self._gain[lowest - 1 :]
        below[..., 0] = masses[..., self._window[0] :][..., :lowest] @ self._gain[:lowest]
        return below.cumsum(axis=-1)

    def below_by_matrix(self, spectra: Spectra) -> Floats:
        """The same, and quicker for a short grid once its matrix is made."""
        if self._length > _LONGEST_MATRIX:
            return self.below(spectra)
        return np.asarray(np.ascontiguousarray(spectra).view(np.float64) @ self._matrix)

    @cached_property
    def _matrix(self) -> Floats:
        size = 2 * (self._length // 2 + 1)
        return np.ascontiguousarray(self.below(np.eye(size).view(np.complex128)))

    def at_zero(self, spectra: Spectra) -> Floats:
        """P(sum = 0), which is the mean of the whole spectrum."""
        real = spectra.real
        once = real[..., 0] + (0 if self._length % 2 else real[..., -1])
        return np.asarray((2 * real.sum(axis=-1) - once) / self._length)


grid_for = lru_cache(maxsize=256)(Grid)
