"""Compiles generated C for this processor, with GCC's or Clang's vector extensions."""

import ctypes
import hashlib
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
import threading
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files
from pathlib import Path

from ldpcgen.model.errors import LdpcgenError
from ldpcgen.model.kernel.cache import cached, keep

# The generated code is already ordered to spare registers. GCC's higher levels and its expression
# replacement undo that order, and take longer. Clang ignores the last two flags.
STRAIGHT_LINE = ("-O1", "-fno-tree-ter", "-fschedule-insns2")
LOOPS = ("-O2", "-fwrapv", "-fno-strict-aliasing")

# MinGW's GCC does not align its stack for AVX, so Windows uses only a compiler that is named.
_USUAL = () if sys.platform == "win32" else ("cc", "gcc", "clang", "c++")
_TUNINGS = ((),) if sys.platform == "win32" else (("-march=native",), ("-mcpu=native",), ())
_CACHE_BYTES = 1 << 19
_probing = threading.Lock()
_compiling = [threading.Lock() for _ in range(64)]  # Threads that want one source share a lock.


@dataclass(frozen=True)
class Compiler:
    """A command that builds kernels, with the sizes that vector.h explains."""

    command: tuple[str, ...]
    vector_bytes: int
    table_bytes: int

    @property
    def planes(self) -> int:
        """How many sets of 256 bit-sliced frames lie side by side in a vector."""
        return max(self.vector_bytes // 32, 1)

    @property
    def ternary(self) -> bool:
        """Whether one instruction computes any function of three bits, as in AVX-512."""
        return self.vector_bytes == 64

    def outgrows_cache(self, vectors: int) -> bool:
        """Whether a kernel that walks through so many should fetch them in advance."""
        return vectors * self.vector_bytes > _CACHE_BYTES

    def library(self, source: str, flags: tuple[str, ...] = STRAIGHT_LINE) -> ctypes.CDLL:
        """Compile and load C that follows vector.h. Calls into it release Python's global lock."""
        with _compiling[hash(source) % len(_compiling)]:
            return _build(self.command, source, flags)


@cache
def source_file(name: str) -> str:
    """One of the C files in the folder c/."""
    return files(__package__).joinpath("c", name).read_text(encoding="utf-8")


def defines(**values: int) -> str:
    """C macros for these numbers."""
    return "".join(f"#define {name} {value:d}\n" for name, value in values.items())


def _run(command: tuple[str, ...], source: str) -> str:
    """Give C to the compiler, and return what it prints."""
    try:
        return subprocess.run(
            [*command, "-w", "-x", "c", "-"],
            input=source,
            encoding="utf-8",
            errors="replace",
            capture_output=True,
            check=True,
        ).stdout
    except subprocess.CalledProcessError as error:
        cause = next((line for line in error.stderr.splitlines() if "error" in line), error)
        raise LdpcgenError(f"{command[0]} could not compile a kernel: {cause}") from None


@cache
def _target(command: tuple[str, ...]) -> list[str]:
    """The predefined macros, which name the compiler's version and the processor's extensions."""
    return sorted(_run((*command, "-dM", "-E"), "").splitlines())


@lru_cache(maxsize=64)
def _build(command: tuple[str, ...], source: str, flags: tuple[str, ...]) -> ctypes.CDLL:
    source = source_file("vector.h") + source
    try:
        recipe = command, flags, source, _target(command), platform.libc_ver()
        key = hashlib.sha256(repr(recipe).encode()).hexdigest()
        if kept := cached(key):
            return kept
        with tempfile.TemporaryDirectory(prefix="ldpcgen-", ignore_cleanup_errors=True) as folder:
            path = Path(folder, "kernel.so")
            _run((*command, *flags, "-shared", "-fPIC", "-o", str(path)), source)
            library = ctypes.CDLL(str(path))
            keep(key, path)
            return library
    except OSError as error:
        raise LdpcgenError(f"could not build a kernel with {command[0]}: {error}") from None


def _words(choice: str) -> tuple[str, ...]:
    if shutil.which(choice):  # A path may hold spaces and backslashes.
        return (choice,)
    try:
        return tuple(shlex.split(choice))
    except ValueError as error:
        cause = str(error).lower()
        raise LdpcgenError(f"the variable CC, {choice!r}, is no command: {cause}") from None


@cache
def _probe(choice: str, path: str) -> Compiler | None:
    for words in [_words(choice)] if choice else [(name,) for name in _USUAL]:
        for tuning in _TUNINGS if shutil.which(words[0], path=path) else ():
            command = words + tuning
            try:
                library = _build(command, "", STRAIGHT_LINE)
                return Compiler(command, *(ctypes.c_int32 * 2).in_dll(library, "widths"))
            except (LdpcgenError, ValueError):
                continue
    return None


def find_compiler() -> Compiler | None:
    """A working C compiler: ``$CC`` if set, else the first usual one."""
    with _probing:
        return _probe(os.environ.get("CC", "").strip(), os.environ.get("PATH", os.defpath))


def require_compiler() -> Compiler:
    """The same, for work that NumPy cannot take over."""
    compiler = find_compiler()
    if compiler is None:
        raise LdpcgenError("no working C compiler was found: install gcc or clang, or set CC")
    return compiler
