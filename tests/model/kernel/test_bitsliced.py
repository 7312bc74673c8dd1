import pytest
from support import random_decoder, small_code, tiny_code

from ldpcgen.model.codes.code import shorten
from ldpcgen.model.kernel.bitsliced import BitslicedDecoder


@pytest.mark.parametrize(
    ("bits", "odd", "memory"), [(2, False, True), (3, True, True), (4, False, False)]
)
def test_classes_memory_and_columns_that_are_not_sent(simulates_as_numpy, bits, odd, memory):
    code = shorten(small_code(punctured=True), [0, 6, 13, 17, 9])
    options = {"classes": 3, "column_classes": 2, "iterations": 3}
    decoder = random_decoder(code, bits=bits, seed=bits, odd=odd, memory=memory, **options)
    simulates_as_numpy(BitslicedDecoder(decoder, constant=False), decoder)


@pytest.mark.parametrize(("bits", "odd"), [(2, True), (3, False)])
def test_tables_compiled_in(simulates_as_numpy, bits, odd):
    decoder = random_decoder(tiny_code(3, 6), bits=bits, odd=odd)
    simulates_as_numpy(BitslicedDecoder(decoder, constant=True), decoder)


@pytest.mark.parametrize("constant", [False, True])
def test_512_frames_and_three_input_logic(simulates_as_numpy, width, constant):
    width(64)
    decoder = random_decoder(tiny_code(3, 6), channel_bits=3, iterations=3)
    simulates_as_numpy(BitslicedDecoder(decoder, constant=constant), decoder)
