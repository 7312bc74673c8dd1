"""The commands encode and decode, and the flags that say how to read a capture."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import ldpcgen
from ldpcgen.commands import flags as f
from ldpcgen.commands.console import say, show

if TYPE_CHECKING:
    from ldpcgen.model.arrays import Bits
    from ldpcgen.model.files.capture import Capture

InputFile = Annotated[Path, Argument(metavar="IN", help="Text, .npy, .npz, .mat or raw values.")]
Hard = Annotated[bool, Option("--hard", help="The values are bits, 0 and 1.")]
Invert = Annotated[bool, Option("--invert", help="Positive means bit 1.")]
Scale = Annotated[float | None, Option(metavar="X", help="Multiply the values by this.")]
Dtype = Annotated[
    str | None,
    Option(metavar="T", help="A raw file's type, like int8; hexW or binW for W-bit words in text."),
]
FrameVariable = Annotated[
    str | None, Option("--variable", metavar="NAME", help="Which array, or which titled column.")
]


def remarks(capture: "Capture") -> dict[str, list[str]]:
    """Print the notes and warnings of a capture, and return them for ``--json``."""
    _say_all("note", capture.notes)
    _say_all("warning", capture.warnings)
    return {"notes": list(capture.notes), "warnings": list(capture.warnings)}


def _say_all(kind: str, messages: Sequence[str]) -> None:
    for message in messages:
        say(f"{kind}: {message}")


def encode(
    design: f.DesignFile,
    source: InputFile,
    output: f.OutputFile,
    sent_only: Annotated[
        bool, Option("--sent-only", help="Leave out punctured and shortened columns.")
    ] = False,
    dtype: Dtype = None,
    variable: FrameVariable = None,
    code: f.Member = None,
    as_json: f.Json = False,
) -> None:
    """Encode information bits, k for each frame."""
    from ldpcgen.model.codes.code import column_ranges
    from ldpcgen.model.family import pick
    from ldpcgen.model.files.frame_output import write_frames
    from ldpcgen.model.files.frames import read_bits

    f.protect([design, source], [output])
    decoder = pick(ldpcgen.load_design(design), code)
    bits, notes = read_bits(source, decoder.code.k, dtype=dtype, variable=variable)
    _say_all("note", notes)
    words, positions = ldpcgen.encode(decoder, bits, sent_only=sent_only)
    write_frames(output, words)
    n, written = decoder.code.n, words.shape[1]
    show(
        as_json,
        {"frames": len(words), "n": n, "k": len(positions), "information": positions}
        | {"length": written, "notes": notes},
        f"wrote {len(words)} codewords to {output}"
        + f", with {written} of their {n} columns" * (written < n),
        f"information bits are in columns {column_ranges(positions)} (from 0)"
        + " of the whole codeword" * (written < n),
    )


def decode(
    design: f.DesignFile,
    source: InputFile,
    output: f.OutputFile,
    samples: Annotated[bool, Option("--samples", help="IN has BPSK samples, not LLRs.")] = False,
    hard: Hard = False,
    invert: Invert = False,
    scale: Scale = None,
    dtype: Dtype = None,
    variable: FrameVariable = None,
    iterations: Annotated[int | None, Option(help="A limit below the design's.")] = None,
    code: f.Member = None,
    as_json: f.Json = False,
) -> None:
    """Decode frames of LLRs, positive for bit 0, with the bit-exact model."""
    from ldpcgen.frames import decoded
    from ldpcgen.model.family import pick
    from ldpcgen.model.files.capture import Capture, Reading
    from ldpcgen.model.files.frame_output import write_chunks

    reading = Reading(**f.given(Reading, locals()))
    f.protect([design, source], [output])
    decoder = pick(ldpcgen.load_design(design), code)
    capture = Capture.of(decoder, source, reading)
    parts, record = decoded(capture, iterations), remarks(capture)
    success: list[bool] = []
    used: list[int] = []
    converged = 0

    def bits() -> Iterator["Bits"]:
        nonlocal converged
        for part in parts:
            converged += int(part.success.sum())
            if as_json:
                success.extend(part.success.tolist())
                used.extend(part.iterations.tolist())
            yield part.bits

    write_chunks(output, bits(), (len(capture), decoder.code.n), "uint8")
    counts = {"frames": len(capture), "converged": converged}
    show(
        as_json,
        {**counts, "success": success, "iterations": used, **record},
        f"{converged} of {len(capture)} frames converged; wrote {output}",
    )
