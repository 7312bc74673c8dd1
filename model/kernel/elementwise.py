"""The compiled decoder for any tables: one frame in each byte or word of a vector."""

import ctypes
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ldpcgen.model.arrays import Flags, Messages
from ldpcgen.model.decoder import Decoder, MinSum
from ldpcgen.model.kernel.compiler import LOOPS, defines, require_compiler, source_file
from ldpcgen.model.kernel.lanes import LANES, Words, address, aligned, scratch, vectors
from ldpcgen.model.kernel.outcomes import Outcomes
from ldpcgen.model.kernel.plan import Plan
from ldpcgen.model.kernel.sampler import Sampler, library
from ldpcgen.model.kernel.tables import ScaledTables, Tables
from ldpcgen.model.reference import Decoded

SENT = 0x80
"""Marks a channel message whose code bit was 1."""

_Array = NDArray[Any] | None


class _Loaded(NamedTuple):
    """A library and the tables in its form."""

    library: ctypes.CDLL
    rule: tuple[int, int, int]
    channel: NDArray[Any]
    tables: NDArray[Any]
    edges: NDArray[np.uint32]


class ElementwiseDecoder:
    """A decoder, or its graph under other tables. Several threads may use it at once.

    The C depends only on the widths and the schedule, so most decoders need no compiling.
    """

    def __init__(self, decoder: Decoder) -> None:
        self._decoder, self._plan = decoder, Plan.of(decoder)
        self._compiler = require_compiler()
        self._edges: dict[int, NDArray[np.uint32]] = {}

    @cached_property
    def _own(self) -> _Loaded:
        return self._load(Tables.of(self._decoder), self._decoder.min_sum)

    def _load(self, tables: Tables, rule: MinSum | None = None) -> _Loaded:
        decoder, plan, width = self._decoder, self._plan, self._compiler.vector_bytes
        scaled = ScaledTables.of(tables, decoder, plan)
        if rule and max(scaled.thresholds.max(), rule.offset) >> scaled.element_bits - 1:
            rule = None
        macros = defines(
            ELEMENT_BITS=scaled.element_bits,
            MESSAGE_BITS=decoder.message_bits,
            CHANNEL_BITS=decoder.channel_bits,
            LAYERED=bool(decoder.layers),
            COLLIDES=bool(len(plan.settled)),
            SATURATES=scaled.limit is not None,
            MEMORY=decoder.memory,
            MIN_SUM=rule is not None,
        )
        source = macros + source_file("elements.h") + source_file("elementwise.c")
        channel, packed = scaled.packed(plan, width)
        if (size := packed[0, :1].nbytes) not in self._edges:
            offsets = np.column_stack([plan.columns * width, plan.kinds * size])
            self._edges[size] = offsets.astype(np.uint32)
        numbers = scaled.limit or 0, rule.shift if rule else 0, rule.offset if rule else 0
        built = self._compiler.library(source, LOOPS)
        return _Loaded(built, numbers, channel, packed, self._edges[size])

    def _call(
        self,
        name: str,
        loaded: _Loaded,
        frames: int,
        *arguments: object,
        iterations: int | None = None,
        counted: _Array = None,
        bits: _Array = None,
        history: _Array = None,
    ) -> tuple[Outcomes, Flags]:
        """Fill the C structure, whose fields are all 64 bits wide, and run a function on it."""
        code, plan = self._decoder.code, self._plan
        edges, widest = len(plan.columns), int(plan.sections[:, 1].max(initial=0))
        size = 4 * code.n + (1 + self._decoder.memory) * (widest + edges) + 4 * widest
        outcomes, success = Outcomes.blank(frames), np.zeros(frames, np.bool_)
        arrays = (
            *(plan.sections, loaded.edges, plan.settled, code.transmitted, counted),
            *(loaded.channel, loaded.tables, scratch(size * self._compiler.vector_bytes)),
            *(outcomes.iterations, success, outcomes.bit_errors, history, bits),
        )
        limit = len(loaded.tables) if iterations is None else min(iterations, len(loaded.tables))
        sizes = frames, code.n, limit, len(plan.classes), len(plan.sections), edges, widest
        job = np.array([*sizes, *loaded.rule, *(address(a).value or 0 for a in arrays)], np.int64)
        getattr(loaded.library, name)(address(job), *arguments)
        return outcomes, success

    def _by_column(self, messages: Messages) -> Messages:
        assert messages.dtype == np.uint8
        assert len(messages) == self._decoder.code.n
        return np.ascontiguousarray(messages)

    def decode(self, channel: Messages, iterations: int | None = None) -> Decoded:
        """The same as the reference decoder gives for channel messages (frames, n)."""
        bits, received = np.empty(channel.shape, np.uint8), self._by_column(channel.T)
        outcomes, success = self._call(
            "decode", self._own, len(channel), address(received), iterations=iterations, bits=bits
        )
        return Decoded(bits, outcomes.iterations.astype(np.int64), success)

    def errors(self, received: Messages, tables: Tables, counted: Flags) -> NDArray[np.int32]:
        """Wrong bits in the counted columns (stages, frames). A stopped frame repeats its last.

        ``received`` holds channel messages (n, frames), with ``SENT`` added where a 1 was sent.
        The tables must make a valid decoder of this one's shape; that is not checked.
        """
        received, frames = self._by_column(received), received.shape[1]
        history = np.zeros((len(tables.channel), frames), np.int32)
        loaded = self._load(tables)
        outcomes, _ = self._call(
            "decode", loaded, frames, address(received), counted=counted, history=history
        )
        stopped = np.arange(len(history))[:, None] >= outcomes.iterations
        return np.where(stopped, outcomes.bit_errors, history)

    def simulate(
        self, sampler: Sampler, states: Words, sent: Words | None, frames: int, counted: Flags
    ) -> Outcomes:
        """Draw noise from ``states``, put it on codewords (vectors, n, words), and decode."""
        n, codewords = self._decoder.code.n, None if sent is None else aligned(sent)
        arrays = aligned(states), codewords, vectors(n, sampler.bits), scratch(n * LANES)
        arguments = library(sampler).sample, *map(address, arrays)
        return self._call("simulate", self._own, frames, *arguments, counted=counted)[0]
