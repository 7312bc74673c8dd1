"""The tables of docs/cost.md: 802.3an, a 4-bit channel and 10 iterations.

Usage: python benchmarks/cost.py CELLS.lib
"""

import sys

import ldpcgen
from ldpcgen.hdl.check_node import CheckNode
from ldpcgen.hdl.rtl import Rtl
from ldpcgen.model.gates.check_node import CHECK_STRUCTURES
from ldpcgen.synth.cost import cost_of

NODES = {
    "ldpc_cn2": "two-input gate",
    "ldpc_cn32_node": "check node",
    "ldpc_vn6_constant": "variable node, constant",
    "ldpc_vn6": "variable node",
}


def row(bits, style, name, cost):
    figures = (cost.gates, cost.transistors, cost.depth, round(cost.area))
    cells = (bits, style, name, *(f"{x:,}" for x in figures), f"{cost.delay_ns:.2f}")
    print("|", " | ".join(map(str, cells)), f"| {cost.luts:,} |", flush=True)


def main(liberty):
    def cost(decoder, **choices):
        hardware = ldpcgen.Hardware(**choices)
        return ldpcgen.synthesize(decoder, hardware, target="xc7", liberty=liberty)

    decoders = {
        (bits, style): ldpcgen.design_decoder(
            "802.3an", ldpcgen.DesignOptions(bits=bits, tables=style)
        )
        for bits in (2, 3, 4)
        for style in ("paper", "compact")
    }
    print("| bits | style | part | gates | transistors | depth | area | delay (ns) | LUTs |")
    for (bits, style), decoder in decoders.items():
        nodes = {module.name: module for module in cost(decoder, arch="nodes", nodes=style).modules}
        for name, title in NODES.items():
            row(bits, style, title, nodes[name])
        row(bits, style, "parallel core", cost(decoder, nodes=style).total)

    for choices in ({"optimize": "speed"}, {"optimize": "speed", "interleave": True}):
        row(2, "compact", choices, cost(decoders[2, "compact"], **choices).total)
    row(2, "paper tables, compact nodes", "parallel core", cost(decoders[2, "paper"]).total)

    for bits in (2, 3, 4):
        hardware = ldpcgen.Hardware(arch="nodes", nodes="paper")
        for name in ("tree", *CHECK_STRUCTURES):
            block = CheckNode(bits, 32, hardware, structure=name)
            rtl = Rtl(decoders[bits, "paper"], hardware, (block,))
            row(bits, name, "check node", cost_of(rtl, target="xc7", liberty=liberty).total)


if __name__ == "__main__":
    main(*sys.argv[1:])
