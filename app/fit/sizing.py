"""Sizes the cores of one design for a throughput: P, interleaving, copies and lanes."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

from ldpcgen.design.layers import choose_layers, layer_parallelism
from ldpcgen.design.ring_order import on_ring
from ldpcgen.design.tries import budget_for, least_budget
from ldpcgen.fit.request import Flags
from ldpcgen.hdl.cores.kind import CoreKind
from ldpcgen.hdl.kinds import kind_for, resolve
from ldpcgen.hdl.options import Hardware
from ldpcgen.hdl.rtl import Rtl
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.family import Design, family_of, selection_of
from ldpcgen.model.tries import TICKS

# Where a core's clock count is an estimate, this much is added.
_ALLOWANCE = 1.03
_MOST_COPIES = 64


class Shape(NamedTuple):
    """The choices of ``Hardware`` that set a core's throughput. ``None`` is the default."""

    parallelism: int | None
    interleave: bool
    copies: int
    lanes: int | None

    def within(self, flags: Flags) -> Hardware:
        """These choices together with the user's."""
        return Hardware(**{**flags, **self._asdict()})


@dataclass(frozen=True)
class Sizer:
    """Makes cores of a ``design``, with the user's ``hardware`` flags. Rates are bits a clock.

    ``code`` is the code of a family whose throughput counts, if not that of every code. A ring
    that is not ``ordered`` takes its rows as they come, which is quick and has the same clocks.
    """

    design: Design
    hardware: Flags
    code: str | None
    ordered: bool = True

    def __post_init__(self) -> None:
        """Raise unless the user's flags suit this design."""
        hardware = Hardware(**self.hardware)
        resolve(hardware, reordered(self.design, hardware.parallelism, self.ordered))

    @cached_property
    def decoder(self) -> Decoder:
        """The one whose error rate counts."""
        return reference_of(self.design, self.code)

    @property
    def kind(self) -> CoreKind:
        """That of its cores."""
        return kind_for(self.decoder.schedule, self.hardware.get("arch"))

    def edges_a_clock(self, rate: float) -> float:
        """The least that any core must update for this rate."""
        code, budget = self.decoder.code, self.decoder.budget
        return (
            rate / code.k * code.edges * (budget.iterations if budget else self.decoder.iterations)
        )

    def rtl(self, shape: Shape) -> Rtl:
        """The hardware of a shape. Its tables are those of the design, whatever its P."""
        design = reordered(self.design, shape.parallelism, self.ordered)
        return Rtl.of(design, shape.within(self.hardware))

    def edges_of(self, shape: Shape) -> int:
        """Those that it updates in a clock."""
        return self._edges(shape.parallelism) * shape.copies

    def rate(self, rtl: Rtl, iterations: float | None = None) -> float:
        """The guarantee for the slowest code that counts, or that with another budget."""
        assert rtl.core is not None
        rates = []
        for decoder in rated_decoders(rtl.design, self.code):
            timing = rtl.core.timing_of(decoder)
            if iterations is not None and decoder.budget:
                budget = budget_for(decoder, iterations, decoder.budget.queue)
                decoder = replace(decoder, budget=budget)
            clocks = max(timing.period(decoder), rtl.stage_clocks)
            rates.append(decoder.code.k / clocks / (1 if timing.exact else _ALLOWANCE))
        return min(rates)

    def widest_budget(self, rtl: Rtl, rate: float, most: int) -> float | None:
        """The highest budget, up to ``most`` iterations, at which a core still reaches a rate."""
        if (budget := rtl.decoder.budget) is None:
            return None
        grants = range(budget.grant + 1, most * TICKS + 1)
        more = bisect_left(grants, True, key=lambda grant: self.rate(rtl, grant / TICKS) < rate)
        return (budget.grant + more) / TICKS

    def shapes(self, rate: float, most_edges: float) -> Iterator[Shape]:
        """The few shapes that reach a rate and may be the best. None exceeds ``most_edges``.

        They have the least P at which one core is enough, or a lower P with copies. A ring has
        fewer conflicts at a lower P, so it goes on down to one that has none.
        """
        kind, given = self.kind, self.hardware.get("parallelism")
        if self.edges_a_clock(rate) > most_edges:
            return
        sizes = [given] if given else kind.parallelisms(self.design)
        # A core that cannot be copied interleaves for a faster clock, which is not modelled.
        shares = {"interleave", "copies"} <= kind.options and self.decoder.budget is None
        both = (False, True) if shares else (False,)
        for interleave in [self.hardware["interleave"]] if "interleave" in self.hardware else both:
            needed = self.edges_a_clock(rate) / self.hardware.get("copies", 1)
            start = next((p for p in sizes if self._edges(p) >= needed), sizes[-1])
            top = None
            for size in sizes[sizes.index(start) :]:
                if self._edges(size) > most_edges:
                    break
                top = self._sized(size, interleave, rate) or top
                if top and top.copies == self.hardware.get("copies", 1):
                    break
            last = top
            if top and self.edges_of(top) <= most_edges:
                yield top
            for size in sizes[: sizes.index(top.parallelism if top else start)][::-1]:
                if last and last is not top and not self.rtl(last).decoder.conflicts:
                    break
                if (lower := self._sized(size, interleave, rate)) is None:
                    break
                edges, last = self.edges_of(lower), lower
                smaller = top is None or edges < self.edges_of(top)
                if (smaller or kind.has_conflicts) and edges <= most_edges:
                    yield lower

    def _edges(self, size: int | None) -> int:
        return self.kind.edges_a_clock(self.design, self.decoder, size)

    def _sized(self, size: int | None, interleave: bool, rate: float) -> Shape | None:
        """The fewest copies, and then lanes, with which cores of this P reach the rate."""
        fixed = self.hardware.get("copies", None if "copies" in self.kind.options else 1)
        copies = fixed or math.ceil(self.edges_a_clock(rate) / self._edges(size))
        if copies * self._edges(size) < self.edges_a_clock(rate):
            return None
        while copies <= _MOST_COPIES:
            shape = Shape(size, interleave, copies, self.hardware.get("lanes"))
            rtl = self.rtl(shape)
            fixed_lanes = shape.lanes or rtl.hardware.link
            for lanes in () if fixed_lanes else self.kind.wider_lanes(self.design, rtl.hardware):
                if (before := self.rate(rtl)) >= rate:
                    break
                if self.rate(wider := self.rtl(shape._replace(lanes=lanes))) <= before:
                    break
                rtl = wider
            if (reached := self.rate(rtl)) >= rate:
                return shape._replace(lanes=rtl.hardware.lanes)
            if fixed or rtl.stage_clocks * rate > self.decoder.code.k:
                break
            copies = max(math.ceil(copies * rate / reached / _ALLOWANCE), copies + 1)
        return None


