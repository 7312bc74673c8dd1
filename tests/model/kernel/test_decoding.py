from dataclasses import replace

import numpy as np
import pytest
from support import random_decoder, small_code

from ldpcgen.model.channels.quantizer import ChannelQuantizer
from ldpcgen.model.errors import LdpcgenError
from ldpcgen.model.kernel import decoding
from ldpcgen.model.reference import decode_messages

# As 32-bit floats, some of these round up and some down.
THRESHOLDS = (0.7, 1.1, 2.3, 3.0, 4.9, 5.1, 7.0)
DECODER = replace(
    random_decoder(small_code(punctured=True), layered=True),
    quantizer=ChannelQuantizer(thresholds=THRESHOLDS, sigma=1.3),
)


def assert_same(actual, expected):
    for name, value in vars(expected).items():
        np.testing.assert_array_equal(getattr(actual, name), value, strict=True)


@pytest.mark.parametrize("dtype", [np.float64, np.float32, ">f4", np.float16, np.int8, np.int64])
def test_values_at_the_thresholds_are_quantized_as_the_reference_does(dtype):
    edges = np.array([0, *THRESHOLDS, 127, 128])
    values = np.concatenate([edges[:-1], -edges]).astype(dtype)
    if values.dtype.kind == "f":
        far = np.array([[np.inf], [-np.inf]], dtype)
        values = np.concatenate([values, far.ravel(), np.nextafter(values, far).ravel()])
    frames = values.astype(dtype)[None]
    expected = DECODER.quantizer.quantize_samples(frames)
    np.testing.assert_array_equal(decoding.quantized(frames, THRESHOLDS), expected)


@pytest.mark.parametrize("iterations", [None, 0, 2])
def test_small_and_large_chunks_equal_the_reference(monkeypatch, iterations):
    in_numpy = []

    def reference(decoder, channel, **options):
        in_numpy.append(len(channel))
        return decode_messages(decoder, channel, **options)

    monkeypatch.setattr(decoding, "decode_messages", reference)
    llrs = np.random.default_rng(0).normal(4, 3, (DECODER.code.n, 12_000)).astype(np.float32).T
    chunks = np.split(llrs, [5, 11_990, 11_990])
    results = decoding.decode_chunks(DECODER, chunks, iterations=iterations)
    for chunk, actual in zip(chunks, results, strict=True):
        channel = DECODER.quantizer.quantize_llrs(chunk)
        assert_same(actual, decode_messages(DECODER, channel, iterations=iterations))
    assert not in_numpy


def test_frames_of_another_length_are_refused():
    with pytest.raises(LdpcgenError, match=r"\(frames, 40\), not \(99999, 39\)"):
        next(decoding.decode_chunks(DECODER, [np.ones((99_999, 39), np.int8)]))
