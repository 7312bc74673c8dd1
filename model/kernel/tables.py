"""A decoder's tables on the scale of rows.c, in the narrowest integers that hold its LLRs.

An odd LLR y is held as (y - 1) / 2. Any other is held as 2 y, less 1 if a tie would be negative.
Either way it is negative when it decides 1, and inverting it then gives a magnitude to compare.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ldpcgen.model.arrays import Ints
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.kernel.compiler import Compiler
from ldpcgen.model.kernel.graph.plan import Plan
from ldpcgen.model.kernel.lanes import aligned

_PIECE_BYTES, _LARGEST_BYTE = 16, 127


@dataclass(frozen=True, eq=False)
class Tables:
    """Every stage of a decoder as arrays.

    Attributes:
        channel: (stages, levels).
        checks: (stages, tables, levels), in the order of ``Stage.all_check_tables``.
        thresholds: (stages, classes of column, levels - 1).
        sum_limit: As the decoder's.
    """

    channel: Ints
    checks: Ints
    thresholds: Ints
    sum_limit: int | None

    @classmethod
    def of(cls, decoder: Decoder) -> "Tables":
        """The decoder's own."""
        return cls(
            np.array([stage.channel_table for stage in decoder.stages]),
            np.array([stage.all_check_tables for stage in decoder.stages]),
            np.array([stage.threshold_sets for stage in decoder.stages]),
            decoder.sum_limit,
        )


@dataclass(frozen=True, eq=False)
class ScaledTables:
    """The same on the kernel's scale.

    Attributes:
        channel: (tries, stages, levels).
        thresholds: (iterations, classes of column, levels - 1).
        values: (iterations, 1 or with memory 2, classes of edge, levels).
        limit: The largest magnitude that is not saturated, or ``None`` if no posterior can pass it.
        safe_degree: Columns of this degree or less never pass the limit.
        safe_stages: Nor does any column in this many iterations.
        element_bits: The width of the integers.
        clip: If flooding's posteriors fit in bytes only when clipped, their largest magnitude.
        group: How many of their terms can then be added without overflow.
        wraps: Whether a ring's posteriors wrap around in bytes, which hold every extrinsic LLR.
    """

    channel: Ints
    thresholds: Ints
    values: Ints
    limit: int | None
    safe_degree: int
    safe_stages: int
    element_bits: int
    clip: int
    group: int
    wraps: bool

    @classmethod
    def of(cls, tables: Tables, decoder: Decoder, plan: Plan) -> "ScaledTables":
        """These tables, in place of the decoder's own."""
        channel, thresholds, values = tables.channel, tables.thresholds[:-1], tables.checks[1:]
        channel = np.stack([channel, *(channel[:, retry.levels] for retry in decoder.retries)])
        sum_limit = tables.sum_limit
        values = values.reshape(len(values), 1 + decoder.memory, decoder.class_count, -1)
        if decoder.odd_sums:
            channel, thresholds, values = channel >> 1, thresholds >> 1, values >> 1
        else:
            channel, thresholds, values = 2 * channel, 2 * thresholds - 1, 2 * values
        largest = np.maximum.accumulate(values.max(axis=(1, 3)))
        reaches, degrees = channel.max() + largest @ plan.loads.T, plan.loads.sum(axis=1)
        room, safe_degree, safe_stages = int(reaches.max()), int(degrees.max()), len(values)
        limit = None if sum_limit is None or sum_limit > 2 * room else (sum_limit - 1) // 2
        step = int(largest.max())
        changes = 2 * step * decoder.collisions
        if limit is not None:
            safe_degree = int(degrees[reaches[-1] > limit].min()) - 1
            safe_stages = int(np.count_nonzero(reaches.max(axis=1) <= limit))
            # Bytes may clip a saturated posterior if it stays past the limit and the thresholds.
            clips = max(limit + max(step, 1), thresholds.max()) <= _LARGEST_BYTE
            room = min(room, limit + max(changes, 1), _LARGEST_BYTE if clips else room)
        if len(plan.settled):  # Colliding rows add up their changes apart from the posterior.
            room = max(room, changes)
        clip, group = 0, _LARGEST_BYTE // max(step, int(channel.max()), 1)
        # A clipped posterior, less any answer, still reaches every threshold.
        if not decoder.layers and group and thresholds.max() + 2 * step <= _LARGEST_BYTE < room:
            room = clip = _LARGEST_BYTE - step
        weakest = np.where(plan.loads, largest[-1], step).min(axis=1)
        extrinsic = max(int((reaches[-1] - weakest).max()), int(channel.max()), step)
        if wraps := bool(decoder.ring) and limit is None and extrinsic <= _LARGEST_BYTE < room:
            room = extrinsic
        bits = next(bits for bits in (8, 16, 32) if room < 1 << bits - 1)
        return cls(
            channel, thresholds, values, limit, safe_degree, safe_stages, bits, clip, group, wraps
        )

    def level_pieces(self, compiler: Compiler) -> int:
        """The pieces of a table from magnitudes to levels, or 0 if comparing is quicker."""
        pieces = int(self.thresholds.max()) // compiler.table_bytes + 1
        quicker = 3 * pieces - 1 <= 2 * self.thresholds.shape[-1]
        return pieces * (quicker and pieces <= (8 if compiler.table_bytes == _PIECE_BYTES else 1))

    def direct(self, compiler: Compiler) -> bool:
        """Whether one table of bytes takes a row's least magnitude straight to its value."""
        plain = self.thresholds.shape[1] == self.values.shape[1] == 1
        return bool(plain and self.values.max() <= _LARGEST_BYTE and self.level_pieces(compiler))

    def packed(self, plan: Plan, compiler: Compiler) -> tuple[NDArray[Any], NDArray[Any]]:
        """The channel's vectors by try and stage, and the others by iteration and kind."""
        element = np.dtype(f"int{self.element_bits}")

        def vectors(table: NDArray[Any], piece_bytes: int = _PIECE_BYTES) -> NDArray[Any]:
            """Cut the last axis into pieces, and repeat each to fill a vector."""
            size = min(piece_bytes // table.itemsize, table.shape[-1])
            pieces = table.reshape(*table.shape[:-1], -1, size)
            return np.tile(pieces, compiler.vector_bytes // (size * table.itemsize)).view(element)

        column_classes, edge_classes = plan.classes.T
        if pieces := self.level_pieces(compiler):
            magnitudes = np.arange(pieces * compiler.table_bytes)
            table = (magnitudes >= self.thresholds[..., None]).sum(axis=-2)[:, column_classes]
            if self.direct(compiler):
                table = np.take_along_axis(self.values[:, 0, edge_classes], table, axis=-1)
            table[..., compiler.table_bytes :] ^= table[..., : -compiler.table_bytes]
            levels = vectors(np.ascontiguousarray(table, np.int8), compiler.table_bytes)
        else:
            bounds = np.minimum(self.thresholds - 1, np.iinfo(element).max)
            levels = vectors(bounds.astype(element), element.itemsize)[:, column_classes]
        values = np.moveaxis(vectors(self.values.astype(element))[:, :, edge_classes], 1, 0)
        edges = np.concatenate([levels, *values], axis=2)
        return aligned(vectors(self.channel.astype(element))), aligned(edges)
