"""From a decoder and hardware choices to Verilog modules."""

import hashlib
import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version

from ldpcgen.hdl.block import Block
from ldpcgen.hdl.check_node import MinimumGate
from ldpcgen.hdl.core import Core
from ldpcgen.hdl.encoder.choice import encoder_core
from ldpcgen.hdl.encoder.core import EncoderCore
from ldpcgen.hdl.graph import Graph, kind_of
from ldpcgen.hdl.layered.core import LayeredCore
from ldpcgen.hdl.options import Hardware
from ldpcgen.hdl.parallel import ParallelCore, shared_nodes
from ldpcgen.hdl.unrolled import UnrolledCore
from ldpcgen.hdl.variable_node import variable_node
from ldpcgen.hdl.verilog import VerilogModule, convert
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.errors import LdpcgenError
from ldpcgen.model.family import Design, Family, members_of
from ldpcgen.model.gates.variable_node import group_spec
from ldpcgen.model.simulation.results import fingerprint

_CORES = {"parallel": ParallelCore, "unrolled": UnrolledCore, "layered": LayeredCore}
_MOST_EDGES = 1_000_000


def plain_word(name: str) -> str:
    """A user's name as one word, which no tool can take for a directive or markup."""
    return re.sub(r"[^A-Za-z0-9.]+", "-", name)[:60]


def node_blocks(decoder: Decoder, hardware: Hardware) -> list[Block]:
    """The two-input gate, and each kind of check and variable node.

    A variable node comes with its tables as inputs, and with those of the first iteration built in.
    """
    graph = Graph(decoder, hardware)
    blocks: list[Block] = [MinimumGate(hardware, decoder.message_bits), *graph.checks.values()]
    blocks += shared_nodes(decoder, hardware, graph.groups).values()
    for kind, group in {kind_of(group): group for group in graph.groups}.items():
        spec = group_spec(decoder, [(group, decoder.stages[1])])
        blocks.append(variable_node(hardware, f"{kind}_constant", spec))
    return blocks


@dataclass(frozen=True)
class Rtl:
    """The hardware for one design. ``tops`` are the blocks that no other one places."""

    design: Design
    hardware: Hardware
    tops: tuple[Block, ...]

    @classmethod
    def of(cls, design: Design, hardware: Hardware) -> "Rtl":
        """Check the choices against the design, and fill in their defaults."""
        hardware, decoder = hardware.resolved(design), members_of(design)[0]
        if hardware.arch not in _CORES:
            return cls(design, hardware, tuple(node_blocks(decoder, hardware)))
        copies = {"parallel": 1, "unrolled": decoder.iterations}.get(hardware.arch, 0)
        if (edges := copies * decoder.code.edges) > _MOST_EDGES:
            raise LdpcgenError(
                f"--arch {hardware.arch} would wire {edges:,} edges, and the limit is "
                f"{_MOST_EDGES:,}: use fewer iterations or another architecture"
            )
        encoders = [encoder_core(design, hardware)] if hardware.encoder else []
        return cls(design, hardware, (_CORES[hardware.arch](design, hardware), *encoders))

    @property
    def decoder(self) -> Decoder:
        """The design, or a family's first member, which has the widths of them all."""
        return members_of(self.design)[0]

    @property
    def core(self) -> Core | None:
        """The complete decoder, unless only nodes were asked for."""
        return self.tops[0] if isinstance(self.tops[0], Core) else None

    @property
    def encoder(self) -> EncoderCore | None:
        """If one was asked for."""
        return self.tops[-1] if isinstance(self.tops[-1], EncoderCore) else None

    @cached_property
    def modules(self) -> list[VerilogModule]:
        """Every module, after those that it needs."""
        return convert(self.tops)

    @cached_property
    def instances(self) -> Counter[str]:
        """How often each module occurs. One that nothing places counts once."""
        counts: Counter[str] = Counter()
        for module in reversed(self.modules):
            own = counts[module.block.name] = counts[module.block.name] or 1
            counts.update({name: own * copies for name, copies in module.places.items()})
        return counts

    @property
    def code_name(self) -> str:
        """The code's or the family's name, as one plain word."""
        design = self.design
        return plain_word(design.name if isinstance(design, Family) else design.code.name)

    @cached_property
    def parameters(self) -> list[str]:
        """Lines that say what was generated."""
        decoder, hardware, code = self.decoder, self.hardware, self.decoder.code
        style = f"{hardware.nodes} nodes"
        if hardware.arch == "layered":
            style = f"{hardware.parallelism} rows at once"
        if not isinstance(self.design, Family):
            shortened = f", {len(code.shortened)} shortened" * bool(code.shortened)
            size = f"n {code.n}, k {code.k}, {len(code.punctured)} punctured{shortened}"
        elif self.design.max_lift:
            size = f"lifting sizes up to {self.design.max_lift}"
        else:
            size = f"{len(self.design.members)} codes"
        return [
            f"Code: {self.code_name} ({size})",
            f"Decoder: {decoder.channel_bits}-bit channel, {decoder.message_bits}-bit messages, "
            f"{decoder.iterations} {decoder.schedule} iterations",
            f"Architecture: {hardware.arch}, {style}{', two frames' * hardware.interleave}",
            f"Generated by ldpcgen {version('ldpcgen')} from design {self._fingerprint}",
        ]

    @property
    def _fingerprint(self) -> str:
        """For one code, the start of the hash that its simulated results carry."""
        first, *more = map(fingerprint, members_of(self.design))
        digest = hashlib.sha256("".join([first, *more]).encode()).hexdigest() if more else first
        return digest[:16]

    @cached_property
    def sources(self) -> dict[str, str]:
        """One file for each module, by name, in an order in which they compile."""
        header = "".join(f"// {line}\n" for line in self.parameters)
        header += "\n`timescale 1ns / 1ps\n"
        return {
            f"{module.block.name}.v": f"// {module.block.description}\n//\n{header}\n{module.text}"
            for module in self.modules
        }
