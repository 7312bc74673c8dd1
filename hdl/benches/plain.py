"""A self-checking bench in plain Verilog, with its vectors, for any simulator."""

from collections.abc import Iterable

import numpy as np

from ldpcgen.hdl.benches.frame_vectors import Frames, noisy_llrs
from ldpcgen.hdl.benches.node_vectors import node_vectors
from ldpcgen.hdl.core import Core
from ldpcgen.hdl.rtl import Rtl
from ldpcgen.hdl.streams import ITERATION_BITS, STATUS_BITS
from ldpcgen.hdl.templates import ports_of, render

_FRAMES, _VECTORS = 8, 200


def plain_bench(rtl: Rtl) -> dict[str, str]:
    """The bench and its ``.hex`` files, by name."""
    rng, prefix = np.random.default_rng(0), rtl.hardware.prefix
    if rtl.core:
        return _core_bench(rtl, rtl.core, rng)
    nodes = node_vectors(rtl, _VECTORS, rng)
    files = {f"{prefix}_tb.v": render("benches/nodes_tb.v", rtl=rtl, prefix=prefix, nodes=nodes)}
    for node in nodes:
        names, _, widths = zip(*ports_of(node.block), strict=True)
        columns = [(node.inputs | node.outputs)[name] for name in names]
        rows = zip(*columns, [1] * node.count, strict=True)
        files[f"{node.block.name}.hex"] = _hex_lines(rows, (*widths, 1))
    return files


def _core_bench(rtl: Rtl, core: Core, rng: np.random.Generator) -> dict[str, str]:
    framing, prefix = core.framing, rtl.hardware.prefix
    frames = [Frames(core, 0, rng).of(llrs) for llrs in noisy_llrs(rtl.decoder, _FRAMES, rng)]
    beats = [
        (frame, beat, beat == framing.beats - 1)
        for frame in frames
        for beat in range(framing.beats)
    ]
    values = {"rtl": rtl, "prefix": prefix, "core": core, "framing": framing, "beats": len(beats)}
    return {
        f"{prefix}_tb.v": render("benches/core_tb.v", **values),
        f"{prefix}_stimulus.hex": _hex_lines(
            ((frame.beats[beat], frame.user, last) for frame, beat, last in beats),
            (framing.input_bits, ITERATION_BITS, 1),
        ),
        f"{prefix}_expected.hex": _hex_lines(
            ((frame.answer[beat], frame.status, last) for frame, beat, last in beats),
            (framing.output_bits, STATUS_BITS, 1),
        ),
    }


def _hex_lines(rows: Iterable[tuple[int, ...]], widths: tuple[int, ...]) -> str:
    """Each row's fields side by side, the first lowest."""
    words = (sum(value << sum(widths[:i]) for i, value in enumerate(row)) for row in rows)
    return "".join(f"{word:0{-(-sum(widths) // 4)}x}\n" for word in words)
