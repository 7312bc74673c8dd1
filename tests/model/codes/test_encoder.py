from dataclasses import replace

import numpy as np
import pytest
from matrices import code_of, random_matrix, rank

from ldpcgen.model.codes.code import Code, shorten
from ldpcgen.model.codes.encoder import encoder_for
from ldpcgen.model.codes.peeling import Accumulator
from ldpcgen.model.codes.standards.catalog import builtin_code
from ldpcgen.model.errors import LdpcgenError


def assert_encodes(code, frames=70):
    encoder = encoder_for(code)
    bits = np.random.default_rng(1).integers(0, 2, (frames, code.k), np.uint8)
    words = encoder.encode(bits)
    assert words.shape == (frames, code.n)
    assert np.array_equal(words[:, encoder.information], bits)
    assert not code.syndrome(words).any()
    assert not words[:, code.known].any()


@pytest.mark.parametrize("seed", range(150))
def test_random_matrices_with_dependent_rows(seed):
    rng = np.random.default_rng(seed)
    m, n = rng.integers(2, 30), rng.integers(4, 200 if seed % 2 else 30)
    matrix = random_matrix(seed, m, n, rng.choice([0.03, 0.1, 0.5]))
    sums = rng.integers(0, 2, (seed % 4, m)) @ matrix % 2
    matrix = rng.permutation(np.vstack([matrix, sums[sums.sum(axis=1) > 1]]))
    code = code_of(matrix)
    assert code.rank == rank(matrix)
    assert_encodes(code)
    if rank(matrix[:, code.k :]) == code.rank:
        assert encoder_for(code).information.tolist() == list(range(code.k))


def test_a_pivot_far_from_the_last_columns_is_found():
    matrix = np.ones((2, 300), int)
    matrix[0, 3] = 0
    code = code_of(matrix)
    assert set(range(300)) - set(encoder_for(code).information.tolist()) == {3, 299}
    assert_encodes(code)


@pytest.mark.parametrize("seed", range(40))
def test_given_information_is_kept_exactly_when_it_is_an_information_set(seed):
    matrix = random_matrix(seed, 5, 12, 0.5)
    columns = np.random.default_rng(seed).permutation(12)
    parity, information = np.split(columns, [rank(matrix)])
    code = code_of(matrix, information=tuple(sorted(information.tolist())))
    if rank(matrix[:, parity]) == len(parity):
        assert encoder_for(code).information.tolist() == sorted(information)
        assert_encodes(code)
    else:
        with pytest.raises(LdpcgenError, match="no information set"):
            encoder_for(code)


def test_too_few_information_columns_are_refused():
    with pytest.raises(LdpcgenError, match="k = 324"):
        encoder_for(replace(builtin_code("wifi-648-1/2"), information=(0, 1)))


@pytest.mark.parametrize(
    "name",
    [
        "802.3an",
        "wifi-1944-5/6",
        "wimax-2304-3/4B",
        "5g-bg1-z384",
        "5g-bg2-z2-rows4",
        "ccsds-c2",
        "dvbs2-16200-3/4",
        "regular-4-8-7648",
    ],
)
def test_built_in_codes(name):
    assert_encodes(builtin_code(name))


def test_a_long_accumulator_code_needs_no_dense_part():
    k = m = 32_400
    picks = np.random.default_rng(0).permutation(3 * k).reshape(m, 3) % k
    checks = tuple(
        tuple(sorted({*row, k + max(i - 1, 0), k + i})) for i, row in enumerate(picks.tolist())
    )
    code = Code(n=k + m, checks=checks)
    assert encoder_for(code).information.tolist() == list(range(k))
    assert not len(encoder_for(code).core)
    assert_encodes(code, frames=2)


def test_each_bit_of_a_packed_word_is_a_frame():
    encoder = encoder_for(builtin_code("802.3an"))
    words = np.random.default_rng(0).integers(0, 2**64, (1723, 3), np.uint64)
    packed = encoder.encode_packed(words)
    for bit in (0, 9, 63):
        assert np.array_equal(encoder.encode((words >> bit & 1).T), (packed >> bit & 1).T)


@pytest.mark.parametrize("bits", [np.zeros(64), np.zeros((1, 63)), np.full((1, 64), 2)])
def test_wrong_input_is_refused(bits):
    with pytest.raises(LdpcgenError, match="information bits must"):
        encoder_for(builtin_code("ccsds-128-64")).encode(bits)


@pytest.mark.parametrize("seed", range(60))
def test_a_shortened_code_is_every_codeword_with_zeros_there(seed):
    matrix = random_matrix(seed, 5, 14, 0.4)
    columns = np.random.default_rng(seed).permutation(14)[: 1 + seed % 5].tolist()
    code = shorten(code_of(matrix), columns)
    rest = np.delete(matrix, columns, axis=1)
    assert (code.k, code.rank) == (rest.shape[1] - rank(rest), rank(matrix))
    assert code.rate == code.k / rest.shape[1]
    assert_encodes(code)
    if rank(rest[:, code.k :]) == rank(rest):
        assert np.array_equal(encoder_for(code).information, np.flatnonzero(~code.known)[: code.k])


def test_shortening_keeps_a_standards_positions():
    whole = builtin_code("5g-bg2-z4-rows5")
    code = shorten(shorten(whole, range(30, 40)), [0, 39])
    assert (code.information, code.punctured) == (tuple(range(1, 30)), tuple(range(1, 8)))
    assert (code.k, code.rank, code.rate) == (29, 20, 29 / 42)
    assert_encodes(code)
    assert_encodes(shorten(whole, [3, 41]))
    with pytest.raises(LdpcgenError, match="leaves none of the 40"):
        shorten(whole, range(40))
    with pytest.raises(LdpcgenError, match="column 3 is shortened"):
        replace(whole, punctured=(), shortened=(3,))


def test_an_accumulator_with_rows_left_over():
    m, rng = 80, np.random.default_rng(0)
    chain = np.hstack([random_matrix(0, m, 100), np.eye(m, dtype=int) + np.eye(m, k=-1, dtype=int)])
    # These rows add a constraint on the first column alone, far from where pivots are sought.
    extra = rng.integers(0, 2, (2, m)) @ chain % 2
    extra[0, 0] ^= 1
    code = code_of(np.vstack([chain, extra]), information=tuple(range(1, 100)))
    assert any(isinstance(step, Accumulator) for step in encoder_for(code).triangle.steps)
    assert_encodes(code)
