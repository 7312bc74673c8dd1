"""Values as beats, and random codewords and LLRs for a core."""

from collections import defaultdict
from itertools import chain, cycle, islice, zip_longest

import numpy as np
from numpy.typing import ArrayLike

from ldpcgen.model.arrays import Bits, Floats
from ldpcgen.model.codes.encoder import encoder_for
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.erasures import fewest_values
from ldpcgen.model.kernel.decoding import decode_chunks
from ldpcgen.model.messages import level_count, pack

_NOISE_FACTORS = (0.9, 1.0, 0.8, 1.1, 0.7, 0.85, 0.95, 0.6)
_POOL, _POOL_EDGES, _HOPELESS_EDGES = 48, 1_000_000, 4000


def beats_of(values: ArrayLike, lanes: int, width: int) -> list[int]:
    """Values of ``width`` bits, so many in each beat, the first lowest. The rest is 0."""
    bits = np.asarray(values, np.int64)[:, None] >> np.arange(width) & 1
    padded = np.pad(bits, ((0, -len(bits) % lanes), (0, 0))).reshape(-1, lanes * width)
    return [int.from_bytes(row.tobytes(), "little") for row in np.packbits(padded, 1, "little")]


def junk(bits: int, rng: np.random.Generator) -> int:
    """A random number of any width."""
    return int.from_bytes(rng.bytes(bits // 8 + 1)) % (1 << bits)


def random_codewords(decoder: Decoder, count: int, rng: np.random.Generator) -> Bits:
    """(count, n)."""
    code = decoder.code
    return encoder_for(code).encode(rng.integers(2, size=(count, code.k), dtype=np.uint8))


def received_llrs(decoder: Decoder, words: Bits, sigma: float, rng: np.random.Generator) -> Floats:
    """Words after the design's channel, anywhere within each level. Unsent columns get junk."""
    quantizer = decoder.quantizer
    chances, levels = quantizer.probabilities(sigma).ravel(), level_count(quantizer.bits)
    wrong, level = np.divmod(rng.choice(2 * levels, words.shape, p=chances / chances.sum()), levels)
    messages = pack(wrong ^ words, level, quantizer.bits)
    anything = rng.integers(2 * levels, size=words.shape)
    return _llrs_within(decoder, np.where(decoder.code.transmitted, messages, anything), rng)


def _llrs_within(decoder: Decoder, messages: ArrayLike, rng: np.random.Generator) -> Floats:
    thresholds = decoder.quantizer.llr_thresholds
    edges = np.array([0, *thresholds, 3 * thresholds[-1]])
    negative, level = np.divmod(np.asarray(messages, np.int64), len(edges) - 1)
    return np.asarray(rng.uniform(edges[level], edges[level + 1]) * (1 - 2 * negative))


def muted_llrs(decoder: Decoder, rng: np.random.Generator) -> Floats:
    """The all-zero word with erasures: just blank, just not blank, and with nothing left.

    In two more, a weak negative value makes up for one erasure. They too are just blank, and not.
    """
    sent, thresholds = np.flatnonzero(decoder.code.transmitted), decoder.quantizer.llr_thresholds
    spare = len(sent) - fewest_values(decoder.code.k)
    cases = ((spare + 1, 0), (spare, 0), (len(sent), 0), (spare + 2, 1), (spare + 1, 1))
    llrs = np.full((len(cases), decoder.code.n), 2 * thresholds[-1])
    for row, (zeros, negative) in zip(llrs, cases, strict=True):
        order = rng.permutation(sent)
        row[order[:zeros]], row[order[zeros:][:negative]] = 0, -0.6 * thresholds[0]
    return llrs


def noisy_codewords(
    decoder: Decoder, count: int, rng: np.random.Generator, *, pool: int = _POOL
) -> tuple[Bits, Floats]:
    """Random codewords and their LLRs, which end in as many ways as a ``pool`` of them does.

    The first one fails if any does, the second needs the most iterations, and the third is clean.
    """
    code, sigma = decoder.code, decoder.quantizer.sigma
    pool = max(count, 8, min(pool, _POOL_EDGES // code.edges))
    # Values at random make a long code fail at once, and a tiny one only now and then.
    hopeless = max(_HOPELESS_EDGES // code.edges, 1)
    words = random_codewords(decoder, hopeless + pool - 1, rng)
    if code.punctured:  # Those columns start as 0, so no other word is clean.
        words[-1] = 0
    llrs = np.empty(words.shape)
    for first, factor in enumerate(_NOISE_FACTORS):
        share = np.s_[first :: len(_NOISE_FACTORS)]
        llrs[share] = received_llrs(decoder, words[share], sigma * factor, rng)
    llrs[-1] = np.abs(llrs[-1]) * (1 - 2.0 * words[-1])
    anything = rng.integers(1 << decoder.channel_bits, size=(hopeless, code.n))
    llrs[-1 - hopeless : -1] = _llrs_within(decoder, anything, rng)
    (decoded,) = decode_chunks(decoder, [llrs])
    kinds = defaultdict(list)
    for index, kind in enumerate(zip(decoded.success, -decoded.iterations, strict=True)):
        kinds[kind].append(index)
    groups = [kinds[kind] for kind in sorted(kinds)]
    groups.insert(2, groups.pop())
    order = (index for index in chain(*zip_longest(*groups)) if index is not None)
    chosen = list(islice(cycle(order), count))
    return words[chosen], llrs[chosen]
