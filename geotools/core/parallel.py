"""Threads for array work that releases the interpreter lock."""

import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from typing import TypeVar

from geotools.core.messages import progress

Item = TypeVar("Item")
Result = TypeVar("Result")


def core_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


# Work within a pool's thread stays on that thread: the cores are already taken.
_in_pool = ContextVar("in_pool", default=False)


def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(core_count(), initializer=_in_pool.set, initargs=(True,))


def map_threads(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    if _in_pool.get():
        return list(map(work, items))
    with _pool() as pool:
        return list(pool.map(work, items))


def map_tasks(task: str, work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Long, independent jobs, with progress."""
    results = []
    pool = _pool()
    try:
        for result in (map if _in_pool.get() else pool.map)(work, items):
            results.append(result)
            progress(task, len(results) / len(items))
    finally:
        pool.shutdown(cancel_futures=True)
    return results


def in_chunks(work: Callable[[int, int], Result], count: int, least: int = 32) -> list[Result]:
    """`work(start, stop)` over a range. The cuts do not depend on the number of cores, so sums
    over the results do not either."""
    size = max(least, -(-count // 16))
    if count <= size:
        return [work(0, count)]
    return map_threads(lambda start: work(start, min(start + size, count)), range(0, count, size))
