"""What a core is put through: timing runs, stalls, bad lengths and resets."""

from dataclasses import dataclass

import numpy as np

from ldpcgen.hdl.benches.frame_vectors import Frame, frame_of, noisy_llrs
from ldpcgen.hdl.core import Core
from ldpcgen.model.arrays import Floats

BACK_TO_BACK, ALONE, SLOWEST = "back to back", "alone", "slowest"


@dataclass(frozen=True)
class Phase:
    """Frames that are queued at once.

    Attributes:
        name: For messages.
        frames: In order.
        stalls: The share of clocks in which the source idles, and in which the sink is not ready.
        blocked: Clocks for which the sink is not ready at first, so that every buffer fills.
        reset_after: Instead of waiting for all answers, reset after this many clocks.
    """

    name: str
    frames: list[Frame]
    stalls: tuple[float, float] = (0, 0)
    blocked: int = 0
    reset_after: int | None = None


def phases_for(
    core: Core, count: int, replay: Floats | None, rng: np.random.Generator
) -> list[Phase]:
    """``count`` frames go through twice, and a few more test the unusual."""
    decoder, beats = core.decoder, core.framing.beats
    llrs = noisy_llrs(decoder, max(count, 4), rng)
    frames = [frame_of(core, row, rng) for row in llrs]
    failing, slow, clean, other = frames[:4]
    period = core.timing.cycles_per_frame(decoder.iterations)
    latency = core.timing.latency_of(decoder.iterations)
    lengths = [frame_of(core, llrs[2], rng, beats=b) for b in (beats - 1, beats + 2, 1) if b]
    phases = [
        Phase(ALONE, [failing]),
        Phase(SLOWEST, [failing] * 5),
        Phase(BACK_TO_BACK, frames[:count]),
        Phase("stalls", frames[:count], stalls=(0.3, 0.5)),
        Phase("full buffers", [clean, slow, clean, other, clean], blocked=2 * period + latency),
        Phase("early and late tlast", [*lengths[:2], other, *lengths[2:], slow], stalls=(0.2, 0.2)),
    ]
    if core.framing.has_limit:
        limits = (1, 255, 2, 0, max(decoder.iterations - 1, 1))
        limited = [frame_of(core, llrs[i % 2], rng, limit=limit) for i, limit in enumerate(limits)]
        phases.append(Phase("iteration limits", limited, stalls=(0.1, 0.1)))
    for moment, clocks in (
        ("loading", beats // 2 + 1),
        ("decoding", beats + latency // 2 + 1),
        ("unloading", beats + latency + beats // 2 + 1),
    ):
        phases.append(Phase(f"reset while {moment}", [failing, other], reset_after=clocks))
        phases.append(Phase(f"after a reset while {moment}", [slow]))
    if replay is not None:
        phases.append(Phase("replay", [frame_of(core, row, rng) for row in replay]))
    return phases
