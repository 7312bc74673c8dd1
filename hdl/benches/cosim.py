"""Co-simulation: the Verilog against the model, bit for bit."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, count, islice
from typing import Any

import numpy as np
from amaranth.lib.wiring import In

from ldpcgen.hdl.benches.node_vectors import NodeVectors, node_vectors
from ldpcgen.hdl.benches.simulator import require_simulator, run_bench, verilator_control
from ldpcgen.hdl.rtl import Rtl
from ldpcgen.hdl.streams.stream import StreamPort
from ldpcgen.hdl.tools.templates import render
from ldpcgen.hdl.tools.yosys import first_error, workspace
from ldpcgen.hdl.tops.top import Packets, Phase, Run, Top, Trial
from ldpcgen.model.arrays import Floats
from ldpcgen.model.errors import LdpcgenError, require_integer
from ldpcgen.model.family import selection_of
from ldpcgen.model.files.access import PathLike, write_atomic

_NODE_VECTORS = 1000
_KEPT_DETAILS = 20


@dataclass(frozen=True, kw_only=True)
class TopRun:
    """The co-simulation of one top block. Its clocks are counted only if nothing differs.

    Attributes:
        frames: Frames that were compared.
        failing_frames: Those among them that are no success in the model either.
        cycles_per_frame: Clocks between frames. A decoder's take every iteration that they can get,
            if any does, and those of rate matching send the longest buffer once.
        mean_cycles_per_frame: The same for a decoder's mix of frames, with early stop.
        latency: Clocks from the last input beat to the first output beat, if the block has a
            fixed latency. A decoder's frame takes every iteration. Under a budget, it is the
            highest of any frame that came at the guaranteed rate.
        code: In a family, the code whose clocks these are.
    """

    frames: int = 0
    failing_frames: int = 0
    cycles_per_frame: float | None = None
    mean_cycles_per_frame: float | None = None
    latency: int | None = None
    code: str | None = None


@dataclass(frozen=True, kw_only=True)
class Cosimulation:
    """What was compared, and how it came out.

    Attributes:
        simulator: ``verilator`` or ``icarus``.
        vectors: Node inputs that were compared.
        frames: Frames that were compared, in all top blocks.
        failing_frames: Those among them that the model does not decode either.
        mismatches: Vectors and frames that differ from the model, and broken handshakes.
        details: The first mismatches, each with its frame or vector and its signal.
        tops: The figures of each top block, by its name, such as ``decoder`` or ``encoder``.
        cycles_per_frame: The decoder's figure in ``tops``.
        mean_cycles_per_frame: The decoder's figure in ``tops``.
        latency: The decoder's figure in ``tops``.
        code: In a family, the code whose clocks the decoder's are.
        encoder_cycles_per_frame: The encoder's figure in ``tops``.
        recovery_cycles_per_frame: Rate recovery's figure in ``tops``.
        matcher_cycles_per_frame: The rate matcher's figure in ``tops``.
        notes: How the frames to replay were read, where two ways were possible.
        warnings: Why that reading, or this hardware, may not be what was meant.
    """

    simulator: str
    vectors: int
    frames: int
    failing_frames: int
    mismatches: int
    details: tuple[str, ...]
    tops: dict[str, TopRun] = field(default_factory=dict)
    cycles_per_frame: float | None = field(init=False)
    mean_cycles_per_frame: float | None = field(init=False)
    latency: int | None = field(init=False)
    code: str | None = field(init=False)
    encoder_cycles_per_frame: float | None = field(init=False)
    recovery_cycles_per_frame: float | None = field(init=False)
    matcher_cycles_per_frame: float | None = field(init=False)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for key in ("cycles_per_frame", "mean_cycles_per_frame", "latency", "code"):
            object.__setattr__(self, key, getattr(self.tops.get("decoder"), key, None))
        for name in ("encoder", "recovery", "matcher"):
            cycles = self.tops.get(name, TopRun()).cycles_per_frame
            object.__setattr__(self, f"{name}_cycles_per_frame", cycles)

    @property
    def checked(self) -> int:
        """Vectors and frames."""
        return self.vectors + self.frames


def compare(
    rtl: Rtl,
    sources: Mapping[str, str | bytes],
    *,
    simulator: str = "verilator",
    frames: int = 16,
    seed: int = 0,
    code: str | None = None,
    replay: Floats | None = None,
    iterations: int | None = None,
    waveform: PathLike | None = None,
) -> Cosimulation:
    """Check that the Verilog files ``sources`` behave as ``rtl`` should.

    In a family, ``code`` gets the ``frames`` and the ``replay``, and the others get a few.
    ``iterations`` is the limit for the replay.
    """
    require_simulator(simulator)
    require_integer("frames", frames, 1, 100_000)
    require_integer("seed", seed, 0, 2**63)
    core, rng = rtl.core, np.random.default_rng(seed)
    selection = selection_of(rtl.design, code)
    if replay is not None and core is None:
        raise LdpcgenError("--replay needs a core, and --arch nodes has none")
    if replay is not None and rtl.hardware.link:
        raise LdpcgenError("--replay takes the decoder's frames, so it does not go with --link")
    if iterations is not None:
        if not (core and core.framing.has_limit):
            raise LdpcgenError("--iterations needs a layered or ring core: no other takes a limit")
        require_integer("for this core, --iterations", iterations, 1, rtl.decoder.iterations)
    vectors = node_vectors(rtl, max(_NODE_VECTORS, frames), rng)
    trial = Trial(frames, rng, selection, replay, iterations or 0)
    plays = {top: top.phases(trial) for top in rtl.outermost.values()}
    found, runs = simulate(rtl, sources, vectors, plays, simulator, seed, waveform)
    tops = {}
    for top, own in runs.items():
        answers = [each for run in own if run.phase.reset_after is None for each in run.answers]
        packets = [each["m_axis"] for each in answers if "m_axis" in each]
        statuses = ({**packet.user, **packet.flags} for packet in packets)
        tops[top.name] = TopRun(
            frames=sum(
                own.keys().isdisjoint(port.name for port in top.registers) for own in answers
            ),
            failing_frames=sum(not status.get("success", True) for status in statuses),
            **({} if found else top.measured({run.phase.name: run for run in own})),
        )
    return Cosimulation(
        simulator=simulator,
        vectors=sum(node.count for node in vectors),
        frames=sum(top.frames for top in tops.values()),
        failing_frames=sum(top.failing_frames for top in tops.values()),
        mismatches=len(found),
        details=tuple(found[:_KEPT_DETAILS]),
        tops=tops,
    )


def simulate(
    rtl: Rtl,
    sources: Mapping[str, str | bytes],
    vectors: Sequence[NodeVectors],
    plays: Mapping[Top, Sequence[Phase]],
    simulator: str,
    seed: int = 0,
    waveform: PathLike | None = None,
) -> tuple[list[str], dict[Top, list[Run]]]:
    """The mismatches, and what each top did in each of its phases."""
    nodes = {f"node{index}_": node for index, node in enumerate(vectors)}
    blocks = {prefix: node.block for prefix, node in nodes.items()}
    blocks |= {f"{top.name}_": top.block for top in plays}
    answers = {top: list(_answers(top, phases)) for top, phases in plays.items()}
    # Wide numbers go as hexadecimal text, since Python limits the length of decimal ones.
    job = {
        "inputs": {
            prefix + port: list(map(hex, values))
            for prefix, node in nodes.items()
            for port, values in node.inputs.items()
        },
        "outputs": {p + port: node.count for p, node in nodes.items() for port in node.outputs},
        "tops": {top.name: _job(top, plays[top], answers[top]) | {"seed": seed} for top in plays},
    }
    dump = waveform is not None and simulator == "icarus"
    files = {
        **sources,
        "sources.txt": "\n".join(sources),
        "bench.v": render("benches/wrapper.v", blocks=blocks, dump=dump),
        "bench.vlt": verilator_control(rtl),
        "job.json": json.dumps(job),
    }
    # A frame takes at most a sixteenth of the patience, and on average about half of that.
    clocks = sum(top.patience // 32 * sum(map(len, answers[top])) for top in plays)
    with workspace(files) as directory:
        log = run_bench(simulator, directory, waves=waveform is not None, clocks=clocks)
        seen = json.loads((directory / "seen.json").read_text())
        if waveform is not None:
            write_atomic(waveform, (directory / "dump.vcd").read_bytes())
    found, runs = list(_node_mismatches(nodes, seen["ports"])), {}
    for top, phases in plays.items():
        played = zip(phases, answers[top], seen["tops"].get(top.name, ()), strict=False)
        runs[top] = [Run(phase, own, **record) for phase, own, record in played]
        found += (f"{top.name}, {line}" for run in runs[top] for line in mismatches(top, run))
    if not found and not seen["finished"]:
        found.append(f"the simulation stopped early: {first_error(log)}")
    return found, runs


def _answers(top: Top, phases: Sequence[Phase]) -> Iterator[list[Packets]]:
    top.foresee(frame for phase in phases for frame in phase.frames)
    twin = top.twin()
    for phase in phases:
        yield [twin(frame) for frame in phase.frames]
        if phase.reset_after is not None:
            twin = top.twin()


def _job(top: Top, phases: Sequence[Phase], answers: Sequence[list[Packets]]) -> dict[str, Any]:
    """For bench.py. Past a frame's first beat, ``tuser`` is left to chance."""

    def beats(
        port: StreamPort, frames: Sequence[Packets], holds: bool
    ) -> Iterator[list[str | None]]:
        names = list(port.payload)
        for packet in (own[port.name] for own in frames if port.name in own):
            for number, values in enumerate(packet.signals(port)):
                yield [
                    None if number and name == "user" and not holds else hex(values[name])
                    for name in names
                ]

    described = []
    for phase, own in zip(phases, answers, strict=True):
        given = [frame.packets for frame in phase.frames]
        streams = {
            name: [*beats(port, given + own, phase.holds_user)]
            for name, port in top.channels.items()
        }
        linger = top.patience // 8 if phase is phases[-1] else 0
        due = [
            start + period * beat // len(packets["s_axis"].beats)
            for packets, period, start in zip(
                given, phase.periods, accumulate(phase.periods, initial=0), strict=False
            )
            for beat in range(len(packets["s_axis"].beats))
        ]
        added = {"frames": None, "beats": streams, "linger": linger, "due": due}
        described.append(vars(phase) | added)
    ends = {
        name: [port.flow == In, port.handshake, [*port.payload.values()]]
        for name, port in top.channels.items()
    }
    return {"phases": described, "patience": top.patience, "ends": ends}


