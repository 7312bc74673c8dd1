"""Where work runs: threads on this machine, or a Dask cluster."""

import pickle
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

from ldpcgen.model.errors import LdpcgenError, require_integer
from ldpcgen.model.rare.native import this_thread
from ldpcgen.model.threads import core_count

_FIRST_WORKER_SECONDS = 10.0
_NEXT_WORKER_SECONDS = 120.0


class Pending(Protocol):
    """A call that has been handed out."""

    def result(self) -> Any: ...
    def cancel(self) -> object: ...


@dataclass(frozen=True)
class Workers:
    """Threads or a cluster.

    Attributes:
        share: Sends a large value once, and returns what stands for it among a call's arguments.
        submit: Hands out a call: a function that can be pickled, and its arguments.
        count: How many calls run at once.
    """

    share: Callable[[Any], Any]
    submit: Callable[..., Pending]
    count: Callable[[], int]


@contextmanager
def open_workers(jobs: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    """``jobs`` threads, by default one for each core, or the cluster at ``scheduler``."""
    threads = core_count() if jobs is None else jobs
    require_integer("jobs", threads, 1, 4096)
    if scheduler is not None:
        if jobs is not None:
            raise LdpcgenError("--jobs does not go with --scheduler, whose workers do the work")
        with _cluster(scheduler) as workers:
            yield workers
        return
    with ThreadPoolExecutor(threads) as pool:
        yield Workers(lambda value: value, partial(_Local, pool), lambda: threads)


class _Local:
    """A call in a thread. Cancelling it also ends an estimate at its next call into C."""

    def __init__(
        self, pool: ThreadPoolExecutor, function: Callable[..., object], *arguments: object
    ) -> None:
        cancelled = self._cancelled = threading.Event()

        def call() -> object:
            this_thread.cancelled = cancelled
            return function(*arguments)

        self._future = pool.submit(call)

    def result(self) -> Any:
        return self._future.result()

    def cancel(self) -> object:
        self._cancelled.set()
        return self._future.cancel()


@dataclass(frozen=True)
class _Remote:
    """A Dask future that does not wait for ever on a cluster without workers."""

    future: Any
    require_worker: Callable[[], None]

    def result(self) -> Any:
        while True:
            with suppress(TimeoutError):
                return self.future.result(timeout=_FIRST_WORKER_SECONDS)
            if self.future.done():
                return self.future.result()
            self.require_worker()

    def cancel(self) -> object:
        return self.future.cancel()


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

    def count() -> int:
        return int(sum(client.nthreads().values()))

    def require_worker(patience: float = _NEXT_WORKER_SECONDS) -> None:
        deadline = time.monotonic() + patience
        while not count():
            if time.monotonic() > deadline:
                raise LdpcgenError(
                    f"the Dask scheduler at {address} has had no workers for {patience:g} s; "
                    f"start some with `dask worker {address}`"
                )
            time.sleep(0.1)

    def share(value: object) -> object:
        # As a task, unlike scattered data, the value is made again if its worker dies.
        return client.submit(pickle.loads, pickle.dumps(value))

    def submit(function: Callable[..., object], *arguments: object) -> Pending:
        return _Remote(client.submit(function, *arguments, pure=False), require_worker)

    with client:
        try:
            require_worker(_FIRST_WORKER_SECONDS)
            yield Workers(share, submit, lambda: max(count(), 1))
        except (KilledWorker, FutureCancelledError, OSError) as error:
            raise LdpcgenError(f"the Dask cluster at {address} failed: {error}") from None
