"""The compiled decoder for any tables: one value of a frame in each byte or word of a vector."""

import ctypes
from collections import Counter
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ldpcgen.model.arrays import Flags, Messages
from ldpcgen.model.decoder import Decoder, MinSum
from ldpcgen.model.erasures import is_blank
from ldpcgen.model.kernel.compiler import LOOPS, defines, require_compiler, source_file
from ldpcgen.model.kernel.graph.folding import repays_folding
from ldpcgen.model.kernel.graph.layout import Layout, layout_of
from ldpcgen.model.kernel.lanes import (
    Words,
    address,
    scratch,
    side_by_side,
    vectors,
)
from ldpcgen.model.kernel.noise.sampler import Sampler, walk_of
from ldpcgen.model.kernel.outcomes import Outcomes
from ldpcgen.model.kernel.tables import ScaledTables, Tables
from ldpcgen.model.reference import Decoded
from ldpcgen.model.tries import cut_tries

SENT = 0x80
"""Marks a channel message whose code bit was 1."""

_UNROLLING_WORK, _USUAL_ITERATIONS = 1 << 33, 4  # In updates of edges: about a second of them.
_HUGE_PAGE_EDGES = 1 << 25  # Of frames in one call: enough to repay clearing such a page.
_SOURCES = "elements.h", "rows.c", "elementwise.c"
_Array = NDArray[Any] | None
_work = Counter[str]()  # By the macros of an unrolled kernel, which many decoders may share.


class _Loaded(NamedTuple):
    """A library, the tables in its form, and the macros with which it is or would be unrolled."""

    library: ctypes.CDLL
    layout: Layout
    numbers: tuple[int, ...]
    channel: NDArray[Any]
    tables: NDArray[Any]
    sections: NDArray[np.int32]
    shape: str
    unrolled: bool


