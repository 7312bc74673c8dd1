"""The one interface of a top block, and the frames that pass through one."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import accumulate
from typing import Any

import numpy as np

from ldpcgen.hdl.blocks.block import Block
from ldpcgen.hdl.cores.core import DecoderCore
from ldpcgen.hdl.cores.frames import junk
from ldpcgen.hdl.streams.layouts import tuser
from ldpcgen.hdl.streams.stream import AxisPort, StreamPort
from ldpcgen.model.arrays import Floats, Ints

BACK_TO_BACK = "back to back"
"""The name of the phase that is timed."""
_REVERSED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


@dataclass(frozen=True)
class Packet:
    """One frame on one stream.

    Attributes:
        beats: Each beat's ``tdata``.
        user: The fields of ``tuser``. Those that are left out are 0.
        flags: Further fields, which only the last beat has.
        size: Its bits, unless it fills its last beat. They set that beat's ``tkeep``.
    """

    beats: list[int]
    user: Mapping[str, int] = field(default_factory=dict)
    flags: Mapping[str, int] = field(default_factory=dict)
    size: int | None = None

    @classmethod
    def random(cls, port: AxisPort, beats: int, rng: np.random.Generator, **user: int) -> "Packet":
        """At least one beat, in which every bit of ``tdata`` is random."""
        return cls([junk(port.layout["data"].width, rng) for _ in range(max(beats, 1))], user)

    def values(self, lanes: int, width: int = 1, *, signed: bool = False) -> Ints:
        """The value in each lane, (beats, lanes)."""
        size, mask = -(-lanes * width // 8), (1 << lanes * width) - 1
        data = b"".join((beat & mask).to_bytes(size, "little") for beat in self.beats)
        rows = np.frombuffer(data, np.uint8).reshape(-1, size)
        bits = np.unpackbits(rows, 1, lanes * width, "little").reshape(-1, lanes, width)
        weights = 1 << np.arange(width)
        weights[-1] *= -1 if signed else 1
        return np.asarray(bits @ weights)

    def signals(self, port: StreamPort) -> Iterator[dict[str, int]]:
        """For each beat, the value of every field of the port."""
        if not isinstance(port, AxisPort):
            rest = {name: self.user.get(name, 0) for name in port.payload}
            yield from (rest | {"data": beat} for beat in self.beats)
            return
        user, size = tuser(port.user, **self.user), port.layout["data"].width // 8
        for number, data in enumerate(self.beats, 1):
            if port.msb_first:
                data = int.from_bytes(data.to_bytes(size).translate(_REVERSED))
            last, kept = number == len(self.beats), size
            if last:
                user |= tuser(port.user, **self.flags)
                kept = self.last_bytes(port)
            yield {"data": data, "last": last, "user": user, "keep": (1 << kept) - 1}

    def last_bytes(self, port: AxisPort) -> int:
        """The bytes that its last beat has."""
        return (-(-(self.size or 0) // 8) - 1) % int(port.layout["data"].width // 8) + 1

    def has_length(self, port: AxisPort, beats: int, size: int) -> bool:
        """Whether it has so many beats, and the bytes for so many bits if the port can tell."""
        needed = Packet([], size=size).last_bytes(port) if port.keeps else 0
        return len(self.beats) == beats and self.last_bytes(port) >= needed


Packets = Mapping[str, Packet]
"""By the names of their streams. A stream may have nothing for a frame."""


@dataclass(frozen=True, eq=False)
class Frame:
    """What one frame puts on a block's inputs, and a ``name`` for messages."""

    packets: Packets
    name: str = ""


Twin = Callable[[Frame], Packets]


@dataclass(frozen=True)
class Phase:
    """Frames that are queued at once.

    Attributes:
        name: For messages.
        frames: In order.
        stalls: The share of clocks in which a source idles, and in which a sink is not ready.
        blocked: Clocks for which no sink is ready at first, so that every buffer fills.
        idle: Clocks for which no source offers a beat at first.
        holds_user: Whether every input beat has ``tuser``, as within a line, not only the first.
        reset_after: Instead of waiting for all answers, reset after this many clocks.
        periods: For each frame, the clocks over which its beats on ``s_axis`` are spread evenly.
            None of them may then stall.
        latency: The most that any frame may have.
    """

    name: str
    frames: Sequence[Frame]
    stalls: tuple[float, float] = (0, 0)
    blocked: int = 0
    reset_after: int | None = None
    periods: Sequence[int] = ()
    latency: int | None = None
    idle: int = 0
    holds_user: bool = False


@dataclass(frozen=True)
class Run:
    """A phase, the twin's ``answers`` to its frames, and what a simulator saw.

    Attributes:
        beats: For each stream, the clock of every beat, and on an output its signals as text.
        fault: A broken rule of the handshake.
    """

    phase: Phase
    answers: Sequence[Packets]
    beats: Mapping[str, list[Any]]
    fault: str | None

    @property
    def starts(self) -> list[int]:
        """The clock in which each frame began to leave on ``m_axis``."""
        lengths = [len(own["m_axis"].beats) for own in self.answers if "m_axis" in own]
        return [self.beats["m_axis"][start][0] for start in accumulate(lengths[:-1], initial=0)]

    @property
    def latency(self) -> int:
        """That of the first frame."""
        beats = len(self.phase.frames[0].packets["s_axis"].beats)
        return self.starts[0] - int(self.beats["s_axis"][beats - 1][0])

    @property
    def worst_latency(self) -> int:
        """The highest of any frame."""
        ends = accumulate(len(frame.packets["s_axis"].beats) for frame in self.phase.frames)
        arrivals = (int(self.beats["s_axis"][end - 1][0]) for end in ends)
        return max(start - last for start, last in zip(self.starts, arrivals, strict=True))

    def spacing(self, steady: slice) -> float | None:
        """The mean clocks from one of these frames to the next, if they are several."""
        first, *later = self.starts[steady]
        return (later[-1] - first) / len(later) / (steady.step or 1) if later else None


