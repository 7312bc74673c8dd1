"""Encodes bit-sliced frames with the encoder's sparse sums in C. Punctured codes need many."""

import numpy as np
from numpy.typing import NDArray

from ldpcgen.model.codes import gf2
from ldpcgen.model.codes.encoder import Encoder
from ldpcgen.model.codes.peeling import Accumulator, Batch
from ldpcgen.model.kernel.compiler import require_compiler
from ldpcgen.model.kernel.lanes import WORDS, Words, address, vectors

_SOURCE = """
void add_up(const int32_t *sum, int32_t length, Plane *planes) {
    for (const int32_t *end = sum + length; sum < end; sum += 2 + sum[1]) {
        Plane total = {0};
        for (int i = 0; i < sum[1]; i++) total ^= planes[sum[2 + i]];
        planes[sum[0]] = total;
    }
}
"""


class CompiledEncoder:
    """The same codewords as an `Encoder` gives."""

    def __init__(self, encoder: Encoder) -> None:
        self._encoder, triangle = encoder, encoder.triangle
        self._n = len(triangle.solved)
        self._parities = _sums(triangle.steps, 0)
        self._syndrome = _sums(triangle.leftover, self._n)

    def encode(self, information: Words) -> Words:
        """Codewords (vectors, n, words) for information (vectors, k, words)."""
        encoder, n, count = self._encoder, self._n, len(information)
        planes = vectors(count, n + encoder.triangle.gap)
        planes[:, encoder.information] = information
        _add_up(self._parities, planes)
        if len(encoder.core):
            _add_up(self._syndrome, planes)
            core = gf2.multiply(encoder.inverse, np.hstack(list(planes[:, n:])))
            planes[:, encoder.core] = core.reshape(-1, count, WORDS).swapaxes(0, 1)
            _add_up(self._parities, planes)
        return planes[:, :n]


def _sums(steps: tuple[Batch | Accumulator, ...], first_target: int) -> NDArray[np.int32]:
    """One sum after another: its target, the number of its sources, and those."""
    parts = [np.zeros(0, np.int64)]
    for step in steps:
        if isinstance(step, Batch):
            targets, sources = step.targets, step.sources
        else:
            targets = step.targets[1:]
            sources = np.column_stack([step.targets[:-1], targets])
        counts = np.full(len(targets), sources.shape[1])
        parts.append(np.column_stack([first_target + targets, counts, sources]).ravel())
    return np.concatenate(parts).astype(np.int32)


def _add_up(sums: NDArray[np.int32], planes: Words) -> None:
    library = require_compiler().library(_SOURCE)
    for vector in planes:
        library.add_up(address(sums), len(sums), address(vector))
