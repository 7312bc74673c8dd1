"""Makes the winner of the search, checks it with Yosys, and says what was chosen and why."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import islice

from ldpcgen.coding import Progress
from ldpcgen.design.settings import Settings
from ldpcgen.design.training import train
from ldpcgen.fit.candidates import Candidate, describe
from ldpcgen.fit.request import Flags, Goal
from ldpcgen.fit.search import Search
from ldpcgen.fit.shortfall import Shortfall
from ldpcgen.hdl.rtl import Rtl
from ldpcgen.hdl.tools.fpgas.family import Resources
from ldpcgen.model.errors import LdpcgenError
from ldpcgen.model.family import Design
from ldpcgen.model.kernel.compiler import require_compiler
from ldpcgen.model.simulation.workers import Workers
from ldpcgen.model.threads import background
from ldpcgen.synth.devices import Usage, load
from ldpcgen.synth.fpga import count_resources, total_resources
from ldpcgen.synth.route import Routed

_RUNNERS_UP = 5


class NothingFits(LdpcgenError):
    """No core reaches the throughput within the device. The message says what would."""


@dataclass(frozen=True, kw_only=True)
class Ranked:
    """A candidate as the search saw it: by the cost model, and with untrained tables.

    Attributes:
        core: What it is, in a few words.
        ebn0: What it needs for the target, in dB, if it gets there.
        rough: Whether that follows from a short simulation of a higher error rate only.
    """

    core: str
    luts: int
    rams: int
    mbps: float
    ebn0: float | None
    rough: bool

    @property
    def written_ebn0(self) -> str:
        """For a table. A rough figure has a ~."""
        return "never" if self.ebn0 is None else f"{'~' if self.rough else ''}{self.ebn0:.2f}"


@dataclass(frozen=True, kw_only=True)
class Choice:
    """The winner, with its trained tables.

    Attributes:
        rtl: Its hardware.
        options: Those of its design.
        resources: Yosys's count.
        core: What it is, in a few words.
        ranking: The winner and the runners-up, if there was a search.
        method: What the ranking's Eb/N0 rests on.
        flags: Those with which a plain ``build`` makes it again.
    """

    rtl: Rtl
    options: Settings
    resources: Resources
    core: str
    flags: tuple[str, ...]
    ranking: tuple[Ranked, ...] = ()
    method: str = ""


@dataclass(frozen=True, kw_only=True)
class Fit:
    """The core that ``build`` chose for a device, and what it achieves.

    Attributes:
        device: Such as ``xc7a35t``.
        family: Such as ``xc7``.
        core: What was chosen, in a few words.
        luts: Yosys's count, with any encoder and rate matching. So are ``flops`` and ``rams``,
            which are blocks of the device's own size.
        available: What the whole device has.
        share: The part of each resource that the core was allowed.
        mhz: The clock that the throughputs are for.
        clock: Whether that was ``given``, ``assumed``, or lowered to what was ``routed``.
        code: The code that the throughputs, the latency and the Eb/N0 are for.
        mbps: Information bits, guaranteed for any input.
        least_mbps: The same for the slowest code that had to reach the throughput.
        msps: For a link of symbols, how many million it takes in a second, whatever they are.
        iterations: For a DVB-S2 receiver, the limit of each mode.
        early_stop_mbps: The rate of ``code`` when frames stop as soon as they are decoded.
        early_stop_ebn0: The Eb/N0 that this rate is for, which is ``ebn0`` if there is one.
        latency: The most clocks from the last input beat to the first output beat.
        target_fer: A frame error rate in the information bits.
        ebn0: In dB, where the core reaches ``ebn0_fer``.
        ebn0_fer: The target, unless the simulated curve ends above it.
        ranking: The winner and the runners-up, as the search saw them.
        method: What the ranking's Eb/N0 rests on.
        flags: Those that give the same core again without a search.
        command: The whole command with these flags.
        route: What placing and routing gave, if that was asked for.
        failure: Why the core misses the clock or the throughput after all, if it does.
    """

    device: str
    family: str
    core: str
    luts: int
    flops: int
    rams: int
    available: Resources
    share: float
    mhz: float
    clock: str
    code: str
    mbps: float
    least_mbps: float
    msps: float | None
    iterations: dict[str, int]
    early_stop_mbps: float
    early_stop_ebn0: float
    latency: int
    target_fer: float
    ebn0: float | None
    ebn0_fer: float
    ranking: tuple[Ranked, ...]
    method: str
    flags: tuple[str, ...]
    command: str
    route: Routed | None
    failure: str | None


def choose(
    goal: Goal,
    design: Callable[[Settings], Design],
    flags: tuple[Flags, Flags],
    workers: Workers,
    progress: Progress,
    meanwhile: Callable[[Rtl], object] = lambda _: None,
) -> Choice:
    """Train and synthesize the best candidate, and if it is refused or too large, the next.

    Yosys uses one core, so a candidate that should fit goes to ``meanwhile`` at the same time.
    """
    require_compiler()  # Without one, training would refuse them all.
    designed = cache(design)
    search = Search(goal, designed, flags, workers, progress)
    while ranking := search.ranking():
        winner = ranking[0]
        progress(f"chose {describe(winner)}")
        options = winner.options
        try:
            trained = train(designed(options), goal.target_fer, workers, progress, options)
            rtl = Rtl.of(trained, winner.hardware)
        except LdpcgenError as error:
            search.pass_over(options, error)
            continue
        progress(f"synthesizing it for the {goal.device.title}")
        with background(1) as pool:
            counting = pool.submit(count_resources, rtl, goal.device.family, fitted=True)
            best = islice(filter(search.costs.fits, ranking), _RUNNERS_UP + 1)
            order = sorted(
                best, key=lambda c: (c is not winner, search.ebn0(c), search.costs.size(c))
            )
            ranked = tuple(_ranked(search, candidate) for candidate in order)
            if search.costs.is_safe(winner):
                meanwhile(rtl)
        counted = total_resources(rtl, counting.result())
        fits = load(counted, goal.budget) <= 1
        verdict = "fit" if fits else "do not fit"
        progress(f"it takes {Usage.of(goal.device, counted)}, which {verdict}")
        if fits:
            return Choice(
                rtl=rtl,
                options=options,
                resources=counted,
                core=describe(winner),
                ranking=ranked,
                method=search.needs.method,
                flags=_flags(winner, flags[0], goal),
            )
        search.costs.too_large(winner, counted)
    progress("nothing fits, so finding what would")
    raise NothingFits(str(Shortfall(goal, search)))


def flag_words(values: Flags) -> list[str]:
    """Keywords as the words of a command line."""
    words = []
    for name, value in values.items():
        flag = name.replace("_", "-")
        if isinstance(value, bool):
            words.append(f"--{flag}" if value else f"--no-{flag}")
        elif value is not None:
            words += [f"--{flag}", str(value)]
    return words


def _ranked(search: Search, candidate: Candidate) -> Ranked:
    ebn0 = search.ebn0(candidate)
    return Ranked(
        core=describe(candidate),
        luts=search.costs.of(candidate).luts,
        rams=search.costs.of(candidate).rams,
        mbps=candidate.mbps,
        ebn0=ebn0 if math.isfinite(ebn0) else None,
        rough=not search.needs.is_deep(candidate.decoder),
    )


def _flags(winner: Candidate, given: Flags, goal: Goal) -> tuple[str, ...]:
    """All that was chosen is spelled out, so that no default decides the tables."""
    names = ("schedule", "tables", "bits", "iterations", "budget", "queue")
    chosen = {name: getattr(winner.options, name) for name in names}
    values = {**chosen, **given, **winner.hardware.given()}
    values = {name: value for name, value in values.items() if value is not False}
    if winner.shape.copies == 1:
        del values["copies"]
    mhz = goal.clock(winner.options.schedule)
    return tuple(flag_words(values | {"target_fer": goal.target_fer, "mhz": mhz}))
