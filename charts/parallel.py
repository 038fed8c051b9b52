"""Spreads seeded jobs over threads, with results that do not depend on how many there are."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

T = TypeVar("T")
R = TypeVar("R")

Progress = Callable[[int, int], None]
"""Called with the work done so far and the work in all."""


def generator(seed: int, *path: int) -> np.random.Generator:
    """The random numbers of one job, independent of every other path's."""
    return np.random.Generator(np.random.SFC64([seed, *path]))


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def spread(
    work: Callable[[T], R], jobs: Iterable[T], threads: int | None = None, progress: Progress | None = None
) -> list[R]:
    """`work` on each job, in order. Compiled functions release the GIL, so threads are enough."""
    pool = ThreadPoolExecutor(threads or core_count())
    try:
        futures = [pool.submit(work, job) for job in jobs]
        results = []
        for future in futures:
            results.append(future.result())
            if progress:
                progress(len(results), len(futures))
        return results
    finally:
        pool.shutdown(cancel_futures=True)
