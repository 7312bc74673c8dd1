"""Calls the compiled baseline decoders, kernel/c/propagation.c and mim_qbp.c."""

from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ldpcgen.model.arrays import Messages
from ldpcgen.model.kernel.compiler import LOOPS, defines, require_compiler, source_file
from ldpcgen.model.kernel.lanes import address, scratch
from ldpcgen.model.messages import level_count
from ldpcgen.model.reference import Decoded
from ldpcgen.model.simulation.baselines import SUREST, BeliefPropagation, MimQbp

# Belief propagation fetches so many edges in advance, if all of them outgrow the cache.
_AHEAD = 32
_LONGEST_UNROLLED, _MOST_UNROLLED = 32, 96  # In edges: of one row, and of all degrees together.


def _job(
    subject: BeliefPropagation | MimQbp, frames: int, *arrays: NDArray[Any] | None
) -> NDArray[Any]:
    """The C structure, whose fields are all 64 bits wide."""
    sizes = subject.code.n, subject.code.m, subject.iterations, frames
    return np.array([*sizes, *(address(array).value or 0 for array in arrays)], np.int64)


class Propagator:
    """Belief propagation in 32-bit floats. Shortened columns are certain, so they need no edges."""

    def __init__(self, subject: BeliefPropagation) -> None:
        code, layers = subject.code, subject.layers
        places = np.argsort(list(chain(*layers)) or range(code.m))[code.edge_rows]
        edges = np.argsort(places, kind="stable")
        edges = edges[~code.known[code.edge_columns[edges]]]
        places, columns = places[edges], code.edge_columns[edges]
        self._subject, self._layers = subject, None
        self._starts = np.searchsorted(places, range(code.m + 1)).astype(np.int32)
        self._columns = columns.astype(np.uint32)
        degrees, rows = np.unique(np.diff(self._starts), return_counts=True)
        usual = [d for d in degrees[np.argsort(-degrees * rows)] if 0 < d <= _LONGEST_UNROLLED]
        usual = usual[: np.searchsorted(np.cumsum(usual), _MOST_UNROLLED, side="right")]
        self._macros = f"#define DEGREES {' '.join(f'DEGREE({d})' for d in sorted(usual))}\n"
        self._macros += f"#define SUREST {SUREST.hex()}f\n"
        if layers:
            ends = np.cumsum([len(layer) for layer in layers])
            uses = np.searchsorted(ends, places, side="right") * code.n + columns
            distinct, counts = np.unique(uses, return_counts=True)
            shared = np.isin(range(len(layers)), distinct[counts > 1] // code.n)
            self._layers = np.column_stack([ends, shared]).astype(np.int32)

    def decode(self, llrs: NDArray[np.float32]) -> Decoded:
        """The same as the subject's ``decode``, but for rounding. It overwrites the LLRs."""
        code, compiler = self._subject.code, require_compiler()
        ratios = np.exp(llrs.clip(-60, 60, out=llrs), out=llrs)
        ratios[:, np.flatnonzero(~code.transmitted)] = 1
        result = Decoded.blank(len(llrs), code.n)
        work = scratch(compiler.vector_bytes * (3 * code.n + 5 * code.edges))
        arrays = self._starts, self._columns * compiler.vector_bytes, self._layers, ratios, work
        job = _job(
            self._subject, len(llrs), *arrays, result.bits, result.iterations, result.success
        )
        ahead = _AHEAD * compiler.outgrows_cache(code.edges)
        macros = self._macros + defines(
            ELEMENT_BITS=32, AHEAD=ahead, LAYERED=bool(self._subject.layers)
        )
        source = macros + source_file("elements.h") + source_file("propagation.c")
        compiler.library(source, LOOPS).propagate(address(job))
        return result


def mim_qbp(subject: MimQbp, channel: Messages) -> Decoded:
    """The same as ``subject.decode``."""
    decoder = subject.decoder
    tables = np.zeros((len(decoder.stages), 48), np.int16)
    checks = [*zip(subject.doubts, subject.limits, strict=True), ((), ())]
    for packed, stage, check in zip(tables, decoder.stages, checks, strict=True):
        parts = (stage.channel_table, stage.thresholds, *stage.check_tables, *check)
        for start, part in zip((0, 16, 24, 32, 40), parts, strict=True):
            packed[start : start + len(part)] = part
    messages = np.ascontiguousarray(channel)
    levels = level_count(decoder.channel_bits), level_count(decoder.message_bits)
    code = subject.code
    result, decisions = Decoded.blank(len(channel), code.n), np.zeros(code.n, np.uint16)
    outputs = result.bits, result.iterations, result.success, decisions
    job = _job(subject, len(channel), code.row_starts, code.edge_columns, *outputs)
    work = scratch(32 * 4 * (code.n + code.edges))
    library = require_compiler().library(source_file("mim_qbp.c"), ("-O3",))
    library.mim_qbp(
        address(job), address(messages), *levels, *map(address, (tables, code.known, work))
    )
    return result
