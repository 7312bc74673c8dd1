"""Finds failing frames and their rate, at a cost that grows only with the rate's logarithm.

This is subset simulation (Au and Beck). Of a set of frames, the fifth that took longest to decode
is kept. Each of those starts a Markov chain that draws some of its noise again, and accepts the
result if it still takes that long. The chains make the next set, and so on until frames fail. The
product of the shares that were kept estimates the frame error rate.

Far down in an error floor, most such runs miss the trapping sets that matter. There, the slower
estimator of ``simulate --rare`` takes over.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ldpcgen.design.training.space import with_tables
from ldpcgen.model.arrays import Flags, Floats, Ints, Messages
from ldpcgen.model.channels.channel import noise_sigma
from ldpcgen.model.codes.encoder import encoder_for
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.kernel.elementwise import SENT, ElementwiseDecoder
from ldpcgen.model.kernel.lanes import LANES
from ldpcgen.model.kernel.noise.sampler import Sampler, seed_states
from ldpcgen.model.kernel.tables import Tables
from ldpcgen.model.rare.estimator import Estimator
from ldpcgen.model.rare.noise import resample
from ldpcgen.model.simulation.trial import Experiment, Trial

BATCH = LANES
_CHAIN = 5
_MOST_LEVELS = 16
_REDRAWN = 0.12
_RECENT_STAGES = 8  # Earlier ones would hardly ever break a tie.
_RARE, _RARE_BATCHES = 1e-6, 4

Key = tuple[int, ...]
"""Names a stream of random numbers."""


def stream(key: Key) -> np.random.Generator:
    """Random numbers for training. No reported curve uses them, as its keys never start with 2."""
    return np.random.default_rng(np.random.SeedSequence(0, spawn_key=(2, *key)))


@dataclass(frozen=True)
class Condition:
    """An Eb/N0, and whether errors count in the ``codeword`` or in its ``information`` bits."""

    ebn0: float
    count: str = "information"


@dataclass(frozen=True, eq=False)
class Failures:
    """The noise (n, frames) of frames that failed, and each one's part of the error rate."""

    noise: Messages
    weights: Floats

    @property
    def rate(self) -> float:
        """The estimate of the frame error rate."""
        return float(self.weights.sum())


@dataclass(frozen=True, eq=False)
class BatchDecoder:
    """Decodes batches of noise (n, ``BATCH``) with a decoder's graph and any tables."""

    decoder: Decoder

    def __reduce__(self) -> tuple[type["BatchDecoder"], tuple[Decoder]]:
        return BatchDecoder, (self.decoder,)

    @cached_property
    def _kernel(self) -> ElementwiseDecoder:
        return ElementwiseDecoder(self.decoder)

    @cached_property
    def _sampler(self) -> Callable[[float], Sampler]:
        quantizer, rate = self.decoder.quantizer, self.decoder.code.rate
        return cache(lambda ebn0: Sampler.of(quantizer.probabilities(noise_sigma(ebn0, rate))))

    @cached_property
    def _counted(self) -> dict[str, Flags]:
        counts = ("codeword", "information")
        return {c: Trial(self.decoder, 0, Experiment(count=c)).counted for c in counts}

    @cached_property
    def _codewords(self) -> Messages:
        """Random ones: on the all-zero word, tables would learn that punctured bits are 0."""
        code = self.decoder.code
        information = stream(()).integers(0, 2, (BATCH, code.k), np.uint8)
        marks = np.uint8(SENT | 1 << self.decoder.channel_bits - 1)
        return np.ascontiguousarray(encoder_for(code).encode(information).T * marks)

    def draw(self, ebn0: float, columns: int, rng: np.random.Generator) -> Messages:
        """Fresh noise for this many columns."""
        (state,) = seed_states(np.random.SeedSequence(rng.integers(1 << 63, size=2)), 1)
        return self._sampler(ebn0).draw(state, columns)

    def redrawn(self, noise: Messages, ebn0: float, rng: np.random.Generator) -> Messages:
        """The same frames with new noise in a few columns. That keeps the noise's distribution."""
        columns = rng.choice(len(noise), max(round(_REDRAWN * len(noise)), 1), replace=False)
        result = noise.copy()
        result[columns] = self.draw(ebn0, len(columns), rng)
        return result

    def errors(self, noise: Messages, tables: Tables, count: str) -> Ints:
        """The number of wrong bits, as (stages, frames)."""
        received = noise ^ self._codewords if self.decoder.code.punctured else noise
        return np.asarray(self._kernel.errors(received, tables, self._counted[count]), np.int64)


