"""Draws in a Dask array. The passes go to the draws, and only summaries come back."""

from typing import Any, Generic

import numpy as np

from chebrearr.gof.arrays import Column, require_one_column
from chebrearr.gof.passes import Pass, S
from chebrearr.series.threads import BLOCK

# Summaries merged by one task: few levels of tasks, and few summaries in memory at once.
MERGED_AT_ONCE = 8


def is_dask(draws: Any) -> bool:
    return hasattr(draws, "__dask_graph__") and hasattr(draws, "to_delayed")


class ClusterDraws:
    """Passes on Dask's current scheduler. Its tasks are pure, so a lost one is simply redone."""

    def __init__(self, draws: Any) -> None:
        array = draws.to_dask_array(lengths=True) if hasattr(draws, "to_dask_array") else draws
        if np.isnan(array.shape).any():
            array = array[...].copy().compute_chunk_sizes()
        require_one_column(array.shape, array.dtype, "draws")
        self.size = int(array.size)
        array = array.reshape(-1)
        self._chunks = list(array.to_delayed().flat)
        self._positions = np.cumsum([0, *array.chunks[0]])[:-1].tolist()

    def run(self, job: Pass[S]) -> S:
        import dask

        shared = dask.delayed(_Sealed(job), traverse=False)
        level = [
            dask.delayed(_summary)(shared, chunk, position)
            for chunk, position in zip(self._chunks, self._positions, strict=True)
        ]
        while len(level) > 1:
            groups = range(0, len(level), MERGED_AT_ONCE)
            level = [dask.delayed(_merged)(shared, *level[k : k + MERGED_AT_ONCE]) for k in groups]
        summary: S = level[0].compute()
        return summary


class _Sealed(Generic[S]):
    """Keeps Dask from looking for tasks among the fields of a pass."""

    def __init__(self, job: Pass[S]) -> None:
        self.job = job


def _summary(sealed: _Sealed[S], chunk: Any, position: int) -> S:
    job, column = sealed.job, Column(chunk)
    summary = job.start()
    for first in range(0, len(column), BLOCK):
        job.add(summary, column[first : first + BLOCK], position + first)
    return summary


def _merged(sealed: _Sealed[S], *summaries: S) -> S:
    total = sealed.job.start()  # The scheduler may need the inputs again, unchanged.
    for other in summaries:
        total.merge(other)
    return total
