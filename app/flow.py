"""The main job: design, Verilog, co-simulation, cost, error rates, and the report."""

import os
from collections.abc import Hashable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from numpy.typing import ArrayLike

from ldpcgen.coding import (
    Progress,
    codes_in,
    design_decoder,
    design_warnings,
    quiet,
    settled_for,
    sources_in,
    training_target,
)
from ldpcgen.design.designer import Designer
from ldpcgen.design.options import DesignOptions
from ldpcgen.design.training import train
from ldpcgen.fit.choice import Fit, choose, flag_words
from ldpcgen.fit.outcome import fit_of
from ldpcgen.fit.request import Goal, suiting
from ldpcgen.fit.satellite import choose_receiver
from ldpcgen.fit.sizing import reference_of
from ldpcgen.hardware import size_note
from ldpcgen.hdl.benches.cosim import Cosimulation, compare
from ldpcgen.hdl.benches.simulator import require_simulator
from ldpcgen.hdl.datasheet.caveats import caveats
from ldpcgen.hdl.export.constraints import require_clock
from ldpcgen.hdl.export.files import read_sources, require_unedited, write_export
from ldpcgen.hdl.kinds import kind_for, require_options, resolve
from ldpcgen.hdl.options import Hardware, Resolved
from ldpcgen.hdl.rtl import Rtl
from ldpcgen.hdl.tools.yosys import yosys_version
from ldpcgen.model.codes.code import Code
from ldpcgen.model.codes.frames import emitted_columns
from ldpcgen.model.codes.standards.catalog import builtin_code, family_codes
from ldpcgen.model.decoder import OBJECTIVES, Decoder, Origin
from ldpcgen.model.errors import LdpcgenError
from ldpcgen.model.family import Design, family_of
from ldpcgen.model.files.access import PathLike, require_writable
from ldpcgen.model.files.matrices.load import CodeSource, LoadedCode, load_code
from ldpcgen.model.files.stored.design_file import save_design
from ldpcgen.model.links.catalog import kind_of_link
from ldpcgen.model.simulation.results import Results, save_csv
from ldpcgen.model.simulation.workers import Workers, open_workers
from ldpcgen.model.threads import background
from ldpcgen.outputs import Outputs
from ldpcgen.report import Findings, report_html
from ldpcgen.synth.cost import Cost, cost_of
from ldpcgen.synth.devices import device_named
from ldpcgen.synth.estimate import estimate_resources
from ldpcgen.synth.route import place_and_route, route_limit
from ldpcgen.yardstick import Comparison, compare_with_yardsticks

_FILES = ("design.json", "error_rates.csv", "report.html")


@dataclass(frozen=True, kw_only=True)
class Built:
    """What ``build`` made and measured.

    It passed if ``cosimulation.mismatches`` is 0, and any ``fit`` has no ``failure``.

    Attributes:
        design: One decoder, or a family.
        decoder: That decoder, or the member whose error rates were simulated.
        cosimulation: Of the exported Verilog.
        cost: Its gates. They are not counted when it is built for a device.
        results: The error rates in all bits.
        yardstick: Those of 6-bit offset min-sum, in the information bits.
        ideal: Those of floating-point belief propagation with 50 iterations, likewise.
        gap: A sentence on the distance from both, where they reach the same rates.
        warnings: What the report warns of.
        report: The HTML file.
        fit: When it is built for a device, the choice and what it achieves.
    """

    design: Design
    decoder: Decoder
    cosimulation: Cosimulation
    cost: Cost | None
    results: Results
    yardstick: Results
    ideal: Results
    gap: str | None
    warnings: tuple[str, ...]
    report: Path
    fit: Fit | None = None


