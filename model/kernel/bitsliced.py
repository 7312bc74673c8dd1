"""The compiled flooding decoder with one frame in each bit of a vector, and its nodes as logic."""

import numpy as np

from ldpcgen.model.arrays import Flags
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.kernel.compiler import defines, require_compiler, source_file
from ldpcgen.model.kernel.flooding import flooding_program
from ldpcgen.model.kernel.lanes import Words, address, side_by_side, vectors
from ldpcgen.model.kernel.noise.sampler import Sampler, walk_of
from ldpcgen.model.kernel.outcomes import Outcomes


class BitslicedDecoder:
    """A flooding decoder, compiled for its tables. Threads may share it.

    With ``constant``, the tables are part of the logic.
    """

    def __init__(self, decoder: Decoder, *, constant: bool) -> None:
        self._decoder, self._compiler = decoder, require_compiler()
        self._program = flooding_program(decoder, constant=constant, ternary=self._compiler.ternary)
        self._graph = [
            a.astype(np.int32) for a in (decoder.code.row_starts, decoder.code.edge_columns)
        ]
        widths = defines(CHANNEL_BITS=decoder.channel_bits)
        source = widths + source_file("bitsliced.c") + self._program.source
        self._library = self._compiler.library(source)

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
        code, program, planes = self._decoder.code, self._program, self._compiler.planes
        outcomes = Outcomes.blank(frames)
        arrays = (
            *(*self._graph, counted, program.plan, program.controls),
            *(vectors(program.work, planes), vectors(code.n, planes)),
            *(outcomes.iterations, outcomes.bit_errors),
        )
        # Every field of the C structure is 64 bits wide.
        size = code.n * (sampler.bits + (sent is not None))
        job = [
            frames,
            code.n,
            code.m,
            self._decoder.iterations,
            size,
            *(a.ctypes.data for a in arrays),
        ]
        arguments = (
            np.array(job, np.int64),
            side_by_side(states, planes),
            None if sent is None else side_by_side(sent, planes),
            *vectors(2, size, planes),
        )
        walk = walk_of(sampler, self._compiler).ready(code.n * frames, code.n * expected)
        self._library.simulate(*walk, *map(address, arguments))
        return outcomes
