from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from support import block_rows, noisy_channel, small_code, tiny_code

from ldpcgen.design.baselines import design_baseline
from ldpcgen.model.channels.channel import noise_sigma
from ldpcgen.model.codes.code import Code, shorten
from ldpcgen.model.codes.standards.catalog import builtin_code
from ldpcgen.model.reference import decode_messages
from ldpcgen.model.simulation import compiled_baselines as baselines
from ldpcgen.model.simulation.baselines import BeliefPropagation


def test_belief_propagation_is_exact_on_one_check():
    words = np.array([w for w in product((0, 1), repeat=5) if sum(w) % 2 == 0])
    llrs = np.random.default_rng(0).normal(0.5, 1.5, (400, 5))
    weights = np.exp(-llrs @ words.T)
    best = (weights @ words > weights @ (1 - words)).astype(np.uint8)
    decoded = BeliefPropagation(Code(n=5, checks=((0, 1, 2, 3, 4),)), 1).decode(llrs)
    updated = decoded.iterations == 1
    assert updated.sum() > 100
    np.testing.assert_array_equal(decoded.bits[updated], best[updated])


def test_layers_carry_a_value_along_a_chain_in_one_iteration():
    chain, llrs = Code(n=5, checks=((0, 1), (1, 2), (2, 3), (3, 4))), np.array([[9.0, *[-1] * 4]])
    orders = (), ((0,), (1,), (2,), (3,)), ((0, 1), (2, 3)), ((3,), (2,), (1,), (0,))
    decoded = [BeliefPropagation(chain, 9, layers=layers).decode(llrs) for layers in orders]
    assert [int(one.iterations[0]) for one in decoded] == [4, 1, 3, 4]
    assert not any(one.bits.any() for one in decoded)


def test_a_shortened_column_is_a_known_zero():
    code = shorten(Code(n=4, checks=((0, 1), (1, 2, 3))), [0])
    decoded = BeliefPropagation(code, 3).decode(np.array([[-50.0, -9, -2, -2]]))
    assert decoded.bits.tolist() == [[0, 0, 1, 1]]


@pytest.mark.parametrize(
    "layers", [(), block_rows(small_code())[::-1], (tuple(range(3, 20)), (2, 0, 1))]
)
@pytest.mark.parametrize("code", [small_code(), shorten(small_code(punctured=True), [5, 6, 12])])
def test_compiled_belief_propagation_follows_numpy(code, layers):
    subject = BeliefPropagation(code, 8, layers=layers)
    llrs = np.random.default_rng(0).normal(2.5, 2.2, (256, 40)).astype(np.float32)
    fast, plain = (
        baselines.Propagator(subject).decode(llrs.copy()),
        subject.decode(llrs.astype(float)),
    )
    assert 0 < plain.success.sum() < 256
    assert (fast.bits == plain.bits).all(axis=1).mean() > 0.98
    assert (fast.iterations == plain.iterations).mean() > 0.98


@pytest.mark.parametrize("shortened", [(), (0, 1, 9)])
def test_compiled_mim_qbp_equals_numpy(shortened):
    subject = design_baseline("mim-qbp", tiny_code(3, 6), 4)
    code = replace(subject.code, shortened=shortened)
    subject = replace(subject, decoder=replace(subject.decoder, code=code))
    channel = noisy_channel(subject.decoder, 256)
    fast, plain = baselines.mim_qbp(subject, channel), subject.decode(channel)
    np.testing.assert_array_equal(fast.bits, plain.bits)
    np.testing.assert_array_equal(fast.iterations, plain.iterations)


@pytest.mark.parametrize("seed", range(3))
def test_offset_min_sum_equals_the_textbook_rule(seed):
    code = tiny_code(3, 6)
    decoder, ones = design_baseline("omsq", code, 3), code.matrix().toarray().astype(bool)
    channel = noisy_channel(decoder, 20, seed)
    decoded = decode_messages(decoder, channel)
    for frame, bits, iterations in zip(channel, decoded.bits, decoded.iterations, strict=True):
        values, answers = np.where(frame & 8, -1, 1) * (frame & 7), np.zeros(ones.shape, int)
        for _ in range(iterations):
            sent = np.clip(values + answers.sum(axis=0) - answers, -7, 7)
            for row, column in np.argwhere(ones):
                others = sent[row, ones[row] & (np.arange(code.n) != column)]
                answers[row, column] = np.sign(others).prod() * max(abs(others).min() - 1, 0)
        totals = values + answers.sum(axis=0)
        np.testing.assert_array_equal(bits[totals != 0], totals[totals != 0] < 0)


@pytest.mark.parametrize("name", ["bp", "bp-layered"])
def test_single_precision_is_within_a_hundredth_of_a_db_of_double(name):
    """On the same noise, it lies between double precision at 0.01 dB less and at 0.01 dB more."""
    subject = design_baseline(name, builtin_code("wifi-648-1/2"), 20)
    noise = np.random.default_rng(0).standard_normal((600, 648))

    def llrs(ebn0):
        sigma = noise_sigma(ebn0, 0.5)
        return 2 * (1 + sigma * noise) / sigma**2

    single = baselines.Propagator(subject).decode(llrs(1.3).astype(np.float32))
    worse, better = (subject.decode(llrs(ebn0)) for ebn0 in (1.29, 1.31))
    assert worse.iterations.sum() > single.iterations.sum() > better.iterations.sum()
    assert 100 < worse.success.sum() <= single.success.sum() <= better.success.sum() < 590
