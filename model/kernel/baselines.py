"""Calls the compiled baseline decoders in baselines.c."""

import ctypes

import numpy as np
from numpy.typing import NDArray

from ldpcgen.model.arrays import Messages
from ldpcgen.model.kernel.compiler import require_compiler, source_file
from ldpcgen.model.kernel.lanes import address, vectors
from ldpcgen.model.messages import level_count
from ldpcgen.model.reference import Decoded
from ldpcgen.model.simulation.baselines import SUREST, BeliefPropagation, MimQbp


def library() -> ctypes.CDLL:
    """The compiled baselines."""
    return require_compiler().library(source_file("baselines.c"), ("-O3",))


def _run(
    name: str, subject: BeliefPropagation | MimQbp, frames: int, *arguments: object
) -> Decoded:
    code = subject.code
    result, decisions = Decoded.blank(frames, code.n), np.zeros(code.n, np.uint16)
    arrays = (code.row_starts, code.edge_columns, *vars(result).values(), decisions)
    # Every field of the C structure is 64 bits wide.
    job = np.array([code.n, code.m, subject.iterations, frames, *(a.ctypes.data for a in arrays)])
    work = vectors(4 * code.n + 3 * code.edges)
    getattr(library(), name)(address(job), *arguments, address(work))
    return result


def propagate(subject: BeliefPropagation, llrs: NDArray[np.float32]) -> Decoded:
    """Belief propagation in 32-bit floats."""
    ratios = np.ascontiguousarray(np.exp(np.clip(llrs, -60, 60)), np.float32)
    return _run("propagate", subject, len(llrs), address(ratios), ctypes.c_float(SUREST))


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
    return _run("mim_qbp", subject, len(channel), address(messages), *levels, address(tables))
