"""Step 3 of the appendix: integrate each branch from its low end, up to a given level."""

from typing import NamedTuple

import numpy as np

from chebrearr.common.compiling import inline, kernel
from chebrearr.common.types import Floats, Ints
from chebrearr.levels.step1_extrema import ROUNDING, Segments
from chebrearr.levels.step2_branches import join
from chebrearr.series import chebyshev as ch
from chebrearr.series.calculus import masses, running_sum
from chebrearr.series.chebyshev import TERMS
from chebrearr.series.intervals import counting, sums_before
from chebrearr.series.kernels import clenshaw, last_at_most, solve
from chebrearr.series.piecewise import is_cap
from chebrearr.series.rows import COEFFICIENTS, POWER, SCALE


class Crossings(NamedTuple):
    """Where branches cross levels: a row for each branch, and a column for each of its levels."""

    position: Ints  # of the segment, in the branches' order
    u: Floats  # within it; in a cap, the log of the level over that at the rim
    shift: Floats  # how far in x the errors of p could move the crossing
    mass: Floats  # the integral of p from the low end of the branch to there


@kernel
def _locate(
    low: Floats,
    high: Floats,
    first: Ints,
    last: Ints,
    anchor: Floats,
    offsets: Floats,
    position: Ints,
    goals: Floats,
) -> None:
    """Write the segment that holds each level, and the rise within it to solve for."""
    for i in range(len(anchor)):
        at = first[i]
        for j in range(offsets.shape[1]):
            level = anchor[i] + offsets[i, j]
            if level < low[at] or (at < last[i] and level >= low[at + 1]):
                at = last_at_most(low, first[i], last[i], level)
            rise, height = (anchor[i] - low[at]) + offsets[i, j], high[at] - low[at]
            position[i, j], goals[i, j] = at, rise if 0 < rise < height else height / 2


@inline
def _in_cap(row: Floats, level: float, mass: float, is_pole: bool) -> tuple[float, float, float]:
    """For y = c z^power: u = log(y / c), the shift, and the part of the cap's mass below y."""
    u = np.log(level) - np.log(row[COEFFICIENTS])
    u = u if abs(u) > 700 else np.log(level / row[COEFFICIENTS])
    shift = ROUNDING * (1 + abs(u)) * np.exp(u / row[POWER]) / abs(row[POWER] * row[SCALE])
    logs = u * (1 + 1 / row[POWER])
    return u, shift, mass * (-np.expm1(logs) if is_pole else np.exp(logs))


@kernel
def _integrate(
    table: Floats, areas: Floats, facts: Floats, anchor: Floats, offsets: Floats, found: Crossings
) -> None:
    """Complete the crossings, which come with the roots in `u` and the slopes there in `shift`."""
    for i in range(len(anchor)):
        for j in range(offsets.shape[1]):
            at, level = np.uint64(found.position[i, j]), anchor[i] + offsets[i, j]
            low, high, width, error = facts[at, 0], facts[at, 1], facts[at, 2], facts[at, 3]
            mass, mass_before = facts[at, 4], facts[at, 5]
            vanishing, in_noise = facts[at, 6], facts[at, 7]
            if table[at, POWER] != 1 and table[at, POWER] != 0.5:
                u, shift, part = _in_cap(
                    table[at], min(max(level, low), high), mass, high == np.inf
                )
            else:
                rise = (anchor[i] - low) + offsets[i, j]
                u = 0.0 if rise <= 0 else found.u[i, j] if rise < high - low else 1.0
                error *= min(TERMS * u, 1.0) if vanishing else 1.0
                # Beside a multiple zero, a level below the error could be anywhere that p is.
                lost = low + rise < error
                shift = width * (in_noise if lost else min(error / abs(found.shift[i, j]), 1.0))
                # ∫ p = width × u × (the mean of p over [0, u])
                part = width * u * min(max(low + u * clenshaw(areas[at], u), 0.0), level)
            found.u[i, j], found.shift[i, j], found.mass[i, j] = u, shift, mass_before + part


class BranchIntegrals:
    """The integral of p on each branch. Arrays over segments are in the branches' order."""

    @np.errstate(all="ignore")
    def __init__(self, segments: Segments) -> None:
        self.segments, self.branches = segments, join(segments)
        function, at_left, at_right, errors = segments
        order, first, last = self.branches[:3]
        self.table = function.table.take(order, axis=0)
        self.low = np.minimum(at_left, at_right)[order]
        self.high = np.maximum(at_left, at_right)[order]
        self.widths = function.widths[order]
        self.masses = masses(function)[order]
        self.errors = errors[order] + ROUNDING * np.where(np.isinf(self.high), self.low, self.high)
        self.total = running_sum(self.masses)[-1]
        self.branch_masses = np.add.reduceat(self.masses, first)
        self._caps = is_cap(self.table)
        self._areas = ch.times(self.table[:, COEFFICIENTS:], ch.QUOTIENT_TO_AREA)
        self._owner, position = counting(last - first + 1)
        masses_before = sums_before(self.masses, position - 1)
        # At a simple zero the errors vanish with p.
        vanishing = (self.low == 0) & ~self.branches.stationary_low[self._owner]
        in_noise = np.ones(len(order))  # the share of each segment on which p is within its error
        noisy = (self.low < self.errors) & (2 * self.errors < self.high) & ~self._caps
        if len(at := np.flatnonzero(noisy)):
            in_noise[at] = solve(self.table, at, 2 * self.errors[at] - self.low[at])[0]
        facts = self.low, self.high, self.widths, self.errors, self.masses, masses_before
        self._facts = np.array([*facts, vanishing, in_noise]).T.copy()

    def __reduce__(self) -> tuple[object, ...]:
        return BranchIntegrals, (self.segments,)

    def cross(self, branch: Ints, anchor: Floats, offsets: Floats) -> Crossings:
        """Where each branch crosses the levels anchor + offsets, sums that are never rounded."""
        first, last, shape = self.branches.first[branch], self.branches.last[branch], offsets.shape
        position, goals = np.empty(shape, np.int64), np.empty(shape)
        _locate(self.low, self.high, first, last, anchor, offsets, position, goals)
        u, slopes = solve(self.table, position.reshape(-1), goals.reshape(-1))
        found = Crossings(position, u.reshape(shape), slopes.reshape(shape), goals)
        _integrate(self.table, self._areas, self._facts, anchor, offsets, found)
        return found

    def lengths_above(self) -> Floats:
        """For each segment, the length of the higher ones in its branch."""
        from_top = self.branches.last[self._owner] - np.arange(len(self.low))
        return sums_before(self.widths[::-1], from_top[::-1])[::-1]

    def length_in_segment(self, crossings: Crossings) -> Floats:
        """The distance from each crossing to the high end of its segment."""
        at, u = crossings.position, crossings.u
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
