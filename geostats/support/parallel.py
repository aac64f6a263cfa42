"""Mapping a pure function over tasks, with bounded memory, progress and cancellation."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from operator import length_hint
from typing import Callable, TypeVar

from .progress import Progress, advance

Task = TypeVar("Task")
Result = TypeVar("Result")

POLL_SECONDS = 0.1
MOST_THREADS = 8  # beyond this, threads queue for the GIL and only add work arrays


def thread_count() -> int:
    """How many threads to work with: one for each core that this process may use, up to a limit."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count()
    return min(MOST_THREADS, cores or 1)


def map_tasks(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    progress: Progress = None,
    executor: Executor | None = None,
    total: int = 0,
) -> Iterator[Result]:
    """Yield `function(task)` in the order of the tasks. Their `total` is needed only if they have no length.

    Tasks are drawn lazily on the caller's thread, so they may read files.
    """
    pool = executor or ThreadPoolExecutor(thread_count(), thread_name_prefix="isarithm")
    most_in_flight = 2 * getattr(pool, "_max_workers", thread_count()) + 1
    in_flight: deque[Future[Result]] = deque()
    done = 0
    total = total or length_hint(tasks, 1)

    def oldest() -> Result:
        nonlocal done
        advance(progress, done / total)
        while not wait([in_flight[0]], POLL_SECONDS).done:
            advance(progress, done / total)
        done += 1
        return in_flight.popleft().result()

    try:
        for task in tasks:
            in_flight.append(pool.submit(function, task))
            if len(in_flight) == most_in_flight:
                yield oldest()
        while in_flight:
            yield oldest()
        advance(progress, 1.0)
    finally:
        for future in in_flight:
            future.cancel()
        if executor is None:
            pool.shutdown(wait=False)


def in_background(function: Callable[[], Result], progress: Progress) -> Result:
    """Run one long call on another thread, so that the caller can still cancel."""
    if progress is None:
        return function()
    (result,) = map_tasks(lambda _: function(), [None], progress)
    return result


def relayed(function: Callable[[Progress], Result], progress: Progress) -> Result:
    """As `in_background`, for a call that reports its progress, but too seldom to be cancelled promptly."""
    if progress is None:
        return function(None)
    done = 0.0
    is_abandoned = False

    def relay(fraction: float) -> bool:
        nonlocal done
        done = fraction
        return is_abandoned

    try:
        return in_background(lambda: function(relay), lambda _: progress(done))
    finally:
        is_abandoned = True
