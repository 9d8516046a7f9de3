"""Step 1 of the appendix: locate the extrema of p, and cut its pieces there into segments.

The values at the cuts are then reconciled, so that those equal but for noise are equal exactly, and
each piece is expanded afresh from its low end.
"""

from typing import NamedTuple

import numpy as np

from chebrearr.common.compiling import kernel
from chebrearr.common.types import Bools, Floats, Ints
from chebrearr.series import chebyshev as ch
from chebrearr.series.calculus import means, restricted
from chebrearr.series.chebyshev import EPS
from chebrearr.series.fitter.target import Fit
from chebrearr.series.intervals import distinct
from chebrearr.series.kernels import value_at
from chebrearr.series.piecewise import Piecewise, constants, is_cap, place
from chebrearr.series.roots import stationary_points
from chebrearr.series.rows import ANCHOR, BASE, COEFFICIENTS, POWER

# What a few operations leave in a value that has no other error.
ROUNDING = 4 * EPS
# Neighbours meet if they miss by no more than this many times their errors: a kink is only
# located to where it is lost in them.
MEETING, MOST_DRAG = 8, 1e-4
# Values that are each within error of the next merge over at most this many errors.
WIDEST_CLUSTER = 8


class Segments(NamedTuple):
    """A density cut into pieces that are constant, or monotone and anchored at their low end."""

    function: Piecewise
    at_left: Floats
    at_right: Floats
    errors: Floats


def extent(segments: Segments) -> tuple[int, int]:
    """The first and last segments with any mass."""
    alive = (segments.at_left + segments.at_right).nonzero()[0]
    return int(alive[0]), int(alive[-1])


@kernel
def _settle_ends(table: Floats, edges: Floats, floor: float, ends: Floats, errors: Floats) -> None:
    """Write the values at each piece's two ends, made continuous where they nearly are."""
    was_flat, last_slope = False, 0.0
    for i in range(len(table)):
        left, right = value_at(table, i, edges[i]), value_at(table, i, edges[i + 1])
        # A change within the error is flat, and a value within it is zero.
        flat = abs(right - left) <= errors[i]
        if flat:
            left = right = (left + right) / 2
        elif min(left, right) <= floor and (table[i, POWER] == 1 or table[i, POWER] == 0.5):
            errors[i] += floor
        least = max(errors[i], floor)
        left, right = 0.0 if left <= least else left, 0.0 if right <= least else right
        slope = abs(right - left) / (edges[i + 1] - edges[i])
        slope = slope if slope < np.inf else 0.0
        if i and not (flat and was_flat):
            # The slack at a joint is both errors, and the gentler slope times one float of x.
            before = ends[i - 1, 1]
            slack = errors[i - 1] + errors[i] + ROUNDING * min(before, left)
            slack += min(last_slope, slope) * np.spacing(abs(edges[i]))
            trusted = was_flat or (not flat and errors[i - 1] <= errors[i])  # the better side
            # A sliver is flat only through its own error, and must not drag its neighbour far.
            if flat or was_flat:
                slack = min(slack, errors[i - 1 + was_flat] + MOST_DRAG * min(before, left))
            if abs(before - left) <= MEETING * slack:
                ends[i - 1, 1] = left = before if trusted else left
        ends[i, 0], ends[i, 1], was_flat, last_slope = left, right, flat, slope


@kernel
def _merge(values: Floats, errors: Floats, order: Ints, cluster: Floats) -> None:
    """Replace each cluster of end values within error of each other by its median.

    `order` sorts them. A cluster could drift without end, so its width is limited.
    """
    start = k = count = 0
    last = last_slack = limit = 0.0
    while start < len(order):
        value, slack, stop = np.inf, np.inf, k
        while stop < len(order) and (stop == k or values[order[stop]] == value):
            value, slack = values[order[stop]], min(slack, errors[order[stop] // 2])
            stop += 1
        slack += ROUNDING * value
        if count and not (
            last > 0 and value - last <= 2 * min(slack, last_slack) and value < limit
        ):
            for j in range(start, k):
                values[order[j]] = cluster[(count - 1) // 2]
            start, count = k, 0
        limit = limit if count else value + WIDEST_CLUSTER * slack
        cluster[count] = last = value
        last_slack, count, k = slack, count + 1, stop


def _anchored_low(function: Piecewise, at_left: Floats, at_right: Floats, cut: Bools) -> Floats:
    """Rows that start from the low end of each piece, and take the given end values."""
    out, left, right = function.table, function.edges[:-1], function.edges[1:]
    low, high, rising = (
        np.minimum(at_left, at_right),
        np.maximum(at_left, at_right),
        at_left < at_right,
    )
    start, flat, caps = np.where(rising, left, right), ~(low < high), is_cap(out)
    if len(anew := np.flatnonzero((cut | (out[:, ANCHOR] != start)) & ~(flat | caps))):
        out[anew] = restricted(out, anew, start[anew], np.where(rising, right, left)[anew])
    leading = out[:, COEFFICIENTS] + (high - low - ch.times(out[:, COEFFICIENTS:], ch.ONES))
    out[:, COEFFICIENTS] = np.where(caps, np.where(high == np.inf, low, high), leading)
    out[:, BASE] = np.where(caps, out[:, BASE], low)
    out[flat] = constants(low[flat])
    # A series through little but noise need not stay between its ends, or even positive.
    heights = means(out)
    if len(wild := np.flatnonzero(((heights < low) | (heights > high)) & ~caps)):
        out[wild, COEFFICIENTS:] = np.outer((high - low)[wild], np.eye(1, ch.TERMS))
    return out


def cut_at_extrema(fit: Fit) -> Segments:
    """Cut a fit into monotone pieces. No value moves by much more than its error."""
    whole = fit.function
    rows, u = stationary_points(whole.table, fit.errors)
    edges = distinct(whole.edges, place(whole.table, rows, u))
    source = whole.locate(edges[:-1])
    function, errors = Piecewise(edges, whole.table.take(source, axis=0)), fit.errors[source]
    cut = (edges[:-1] != whole.edges[source]) | (edges[1:] != whole.edges[source + 1])

    ends = np.empty((len(source), 2))
    _settle_ends(function.table, edges, float(fit.floor), ends, errors)
    _merge(ends.reshape(-1), errors, ends.argsort(axis=None), np.empty(ends.size + 1))
    at_left, at_right = ends.T.copy()
    table = _anchored_low(function, at_left, at_right, cut)
    return Segments(Piecewise(edges, table), at_left, at_right, errors)
