from dataclasses import replace

import numpy as np
import pytest
from support import noisy_channel, random_decoder, small_code

from ldpcgen.model.codes.encoder import encoder_for
from ldpcgen.model.reference import decode_messages

STYLES = [{}, {"odd": True}, {"layered": True}]


def by_hand(decoder, channel):
    """One frame, one edge at a time, on signed messages as the paper writes them."""
    code, half = decoder.code, 1 << decoder.channel_bits - 1
    sent = [column not in code.punctured for column in range(code.n)]
    signs = [-1 if on and t >= half else 1 for on, t in zip(sent, channel, strict=True)]
    edges = [(row, column) for row, columns in enumerate(code.checks) for column in columns]
    classes = dict(zip(edges, decoder.edge_classes, strict=True))
    values = dict.fromkeys(edges, 0)

    def sums(stage):
        own = [s * stage.channel_table[t % half] for s, t in zip(signs, channel, strict=True)]
        own = [value if on else int(decoder.odd_sums) for value, on in zip(own, sent, strict=True)]
        return [own[c] + sum(v for e, v in values.items() if e[1] == c) for c in range(code.n)]

    def sign(y, column):
        return np.sign(y) or signs[column]

    totals = sums(decoder.stages[0])
    for done in range(decoder.iterations + 1):
        bits = [int(sign(y, c) < 0) for c, y in enumerate(totals)]
        satisfied = not any(sum(bits[c] for c in columns) % 2 for columns in code.checks)
        if satisfied or done == decoder.iterations:
            return bits, done, satisfied
        before, after = decoder.stages[done : done + 2]
        for row in [r for layer in decoder.layers for r in layer] or range(code.m):
            columns = code.checks[row]
            frozen = {
                c: bool(decoder.layers) and abs(totals[c]) > decoder.sum_limit for c in columns
            }
            ys = {c: totals[c] - (0 if frozen[c] else values[row, c]) for c in columns}
            for c in columns:
                others = [o for o in columns if o != c]
                level = min(sum(abs(ys[o]) >= t for t in before.thresholds) for o in others)
                product = np.prod([sign(ys[o], o) for o in others])
                values[row, c] = product * after.check_tables[classes[row, c]][level]
                if decoder.layers and not frozen[c]:
                    totals[c] = ys[c] + values[row, c]
        if not decoder.layers:
            totals = sums(after)


@pytest.mark.parametrize("bits", [2, 3, 4])
@pytest.mark.parametrize("style", STYLES)
def test_equals_the_equations(bits, style):
    decoder = random_decoder(small_code(punctured=True), bits=bits, classes=3, seed=bits, **style)
    channel = noisy_channel(decoder, 25)
    decoded = decode_messages(decoder, channel)
    assert 0 < decoded.success.sum() < 25
    for index, frame in enumerate(channel.tolist()):
        actual = decoded.bits[index].tolist(), decoded.iterations[index], decoded.success[index]
        assert actual == by_hand(decoder, frame)


@pytest.mark.parametrize("style", STYLES)
def test_one_noise_pattern_gives_the_same_errors_on_every_codeword(style):
    decoder = random_decoder(small_code(), **style)
    noise, rng = noisy_channel(decoder, 500), np.random.default_rng(0)
    words = encoder_for(decoder.code).encode(rng.integers(2, size=(500, decoder.code.k)))
    on_zero, on_words = (decode_messages(decoder, noise ^ (w << 3)) for w in (0 * words, words))
    assert on_zero.bits.any()
    np.testing.assert_array_equal(on_words.bits ^ words, on_zero.bits)
    np.testing.assert_array_equal(on_words.iterations, on_zero.iterations)


def test_sums_saturate_in_the_layered_test_decoders():
    decoder = random_decoder(small_code(), layered=True)
    channel = noisy_channel(decoder, 500)
    exact = decode_messages(replace(decoder, sum_limit=1000), channel)
    assert (decode_messages(decoder, channel).bits != exact.bits).any()
