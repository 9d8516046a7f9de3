"""A later pass over draws in memory, which settles open bins at once by gathering their values."""

import threading
from typing import Self

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.gof.hypotheses.scoring import Scoring
from chebrearr.gof.passes import binning
from chebrearr.gof.passes.extremes import Cells
from chebrearr.gof.passes.grid import CellFilter
from chebrearr.gof.passes.summaries import Summary, require_same_counts, values_at


class GatheredBins:
    """The values of one map in some of its equal bins, side by side in the order of the bins."""

    def __init__(self, cells: Cells, bins: int) -> None:
        self._bins, self._lock = (cells.low * bins).astype(np.int64), threading.Lock()
        self.first = np.append(0, np.cumsum(cells.within))
        self._values = np.empty(self.first[-1] + 1)
        self._cursors = np.full(bins + 1, self.first[-1])
        self._cursors[self._bins] = self.first[:-1]

    def add(self, values: Floats) -> None:
        with self._lock:
            binning.sort_into_bins(values, self._cursors, self._values)

    @property
    def values(self) -> Floats:
        require_same_counts(self._cursors[self._bins], self.first[1:])
        return self._values[:-1]


class GatheringPass(Summary):
    """It is its own summary, which all the threads share."""

    def __init__(
        self, scoring: Scoring, cells: list[Cells], bins: int, cell_filter: CellFilter | None
    ) -> None:
        self._scoring, self._filter = scoring, cell_filter
        self.maps = [GatheredBins(each, bins) for each in cells]

    def start(self) -> Self:
        return self

    @np.errstate(all="ignore")
    def add(self, summary: Self, x: Floats, position: int) -> None:
        values = values_at(self._scoring, x, position, self._filter(x) if self._filter else None)
        for row, gathered in zip(values, self.maps, strict=True):
            gathered.add(row)

    def merge(self, other: Self) -> Self:
        return self
