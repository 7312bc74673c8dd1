"""What the layered core can do, and its sizes."""

from ldpcgen.hdl.base_graph import base_of, largest_lift, lift_divisors
from ldpcgen.hdl.cores.kind import STREAM_OPTIONS, CoreKind
from ldpcgen.hdl.cores.layered.core import LayeredCore
from ldpcgen.hdl.options import OUTPUTS, Hardware, Resolved
from ldpcgen.model.codes.structure import require_parallelism
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.errors import LdpcgenError
from ldpcgen.model.family import Design, family_of, members_of


class Layered(CoreKind):
    """P edges a clock, of one quasi-cyclic code or of a family."""

    name, schedule, core = "layered", "layered", LayeredCore
    takes_families, outputs = True, OUTPUTS
    least_luts = 18
    options = STREAM_OPTIONS | {"interleave", "parallelism", "copies"}

    def sizes(self, design: Design, hardware: Hardware) -> tuple[int, int]:
        rows, lift = _rows(design, hardware.parallelism), largest_lift(design)
        if hardware.interleave and members_of(design)[0].budget:
            raise LdpcgenError(
                "two interleaved frames cannot share a budget: take --copies 2 for --interleave"
            )
        if lift % (lanes := hardware.lanes or rows):
            raise LdpcgenError(f"{lanes} lanes do not divide the circulant size {lift}")
        return rows, lanes

    def style(self, hardware: Resolved) -> str:
        return f"{hardware.parallelism} rows at once"

    def parallelisms(self, design: Design) -> list[int | None]:
        return [*lift_divisors(design)] if family_of(design).listed else [None]

    def edges_a_clock(self, design: Design, member: Decoder, parallelism: int | None) -> int:
        return parallelism or largest_lift(design)

    def wider_lanes(self, design: Design, hardware: Resolved) -> list[int]:
        return [lanes for lanes in lift_divisors(design) if lanes > hardware.lanes]


def _rows(design: Design, asked: int | None) -> int:
    """The rows that the core updates at once: as asked, or as designed, or a whole circulant."""
    members, lift = members_of(design), largest_lift(design)
    if not family_of(design).listed:
        if asked not in (None, lift):
            raise LdpcgenError(
                f"a 5G family's core has a lane for each row of its largest circulant, {lift}: "
                "leave out --parallelism, and design with a lower --max-lift for a smaller one"
            )
        return lift
    designed = max((m.origin and m.origin.parallelism) or m.parallelism or 0 for m in members)
    # What a family has recorded may be the P of a smaller member.
    rows = asked or next((s for s in lift_divisors(design) if 0 < designed <= s), lift)
    require_parallelism([member.code for member in members], rows)
    bases = [base_of(member, rows) for member in members]
    if any(base.interleaved for base in bases) and any(b.structure.lift != lift for b in bases):
        raise LdpcgenError("a code in DVB's bit order can only share a core with its own Z")
    return rows
