"""Runs one operating point to its limit, counting frames strictly in their order."""

import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, takewhile
from typing import Protocol

import numpy as np

from ldpcgen.model.errors import require_integer
from ldpcgen.model.kernel.outcomes import Outcomes
from ldpcgen.model.simulation.rates import MAX_COUNT, Point
from ldpcgen.model.simulation.trial import Block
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


class Series(Protocol):
    """Numbered frames at one Eb/N0, which are counted once or after each of several transmissions.

    With several, the outcomes of ``run`` have a row for each.
    """

    def empty_points(self) -> list[Point]: ...
    def blocks(self, frame: int) -> Iterator[Block]: ...
    def run(self, block: Block, frames: int) -> Outcomes: ...


def advance(
    series: Series, points: list[Point], limits: Limits, workers: Workers
) -> Iterator[list[Point]]:
    """Continue points until the last one ends. What each block yields is a state to resume from."""
    if limits.reached(point := points[-1]):
        return
    start = partial(workers.submit, type(series).run, workers.share(series))
    # Compile once, before the threads need it and the clock starts.
    start(next(series.blocks(0)), 1).result()
    todo = takewhile(lambda block: block.start < limits.frames, series.blocks(point.frames))
    running: deque[tuple[Block, Pending]] = deque()
    clock = time.perf_counter()
    try:
        while not limits.reached(point := points[-1]):
            # Near the last error, blocks that only wait in the queue would run for nothing.
            ending = 4 * point.frame_errors > limits.errors * 3
            window = workers.count() * (1 if ending or not point.frames else 2)
            expected = point.frames * limits.errors // (point.frame_errors + 1)
            expected = (
                limits.frames if limits.errors >= limits.frames else min(expected, limits.frames)
            )
            for block in islice(todo, max(window - len(running), 0)):
                block = replace(block, expected=max(expected - block.start, 0))
                running.append((block, start(block, min(block.size, limits.frames - block.start))))
            block, pending = running.popleft()
            outcomes, first = pending.result(), point.frames - block.start
            errors, iterations = np.atleast_2d(outcomes.bit_errors, outcomes.iterations)
            failing = np.flatnonzero(errors[-1, first:])
            missing = limits.errors - point.frame_errors
            end = first + failing[missing - 1] + 1 if len(failing) >= missing else None
            before, clock = clock, time.perf_counter()
            points = [
                each.extended(errors[row, first:end], iterations[row, first:end], clock - before)
                for row, each in enumerate(points)
            ]
            yield points
    finally:
        for _, pending in running:
            pending.cancel()
