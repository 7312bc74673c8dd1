"""Chooses among the compiled decoders, which all give the same counts.

The quickest to run take the longest to compile. So each is compiled only when the frames so far
have taken about as long as that will.
"""

import threading

from ldpcgen.model.arrays import Flags
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.kernel.bitsliced import BitslicedDecoder
from ldpcgen.model.kernel.elementwise import ElementwiseDecoder
from ldpcgen.model.kernel.flooding import logic_sizes
from ldpcgen.model.kernel.lanes import Words
from ldpcgen.model.kernel.outcomes import Outcomes
from ldpcgen.model.kernel.sampler import Sampler

_EDGES_PER_GATE = 100_000
_FEW_GATES, _MOST_GATES = 4_000, 40_000


class Simulator:
    """Simulates one decoder. Several threads may use it at once."""

    def __init__(self, decoder: Decoder) -> None:
        self._decoder, self._edges, self._lock = decoder, 0, threading.Lock()
        self._upgrades = _upgrades(decoder)
        self.kernel: ElementwiseDecoder | BitslicedDecoder
        self.kernel = ElementwiseDecoder(decoder, unroll=False if self._upgrades else None)

    def simulate(
        self, sampler: Sampler, states: Words, sent: Words | None, frames: int, counted: Flags
    ) -> Outcomes:
        """Draw noise from ``states``, put it on codewords (vectors, n, words), and decode."""
        with self._lock:
            self._edges += frames * self._decoder.code.edges
            if self._upgrades and self._edges >= self._upgrades[0][0]:
                self.kernel = BitslicedDecoder(self._decoder, constant=self._upgrades.pop(0)[1])
        return self.kernel.simulate(sampler, states, sent, frames, counted)


def _upgrades(decoder: Decoder) -> list[tuple[int, bool]]:
    """After how many edges of frames to slice by bits, and whether with the tables compiled in."""
    if decoder.layers or decoder.min_sum or decoder.message_bits > 4:
        return []
    general, constant = logic_sizes(decoder)
    if constant <= min(4 * general, _FEW_GATES):
        return [(constant * _EDGES_PER_GATE, True)]
    # Compiling the tables in saves only about a third more.
    steps = [(general, 1, False), (constant, 8, True)]
    return [
        (size * wait * _EDGES_PER_GATE, flag) for size, wait, flag in steps if size <= _MOST_GATES
    ]
