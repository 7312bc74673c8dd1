"""A self-checking bench in plain Verilog, with its vectors, for any simulator."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from operator import xor

import numpy as np

from ldpcgen.hdl.benches.node_vectors import node_vectors
from ldpcgen.hdl.cores.frames import beats_of
from ldpcgen.hdl.rtl import Rtl
from ldpcgen.hdl.tools.templates import ports_of, render
from ldpcgen.hdl.tops.top import Frame, Link, Packet, Top
from ldpcgen.hdl.verilog.module import ModulePrinter

_VECTORS = 200
_FIELDS = ("data", "user", "keep", "last")


def plain_bench(rtl: Rtl) -> dict[str, str]:
    """The bench and its ``.hex`` files, by name."""
    rng, prefix = np.random.default_rng(0), rtl.hardware.prefix
    for top in reversed([*rtl.tops.values()]):
        if link := top.link(rng):
            return _link_bench(rtl, link)
    nodes = node_vectors(rtl, _VECTORS, rng)
    files = {f"{prefix}_tb.v": render("benches/nodes_tb.v", rtl=rtl, prefix=prefix, nodes=nodes)}
    for node in nodes:
        names, _, widths = zip(*ports_of(node.block), strict=True)
        columns = [(node.inputs | node.outputs)[name] for name in names]
        rows = zip(*columns, [1] * node.count, strict=True)
        files[f"{node.block.name}.hex"] = _hex_lines(rows, (*widths, 1))
    return files


def _link_bench(rtl: Rtl, link: Link) -> dict[str, str]:
    """Every stream has a file: what goes in, or what must come out."""
    played = {link.receiver: _played(link.receiver, link.received)}
    if link.transmitter:
        played = {link.transmitter: _played(link.transmitter, link.sent)} | played
        for sent, received in zip(*played.values(), strict=True) if link.lanes else ():
            received["s_axis"] = _noise(link, sent["m_axis"], received["s_axis"])
    files, streams, prefix = {}, {}, rtl.hardware.prefix
    for top, frames in played.items():
        for name, port in top.streams.items():
            signals = (beat for own in frames if name in own for beat in own[name].signals(port))
            widths = {f: port.layout[f].width for f in _FIELDS if f in port.payload}
            rows = [tuple(beat[field] for field in widths) for beat in signals]
            if rows:  # The bench ties the other inputs to zero.
                streams[f"{top.name}_{name}"] = top, name, len(rows), widths
                files[f"{prefix}_{top.name}_{name}.hex"] = _hex_lines(rows, (*widths.values(),))
    lines = [top.block for top in played if top.block.name not in rtl.instances]
    bench = render(
        "benches/link_tb.v",
        rtl=rtl,
        link=link,
        tops=played,
        streams=streams,
        modules=[ModulePrinter(block, False).text for block in lines],
    )
    return {f"{prefix}_tb.v": bench} | files


def _noise(link: Link, sent: Packet, noisy: Packet) -> Packet:
    """What the bench joins with the transmitter's output, to get the receiver's input."""
    form = link.lanes, link.value_bits
    if not link.turn:
        return replace(
            noisy, beats=beats_of((noisy.values(*form) - sent.values(*form)).ravel(), *form)
        )
    turned = beats_of(sent.values(link.lanes).ravel() * link.turn, *form)
    return replace(noisy, beats=list(map(xor, noisy.beats, turned)))


def _played(top: Top, frames: Sequence[Frame]) -> list[dict[str, Packet]]:
    top.foresee(frames)
    twin = top.twin()
    return [{**frame.packets, **twin(frame)} for frame in frames]


def _hex_lines(rows: Iterable[tuple[int, ...]], widths: tuple[int, ...]) -> str:
    """Each row's fields side by side, the first lowest."""
    words = (sum(value << sum(widths[:i]) for i, value in enumerate(row)) for row in rows)
    return "".join(f"{word:0{-(-sum(widths) // 4)}x}\n" for word in words)
