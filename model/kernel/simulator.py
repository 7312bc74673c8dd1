"""Chooses among the compiled decoders, which all give the same counts.

The quickest to run take the longest to compile. So each is compiled only when the frames so far
and those that are expected take about as long as that will.
"""

import threading
from functools import cached_property

from ldpcgen.model.arrays import Flags
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.kernel.bitsliced import BitslicedDecoder
from ldpcgen.model.kernel.elementwise import ElementwiseDecoder
from ldpcgen.model.kernel.flooding import logic_sizes
from ldpcgen.model.kernel.lanes import Words
from ldpcgen.model.kernel.noise.sampler import Sampler
from ldpcgen.model.kernel.outcomes import Outcomes

_EDGES_PER_GATE = 100_000  # Of frames, for each gate to compile.
_FEWEST_GATES, _FEW_GATES, _MANY_GATES = 1_000, 4_000, 40_000


class Simulator:
    """Simulates one decoder. Several threads may use it at once."""

    def __init__(self, decoder: Decoder) -> None:
        self._decoder, self._edges, self._lock = decoder, 0, threading.Lock()
        self.kernel: ElementwiseDecoder | BitslicedDecoder = ElementwiseDecoder(decoder)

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
        with self._lock:
            self._edges += frames * self._decoder.code.edges
            affordable = (self._edges + expected * self._decoder.code.edges) // _EDGES_PER_GATE
            steps = self._steps if affordable >= _FEWEST_GATES else []
            if due := sum(price <= affordable for price, _ in steps):
                self.kernel = BitslicedDecoder(self._decoder, constant=steps[due - 1][1])
                del steps[:due]
        return self.kernel.simulate(sampler, states, sent, frames, counted, expected)

    @cached_property
    def _steps(self) -> list[tuple[int, bool]]:
        """The bit-sliced decoders to come: their price, and whether the tables are compiled in."""
        decoder = self._decoder
        if decoder.layers or decoder.retries or decoder.min_sum or decoder.message_bits > 4:
            return []
        general, constant = logic_sizes(decoder)
        if constant <= min(4 * general, _FEW_GATES):
            return [(constant, True)]
        # Compiling the tables in saves only about a third more.
        return [(general, False), (8 * constant, True)][: 1 + (constant <= _MANY_GATES)]
