"""Draws that come in chunks and can be read only once."""

import threading
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, islice
from typing import Any

import numpy as np

from chebrearr.common.threads import BLOCK, worker_count
from chebrearr.common.types import Floats
from chebrearr.gof.passes.in_memory import Column
from chebrearr.gof.passes.summaries import BinCounts, FirstPass, values_at

# U and V are each known to 2√n over this, which is 0.0075 at n = 1e9. The counts take 134 MB.
STREAM_BINS = 1 << 23
# A stream that ends within this many draws is kept, in 34 MB, and tested exactly.
HEAD = 1 << 22
# Blocks that wait for each thread, so that reading never holds the threads up.
QUEUED = 4
# The draws that are looked at before the first pass.
EARLY_SAMPLE = 4096


def early_positions(size: int) -> slice:
    """Evenly spaced among the draws that would be the head if these were a stream."""
    stop = min(size, HEAD)
    return slice(0, stop, stop // EARLY_SAMPLE + 1)


def is_stream(draws: Any) -> bool:
    array_like = hasattr(draws, "__array__") or hasattr(draws, "__len__")
    return isinstance(draws, Iterator) or (isinstance(draws, Iterable) and not array_like)


class Stream:
    """`head` has the first draws, and `dtype` is the narrowest type among them."""

    def __init__(self, chunks: Iterable[Any]) -> None:
        self.dtype = np.dtype(float)
        self._blocks = self._blocks_of(chunks)
        self.head = np.concatenate([np.empty(0), *islice(self._blocks, HEAD // BLOCK + 1)])
        self.is_long = len(self.head) > HEAD

    def _blocks_of(self, chunks: Iterable[Any]) -> Iterator[Floats]:
        """The draws, copied into full blocks and a last one: the source may reuse its buffer."""
        block, filled = np.empty(BLOCK), 0
        for chunk in chunks:
            column, used = Column(chunk), 0
            if len(column) and column.dtype.itemsize < self.dtype.itemsize:
                self.dtype = column.dtype
            while used < len(column):
                part = column[used : used + BLOCK - filled]
                block[filled : filled + len(part)] = part
                used, filled = used + len(part), filled + len(part)
                if filled == BLOCK:
                    yield block
                    block, filled = np.empty(BLOCK), 0
        if filled:
            yield block[:filled]

    def blocks(self) -> Iterator[Floats]:
        """All the draws, from the first."""
        again = (self.head[first : first + BLOCK] for first in range(0, len(self.head), BLOCK))
        return chain(again, self._blocks)


def count_stream(job: FirstPass, blocks: Iterable[Floats], workers: int | None) -> BinCounts:
    """One pass. The source is read only by this thread, while others count."""
    binned, lock, threads = job.start(), threading.Lock(), worker_count(workers)

    def take(x: Floats, position: int) -> None:
        with np.errstate(all="ignore"):
            values = values_at(job.scoring, x, position)
        with lock:  # The counts are too large for each thread to have its own.
            job.record(binned, x, position, values)

    waiting: deque[Future[None]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for k, block in enumerate(blocks):
            waiting.append(pool.submit(take, block, k * BLOCK))
            while len(waiting) > QUEUED * threads * (threads > 1):
                waiting.popleft().result()
        for future in waiting:
            future.result()
    return binned
