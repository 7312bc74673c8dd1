"""Converts blocks to Verilog-2005, one module each, without initial values."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from amaranth.back import rtlil

from ldpcgen.hdl.block import Block
from ldpcgen.hdl.yosys import run_yosys, workspace

_ATTRIBUTES = ("init", "generator", "top", "src", "amaranth.hierarchy", "amaranth.decoding")


@dataclass(frozen=True)
class VerilogModule:
    """A block, its text, and how often it places each module itself."""

    block: Block
    text: str
    places: Counter[str]


def convert(tops: Iterable[Block]) -> list[VerilogModule]:
    """These blocks and all that they place, each after the ones that it needs."""
    found: dict[str, tuple[Block, str]] = {}

    def visit(block: Block) -> None:
        if block.name not in found:
            text = rtlil.convert(block, name=block.name, emit_src=False)
            for child in block.children.values():
                visit(child)
            found[block.name] = block, text

    for top in tops:
        visit(top)
    removals = " ".join(f"-remove {attribute}" for attribute in _ATTRIBUTES)
    with workspace({"design.il": "\n".join(text for _, text in found.values())}) as directory:
        run_yosys(
            [
                "read_rtlil design.il",
                "delete t:$meminit_v2",
                # Multiplexers instead of always @* blocks, which can start as X in simulators.
                "proc -norom -noopt",
                "pmuxtree",
                f"attrmap {removals} -remove full_case",
                f"attrmap -modattr {removals}",
                "opt_clean -purge",
                "memory_collect",
                "equal_widths",
                "gather_unused",
                "write_verilog design.v",
            ],
            directory,
        )
        texts = split_modules((directory / "design.v").read_text())
    return [VerilogModule(block, texts[name], block.copies) for name, (block, _) in found.items()]


def split_modules(verilog: str) -> dict[str, str]:
    """The text of each module that Yosys wrote, by name."""
    modules = re.finditer(r"^module (\w+)\(.*?^endmodule\n", verilog, re.MULTILINE | re.DOTALL)
    return {module[1]: module[0] for module in modules}
