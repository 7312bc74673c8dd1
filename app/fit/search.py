"""Lists the cores that reach the throughput, and ranks those that the cost model says will fit."""

import math
import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial

from ldpcgen.coding import Progress
from ldpcgen.design.ring_order import on_ring
from ldpcgen.design.settings import Settings
from ldpcgen.design.tries import budget_for, least_budget
from ldpcgen.fit.candidates import Candidate, Costs
from ldpcgen.fit.efforts import SHARES, Budgets, at_effort, queue_for
from ldpcgen.fit.needs import BEHIND_DB, Needs, tables_of
from ldpcgen.fit.request import Flags, Goal, styles
from ldpcgen.fit.sizing import Shape, Sizer, reference_of
from ldpcgen.hdl.kinds import kind_for
from ldpcgen.hdl.streams.bus import BrokenBytes
from ldpcgen.model.errors import LdpcgenError, require_integer
from ldpcgen.model.family import Design, family_of, members_of, pick
from ldpcgen.model.simulation.workers import Workers
from ldpcgen.model.tries import MAX_ITERATIONS, MAX_QUEUE
from ldpcgen.synth.devices import load

TIE_DB = 0.05
"""Of the candidates within this much of the least Eb/N0, the smallest wins."""

# The narrowest messages do not shrink a core by this factor.
_HOPELESS = 5
_LEAST_BUDGET = 1.25  # One iteration, its check, and what pays debt back.
_MOST_SPENT = 3  # Times the budget that a core was sized for. More would only add latency.


