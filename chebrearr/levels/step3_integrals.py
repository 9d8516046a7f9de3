"""Step 3 of the appendix: integrate each branch from its low end, up to a given level."""

from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Floats, Ints
from chebrearr.levels.step1_extrema import ROUNDING, Segments
from chebrearr.levels.step2_branches import join
from chebrearr.series import chebyshev as ch
from chebrearr.series import kernels
from chebrearr.series.calculus import masses, running_sum
from chebrearr.series.chebyshev import TERMS
from chebrearr.series.intervals import counting, sums_before
from chebrearr.series.piecewise import is_cap, table_of
from chebrearr.series.rows import COEFFICIENTS, POWER, SCALE


class Crossings(NamedTuple):
    """Where branches cross levels."""

    level: Floats
    position: Ints  # of the segment, in the branches' order
    u: Floats  # within it; in a cap, the log of the level over that at the rim
    shift: Floats  # how far in x the errors of p could move the crossing


class BranchIntegrals:
    """The integral of p on each branch. Arrays over segments are in the branches' order."""

    @np.errstate(all="ignore")
    def __init__(self, segments: Segments) -> None:
        self.segments, self.branches = segments, join(segments)
        function, at_left, at_right, errors = segments
        order, first, last = self.branches[:3]
        self.table = function.table[order]
        self.low = np.minimum(at_left, at_right)[order]
        self.high = np.maximum(at_left, at_right)[order]
        self.widths = np.diff(function.edges)[order]
        self.masses = masses(function)[order]
        self.errors = errors[order] + ROUNDING * np.where(np.isinf(self.high), self.low, self.high)
        self.total = running_sum(self.masses)[-1]
        self.branch_masses = np.add.reduceat(self.masses, first)
        self._caps = is_cap(self.table)
        areas = ch.times(self.table[:, COEFFICIENTS:], ch.QUOTIENT_TO_AREA)
        self._areas = table_of(0.0, 0.0, self.low, areas)
        self._owner, position = counting(last - first + 1)
        self._masses_below = sums_before(self.masses, position - 1)
        # At a simple zero the errors vanish with p.
        self._vanishing = (self.low == 0) & ~self.branches.stationary_low[self._owner]

    def __reduce__(self) -> tuple[object, ...]:
        return BranchIntegrals, (self.segments,)

    def cross(self, branch: Ints, anchor: Floats, offset: Floats) -> Crossings:
        """Where each branch crosses the level anchor + offset, a sum that is never rounded."""
        first, last = self.branches.first[branch], self.branches.last[branch]
        level = anchor + offset
        at = kernels.search(self.low, first, last, level)
        low = self.low[at]
        rise, height = (anchor - low) + offset, self.high[at] - low
        inside = (rise > 0) & (rise < height)
        u, slope = kernels.solve(self.table, at, np.where(inside, rise, height / 2))
        u = np.where(inside, u, rise > 0)
        errors = self.errors[at] * np.where(self._vanishing[at], np.minimum(TERMS * u, 1), 1)
        # Near a zero of high order, the levels below the error could be anywhere.
        lost = low + rise < errors
        shift = self.widths[at] * np.where(lost, 1, np.minimum(errors / abs(slope), 1))
        if self._caps.any():  # y = c z^power, and u is log(y / c)
            caps = np.flatnonzero(self._caps[at])
            rows = self.table[at[caps]]
            within = np.clip(level[caps], low[caps], self.high[at[caps]])
            ratio = within / rows[:, COEFFICIENTS]
            extreme = np.log(within) - np.log(rows[:, COEFFICIENTS])
            u[caps] = np.where(abs(extreme) > 700, extreme, np.log(ratio))
            growth = (1 + abs(u[caps])) * np.exp(u[caps] / rows[:, POWER])
            shift[caps] = ROUNDING * growth / abs(rows[:, POWER] * rows[:, SCALE])
        return Crossings(level, at, u, shift)

    def mass_below(self, crossings: Crossings) -> Floats:
        """The integral of p from the low end of each branch to its crossing."""
        level, at, u, _ = crossings
        # ∫ p = width × u × (the mean of p over [0, u]); in a cap, mass × (y / c)^(1 + 1 / power).
        mean = self.low[at] + kernels.rises(self._areas, at, u)
        part = self.widths[at] * u * np.minimum(np.maximum(mean, 0), level)
        if self._caps.any():
            caps = np.flatnonzero(self._caps[at])
            rows = at[caps]
            logs = u[caps] * (1 + 1 / self.table[rows, POWER])
            shares = np.where(np.isinf(self.high[rows]), -np.expm1(logs), np.exp(logs))
            part[caps] = self.masses[rows] * shares
        return self._masses_below[at] + part

    def lengths_above(self) -> Floats:
        """For each segment, the length of the higher ones in its branch."""
        from_top = self.branches.last[self._owner] - np.arange(len(self.low))
        return sums_before(self.widths[::-1], from_top[::-1])[::-1]

    def length_in_segment(self, crossings: Crossings) -> Floats:
        """The distance from each crossing to the high end of its segment."""
        _, at, u, _ = crossings
        logs = u / self.table[at, POWER]
        in_cap = np.where(np.isinf(self.high[at]), np.exp(logs), abs(np.expm1(logs)))
        return np.where(
            self._caps[at], in_cap / abs(self.table[at, SCALE]), self.widths[at] * (1 - u)
        )

    def completed(self, levels: Floats) -> Floats:
        """The mass of the branches that lie wholly at or below each level."""
        by_height = np.argsort(self.branches.high)
        sums = running_sum(self.branch_masses[by_height])
        return sums[np.searchsorted(self.branches.high[by_height], levels, side="right")]
