"""Measures a design beside 6-bit offset min-sum, and says what its user should know."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from ldpcgen.coding import quiet
from ldpcgen.design.baselines import design_baseline, min_sum_baseline
from ldpcgen.design.layers import choose_layers
from ldpcgen.design.training import train
from ldpcgen.design.tries import retries_for
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.family import pick
from ldpcgen.model.files.access import PathLike
from ldpcgen.model.simulation.monte_carlo import Limits
from ldpcgen.model.simulation.results import Results, fingerprint, load_results
from ldpcgen.model.simulation.run import Run
from ldpcgen.model.simulation.trial import Experiment, Subject
from ldpcgen.model.simulation.workers import Workers

IDEAL_ITERATIONS = 50
_ERRORS, _IDEAL_ERRORS = 60, 40
_IDEAL_DECADES = 1  # Belief propagation is over ten times as slow as a design.
_ESTIMATES, _ESTIMATE_SIZE = Limits(errors=20, frames=4_000_000), 320
_PARITY_FLOOR = 1.5  # If all bits end this far above the information, their curve goes on.
_MOST_EDGE_FRAMES = 5e10  # For the last point of a curve: about a minute.
_MOST_ESTIMATED_EDGES = 40_000  # Where a point takes a few minutes.
# A waterfall gets steeper. A decade that takes this much more than an earlier one is no chance.
_FLATTENING = 1.4


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """Four curves over the same range of error rates.

    Attributes:
        results: The design, with errors counted in all bits.
        information: The design, with errors counted in the information bits.
        yardstick: Min-sum in the same schedule, or layered beside a ring, counted in the same way.
        ideal: Floating-point layered belief propagation with 50 iterations, counted in the same
            way. It is slow and cannot be estimated, so its curve may end sooner.
        depth: The frame error rate that they were run to, 10 to the minus this.
    """

    results: Results
    information: Results
    yardstick: Results
    ideal: Results
    depth: int

    @property
    def gap(self) -> str | None:
        """The distance from each yardstick, at the lowest rate that it and the design reach."""
        rivals = {
            f"belief propagation with {IDEAL_ITERATIONS} iterations": self.ideal,
            "6-bit offset min-sum": self.yardstick,
        }
        gaps: dict[tuple[float, float], list[str]] = {}
        for name, curve in rivals.items():
            for rate in self._rates[::-1]:
                ours, theirs = self.information.ebn0_at(rate), curve.ebn0_at(rate)
                if ours is not None and theirs is not None:
                    gap = f"{abs(ours - theirs):.2f} dB {'more' if ours >= theirs else 'less'}"
                    gaps.setdefault((rate, ours), []).append(f"{gap} than {name}")
                    break
        sentences = (
            f"FER {_written(rate)} in the information bits needs {ours:.2f} dB: "
            f"{', and '.join(parts)}{self._basis(rate)}."
            for (rate, ours), parts in gaps.items()
        )
        return " ".join(sentences) or None

    @property
    def warnings(self) -> tuple[str, ...]:
        """Of a floor, and of good frames that are flagged as failed."""
        return tuple(filter(None, (self._floor(), self._flagged())))

    @property
    def _rates(self) -> list[float]:
        return [10.0**-decade for decade in range(1, self.depth + 1)]

    def _basis(self, rate: float) -> str:
        """Says so if the points on either side of a rate are not all counts."""
        estimates = [
            point.estimate
            for curve in (self.information, self.yardstick)
            for pair in pairwise(point for point in curve.points if point.fer)
            for point in pair
            if point.estimate and pair[0].fer >= rate >= pair[1].fer
        ]
        if all(estimate.settled and not estimate.lower_bound for estimate in estimates):
            return ", by estimates" if estimates else ""
        return ", by estimates of which some are unsettled or lower bounds"

    def _floor(self) -> str | None:
        if (floor := _floor_of(self.information, self._rates)) is None:
            return None
        if _floor_of(self.yardstick, self._rates):
            return f"Error floor: {floor}. Min-sum has one too, so the code may be its cause."
        return (
            f"Error floor: {floor}. Min-sum shows none. More --bits, --memory or --tune may help."
        )

    def _flagged(self) -> str | None:
        """A frame that is wrong in its parity bits alone is no codeword, so it is flagged."""
        for rate in self._rates[::-1]:
            if (ebn0 := self.information.ebn0_at(rate)) is None:
                continue
            seen = [point for point in self.results.points if point.fer]
            logs = np.log([point.fer for point in seen])
            flagged = math.exp(np.interp(ebn0, [p.ebn0 for p in seen], logs, right=-np.inf)) - rate
            if flagged < 3 * rate:
                return None
            return (
                f"Good frames are flagged as failed: at {ebn0:.2f} dB, {_written(rate)} of the "
                f"frames have wrong information, and {_written(flagged)} only wrong parity bits. "
                "Let a CRC decide which frames to drop."
            )
        return None


def baseline_for(
    decoder: Decoder, name: str, iterations: int | None = None, *, resuming: PathLike | None = None
) -> Subject:
    """A baseline on a design's code and channel, by default with all its iterations.

    Min-sum has its retries too. Beside a ring, the block rows are in their usual order. A
    stored run of min-sum whose unit was chosen for its whole limit goes on with that unit.
    """
    code, channel = decoder.code, decoder.quantizer.channel
    layers = choose_layers(code, plain=True) if decoder.ring else decoder.layers
    if name != "min-sum":
        limit = iterations or decoder.iterations
        return design_baseline(name, code, limit, layers=layers, channel=channel)
    first = design_baseline(name, code, decoder.tries[0], layers=layers, channel=channel)
    assert isinstance(first, Decoder)
    if resuming is not None and Path(resuming).is_file() and not decoder.retries:
        stored = load_results(resuming).design
        if stored != fingerprint(first):
            earlier = min_sum_baseline(
                code, decoder.iterations, layers, channel, decoder.iterations
            )
            first = earlier if stored == fingerprint(earlier) else first
    return replace(first, retries=retries_for(first, decoder.tries[1:]))


def compare_with_yardsticks(
    decoder: Decoder, workers: Workers, target: float | None = None
) -> Comparison:
    """Count down to FER 1e-4, or to a lower ``target``, as the code's size allows.

    The target is by default the rate that was trained for. If the counts do not get that low,
    estimates continue the curves down to it, unless the code is too large for those too. Given a
    target, min-sum's scale and retries are trained for it.
    """
    assert decoder.origin is not None
    start, target = decoder.origin.ebn0, target or decoder.origin.trained_for or 1
    affordable = math.floor(-math.log10(_ERRORS * decoder.code.edges / _MOST_EDGE_FRAMES))
    wanted = math.ceil(-math.log10(target) - 1e-9)
    estimable = decoder.code.edges <= _MOST_ESTIMATED_EDGES
    if estimable and _ERRORS * 10**wanted / 2 <= _ESTIMATES.frames:  # Counting is the cheaper.
        affordable = max(affordable, wanted)
    depth = max(min(max(wanted, 4), affordable), 3)
    descends = wanted > depth and estimable and not decoder.quantizer.channel.measurement
    rival = baseline_for(decoder, "min-sum")
    assert isinstance(rival, Decoder)
    if target < 1:
        rival = pick(
            train(rival, target if descends else max(target, 10.0**-depth), workers, quiet), None
        )
    results = Run(decoder, Experiment(count="codeword"), workers)
    information = Run(decoder, Experiment(count="information"), workers, whole=results)
    yardstick = Run(rival, Experiment(count="information"), workers)
    for run in (information, yardstick):
        run.sweep(start, 10.0**-depth, _ERRORS)
    if results.results.points[-1].fer > _PARITY_FLOOR * 10.0**-depth:
        results.sweep(start, 10.0**-depth, _ERRORS)
    ideal = Run(
        baseline_for(decoder, "bp-layered", IDEAL_ITERATIONS),
        information.results.experiment,
        workers,
    )
    ideal.sweep(start, 10.0 ** -max(min(depth, affordable - _IDEAL_DECADES), 2), _IDEAL_ERRORS)
    if descends:
        depth = wanted
        for run in (information, yardstick):
            run.descend(min(target, 10.0**-depth), _ESTIMATES, _ESTIMATE_SIZE)
        for point in information.results.points:
            if point.ebn0 > results.results.points[-1].ebn0 and point.estimate:
                results.estimate(point.ebn0, _ESTIMATES, _ESTIMATE_SIZE)
    return Comparison(
        results=results.results,
        information=information.results,
        yardstick=yardstick.results,
        ideal=ideal.results,
        depth=depth,
    )


def _floor_of(results: Results, rates: list[float]) -> str | None:
    """How a curve flattens, if it does."""
    crossings = [ebn0 for rate in rates if (ebn0 := results.ebn0_at(rate)) is not None]
    if results.points[-1].fer > rates[-1]:
        return f"the frame error rate never falls to {_written(rates[-1])}"
    *earlier, last = [after - before for before, after in pairwise(crossings)] or [0.0]
    if earlier and last > _FLATTENING * min(earlier):
        return (
            f"the last decade of the frame error rate takes {last:.2f} dB, and an earlier one "
            f"{min(earlier):.2f} dB"
        )
    return None


def _written(rate: float) -> str:
    return f"{rate:.0e}".replace("e-0", "e-")
