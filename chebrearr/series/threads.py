"""Running kernels that release the GIL on several cores."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from numbers import Integral
from typing import TypeVar

from chebrearr._errors import InputError

T = TypeVar("T")

# Points per task: long enough to hide the cost of a task, short enough to stay in cache.
BLOCK = 1 << 16
# Past this many threads the kernels are limited by memory, not arithmetic.
MOST_DEFAULT_WORKERS = 8


def worker_count(workers: int | None) -> int:
    """The number of threads that `workers` asks for: None and -1 mean the cores available."""
    if workers is None or workers == -1:
        affinity = getattr(os, "sched_getaffinity", None)
        cores = len(affinity(0)) if affinity else os.cpu_count() or 1
        return min(cores, MOST_DEFAULT_WORKERS)
    if not isinstance(workers, Integral) or workers < 1:
        raise InputError(f"workers is {workers!r}: give a positive integer, or None for all cores")
    return int(workers)


def on_threads(job: Callable[[], T], count: int) -> list[T]:
    """Run `job` on `count` threads at once, this one among them, and list what each returns.

    The pool lives for one call, so nothing is shared between callers or inherited by a fork.
    """
    if count <= 1:
        return [job()]
    with ThreadPoolExecutor(count - 1) as pool:
        others = [pool.submit(job) for _ in range(count - 1)]
        return [job(), *(other.result() for other in others)]


def for_blocks(
    task: Callable[[slice], object],
    size: int,
    workers: int | None = None,
    in_order: Callable[[slice], object] | None = None,
) -> None:
    """Call `task` on the blocks of range(size); `in_order` sees each first, one at a time."""
    starts = iter(range(0, size, BLOCK))
    lock = threading.Lock()

    def job() -> None:
        while True:
            with lock:
                start = next(starts, None)
                if start is None:
                    return
                block = slice(start, min(start + BLOCK, size))
                if in_order:
                    in_order(block)
            task(block)

    on_threads(job, min(worker_count(workers), size // BLOCK))
