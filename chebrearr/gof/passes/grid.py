"""Equal cells of x, by which most of a large array need never be evaluated in full.

In the first pass a parabola on each cell tells which bin a draw is in, unless that is a close call.
In later passes, only the cells whose values can lie in the open ranges are looked at. Neither
changes a result: if either errs where it matters, the counts of two passes differ.
"""

from typing import NamedTuple

import numpy as np

from chebrearr.common.compiling import frozen
from chebrearr.common.types import Bools, Floats, Ints
from chebrearr.gof.hypotheses.scoring import DensityScoring
from chebrearr.gof.passes import binning
from chebrearr.gof.passes.extremes import Cells

# The series are monotone only to rounding, so ranges and errors are widened by this much.
MARGIN = 1e-12
# A parabola is checked at these shares of its cell, where it errs most, and at the pieces' edges.
CHECKED = 0.21, 0.79
# Its error is taken to be this many times the worst that was seen.
SAFETY = 3.0
# A filter that keeps more than this share of the cells costs more than it saves.
MOST_WANTED = 0.9


class CellFilter(NamedTuple):
    """Whether the draws in each cell are wanted."""

    start: float
    rate: float
    wanted: Bools

    def __call__(self, x: Floats) -> Ints:
        out = np.empty(len(x), np.int64)
        return out[: binning.filter_cells(frozen(x), *self, out)]


class BinPredictor(NamedTuple):
    """For each cell and map, three coefficients of a parabola and its error, in units of bins."""

    start: float
    rate: float
    parabolas: Floats

    def add(self, x: Floats, least_score: float, counts: Ints) -> Ints:
        """Count the draws whose bins are sure and whose scores are not low, and list the others."""
        others = np.empty(len(x), np.int64)
        least_bin = least_score * (counts.shape[1] - 1)
        return others[: binning.count_if_sure(frozen(x), *self, least_bin, counts, others)]


class Grid:
    """Equal cells across the bulk of a density, and two endless ones outside it."""

    @np.errstate(all="ignore")
    def __init__(self, scoring: DensityScoring, cells: int) -> None:
        left, right = scoring.pdf.bulk
        self._scoring = scoring
        self._rate = float(np.clip((cells - 2) / (np.float64(right) - left), 1e-300, 1e300))
        self._start = left - 1 / self._rate
        self._cuts = cuts = self._start + np.arange(1, cells) / self._rate
        # Rounding can put a draw in the next cell, so both sides of each cut count for both cells.
        slack = 4 * np.spacing(max(abs(self._start), abs(right)))
        edges = scoring.pdf.edges[1:-1]
        x = np.concatenate([cuts - slack, cuts + slack, edges, np.nextafter(edges, -np.inf)])
        self._x = x = np.sort(np.concatenate([x, [-np.inf, np.inf]]))
        first = np.append(0, np.searchsorted(x, cuts - slack))
        stop = np.append(np.searchsorted(x, cuts + slack, side="right"), len(x))
        spans = np.column_stack([first, stop]).reshape(-1)[:-1]
        # Between these points p is monotone, and so are both maps.
        self._values = scoring.values(x)
        values = np.hstack([self._values, self._values[:, -1:]])
        self._low = np.minimum.reduceat(values, spans, axis=1)[:, ::2] * (1 - MARGIN)
        self._high = np.maximum.reduceat(values, spans, axis=1)[:, ::2] * (1 + MARGIN)
        # A draw that is moved before it is mapped may have any values.
        self._irregular = np.zeros(cells, bool)
        for first, last in scoring.irregular:
            stop = np.searchsorted(cuts - slack, last, side="right") + 1
            self._irregular[np.searchsorted(cuts + slack, first) : stop] = True

    def cell_filter(self, ranges: list[Cells]) -> CellFilter | None:
        """The filter that keeps every draw with a value in its map's sorted ranges, if it helps."""
        wanted = self._irregular.copy()
        for low, high, cells in zip(self._low, self._high, ranges, strict=True):
            wanted |= np.searchsorted(cells.high, low) < np.searchsorted(cells.low, high, "right")
        return CellFilter(self._start, self._rate, wanted) if wanted.mean() < MOST_WANTED else None

    @np.errstate(all="ignore")
    def predictor(self, bins: int) -> BinPredictor:
        inner = self._cuts[:-1] + np.array([0, 0.5, 1, *CHECKED])[:, None] / self._rate
        sampled = self._scoring.values(inner.reshape(-1)).reshape(2, *inner.shape)
        a, b, c = np.pad(sampled[:, :3], ((0, 0), (0, 0), (1, 1))).swapaxes(0, 1)
        # The parabola through a, b and c at t = 0, ½ and 1, in powers of t.
        terms = np.array([a, 4 * (b - a) - (c - a), 2 * (c - a) - 4 * (b - a)])

        x = np.append(self._x, inner[3:])
        values = np.hstack([self._values, sampled[:, 3:].reshape(2, -1)])
        place = ((x - self._start) * self._rate).clip(0, len(self._cuts))
        cell, share = place.astype(np.int64), place % 1
        misses = abs(np.polynomial.polynomial.polyval(share, terms[..., cell], False) - values)
        errors = np.zeros(a.shape)
        for worst, each in zip(errors, misses, strict=True):
            np.maximum.at(worst, cell, each)
        errors = np.where(errors > 0, SAFETY * errors + MARGIN, MARGIN * (a != c))
        errors[:, [0, -1]] = errors[:, self._irregular] = np.inf
        parabolas = np.concatenate([terms, errors[None]]).transpose(2, 1, 0) * bins
        return BinPredictor(self._start, self._rate, np.ascontiguousarray(parabolas))