@dataclass(frozen=True)
class Trial:
    """What a co-simulation asks for.

    Attributes:
        frames: How many ordinary ones.
        selection: Their code, in a family.
        replay: The LLRs of a user's frames of that code, and their iteration ``limit``.
    """

    frames: int
    rng: np.random.Generator
    selection: int = 0
    replay: Floats | None = None
    limit: int = 0


@dataclass(frozen=True)
class Clocks:
    """For a block's longest frame, when no stream stalls. What varies is ``None``.

    Attributes:
        period: The most clocks from one frame to the next, back to back.
        latency: From the last beat in to the first beat out, if the block is idle and its beats
            have no gaps. It is negative if the frame starts to leave before it has all come.
        condition: Says when that latency holds.
    """

    period: int
    beats_in: int | None = None
    beats_out: int | None = None
    latency: int | None = None
    condition: str = ""


@dataclass(frozen=True)
class Link:
    """What the exported bench runs: frames that a ``receiver`` gets, and how they were sent.

    Attributes:
        summary: Follows the word PASS.
        transmitter: If there is one, its bits for the frames ``sent`` set the signs in the frames
            ``received``. Their values have so many ``lanes`` and ``value_bits``, and the mask
            ``turn`` turns one over. Without a mask it sends such values, and noise is added.
            Without lanes, the two work side by side.
    """

    receiver: "Top"
    received: Sequence[Frame]
    summary: str
    transmitter: "Top | None" = None
    sent: Sequence[Frame] = ()
    lanes: int = 0
    value_bits: int = 0
    turn: int = 0


class Top:
    """A block with ``clk``, ``rst`` and AXI4-Stream ports, and all that is needed to ship it.

    A subclass fills in ``of``, ``clocks``, ``answer`` and ``phases``, and is listed in catalog.py.
    It is then exported, described, co-simulated and costed.

    Attributes:
        name: The key of its results.
        streams: By name. Frames come in on ``s_axis`` and leave on ``m_axis``, and there may be
            more streams in either direction.
        registers: The channels of its AXI4-Lite port. A frame may have packets for these too.
        section: The template of its part of the data sheet, which gets it as ``top``.
        parts: The other tops that it places.
    """

    section = "datasheet/sections/top.md"
    parts: Sequence["Top"] = ()
    registers: Sequence[StreamPort] = ()

    def __init__(self, name: str, block: Block, streams: Sequence[AxisPort]) -> None:
        self.name, self.block, self.streams = name, block, {port.name: port for port in streams}

    @classmethod
    def of(cls, core: DecoderCore, earlier: Mapping[str, "Top"]) -> "Top | None":
        """The top for a core's design and hardware choices, if those ask for it."""
        raise NotImplementedError

    @property
    def channels(self) -> dict[str, StreamPort]:
        """The streams and the registers' channels, by name."""
        return {port.name: port for port in (*self.streams.values(), *self.registers)}

    @property
    def clocks(self) -> Clocks:
        """Its timing."""
        raise NotImplementedError

    @property
    def patience(self) -> int:
        """Clocks in which no beat moves, after which a bench gives up."""
        return 16 * (self.clocks.period + max(self.clocks.latency or 0, 0) + 64)

    @property
    def symbols_a_clock(self) -> float | None:
        """For an end of a link whose frames are symbols, the rate that it guarantees."""
        return None

    def answer(self, frame: Frame) -> Packets:
        """What the outputs must give for a frame."""
        raise NotImplementedError

    def foresee(self, frames: Iterable[Frame]) -> None:
        """Their answers will be asked for. Some blocks find many at once much more quickly."""

    def twin(self) -> Twin:
        """The block in NumPy, just after a reset. It is called with each frame in turn.

        A block whose answers depend on earlier frames fills in this instead of ``answer``.
        """
        return cache(self.answer)

    def phases(self, trial: Trial) -> list[Phase]:
        """What co-simulation puts it through. One of them is ``BACK_TO_BACK``."""
        raise NotImplementedError

    def measured(self, runs: Mapping[str, Run]) -> dict[str, Any]:
        """Its clocks in the runs of its phases, by their names. The first frames fill buffers."""
        run = runs[BACK_TO_BACK]
        steady = slice(min(2, len(run.answers) - 2), None)
        latency = None if self.clocks.latency is None else run.latency
        return {"cycles_per_frame": run.spacing(steady), "latency": latency}

    def link(self, rng: np.random.Generator) -> Link | None:
        """What the exported bench should run. That of the last top which has one counts."""
        return None


def usual_phases(
    timed: Sequence[Frame], mixed: Sequence[Frame], period: int, rng: np.random.Generator
) -> list[Phase]:
    """The ``timed`` frames back to back, then the ``mixed`` ones with stalls, and resets."""
    first, second = ([mixed[index] for index in rng.permutation(len(mixed))] for _ in range(2))
    phases = [
        Phase(BACK_TO_BACK, timed),
        Phase("mixed", first),
        Phase("stalls", second, stalls=(0.3, 0.5)),
        Phase("full buffers", first[:6], blocked=4 * period),
    ]
    for index, clocks in enumerate((5, period // 3 + 1, 3 * period // 4, period + 1, 2 * period)):
        phases.append(Phase("reset", timed[:3], reset_after=clocks))
        phases.append(Phase(f"after a reset in clock {clocks}", [timed[0], *second[index:][:1]]))
    return phases
