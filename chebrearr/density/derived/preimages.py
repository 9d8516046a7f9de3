"""Step 4 of the appendix, with g in place of p: solve g(x) = y on every branch, and add up.

The appendix adds the integrals of p up to those points, which is the CDF of g(X). Its derivative,
the sum of p(x) / |g′(x)|, is added here, so that the result is a density like any other.
"""

import numpy as np

from chebrearr.common.types import Floats, Ints
from chebrearr.density.derived.closures import Closure, closure
from chebrearr.density.derived.monotone import CEILING, Monotone, Part
from chebrearr.density.integrals.log_density import log_beside
from chebrearr.levels.step1_extrema import MEETING
from chebrearr.levels.step2_branches import STATIONARY
from chebrearr.levels.step4_sum import BATCH
from chebrearr.series import chebyshev as ch
from chebrearr.series import kernels
from chebrearr.series.calculus import restricted
from chebrearr.series.chebyshev import TERMS
from chebrearr.series.fitter.target import Cap
from chebrearr.series.piecewise import Piecewise, table_of
from chebrearr.series.roots import MARKOV
from chebrearr.series.rows import ANCHOR, BASE, COEFFICIENTS, SCALE

# A multiple zero of g is a pure power within this many floats. Its series has noise of 1e-12 there.
ZERO_FLOATS = 2.0**26
# Below these levels g or x is near the end of the floats, and the density goes on as a power.
LEAST_LEVELS = np.array([1e-290, 1e-280])
# A branch that starts within this many floats of x from a zero starts at that zero.
ROOT_FLOATS = 64
# A series with a double zero is a parabola on this share of its segment, and noisy within.
PARABOLA = 1e-6
# A zero is multiple if its order is more than this.
SIMPLE_ZERO = 1.01

# The series of (1 − u)¹⁵, which is 1 at the anchor and soon nothing.
_NEAR_ANCHOR = ((1 - ch.OPEN_NODES) / 2) ** (TERMS - 1) @ ch.OPEN_TO_SERIES


def _derivatives(table: Floats) -> Floats:
    """Rows for dq/du, where each row of the table is base + u q."""
    series = ch.times(table[:, COEFFICIENTS:], ch.DERIVATIVE[:TERMS])
    return table_of(0.0, 0.0, series @ ch.ALTERNATING, ch.times(series, ch.SERIES_TO_QUOTIENT))


def _chopped(table: Floats, noise: Floats) -> Floats:
    """Rows without the rounding that cutting them left in their last terms; slopes magnify it."""
    quotient = table[:, COEFFICIENTS:]
    series = ch.chopped(ch.times(quotient, ch.QUOTIENT_TO_SERIES), noise / 2)
    shorter = ch.times(series, ch.SERIES_TO_QUOTIENT)
    shorter[:, 0] += quotient.sum(axis=1) - shorter.sum(axis=1)  # the ends stay where they are
    return np.column_stack([table[:, :COEFFICIENTS], shorter])


def _level_off(table: Floats, rows: Ints, errors: Floats) -> None:
    """Take out the slope at each row's anchor if it is only noise, as it moves mass at a pole.

    A slope that both sides of an extremum share only moves it from one to the other, and stays.
    """
    slopes = table[rows, COEFFICIENTS:] @ ch.ALTERNATING[:TERMS]
    sizes = abs(table[rows, COEFFICIENTS:]).sum(axis=1)
    slopes *= abs(slopes) <= np.minimum(MARKOV * errors, STATIONARY * sizes)
    _, point, sides = np.unique(table[rows, ANCHOR], return_inverse=True, return_counts=True)
    shared = np.bincount(point, slopes * table[rows, SCALE]) / 2 * (sides == 2)
    slopes -= shared[point] / table[rows, SCALE] * (slopes != 0)
    table[rows, COEFFICIENTS:] -= np.outer(slopes, _NEAR_ANCHOR)


def _multiple_zero(part: Part, row: Floats) -> Closure | None:
    """The pure power at the anchor of a row: from g or, if that cancels there, from the series."""
    anchor, span = row[0, ANCHOR], 1 / row[0, SCALE]
    cap = Cap(anchor, anchor + np.sign(span) * ZERO_FLOATS * np.spacing(abs(anchor)))
    found = closure(part, cap, 2.0)
    if found and found.limit == 0 and found.power > SIMPLE_ZERO:
        return found
    cap = Cap(anchor, anchor + PARABOLA * span)
    u = (cap.rim - anchor) / span * np.array([1.0, 2.0])
    near, far = kernels.rises(row, np.zeros(2, np.int64), u).tolist()
    double = abs(far - 4 * near) < STATIONARY * near
    return Closure(cap, near, 0.0, 2.0, 2 * near, 0.0) if double else None


