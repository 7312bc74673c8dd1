"""A simulation in progress: its points so far, its checkpoints, and where to measure next."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from ldpcgen.model.channels.channel import EBN0_RANGE
from ldpcgen.model.errors import require_number
from ldpcgen.model.files.access import PathLike
from ldpcgen.model.rare.estimate import Estimate
from ldpcgen.model.rare.noise import BATCH
from ldpcgen.model.simulation.checkpoint import Record
from ldpcgen.model.simulation.monte_carlo import Limits, advance
from ldpcgen.model.simulation.rates import Point
from ldpcgen.model.simulation.redesigned import with_stored_hash
from ldpcgen.model.simulation.results import Results, fingerprint, label_of
from ldpcgen.model.simulation.rounds import refine
from ldpcgen.model.simulation.trial import BothCounts, Experiment, Subject, Trial, channel_of
from ldpcgen.model.simulation.workers import Workers

_MOST_ESTIMATES, _LONGEST_STEP_DB = 8, 1.5


class Run:
    """Measures points of one decoder. With a ``checkpoint`` file, it goes on from what is there.

    The all-zero word stands for every codeword, because each operation commutes with flipping the
    signs on a codeword's support: tables and thresholds act on magnitudes, a check's product of
    signs stays the same, and a tie follows the channel's sign. Only a punctured column breaks that,
    with a sign that it must make up. So punctured codes always get random codewords.
    """

    def __init__(
        self,
        subject: Subject,
        experiment: Experiment,
        workers: Workers,
        *,
        checkpoint: PathLike | None = None,
        progress: Callable[[Results], None] | None = None,
        label: str | None = None,
        whole: "Run | None" = None,
    ) -> None:
        """``whole`` counts all bits of the same frames, and gets a point for each of these."""
        if subject.code.punctured:
            experiment = replace(experiment, random_codewords=True)
        self._subject, self._workers, self._whole = subject, workers, whole
        own = Results(
            label=label or label_of(subject),
            design=fingerprint(subject),
            experiment=experiment,
            channel=str(channel_of(subject)),
        )
        own = with_stored_hash(own, subject, checkpoint)
        self._record = Record([own], checkpoint, progress, named=bool(label))

    @property
    def results(self) -> Results:
        """The points so far, the stored ones included."""
        return self._record.curves[0]

    def trial(self, ebn0: float) -> Trial:
        """The frames at this Eb/N0, which counts to a millionth of a dB."""
        require_number("Eb/N0 in dB", ebn0, *EBN0_RANGE)
        return Trial(self._subject, round(float(ebn0), 6), self.results.experiment)

    def measure(self, ebn0: float, limits: Limits) -> Point:
        """Bring the count at this Eb/N0 up to the limits."""
        trial = self.trial(ebn0)
        start = self._record.start(trial.empty_points())
        (point,) = self._record.follow(start, self._advanced(trial, start, limits))
        return replace(point, rare=None)

    def _advanced(self, trial: Trial, start: list[Point], limits: Limits) -> Iterator[list[Point]]:
        if self._whole is None or start[0].frames:
            yield from advance(trial, start, limits, self._workers)
            return
        both = BothCounts(self._whole.trial(trial.ebn0), trial)
        for whole, own in advance(both, both.empty_points(), limits, self._workers):
            self._whole._record.follow([], [[whole]])
            yield [own]

    def estimate(self, ebn0: float, limits: Limits, size: int = BATCH) -> Point:
        """Bring the estimate at this Eb/N0 up to the limits, in rounds of ``size`` annealed frames.

        The limits are on the errors that it is worth, and on the frames that it decodes.
        """
        trial = self.trial(ebn0)
        (start,) = self._record.start(empty := trial.empty_points())
        estimates = refine(trial, start.rare or Estimate(), limits, self._workers, size)
        (last,) = self._record.follow([start], ([replace(start, rare=e)] for e in estimates))
        return replace(empty[0], rare=last.rare)

    def sweep(self, start: float, floor: float, errors: int) -> Results:
        """Measure the curve from a frame error rate of 0.1 or more to just below ``floor``.

        Steps follow the curve's slope, so that no point is spent far below the floor. A point
        gets ``errors`` errors, or enough frames for about a third as many at the last one.
        """
        require_number("the target frame error rate", floor, 1e-12, 0.1)
        limits = Limits(errors=errors, frames=math.ceil(errors / floor / 2))
        stride = min(9 / math.sqrt(self._subject.code.n), 0.75)  # Longer codes fall faster.
        lowest, highest = EBN0_RANGE

        def at(ebn0: float) -> Point:
            return self.measure(min(max(round(ebn0, 2), lowest), highest), limits)

        while start > lowest and self._probe(start) < 0.1:
            start = max(start - 2 * stride, lowest)
        before, last = None, at(start)
        while last.fer > floor and last.ebn0 < highest:
            step = stride
            if before is not None and before.fer > last.fer:
                slope = math.log(before.fer / last.fer) / (last.ebn0 - before.ebn0)
                step = min(max(math.log(last.fer / (0.6 * floor)) / slope, 0.02), stride)
            before, last = last, at(last.ebn0 + step)
        while before is not None and last.frame_errors < errors / 10:
            if last.ebn0 - before.ebn0 < 0.025:
                break
            middle = at((before.ebn0 + last.ebn0) / 2)
            before, last = (middle, last) if middle.fer > floor else (before, middle)
        return self.results

    def descend(self, floor: float, limits: Limits, size: int = BATCH) -> Results:
        """Continue a swept curve to just below ``floor`` by estimates, about two decades apart."""
        for _ in range(_MOST_ESTIMATES):
            *earlier, last = [point for point in self.results.points if point.fer]
            highest = self.results.points[-1].ebn0
            if last.fer <= floor or highest >= EBN0_RANGE[1]:
                break
            step = _LONGEST_STEP_DB
            # The last few points may lie too close together to show the slope.
            if before := next((p for p in earlier[::-1] if p.fer > 3 * last.fer), None):
                slope = math.log(before.fer / last.fer) / (last.ebn0 - before.ebn0)
                step = min(math.log(min(last.fer / (0.4 * floor), 200)) / slope, step)
            ebn0 = round(max(last.ebn0 + step, highest + 0.02), 2)
            self.estimate(min(ebn0, EBN0_RANGE[1]), limits, size)
        return self.results

    def _probe(self, ebn0: float) -> float:
        """A rough frame error rate, which is not kept."""
        trial, limits = self.trial(round(ebn0, 2)), Limits(errors=64, frames=256)
        *_, (point,) = advance(trial, trial.empty_points(), limits, self._workers)
        return point.fer
