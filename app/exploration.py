"""Sweeps the widths, and finds the best trade-offs between gates and Eb/N0."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from itertools import product

from matplotlib.figure import Figure

from ldpcgen.coding import Progress, design_decoder, quiet
from ldpcgen.design.designer import DesignOptions
from ldpcgen.hdl.graph import Graph
from ldpcgen.hdl.options import Hardware
from ldpcgen.hdl.rtl import Rtl
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.errors import LdpcgenError, require_integer, require_number
from ldpcgen.model.files.access import PathLike, make_directory, write_atomic
from ldpcgen.model.files.design_file import save_design
from ldpcgen.model.files.load import CodeSource, load_code
from ldpcgen.model.simulation.run import Run
from ldpcgen.model.simulation.trial import Experiment
from ldpcgen.model.simulation.workers import open_workers
from ldpcgen.plots import new_figure, save_figure
from ldpcgen.synth.gates import count_gates


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """One design.

    Attributes:
        bits: Width of its messages.
        channel_bits: Width of its channel messages.
        translation_bits: Width of its tables.
        gates: In all check and variable nodes of its parallel core.
        ebn0: Where it reaches the target, in dB, if it does.
        best: Whether no other is at least as good in both and better in one.
        file: The name of its design file, which only the best ones get.
    """

    bits: int
    channel_bits: int
    translation_bits: int
    gates: int
    ebn0: float | None
    best: bool = False
    file: str | None = None


def node_gates(decoder: Decoder) -> int:
    """The gates in the nodes of a parallel core, without building the core."""
    hardware = Hardware(arch="nodes").resolved(decoder)
    graph = Graph(decoder, hardware)
    variables = graph.shared_nodes()
    copies = Counter(graph.checks[degree].name for degree in decoder.code.check_degrees.tolist())
    copies.update(variables[group.kind].name for group in graph.columns.values())
    counts = count_gates(Rtl(decoder, hardware, (*graph.checks.values(), *variables.values())))
    return sum(counts.optimized[name].gates * number for name, number in copies.items())


def mark_best(candidates: Sequence[Candidate]) -> list[Candidate]:
    """The same candidates, with ``best`` set on the Pareto front."""
    points = {(c.gates, c.ebn0) for c in candidates if c.ebn0 is not None}
    front = {p for p in points if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points)}
    return [replace(c, best=(c.gates, c.ebn0) in front) for c in candidates]


def explore(
    source: CodeSource,
    directory: PathLike,
    *,
    bits: Sequence[int] = (2, 3, 4),
    channel_bits: Sequence[int] = (3, 4),
    translation_bits: Sequence[int] = (4, 5, 6),
    iterations: int = 10,
    tables: str = "compact",
    target_fer: float = 1e-3,
    progress: Progress = quiet,
) -> list[Candidate]:
    """Try every combination of widths whose tables are wider than its messages.

    Writes ``explore.png``, ``explore.json`` and the best designs to the directory.
    """
    require_number("the target frame error rate", target_fer, 1e-9, 0.1)
    for width in bits:
        require_integer("the message width (--bits)", width, 2, 4)
    choices = [
        DesignOptions(
            bits=w, channel_bits=c, translation_bits=t, iterations=iterations, tables=tables
        )
        for w, c, t in dict.fromkeys(product(bits, channel_bits, translation_bits))
        if t > w
    ]
    if not choices:
        raise LdpcgenError("nothing to explore: --translation-bits must be larger than --bits")
    code, root = load_code(source).code, make_directory(directory)
    decoders, candidates = [], []
    with open_workers() as workers:
        for number, options in enumerate(choices, 1):
            progress(
                f"design {number} of {len(choices)}: {options.bits}-bit messages, "
                f"{options.channel_bits}-bit channel, {options.table_bits}-bit tables"
            )
            decoders.append(decoder := design_decoder(code, options))
            assert decoder.origin is not None
            results = Run(decoder, Experiment(), workers).sweep(
                decoder.origin.ebn0, target_fer, 200
            )
            candidates.append(
                Candidate(
                    bits=options.bits,
                    channel_bits=options.channel_bits,
                    translation_bits=options.table_bits,
                    gates=node_gates(decoder),
                    ebn0=results.ebn0_at(target_fer),
                )
            )
    marked = []
    for candidate, decoder in zip(mark_best(candidates), decoders, strict=True):
        if candidate.best:
            name = f"design-{_widths(candidate, '-')}.json"
            save_design(decoder, root / name)
            candidate = replace(candidate, file=name)
        marked.append(candidate)
    marked.sort(key=lambda candidate: candidate.gates)
    summary = {"target_fer": target_fer, "designs": list(map(asdict, marked))}
    write_atomic(root / "explore.json", json.dumps(summary, indent=1) + "\n")
    save_figure(_figure(marked, target_fer), root / "explore.png")
    return marked


def _widths(candidate: Candidate, separator: str) -> str:
    widths = (candidate.bits, candidate.channel_bits, candidate.translation_bits)
    return separator.join(map(str, widths))


def _figure(candidates: Sequence[Candidate], target_fer: float) -> Figure:
    figure, (axes,) = new_figure()
    points = [(c.ebn0, c.gates / 1000, c) for c in candidates if c.ebn0 is not None]
    for ebn0, gates, candidate in points:
        axes.plot(ebn0, gates, "o", color="C0" if candidate.best else "0.7")
        label = _widths(candidate, "/")
        axes.annotate(label, (ebn0, gates), xytext=(5, 3), textcoords="offset points", size="small")
    front = [point for point in points if point[2].best]
    axes.plot([p[0] for p in front], [p[1] for p in front], label="best trade-offs")
    axes.set(xlabel=f"Eb/N0 for FER {target_fer:g} (dB)", ylabel="node gates (thousands)")
    axes.set_title("Widths: message / channel / table")
    axes.margins(0.08)
    axes.legend()
    return figure
