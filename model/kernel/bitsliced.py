"""The compiled decoder: 256 frames at once, with the nodes as Boolean logic on vectors."""

import ctypes
from typing import Any

import numpy as np

from ldpcgen.model.arrays import Flags, Messages
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.kernel.compiler import require_compiler, source_file
from ldpcgen.model.kernel.flooding import flooding_program
from ldpcgen.model.kernel.lanes import (
    LANES,
    Words,
    address,
    aligned,
    slice_messages,
    unslice,
    vectors,
)
from ldpcgen.model.kernel.outcomes import Outcomes
from ldpcgen.model.kernel.sampler import Sampler, library
from ldpcgen.model.reference import Decoded

_POINTERS = (
    *("row_starts", "edge_columns", "counted", "plan", "controls", "work", "decisions"),
    *("used", "success", "bit_errors", "output"),
)


class _Job(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_int32) for name in ("n", "m", "iterations")),
        *((name, ctypes.c_void_p) for name in _POINTERS),
    )


class BitslicedDecoder:
    """A decoder compiled for this processor. Several threads may use it at once.

    With ``constant``, a flooding decoder's tables are compiled in.
    """

    def __init__(self, decoder: Decoder, *, constant: bool = False) -> None:
        self._decoder = decoder
        self._program = flooding_program(decoder, constant=constant)
        widths = (
            f"#define MESSAGE_BITS {decoder.message_bits}\n"
            f"#define CHANNEL_BITS {decoder.channel_bits}\n"
        )
        parts = (widths, source_file("frames.c"), self._program.source)
        self._library = require_compiler().library("".join(parts))

    def _job(
        self, frames: int, counted: Flags, output: Words | None = None
    ) -> tuple[_Job, dict[str, Any]]:
        """The C structure, and the arrays that must outlive its use."""
        code = self._decoder.code
        arrays: dict[str, Any] = {
            "row_starts": code.row_starts.astype(np.int32),
            "edge_columns": code.edge_columns.astype(np.int32),
            "counted": counted,
            "plan": self._program.plan,
            "controls": self._program.controls,
            "work": vectors(self._program.work),
            "decisions": vectors(code.n),
            "used": np.zeros(frames, np.uint8),
            "success": np.zeros(frames, np.bool_),
            "bit_errors": np.zeros(frames, np.int32),
            "output": output,
        }
        pointers = (address(arrays[name]) for name in _POINTERS)
        return _Job(code.n, code.m, self._decoder.iterations, *pointers), arrays

    def _planes(self) -> Words:
        return vectors(self._decoder.code.n * (self._decoder.channel_bits + 1))

    def decode(self, channel: Messages) -> Decoded:
        """The same as the reference decoder gives for channel messages (frames, n)."""
        n, frames = self._decoder.code.n, len(channel)
        result = Decoded.blank(frames, n)
        for first in range(0, frames, LANES):
            part = slice(first, first + LANES)
            count, planes, output = len(channel[part]), self._planes(), vectors(n)
            sliced = slice_messages(channel[part], self._decoder.channel_bits)
            planes[:-n] = sliced.reshape(-1, sliced.shape[-1])
            job, arrays = self._job(count, np.zeros(n, np.bool_), output)
            self._library.decode(ctypes.byref(job), address(planes), count)
            result.bits[part] = unslice(output)[:count]
            result.iterations[part], result.success[part] = arrays["used"], arrays["success"]
        return result

    def simulate(
        self, sampler: Sampler, states: Words, sent: Words | None, frames: int, counted: Flags
    ) -> Outcomes:
        """Draw noise from ``states``, put it on codewords (vectors, n, words), and decode."""
        job, arrays = self._job(frames, counted)
        seeds, codewords = aligned(states), None if sent is None else aligned(sent)
        planes, queue = self._planes(), self._planes()
        self._library.simulate(
            ctypes.byref(job),
            library(sampler).sample,
            address(seeds),
            address(codewords),
            frames,
            address(planes),
            address(queue),
        )
        return Outcomes(np.asarray(arrays["bit_errors"]), np.asarray(arrays["used"]))
