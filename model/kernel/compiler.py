"""Compiles generated C for this processor, with GCC's or Clang's vector extensions."""

import ctypes
import os
import shlex
import shutil
import subprocess
import tempfile
from functools import cache, lru_cache
from importlib.resources import files
from pathlib import Path

from ldpcgen.model.errors import LdpcgenError

# The generated code is already ordered to spare registers. GCC's higher levels and its expression
# replacement undo that order, and take longer. Clang ignores the last two flags.
STRAIGHT_LINE = ("-O1", "-fno-tree-ter", "-fschedule-insns2")


def source_file(name: str) -> str:
    """One of the C files beside this module."""
    return files(__package__).joinpath(name).read_text()


def _run(command: list[str], source: str, *flags: str) -> ctypes.CDLL:
    with tempfile.TemporaryDirectory(prefix="ldpcgen-", ignore_cleanup_errors=True) as directory:
        library = Path(directory, "kernel.so")
        try:
            subprocess.run(
                [*command, *flags, "-w", "-shared", "-fPIC", "-x", "c", "-", "-o", str(library)],
                input=source,
                text=True,
                capture_output=True,
                check=True,
            )
            return ctypes.CDLL(str(library))
        except subprocess.CalledProcessError as error:
            cause = next((line for line in error.stderr.splitlines() if "error" in line), error)
            raise LdpcgenError(f"{command[0]} could not compile a kernel: {cause}") from None
        except OSError as error:
            raise LdpcgenError(f"could not build a kernel with {command[0]}: {error}") from None


@cache
def _probe(choice: str, path: str) -> list[str] | None:
    for command in [shlex.split(choice)] if choice else [["cc"], ["gcc"], ["clang"], ["c++"]]:
        for tuning in (["-march=native"], ["-mcpu=native"], []):
            try:
                if shutil.which(command[0], path=path):
                    _run(command + tuning, source_file("vector.h"), *STRAIGHT_LINE)
                    return command + tuning
            except LdpcgenError:
                continue
    return None


def find_compiler() -> list[str] | None:
    """The command of a working C compiler: ``$CC`` if set, else the first usual one."""
    return _probe(os.environ.get("CC", "").strip(), os.environ.get("PATH", os.defpath))


@lru_cache(maxsize=64)
def compile_library(source: str, flags: tuple[str, ...] = STRAIGHT_LINE) -> ctypes.CDLL:
    """Compile and load C source. Calls into it release Python's global lock."""
    command = find_compiler()
    if command is None:
        raise LdpcgenError("no working C compiler was found: install gcc or clang, or set CC")
    return _run(command, source, *flags)
