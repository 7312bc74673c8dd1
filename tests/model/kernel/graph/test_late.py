from dataclasses import replace

import numpy as np
import pytest
from rings import in_random_order
from support import min_sum_decoder, noisy_channel, random_decoder, small_code, tried

from ldpcgen.model.codes.code import shorten
from ldpcgen.model.codes.encoder import encoder_for
from ldpcgen.model.codes.standards.catalog import builtin_code
from ldpcgen.model.kernel.elementwise import ElementwiseDecoder
from ldpcgen.model.kernel.graph.plan import Plan
from ldpcgen.model.kernel.tables import ScaledTables, Tables
from ldpcgen.model.reference import decode_messages
from ldpcgen.model.simulation.results import fingerprint

CODE = shorten(small_code(lift=12, punctured=True), [13, 14, 30])
TABLES = random_decoder(CODE, bits=3, layered=True, classes=3, column_classes=2)


@pytest.mark.parametrize(
    ("decoder", "parallelism", "latency", "unroll"),
    [
        (TABLES, 1, 1, False),
        (TABLES, 1, 3, False),
        pytest.param(TABLES, 2, 5, True, marks=pytest.mark.system),
        (TABLES, 4, 3, False),
        (min_sum_decoder(CODE, layered=True), 1, 5, False),
        (random_decoder(builtin_code("ccsds-128-64"), layered=True, memory=True), 2, 4, False),
    ],
)
def test_rings_decode_as_the_reference(decoder, parallelism, latency, unroll):
    ring = in_random_order(decoder, parallelism, latency=latency)
    channel = noisy_channel(ring, 200, seed=1)
    expected = decode_messages(ring, channel)
    actual = ElementwiseDecoder(ring, unroll=unroll).decode(channel)
    prompt = decode_messages(replace(ring, schedule="layered", ring=None), channel)
    assert (prompt.bits != expected.bits).any() == (latency > 1)
    np.testing.assert_array_equal(actual.bits, expected.bits)
    np.testing.assert_array_equal(actual.iterations, expected.iterations)
    np.testing.assert_array_equal(actual.success, expected.success)


@pytest.mark.parametrize("seed", range(12))
def test_late_changes_pass_from_one_iteration_to_the_next_and_not_to_a_retry(seed):
    rng = np.random.default_rng(seed)
    parallelism = int(rng.choice([1, 2, 3, 6, 12]))
    latency = int(rng.integers(12 // parallelism)) + 1
    ring = tried(in_random_order(TABLES, parallelism, latency=min(latency, 7), seed=seed))
    channel = noisy_channel(ring, 300, seed=seed)
    expected, actual = decode_messages(ring, channel), ElementwiseDecoder(ring).decode(channel)
    assert (expected.iterations > ring.tries[0]).any()
    np.testing.assert_array_equal(actual.bits, expected.bits)
    np.testing.assert_array_equal(actual.iterations, expected.iterations)


def test_clocks_that_share_no_column_run_as_one():
    decoder = random_decoder(small_code(lift=60), layered=True)
    rings = (in_random_order(decoder, stride=7, seed=seed) for seed in range(100))
    ring = next(ring for ring in rings if not ring.conflicts)
    assert len(Plan.of(ring).sections) <= ring.code.m / ring.ring.latency
    assert fingerprint(ring) == fingerprint(replace(ring, schedule="layered", ring=None))


def test_results_name_the_latency_where_it_matters():
    assert len({fingerprint(in_random_order(TABLES, latency=lag)) for lag in (1, 4, 5)}) == 3


@pytest.mark.parametrize(("offset", "unroll"), [(0, False), (1, True)])
def test_a_rings_posteriors_may_wrap_around_in_bytes(offset, unroll):
    """Strong values make posteriors of up to 155, of either sign."""
    code = shorten(small_code(lift=12), [13, 14, 30])
    ring = tried(in_random_order(min_sum_decoder(code, layered=True, offset=offset), latency=3))
    scaled = ScaledTables.of(Tables.of(ring), ring, Plan.of(ring))
    assert (scaled.wraps, scaled.element_bits) == (True, 8)
    rng = np.random.default_rng(0)
    sent = encoder_for(code).encode(rng.integers(2, size=(300, code.k)))
    signs = sent ^ (rng.random(sent.shape) < rng.random((300, 1)) ** 2 / 4)
    channel = (rng.integers(28, 32, signs.shape) + 32 * signs).astype(np.uint8)
    expected = decode_messages(ring, channel, posteriors=True)
    actual = ElementwiseDecoder(ring, unroll=unroll).decode(channel)
    assert expected.posteriors.min() < -256
    np.testing.assert_array_equal(actual.bits, expected.bits)
    np.testing.assert_array_equal(actual.iterations, expected.iterations)
