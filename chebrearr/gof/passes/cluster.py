"""Draws in a Dask array. The passes go to the draws, and only summaries come back."""

import uuid
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, Generic

import numpy as np

from chebrearr.common.errors import InputError
from chebrearr.common.threads import BLOCK
from chebrearr.common.types import Floats
from chebrearr.gof.passes.in_memory import Column, float_type, require_one_column
from chebrearr.gof.passes.summaries import Pass, S

# Summaries merged by one task: few levels of tasks, and few summaries in memory at once.
MERGED_AT_ONCE = 8


def is_dask(draws: Any) -> bool:
    return hasattr(draws, "__dask_graph__")


def _as_array(draws: Any) -> Any:
    """A Dask array of known length, from an array, a Series, a frame of one column or a Bag."""
    import dask
    import dask.array as da
    from dask.delayed import Delayed

    if isinstance(draws, da.Array):
        return draws.copy().compute_chunk_sizes() if np.isnan(draws.shape).any() else draws
    if isinstance(draws, Delayed) or not hasattr(draws, "map_partitions"):
        raise InputError(
            f"the draws are a Dask {type(draws).__name__}: compute() it, or give a Dask array"
        )
    is_frame = getattr(draws, "ndim", 1) == 2
    dtype = float_type(draws.dtypes.iloc[0] if is_frame else getattr(draws, "dtype", None))
    parts = [dask.delayed(_numbers)(part, dtype) for part in draws.to_delayed()]
    lengths = dask.compute(*map(dask.delayed(len), parts))
    return da.concatenate(
        [da.from_delayed(part, (n,), dtype) for part, n in zip(parts, lengths, strict=True)]
    )


def _numbers(partition: Any, dtype: np.dtype[Any]) -> Any:
    """A partition as floats, with NaN for what is missing."""
    column = Column(partition if hasattr(partition, "__len__") else list(partition))
    return column[:].astype(dtype, copy=False)


def _shared(task: Any) -> AbstractContextManager[Callable[[], Any]]:
    """A function that gives the task, and is small enough to go with every chunk."""
    from dask.base import get_scheduler

    client: Any = getattr(get_scheduler(), "__self__", None)
    if not hasattr(client, "register_plugin"):
        return nullcontext(lambda: task)
    from chebrearr.gof.passes.delivery import delivered

    return delivered(client, task)


class ClusterDraws:
    """Passes on Dask's current scheduler. Their tasks are pure, so a lost one is simply redone."""

    def __init__(self, draws: Any) -> None:
        array = _as_array(draws)
        require_one_column(array.shape, array.dtype, "draws")
        self.size, self._array = int(array.size), array.reshape(-1)
        self.dtype = float_type(array.dtype)

    def at(self, positions: slice) -> Floats:
        return Column(self._array[positions].compute())[:]

    def run(self, job: Pass[S]) -> S:
        import dask

        with _shared(_Summariser(job, self._array.chunks[0])) as summariser:
            summaries = self._array.map_blocks(
                _summarised,
                summariser=summariser,
                name=f"summary-{uuid.uuid4().hex}",
                chunks=(1,),
                meta=np.empty(0, object),
            )
            level = list(summaries.to_delayed())
            while len(level) > 1:
                groups = range(0, len(level), MERGED_AT_ONCE)
                level = [dask.delayed(_merged)(*level[k : k + MERGED_AT_ONCE]) for k in groups]
            summary: S = level[0].compute()[0]
        return summary


class _Summariser(Generic[S]):
    def __init__(self, job: Pass[S], sizes: tuple[int, ...]) -> None:
        self._job, self._positions = job, np.cumsum([0, *sizes])

    def __call__(self, chunk: Any, index: int) -> S:
        summary, column = self._job.start(), Column(chunk)
        position = int(self._positions[index])
        for first in range(0, len(column), BLOCK):
            self._job.add(summary, column[first : first + BLOCK], position + first)
        return summary


def _summarised(
    chunk: Any, summariser: Callable[[], _Summariser[S]], block_id: tuple[int] = (0,)
) -> list[S]:
    """The task for a chunk. Having no other input, it runs where the chunk is made or kept."""
    return [summariser()(chunk, *block_id)]


def _merged(first: list[S], *others: list[S]) -> list[S]:
    total = first[0].copy()  # The scheduler may need the inputs again, unchanged.
    for (other,) in others:
        total.merge(other)
    return [total]
