"""Error rates of a decoder or of a baseline, and the frames that failed."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from ldpcgen.design.baselines import design_baseline
from ldpcgen.model.channel import EBN0_RANGE
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.errors import LdpcgenError, require_number
from ldpcgen.model.files.access import PathLike
from ldpcgen.model.files.frames import write_frames
from ldpcgen.model.simulation.monte_carlo import Limits
from ldpcgen.model.simulation.rates import MAX_COUNT
from ldpcgen.model.simulation.results import Results
from ldpcgen.model.simulation.run import Run
from ldpcgen.model.simulation.trial import Experiment, Subject
from ldpcgen.model.simulation.workers import open_workers

_MOST_POINTS = 1000


def parse_ebn0(text: str) -> list[float]:
    """Values and ranges ``start:stop:step``, with the stop included, separated by commas."""
    values = []
    for part in text.split(","):
        try:
            numbers = [float(number) for number in part.split(":")]
            start, stop, step = numbers if len(numbers) > 1 else (*numbers, *numbers, 1)
        except ValueError:
            raise LdpcgenError(f"--ebn0 takes 4.0 or 3.6:4.4:0.2, not {part!r:.40}") from None
        for value in (start, stop):
            require_number("Eb/N0 in dB", value, *EBN0_RANGE)
        if not (0 < step < math.inf and 0 <= stop - start < step * _MOST_POINTS):
            raise LdpcgenError(f"--ebn0 {part} must rise, in fewer than {_MOST_POINTS} steps")
        values += [start + i * step for i in range(int((stop - start) / step + 1e-9) + 1)]
    return values


def simulate(
    decoder: Decoder,
    ebn0: float | str | Iterable[float],
    *,
    errors: int | None = None,
    frames: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    random_codewords: bool = False,
    count: str = "codeword",
    baseline: str | None = None,
    label: str | None = None,
    checkpoint: PathLike | None = None,
    failures: PathLike | None = None,
    progress: Callable[[Results], None] | None = None,
) -> Results:
    """Measure error rates over BPSK and Gaussian noise.

    Args:
        decoder: The design.
        ebn0: In dB: one value, several, or text like ``"3.6:4.4:0.2"``.
        errors: A point ends at this many frame errors, or
        frames: at this many frames. With neither, the limits are 100 and 10,000,000.
        seed: Fixes the counts, whatever the workers.
        jobs: Threads; by default one for each core.
        scheduler: The address of a Dask scheduler to run on instead.
        random_codewords: Send these instead of the all-zero word, as punctured codes always do.
        count: Count errors in the whole ``codeword`` or in its ``information`` bits.
        baseline: Simulate ``bp``, ``omsq`` or ``mim-qbp`` on the design's code and iterations.
        label: Names the curve in plots.
        checkpoint: A result file to resume from and to keep up to date.
        failures: A file for the LLRs of the first 1000 failing frames of each point.
        progress: Called with the results so far.
    """
    given = parse_ebn0(ebn0) if isinstance(ebn0, str) else ebn0
    values = list(given) if isinstance(given, Iterable) else [given]
    if errors is None and frames is None:
        errors, frames = 100, 10**7
    limits = Limits(
        errors=MAX_COUNT if errors is None else errors,
        frames=MAX_COUNT if frames is None else frames,
    )
    experiment = Experiment(seed=seed, random_codewords=random_codewords, count=count)
    subject: Subject = decoder
    if baseline is not None:
        if failures is not None:
            raise LdpcgenError("--save-failures is for the design itself, not for a --baseline")
        subject = design_baseline(baseline, decoder.code, decoder.iterations)
        if baseline == "omsq":
            label = label or f"{decoder.code.name}: 4-bit offset min-sum"
    with open_workers(jobs, scheduler) as workers:
        run = Run(
            subject, experiment, workers, checkpoint=checkpoint, progress=progress, label=label
        )
        trials = {trial.ebn0: trial for trial in map(run.trial, values)}
        points = tuple(run.measure(value, limits) for value in sorted(trials))
    if failures is not None and any(point.failures for point in points):
        messages = [trials[p.ebn0].channel_messages(frame) for p in points for frame in p.failures]
        write_frames(failures, decoder.quantizer.typical_llrs(np.array(messages)))
    return replace(run.results, points=points)