def build(
    source: "CodeSource | Sequence[CodeSource]",
    directory: PathLike = "out",
    options: DesignOptions | None = None,
    hardware: Hardware | None = None,
    *,
    target_fer: float | None = None,
    tune: bool = False,
    simulator: str = "verilator",
    progress: Progress = quiet,
    jobs: int | None = None,
    scheduler: str | None = None,
    max_lift: int | None = None,
    measured: ArrayLike | None = None,
    sent: ArrayLike | None = None,
    device: str | None = None,
    luts: int | None = None,
    rams: int | None = None,
    mbps: float | None = None,
    msps: float | None = None,
    mhz: float | None = None,
    share: float | None = None,
    route: bool = False,
    route_minutes: float | None = None,
    code: str | None = None,
    source_words: Sequence[str] = (),
) -> Built:
    """Write ``design.json``, ``rtl/``, ``error_rates.csv`` and ``report.html`` to a directory.

    A file there that was edited, or is not from an earlier build, is never overwritten. The source
    and the keywords that are not listed here are those of ``design_decoder``.

    Args:
        options: The design's. With a ``device``, those that are set are kept and the rest chosen.
        hardware: Likewise, the hardware's.
        device: Choose the best core for this FPGA, such as ``xc7a35t`` or ``ecp5-45k``. If none
            fits, the ``LdpcgenError`` says what would.
        luts: If the ``device`` is a family, such as ``xc7``, the part's LUTs.
        rams: Likewise, its blocks of RAM.
        mbps: The information rate that it must guarantee for any input.
        msps: For a DVB-S2 or CCSDS link, in place of that, the millions of symbols a second.
        mhz: The clock, which the export's constraints have too. By default a cautious one.
        share: The part of each of the device's resources that the core may take, by default 0.7.
        route: Place and route it, to check the clock.
        route_minutes: The time limit for routing each block, by default 30.
        code: In a family, the code to measure, and the only one that must reach ``mbps``. By
            default all must (of ``5g``, the largest), and the one with the most edges is measured.
            Without a ``device`` it is the middle one.
        source_words: How ``fit.command`` names the source. By default it has the codes' names or
            paths, and the words CODE, LLRS and BITS for arrays, which must first be saved to files.
    """
    options, hardware, goal = options or DesignOptions(), hardware or Hardware(), None
    target_fer = training_target(target_fer, tune)
    fitting = {
        "device": device,
        "mbps": mbps,
        "msps": msps,
        "luts": luts,
        "rams": rams,
        "share": share,
        "route": route or None,
    }
    if device is not None:
        goal = Goal.of(device_named(device, luts, rams), mbps, mhz, share, target_fer, code, msps)
    elif any(value is not None for value in fitting.values()):
        raise LdpcgenError(
            "--mbps, --share and --route need --device, as do --msps, --luts and --rams"
        )
    minutes = route_limit(route, route_minutes, goal.device if goal else None)
    require_clock(mhz)
    if msps is not None and not hardware.link:
        raise LdpcgenError("--msps is the symbol rate of a whole receiver, so it needs --link")
    words = [*(source_words or _words(source, measured)), *flag_words({"max_lift": max_lift})]
    asked = options.given() | hardware.given() | fitting
    asked |= {"mhz": mhz, "target_fer": target_fer, "code": code}
    outputs = Outputs(directory, "build", _FILES, progress)
    exported = outputs.root / "rtl"
    _require_ready(exported, hardware, simulator)
    codes = codes_in(source, progress)
    linked = _each_code(codes) if hardware.link else []
    standard = kind_of_link(linked[0].name).title if linked else None
    goal = goal.for_link(linked[0]) if goal and linked else goal

    def designed(options: DesignOptions) -> Design:
        return design_decoder(
            codes, options, progress=progress, max_lift=max_lift, measured=measured, sent=sent
        )

    with background(2) as pool, open_workers(jobs, scheduler) as workers:
        choice, routed, estimate, fit = None, None, None, None
        checks = _Checks(workers, pool, simulator, code, progress)
        if goal:
            target_fer, flags = goal.target_fer, (options.given(), hardware.given())
            if standard == "DVB-S2":  # Its tables are not trained, and nor is their rival.
                choice, target_fer = choose_receiver(goal, linked, designed, flags, progress), None
            else:

                def meanwhile(rtl: Rtl) -> None:
                    checks.cosimulation(rtl, rtl.sources)
                    checks.comparison(reference_of(rtl.design, code), target_fer)

                choice = choose(goal, designed, flags, workers, progress, meanwhile)
            rtl, options = choice.rtl, choice.options
        else:
            options = settled_for(source, suiting(options, hardware))
            require_options(kind_for(options.schedule, hardware.arch), hardware)
            progress("designing the tables")
            design = designed(options)
            reference_of(design, code)  # Refuse what cannot be built before the long work.
            if target_fer is not None:
                emit = resolve(hardware, design).emit
                for member in family_of(design).members:
                    emitted_columns(member.code, emit)
                design = train(design, target_fer, workers, progress, options)
            rtl = Rtl.of(design, hardware)
            estimate = estimate_resources(rtl, "xc7") if rtl.core else None
            if estimate and (note := size_note(estimate)):
                progress(f"note: {note}")
        design = rtl.design
        family = family_of(design)
        middle = len(family.members) // 2
        decoder = reference_of(design, code) if goal or code else family.sample(middle)
        progress("writing the Verilog")
        write_export(rtl, exported, progress, goal.clock(decoder.schedule) if goal else mhz)
        outputs.save("design.json", partial(save_design, design))
        comparing = checks.cosimulation(rtl, read_sources(exported, rtl.hardware.prefix))
        counting = None if goal else pool.submit(cost_of, rtl)
        if goal and minutes:
            routed = place_and_route(
                rtl, goal.device, code=code, minutes=minutes, progress=progress
            )
        comparison = checks.comparison(decoder, target_fer)
        outputs.save("error_rates.csv", partial(save_csv, comparison.results))
        other = _other_objective(decoder, options) if design is decoder and not goal else None
        progress(f"waiting for the co-simulation{' and the gate count' if counting else ''}")
        cosimulation, cost = comparing.result(), counting.result() if counting else None
    if goal and choice:
        fit = fit_of(goal, choice, words, cosimulation, comparison.information, routed)
    warnings = (*design_warnings(design), *caveats(design, rtl.hardware), *comparison.warnings)
    findings = Findings(
        rtl=rtl,
        decoder=decoder,
        other=other,
        comparison=comparison,
        cosimulation=cosimulation,
        cost=cost,
        estimate=estimate,
        fit=fit,
        goal=goal,
        request=[*words, *flag_words(asked)],
        warnings=warnings,
    )
    return Built(
        design=design,
        decoder=decoder,
        cosimulation=cosimulation,
        cost=cost,
        results=comparison.results,
        yardstick=comparison.yardstick,
        ideal=comparison.ideal,
        gap=comparison.gap,
        warnings=warnings,
        report=outputs.write("report.html", report_html(findings)),
        fit=fit,
    )


