"""Draws in a Dask array. The passes go to the draws, and only summaries come back."""

import copy
import uuid
from typing import Any, Generic

import numpy as np

from chebrearr.common.threads import BLOCK
from chebrearr.common.types import Floats
from chebrearr.gof.passes.arrays import Column, float_type, require_one_column
from chebrearr.gof.passes.summaries import Pass, S

# Summaries merged by one task: few levels of tasks, and few summaries in memory at once.
MERGED_AT_ONCE = 8


def is_dask(draws: Any) -> bool:
    return hasattr(draws, "__dask_graph__") and hasattr(draws, "to_delayed")


class ClusterDraws:
    """Passes on Dask's current scheduler. Their tasks are pure, so a lost one is simply redone."""

    def __init__(self, draws: Any) -> None:
        array = draws.to_dask_array(lengths=True) if hasattr(draws, "to_dask_array") else draws
        if np.isnan(array.shape).any():
            array = array.copy().compute_chunk_sizes()
        require_one_column(array.shape, array.dtype, "draws")
        self.size, self._array = int(array.size), array.reshape(-1)
        self.dtype = float_type(array.dtype)

    def at(self, positions: slice) -> Floats:
        return Column(self._array[positions].compute())[:]

    def run(self, job: Pass[S]) -> S:
        import dask

        summaries = self._array.map_blocks(
            _Summariser(job, self._array.chunks[0]),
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
    """The task for a chunk. Having no other input, it runs where the chunk is made or kept."""

    def __init__(self, job: Pass[S], sizes: tuple[int, ...]) -> None:
        self._job, self._positions = job, np.cumsum([0, *sizes])

    def __call__(self, chunk: Any, block_id: tuple[int] = (0,)) -> list[S]:
        summary, column = self._job.start(), Column(chunk)
        position = int(self._positions[block_id])
        for first in range(0, len(column), BLOCK):
            self._job.add(summary, column[first : first + BLOCK], position + first)
        return [summary]


def _merged(first: list[S], *others: list[S]) -> list[S]:
    total = copy.deepcopy(first[0])  # The scheduler may need the inputs again, unchanged.
    for (other,) in others:
        total.merge(other)
    return [total]