class Search:
    """``design`` makes the user's code or family with some options."""

    def __init__(
        self,
        goal: Goal,
        design: Callable[[Settings], Design],
        flags: tuple[Flags, Flags],
        workers: Workers,
        progress: Progress,
    ) -> None:
        """``flags`` are the user's, for the design and for the hardware."""
        self._goal, self._design, self._progress = goal, design, progress
        self._open, self.hardware = styles(*flags), dict(flags[1])
        self._styles, self._shares = self._open, iter(SHARES)
        if (queue := flags[0].get("queue")) is not None:
            require_integer("the queue (--queue)", queue, 1, MAX_QUEUE)
        self._queue = queue
        self._all_open = self._all(None)
        self._ample = cache(self._ample_budget)
        if "parallelism" in flags[0]:
            self.hardware.setdefault("parallelism", flags[0]["parallelism"])
        self._sizers: dict[Settings, Sizer] = {}
        self.model: Sizer  # The first design's. It stands for all in what they share.
        self._tables: dict[Settings, Design] = {}
        self.refusals: dict[Settings, LdpcgenError] = {}
        self.costs = Costs(goal, progress)
        self._candidate, self._promising = cache(self._sized), cache(self._unbeaten)
        if self._first(None) is None:
            raise next(iter(self.refusals.values()))
        self.needs = Needs(goal.target_fer, self.model.decoder.code.edges, workers, progress)
        luts = goal.budget.luts
        if not any(self.may_reach(o, goal.mbps, luts, any_budget=True) for o in self._all_open):
            self._shares = iter(SHARES[-1:])  # So nothing is simulated to find a budget.
        self._efforts: list[list[list[Settings]]] = []
        with self.needs.curves.running():
            self._lower_effort()

    def ranking(self) -> list[Candidate]:
        """The winner, which should fit, and then by Eb/N0 the other candidates that may."""
        with self.needs.curves.running():
            while not (found := self._ranking()) and self._lower_effort():
                self._progress("nothing fits, so trying fewer iterations")
        return found

    def _lower_effort(self) -> bool:
        """Go on to the next effort that makes a difference, if there is one."""
        for share in self._shares:
            self._styles = self._open
            lower = [
                [
                    at_effort(o, self.hardware, share, partial(self._ample, o.schedule))
                    for o in style
                ]
                for style in self._open
            ]
            if lower not in self._efforts:
                self._efforts.append(lower)
                self._use(lower)
                return True
        self._use(self._efforts[-1])
        return False

    def _use(self, styles: list[list[Settings]]) -> None:
        self._styles, self._promising = styles, cache(self._unbeaten)

    def _ample_budget(self, schedule: str) -> Budgets:
        """Those of the widest design serve all of its schedule."""
        decoder = self._sizers[self._first(schedule) or next(iter(self._sizers))].decoder
        queue = self._queue or queue_for(decoder, self._goal.device.fpga, self._goal.budget.rams)
        return Budgets(least_budget(decoder), self.needs.ample_budget(decoder, queue), queue)

    def _ranking(self) -> list[Candidate]:
        """At the present effort.

        At the same number of iterations, a core that updates every edge at once needs more Eb/N0
        and far more logic than the others. So it is only tried where none of them fits.
        """
        found: list[Candidate] = []
        for style in self._styles:
            if _scales(style[0]) or not any(_scales(c.options) for c in found):
                found += self._of_style(style, found)
        while found and (close := self._unsettled(found)):
            self.needs.deepen(close[0].decoder)
        found.sort(key=self.ebn0)
        tied = [c for c in found if self.ebn0(c) <= self.ebn0(found[0]) + TIE_DB]
        if not all(map(self.costs.fits, tied)):  # One was wrongly assumed to fit.
            return self._ranking()
        winner = min(tied, key=self.costs.size, default=None)
        return sorted(found, key=lambda candidate: candidate is not winner)

    def ebn0(self, candidate: Candidate) -> float:
        """What it needs for the target, in dB."""
        return self.needs.ebn0(candidate.decoder)

    def pass_over(self, options: Settings, error: LdpcgenError) -> None:
        """Drop the candidates of a design that was refused, as it was made or trained."""
        if str(error) not in map(str, self.refusals.values()):
            self._progress(f"passing over {named(options)}: {error}")
        if not kind_for(options.schedule).has_conflicts:  # Then no other P would do better.
            options = replace(options, parallelism=None)
        self.refusals[options] = error

    def plainest(self) -> list[list[Settings]]:
        """The designs of the last effort that are smallest, by schedule and the narrowest first.

        A layered core is smallest with min-sum.
        """
        self._use(self._efforts[-1])
        styles = {style[0].schedule: style for style in self._styles}
        styles |= {s[0].schedule: s for s in self._styles[:1] if s[0].schedule == "layered"}
        return [style[::-1] for style in styles.values()]

    def most_edges(self, options: Settings, luts: float) -> float:
        """No core with these options updates more edges a clock in so many LUTs."""
        code, kind = self.model.decoder.code, kind_for(options.schedule, self.hardware.get("arch"))
        live = 1 - code.known[code.edge_columns].mean()  # Shortened columns may take no logic.
        least = kind.least_luts * options.bits * live
        return float(luts / max(least, self.costs.luts_an_edge(options)))

    def may_reach(
        self, options: Settings, mbps: float, luts: float, *, any_budget: bool = False
    ) -> bool:
        """False if that is sure to take more LUTs, also if it may still get ``any_budget``."""
        code, rate = self.model.decoder.code, mbps / self._goal.clock(options.schedule)
        iterations: float = options.iterations or _LEAST_BUDGET
        iterations = min(iterations, _LEAST_BUDGET) if any_budget else iterations
        edges = rate / code.k * code.edges * (options.budget or iterations)
        return edges <= self.most_edges(options, luts)

    def sizer(self, designs: Sequence[Settings]) -> tuple[Settings, Sizer] | None:
        """For the first of these designs that is not refused."""
        return next(((o, self._sizers[o]) for o in filter(self._has_design, designs)), None)

    def _has_design(self, options: Settings) -> bool:
        """Make the design if it is new. False if it is refused, or could be of no use."""
        if options in self._sizers or options in self.refusals:
            return options not in self.refusals
        if not all(self._could_serve(options, other) for other in self._sizers.values()):
            return False
        design = None
        try:
            design = self._made(options)
            self._sizers[options] = Sizer(design, self.hardware, self._goal.code)
            self.model = next(iter(self._sizers.values()))
        except LdpcgenError as error:
            # If it is the flags that do not suit the design, they suit none of its schedule.
            alone = design is None or isinstance(error, BrokenBytes)
            for refused in [options] if alone else self._all(options.schedule):
                self.pass_over(refused, error)
        return options in self._sizers

    def _made(self, options: Settings) -> Design:
        """Constant tables serve every budget, and min-sum's serve the ring too."""
        alone = replace(options, budget=None, queue=None)
        twins = [
            alone,
            *([replace(alone, schedule="layered")] if options.tables == "min-sum" else []),
        ]
        known = next((self._tables[twin] for twin in twins if twin in self._tables), None)
        if known is None or options.schedule == "flooding":
            self._progress(f"designing {named(options)}")
            known = self._design(options)
            if members_of(known)[0].has_fixed_tables:
                self._tables[alone] = known
            return known
        suited = options.suited_to([member.code for member in members_of(known)])
        if options.schedule == "ring" and members_of(known)[0].ring is None:
            known = on_ring(pick(known, None))
        return suited.completed(known)

    def _could_serve(self, options: Settings, other: Sizer) -> bool:
        """Judged from a design of another schedule, so that none is made for nothing."""
        if family_of(other.design).selection_bits and not kind_for(options.schedule).takes_families:
            return False
        small = other.decoder.code.edges <= self.most_edges(options, self._goal.budget.luts)
        return small or _scales(options) or other.decoder.schedule == options.schedule

    def _of_style(self, style: Sequence[Settings], rivals: Sequence[Candidate]) -> list[Candidate]:
        """From the widest messages down, until they need too much Eb/N0."""
        found: list[Candidate] = []
        style = self._hopeful(style)
        shapes = self._promising(style[0].schedule) if style else []
        for options in style if shapes else ():
            if not self._hopeful([options]) or not self._has_design(options):
                continue
            cores = self._candidates(options, shapes)
            own = [c for c in cores if c.mbps >= self._goal.mbps and self._may_fit(c, style)][::-1]
            found += own
            if own:
                best = min(map(self.ebn0, [*rivals, *found]))
                if min(map(self.ebn0, own)) > best + BEHIND_DB:
                    break
        return found

    def _candidates(self, options: Settings, shapes: Sequence[Shape]) -> Iterator[Candidate]:
        """Those that may fit. Small cores come first, since their cost can rule large ones out."""
        edges_of, luts = self._sizers[options].edges_of, self._goal.budget.luts
        hopeful = (s for s in shapes[::-1] if edges_of(s) <= self.most_edges(options, luts))
        return (self._candidate(options, shape) for shape in hopeful)

    def _hopeful(self, designs: Sequence[Settings]) -> list[Settings]:
        return [o for o in designs if self.may_reach(o, self._goal.mbps, self._goal.budget.luts)]

    def _unbeaten(self, schedule: str) -> list[Shape]:
        """The shapes that no other beats in every way. What holds for one design holds for all."""
        designs, goal, figures = self._hopeful(self._all(schedule)), self._goal, {}
        if (first := self.sizer(designs)) is None:
            return []
        most = max(self.most_edges(options, goal.budget.luts) for options in designs)
        shapes = [*first[1].shapes(goal.mbps / goal.clock(schedule), most)]
        for core in self._candidates(first[0], shapes):
            fullness = load(self.costs.of(core), goal.budget)
            if fullness < _HOPELESS and not self.is_refused(core.source, core.options):
                figures[core.shape] = fullness, self.costs.size(core), core.decoder.conflicts
            else:
                shapes.remove(core.shape)
        for shape, own in figures.items():
            if any(o != own and all(map(operator.le, o, own)) for o in figures.values()):
                shapes.remove(shape)
        return shapes

    def _all(self, schedule: str | None) -> list[Settings]:
        return [o for style in self._styles for o in style if schedule in (o.schedule, None)]

    def _first(self, schedule: str | None) -> Settings | None:
        return next(filter(self._has_design, self._all(schedule)), None)

    def _unsettled(self, found: Sequence[Candidate]) -> list[Candidate]:
        """Those that may win, and have only been simulated to the shallow rate. The best first."""
        bound = min(map(self.ebn0, found)) + BEHIND_DB
        close = (c for c in found if self.ebn0(c) <= bound and not self.needs.is_deep(c.decoder))
        return sorted(close, key=self.ebn0)

    def _sized(self, options: Settings, shape: Shape) -> Candidate:
        """What a core has to spare goes into its budget, unless the user has set that."""
        sizer, clock = self._sizers[options], self._goal.clock(options.schedule)
        rtl = sizer.rtl(shape)
        decoder, spent = reference_of(rtl.design, self._goal.code), None
        assert decoder.origin is not None
        own = replace(options, parallelism=shape.parallelism)
        own = replace(own, tables=decoder.origin.tables, open_tables=False)
        if decoder.budget and options not in self._all_open:
            most = min(
                options.iterations or MAX_ITERATIONS,
                _MOST_SPENT * math.ceil(decoder.budget.iterations),
            )
            spent = sizer.widest_budget(rtl, self._goal.mbps / clock, most)
            own = replace(own, budget=spent)
            decoder = replace(decoder, budget=budget_for(decoder, spent or 0, options.waiting))
        return Candidate(
            options=own,
            source=options,
            sizer=sizer,
            shape=shape,
            hardware=shape.within(self.hardware),
            decoder=decoder,
            mbps=sizer.rate(rtl, spent) * clock,
        )

    def _may_fit(self, candidate: Candidate, style: Sequence[Settings]) -> bool:
        def narrowest() -> Candidate | None:
            made = self._has_design(style[-1])
            return self._candidate(style[-1], candidate.shape) if made else None

        refused = self.is_refused(candidate.source, candidate.options)
        return not refused and self.costs.may_fit(candidate, narrowest)

    def is_refused(self, source: Settings, options: Settings) -> bool:
        """Whether a candidate with this ``source`` and these ``options`` has been passed over."""
        if not kind_for(options.schedule).has_conflicts:
            options = replace(options, parallelism=None)
        return source in self.refusals or options in self.refusals


def _scales(options: Settings) -> bool:
    """Whether its cores come in several sizes."""
    return "parallelism" in kind_for(options.schedule).options


def named(options: Settings) -> str:
    """A design, in a few words."""
    tables = (
        f"{options.bits}-bit tables"
        if options.open_tables
        else tables_of(options.tables, options.bits)
    )
    return f"{tables}, {options.schedule}"