def find_failures(bench: BatchDecoder, tables: Tables, condition: Condition, key: Key) -> Failures:
    """One run of subset simulation. Its estimate is unbiased, but very rough."""
    rng, ebn0, failing = stream(key), condition.ebn0, bench.decoder.iterations

    def lateness(noise: Messages) -> Floats:
        return _lateness(bench.errors(noise, tables, condition.count))

    batches = [bench.draw(ebn0, bench.decoder.code.n, rng) for _ in range(_CHAIN)]
    scores, share = list(map(lateness, batches)), 1.0
    for level in range(_MOST_LEVELS + 1):
        every = np.concatenate(scores)
        bound = failing if level == _MOST_LEVELS else min(np.sort(every)[-BATCH - 1], failing)
        kept = np.flatnonzero(every > bound)
        share *= len(kept) / len(every)
        chosen = np.resize(rng.permutation(kept), BATCH * bool(len(kept)))
        noise, score = np.hstack(batches).take(chosen, axis=1), every[chosen]
        if bound == failing or not len(kept):
            break
        batches, scores = [], []
        for _ in range(_CHAIN):
            proposed = bench.redrawn(noise, ebn0, rng)
            accepted = (new := lateness(proposed)) > bound
            noise = noise ^ ((noise ^ proposed) * accepted)
            score = np.where(accepted, new, score)
            batches.append(noise)
            scores.append(score)
    return Failures(noise, np.full(noise.shape[1], share / BATCH))


def needs_rare_estimates(decoder: Decoder, target: float) -> bool:
    """Whether a target is too deep for subset simulation. A measured channel has nothing else."""
    return target < _RARE and decoder.quantizer.channel.measurement is None


def find_rare_failures(
    bench: BatchDecoder, tables: Tables, condition: Condition, key: Key
) -> Failures:
    """One round of the estimator of ``simulate --rare``, with a few batches of its frames."""
    decoder, rng = with_tables(bench.decoder, tables), stream(key)
    trial = Trial(decoder, condition.ebn0, experiment(decoder, condition, key))
    found = Estimator.of(trial).failures(0)
    count = _RARE_BATCHES * BATCH * bool(found.weights.any())
    chosen = resample(found.weights, count, rng) if count else np.zeros(0, np.int64)
    weight = found.weights.sum() / (_RARE_BATCHES * BATCH)
    return Failures(found.frames.take(chosen).noise, np.full(count, weight))


def experiment(decoder: Decoder, condition: Condition, key: Key) -> Experiment:
    """A simulation on noise of its own, which no reported curve uses."""
    random_codewords = bool(decoder.code.punctured)
    return Experiment(
        seed=key[0], count=condition.count, random_codewords=random_codewords, tuning=True
    )


def _lateness(errors: Ints) -> Floats:
    """How long frames take: the last stage with a wrong bit, plus a fraction for its errors."""
    last = ((errors > 0) * np.arange(1, len(errors) + 1)[:, None]).max(axis=0) - 1
    stages, fraction = last + np.arange(1 - _RECENT_STAGES, 1)[:, None], np.zeros(len(last))
    for wrong in np.take_along_axis(errors, np.maximum(stages, 0), 0) * (stages >= 0):
        fraction = (wrong + fraction) / (wrong + fraction + 1)
    return np.asarray(last + fraction)
