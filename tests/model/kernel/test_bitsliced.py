import numpy as np
import pytest
from support import noisy_channel, random_decoder, small_code, tiny_code

from ldpcgen.model.kernel.bitsliced import BitslicedDecoder
from ldpcgen.model.reference import decode_messages

REGULAR = tiny_code(3, 6)


def assert_equals_reference(decoder, **options):
    channel = noisy_channel(decoder, 600, seed=1)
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
