"""Where blocks of frames run: threads on this machine, or a Dask cluster."""

import os
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Protocol

from ldpcgen.model.errors import LdpcgenError, require_integer
from ldpcgen.model.kernel.bitsliced import Outcomes
from ldpcgen.model.simulation.trial import Block, Trial, blocks


class Pending(Protocol):
    """A block that has been handed out."""

    def result(self) -> Outcomes: ...
    def cancel(self) -> object: ...


Submit = Callable[[Block, int], Pending]


@dataclass(frozen=True)
class Workers:
    """``start`` prepares a trial and returns the way to hand out its blocks."""

    start: Callable[[Trial], Submit]
    count: Callable[[], int]


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def open_workers(jobs: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    """``jobs`` threads, by default one for each core, or the cluster at ``scheduler``."""
    threads = core_count() if jobs is None else jobs
    require_integer("jobs", threads, 1, 4096)
    if scheduler is not None:
        with _cluster(scheduler) as workers:
            yield workers
        return
    with ThreadPoolExecutor(threads) as pool:

        def start(trial: Trial) -> Submit:
            if trial.compiled:  # Compile once, before the threads need it.
                trial.run(next(blocks(trial.subject, 0)), 1)
            return lambda block, frames: pool.submit(trial.run, block, frames)

        yield Workers(start, lambda: threads)


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client, KilledWorker
        from distributed.client import FutureCancelledError
    except ImportError:
        raise LdpcgenError("--scheduler needs Dask: install ldpcgen with its dask extra") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise LdpcgenError(f"cannot reach the Dask scheduler at {address}: {error}") from None

    def start(trial: Trial) -> Submit:
        # As a task, unlike scattered data, the trial is made again if its worker dies.
        shared = client.submit(pickle.loads, pickle.dumps(trial))
        return lambda block, frames: client.submit(Trial.run, shared, block, frames, pure=False)

    with client:
        try:
            yield Workers(start, lambda: max(sum(client.nthreads().values()), 1))
        except (KilledWorker, FutureCancelledError, OSError) as error:
            raise LdpcgenError(f"the Dask cluster at {address} failed: {error}") from None
