"""Density evolution through the flooding schedule, with a search choosing each stage."""

from collections.abc import Callable
from dataclasses import dataclass

from ldpcgen.design.evolution import Evolution
from ldpcgen.model.arrays import Floats
from ldpcgen.model.decoder import Information, Stage

CONVERGED = 1e-3
"""A design has converged when the full sums' residual equivocation ends below this."""

SETTLED = 1e-6
"""Tables that would take the residual below this are not used, and the last ones repeat.

Past this point density evolution describes frames that have long been decoded. A frame that is
still running is one of the slow ones, and the earlier tables suit it better.
"""


@dataclass(frozen=True)
class Outcome:
    """The stages of a design, and what density evolution says of them."""

    stages: tuple[Stage, ...]
    trace: tuple[Information, ...]
    residuals: tuple[float, ...]

    @property
    def converged(self) -> bool:
        """Whether decoding succeeds by the last iteration."""
        return self.residuals[-1] < CONVERGED


Search = Callable[[Floats, Stage], Stage]
"""Chooses a stage, given the check messages' distributions and the stage before."""


def evolve_flooding(evolution: Evolution, first: Stage, search: Search, iterations: int) -> Outcome:
    """Run density evolution from stage 0, asking ``search`` for every later stage."""
    stages, trace, residuals = [first], [], []
    messages, settled = evolution.silence(), False
    sums = evolution.stage_sums(first, messages)
    while True:
        thresholds = stages[-1].thresholds
        messages = evolution.answers(sums.tails, thresholds)
        trace.append(evolution.information(sums, thresholds, messages))
        residuals.append(sums.residual)
        if len(stages) > iterations:
            return Outcome(tuple(stages), tuple(trace), tuple(residuals))
        stage = stages[-1] if settled else search(messages, stages[-1])
        sums = evolution.stage_sums(stage, messages)
        if not settled and sums.residual < SETTLED:
            settled = True
            if len(stages) > 1:
                stage = stages[-1]
                sums = evolution.stage_sums(stage, messages)
        stages.append(stage)
