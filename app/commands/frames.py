"""The commands encode and decode."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import ldpcgen
from ldpcgen.commands import flags as f
from ldpcgen.commands.console import show

InputFile = Annotated[Path, Argument(metavar="IN", help=".npy, or text with one frame a line.")]


def encode(
    design: f.DesignFile, source: InputFile, output: f.OutputFile, as_json: f.Json = False
) -> None:
    """Encode information bits, k for each frame."""
    from ldpcgen.model.codes.code import column_ranges
    from ldpcgen.model.files.frames import read_bits, write_frames

    f.protect([design, source], [output])
    decoder = ldpcgen.load_design(design)
    words, positions = ldpcgen.encode(decoder, read_bits(source, decoder.code.k))
    write_frames(output, words)
    show(
        as_json,
        {"frames": len(words), "n": decoder.code.n, "k": len(positions), "information": positions},
        f"wrote {len(words)} codewords to {output}",
        f"information bits are in columns {column_ranges(positions)} (from 0)",
    )


def decode(
    design: f.DesignFile,
    source: InputFile,
    output: f.OutputFile,
    samples: Annotated[bool, Option("--samples", help="IN has BPSK samples, not LLRs.")] = False,
    as_json: f.Json = False,
) -> None:
    """Decode frames of n LLRs with the reference model."""
    from ldpcgen.model.files.frames import read_frames, write_frames

    f.protect([design, source], [output])
    decoder = ldpcgen.load_design(design)
    decoded = ldpcgen.decode(decoder, read_frames(source, decoder.code.n), samples=samples)
    write_frames(output, decoded.bits)
    counts = {"frames": len(decoded.bits), "converged": int(decoded.success.sum())}
    show(
        as_json,
        counts | {"success": decoded.success.tolist(), "iterations": decoded.iterations.tolist()},
        f"{counts['converged']} of {counts['frames']} frames converged; wrote {output}",
    )