class ElementwiseDecoder:
    """A decoder, or its graph under other tables. Several threads may use it at once.

    At first the C depends only on the widths and the schedule, so most decoders need no compiling.
    Once enough frames are decoded or expected to repay it, each shape of row gets code of its own.
    ``unroll`` makes that choice from the start. With ``fold``, even a small code is folded.
    """

    def __init__(self, decoder: Decoder, *, unroll: bool | None = None, fold: bool = False) -> None:
        self._decoder, self._compiler = decoder, require_compiler()
        self._folds = fold or repays_folding(decoder, self._compiler)
        self._layout = cache(partial(layout_of, decoder, self._compiler))
        self._own: _Loaded | None = None
        self._last: tuple[Tables | None, _Loaded | None] = None, None
        self._unroll, self._expected = unroll, 0

    def _is_unrolled(self, shape: str) -> bool:
        work = _work[shape] + _USUAL_ITERATIONS * self._expected * self._decoder.code.edges
        return work >= _UNROLLING_WORK if self._unroll is None else self._unroll

    def _load_own(self) -> _Loaded:
        if self._own is None or self._own.unrolled != self._is_unrolled(self._own.shape):
            self._own = self._load(Tables.of(self._decoder), self._decoder.min_sum)
        return self._own

    def _load(self, tables: Tables, rule: MinSum | None = None) -> _Loaded:
        decoder, compiler = self._decoder, self._compiler
        layout = self._layout(8 if self._folds else None)
        scaled = ScaledTables.of(tables, decoder, layout.plan)
        beyond = scaled.thresholds.max() >> scaled.element_bits - 1
        if layout.width > 1:
            # If a threshold is beyond every value, none can stand for a missing edge.
            layout = self._layout(None if beyond and layout.gap else scaled.element_bits)
        if layout.width == 1 and self._folds:  # The column of a missing edge now stands alone.
            scaled = ScaledTables.of(tables, decoder, layout.plan)
        if rule and (beyond or rule.offset >> scaled.element_bits - 1):
            rule = None
        plan = layout.plan
        macros = defines(
            ELEMENT_BITS=scaled.element_bits,
            FOLD=layout.width,
            GAP=layout.gap is not None,
            MESSAGE_BITS=decoder.message_bits,
            CHANNEL_BITS=decoder.channel_bits,
            LEVEL_PIECES=scaled.level_pieces(compiler),
            LAYERED=bool(decoder.layers),
            COLLIDES=bool(len(plan.settled)),
            RING=decoder.ring is not None,
            CONFLICTS=bool(len(plan.late)),
            CLIPS=bool(scaled.clip),
            WRAPS=scaled.wraps,
            SATURATES=scaled.limit is not None,
            PREFETCH=compiler.outgrows_cache(len(plan.order)),
            MEMORY=decoder.memory,
            DIRECT=rule is None and scaled.direct(compiler),
            MIN_SUM=rule is not None,
            SHIFTS=bool(rule and rule.shift),
        )
        variants, sections = layout.variants(scaled.safe_degree)
        unrolled = self._is_unrolled(shape := macros + variants)
        source = (shape if unrolled else macros) + "".join(map(source_file, _SOURCES))
        min_sum = (rule.shift, rule.offset) if rule else (0, 0)
        numbers = scaled.limit or 0, scaled.safe_stages, scaled.clip, scaled.group, *min_sum
        built, packed = compiler.library(source, LOOPS), scaled.packed(plan, compiler)
        return _Loaded(built, layout, numbers, *packed, sections, shape, unrolled)

    def _call(
        self,
        name: str,
        loaded: _Loaded,
        frames: int,
        *arguments: object,
        marked: bool = True,
        iterations: int | None = None,
        counted: _Array = None,
        bits: _Array = None,
        history: _Array = None,
    ) -> tuple[Outcomes, Flags]:
        """Fill the C structure, whose fields are all 64 bits wide, and run a function on it."""
        layout, plan, n = loaded.layout, loaded.layout.plan, len(loaded.layout.plan.members)
        edges, widest = len(plan.edge_slots), int(plan.sections[:, 1].max(initial=0))
        size = 3 * n + (1 + self._decoder.memory) * (widest + edges) + 6 * widest
        changes = int(plan.sections[:, 0] @ plan.sections[:, -1])
        size += widest * loaded.tables.shape[2] + changes
        work = scratch(size * self._compiler.vector_bytes, huge=frames * edges > _HUGE_PAGE_EDGES)
        outcomes, success = Outcomes.blank(frames), np.zeros(frames, np.bool_)
        limit = self._decoder.iterations if iterations is None else iterations
        tries = np.array([*cut_tries(self._decoder.tries, limit), -1], np.int32)
        arrays = (
            *(loaded.sections, layout.offsets, *layout.turning),
            *(plan.kinds, plan.settled, plan.members, plan.late, plan.heard),
            *(tries, layout.transmitted, None if counted is None else layout.counted(counted)),
            *(loaded.channel, loaded.tables, work),
            *(outcomes.iterations, success, outcomes.bit_errors, history, bits),
        )
        sizes = frames, n, len(loaded.tables) + 1, len(plan.classes), len(plan.sections)
        pointers = (address(array).value or 0 for array in arrays)
        numbers = edges, widest, changes, plan.carried, marked, *loaded.numbers
        job = np.array([*sizes, *numbers, *(layout.gap or (0, 0)), *pointers], np.int64)
        received = scratch(layout.received_bytes)
        getattr(loaded.library, name)(address(job), *arguments, address(received))
        _work[loaded.shape] += layout.width * edges * int(outcomes.iterations.sum(dtype=np.int64))
        return outcomes, success

    def _by_column(self, messages: Messages) -> Messages:
        assert messages.dtype == np.uint8
        assert len(messages) == self._decoder.code.n
        return np.ascontiguousarray(messages)

    def decode(self, channel: Messages, iterations: int | None = None) -> Decoded:
        """The same as the reference decoder gives for channel messages (frames, n)."""
        bits, received = np.empty(channel.shape, np.uint8), self._by_column(channel.T)
        outcomes, success = self._call(
            "decode",
            self._load_own(),
            len(channel),
            address(received),
            marked=False,
            iterations=iterations,
            bits=bits,
        )
        success &= ~is_blank(self._decoder.code, channel, self._decoder.channel_bits)
        return Decoded(bits, outcomes.iterations.astype(np.int64), success)

    def outcomes(self, received: Messages, counted: Flags, *, marked: bool) -> Outcomes:
        """Decode channel messages (n, frames). If ``marked``, ``SENT`` is set for each 1."""
        received, frames, loaded = self._by_column(received), received.shape[1], self._load_own()
        return self._call(
            "decode", loaded, frames, address(received), marked=marked, counted=counted
        )[0]

    def errors(self, received: Messages, tables: Tables, counted: Flags) -> NDArray[np.int32]:
        """Wrong bits in the counted columns (iterations + 1, frames). A stopped frame repeats.

        ``received`` holds channel messages (n, frames), with ``SENT`` added where a 1 was sent.
        The tables must make a valid decoder of this one's shape; that is not checked.
        """
        received, frames = self._by_column(received), received.shape[1]
        history = np.zeros((self._decoder.iterations + 1, frames), np.int32)
        last, loaded = self._last
        if last is not tables or not loaded or loaded.unrolled != self._is_unrolled(loaded.shape):
            loaded = self._load(tables)
            self._last = tables, loaded
        outcomes, _ = self._call(
            "decode", loaded, frames, address(received), counted=counted, history=history
        )
        stopped = np.arange(len(history))[:, None] >= outcomes.iterations
        return np.where(stopped, outcomes.bit_errors, history)

    def simulate(
        self,
        sampler: Sampler,
        states: Words,
        sent: Words | None,
        frames: int,
        counted: Flags,
        expected: int = 0,
    ) -> Outcomes:
        """Draw noise from ``states``, put it on codewords (vectors, n, words), and decode.

        About ``expected`` more frames will follow.
        """
        n, planes = self._decoder.code.n, self._compiler.planes
        arrays = (
            side_by_side(states, planes),
            None if sent is None else side_by_side(sent, planes),
            vectors(n, sampler.bits, planes),
        )
        walk = walk_of(sampler, self._compiler).ready(n * frames, n * expected)
        arguments, self._expected = (*walk, *map(address, arrays)), max(self._expected, expected)
        loaded, marked = self._load_own(), sent is not None
        return self._call("simulate", loaded, frames, *arguments, marked=marked, counted=counted)[0]
