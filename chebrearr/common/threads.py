"""Running kernels that release the GIL on several cores."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from numbers import Integral
from typing import TypeVar

from chebrearr.common.errors import InputError

T = TypeVar("T")

# Points per task: long enough to hide the cost of a task, short enough to stay in cache.
BLOCK = 1 << 17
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


def fold_blocks(
    start: Callable[[], T],
    task: Callable[[T, slice], object],
    size: int,
    workers: int | None = None,
    admit: Callable[[slice], bool] | None = None,
) -> list[T]:
    """Call `task` on the blocks of range(size), with a state for each thread, and list the states.

    `admit` sees each block first, in order and one at a time, and ends the work by refusing one.
    The pool lives for one call, so nothing is shared between callers or inherited by a fork.
    """
    starts = iter(range(0, size, BLOCK))
    lock, ended = threading.Lock(), threading.Event()

    def next_block() -> slice | None:
        with lock:
            first = next(starts, size)
            block = slice(first, min(first + BLOCK, size))
            if ended.is_set() or first == size or (admit and not admit(block)):
                ended.set()
                return None
            return block

    def job() -> T:
        try:
            state = start()
            while block := next_block():
                task(state, block)
            return state
        finally:
            ended.set()  # An error or Ctrl-C in one thread stops the others.

    count = min(worker_count(workers), size // BLOCK)
    if count <= 1:
        return [job()]
    with ThreadPoolExecutor(count - 1) as pool:
        others = [pool.submit(job) for _ in range(count - 1)]
        return [job(), *(other.result() for other in others)]


def for_blocks(
    task: Callable[[slice], object],
    size: int,
    workers: int | None = None,
    admit: Callable[[slice], bool] | None = None,
) -> None:
    """Like `fold_blocks`, for a task that has no state."""
    if size <= BLOCK and workers is None and admit is None:  # the fitter makes many small calls
        task(slice(size))
    else:
        fold_blocks(lambda: None, lambda _, block: task(block), size, workers, admit)
