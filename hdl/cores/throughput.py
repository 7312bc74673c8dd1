"""The clocks that a frame takes on average, when frames stop as soon as they are decoded."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ldpcgen.hdl.cores.core import DecoderCore, Timing
from ldpcgen.hdl.cores.frames import random_codewords, received_llrs
from ldpcgen.model.channels.channel import crossover_of, ebn0_of, noise_sigma
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.family import selected
from ldpcgen.model.kernel.decoding import decode_chunks
from ldpcgen.model.tries import Account, cut_tries

_FEWEST_FRAMES, _MOST_FRAMES = 4, 1000


@dataclass(frozen=True, kw_only=True)
class EarlyStop:
    """A core on its design's channel, with no stalls.

    Attributes:
        ebn0: In dB.
        crossover: The same point, on the binary symmetric channel.
        frames: How many were simulated.
        failing_frames: Those that did not decode.
        mean_iterations: Of all the frames.
        cycles_per_frame: The mean of the core's timing for those iterations.
        bits_per_clock: Information bits.
    """

    ebn0: float
    crossover: float | None
    frames: int
    failing_frames: int
    mean_iterations: float
    cycles_per_frame: float
    bits_per_clock: float


def operating_points(decoder: Decoder) -> tuple[float, float]:
    """In dB: about the design's own Eb/N0, where many frames still fail, and 1 dB above it."""
    ebn0 = math.ceil(10 * round(ebn0_of(decoder.quantizer.sigma, decoder.code.rate), 2)) / 10
    return ebn0, round(ebn0 + 1, 1)


def mean_clocks(timing: Timing, iterations: Sequence[int], decoder: Decoder) -> float:
    """For frames back to back that take so many iterations each."""
    if timing.early is None:
        retries = (len(cut_tries(decoder.tries, count)) - 1 for count in iterations)
        least = int(timing.always_iterates)
        return timing.clocks([max(i, least) for i in iterations], retries) / len(iterations)
    limit = decoder.iterations
    early = replace(timing, busy=timing.early).clocks([max(i, 1) for i in iterations if i < limit])
    return (early + timing.clocks([i for i in iterations if i == limit])) / len(iterations)


def early_stop(
    core: DecoderCore, selection: int, points: Sequence[float], edges: int
) -> list[EarlyStop]:
    """For each Eb/N0, by decoding frames with about so many ``edges`` in all."""
    rng = np.random.default_rng(0)
    decoder = selected(core.design, selection)
    assert decoder is not None
    code, timing = decoder.code, core.timing_of(decoder)
    count = min(max(edges // code.edges, _FEWEST_FRAMES), _MOST_FRAMES)
    words, sigmas = (
        random_codewords(decoder, count, rng),
        [noise_sigma(p, code.rate) for p in points],
    )
    found = []
    for ebn0, sigma in zip(points, sigmas, strict=True):
        llrs = received_llrs(decoder, words, sigma, rng)
        (decoded,) = decode_chunks(decoder, [llrs], account=Account())
        iterations = decoded.iterations.tolist()
        cycles = mean_clocks(timing, iterations, decoder)
        found.append(
            EarlyStop(
                ebn0=ebn0,
                crossover=crossover_of(sigma) if decoder.quantizer.channel.kind == "bsc" else None,
                frames=count,
                failing_frames=count - int(decoded.success.sum()),
                mean_iterations=sum(iterations) / count,
                cycles_per_frame=cycles,
                bits_per_clock=code.k / cycles,
            )
        )
    return found
