"""Runs one operating point to its limit, counting frames strictly in their order."""

import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice, takewhile

import numpy as np

from ldpcgen.model.channel import crossover_of, noise_sigma
from ldpcgen.model.errors import require_integer
from ldpcgen.model.simulation.rates import MAX_COUNT, Point
from ldpcgen.model.simulation.results import channel_of
from ldpcgen.model.simulation.trial import Block, Trial, blocks
from ldpcgen.model.simulation.workers import Pending, Workers


@dataclass(frozen=True, kw_only=True)
class Limits:
    """A point ends with its ``errors``-th frame error or its ``frames``-th frame."""

    errors: int
    frames: int

    def __post_init__(self) -> None:
        require_integer("errors", self.errors, 1, MAX_COUNT)
        require_integer("frames", self.frames, 1, MAX_COUNT)

    def reached(self, point: Point) -> bool:
        """Whether a point has ended."""
        return point.frame_errors >= self.errors or point.frames >= self.frames


def empty_point(trial: Trial) -> Point:
    """A trial's point before its first frame."""
    point = Point(ebn0=trial.ebn0, frame_bits=int(trial.counted.sum()))
    if channel_of(trial.subject).kind != "bsc":
        return point
    crossover = crossover_of(noise_sigma(trial.ebn0, trial.subject.code.rate))
    return replace(point, crossover=float(f"{crossover:.5g}"))


def advance(trial: Trial, point: Point, limits: Limits, workers: Workers) -> Iterator[Point]:
    """Continue a point, and yield it after each block. Each is a state to resume from."""
    if limits.reached(point):
        return
    shared = workers.share(trial)
    if trial.compiled:  # Compile once, before the threads need it and the clock starts.
        workers.submit(Trial.run, shared, next(blocks(trial.subject, 0)), 1).result()
    todo = takewhile(lambda b: b.start < limits.frames, blocks(trial.subject, point.frames))
    running: deque[tuple[Block, Pending]] = deque()
    clock = time.perf_counter()
    try:
        while not limits.reached(point):
            # Near the last error, blocks that only wait in the queue would run for nothing.
            ending = 4 * point.frame_errors > limits.errors * 3
            window = workers.count() * (1 if ending or not point.frames else 2)
            for block in islice(todo, max(window - len(running), 0)):
                frames = min(block.size, limits.frames - block.start)
                running.append((block, workers.submit(Trial.run, shared, block, frames)))
            block, pending = running.popleft()
            outcomes, first = pending.result(), point.frames - block.start
            failing = np.flatnonzero(outcomes.bit_errors[first:])
            missing = limits.errors - point.frame_errors
            part = slice(
                first, first + failing[missing - 1] + 1 if len(failing) >= missing else None
            )
            before, clock = clock, time.perf_counter()
            point = point.extended(
                outcomes.bit_errors[part], outcomes.iterations[part], clock - before
            )
            yield point
    finally:
        for _, pending in running:
            pending.cancel()
