"""The choices that turn one decoder into different hardware."""

import math
import re
from dataclasses import dataclass, replace

from ldpcgen.model.codes.structure import circulants
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.errors import LdpcgenError, require_choice, require_integer

ARCHITECTURES = ("nodes", "parallel", "unrolled", "layered")
NODE_STYLES = ("paper", "compact")
GOALS = ("area", "speed")


@dataclass(frozen=True, kw_only=True)
class Hardware:
    """What to generate. No choice here changes a decoded bit.

    Attributes:
        arch: ``nodes``, ``parallel``, ``unrolled`` or ``layered``. By default, parallel for a
            flooding design and layered for a layered one.
        nodes: ``compact``, or the ``paper``'s structures. The layered core has its own.
        optimize: Whether compact nodes are chosen for ``area`` or for ``speed``.
        interleave: In the parallel core, put a register between the nodes and decode two frames.
        lanes: Values in each beat of the streams. By default 64 for the parallel core, a whole
            frame for the unrolled one, and one circulant for the layered one.
        llr_bits: Take two's-complement LLRs of this width, instead of channel messages.
        llr_fraction: Their fraction bits. By default, as many as let every threshold fit.
        prefix: Starts every module and file name.
    """

    arch: str | None = None
    nodes: str = "compact"
    optimize: str = "area"
    interleave: bool = False
    lanes: int | None = None
    llr_bits: int | None = None
    llr_fraction: int | None = None
    prefix: str = "ldpc"

    def __post_init__(self) -> None:
        if self.arch is not None:
            require_choice("arch", self.arch, ARCHITECTURES)
        require_choice("nodes", self.nodes, NODE_STYLES)
        require_choice("optimize", self.optimize, GOALS)
        if not isinstance(self.interleave, bool):
            raise LdpcgenError(f"interleave must be true or false, not {self.interleave!r:.40}")
        if self.optimize == "speed" and self.nodes == "paper":
            raise LdpcgenError("--optimize speed needs --nodes compact: the paper's are fixed")
        if self.lanes is not None:
            require_integer("lanes", self.lanes, 1, 1 << 20)
        if self.llr_bits is not None:
            require_integer("the LLR width (--llr-bits)", self.llr_bits, 3, 32)
        if self.llr_fraction is not None:
            require_integer("the LLR's fraction bits (--llr-fraction)", self.llr_fraction, -8, 32)
            if self.llr_bits is None:
                raise LdpcgenError("--llr-fraction needs --llr-bits")
        if not isinstance(self.prefix, str) or not re.fullmatch(
            r"[A-Za-z]\w{0,39}", self.prefix, re.A
        ):
            raise LdpcgenError(
                f"the prefix must be a letter and up to 39 letters, digits or underscores, "
                f"not {self.prefix!r:.60}"
            )

    def resolved(self, decoder: Decoder) -> "Hardware":
        """These choices with every default filled in, checked against a decoder."""
        n = decoder.code.n
        arch = self.arch or ("layered" if decoder.layers else "parallel")
        if self.interleave and arch != "parallel":
            raise LdpcgenError(f"--interleave is for --arch parallel, not {arch}")
        if arch == "layered":
            lift = _layered_lift(decoder)
            lanes = self.lanes or lift
            if lift % lanes:
                raise LdpcgenError(f"{lanes} lanes do not divide the circulant size {lift}")
        elif decoder.layers:
            raise LdpcgenError(
                f"--arch {arch} needs a flooding design, and this one is layered: use --arch "
                "layered, or design again with --schedule flooding"
            )
        else:
            lanes = self.lanes or (n if arch == "unrolled" else min(n, 64))
            require_integer("lanes", lanes, 1, n)
        return replace(self, arch=arch, lanes=lanes, llr_fraction=self._fraction(decoder))

    def _fraction(self, decoder: Decoder) -> int | None:
        if self.llr_bits is None:
            return None
        top, largest = decoder.quantizer.llr_thresholds[-1], (1 << self.llr_bits - 1) - 1
        most = math.floor(math.log2(largest / top))
        if self.llr_fraction is not None and self.llr_fraction > most:
            raise LdpcgenError(
                f"{self.llr_bits}-bit LLRs with {self.llr_fraction} fraction bits cannot reach the "
                f"top threshold, {top:.2f}; use {most} fraction bits or fewer"
            )
        return most if self.llr_fraction is None else self.llr_fraction


def _layered_lift(decoder: Decoder) -> int:
    structure = circulants(decoder.code)
    if structure is None:
        raise LdpcgenError(
            "--arch layered needs a quasi-cyclic code of single-weight circulants, and this is "
            "not one; --arch parallel and unrolled fit it, with --schedule flooding"
        )
    if not decoder.layers:
        raise LdpcgenError("--arch layered needs a design made with --schedule layered")
    lift, code = structure.lift, decoder.code
    for layer in decoder.layers:
        first = layer[0]
        if first % lift or layer != tuple(range(first, first + lift)):
            raise LdpcgenError("--arch layered needs a design whose layers are the block rows")
        classes = decoder.edge_class_array[code.row_starts[first] : code.row_starts[first + lift]]
        if (classes.reshape(lift, -1) != classes[: code.check_degrees[first]]).any():
            raise LdpcgenError("--arch layered needs one check table for each circulant")
    if any(len({code.transmitted[c + i] for i in range(lift)}) > 1 for c in range(0, code.n, lift)):
        raise LdpcgenError(
            "--arch layered can only puncture whole block columns; --arch parallel and unrolled "
            "fit this code, with --schedule flooding"
        )
    return lift
