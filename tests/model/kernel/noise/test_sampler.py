from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, stats

from ldpcgen.design.tables.channel import optimal_quantizer
from ldpcgen.model.kernel.compiler import require_compiler
from ldpcgen.model.kernel.lanes import address, side_by_side, unslice, vectors
from ldpcgen.model.kernel.noise.sampler import Sampler, Walk, seed_states


def exact(quantizer, sigma):
    """The Gaussian density, integrated over each message's interval."""
    edges = [0, *quantizer.thresholds, 12]
    return np.array(
        [
            integrate.quad(stats.norm(mean, sigma).pdf, low, high, epsabs=0, epsrel=1e-11)[0]
            for mean in (1, -1)
            for low, high in pairwise(edges)
        ]
    )


def draw(sampler, vectors, n, compiled=True):
    states = seed_states(np.random.SeedSequence(1), vectors)
    return np.concatenate([sampler.draw(state, n, compiled).T for state in states])


@pytest.mark.parametrize(("bits", "sigma"), [(3, 0.8), (4, 0.45), (5, 0.35)])
def test_the_tree_holds_the_gaussian_down_to_its_far_tail(bits, sigma):
    quantizer = optimal_quantizer(0.52, bits)
    leaves = Sampler.of(quantizer.probabilities(sigma)).leaves
    held = [
        sum(Fraction(message in level, 2**depth) for depth, level in enumerate(leaves, 1))
        for message in range(1 << bits)
    ]
    assert sum(held) == 1
    np.testing.assert_allclose(
        np.array(held, float), exact(quantizer, sigma), rtol=1e-7, atol=1e-19
    )


def test_draws_follow_the_distribution_in_every_bin():
    quantizer = optimal_quantizer(0.52, 4)
    sampler, count = Sampler.of(quantizer.probabilities(0.5)), 256 * 64 * 4096
    counts = sum(np.bincount(part.ravel(), minlength=16) for part in draw(sampler, 64, 4096))
    expected = exact(quantizer, 0.5) * count
    assert 100 < expected.min() < 1e-4 * count
    assert stats.chisquare(counts, expected).pvalue > 1e-3
    assert (abs(counts - expected) < 4.5 * np.sqrt(expected)).all()


def test_a_leaf_past_the_early_exits_is_reached():
    rare = 1 << 44  # 2^-20
    sampler = Sampler((2**64 - 3 * rare, rare, 2 * rare, 0))
    counts = sum(np.bincount(part, minlength=4) for part in draw(sampler, 64, 8192))
    assert counts[3] == 0
    assert abs(counts[1] - 128) < 45
    assert abs(counts[2] - 256) < 64


@pytest.mark.parametrize("to_come", [0, 10**10])
@pytest.mark.parametrize("vector_bytes", [32, 64])
def test_deep_steps_are_the_same_as_in_numpy(width, vector_bytes, to_come):
    width(vector_bytes)
    rare = [(1 << 44) + (i << 39) + 12345 * i for i in range(7)]  # Leaves from depth 20 on.
    sampler, states = Sampler((2**64 - sum(rare), *rare)), seed_states(np.random.SeedSequence(3), 2)
    planes, n = require_compiler().planes, 1500
    out, expected = vectors(2 // planes, n, 3, planes), sampler._draw_numpy(states, n)
    sample, steps = (walk := Walk(sampler, require_compiler())).ready(n, to_come)
    assert steps.value != walk.ready(0, 10**10)[1].value or to_come
    for seed, part in zip(side_by_side(states, planes), out, strict=True):
        sample(steps, address(seed), n, address(part))
    bits = np.moveaxis(unslice(out), (1, 4), (0, 1)).reshape(512, n, 3)
    assert np.count_nonzero(expected) >= 3
    np.testing.assert_array_equal(bits @ [1, 2, 4], expected)


def test_neighbours_are_independent_and_both_engines_agree():
    sampler = Sampler.of(optimal_quantizer(0.8, 3).probabilities(0.8))
    messages = draw(sampler, 4, 300)
    np.testing.assert_array_equal(messages, draw(sampler, 4, 300, compiled=False))
    for a, b in ((messages[:-1], messages[1:]), (messages[:, :-1], messages[:, 1:])):
        table = stats.contingency.crosstab(a.ravel(), b.ravel()).count
        assert stats.chi2_contingency(table).pvalue > 1e-3
