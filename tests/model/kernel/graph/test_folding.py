from dataclasses import replace

import numpy as np
import pytest
from structured import accumulator_code, layered_decoder
from support import min_sum_decoder, noisy_channel, random_decoder, scaled, small_code, tried

from ldpcgen.design.layers import choose_layers
from ldpcgen.model.codes.code import Code, shorten
from ldpcgen.model.codes.standards.catalog import builtin_code
from ldpcgen.model.kernel.elementwise import SENT, ElementwiseDecoder
from ldpcgen.model.kernel.graph.folding import folds, quickest_fold
from ldpcgen.model.kernel.tables import Tables
from ldpcgen.model.reference import decode_messages

QUASI_CYCLIC = shorten(small_code(lift=18, punctured=True), range(36, 54))
ACCUMULATOR = accumulator_code(((0, 8, 14), (2, 11, 17), (5, 7, 12), (1, 30, 43)), q=4, lift=30)


def permuted_code(width=64, seed=0):
    """Blocks that are permutations but no circulants, as in 802.3an."""
    rng = np.random.default_rng(seed)
    blocks = [[j * width + rng.permutation(width) for j in range(6)] for _ in range(3)]
    return Code(n=6 * width, checks=tuple(map(tuple, np.hstack(blocks).T.tolist())))


def in_layers(decoder, parallelism=None):
    return replace(decoder, layers=choose_layers(decoder.code, parallelism))


@pytest.fixture
def folded(width):
    width(64, 64)

    def kernel(decoder, fold, **options):
        made = ElementwiseDecoder(decoder, fold=True, **options)
        assert made._load_own().layout.width == fold
        return made

    return kernel


@pytest.mark.parametrize(
    ("decoder", "fold", "unroll"),
    [
        (random_decoder(QUASI_CYCLIC, bits=3, classes=3, column_classes=2, memory=True), 9, False),
        (tried(random_decoder(QUASI_CYCLIC, bits=3, classes=3, layered=True)), 9, True),
        (min_sum_decoder(permuted_code()), 64, False),
        (min_sum_decoder(ACCUMULATOR), 30, False),
        (in_layers(min_sum_decoder(ACCUMULATOR, layered=True)), 30, False),
        (in_layers(min_sum_decoder(ACCUMULATOR, layered=True, sum_limit=400), 15), 15, True),
    ],
)
def test_a_folded_code_decodes_as_the_reference(folded, decoder, fold, unroll):
    channel = noisy_channel(decoder, 300, seed=1)
    expected, actual = (
        decode_messages(decoder, channel),
        folded(decoder, fold, unroll=unroll).decode(channel),
    )
    assert 0 < expected.success.sum() < len(channel)
    np.testing.assert_array_equal(actual.bits, expected.bits)
    np.testing.assert_array_equal(actual.iterations, expected.iterations)
    np.testing.assert_array_equal(actual.success, expected.success)


def test_it_simulates_and_counts_each_stage_as_the_reference(folded, simulates_as_numpy):
    decoder = in_layers(min_sum_decoder(ACCUMULATOR, layered=True))
    simulates_as_numpy(kernel := folded(decoder, 30), decoder, 700)
    channel, counted = noisy_channel(decoder, 70), np.arange(ACCUMULATOR.n) % 3 > 0
    assert not (channel & SENT).any()
    for stage, actual in enumerate(kernel.errors(channel.T, Tables.of(decoder), counted)):
        bits = decode_messages(decoder, channel, iterations=stage).bits
        np.testing.assert_array_equal(actual, bits[:, counted].sum(axis=1))


@pytest.mark.parametrize(
    ("name", "lanes", "width"),
    [
        ("dvbs2-16200-1/2", 64, 60),
        ("dvbs2-16200-1/2", 32, 30),
        ("802.3an", 64, 64),
        ("ccsds-c2", 64, 7),
    ],
)
def test_standard_codes_fill_the_vectors(name, lanes, width):
    assert quickest_fold(min_sum_decoder(builtin_code(name)), lanes).width == width


def test_a_fold_that_would_change_the_decoder_is_not_made():
    plain = random_decoder(QUASI_CYCLIC, layered=True, classes=2)
    other_class = (1 - plain.edge_classes[0], *plain.edge_classes[1:])
    rows = tuple((row,) for row in range(QUASI_CYCLIC.m))
    twice = Code(n=6, checks=((0, 1, 3), (1, 4), (2, 5)))
    assert [fold.width for fold in folds(plain, [18, 9, 4])] == [18, 9]
    for decoder in (
        replace(plain, edge_classes=other_class),
        replace(plain, layers=rows),
        min_sum_decoder(shorten(QUASI_CYCLIC, [60])),
        min_sum_decoder(replace(QUASI_CYCLIC, punctured=(3,))),
        min_sum_decoder(twice),
    ):
        assert not list(folds(decoder, [18, 9, 3]))


def test_the_column_of_the_missing_edge_saturates_if_wide_elements_leave_no_fold(width):
    width(64, 64)
    code = accumulator_code(((0, 8, 6), (2, 11, 9), (5, 7, 4)), lift=19)
    small = layered_decoder(code, bits=3, classes=1, column_classes=1, iterations=8, seed=1)
    decoder = scaled(replace(small, sum_limit=32), 9)
    channel = noisy_channel(decoder, 600, 1)
    actual = ElementwiseDecoder(decoder, fold=True, unroll=True).decode(channel)
    np.testing.assert_array_equal(actual.bits, decode_messages(decoder, channel).bits)
