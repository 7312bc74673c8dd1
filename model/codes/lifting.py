"""Expansion of a base graph with circulant shifts into a quasi-cyclic code."""

from collections.abc import Sequence

import numpy as np

from ldpcgen.model.codes.code import MAX_COLUMNS, MAX_EDGES, Code
from ldpcgen.model.errors import LdpcgenError

BlockRows = Sequence[Sequence[tuple[int, int]]]
"""For each block row, its circulants as (block column, shift).

Row i of a circulant has its one in column (i + shift) % lift. A block may hold several.
"""


def require_size(rows: int, columns: int, ones: int = 0) -> None:
    """Raise if a matrix is beyond the size limits. Call it before allocating anything."""
    for count, limit, what in (
        (columns, MAX_COLUMNS, "columns"),
        (rows, MAX_COLUMNS, "rows"),
        (ones, MAX_EDGES, "ones"),
    ):
        if not 0 <= count <= limit:
            raise LdpcgenError(f"the matrix has {count:,} {what}; the limit is {limit:,}")


def expand(blocks: BlockRows, block_columns: int, lift: int) -> tuple[tuple[int, ...], ...]:
    """The columns of each row of the expanded matrix."""
    require_size(len(blocks) * lift, block_columns * lift, sum(map(len, blocks)) * lift)
    offsets = np.arange(lift)[:, None]
    checks: list[tuple[int, ...]] = []
    for row in blocks:
        columns, shifts = np.array(row, np.int64).reshape(-1, 2).T
        checks += map(tuple, np.sort(columns * lift + (offsets + shifts) % lift).tolist())
    return tuple(checks)


def lifted_code(
    blocks: BlockRows,
    block_columns: int,
    lift: int,
    *,
    name: str,
    punctured_blocks: int = 0,
    systematic: bool = False,
) -> Code:
    """The code with circulants of size ``lift``.

    The first ``punctured_blocks`` block columns are not sent. With ``systematic``, the first n - m
    columns are declared to carry the information.
    """
    m, n = len(blocks) * lift, block_columns * lift
    return Code(
        n=n,
        checks=expand(blocks, block_columns, lift),
        punctured=tuple(range(punctured_blocks * lift)),
        lift=lift,
        information=tuple(range(n - m)) if systematic else None,
        name=name,
    )
