"""Places a plan in the vectors of one processor."""

from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ldpcgen.model.arrays import Flags
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.kernel.compiler import Compiler
from ldpcgen.model.kernel.graph.folding import Fold, quickest_fold
from ldpcgen.model.kernel.graph.plan import Plan
from ldpcgen.model.kernel.lanes import LANES, aligned

_MOST_UNROLLED_EDGES = 256


class Layout:
    """A folded graph in vectors of elements with so many bits, as the arrays of rows.c.

    Attributes:
        width: That of the fold.
        variants: The macro for the shapes of row, and the sections, for a safe degree.
        received_bytes: The room that the batches of 256 frames need.
        lane_members: For each lane, which of a slot's columns it holds.
        transmitted: For each slot.
        offsets: For each edge, that of its slot in bytes.
        turning: For each edge, the offset of its permutation; those; and the lanes of the gap.
        gap: The section and the edge of the fold's gap.
    """

    def __init__(self, decoder: Decoder, fold: Fold, compiler: Compiler, bits: int) -> None:
        self.plan = plan = Plan.of(decoder, fold)
        self.width, self.variants = fold.width, cache(partial(_variants, plan))
        size, lanes = bits // 8, 8 * compiler.vector_bytes // bits
        batches = -(-LANES // (lanes // fold.width))
        self.received_bytes = batches * (len(plan.members) + 1) * lanes
        self.lane_members = np.arange(lanes) % fold.width
        self.transmitted = decoder.code.transmitted[plan.members[:, 0]]
        self.offsets = (plan.edge_slots * compiler.vector_bytes).astype(np.uint32)
        self.turning: tuple[NDArray[Any] | None, ...] = self.offsets, None, None
        self.gap: tuple[int, int] | None = None
        if fold.width > 1:
            indices, numbers = fold.indices(lanes)
            self.turning = (
                (numbers[plan.order] * compiler.vector_bytes).astype(np.uint32),
                aligned((size * indices[..., None] + np.arange(size)).astype(np.int8)),
                fold.gap and aligned(-(self.lane_members == fold.gap[1]).astype(f"int{bits}")),
            )
        if fold.gap:
            edge, ends = np.argmax(plan.order == fold.gap[0]), plan.sections[:, :2].prod(1).cumsum()
            self.gap = int(np.searchsorted(ends, edge, "right")), int(edge)

    def counted(self, columns: Flags) -> NDArray[Any]:
        """A flag for each slot or, if they are folded, a mask of its lanes."""
        flags = columns[self.plan.members]
        return flags if self.width == 1 else aligned(-flags[:, self.lane_members].astype(np.int8))


def layout_of(decoder: Decoder, compiler: Compiler, bits: int | None) -> Layout:
    """The quickest fold for elements of so many bits. ``None`` gives no fold, for any elements."""
    if bits is None:
        return Layout(decoder, Fold.flat(decoder), compiler, 8)
    return Layout(
        decoder, quickest_fold(decoder, 8 * compiler.vector_bytes // bits), compiler, bits
    )


def _variants(plan: Plan, safe_degree: int) -> tuple[str, NDArray[np.int32]]:
    """The macro that lists the shapes of row, if they are few; and the sections with theirs.

    Each section has two: with the columns that can saturate, and for iterations when none can.
    """
    degrees, colliding, late = plan.sections.T[[1, 2, -1]]
    risky = np.add.reduceat(
        plan.column_degrees > safe_degree, np.cumsum(degrees) - degrees, dtype=int
    )
    macro = ""
    for both in ((risky, 0 * risky), (degrees, degrees)):
        shapes = np.vstack([np.column_stack([degrees, count, colliding, late]) for count in both])
        shapes, numbers = np.unique(shapes, axis=0, return_inverse=True)
        if shapes[:, 0].sum() <= _MOST_UNROLLED_EDGES and degrees.max() <= 64:
            calls = (f"VARIANT{(i, *shape)}" for i, shape in enumerate(shapes.tolist()))
            macro = f"#define VARIANTS {' '.join(calls)}\n"
            break
    return macro, np.column_stack([plan.sections, *numbers.reshape(2, -1)]).astype(np.int32)
