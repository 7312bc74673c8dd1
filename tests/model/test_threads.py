import threading
import time

import pytest

from ldpcgen.model import threads


@pytest.fixture(autouse=True)
def three_cores(monkeypatch):
    monkeypatch.setattr(threads, "core_count", lambda: 3)


def test_results_keep_their_order_and_few_items_are_read_ahead():
    read, workers = [], set()

    def work(item):
        time.sleep(0.002 * (item % 3))
        workers.add(threading.get_ident())
        return -item

    items = (read.append(item) or item for item in range(40))
    for index, result in enumerate(threads.in_threads(work, items)):
        assert result == -index
        assert len(read) <= index + 4
    assert len(read) == 40
    assert len(workers) > 2


def test_an_error_comes_at_its_own_item():
    results = threads.in_threads(lambda item: 6 // (3 - item), range(10))
    assert [next(results) for _ in range(3)] == [2, 3, 6]
    with pytest.raises(ZeroDivisionError):
        next(results)


def test_an_error_in_reading_comes_after_all_that_was_read():
    results = threads.in_threads(abs, (6 // (3 - item) for item in range(10)))
    assert [next(results) for _ in range(3)] == [2, 3, 6]
    with pytest.raises(ZeroDivisionError):
        next(results)