class Preimages:
    """The density of one part of g(X). Arrays over segments are in the branches' order."""

    def __init__(self, part: Part, monotone: Monotone, density: Piecewise) -> None:
        (function, at_left, at_right, errors), branches, caps = monotone
        self.density, order = density, branches.order
        sloping = branches.low < branches.high
        self.first, self.last = branches.first[sloping], branches.last[sloping]
        ends = np.array([function.edges[:-1], function.edges[1:]])
        x = np.where(at_left < at_right, ends, ends[::-1])[:, order]
        levels = np.sort([at_left, at_right], axis=0)[:, order]
        self.low, self.high = self._exact_ends(part, x, levels, errors[order])

        # Each segment is expanded from both ends, so that y keeps its digits beside either.
        rows = np.flatnonzero(self.low < self.high)
        self.table = np.tile(_chopped(function.table[order], ch.EPS * self.high), (2, 1))
        self.table[len(order) + rows] = restricted(self.table, rows, x[1, rows], x[0, rows])
        self.table[:, BASE] = np.append(self.low, self.high)
        ends = np.append(self.first, len(order) + self.last)
        _level_off(self.table, ends, np.tile(errors[order], 2)[ends])
        self._derivatives = _derivatives(self.table)

        self.closures = [found for cap in caps if (found := closure(part, cap))]
        self.bottoms, self.tops = self.low[self.first], self.high[self.last]
        zeros = np.flatnonzero((self.bottoms == 0) & branches.stationary_low[sloping])
        for branch in zeros:
            if found := _multiple_zero(part, self.table[self.first[branch], None]):
                self.closures.append(found)
                self.bottoms[branch] = min(found.rim_value, self.tops[branch])

    def _exact_ends(self, part: Part, x: Floats, levels: Floats, errors: Floats) -> Floats:
        """The levels, with g's own values at the ends of branches: a cosine must stop at 1."""
        at = np.repeat([0, 1], len(self.first)), np.append(self.first, self.last)
        given, fitted = part(x[at]), levels[at]
        near = (abs(given - fitted) <= MEETING * errors[at[1]]) & (fitted > 0)
        rows = self.first
        slopes = (levels[1, rows] - levels[0, rows]) / abs(x[1, rows] - x[0, rows])
        levels[0, rows] *= levels[0, rows] > slopes * ROOT_FLOATS * np.spacing(abs(x[0, rows]))
        # Ends that step 1 made equal stay equal.
        distinct, chosen = np.unique(fitted[near], return_index=True)
        if not len(distinct):
            return levels
        which = np.searchsorted(distinct, levels).clip(max=len(distinct) - 1)
        return np.where(distinct[which] == levels, given[near][chosen][which], levels)

    @property
    def critical_values(self) -> Floats:
        """The levels at which the density may be singular."""
        ends = np.concatenate([self.low[self.first], self.tops, *(c.levels for c in self.closures)])
        return np.unique(np.where(ends < CEILING / 2, ends * (ends > LEAST_LEVELS[0]), np.inf))

    def _branch_terms(self, branch: Ints, y: Floats) -> Floats:
        """log(p(x) / |g′(x)|) where each branch crosses its level."""
        rows = kernels.search(self.low, self.first[branch], self.last[branch], y)
        rows += len(self.low) * (y - self.low[rows] > self.high[rows] - y)
        rise = y - self.table[rows, BASE]
        u = kernels.solve(self.table, rows, rise)[0]
        # d(u q)/du = q + u q′, and q is the rise over u.
        dq = self._derivatives[rows, BASE] + kernels.rises(self._derivatives, rows, u)
        tiny = np.maximum(u, ch.EPS**2)
        slope = kernels.rises(self.table, rows, tiny) / tiny + u * dq
        anchor, scale = self.table[rows, ANCHOR], self.table[rows, SCALE]
        return log_beside(self.density, anchor, u / scale) - np.log(abs(slope)) - np.log(abs(scale))

    def _closure_terms(self, end: Closure, y: Floats) -> Floats:
        log_distance, log_stretch = end.preimages(y)
        anchor, sense = np.full(len(y), end.cap.anchor), np.sign(end.cap.rim - end.cap.anchor)
        offset = sense * np.maximum(np.exp(log_distance), np.finfo(float).smallest_subnormal)
        return log_beside(self.density, anchor, offset, log_distance) + log_stretch

    def __call__(self, y: Floats) -> Floats:
        """The log of the density at y ≥ 0."""
        logs, small = self._sum(np.maximum(y, LEAST_LEVELS[0])), y < LEAST_LEVELS[0]
        if small.any():
            power = np.diff(self._sum(LEAST_LEVELS)) / np.diff(np.log(LEAST_LEVELS))
            ratio = np.maximum(y[small], np.finfo(float).smallest_subnormal) / LEAST_LEVELS[0]
            logs[small] += np.nan_to_num(power, posinf=0, neginf=0) * np.log(ratio)
        return logs

    def _sum(self, y: Floats) -> Floats:
        order = np.argsort(y)
        y, total = y[order], np.full(len(y), -np.inf)
        start = np.searchsorted(y, self.bottoms, side="right")
        counts = np.searchsorted(y, self.tops, side="right") - start
        stops = np.cumsum(counts)
        for first in range(0, counts.sum(), BATCH):
            pairs = np.arange(first, min(first + BATCH, stops[-1]))
            branch = np.searchsorted(stops, pairs, side="right")
            at = start[branch] + pairs - (stops - counts)[branch]
            np.logaddexp.at(total, at, self._branch_terms(branch, y[at]))
        for end in self.closures:
            within = slice(*np.searchsorted(y, end.levels, side="right"))
            if within.start < within.stop:
                total[within] = np.logaddexp(total[within], self._closure_terms(end, y[within]))
        out = np.empty(len(y))
        out[order] = total
        return out
