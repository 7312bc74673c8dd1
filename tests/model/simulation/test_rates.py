import numpy as np
import pytest
from scipy import stats

from ldpcgen.model.simulation.rates import Point, binomial_interval, crossing


@pytest.mark.parametrize(("errors", "frames"), [(1, 10), (20, 10**8), (99, 100)])
def test_each_end_of_the_interval_leaves_two_and_a_half_percent(errors, frames):
    low, high = binomial_interval(errors, frames)
    assert stats.binom.sf(errors - 1, frames, low) == pytest.approx(0.025)
    assert stats.binom.cdf(errors, frames, high) == pytest.approx(0.025)


def test_no_error_gives_an_upper_bound():
    assert binomial_interval(0, 1000) == pytest.approx((0, 1 - 0.025 ** (1 / 1000)))


def test_intervals_cover_the_truth_when_errors_come_in_bursts():
    rng, covered = np.random.default_rng(0), np.zeros(2)
    for _ in range(300):
        errors = (rng.random(2000) < 0.02) * rng.integers(1, 60, 2000, np.int32)
        point = Point(ebn0=0, frame_bits=500).extended(
            errors, rng.integers(2, 7, 2000, np.uint8), 0
        )
        pairs = ((point.ber_interval, 0.02 * 30 / 500), (point.iterations_interval, 4))
        covered += [low < truth < high for (low, high), truth in pairs]
    assert (covered > 0.92 * 300).all()
    assert (covered < 300).all()


def test_crossing_interpolates_the_logarithm():
    curve = [(1, 1e-1), (2, 1e-3), (3, 0)]
    assert crossing(curve, 1e-2) == pytest.approx(1.5)
    assert crossing(curve, 1e-4) is None
