"""Kuiper's statistic without a sort.

The discrepancy at t is the number of values up to t, less the number expected. Counts in cells
bound it, and only the cells that might hold its highest or its lowest point are divided further.
"""

from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Bools, Floats, Ints
from chebrearr.gof.passes import binning
from chebrearr.levels.ties import Ties
from chebrearr.series.chebyshev import EPS

# A discrepancy is known to this many times n, from rounding alone.
ROUNDING = 4 * EPS
# Bins examined at a time, which keeps the temporary arrays in cache.
BINS_AT_ONCE = 1 << 13


class Cells(NamedTuple):
    """Disjoint ranges [low, high], with the number of values before each and within it."""

    low: Floats
    high: Floats
    before: Ints
    within: Ints

    def at(self, which: Bools | Ints) -> "Cells":
        return Cells._make(column[which] for column in self)


_NO_CELLS = Cells(np.empty(0), np.empty(0), np.empty(0, np.int64), np.empty(0, np.int64))


class Extreme(NamedTuple):
    """A discrepancy that is attained, in counts; the value at which; and the count up to there."""

    size: float = -np.inf
    value: float = np.nan
    rank: int = 0


def coarsened(counts: Ints, bins: int) -> Ints:
    """The counts in fewer equal bins. The last, which is for the value 1, stays."""
    if len(counts) == bins + 1:
        return counts
    return np.append(counts[:-1].reshape(bins, -1).sum(axis=1), counts[-1])


class Extremes:
    """What is known so far of the greatest surplus and the greatest shortfall of n values.

    A surplus is reached just after a value, and a shortfall just before one.
    """

    def __init__(self, n: int, ties: Ties) -> None:
        self.n, self.ties, self.counts = n, ties, _NO_CELLS.within
        self.surplus, self.shortfall = Extreme(), Extreme()
        self.open = _NO_CELLS
        self._reach = np.empty((2, 0))  # the most that each open cell could give of either

    def add_bins(self, counts: Ints) -> None:
        """Begin from all the values, as `binning.count_in_bins` has counted them."""
        self.counts, self.open, self._reach = counts, _NO_CELLS, np.empty((2, 0))
        ties, bins, seen = self.ties, len(counts) - 1, 0
        for first in range(0, len(counts), BINS_AT_ONCE):
            filled = first + np.flatnonzero(counts[first : first + BINS_AT_ONCE])
            count = counts[filled]
            high = np.minimum((filled + 1) * ((1 - EPS / 2) / bins), 1)  # the float before
            low = filled / bins
            if len(ties.starts):
                # A bin that has an end of a tie, and not its centre, has no value in that tie.
                low = np.where(ties.centre(low) < low, np.nextafter(ties.around(low)[1], 2), low)
                high = np.where(ties.centre(high) > high, ties.around(high)[0], high)
            self.add(Cells(low, high, seen + np.cumsum(count) - count, count), tight=False)
            seen += int(count.sum())

    def add(self, cells: Cells, tight: bool) -> None:
        """Take in cells that are not empty. `tight` says that each has values at both its ends."""
        if not len(cells.within):
            return
        n, before, after = self.n, cells.before, cells.before + cells.within
        (below_low, up_to_low), (below_high, up_to_high) = map(self.ties.around, cells[:2])
        # Over a cell, count − n t is at least its value with t at the far end, at most at the near.
        surplus, shortfall = after - n * up_to_high, n * below_low - before
        i, j = surplus.argmax(), shortfall.argmax()
        self.surplus = max(self.surplus, Extreme(surplus[i], up_to_high[i], int(after[i])))
        self.shortfall = max(self.shortfall, Extreme(shortfall[j], up_to_low[j], int(before[j])))
        self._keep(self._can_improve(*self._reach))
        reach = after - n * up_to_low - tight, n * below_high - before - tight
        new = np.flatnonzero(self._can_improve(*reach))
        self.open = Cells._make(map(np.append, self.open, cells.at(new)))
        self._reach = np.hstack([self._reach, [side[new] for side in reach]])

    def add_values(self, values: Floats, first: Ints, before: Ints) -> None:
        """Take in runs of values, as `binning.greatest_discrepancies` has them."""
        n, (starts, stops) = self.n, self.ties.around(values)
        high, after, low, rank = binning.greatest_discrepancies(stops, first, before, float(n))
        value = low
        if starts is not stops:
            low, rank = binning.greatest_discrepancies(starts, first, before, float(n))[2:]
            value = float(stops[starts == low].max())
        self.surplus = max(self.surplus, Extreme(after - n * high, high, after))
        self.shortfall = max(self.shortfall, Extreme(n * low - rank, value, rank))
        if len(self.open.within):
            self._keep(self._can_improve(*self._reach))

    def _can_improve(self, surplus: Floats, shortfall: Floats) -> Bools:
        slack = ROUNDING * self.n
        return (surplus > self.surplus.size + slack) | (shortfall > self.shortfall.size + slack)

    def take(self, most_parts: int, room: int) -> tuple[Cells, Ints]:
        """Remove open cells, as many as have `room` parts in all, and say how to divide each."""
        parts = np.minimum(self.open.within + 1, min(most_parts, room))
        # The smallest go first, as they are settled soonest, and so cannot pile up.
        order = np.argsort(parts, kind="stable")
        chosen = np.zeros(len(parts), bool)
        chosen[order] = np.cumsum(parts[order]) <= room
        taken = np.flatnonzero(chosen)[np.argsort(self.open.low[chosen])]
        cells = self.open.at(taken)
        self._keep(~chosen)
        return cells, parts[taken]

    def take_whole(self, room: int) -> Cells:
        """Remove the first open cells that have `room` values in all, but none that has more."""
        within = self.open.within
        chosen = (within <= room) & (np.cumsum(within * (within <= room)) <= room)
        cells = self.open.at(chosen)
        self._keep(~chosen)
        return cells

    def _keep(self, which: Bools) -> None:
        self.open, self._reach = self.open.at(which), self._reach[:, which]

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the most that Kuiper's statistic can be. They meet when no cell is open."""
        best = [self.surplus.size, self.shortfall.size]
        most = np.maximum(best, self._reach.max(axis=1)) if len(self.open.within) else best
        low, high = (max(float(a + b), 0.0) / self.n**0.5 for a, b in (best, most))
        return low, high
