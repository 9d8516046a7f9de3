"""Passing over the draws whose values cannot lie in given ranges, without computing the values."""

from typing import NamedTuple

import numpy as np

from chebrearr._typing import Bools, Floats
from chebrearr.gof import kernels
from chebrearr.gof.extremes import Cells
from chebrearr.gof.scoring import DensityScoring
from chebrearr.series.compiling import frozen

# Ranges are widened by this much, relatively, as the series are monotone only to rounding. If that
# is ever too little, the counts show it, and the pass is repeated without a sieve.
MARGIN = 1e-12
# The grid spans all but this much of the mass on each side.
OUTSIDE_GRID = 1e-3


class Sieve(NamedTuple):
    """Equal cells of x, the outer two endless, and whether the draws in each are wanted."""

    start: float
    rate: float
    wanted: Bools

    def __call__(self, x: Floats) -> Floats:
        out = np.empty(len(x))
        return out[: kernels.sift(frozen(x), *self, out)]


class Grid:
    """Equal cells of x, with the range of each map's values over each cell."""

    def __init__(self, scoring: DensityScoring, cells: int) -> None:
        left, right = scoring.pdf.bulk
        self._rate = float(np.clip((cells - 2) / (np.float64(right) - left), 1e-300, 1e300))
        self._start = left - 1 / self._rate
        cuts = self._start + np.arange(1, cells) / self._rate
        # Rounding can put a draw in the next cell, so both sides of each cut count for both cells.
        slack = 4 * np.spacing(max(abs(self._start), abs(right)))
        edges = scoring.pdf.edges[1:-1]
        x = np.concatenate([cuts - slack, cuts + slack, edges, np.nextafter(edges, -np.inf)])
        x = np.sort(np.concatenate([x, [-np.inf, np.inf]]))
        first = np.append(0, np.searchsorted(x, cuts - slack))
        stop = np.append(np.searchsorted(x, cuts + slack, side="right"), len(x))
        spans = np.column_stack([first, stop]).reshape(-1)[:-1]
        # Between these points p is monotone, and so are both maps.
        values = scoring.values(x)
        values = np.hstack([values, values[:, -1:]])
        self._low = np.minimum.reduceat(values, spans, axis=1)[:, ::2] * (1 - MARGIN)
        self._high = np.maximum.reduceat(values, spans, axis=1)[:, ::2] * (1 + MARGIN)

    def sieve(self, ranges: list[Cells]) -> Sieve:
        """The sieve that keeps every draw with a value in the sorted ranges of its map."""
        wanted = np.zeros(self._low.shape[1], bool)
        for low, high, cells in zip(self._low, self._high, ranges, strict=True):
            wanted |= np.searchsorted(cells.high, low) < np.searchsorted(cells.low, high, "right")
        return Sieve(self._start, self._rate, wanted)
