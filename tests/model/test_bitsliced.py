import numpy as np
import pytest
from support import random_decoder, small_code

from ldpcgen.model.code import Code
from ldpcgen.model.kernel.bitsliced import BitslicedDecoder
from ldpcgen.model.reference import decode_messages

REGULAR = Code(
    n=42,
    checks=tuple(
        tuple(7 * j + (i + row * j) % 7 for j in range(6)) for row in range(3) for i in range(7)
    ),
    lift=7,
)


def assert_equals_reference(decoder, **options):
    rng = np.random.default_rng(1)
    sigma = rng.uniform(0.3, 1.2, (600, 1))
    samples = 1 + sigma * rng.standard_normal((600, decoder.code.n))
    channel = decoder.quantizer.quantize_samples(samples)
    expected = decode_messages(decoder, channel)
    actual = BitslicedDecoder(decoder, **options).decode(channel)
    assert 0 < expected.success.sum() < len(channel)
    np.testing.assert_array_equal(actual.bits, expected.bits)
    np.testing.assert_array_equal(actual.iterations, expected.iterations)
    np.testing.assert_array_equal(actual.success, expected.success)


@pytest.mark.parametrize("bits", [2, 3, 4])
@pytest.mark.parametrize("style", [{}, {"odd": True}, {"layered": True}])
def test_irregular_punctured_code(bits, style):
    code = small_code(punctured=True)
    assert_equals_reference(
        random_decoder(code, bits=bits, channel_bits=7 - bits, classes=3, seed=bits, **style)
    )


@pytest.mark.parametrize("bits", [2, 3, 4])
@pytest.mark.parametrize("odd", [False, True])
@pytest.mark.parametrize("constant", [False, True])
def test_regular_code(bits, odd, constant):
    assert_equals_reference(random_decoder(REGULAR, bits=bits, odd=odd), constant=constant)
