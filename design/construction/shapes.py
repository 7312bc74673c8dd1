"""The base matrices that can be lifted to a request's size.

Each has m block rows. Its last four block columns are a dense *core* in the last four rows, and the
other parity columns are a triangle above that. So the parity part is invertible if the core is, and
no column has a degree below 3.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count, product

import numpy as np

from ldpcgen.design.ring_order import ring_latency
from ldpcgen.model.arrays import Ints
from ldpcgen.model.codes.code import MAX_COLUMNS
from ldpcgen.model.codes.lifting import inverse_powers, require_size
from ldpcgen.model.errors import LdpcgenError

# Of the 4 x 4 matrices that are invertible modulo 2, this has the most ones.
_CORE = np.array([[1, 1, 1, 0], [1, 1, 0, 1], [1, 0, 1, 1], [1, 1, 1, 1]])
_ROWS, _MOST_CIRCULANTS, _MOST_DEGREE = (4, 5, 6, 8, 12, 16), 400, 8
_LOW_DEGREES, _HIGH_SHARES = (3, 4, 5), (0.2, 0.4)
# A lifting size may be this much below the largest, if its inverse then has few factors.
_LOST_SHARE, _FEW_FACTORS = 0.04, 14
# Two rows need this many differences of shifts for each column that they share.
_ROOM = 1.7
_MOST_CLASHES = 3.6  # The cycles of length 4 that a column of random shifts would close.
LOWEST_RATE = 0.2


@dataclass(frozen=True)
class Size:
    """What is asked: ``k`` information bits in at most ``n``, for a ring with this P and width."""

    k: int
    n: int
    parallelism: int
    bits: int
    lift: int | None = None


@dataclass(frozen=True, eq=False)
class Shape:
    """A base matrix, with the number of circulants in each block, and how to lift it.

    Attributes:
        base: Its last columns are the parity part.
        lift: The lifting size Z.
        spacing: The least distance between two shifts of a column, so that a ring has no conflict.
    """

    base: Ints
    lift: int
    spacing: int

    @classmethod
    def of(cls, base: Ints, lift: int, size: Size) -> "Shape":
        """With the spacing that the size's ring needs."""
        latency = ring_latency(size.bits, int(base.sum(axis=1).max()))
        return cls(base, lift, latency * size.parallelism)

    @property
    def information_blocks(self) -> int:
        """The block columns before the parity part."""
        return int(self.base.shape[1] - self.base.shape[0])

    @property
    def lowest_degree(self) -> int:
        """That of an information column, which decides the error floor."""
        return int(self.base.sum(axis=0)[: self.information_blocks].min())

    @property
    def has_room(self) -> bool:
        """Whether shifts are easily found that keep the spacing and close no cycle of four."""
        degrees = self.base.sum(axis=0)
        slack = self.lift - degrees * self.spacing + 1
        differences = np.minimum((degrees - 1) * slack, self.lift - 2 * self.spacing + 1)
        pairs = self.base[:, None] * (self.base - np.eye(len(self.base), dtype=int)[:, :, None])
        loads = pairs @ (1 / differences.clip(1))
        clashes = (pairs * loads[:, :, None]).sum(axis=(0, 1)) / 2
        return bool(slack.min() > 0 and _ROOM * loads.max() <= 1 and clashes.max() <= _MOST_CLASHES)

    def __str__(self) -> str:
        degrees, counts = np.unique(self.base.sum(axis=0), return_counts=True)
        parts = (
            f"{count} of degree {degree}" for degree, count in zip(degrees, counts, strict=True)
        )
        rows, columns = self.base.shape
        return f"{rows} x {columns} blocks of size {self.lift}, with columns {', '.join(parts)}"


def shapes_for(size: Size) -> list[Shape]:
    """All that have room. If none has, the error names the nearest request that works."""
    if found := [*_shapes(size)]:
        return found
    raise LdpcgenError(" ".join([f"{_obstacle(size)}.", *_nearest(size)]))


def _obstacle(size: Size) -> str:
    if size.lift and (size.n - size.k) // size.lift < len(_CORE):
        return f"with Z = {size.lift}, the parity has fewer than {len(_CORE)} block rows"
    if size.lift and min(_LOW_DEGREES) * size.n // size.lift > _MOST_CIRCULANTS:
        return (
            f"with Z = {size.lift}, the code would pass the limit of {_MOST_CIRCULANTS} circulants"
        )
    if size.lift is None and min(_LOW_DEGREES) * len(_CORE) * size.n > _MOST_CIRCULANTS * (
        size.n - size.k
    ):
        return f"at so high a rate, the code would pass the limit of {_MOST_CIRCULANTS} circulants"
    cause = f"no code with k = {size.k:,} in {size.n:,} bits"
    if size.lift:
        cause += f" and Z = {size.lift}"
    return (
        f"{cause} avoids both cycles of length 4 and conflicts in a ring of P = {size.parallelism}"
    )


