"""Exporting, costing and co-simulating a decoder's hardware."""

from collections.abc import Mapping
from pathlib import Path

from numpy.typing import ArrayLike

from ldpcgen.hdl.cosim import Cosimulation, compare
from ldpcgen.hdl.export import exported_hardware, read_sources, write_export
from ldpcgen.hdl.options import Hardware
from ldpcgen.hdl.rtl import Rtl
from ldpcgen.model.errors import LdpcgenError
from ldpcgen.model.family import Design
from ldpcgen.model.files.access import PathLike
from ldpcgen.model.files.frames import checked_frames
from ldpcgen.synth.cost import Cost, cost_of
from ldpcgen.synth.gates import gate_netlist


def export_verilog(
    decoder: Design, directory: PathLike, hardware: Hardware | None = None
) -> list[Path]:
    """Write the Verilog, a file list, a FuseSoC core, a data sheet and a self-checking bench."""
    return write_export(Rtl.of(decoder, hardware or Hardware()), directory)


def synthesize(
    decoder: Design,
    hardware: Hardware | None = None,
    *,
    target: str = "gates",
    liberty: PathLike | None = None,
    route: bool = False,
    device: str = "85k",
    prove: bool = False,
) -> Cost:
    """Count gates with Yosys.

    Args:
        decoder: The design.
        hardware: What to build of it.
        target: ``xc7`` or ``ecp5`` adds LUTs, flip-flops and RAMs.
        liberty: A cell library, which adds area and delay.
        route: Place and route on an ECP5, which adds the clock rate and the throughput.
        device: Which one: ``12k``, ``25k``, ``45k`` or ``85k``.
        prove: Prove the compact nodes equal to the paper's.
    """
    rtl = Rtl.of(decoder, hardware or Hardware())
    return cost_of(rtl, target=target, liberty=liberty, route=route, device=device, prove=prove)


def cosimulate(
    decoder: Design,
    hardware: Hardware | None = None,
    *,
    simulator: str = "verilator",
    frames: int = 16,
    seed: int = 0,
    rtl: PathLike | None = None,
    netlist: bool = False,
    code: str | None = None,
    replay: ArrayLike | None = None,
    waveform: PathLike | None = None,
) -> Cosimulation:
    """Compare Verilog with the model under cocotb.

    Args:
        decoder: The design.
        hardware: What to build of it. With ``rtl``, by default what that export records.
        simulator: ``verilator`` or ``icarus``.
        frames: Noisy codewords for a core. Each goes through twice.
        seed: Picks the stimuli.
        rtl: Check the files exported to this directory, instead of new ones.
        netlist: Check the gate netlist that Yosys makes.
        code: In a family, the code that gets the frames and the replay. By default the largest.
        replay: More frames, as LLRs (frames, n).
        waveform: Write a VCD file.
    """
    if rtl is not None and netlist:
        raise LdpcgenError("--netlist synthesizes new Verilog, so it does not go with --rtl")
    if hardware is None and rtl is not None:
        hardware = exported_hardware(rtl, None)
    model = Rtl.of(decoder, hardware or Hardware())
    llrs = None if replay is None else checked_frames(replay, model.decoder.code.n)
    sources: Mapping[str, str | bytes]
    if rtl is not None:
        sources = read_sources(rtl, model.hardware.prefix)
    else:
        sources = gate_netlist(model) if netlist else model.sources
    return compare(
        model,
        sources,
        simulator=simulator,
        frames=frames,
        seed=seed,
        code=code,
        replay=llrs,
        waveform=waveform,
    )
