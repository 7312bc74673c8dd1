import pytest
from support import random_decoder, small_code, tiny_code

from ldpcgen.model.kernel.bitsliced import BitslicedDecoder


@pytest.mark.parametrize(("bits", "odd"), [(2, False), (3, True), (4, False)])
def test_irregular_punctured_code(simulates_as_numpy, bits, odd):
    decoder = random_decoder(small_code(punctured=True), bits=bits, classes=3, seed=bits, odd=odd)
    simulates_as_numpy(BitslicedDecoder(decoder, constant=False), decoder)


@pytest.mark.parametrize(("bits", "odd"), [(2, False), (2, True), (3, False), (4, True)])
def test_tables_compiled_in(simulates_as_numpy, bits, odd):
    decoder = random_decoder(tiny_code(3, 6), bits=bits, odd=odd)
    simulates_as_numpy(BitslicedDecoder(decoder, constant=True), decoder)


@pytest.mark.parametrize("constant", [False, True])
def test_512_frames_and_three_input_logic(simulates_as_numpy, width, constant):
    width(64)
    decoder = random_decoder(tiny_code(3, 6), channel_bits=3, iterations=3)
    simulates_as_numpy(BitslicedDecoder(decoder, constant=constant), decoder)
