from dataclasses import replace

import numpy as np
import pytest
from support import min_sum_decoder, noisy_channel, random_decoder, scaled, small_code, tiny_code

from ldpcgen.model.codes.code import Code, shorten
from ldpcgen.model.codes.encoder import encoder_for
from ldpcgen.model.kernel.compiler import require_compiler
from ldpcgen.model.kernel.elementwise import SENT, ElementwiseDecoder
from ldpcgen.model.kernel.graph.plan import Plan
from ldpcgen.model.kernel.tables import ScaledTables, Tables
from ldpcgen.model.reference import decode_messages

# Row 0 keeps a single column.
CODE = shorten(small_code(punctured=True), [0, 6, 13, 17, 9])
OVERLAPPING = (tuple(range(7)), tuple(range(12, 20)), (7, 8), (9, 10, 11))


def everything(**options):
    decoder = random_decoder(CODE, classes=3, column_classes=2, **options)
    return replace(decoder, layers=OVERLAPPING) if decoder.layers else decoder


def element_bits(decoder):
    return ScaledTables.of(Tables.of(decoder), decoder, Plan.of(decoder)).element_bits


def assert_equals_reference(decoder, unroll=False):
    channel = noisy_channel(decoder, 300, seed=1)
    expected = decode_messages(decoder, channel)
    actual = ElementwiseDecoder(decoder, unroll=unroll).decode(channel)
    assert 0 < expected.success.sum() < len(channel)
    np.testing.assert_array_equal(actual.bits, expected.bits)
    np.testing.assert_array_equal(actual.iterations, expected.iterations)
    np.testing.assert_array_equal(actual.success, expected.success)


@pytest.mark.parametrize(
    ("options", "factor", "width", "unroll"),
    [
        ({"bits": 2, "channel_bits": 5, "memory": True, "odd": True}, 1, 8, False),
        ({"bits": 3, "channel_bits": 3, "odd": True}, 3, 8, True),
        ({"bits": 3, "channel_bits": 3, "odd": True}, 9, 16, False),
        ({"bits": 4, "memory": True}, 270, 32, False),
        ({"bits": 3, "layered": True, "memory": True}, 1, 8, True),
        ({"bits": 4, "layered": True}, 1, 8, False),
        ({"bits": 2, "layered": True}, 20, 16, False),
    ],
)
def test_classes_memory_shortening_and_collisions(options, factor, width, unroll):
    decoder = scaled(everything(**options), factor)
    assert element_bits(decoder) == width
    assert_equals_reference(decoder, unroll)


@pytest.mark.parametrize(
    ("layered", "bits", "shift", "unroll"), [(0, 6, 0, False), (1, 6, 0, True), (1, 4, 1, False)]
)
def test_min_sum(layered, bits, shift, unroll):
    assert_equals_reference(min_sum_decoder(CODE, bits=bits, shift=shift, layered=layered), unroll)


@pytest.mark.parametrize(("layered", "factor", "unroll"), [(1, 1, True), (0, 3, False)])
def test_one_class_of_column_is_quantized_after_the_minimum(layered, factor, unroll):
    decoder = scaled(random_decoder(CODE, bits=3, classes=3, odd=True, layered=layered), factor)
    assert ScaledTables.of(Tables.of(decoder), decoder, Plan.of(decoder)).direct(require_compiler())
    assert_equals_reference(decoder, unroll)


def test_early_iterations_need_no_test_for_saturation():
    large = random_decoder(small_code(), bits=3, layered=True, iterations=6)
    weak = (replace(stage, check_tables=((0, 2, 2, 4),)) for stage in large.stages[1:3])
    decoder = replace(large, stages=(large.stages[0], *weak, *large.stages[3:]))
    assert ScaledTables.of(Tables.of(decoder), decoder, Plan.of(decoder)).safe_stages == 2
    assert_equals_reference(decoder, unroll=True)


def test_six_bits_that_are_not_min_sum():
    decoder = scaled(min_sum_decoder(CODE, layered=True), 3)
    assert decoder.min_sum is None
    assert_equals_reference(decoder)


@pytest.mark.parametrize(("limit", "width"), [(196, 8), (198, 16)])
def test_bytes_clip_saturated_sums_up_to_the_limit_that_they_allow(limit, width):
    decoder = min_sum_decoder(small_code(), iterations=8, offset=1, layered=True, sum_limit=limit)
    assert element_bits(decoder) == width
    assert_equals_reference(decoder)


@pytest.mark.parametrize(
    "sizes", [(16, 16), (32, 16), (64, 64), (64, 16, "-U__AVX512VBMI__ -U__GFNI__")]
)
def test_every_width_of_vector_simulates_the_same(simulates_as_numpy, width, sizes):
    width(*sizes)
    decoder = everything(bits=3, channel_bits=3, layered=True)
    simulates_as_numpy(ElementwiseDecoder(decoder), decoder)


def test_errors_after_each_stage_under_other_tables():
    decoder, other = (min_sum_decoder(CODE, layered=True, offset=offset) for offset in (1, 3))
    sent = encoder_for(CODE).encode(np.random.default_rng(0).integers(2, size=(203, CODE.k)))
    channel, counted = noisy_channel(decoder, 203) ^ sent << 5, np.arange(CODE.n) % 3 > 0
    received = (channel + SENT * sent).T
    errors = ElementwiseDecoder(decoder).errors(received, Tables.of(other), counted)
    assert len(errors) == len(other.stages)
    for stage, actual in enumerate(errors):
        bits = decode_messages(other, channel, iterations=stage).bits
        np.testing.assert_array_equal(actual, (bits ^ sent)[:, counted].sum(axis=1))


def test_colliding_changes_may_be_larger_than_any_sum():
    code = Code(n=3, checks=((0, 1), (0, 2)))
    decoder = replace(random_decoder(code, layered=True), layers=((0, 1),), sum_limit=400)
    tables = (0, 0), (110, 110), (100, 100), (110, 110), (100, 100)
    stages = zip(decoder.stages, tables, strict=True)
    decoder = replace(decoder, stages=tuple(replace(s, check_tables=(t,)) for s, t in stages))
    assert decoder.sum_reach <= 255
    assert element_bits(decoder) == 16


@pytest.mark.parametrize(("degree", "unroll"), [(4, False), (6, True), (13, False)])
def test_flooding_clips_a_posterior_only_when_it_is_whole(degree, unroll):
    """Random signs at full strength make sums that leave a byte and come back."""
    decoder = min_sum_decoder(tiny_code(degree, degree + 2, lift=17), offset=0)
    assert element_bits(decoder) == 8
    rng = np.random.default_rng(0)
    signs = rng.random((300, decoder.code.n)) < rng.random((300, 1)) ** 2 / 4
    channel = (rng.integers(24, 32, signs.shape) + 32 * signs).astype(np.uint8)
    expected = decode_messages(decoder, channel)
    actual = ElementwiseDecoder(decoder, unroll=unroll).decode(channel)
    assert 0 < expected.success.sum() < len(channel)
    np.testing.assert_array_equal(actual.bits, expected.bits)
    np.testing.assert_array_equal(actual.iterations, expected.iterations)
