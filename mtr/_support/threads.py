"""Independent jobs on a few threads.

Threads live for one call and share no state, so forks and concurrent callers are safe.
"""

from __future__ import annotations

import collections
import contextlib
import contextvars
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import SupportsIndex, TypeVar

# Below this many atoms, starting a thread costs more than it saves.
_THREADS_FROM = 100_000
# Each thread holds its own scratch arrays, so memory grows with their number.
_DEFAULT_MOST = 8

_T = TypeVar("_T")
_R = TypeVar("_R")
_limit: contextvars.ContextVar[int | None] = contextvars.ContextVar("limit", default=None)

# By process, since a fork copies a lock that another thread holds, and nothing would release it.
_filter_locks: dict[int, threading.RLock] = {}


def sole_use_of_warnings() -> threading.RLock:
    """Return the lock to hold while issuing a warning, or calling code that swaps the filters.

    The filters are the whole process's. scikit-learn swaps them in every fit, so two fits at once
    would leave them changed, and a warning issued meanwhile could be lost.
    """
    return _filter_locks.setdefault(os.getpid(), threading.RLock())


@contextlib.contextmanager
def limit_threads(count: int) -> Iterator[None]:
    """Use at most `count` threads inside a ``with`` block.

    Outside such a block the limit is ``MTR_NUM_THREADS``, or else ``OMP_NUM_THREADS``, or else
    the number of processors that the process may use, up to eight. Answers never depend on it.

    The block covers the calls of the thread that enters it. To limit worker threads or processes
    too, set ``MTR_NUM_THREADS``.

    Examples
    --------
    >>> with mtr.limit_threads(1):
    ...     mtr.bounds([1, 2, 3, 4], [2, 3, 4, 5], k=1)
    Bounds(lower=0.0, upper=0.5)
    """
    if not isinstance(count, SupportsIndex):
        raise TypeError(f"The number of threads is {count!r}. Pass a whole number, 1 or more.")
    if count < 1:
        raise ValueError(f"The number of threads is {count}. Pass 1 or more.")
    token = _limit.set(count)
    try:
        yield
    finally:
        _limit.reset(token)


def thread_count() -> int:
    """Return how many threads a call from here may use."""
    if (limit := _limit.get()) is not None:
        return limit
    if own := os.environ.get("MTR_NUM_THREADS", "").strip():
        if not own.isdecimal() or int(own) < 1:
            raise ValueError(f"MTR_NUM_THREADS is {own!r}. Set it to 1 or more, or unset it.")
        return int(own)
    # OpenMP takes a list, with a number for each depth of nesting.
    if (shared := os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()).isdecimal():
        return max(int(shared), 1)
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, _DEFAULT_MOST)


def thread_map(function: Callable[[_T], _R], items: Iterable[_T], work: int) -> list[_R]:
    """Apply a function to each item, on threads if `work` atoms make that worthwhile.

    The calling thread takes its share. If jobs fail, the error is that of the first of them.
    """
    jobs = list(items)
    allowed = thread_count() if work >= _THREADS_FROM else 1
    workers = min(allowed, len(jobs))
    if workers <= 1:
        return [function(job) for job in jobs]

    pending = collections.deque(enumerate(jobs))
    results: dict[int, _R] = {}
    errors: dict[int, BaseException] = {}

    def run() -> None:
        with limit_threads(allowed // workers):
            while True:
                try:
                    index, job = pending.popleft()
                except IndexError:
                    return
                try:
                    results[index] = function(job)
                except BaseException as error:
                    pending.clear()
                    # An interrupt outranks any job's own failure.
                    errors[index if isinstance(error, Exception) else -1] = error

    threads = []
    try:
        # No thread starts at the system's limit, or in some versions once the main one has ended.
        with contextlib.suppress(RuntimeError):
            for _ in range(workers - 1):
                (thread := threading.Thread(target=run, name="mtr")).start()
                threads.append(thread)
        run()
    finally:
        pending.clear()
        for thread in threads:
            thread.join()
    if errors:
        raise errors[min(errors)]
    return [results[index] for index in range(len(jobs))]
