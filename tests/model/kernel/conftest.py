import numpy as np
import pytest

from ldpcgen.model.codes.encoder import encoder_for
from ldpcgen.model.kernel import compiler
from ldpcgen.model.kernel.lanes import unslice
from ldpcgen.model.kernel.noise.sampler import Sampler, seed_states
from ldpcgen.model.reference import decode_messages


@pytest.fixture
def width(monkeypatch):
    """Builds kernels for another processor's vectors, from whatever instructions this one has."""

    def choose(vector_bytes, table_bytes=16, flags=""):
        command = " ".join(compiler.require_compiler().command)
        sizes = f"-DVECTOR_BYTES={vector_bytes} -DTABLE_BYTES={table_bytes}"
        monkeypatch.setenv("CC", f"{command} {sizes} {flags}")
        assert compiler.require_compiler().vector_bytes == vector_bytes

    return choose


@pytest.fixture
def simulates_as_numpy():
    """With enough frames that slow ones are set aside, in an odd number of planes."""

    def check(kernel, decoder, frames=2200, to_come=0):
        code, sampler = decoder.code, Sampler.of(decoder.quantizer.probabilities(0.56))
        states = seed_states(np.random.SeedSequence(1), -(-frames // 256))
        words = np.random.PCG64(2).random_raw((len(states), code.k, 4))
        sent = np.array([encoder_for(code).encode_packed(part) for part in words])
        bits = np.concatenate([unslice(part) for part in sent])[:frames]
        noise = np.concatenate([sampler.draw(state, code.n, False).T for state in states])[:frames]
        expected = decode_messages(decoder, noise ^ bits << decoder.channel_bits - 1)
        counted = np.arange(code.n) % 5 > 0
        actual = kernel.simulate(sampler, states, sent, frames, counted, to_come)
        assert 0 < expected.success.sum() < frames
        np.testing.assert_array_equal(actual.iterations, expected.iterations)
        np.testing.assert_array_equal(actual.bit_errors, (expected.bits ^ bits)[:, counted].sum(1))

    return check
