"""Designs for several codes that one layered core can switch between."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cache

from ldpcgen.design.designer import Designer
from ldpcgen.design.evolution.point import capacity_ebn0
from ldpcgen.design.options import DesignOptions
from ldpcgen.design.quiet import first_to_pass
from ldpcgen.design.settings import Settings, settle
from ldpcgen.model.codes.code import Code
from ldpcgen.model.codes.standards.nr import LIFTS, nr_code
from ldpcgen.model.codes.structure import circulants, layered_obstacle
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.errors import LdpcgenError, require_integer
from ldpcgen.model.family import Family
from ldpcgen.model.nr_family import NrFamily

# For each 5G base graph, the most rows that each of its templates serves.
_NR_ROWS = {1: (6, 12, 24, 46), 2: (6, 12, 22, 42)}
# Density evolution sees only the base graph, so templates are small.
_NR_LIFT = 2
# All codes of a family share one set of channel values. Those of a low rate clip a high rate's
# LLRs, which costs more than the coarse steps of a high rate cost a low one. So the family takes
# the values of the code whose rate is nearest to this much above the lowest.
_RATE_SPAN = 0.5


def design_family(name: str, codes: Sequence[Code], options: DesignOptions) -> Family:
    """Each code gets its own tables, behind channel values that all share."""
    require_integer("the number of codes in a family", len(codes), 1, 256)
    return first_to_pass(
        name,
        settle(options, family=True).suited_to(codes),
        lambda options, erasing: Family(name=name, members=_members(codes, options, erasing)),
    )


def design_nr(options: DesignOptions, max_lift: int = LIFTS[-1]) -> NrFamily:
    """All 5G codes up to a lifting size, from a few templates for each base graph."""
    require_integer("the largest lifting size (--max-lift)", max_lift, 2, LIFTS[-1])
    codes = [nr_code(graph, _NR_LIFT, rows) for graph in _NR_ROWS for rows in _NR_ROWS[graph]]

    @cache
    def designed(options: Settings, erasing: bool) -> NrFamily:
        members = _members(codes, options, erasing, zeros=True)
        return NrFamily(name="5g", members=members, max_lift=max_lift)

    # A frame without its systematic bits has long chains of erasures, and no trial meets them all.
    # So tables always erase. Min-sum's lowest level does anyway, and it keeps its offset if it can.
    return first_to_pass(
        "5g",
        settle(options, family=True).suited_to(codes),
        lambda options, erasing: designed(options, erasing or options.tables != "min-sum"),
    )


def _members(
    codes: Sequence[Code], options: Settings, erasing: bool, *, zeros: bool = False
) -> tuple[Decoder, ...]:
    """A decoder for each code.

    With ``zeros``, the weakest positive channel message gets the value of a punctured column, so
    that an input LLR of 0 can stand for a bit that was not sent. ``erasing`` is the designer's.
    """
    for code in codes:
        if obstacle := layered_obstacle(code):
            raise LdpcgenError(obstacle)
    if options.tables == "min-sum":  # Its channel values are clipped for the lowest degree.
        lead = min(codes, key=lambda code: (code.variable_degrees.min(), code.rate))
    else:
        aim = min(code.rate for code in codes) + _RATE_SPAN
        lead = min(codes, key=lambda code: abs(code.rate - aim))
    if options.link.kind == "bsc" and options.tables != "min-sum":
        # One code's hard decisions use one level. A family needs a level for each code's crossover.
        like = Designer(
            lead, replace(options, channel="awgn", crossover=None), erasing=erasing
        ).untried()
        like = replace(like, quantizer=like.quantizer.on(options.link))
    else:
        like = Designer(lead, options, erasing=erasing).untried()
    if zeros:
        table = (1, *like.stages[0].channel_table[1:])
        like = replace(like, stages=tuple(replace(s, channel_table=table) for s in like.stages))
    points: dict[Hashable, float] = {}
    members, gaps = [], dict[float, float]()
    for code in codes:
        gap = gaps.get(min(gaps, key=lambda rate: abs(rate - code.rate), default=0))
        designer = Designer(code, options, _for_code(like, code, options), erasing=erasing, gap=gap)
        point = points.get(graph := _base_graph(code))
        member = designer.untried() if point is None else designer.at(point)
        assert member.origin is not None
        points[graph] = member.origin.ebn0
        gaps[code.rate] = points[graph] - capacity_ebn0(code.rate, designer.options.link) - 0.02
        members.append(member)
    return tuple(members)


def _for_code(like: Decoder, code: Code, options: Settings) -> Decoder:
    """The family's channel values, behind the APSK rings that this code is sent with."""
    quantizer = like.quantizer.on(options.link.for_code(code))
    return like if quantizer is like.quantizer else replace(like, quantizer=quantizer)


def _base_graph(code: Code) -> Hashable:
    """Codes that differ only in their shifts and their length have one design point."""
    structure = circulants(code)
    assert structure is not None
    return (
        tuple(tuple(column for column, _ in row) for row in structure.shifts),
        *(
            flags[structure.columns].mean(axis=1).tobytes()
            for flags in (code.transmitted, code.known)
        ),
        code.rate,
    )
