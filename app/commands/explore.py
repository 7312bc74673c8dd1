"""The command explore."""

from dataclasses import asdict, astuple
from pathlib import Path
from typing import Annotated

from typer import Option

import ldpcgen
from ldpcgen.commands import flags as f
from ldpcgen.commands.console import show, table, timed
from ldpcgen.model.errors import LdpcgenError

Widths = Annotated[str, Option(help="Widths to try, with commas.")]


def _widths(text: str) -> list[int]:
    try:
        return [int(part) for part in text.split(",")]
    except ValueError:
        raise LdpcgenError(f"widths are whole numbers with commas, not {text!r:.40}") from None


def explore(
    source: f.CodeName = "802.3an",
    output: f.Directory = Path("explore"),
    bits: Widths = "2,3,4",
    channel_bits: Widths = "3,4",
    translation_bits: Widths = "4,5,6",
    iterations: f.Iterations = 10,
    tables: Annotated[str, Option(help="compact or paper.")] = "compact",
    target_fer: Annotated[float, Option(help="The frame error rate to reach.")] = 1e-3,
    lift: f.Lift = None,
    puncture: f.Puncture = None,
    format: f.Format = None,
    transpose: f.Transpose = None,
    variable: f.Variable = None,
    as_json: f.Json = False,
) -> None:
    """Sweep the widths, plot gates against Eb/N0, and save the best designs."""
    found = ldpcgen.explore(
        f.code_from(source, locals()),
        output,
        bits=_widths(bits),
        channel_bits=_widths(channel_bits),
        translation_bits=_widths(translation_bits),
        iterations=iterations,
        tables=tables,
        target_fer=target_fer,
        progress=timed(),
    )
    rows = ((*astuple(c)[:4], c.ebn0 and f"{c.ebn0:.2f}", c.file) for c in found)
    show(
        as_json,
        {"target_fer": target_fer, "designs": list(map(asdict, found))},
        table(("message", "channel", "table", "node gates", "Eb/N0", "best, saved as"), rows),
        f"plot: {output / 'explore.png'}",
    )
