"""Running the batches of resamples: in this thread, on several, or on a Dask cluster.

Each batch has a size and a seed that depend on nothing else, so the result is the same everywhere.
"""

import sys
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np

from chebrearr.common.progress import UPDATE_INTERVAL, progress
from chebrearr.common.types import Floats
from chebrearr.gof.bootstrap.grouped import Grouped
from chebrearr.gof.bootstrap.ungrouped import Ungrouped

Job = Grouped | Ungrouped

# The values in a batch, and its most resamples: enough to hide the cost of Python, in a few MB.
BATCH_VALUES, MOST_IN_BATCH = 1 << 18, 250
# Batches that wait for each worker.
QUEUED = 2


@np.errstate(all="ignore")
def _batch(job: Job, seed: list[int], first: int, count: int) -> Floats:
    return job.statistics(job.draws(count, np.random.default_rng([*seed, first])))


def _watched(job: Job, watch: Callable[[], object]) -> Job:
    return replace(job, model=replace(job.model, watch=watch))


def _cluster() -> Any:
    """The user's Dask client, if there is one."""
    with suppress(KeyError, ValueError):
        client = sys.modules["distributed"].default_client()
        return client if client.status == "running" else None
    return None


def resampled(job: Job, count: int, seed: list[int], workers: int) -> Floats:
    """A row of U, V and W for each resample, which is NaN if its refit failed."""
    size, out, done = min(max(BATCH_VALUES // job.size, 1), MOST_IN_BATCH), np.empty((count, 3)), 0
    batches = ((seed, first, min(size, count - first)) for first in range(0, count, size))
    with progress("Resampling") as update:

        def show() -> None:
            update(f"{done:,} of {count:,}")

        def record(found: Floats) -> None:
            nonlocal done
            out[done : done + len(found)], done = found, done + len(found)

        def run(submit: Callable[..., Any], shared: Any, workers: int) -> None:
            waiting: deque[Any] = deque()
            try:
                while done < count:
                    while len(waiting) < QUEUED * workers and (batch := next(batches, None)):
                        waiting.append(submit(_batch, shared, *batch))
                    with suppress(TimeoutError):
                        waiting[0].exception(UPDATE_INTERVAL)
                    if waiting[0].done():
                        record(waiting.popleft().result())
                    show()
            finally:
                for future in waiting:
                    future.cancel()

        if (client := _cluster()) and (shared := _sent(client, job)):
            run(client.submit, shared, max(sum(client.nthreads().values()), workers))
        elif workers == 1 or count <= size or not job.model.source.releases_lock:
            for batch in batches:
                record(_batch(_watched(job, show), *batch))
        else:
            stopped = threading.Event()

            def stop_if_told() -> None:
                if stopped.is_set():
                    raise CancelledError

            with ThreadPoolExecutor(workers) as pool:
                try:
                    run(pool.submit, _watched(job, stop_if_told), workers)
                finally:
                    stopped.set()  # An error or Ctrl-C here stops the others.
    return out


def _sent(client: Any, job: Job) -> Any:
    """The job, sent once and kept on the cluster; or None if the user's function cannot be sent."""
    cloudpickle = import_module("cloudpickle")  # it comes with Dask

    try:
        pickled = cloudpickle.dumps(job)
    except Exception:
        return None
    return client.submit(cloudpickle.loads, pickled)