def reference_of(design: Design, code: str | None) -> Decoder:
    """The decoder for ``--code``, by default that of the code with the most edges."""
    decoder = family_of(design).select(selection_of(design, code))
    assert decoder is not None
    return decoder


def rated_decoders(design: Design, code: str | None) -> tuple[Decoder, ...]:
    """Those that must reach the throughput: that of ``--code``, or all, or 5G's largest."""
    return (() if code else family_of(design).listed) or (reference_of(design, code),)


def reordered(design: Design, parallelism: int | None, search: bool = True) -> Design:
    """The same tables, with the order of rows that a core of this P has."""
    family = family_of(design)
    if parallelism is None or not family.depends_on_parallelism:
        return design
    return family.with_members(tuple(_in_order(m, parallelism, search) for m in family.members))


@lru_cache(32)
def _in_order(decoder: Decoder, parallelism: int | None, search: bool) -> Decoder:
    if decoder.ring:
        budget = decoder.budget
        ring = on_ring(replace(decoder, budget=None), parallelism, search=search)
        if budget:  # A shorter ring takes longer over its verdict, as a share of a pass.
            budget = budget_for(ring, max(budget.iterations, least_budget(ring)), budget.queue)
        return replace(ring, budget=budget)
    layers = choose_layers(decoder.code, parallelism)
    return replace(decoder, layers=layers, parallelism=layer_parallelism(decoder.code, parallelism))
