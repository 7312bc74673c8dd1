"""Simulates the search's curves in the background, while the search designs and costs its cores."""

import math
import threading
from collections import defaultdict
from collections.abc import Hashable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager

from ldpcgen.model.decoder import Decoder
from ldpcgen.model.simulation.results import Results
from ldpcgen.model.simulation.run import Run
from ldpcgen.model.simulation.trial import Experiment
from ldpcgen.model.simulation.workers import Workers

ERRORS = 40
EXPERIMENT = Experiment(count="information", tuning=True)


class Curves:
    """Each curve goes to a shallow rate, and on to a deep one if it is asked for or may win.

    What is simulated ahead changes no result, since a curve's frames depend on nothing else.
    """

    def __init__(self, shallow: float, deep: float, close_db: float, workers: Workers) -> None:
        """A curve may win if it is within ``close_db`` of the best before it."""
        self._shallow, self._deep, self._close_db = shallow, deep, close_db
        self._workers, self._best = workers, math.inf
        self._resting, self._lock = threading.Event(), threading.Lock()
        # A shallow curve, which the search waits for, must not queue behind deep ones.
        self._pools = defaultdict[float, ThreadPoolExecutor](lambda: ThreadPoolExecutor(1))
        self._runs: dict[Hashable, tuple[Run, float]] = {}
        self._sweeps: dict[tuple[Hashable, float], Future[Results]] = {}

    def add(self, key: Hashable, decoder: Decoder) -> None:
        """Name a curve, unless the key has one."""
        if key not in self._runs:
            assert decoder.origin is not None
            run = Run(decoder, EXPERIMENT, self._workers, progress=self._go_on)
            self._runs[key] = run, decoder.origin.ebn0

    def down_to(self, key: Hashable, rate: float) -> Results:
        """Wait for a curve at the shallow rate, or after that at the deep one."""
        return self._begun(key, rate).result()

    @contextmanager
    def running(self) -> Iterator[None]:
        """At its end, the curves that nobody has waited for stop. They can go on later."""
        try:
            yield
        finally:
            self._resting.set()
            for rate in (self._shallow, self._deep):
                if pool := self._pools.pop(rate, None):
                    pool.shutdown(cancel_futures=True)
            sweeps = self._sweeps.items()
            self._sweeps = {key: s for key, s in sweeps if not (s.cancelled() or s.exception())}
            self._resting.clear()

    def _begun(self, key: Hashable, rate: float) -> Future[Results]:
        with self._lock:
            if (key, rate) not in self._sweeps:
                self._sweeps[key, rate] = self._pools[rate].submit(self._sweep, key, rate)
            return self._sweeps[key, rate]

    def _sweep(self, key: Hashable, rate: float) -> Results:
        run, start = self._runs[key]
        results = run.sweep(start, rate, ERRORS)
        if rate > self._deep and (ebn0 := results.ebn0_at(rate)) is not None:
            self._best = min(self._best, ebn0)
            if ebn0 <= self._best + self._close_db:
                self._begun(key, self._deep)
        return results

    def _go_on(self, _: Results) -> None:
        if self._resting.is_set():
            raise CancelledError
