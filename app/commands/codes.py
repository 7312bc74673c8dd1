"""The commands code and design."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import ldpcgen
from ldpcgen.commands import flags as f
from ldpcgen.commands.console import design_line, say, show, table
from ldpcgen.model.errors import LdpcgenError

if TYPE_CHECKING:
    from ldpcgen.model.codes.code import Code


def code(
    source: Annotated[str | None, Argument(metavar="[CODE]", help="A name or a file.")] = None,
    output: Annotated[Path | None, Option("-o", "--output", help="Write it as an alist.")] = None,
    lift: f.Lift = None,
    puncture: f.Puncture = None,
    format: f.Format = None,
    transpose: f.Transpose = None,
    variable: f.Variable = None,
    as_json: f.Json = False,
) -> None:
    """Describe or convert a code, or list the built-in ones."""
    from ldpcgen.model.codes.standards.catalog import builtin_codes
    from ldpcgen.model.files.formats.alist import write_alist

    if source is None:
        if output:
            raise LdpcgenError("-o needs a CODE to write")
        entries = [asdict(entry) for entry in builtin_codes()]
        rows = (list(entry.values()) for entry in entries)
        show(as_json, {"codes": entries}, table(("name", "code", "source"), rows, left=3))
        return
    f.protect([source], [output])
    found = f.code_from(source, locals())
    if output:
        write_alist(found, output)
        if found.punctured:
            say("note: an alist cannot record punctured columns; give --puncture when you load it")
    s = ldpcgen.describe_code(found)
    show(
        as_json,
        asdict(s),
        f"{s.name}: n {s.n}, k {s.k}, rate {s.rate:.4f}, {s.punctured} punctured",
        f"{s.m} rows of rank {s.rank}, {s.edges} ones, girth {s.girth or 'infinite'}"
        + (f", circulants of size {s.lift}" if s.lift else ""),
        *(
            f"{name} degrees: " + ", ".join(f"{d} ({count} times)" for d, count in degrees.items())
            for name, degrees in (("column", s.variable_degrees), ("row", s.check_degrees))
        ),
        *_picture(found, s.lift),
    )


def _picture(found: "Code", lift: int | None) -> list[str]:
    """One character for each circulant if that fits, and else darker where the ones are denser."""
    from ldpcgen.coding import matrix_density

    shades, columns, rows = " .:+#", 72, min(max(36 * found.m // found.n, 4), 48)
    if lift and lift > 1 and found.n // lift <= 100 and found.m // lift <= 48:
        columns, rows = found.n // lift, found.m // lift
    counts = matrix_density(found, columns, rows)
    levels = -(-counts * (len(shades) - 1) // counts.max())
    return [f"|{''.join(shades[int(level)] for level in row)}|" for row in levels]


def design(
    source: f.CodeName = "802.3an",
    output: f.OutputFile = Path("design.json"),
    bits: f.Bits = 2,
    channel_bits: f.ChannelBits = 4,
    iterations: f.Iterations = 10,
    ebn0: f.Ebn0 = None,
    objective: f.Objective = "aware",
    tables: f.Tables = None,
    schedule: f.Schedule = None,
    translation_bits: f.TranslationBits = None,
    sum_bits: f.SumBits = None,
    tune: f.Tune = False,
    target_fer: f.TargetFer = None,
    lift: f.Lift = None,
    puncture: f.Puncture = None,
    format: f.Format = None,
    transpose: f.Transpose = None,
    variable: f.Variable = None,
    as_json: f.Json = False,
) -> None:
    """Design a decoder's tables, and save them in one file."""
    f.protect([source], [output])
    options = ldpcgen.DesignOptions(**f.given(ldpcgen.DesignOptions, locals()))
    found, target = f.code_from(source, locals()), f.tuning_target(tune, target_fer)
    decoder = ldpcgen.design_decoder(found, options, target_fer=target, progress=say)
    ldpcgen.save_design(decoder, output)
    assert decoder.origin is not None
    trace = enumerate(decoder.origin.trace)
    rows = ((i, *(f"{value:.4f}" for value in asdict(entry).values())) for i, entry in trace)
    show(
        as_json,
        asdict(decoder.origin)
        | {"file": output, "channel_llrs": decoder.quantizer.level_llrs}
        | {"stages": list(map(asdict, decoder.stages))},
        design_line(decoder),
        table(("iteration", "I to check", "I from check", "I of sum"), rows),
        f"wrote {output}",
    )
