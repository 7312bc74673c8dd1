"""The command line. Commands import what they need when they run, so that help is instant."""

import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version
from typing import Annotated

import typer

from ldpcgen.commands import codes, explore, flows, frames, hardware, links, rates
from ldpcgen.commands.expansion import with_flags
from ldpcgen.commands.help import GroupedCommand
from ldpcgen.model.errors import LdpcgenError

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
for command in (
    flows.build,
    codes.code,
    codes.construct,
    codes.design,
    frames.encode,
    frames.decode,
    links.transmit,
    links.receive,
    rates.simulate,
    rates.plot,
    hardware.verilog,
    hardware.synth,
    hardware.cosim,
    explore.explore,
    flows.paper,
):
    app.command(cls=GroupedCommand)(with_flags(command))


@app.callback(invoke_without_command=True, context_settings={"help_option_names": ["-h", "--help"]})
def root(
    context: typer.Context,
    show_version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """From a parity-check matrix to a verified LDPC decoder in Verilog.

    Exit status: 0 success, 1 a check failed, 2 bad input or a missing tool.
    """
    if show_version or context.invoked_subcommand is None:
        print(f"ldpcgen {version('ldpcgen')}" if show_version else context.get_help())
        raise typer.Exit


def run(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    try:
        return int(app(arguments, prog_name="ldpcgen", standalone_mode=False) or 0)
    except typer.TyperException as error:
        message = error.format_message()
        if message.startswith("Missing argument 'CODE"):
            message = "name a CODE: a matrix file, or one of those that `ldpcgen code` lists"
    except (LdpcgenError, OSError) as error:
        message = str(error)
    except MemoryError:
        message = "out of memory"
    print(f"ldpcgen: {message}", file=sys.stderr)
    return 2


def main() -> None:
    """The entry point."""
    # Threads of the linear algebra library would only compete with the simulation's.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    # Hardware descriptions are millions of lasting objects, which each collection would visit.
    gc.set_threshold(100_000)
    # A thread that drives a kernel needs Python only briefly, and should not wait for another.
    sys.setswitchinterval(2e-4)
    status = run()
    gc.freeze()
    sys.exit(status)
