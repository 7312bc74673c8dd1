"""The commands verilog, synth and cosim."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

import ldpcgen
from ldpcgen.commands import flags as f
from ldpcgen.commands.console import say, show, table
from ldpcgen.model.errors import LdpcgenError

if TYPE_CHECKING:
    from ldpcgen.hdl.cosim import Cosimulation
    from ldpcgen.synth.cost import Cost

_COLUMNS = {
    "ram_bits": "RAM bits",
    "luts": "LUTs",
    "rams": "RAM18s",
    "area": "area",
    "delay_ns": "ns",
}


def verilog(
    design: f.DesignFile,
    output: f.Directory = Path("rtl"),
    arch: f.Arch = None,
    nodes: f.Nodes = None,
    optimize: f.Optimize = None,
    interleave: f.Interleave = None,
    parallelism: f.Parallelism = None,
    lanes: f.Lanes = None,
    llr_bits: f.LlrBits = None,
    llr_fraction: f.LlrFraction = None,
    encoder: f.Encoder = None,
    prefix: f.Prefix = None,
    as_json: f.Json = False,
) -> None:
    """Export Verilog, with a data sheet and a self-checking bench."""
    hardware = ldpcgen.Hardware(**f.given(ldpcgen.Hardware, locals()))
    files = ldpcgen.export_verilog(ldpcgen.load_design(design), output, hardware)
    sheet = output / f"{hardware.prefix}_datasheet.md"
    show(as_json, {"files": files}, f"wrote {len(files)} files to {output}; start with {sheet}")


def synth(
    design: f.DesignFile,
    arch: f.Arch = None,
    nodes: f.Nodes = None,
    target: Annotated[str, Option(help="gates, xc7 or ecp5.")] = "gates",
    liberty: Annotated[Path | None, Option(help="A cell library, for area and delay.")] = None,
    route: Annotated[bool, Option("--route", help="Place and route, for the clock rate.")] = False,
    device: Annotated[str, Option(help="The ECP5 to route on: 12k, 25k, 45k or 85k.")] = "85k",
    prove: Annotated[bool, Option("--prove", help="Prove compact and paper nodes equal.")] = False,
    optimize: f.Optimize = None,
    interleave: f.Interleave = None,
    parallelism: f.Parallelism = None,
    lanes: f.Lanes = None,
    llr_bits: f.LlrBits = None,
    llr_fraction: f.LlrFraction = None,
    encoder: f.Encoder = None,
    prefix: f.Prefix = None,
    as_json: f.Json = False,
) -> None:
    """Count gates, depth and transistors with Yosys, and LUTs, area and delay on request."""
    hardware = ldpcgen.Hardware(**f.given(ldpcgen.Hardware, locals()))
    decoder = ldpcgen.load_design(design)
    cost = ldpcgen.synthesize(
        decoder, hardware, target=target, liberty=liberty, route=route, device=device, prove=prove
    )
    show(as_json, asdict(cost), *_cost_lines(cost))
    if any(outcome != "proved" for outcome in (cost.equivalence or {}).values()):
        raise Exit(1)


def _cost_lines(cost: "Cost") -> list[str]:
    from ldpcgen.synth.cost import LEFT_OUT

    extra = [key for key in _COLUMNS if getattr(cost.total, key)]
    header = ("module", "role", "instances", "gates", "depth", "transistors", "as built", "flops")
    rows = (
        (
            *(m.name, m.role, m.instances, m.gates, m.depth, m.transistors),
            f"{m.as_built.gates:,} / {m.as_built.depth}",
            m.flops,
            *(getattr(m, key) for key in extra),
        )
        for m in (*cost.modules, replace(cost.total, name="total"))
    )
    lines = [
        table((*header, *(_COLUMNS[key] for key in extra)), rows, left=2),
        f"{cost.tool}, gate set {', '.join(cost.gate_set)}. As built: gates / depth.",
        LEFT_OUT,
    ]
    if route := cost.route:
        lines.append(
            f"{route.tool}, ECP5 {route.device}, speed grade 6: {route.fmax_mhz:.1f} MHz, "
            f"{route.throughput_mbps:.1f} Mb/s of information with every iteration"
        )
    return lines + [f"{name}: {outcome}" for name, outcome in (cost.equivalence or {}).items()]


def cosim_lines(result: "Cosimulation") -> list[str]:
    """A summary, with the first mismatches."""
    lines = [
        f"{result.simulator}: {result.vectors:,} node vectors and {result.frames} frames "
        f"({result.failing_frames} failing), {result.mismatches} mismatches",
        *result.details,
    ]
    if result.cycles_per_frame:
        lines.append(
            f"with every iteration: {result.cycles_per_frame:g} cycles per frame, "
            f"latency {result.latency}"
        )
    return lines


def cosim(
    design: f.DesignFile,
    arch: f.Arch = None,
    nodes: f.Nodes = None,
    frames: Annotated[int, Option(help="Noisy codewords for a core.")] = 16,
    simulator: f.Simulator = "verilator",
    rtl: Annotated[Path | None, Option(help="Check the files exported to this directory.")] = None,
    netlist: Annotated[bool, Option("--netlist", help="Check Yosys's gate netlist.")] = False,
    replay: Annotated[Path | None, Option(help="Also send these frames of LLRs.")] = None,
    waveform: Annotated[Path | None, Option(help="Write a VCD file.")] = None,
    seed: f.Seed = 0,
    optimize: f.Optimize = None,
    interleave: f.Interleave = None,
    parallelism: f.Parallelism = None,
    lanes: f.Lanes = None,
    llr_bits: f.LlrBits = None,
    llr_fraction: f.LlrFraction = None,
    encoder: f.Encoder = None,
    prefix: f.Prefix = None,
    as_json: f.Json = False,
) -> None:
    """Compare the Verilog with the model under cocotb. Exit status 1 if they differ."""
    from ldpcgen.hdl.export import exported_hardware
    from ldpcgen.model.files.frames import read_frames

    f.protect([design, replay], [waveform])
    choices = f.given(ldpcgen.Hardware, locals())
    hardware = ldpcgen.Hardware(**choices)
    if rtl is not None and (recorded := exported_hardware(rtl, prefix)):
        hardware = recorded
        for name, value in choices.items():
            if (other := getattr(recorded, name)) != value:
                raise LdpcgenError(f"{rtl} was exported with {name} {other}, not {value}")
    decoder = ldpcgen.load_design(design)
    result = ldpcgen.cosimulate(
        decoder,
        hardware,
        simulator=simulator,
        frames=frames,
        seed=seed,
        rtl=rtl,
        netlist=netlist,
        replay=None if replay is None else read_frames(replay, decoder.code.n),
        waveform=waveform,
    )
    show(as_json, {"checked": result.checked} | asdict(result), *cosim_lines(result))
    if result.mismatches:
        if waveform is None:
            say("the Verilog differs from the model; --waveform FILE.vcd records it")
        raise Exit(1)
