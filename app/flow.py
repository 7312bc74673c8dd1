"""The main job: design, Verilog, co-simulation, gates, a short curve, and the report."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

from ldpcgen.coding import Progress, design_decoder, quiet
from ldpcgen.design.designer import DesignOptions
from ldpcgen.hdl.benches.simulator import require_simulator
from ldpcgen.hdl.cosim import Cosimulation, compare
from ldpcgen.hdl.export import read_sources, write_export
from ldpcgen.hdl.options import Hardware
from ldpcgen.hdl.rtl import Rtl
from ldpcgen.model.decoder import OBJECTIVES, Decoder
from ldpcgen.model.files.access import PathLike, make_directory, write_atomic
from ldpcgen.model.files.design_file import save_design
from ldpcgen.model.files.load import CodeSource
from ldpcgen.model.simulation.results import Results, save_csv
from ldpcgen.model.simulation.run import Run
from ldpcgen.model.simulation.trial import Experiment
from ldpcgen.model.simulation.workers import open_workers
from ldpcgen.report import report_html
from ldpcgen.synth.cost import Cost, cost_of

CURVE_FLOOR, CURVE_ERRORS = 1e-3, 100


@dataclass(frozen=True, kw_only=True)
class Built:
    """What ``build`` made and measured. It passed if ``cosimulation.mismatches`` is 0."""

    decoder: Decoder
    cosimulation: Cosimulation
    cost: Cost
    results: Results
    report: Path


def build(
    source: CodeSource = "802.3an",
    directory: PathLike = "out",
    options: DesignOptions | None = None,
    hardware: Hardware | None = None,
    *,
    target_fer: float | None = None,
    simulator: str = "verilator",
    progress: Progress = quiet,
) -> Built:
    """Write ``design.json``, ``rtl/``, ``error_rates.csv`` and ``report.html`` to a directory."""
    require_simulator(simulator)
    options = options or DesignOptions()
    progress("designing the tables")
    decoder = design_decoder(source, options, target_fer=target_fer, progress=progress)
    assert decoder.origin is not None
    rtl, root = Rtl.of(decoder, hardware or Hardware()), make_directory(directory)
    save_design(decoder, root / "design.json")
    progress("writing the Verilog")
    write_export(rtl, root / "rtl")
    with ThreadPoolExecutor(1) as background, open_workers() as workers:
        progress(f"co-simulating in {simulator}, and meanwhile counting gates")
        sources = read_sources(root / "rtl", rtl.hardware.prefix)
        comparing = background.submit(compare, rtl, sources, simulator=simulator)
        cost = cost_of(rtl)
        progress("simulating error rates")
        ebn0 = decoder.origin.ebn0
        results = Run(decoder, Experiment(), workers).sweep(ebn0, CURVE_FLOOR, CURVE_ERRORS)
        save_csv(results, root / "error_rates.csv")
        (objective,) = set(OBJECTIVES) - {options.objective}
        other = design_decoder(decoder.code, replace(options, objective=objective, ebn0=ebn0))
        progress("waiting for the co-simulation")
        cosimulation = comparing.result()
    report = write_atomic(
        root / "report.html", report_html(rtl, other, results, cost, cosimulation)
    )
    return Built(
        decoder=decoder, cosimulation=cosimulation, cost=cost, results=results, report=report
    )
