"""If nothing fits: what the throughput would need, and what the device can reach.

The cost model takes as long as a core is large. So it only sees the smallest core of each kind, and
larger ones are taken to grow in proportion, with a margin. A core is costed whole only where that
margin would decide what is said.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

from ldpcgen.design.settings import Settings
from ldpcgen.fit.candidates import DOUBT, about, core_words
from ldpcgen.fit.request import Goal
from ldpcgen.fit.search import Search, named
from ldpcgen.fit.sizing import Shape, rated_decoders
from ldpcgen.hdl.tools.fpgas.family import Resources
from ldpcgen.model.codes.frames import emitted_columns, frame_columns
from ldpcgen.model.family import family_of
from ldpcgen.model.flags import flag_name
from ldpcgen.synth.devices import devices, load
from ldpcgen.synth.estimate import estimate_resources

_BISECTIONS = 3
# For the buffers around copies and for a ring's conflicts, which have added up to 31% of the LUTs.
_MARGIN = 1.35


@dataclass(frozen=True)
class _Core:
    """If it is ``scaled``, its resources are on the safe side, the RAMs perhaps by far."""

    words: str
    resources: Resources
    scaled: bool
    mbps: float


class Shortfall:
    """For a search that has ended without a winner."""

    def __init__(self, goal: Goal, search: Search) -> None:
        self._goal, self._search, self._model = goal, search, search.model
        # A ring is the smallest for most throughputs, so it rules others out before they are made.
        self._styles = sorted(search.plainest(), key=lambda style: style[0].schedule != "ring")
        self._mhz, self._unit = goal.clock(self._model.decoder.schedule), cache(self._estimated)

    def __str__(self) -> str:
        goal, budget = self._goal, self._goal.budget
        text = (
            f"no core reaches {goal.mbps:g} Mb/s at {self._mhz:g} MHz "
            f"in {goal.share:.0%} of the {goal.device.title}, which is {budget.luts:,} LUTs, "
            f"{budget.flops:,} flip-flops and {budget.rams} RAMs. "
            f"{self._bus_limit() or self._needed()}"
        )
        for options, error in list(self._search.refusals.items())[-1:]:
            text += f" The search passed over {named(options)}: {error}."
        if family_of(self._model.design).max_lift:
            text += " A lower --max-lift gives a smaller core, for shorter blocks."
        if (best := self._fastest(whole=False) or self._fastest(whole=True)) is None:
            return f"{text} No core for this code fits there at any throughput."
        return f"{text} The device can reach about {best.mbps:.3g} Mb/s, with {best.words}."

    def _cores(
        self, style: list[Settings], mbps: float, luts: float, *, whole: bool
    ) -> Iterator[_Core]:
        """Those of a style's narrowest design that reach a throughput, and may fit in the LUTs.

        With ``whole``, none whose LUTs may fit the device is scaled.
        """
        search = self._search
        if not search.may_reach(style[0], mbps, luts) or not (found := search.sizer(style)):
            return
        options, sizer = found[0], replace(found[1], ordered=False)
        clock, origin = self._goal.clock(options.schedule), sizer.decoder.origin
        assert origin is not None
        for shape in sizer.shapes(mbps / clock, search.most_edges(options, luts)):
            size = 1 if sizer.kind.is_linear else shape.parallelism
            unit = shape._replace(parallelism=size, copies=1)
            factor = sizer.edges_of(shape) / sizer.edges_of(unit)
            used = self._unit(options, unit._replace(lanes=None) if factor > 1 else unit)
            if whole and factor * used.luts <= _MARGIN * self._goal.budget.luts:
                used, factor = self._unit(options, shape), 1
            if factor > 1:
                used = Resources(**{k: round(_MARGIN * factor * v) for k, v in vars(used).items()})
            own = replace(
                options, tables=origin.tables, open_tables=False, parallelism=shape.parallelism
            )
            if search.is_refused(options, own):
                continue
            words = core_words(own, shape, search.hardware.get("arch"))
            yield _Core(words, used, factor > 1, sizer.rate(sizer.rtl(shape)) * clock)

    def _estimated(self, options: Settings, shape: Shape) -> Resources:
        found = self._search.sizer([options])
        assert found is not None
        used = estimate_resources(found[1].rtl(shape), self._goal.device.family)
        return replace(
            used, luts=round(used.luts * self._search.costs.errors.get(options.schedule, 1))
        )

    def _needed(self) -> str:
        goal, family = self._goal, devices(self._goal.device.family)
        luts: float = max(device.resources.luts for device in (*family, goal.device))
        cores: list[_Core] = []
        for style in self._styles:
            cores += self._cores(style, goal.mbps, luts, whole=True)
            luts = min([luts, *(core.resources.luts for core in cores)])
        if not cores:
            edges = self._model.edges_a_clock(goal.mbps / self._mhz)
            return (
                f"That throughput would need {math.ceil(edges):,} edges updated in every clock, "
                "and no core that these flags allow does that in a listed device."
            )
        smallest = min(cores, key=lambda core: load(core.resources, goal.budget))
        needed = smallest.resources
        size = (
            f"about {float(f'{needed.luts:.2g}'):,.0f} LUTs" if smallest.scaled else about(needed)
        )
        text = f"That throughput would need {size}, with {smallest.words}"
        roomy = [d for d in family if d != goal.device and load(needed, d.budget(goal.share)) < 1]
        if roomy:
            text += f", which the {min(roomy, key=lambda d: d.resources.luts).name} has"
        return f"{text}."

    def _bus_limit(self) -> str | None:
        hardware = self._search.hardware
        for code in (own.code for own in rated_decoders(self._model.design, self._goal.code)):
            frames = {
                "input_lanes": frame_columns(code, sent_only=hardware.get("sent_only", False)),
                "output_lanes": emitted_columns(code, hardware.get("emit", "codeword")),
            }
            for name in frames.keys() & hardware.keys():
                most = self._mhz * code.k / -(-len(frames[name]) // hardware[name])
                if most < self._goal.mbps:
                    bus = f"{flag_name(name)} {hardware[name]}"
                    return f"{bus} carries only {most:.3g} Mb/s of {code.name}."
        return None

    def _fitting(self, mbps: float, whole: bool) -> _Core | None:
        budget = self._goal.budget
        for style in self._styles:
            cores = self._cores(style, mbps, budget.luts, whole=whole)
            if found := [core for core in cores if load(core.resources, budget) <= 1 / DOUBT]:
                return max(found, key=lambda core: core.mbps)
        return None

    def _fastest(self, *, whole: bool) -> _Core | None:
        """Halve the throughput until a core fits, and then bisect."""
        high = self._goal.mbps
        while (best := self._fitting(high / 2, whole)) is None:
            if (high := high / 2) < self._mhz / self._model.edges_a_clock(1):
                return None
        for _ in range(_BISECTIONS):
            if best.mbps < high:
                middle = math.sqrt(best.mbps * high)
                best, high = (
                    (better, high) if (better := self._fitting(middle, whole)) else (best, middle)
                )
        return best
