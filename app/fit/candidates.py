"""The cores that the search compares, and what the cost model says of their size."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from ldpcgen.coding import Progress
from ldpcgen.design.settings import Settings
from ldpcgen.fit.needs import tables_of
from ldpcgen.fit.request import Goal
from ldpcgen.fit.sizing import Shape, Sizer
from ldpcgen.hdl.kinds import kind_for
from ldpcgen.hdl.options import Hardware
from ldpcgen.hdl.tools.fpgas.family import Resources
from ldpcgen.model.decoder import Decoder
from ldpcgen.synth.devices import load
from ldpcgen.synth.estimate import estimate_resources

DOUBT = 1.03
"""A candidate is given to Yosys even if the cost model has it this much too large."""

_SAFE_LOAD = 0.8
# A narrower core can be a little larger, and its memories can move from RAMs into LUTs.
_FAR_TOO_LARGE = 1.2
# A ring's logic grows with its edges, so any ring has this share of another's LUTs for each.
_PROPORTION = 0.7


@dataclass(frozen=True, kw_only=True, eq=False)
class Candidate:
    """A core that reaches ``mbps``. ``decoder`` is untrained, and for the code that counts.

    ``options`` make it, and ``source`` are those of the design that it was sized from.
    """

    options: Settings
    source: Settings
    sizer: Sizer
    shape: Shape
    hardware: Hardware
    decoder: Decoder
    mbps: float


class Costs:
    """Costing takes seconds, so cores of the same shape stand in for each other where they can.

    Attributes:
        errors: By schedule, Yosys's LUTs for each of the model's.
    """

    def __init__(self, goal: Goal, progress: Progress) -> None:
        self._goal, self._progress = goal, progress
        self.errors: dict[str, float] = {}
        self._known: dict[Candidate, Resources] = {}
        self._too_large: list[Candidate] = []

    def of(self, candidate: Candidate) -> Resources:
        """The cost model's figures."""
        if candidate not in self._known:
            rtl = candidate.sizer.rtl(candidate.shape)
            used = self._known[candidate] = estimate_resources(rtl, self._goal.device.family)
            self._progress(f"{describe(candidate)}: {about(used)}")
        return self._known[candidate]

    def size(self, candidate: Candidate) -> float:
        """Its share of the device's LUTs plus its share of the RAMs."""
        used, whole = self.of(candidate), self._goal.device.resources
        return used.luts / whole.luts + used.rams / max(whole.rams, 1)

    def fits(self, candidate: Candidate) -> bool:
        """Whether it is worth giving to Yosys."""
        return candidate not in self._too_large and self._load(candidate) <= DOUBT

    def is_safe(self, candidate: Candidate) -> bool:
        """Whether it fits with room for the cost model's usual error."""
        return self._load(candidate) <= _SAFE_LOAD

    def may_fit(self, candidate: Candidate, narrowest: Callable[[], Candidate | None]) -> bool:
        """The same as ``fits``, but without costing where a core of the same shape can tell.

        A candidate is assumed to fit if such a core fits with messages at least as wide. If all
        such cores have missed, the ``narrowest`` one with the candidate's tables is costed. If
        that is far too large, so is the candidate.
        """
        if candidate in self._known:
            return self.fits(candidate)
        like, own = self._like(candidate), candidate.source
        if any(c.source.bits >= own.bits and self.fits(c) for c in like):
            return True

        def rules_out(other: Candidate | None) -> bool:
            if other is None or other.source.tables != own.tables or other.source.bits > own.bits:
                return False
            used = self.of(other)
            logic = replace(used, luts=used.luts - used.memory_luts)
            return load(logic, self._goal.budget) > _FAR_TOO_LARGE

        missed = bool(like) and not any(map(self.fits, like))
        if any(map(rules_out, like)) or (missed and rules_out(narrowest())):
            return False
        return self.fits(candidate)

    def too_large(self, candidate: Candidate, counted: Resources) -> None:
        """Drop a candidate that Yosys found too large, and expect as much more of its like."""
        self._too_large.append(candidate)
        self.errors[candidate.options.schedule] = max(counted.luts / self.of(candidate).luts, 1)

    def luts_an_edge(self, options: Settings) -> float:
        """The least that a core with these options has for each edge a clock, by those so far."""
        figures = {}
        for core, used in reversed(self._known.items()):
            own, sizer = core.source, core.sizer
            plain = sizer.hardware.keys() <= {"arch", "parallelism", "copies"}
            alike = (own.schedule, own.tables) == (options.schedule, options.tables)
            if sizer.kind.is_linear and plain and alike and own.bits <= options.bits:
                figures[own.bits] = (used.luts - used.memory_luts) / sizer.edges_of(core.shape)
        return _PROPORTION * max(figures.values(), default=0)

    def _like(self, candidate: Candidate) -> list[Candidate]:
        def sort(core: Candidate) -> object:
            return core.shape, core.source.schedule, core.source.budget is None

        return [core for core in self._known if sort(core) == sort(candidate)]

    def _load(self, candidate: Candidate) -> float:
        used, factor = self.of(candidate), self.errors.get(candidate.options.schedule, 1)
        return load(replace(used, luts=round(used.luts * factor)), self._goal.budget)


def describe(candidate: Candidate) -> str:
    """Such as ``5-bit min-sum in 2 ring cores of P = 1``."""
    return core_words(candidate.options, candidate.shape, candidate.hardware.arch)


def core_words(options: Settings, shape: Shape, arch: str | None) -> str:
    """The same from its parts."""
    parallelism, interleave, copies, _ = shape
    arch = kind_for(options.schedule, arch).name
    arch = f"interleaved {arch}" if interleave else arch
    cores = f"{copies} {arch} cores" if copies > 1 else f"one {arch} core"
    budget = f", with a budget of {options.budget:g}" if options.budget else ""
    size = f" of P = {parallelism}" if parallelism else ""
    return f"{tables_of(options.tables, options.bits)} in {cores}{size}{budget}"


def about(resources: Resources) -> str:
    """The cost model's figures, rounded."""
    luts, flops = round(resources.luts, -2), round(resources.flops, -2)
    return f"about {luts:,} LUTs, {flops:,} flip-flops and {resources.rams} RAMs"