def _difference(signal: str, got: str, expected: int) -> str | None:
    wanted = format(expected, f"0{len(got)}b")
    if got == wanted:
        return None
    if len(got) <= 16:
        return f"{signal} is {got}, and the model has {wanted}"
    bit = next(i for i in count() if got[~i] != wanted[~i])
    return f"bit {bit} of {signal} is {got[~bit]}, and the model has {wanted[~bit]}"


def _node_mismatches(nodes: dict[str, NodeVectors], seen: dict[str, list[str]]) -> Iterator[str]:
    for prefix, node in nodes.items():
        for index in range(min(len(seen[prefix + port]) for port in node.outputs)):
            for port, values in node.outputs.items():
                if difference := _difference(port, seen[prefix + port][index], values[index]):
                    given = ", ".join(f"{name} {v[index]:#x}" for name, v in node.inputs.items())
                    yield f"{node.block.name}, vector {index} ({given}): {difference}"
                    break


def mismatches(top: Top, run: Run) -> Iterator[str]:
    """The first difference in each frame on each output, and any broken handshake."""
    seen, unfinished = {name: iter(beats) for name, beats in run.beats.items()}, None
    for index, (frame, answer) in enumerate(zip(run.phase.frames, run.answers, strict=True)):
        place = f"frame {index} ({', '.join(filter(None, (run.phase.name, frame.name)))})"
        for name, packet in answer.items():
            beats = list(islice(seen[name], len(packet.beats)))
            if len(beats) < len(packet.beats):
                unfinished = unfinished or place
            port = top.channels[name]
            pairs = enumerate(zip(beats, packet.signals(port), strict=False))
            differences = (
                f"{place}, beat {number}: {difference}"
                for number, ((_, *got), wanted) in pairs
                for (field, signal), bits in zip(port.payload.items(), got, strict=True)
                if (difference := _difference(signal, bits, wanted[field]))
            )
            yield from islice(differences, 1)
    if run.fault:
        yield f"{unfinished or f'after the frames ({run.phase.name})'}: {run.fault}"
    elif (most := run.phase.latency) and not unfinished and run.worst_latency > most:
        yield f"a frame ({run.phase.name}) has a latency of {run.worst_latency}, and not {most}"
