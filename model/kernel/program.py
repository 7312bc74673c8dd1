"""What a schedule's generator hands to the driver in frames.c."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True, eq=False)
class Program:
    """A schedule as C and its data.

    Attributes:
        source: Defines ``update(const Job *, int stage, const V *channel)``, which leaves the
            stage's decisions in the job.
        plan: The indices that ``update`` walks through.
        controls: The masks that stand for tables which are not compiled in.
        work: How many vectors of scratch memory ``update`` needs.
        gates: The size of the source, which decides how long it takes to compile.
    """

    source: str
    plan: NDArray[np.int32]
    controls: NDArray[np.int32]
    work: int
    gates: int


def joined(*parts: ArrayLike) -> NDArray[np.int32]:
    """The parts, flattened, one after another."""
    return np.concatenate([np.asarray(part, np.int32).ravel() for part in parts])
