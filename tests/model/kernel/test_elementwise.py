from dataclasses import replace

import numpy as np
import pytest
from support import min_sum_decoder, noisy_channel, random_decoder, small_code

from ldpcgen.model.codes.encoder import encoder_for
from ldpcgen.model.kernel.elementwise import SENT, ElementwiseDecoder
from ldpcgen.model.kernel.tables import Tables
from ldpcgen.model.reference import decode_messages

CODE = replace(small_code(punctured=True), shortened=(5, 6, 7, 8, 9, 10, 12, 17))
OVERLAPPING = (tuple(range(7)), tuple(range(12, 20)), (7, 8), (9, 10, 11))


def assert_equals_reference(decoder, frames=300):
    channel = noisy_channel(decoder, frames, seed=1)
    expected = decode_messages(decoder, channel)
    kernel = ElementwiseDecoder(decoder)
    actual = kernel.decode(channel)
    assert 0 < expected.success.sum() < len(channel)
    np.testing.assert_array_equal(actual.bits, expected.bits)
    np.testing.assert_array_equal(actual.iterations, expected.iterations)
    np.testing.assert_array_equal(actual.success, expected.success)
    return kernel


@pytest.mark.parametrize("bits", [2, 3, 4])
@pytest.mark.parametrize("style", [{}, {"odd": True}, {"layered": True}])
def test_everything_at_once(bits, style):
    decoder = random_decoder(
        CODE,
        bits=bits,
        channel_bits=7 - bits,
        classes=3,
        column_classes=2,
        memory=bits < 4,
        **style,
    )
    assert_equals_reference(decoder)
    if decoder.layers:
        assert_equals_reference(replace(decoder, layers=OVERLAPPING))


@pytest.mark.parametrize("layered", [False, True])
@pytest.mark.parametrize(("bits", "shift"), [(6, 0), (4, 1)])
def test_min_sum(layered, bits, shift):
    assert_equals_reference(min_sum_decoder(CODE, bits=bits, shift=shift, layered=layered))


def test_errors_after_each_stage_under_other_tables():
    decoder, other = (
        min_sum_decoder(CODE, layered=True),
        min_sum_decoder(CODE, layered=True, offset=3),
    )
    sent = encoder_for(CODE).encode(np.random.default_rng(0).integers(2, size=(203, CODE.k)))
    channel, counted = noisy_channel(decoder, 203) ^ sent << 5, np.arange(CODE.n) % 3 > 0
    errors = ElementwiseDecoder(decoder).errors(
        (channel + SENT * sent).T, Tables.of(other), counted
    )
    for stage, actual in enumerate(errors):
        bits = decode_messages(other, channel, iterations=stage).bits
        np.testing.assert_array_equal(actual, (bits ^ sent)[:, counted].sum(axis=1))
