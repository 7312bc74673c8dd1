"""Sweeps the choices behind a decoder, and finds the best trade-offs between cost and Eb/N0."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ldpcgen.coding import Progress, code_of, quiet
from ldpcgen.design.designer import Designer
from ldpcgen.design.options import Conditions, DesignOptions
from ldpcgen.design.settings import Settings, settle
from ldpcgen.design.training import train
from ldpcgen.hdl.blocks.storage import Ram, SinglePortRam
from ldpcgen.hdl.cores.flooding.graph import Graph
from ldpcgen.hdl.kinds import resolve
from ldpcgen.hdl.options import Hardware
from ldpcgen.hdl.rtl import Rtl
from ldpcgen.hdl.tools.yosys import yosys_version
from ldpcgen.model.codes.structure import layered_obstacle, require_parallelism
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.errors import LdpcgenError, require_choice, require_number
from ldpcgen.model.files.access import PathLike
from ldpcgen.model.files.matrices.load import CodeSource
from ldpcgen.model.files.stored.design_file import save_design
from ldpcgen.model.flags import flag_name
from ldpcgen.model.simulation.run import Run
from ldpcgen.model.simulation.trial import Experiment
from ldpcgen.model.simulation.workers import Workers, open_workers
from ldpcgen.model.threads import background
from ldpcgen.outputs import Outputs
from ldpcgen.plots import Mark, save_figure, trade_off_figure
from ldpcgen.synth.fpga import count_resources
from ldpcgen.synth.gates import count_gates

_DESIGN_FILES = ("design-[2-4]-[3-5]-*.json", "design-min-sum-[4-6]*.json")


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """One design.

    Attributes:
        bits: Width of its messages.
        channel_bits: Width of its channel messages.
        translation_bits: Width of its tables.
        gates: For flooding, those in all check and variable nodes of its parallel core.
        ebn0: Where it reaches the target, in dB, if it does.
        best: Whether no other of its parallelism is as good in every figure and better in one.
        file: The name of its design file, which only the best ones get.
        tables: ``compact``, ``paper``, ``fixed`` or ``min-sum``.
        memory: Whether it is memory-assisted.
        trained: Whether training improved it.
        parallelism: The P of its layered or ring core. The rest describe that core.
        cycles: The clocks for a frame that it guarantees.
        luts: On a Xilinx 7, those that serve as memory included.
        rams: Block RAMs of 18 kbit there.
        ram_bits: What its memories hold, wherever they are put.
        refusal: Why these widths gave no design, if they did not.
    """

    bits: int
    channel_bits: int
    translation_bits: int
    gates: int | None = None
    ebn0: float | None
    best: bool = False
    file: str | None = None
    tables: str = "compact"
    memory: bool = False
    trained: bool = False
    parallelism: int | None = None
    cycles: int | None = None
    luts: int | None = None
    rams: int | None = None
    ram_bits: int | None = None
    refusal: str | None = None

    @property
    def name(self) -> str:
        """Its widths, and what else sets it apart from others of its parallelism."""
        widths = f"{self.bits}/{self.channel_bits}/{self.translation_bits}"
        kind = f"min-sum {self.bits}" if self.tables == "min-sum" else widths
        return " ".join([kind, *(mark for mark in ("memory", "trained") if getattr(self, mark))])

    @property
    def title(self) -> str:
        """Its name and its parallelism."""
        return f"{self.name} p{self.parallelism}" if self.parallelism else self.name


def node_gates(decoder: Decoder) -> int:
    """The gates in the nodes of a parallel core, without building the core."""
    hardware = resolve(Hardware(arch="nodes"), decoder)
    graph = Graph(decoder, hardware)
    variables = graph.shared_nodes()
    copies = Counter(graph.checks[degree].name for degree in decoder.code.check_degrees.tolist())
    copies.update(variables[group.kind].name for group in graph.columns.values())
    counts = count_gates(Rtl(decoder, hardware, (*graph.checks.values(), *variables.values())))
    return sum(counts.optimized[name].gates * number for name, number in copies.items())


def layered_cost(decoder: Decoder, parallelism: int | None = None) -> dict[str, int]:
    """The figures of a ``Candidate`` that describe its layered or ring core."""
    rtl = Rtl.of(decoder, Hardware(parallelism=parallelism))
    assert rtl.core is not None
    assert rtl.hardware.parallelism is not None
    resources = count_resources(rtl, "xc7")[rtl.core.name]
    rams = [module.block for module in rtl.modules if isinstance(module.block, Ram | SinglePortRam)]
    return {
        "parallelism": rtl.hardware.parallelism,
        "cycles": rtl.core.timing.period(decoder),
        "luts": resources.luts,
        "rams": resources.rams,
        "ram_bits": sum(ram.depth * ram.width * rtl.instances[ram.name] for ram in rams),
    }


def mark_best(candidates: Sequence[Candidate]) -> list[Candidate]:
    """The same candidates, with ``best`` set on the Pareto front of each parallelism."""

    def figures(c: Candidate) -> tuple[float, ...]:
        return tuple(f for f in (c.gates, c.luts, c.ram_bits, c.ebn0) if f is not None)

    def beats(a: Candidate, b: Candidate) -> bool:
        rival = a.ebn0 is not None and a.parallelism == b.parallelism and figures(a) != figures(b)
        return rival and all(x <= y for x, y in zip(figures(a), figures(b), strict=True))

    return [
        replace(c, best=c.ebn0 is not None and not any(beats(other, c) for other in candidates))
        for c in candidates
    ]


def explore(
    source: CodeSource,
    directory: PathLike,
    *,
    bits: Sequence[int] = (2, 3, 4),
    channel_bits: Sequence[int] | None = None,
    translation_bits: Sequence[int] | None = None,
    tables: str | None = None,
    target_fer: float = 1e-3,
    progress: Progress = quiet,
    schedule: str = "flooding",
    min_sum: Sequence[int] | None = None,
    memory: bool = False,
    parallelism: Sequence[int] | None = None,
    tune: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    **conditions: Any,
) -> list[Candidate]:
    """Try every combination, and write ``explore.png``, ``explore.json`` and the best designs.

    A file there that was edited, or is not from an earlier sweep, is never overwritten.

    Args:
        source: The code.
        directory: Where to write.
        bits: Widths of the messages.
        channel_bits: Widths of the channel messages. By default 3 and 4, or 4 if layered.
        translation_bits: Widths of the tables, tried where they exceed the messages'. By default
            4, 5 and 6, or if layered the usual one.
        tables: ``compact``, ``paper`` or ``fixed``. By default compact, or if layered the usual.
        target_fer: The frame error rate to reach: in all bits, or if layered in the information.
        progress: Called with a line now and then.
        schedule: ``flooding`` counts gates. ``layered`` and ``ring`` count LUTs and RAM bits, and
            what is said here of layered designs holds for both.
        min_sum: Widths of offset min-sum to try as well. By default none, or if layered 4 to 6.
        memory: Try each design with memory assistance too.
        parallelism: Sizes of the core. By default a whole circulant, or for a ring 1.
        tune: Train each design for the target.
        jobs: Threads; by default one for each core.
        scheduler: The address of a Dask scheduler to simulate on instead.
        **conditions: ``iterations``, ``retries``, ``budget``, ``queue``, ``channel`` and
            ``modulation``, as in ``DesignOptions``.
    """
    require_number("the target frame error rate", target_fer, 1e-9, 0.1)
    lists = {"channel_bits": channel_bits, "translation_bits": translation_bits}
    for name, value in {**lists, "tables": tables, "memory": memory or None}.items():
        if not bits and value is not None:
            raise LdpcgenError(f"{flag_name(name)} is for the widths of --bits, and there are none")
    for name, values in {**lists, "parallelism": parallelism}.items():
        if values is not None and not values:
            raise LdpcgenError(f"{flag_name(name)} needs at least one number")
    if tables is None and schedule == "flooding":
        tables = "compact"
    if tables is not None:
        require_choice("tables", tables, ("compact", "paper", "fixed"))
    base = DesignOptions(tables=tables, schedule=schedule, **Conditions(**conditions).given())
    widths = [*_choices(base, bits, channel_bits, translation_bits, min_sum, memory)]
    sizes: list[int | None] = [*(parallelism or ())] or [None]
    choices = [*dict.fromkeys(settle(replace(o, parallelism=p)) for o, p in product(widths, sizes))]
    if not choices:
        raise LdpcgenError("nothing to explore: --translation-bits must be larger than --bits")
    for width, table in product(bits, translation_bits or ()):
        if table <= width:
            progress(f"note: {table}-bit tables are too narrow for {width}-bit messages")
    code, layered = code_of(source, progress), schedule != "flooding"
    if layered and (obstacle := layered_obstacle(code)):
        raise LdpcgenError(obstacle)
    yosys_version()  # A missing one is named before the long work.
    for size in parallelism or ():
        require_parallelism([code], size)
    earlier = [path.name for glob in _DESIGN_FILES for path in Path(directory).glob(glob)]
    outputs = Outputs(directory, "explore", ("explore.json", "explore.png"), progress, earlier)
    experiment = Experiment(count="information" if layered else "codeword")
    measured: dict[Decoder, tuple[Decoder, float | None]] = {}
    costing, refused = [], []

    def designed(options: Settings, workers: Workers) -> tuple[Decoder, float | None]:
        """The decoder, and the Eb/N0 that it needs."""
        # Most codes decode alike at every parallelism.
        if (design := _asked_for(Designer(code, options).design(), None)) not in measured:
            decoder = train(design, target_fer, workers, progress, options) if tune else design
            assert isinstance(decoder, Decoder)
            assert decoder.origin is not None
            errors = 200 if target_fer >= 1e-4 else 50
            run = Run(decoder, experiment, workers)
            results = run.sweep(decoder.origin.ebn0, target_fer, errors)
            measured[design] = decoder, results.ebn0_at(target_fer)
        decoder, ebn0 = measured[design]
        return _asked_for(decoder, options.parallelism if schedule == "layered" else None), ebn0

    def cost(decoder: Decoder, size: int | None) -> dict[str, Any]:
        return layered_cost(decoder, size) if layered else {"gates": node_gates(decoder)}

    with open_workers(jobs, scheduler) as workers, background(1 if jobs == 1 else None) as pool:
        for number, options in enumerate(choices, 1):
            candidate = _candidate(options := options.suited_to([code]))
            progress(f"design {number} of {len(choices)}: {candidate.title}")
            try:
                decoder, ebn0 = designed(options, workers)
            except LdpcgenError as error:
                progress(f"{candidate.title} is refused: {error}")
                refused.append(replace(candidate, refusal=str(error)))
                continue
            assert decoder.origin is not None
            width, trained = decoder.origin.translation_bits, bool(decoder.origin.trained_for)
            found = replace(candidate, translation_bits=width, trained=trained, ebn0=ebn0)
            costing.append((found, decoder, pool.submit(cost, decoder, options.parallelism)))
        if costing:
            progress("waiting for the synthesis")
        decoders = {replace(found, **own.result()): decoder for found, decoder, own in costing}
    if not decoders:
        raise LdpcgenError(f"every design was refused; {refused[0].title}: {refused[0].refusal}")
    return _saved(decoders, refused, outputs, target_fer)


def _choices(
    base: DesignOptions,
    bits: Sequence[int],
    channel_bits: Sequence[int] | None,
    translation_bits: Sequence[int | None] | None,
    min_sum: Sequence[int] | None,
    memory: bool,
) -> Iterator[DesignOptions]:
    """Synthesis of a layered core is slow, so fewer widths are tried by default."""
    layered = base.schedule != "flooding"
    channel_bits = channel_bits or ((4,) if layered else (3, 4))
    translation_bits = translation_bits or ((None,) if layered else (4, 5, 6))
    for width, channel, table, remembers in product(
        bits, channel_bits, translation_bits, dict.fromkeys((False, memory))
    ):
        options = replace(base, bits=width, channel_bits=channel, memory=remembers)
        settle(options)  # A bad width is named, even if no table is wide enough for it.
        if table is None or table > width:
            yield replace(options, translation_bits=table)
    for width in (4, 5, 6) if layered and min_sum is None else min_sum or ():
        yield replace(base, tables="min-sum", bits=width, channel_bits=width)


def _asked_for(decoder: Decoder, parallelism: int | None) -> Decoder:
    """The decoder with the parallelism that its layered core has by default."""
    origin = decoder.origin and replace(decoder.origin, parallelism=parallelism)
    return replace(decoder, origin=origin)


def _candidate(options: Settings) -> Candidate:
    return Candidate(
        bits=options.bits,
        channel_bits=options.channel_bits,
        translation_bits=options.table_bits,
        ebn0=None,
        tables=options.tables,
        memory=options.memory,
        parallelism=options.parallelism,
    )


def _saved(
    decoders: dict[Candidate, Decoder],
    refused: list[Candidate],
    outputs: Outputs,
    target_fer: float,
) -> list[Candidate]:
    """Write the files, and return the candidates by rising cost, with the refused ones last."""
    marked = []
    for candidate, decoder in zip(mark_best([*decoders]), decoders.values(), strict=True):
        if candidate.best:
            name = f"design-{re.sub('[/ ]', '-', candidate.title)}.json"
            outputs.save(name, partial(save_design, decoder))
            candidate = replace(candidate, file=name)
        marked.append(candidate)
    marked = sorted(marked, key=lambda c: (c.parallelism, c.gates, c.luts)) + refused
    summary = {"target_fer": target_fer, "designs": list(map(asdict, marked))}
    outputs.write("explore.json", json.dumps(summary, indent=1) + "\n")
    outputs.save("explore.png", partial(save_figure, figure_of(marked, target_fer)))
    return marked


def figure_of(candidates: Sequence[Candidate], target_fer: float) -> Figure:
    """Each cost against the Eb/N0 needed."""
    marks = [
        Mark(
            label=c.name.replace(" trained", "\ntrained"),
            group=f"{c.parallelism} rows at once" if c.parallelism else "best trade-offs",
            ebn0=c.ebn0,
            costs=tuple(cost / 1000 for cost in (c.gates, c.luts, c.ram_bits) if cost is not None),
            best=c.best,
            min_sum=c.tables == "min-sum",
        )
        for c in candidates
        if c.ebn0 is not None
    ]
    costs = ("LUTs", "RAM bits") if candidates[0].cycles else ("node gates",)
    return trade_off_figure(marks, [f"{cost} (thousands)" for cost in costs], target_fer)
