from functools import reduce

import numpy as np
import pytest

from ldpcgen.design.evolution.spectra import FINE, ROUGH, Grid


@pytest.mark.parametrize("terms", [3, 10, 31])
def test_sums_on_the_ring_equal_plain_convolution(terms):
    values, limit = np.array([[2, 5, 9], [-2, -5, -9]]), 18
    masses = np.array([[0.3, 0.3, 0.28], [0.1, 0.019, 0.001]])
    line = np.bincount((values + 9).ravel(), masses.ravel())
    exact = reduce(np.convolve, [line] * terms)
    grid, zero = Grid(9, limit, terms), 9 * terms
    total = grid.spectra(values, masses) ** terms
    below = np.cumsum(exact)[zero - limit - 1 : zero + limit + 1]
    np.testing.assert_allclose(grid.below(total), below, atol=1e-12)
    assert grid.at_zero(total) == pytest.approx(exact[zero], abs=1e-12)


@pytest.mark.parametrize("step", [0.25, 0.5, 1])
def test_true_llrs_need_only_a_short_grid(step):
    """Thirty weak terms reach far below 0, but by a chance that the bound covers."""
    values = np.array([[1, 2, 24], [-1, -2, -24]])
    masses = np.array([0.6, 0.39, 0.01]) / (1 + np.exp(-step * values))
    exact = reduce(np.convolve, [np.bincount((values + 24).ravel(), masses.ravel())] * 30)
    grid = Grid(24, 48, 30, FINE.for_llrs(24 * step))
    total = grid.spectra(values, masses) ** 30
    for below in (grid.below, grid.below_by_matrix):
        np.testing.assert_allclose(below(total), np.cumsum(exact)[720 - 49 : 720 + 49], atol=1e-11)


@pytest.mark.parametrize("terms", range(2, 10))
@pytest.mark.parametrize("precision", [FINE, FINE.for_llrs(12), FINE.for_llrs(40), ROUGH[4]])
def test_the_strongest_right_sum_never_wraps_into_a_wrong_one(terms, precision):
    grid = Grid(20, 40, terms, precision)
    total = grid.spectra(np.array([[20]]), np.ones((1, 1))) ** terms
    assert np.abs(grid.below(total)[:-1]).max() < 1e-7
