"""What a simulation keeps of each frame."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ldpcgen.model.arrays import Bits, Flags
from ldpcgen.model.reference import Decoded


@dataclass(frozen=True, eq=False)
class Outcomes:
    """For each frame of a simulation, its wrong bits and the iterations that it took."""

    bit_errors: NDArray[np.int32]
    iterations: NDArray[np.uint8]

    @classmethod
    def blank(cls, *shape: int) -> "Outcomes":
        """Zeros, to be filled in."""
        return cls(np.zeros(shape, np.int32), np.zeros(shape, np.uint8))

    @classmethod
    def of(cls, parts: Iterable[tuple[Decoded, Bits]], counted: Flags) -> "Outcomes":
        """Compare what was decided with what was sent, in these columns."""
        errors, used = [], []
        for decoded, sent in parts:
            wrong = np.packbits(decoded.bits ^ sent, axis=1) & np.packbits(counted)
            errors.append(np.bitwise_count(wrong).sum(axis=1))
            used.append(decoded.iterations)
        return cls(np.concatenate(errors).astype(np.int32), np.concatenate(used).astype(np.uint8))
