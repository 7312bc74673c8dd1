"""Co-simulation: the Verilog against the model, bit for bit."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from ldpcgen.hdl.benches.node_vectors import NodeVectors, node_vectors
from ldpcgen.hdl.benches.phases import ALONE, BACK_TO_BACK, SLOWEST, Phase, phases_for
from ldpcgen.hdl.benches.simulator import require_simulator, run_bench, verilator_control
from ldpcgen.hdl.core import Core
from ldpcgen.hdl.rtl import Rtl
from ldpcgen.hdl.templates import render
from ldpcgen.hdl.yosys import first_error, workspace
from ldpcgen.model.arrays import Floats
from ldpcgen.model.errors import LdpcgenError, require_integer
from ldpcgen.model.files.access import PathLike, write_atomic

_NODE_VECTORS = 1000
_KEPT_DETAILS = 20


@dataclass(frozen=True, kw_only=True)
class Cosimulation:
    """What was compared, and how it came out.

    Attributes:
        simulator: ``verilator`` or ``icarus``.
        vectors: Node inputs that were compared.
        frames: Frames that were compared.
        failing_frames: Those among them that the model does not decode either.
        mismatches: Vectors and frames that differ from the model, and broken handshakes.
        details: The first mismatches, each with its frame or vector and its signal.
        cycles_per_frame: Clocks between frames that take every iteration.
        mean_cycles_per_frame: The same for the mix of frames, with early stop.
        latency: Clocks from the last input beat to the first output beat, for every iteration.
    """

    simulator: str
    vectors: int
    frames: int
    failing_frames: int
    mismatches: int
    details: tuple[str, ...]
    cycles_per_frame: float | None = None
    mean_cycles_per_frame: float | None = None
    latency: int | None = None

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
    replay: Floats | None = None,
    waveform: PathLike | None = None,
) -> Cosimulation:
    """Check that the Verilog files ``sources`` behave as ``rtl`` should."""
    require_simulator(simulator)
    require_integer("frames", frames, 1, 100_000)
    require_integer("seed", seed, 0, 2**63)
    core, rng = rtl.core, np.random.default_rng(seed)
    if replay is not None and core is None:
        raise LdpcgenError("--replay needs a core, and --arch nodes has none")
    vectors = node_vectors(rtl, max(_NODE_VECTORS, frames), rng)
    nodes = {f"node{index}_": node for index, node in enumerate(vectors)}
    phases = phases_for(core, frames, replay, rng) if core else []
    blocks = {prefix: node.block for prefix, node in nodes.items()} | ({"": core} if core else {})
    dump = waveform is not None and simulator == "icarus"
    files = {
        **sources,
        "sources.txt": "\n".join(sources),
        "bench.v": render("benches/wrapper.v", blocks=blocks, dump=dump),
        "bench.vlt": verilator_control(rtl),
        "job.json": json.dumps(_job(nodes, phases, core) | {"seed": seed}),
    }
    with workspace(files) as directory:
        log = run_bench(simulator, directory, waves=waveform is not None)
        seen = json.loads((directory / "seen.json").read_text())
        if waveform is not None:
            write_atomic(waveform, (directory / "dump.vcd").read_bytes())
    records = seen["phases"]
    found = [*_node_mismatches(nodes, seen["ports"]), *_frame_mismatches(phases, records)]
    if not found and not seen["finished"]:
        found.append(f"the simulation stopped early: {first_error(log)}")
    compared = [frame for phase in phases if phase.reset_after is None for frame in phase.frames]
    return Cosimulation(
        simulator=simulator,
        vectors=sum(node.count for node in vectors),
        frames=len(compared),
        failing_frames=sum(not frame.success for frame in compared),
        mismatches=len(found),
        details=tuple(found[:_KEPT_DETAILS]),
        **(_clock_counts(core, phases, records) if core and not found else {}),
    )


def _job(nodes: dict[str, NodeVectors], phases: list[Phase], core: Core | None) -> dict[str, Any]:
    """Wide numbers go as hexadecimal text, since Python limits the length of decimal ones."""
    patience = core.patience if core else 0
    return {
        "inputs": {
            prefix + port: list(map(hex, values))
            for prefix, node in nodes.items()
            for port, values in node.inputs.items()
        },
        "outputs": {p + port: node.count for p, node in nodes.items() for port in node.outputs},
        "patience": patience,
        "phases": [
            vars(phase)
            | {
                "frames": [{"beats": [*map(hex, f.beats)], "limit": f.limit} for f in phase.frames],
                "beats": sum(len(frame.answer) for frame in phase.frames),
                "linger": patience // 8 if phase is phases[-1] else 0,
            }
            for phase in phases
        ],
    }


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


def _frame_mismatches(phases: Sequence[Phase], records: Sequence[dict[str, Any]]) -> Iterator[str]:
    for phase, record in zip(phases, records, strict=False):
        length = len(phase.frames[0].answer)
        for index, frame in enumerate(phase.frames):
            beats = record["beats"][index * length : (index + 1) * length]
            for number, (_, data, last, user) in enumerate(beats):
                if difference := (
                    _difference("m_axis_tdata", data, frame.answer[number])
                    or _difference("m_axis_tlast", last, number == length - 1)
                    or _difference("m_axis_tuser", user, frame.status)
                ):
                    yield f"frame {index} ({phase.name}), beat {number}: {difference}"
                    break
        if record["fault"]:
            yield f"frame {len(record['beats']) // length} ({phase.name}): {record['fault']}"


def _clock_counts(core: Core, phases: Sequence[Phase], records: Sequence[Any]) -> dict[str, Any]:
    named = {phase.name: record for phase, record in zip(phases, records, strict=True)}

    def spacing(name: str, skipped: int) -> float | None:
        starts = [beat[0] for beat in named[name]["beats"][:: core.framing.beats]][skipped:]
        return (starts[-1] - starts[0]) / (len(starts) - 1) if len(starts) > 1 else None

    return {
        "cycles_per_frame": spacing(SLOWEST, 2),
        "mean_cycles_per_frame": spacing(BACK_TO_BACK, 0),
        "latency": named[ALONE]["beats"][0][0] - named[ALONE]["entered"][0],
    }