@dataclass(frozen=True)
class _Checks:
    """The long steps that may start before a core is known to fit. Each is done once for it."""

    workers: Workers
    pool: ThreadPoolExecutor
    simulator: str
    code: str | None
    progress: Progress
    _running: dict[Hashable, Future[Cosimulation]] = field(default_factory=dict)
    _compared: dict[Decoder, Comparison] = field(default_factory=dict)

    def cosimulation(self, rtl: Rtl, sources: Mapping[str, str | bytes]) -> Future[Cosimulation]:
        key = tuple(own.encode() if isinstance(own, str) else own for own in sources.values())
        if key not in self._running:
            self.progress(f"co-simulating in {self.simulator}")
            self._running[key] = self.pool.submit(
                compare, rtl, sources, simulator=self.simulator, code=self.code
            )
        return self._running[key]

    def comparison(self, decoder: Decoder, target: float | None) -> Comparison:
        if decoder not in self._compared:
            name = decoder.code.name
            self.progress(f"simulating {name}, beside belief propagation and 6-bit min-sum")
            self._compared[decoder] = compare_with_yardsticks(decoder, self.workers, target)
        return self._compared[decoder]


def _each_code(sources: Sequence[CodeSource]) -> list[Code]:
    """With a listed family's codes, and with one that stands for 5G's."""
    found = []
    for source in sources:
        if isinstance(source, str):
            found += [builtin_code("5g-bg1-z2")] if source == "5g" else family_codes(source)
        else:
            found.append(load_code(source).code)
    return found


def _require_ready(exported: Path, hardware: Hardware, simulator: str) -> None:
    """Find a bad path, an edited file or a missing tool before the long work."""
    require_writable(exported, directory=True)
    require_unedited(exported, Resolved.of(hardware).prefix)
    require_simulator(simulator)
    yosys_version()


def _words(source: "CodeSource | Sequence[CodeSource]", measured: ArrayLike | None) -> list[str]:
    """The codes and the capture as on a command line. What is only in memory has no name."""

    def word(item: CodeSource) -> str:
        item = item.code if isinstance(item, LoadedCode) else item
        if isinstance(item, Code):
            return item.name
        return str(item) if isinstance(item, str | os.PathLike) else "CODE"

    capture = [] if measured is None else ["--measured", "LLRS", "--sent", "BITS"]
    return [*map(word, sources_in(source)), *capture]


def _other_objective(decoder: Decoder, options: DesignOptions) -> Origin | None:
    """Density evolution for the objective that was not chosen, at the same point."""
    if decoder.has_fixed_tables or decoder.origin is None:
        return None
    (objective,) = set(OBJECTIVES) - {decoder.origin.objective}
    other = replace(options, objective=objective, channel=decoder.quantizer.channel)
    return Designer(decoder.code, other).at(decoder.origin.ebn0).origin
