"""One operating point as a numbered sequence of frames, cut into blocks that run anywhere.

A frame depends only on the seed, the Eb/N0 and its number. Workers, engines and restarts cannot
change a count. Stored results rely on this sequence: changing it needs a new result version.
"""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ldpcgen.model.arrays import Bits, Flags, Ints, Messages
from ldpcgen.model.channels.channel import Channel, noise_sigma
from ldpcgen.model.codes.encoder import encoder_for
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.errors import LdpcgenError, require_choice, require_integer
from ldpcgen.model.kernel.compiler import find_compiler, require_compiler
from ldpcgen.model.kernel.decoding import message_decoder
from ldpcgen.model.kernel.encoding import CompiledEncoder
from ldpcgen.model.kernel.lanes import LANES, WORDS, Words, unslice
from ldpcgen.model.kernel.noise.normal import normal
from ldpcgen.model.kernel.noise.sampler import Sampler, seed_states
from ldpcgen.model.kernel.outcomes import Outcomes
from ldpcgen.model.kernel.simulator import Simulator
from ldpcgen.model.rare.noise import Bench
from ldpcgen.model.reference import Decoded, decode_messages
from ldpcgen.model.simulation.baselines import BeliefPropagation, MimQbp
from ldpcgen.model.simulation.compiled_baselines import Propagator, mim_qbp
from ldpcgen.model.simulation.rates import Point
from ldpcgen.model.tries import Account

Subject = Decoder | BeliefPropagation | MimQbp
COUNTS = ("codeword", "information")

_BLOCK_EDGES = 1 << 28
_preparing = threading.Lock()


def channel_of(subject: Subject) -> Channel:
    """What a decoder listens to."""
    if isinstance(subject, BeliefPropagation):
        return subject.channel
    return (subject.decoder if isinstance(subject, MimQbp) else subject).quantizer.channel


def require_estimable(subject: Subject) -> Decoder:
    """The decoder, if its error rates can be estimated."""
    if not isinstance(subject, Decoder):
        raise LdpcgenError("--rare takes a design, or the baseline min-sum or omsq")
    if channel_of(subject).measurement:
        raise LdpcgenError("--rare cannot use a measured channel: a capture lacks the rare values")
    require_compiler()
    return subject


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """What, beside the decoder, fixes a simulation's counts.

    Attributes:
        seed: Picks the noise and the codewords.
        random_codewords: Otherwise every frame is the all-zero word.
        count: Errors count in the whole ``codeword``, or in its ``information`` bits alone.
        tuning: Draw from streams that no reported simulation can share.
    """

    seed: int = 0
    random_codewords: bool = False
    count: str = "codeword"
    tuning: bool = False

    def __post_init__(self) -> None:
        require_integer("seed", self.seed, 0, 2**63)
        require_choice("count", self.count, COUNTS)


@dataclass(frozen=True)
class Block:
    """``size`` frames from frame number ``start`` on. About ``expected`` more will follow."""

    index: int
    start: int
    size: int
    expected: int = 0


