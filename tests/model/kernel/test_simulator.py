import pytest
from support import random_decoder, tiny_code

from ldpcgen.model.kernel import simulator
from ldpcgen.model.kernel.bitsliced import BitslicedDecoder
from ldpcgen.model.kernel.elementwise import ElementwiseDecoder


@pytest.mark.parametrize(("layered", "last"), [(0, BitslicedDecoder), (1, ElementwiseDecoder)])
def test_only_a_long_flooding_run_is_sliced_by_bits(simulates_as_numpy, monkeypatch, layered, last):
    decoder = random_decoder(tiny_code(3, 6), odd=True, layered=layered)
    engine = simulator.Simulator(decoder)
    simulates_as_numpy(engine, decoder, 300)
    assert isinstance(engine.kernel, ElementwiseDecoder)
    monkeypatch.setattr(simulator, "_EDGES_PER_GATE", 1)
    simulates_as_numpy(engine, decoder, 300)
    assert isinstance(engine.kernel, last)


def test_a_run_that_will_be_long_is_sliced_at_once(simulates_as_numpy):
    decoder = random_decoder(tiny_code(3, 6), odd=True)
    engine = simulator.Simulator(decoder)
    simulates_as_numpy(engine, decoder, 300, to_come=10**9)
    assert isinstance(engine.kernel, BitslicedDecoder)