def shape_of(base: Ints, size: Size) -> Shape:
    """For a user's protograph: the given Z, or the least that holds k. A k of 0 is open."""
    rows, blocks, step = len(base), base.shape[1] - len(base), size.parallelism
    if not (lift := size.lift or -(-size.k // (blocks * step)) * step):
        raise LdpcgenError("a protograph needs --lift or --k")
    require_size(rows * lift, base.shape[1] * lift, int(base.sum()) * lift)
    if size.k > blocks * lift:
        raise LdpcgenError(f"with Z = {lift}, the protograph has at most k = {blocks * lift:,}")
    if (sent := (size.k or blocks * lift) + rows * lift) > size.n:
        raise LdpcgenError(f"with Z = {lift}, the protograph needs --n {sent}")
    if not (shape := Shape.of(base, lift, size)).has_room:
        least = next(z for z in count(lift, step) if Shape.of(base, z, size).has_room)
        raise LdpcgenError(
            f"with Z = {lift}, the protograph has cycles of length 4, or conflicts in a ring of "
            f"P = {step}. --lift {least} works."
        )
    return shape


def _nearest(size: Size) -> Iterator[str]:
    if size.lift and (free := next(_shapes(size := replace(size, lift=None)), None)):
        yield f"--lift {free.lift} works."
        return
    for parallelism in range(min(size.parallelism - 1, (size.n - size.k) // 60), 0, -1):
        if any(_shapes(replace(size, parallelism=parallelism))):
            yield f"--parallelism {parallelism} works."
            break
    for lift in range(size.parallelism, (MAX_COLUMNS - size.k) // 5, size.parallelism):
        n = size.k + len(_CORE) * lift
        if (
            size.n < n <= size.k / LOWEST_RATE
            and lift >= 15 * size.parallelism
            and any(_shapes(replace(size, n=n)))
        ):
            yield f"--n {n} works."
            return


def _shapes(size: Size) -> Iterator[Shape]:
    for rows in [(size.n - size.k) // size.lift] if size.lift else _ROWS:
        lift = size.lift or _lift_for((size.n - size.k) // rows, size.parallelism)
        blocks = -(-size.k // max(lift, 1))
        if not lift or rows < len(_CORE) or (blocks + rows) * lift > MAX_COLUMNS:
            continue
        top = min(rows, _MOST_DEGREE)
        profiles = {(low, low, 0) for low in _LOW_DEGREES if low <= top}
        for low, high, share in product(_LOW_DEGREES, {min(top, 6), top}, _HIGH_SHARES):
            if low < high and 0 < round(share * blocks) < blocks:
                profiles.add((low, high, round(share * blocks)))
        for low, high, many in sorted(profiles):
            degrees = [high] * many + [low] * (blocks - many)
            if sum(degrees) + rows * low <= _MOST_CIRCULANTS:
                shape = Shape.of(_base(rows, degrees), lift, size)
                yield from [shape] if shape.has_room else ()


def _lift_for(most: int, parallelism: int) -> int:
    """The largest multiple of P, or one just below it that gives a smaller encoder."""
    top = most - most % parallelism
    lifts = range(top, int(top * (1 - _LOST_SHARE)), -parallelism)
    return min(lifts, key=lambda z: max(len(inverse_powers(z)), _FEW_FACTORS), default=0)


def _base(rows: int, degrees: list[int]) -> Ints:
    """Rows get equal weights, and pairs of rows share equally many columns."""
    base = np.zeros((rows, len(degrees) + rows), np.int64)
    base[-len(_CORE) :, -len(_CORE) :] = _CORE
    triangle = range(rows - len(_CORE) - 1, -1, -1)
    wanted = [(len(degrees) + row, degrees[-1], row) for row in triangle]
    wanted += [(column, degree, -1) for column, degree in enumerate(degrees)]
    shared = base @ base.T
    for column, degree, diagonal in wanted:
        chosen = [diagonal] if diagonal >= 0 else []
        # A row's own weight counts first, and then what it shares with those that are chosen.
        costs = shared.diagonal() * float(shared.sum() + 1) + shared[chosen].sum(axis=0)
        costs[: diagonal + 1] = np.inf
        while len(chosen) < degree:
            chosen.append(row := int(costs.argmin()))
            costs += shared[row]
            costs[row] = np.inf
        base[chosen, column] = 1
        shared += np.outer(base[:, column], base[:, column])
    return base