def blocks(subject: Subject, frame: int) -> Iterator[Block]:
    """The block that holds this frame, and all after it.

    Blocks start small, so that a short run ends promptly, and grow to about 0.1 s of work.
    """
    work = _BLOCK_EDGES if isinstance(subject, Decoder) else _BLOCK_EDGES // 32
    largest = LANES * min(max(work // subject.code.edges // LANES, 1), 256)
    index = start = 0
    while True:
        size = min(LANES << min(index // 8, 8), largest)
        if size == largest:
            skipped = max(frame - start, 0) // size
            index, start = index + skipped, start + skipped * size
        if start + size > frame:
            yield Block(index, start, size)
        index, start = index + 1, start + size


@dataclass(frozen=True)
class Trial:
    """A decoder at one Eb/N0. On a machine without a compiler, NumPy gives the same counts."""

    subject: Subject
    ebn0: float
    experiment: Experiment

    @cached_property
    def counted(self) -> Flags:
        """The columns in which errors count. Shortened ones never do."""
        code = self.subject.code
        if self.experiment.count == "codeword":
            return ~code.known
        return np.isin(np.arange(code.n), encoder_for(code).information)

    @property
    def _compiles(self) -> bool:
        """Not cached: a trial may be sent to a machine with other tools."""
        return find_compiler() is not None

    @cached_property
    def _sigma(self) -> float:
        return noise_sigma(self.ebn0, self.subject.code.rate)

    @cached_property
    def _decoder(self) -> Decoder:
        assert not isinstance(self.subject, BeliefPropagation)
        return self.subject if isinstance(self.subject, Decoder) else self.subject.decoder

    @cached_property
    def _encoder(self) -> CompiledEncoder:
        return CompiledEncoder(encoder_for(self.subject.code))

    @cached_property
    def _propagator(self) -> Propagator:
        assert isinstance(self.subject, BeliefPropagation)
        return Propagator(self.subject)

    @cached_property
    def _sampler(self) -> Sampler:
        return Sampler.of(self._decoder.quantizer.probabilities(self._sigma))

    def empty_points(self) -> list[Point]:
        """Its one point, before the first frame."""
        return [Point.empty(self.ebn0, self.counted, channel_of(self.subject), self._sigma)]

    def blocks(self, frame: int) -> Iterator[Block]:
        """The block that holds this frame, and all after it."""
        return blocks(self.subject, frame)

    def run(self, block: Block, frames: int) -> Outcomes:
        """Decode the first ``frames`` frames of a block.

        Under a budget, a block starts with the debt that its own frames would leave. That is the
        debt of a core in its steady state, and it needs no earlier block.
        """
        decoder = self.subject
        if not isinstance(decoder, Decoder) or decoder.budget is None:
            return self.alone(block, frames)
        whole, account = self.alone(block, block.size), Account()
        for _ in range(2):
            granted = account.spend(decoder.budget, decoder.tries, whole.iterations.astype(int))
        starved = np.flatnonzero((granted < whole.iterations)[:frames])
        whole.bit_errors[starved] = self.bit_errors(block.start + starved, granted[starved])
        whole.iterations[starved] = granted[starved]
        return Outcomes(whole.bit_errors[:frames], whole.iterations[:frames])

    def bit_errors(self, frames: Ints, limits: Ints) -> Ints:
        """Those of a design in the frames of these numbers, each after at most its limit."""
        (messages, sent), errors = self.received(frames), np.zeros(len(frames), np.int64)
        for limit in np.unique(limits).tolist():
            own = limits == limit
            decoded = message_decoder(self._decoder)(messages[own], limit)
            errors[own] = Outcomes.of([(decoded, sent[own])], self.counted).bit_errors
        return errors

    def alone(self, block: Block, frames: int) -> Outcomes:
        """The same where no budget stops a frame."""
        count = -(-frames // LANES)
        sent = self._codewords(block, np.arange(count))
        if isinstance(self.subject, Decoder) and self._compiles:
            with _preparing:
                simulator = _simulator(self.subject)
            states = seed_states(self._seed(block, 0), count)
            return simulator.simulate(
                self._sampler, states, sent, frames, self.counted, block.expected
            )
        return Outcomes.of(self._decode_vectors(block, sent, frames), self.counted)

    def received(self, frames: Sequence[int] | Ints) -> tuple[Messages, Bits]:
        """The channel messages of these frames and the words that were sent, both (frames, n)."""
        numbers, n = np.asarray(frames, np.int64), self.subject.code.n
        noise, bits = np.zeros((2, len(numbers), n), np.uint8)
        todo = np.argsort(numbers)
        while len(todo):
            block = next(blocks(self.subject, int(numbers[todo[0]])))
            count = np.searchsorted(numbers[todo], block.start + block.size)
            inside, todo = todo[:count], todo[count:]
            vector, lanes = divmod(numbers[inside] - block.start, LANES)
            chosen = np.unique(vector)
            states = seed_states(self._seed(block, 0), chosen[-1] + 1)[chosen]
            sent = self._codewords(block, chosen)
            for index, state in enumerate(states):
                here = vector == chosen[index]
                noise[inside[here]] = self._sampler.draw(state, n, self._compiles).T[lanes[here]]
                if sent is not None:
                    bits[inside[here]] = unslice(sent[index])[lanes[here]]
        return self._on(noise, bits), bits

    def bench(self, task: int) -> Bench:
        """For a task of an estimate. A count's keys start with 0 or 1, and the trainer's with 2."""
        decoder, experiment = require_estimable(self.subject), self.experiment
        key = (3 + experiment.tuning, round((self.ebn0 + 100) * 1e6), task)
        rng = np.random.default_rng(np.random.SeedSequence(experiment.seed, spawn_key=key))
        return Bench(decoder, self.counted, experiment.random_codewords, rng)

    def _seed(self, block: Block, purpose: int) -> np.random.SeedSequence:
        key = (int(self.experiment.tuning), round((self.ebn0 + 100) * 1e6), block.index, purpose)
        return np.random.SeedSequence(self.experiment.seed, spawn_key=key)

    def _codewords(self, block: Block, chosen: Ints) -> Words | None:
        """Bit-sliced codewords (vectors, n, words) for some of a block's vectors, rising."""
        if not self.experiment.random_codewords:
            return None
        code = self.subject.code
        source, parts = np.random.PCG64(self._seed(block, 1)), []
        for step in np.diff(chosen, prepend=-1).tolist():
            parts.append(source.advance((step - 1) * WORDS * code.k).random_raw((WORDS, code.k)))
        if self._compiles:
            return self._encoder.encode(np.array(parts).swapaxes(1, 2))
        encoded = encoder_for(code).encode_packed(np.concatenate(parts).T)
        return encoded.reshape(code.n, len(chosen), WORDS).swapaxes(0, 1)

    def _on(self, noise: Messages, bits: Bits) -> Messages:
        """The messages for these bits, from those for the all-zero word."""
        return noise ^ (bits << np.uint8(self._decoder.channel_bits - 1))

    def _decode_vectors(
        self, block: Block, sent: Words | None, frames: int
    ) -> Iterator[tuple[Decoded, Bits]]:
        """The slower decoders, 256 frames at a time: what they decided, and what was sent."""
        subject, n = self.subject, self.subject.code.n
        rng = np.random.default_rng(self._seed(block, 0))
        states = seed_states(self._seed(block, 0), -(-frames // LANES))
        for vector in range(len(states)):
            size = min(LANES, frames - vector * LANES)
            bits = np.zeros((size, n), np.uint8) if sent is None else unslice(sent[vector])[:size]
            if isinstance(subject, BeliefPropagation):
                llrs = subject.channel.draw_llrs(self._sigma, (size, n), rng, normal)
                if sent is not None:
                    llrs *= 1 - 2 * bits.astype(np.int8)
                if self._compiles:
                    yield self._propagator.decode(llrs), bits
                else:
                    yield subject.decode(llrs.astype(np.float64)), bits
                continue
            noise = self._sampler.draw(states[vector], n, self._compiles).T
            channel = self._on(noise[:size], bits)
            if isinstance(subject, Decoder):
                yield decode_messages(subject, channel), bits
            else:
                decode = mim_qbp if self._compiles else MimQbp.decode
                yield decode(subject, channel), bits


@dataclass(frozen=True)
class BothCounts:
    """A design's errors in all bits and in the information, for little more than one count."""

    whole: Trial
    information: Trial

    def empty_points(self) -> list[Point]:
        """One for each count."""
        return self.whole.empty_points() + self.information.empty_points()

    def blocks(self, frame: int) -> Iterator[Block]:
        """The block that holds this frame, and all after it."""
        return self.whole.blocks(frame)

    def run(self, block: Block, frames: int) -> Outcomes:
        """The outcomes of the first ``frames`` frames of a block, with a row for each count."""
        found = self.whole.run(block, frames)
        errors, failed = np.tile(found.bit_errors, (2, 1)), np.flatnonzero(found.bit_errors)
        # Drawing many frames again takes longer than another pass.
        if len(failed) * 4 * LANES > frames:
            errors[1] = self.information.run(block, frames).bit_errors
        else:
            limits = found.iterations[failed].astype(np.int64)
            errors[1, failed] = self.information.bit_errors(block.start + failed, limits)
        return Outcomes(errors, np.tile(found.iterations, (2, 1)))


@lru_cache(maxsize=16)
def _simulator(decoder: Decoder) -> Simulator:
    return Simulator(decoder)
