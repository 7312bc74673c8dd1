"""Spreads a stream of work over this machine's cores."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from itertools import islice
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
_MOST_THREADS = 4  # Each holds an item, and one thread reads them all.


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def background(threads: int | None = None) -> Iterator[ThreadPoolExecutor]:
    """Threads that wait for tools, by default a few. After an error, nothing more is started."""
    pool = ThreadPoolExecutor(threads or min(core_count(), _MOST_THREADS))
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def in_threads(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """``map`` that runs a few items ahead. The first goes alone, since it fills the caches."""
    threads, items = min(core_count(), _MOST_THREADS), iter(items)
    yield from map(function, islice(items, 1 if threads > 1 else None))
    running = deque[Future[Result]]()
    with ThreadPoolExecutor(threads) as pool:
        while True:
            try:
                running.append(pool.submit(function, next(items)))
            except StopIteration:
                break
            except Exception as error:  # It comes in its turn, after the items before it.
                running.append(failed := Future[Result]())
                failed.set_exception(error)
                break
            if len(running) > threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
