"""Step 1 of the appendix: locate the extrema of p, and cut its pieces there into segments.

The values at the cuts are then reconciled, so that those equal but for noise are equal exactly, and
each piece is expanded afresh from its low end.
"""

from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Bools, Floats
from chebrearr.series.calculus import restricted
from chebrearr.series.chebyshev import EPS
from chebrearr.series.fitter.target import Fit
from chebrearr.series.piecewise import Piecewise, constants, is_cap, place
from chebrearr.series.roots import stationary_points
from chebrearr.series.rows import ANCHOR, BASE, COEFFICIENTS

# What a few operations leave in a value that has no other error.
ROUNDING = 4 * EPS
# Neighbours meet if they miss by no more than this many times their errors: a kink is only
# located to where it is lost in them.
MEETING = 8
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
    alive = np.flatnonzero((segments.at_left > 0) | (segments.at_right > 0))
    return int(alive[0]), int(alive[-1])


def _meet(
    edges: Floats, at_left: Floats, at_right: Floats, errors: Floats, flat: Bools
) -> tuple[Floats, Floats]:
    """The end values, made continuous where they nearly are, by trusting the better side."""
    before, after = at_right[:-1], at_left[1:]
    # The slack at a joint is both errors, and the gentler slope times one float of x.
    per_float = abs(at_right - at_left) / np.diff(edges)
    per_float = np.where(np.isfinite(per_float), per_float, 0.0)
    slack = errors[:-1] + errors[1:] + ROUNDING * np.minimum(before, after)
    slack += np.minimum(per_float[:-1], per_float[1:]) * np.spacing(abs(edges[1:-1]))
    meets = (abs(before - after) <= MEETING * slack) & ~(flat[:-1] & flat[1:])
    common = np.where(flat[:-1] | ~flat[1:] & (errors[:-1] <= errors[1:]), before, after)
    return (
        np.append(at_left[0], np.where(meets, common, after)),
        np.append(np.where(meets, common, before), at_right[-1]),
    )


def _merged(values: Floats, errors: Floats) -> Floats:
    """The values, with each cluster of those within error of each other replaced by its median."""
    distinct, which = np.unique(values, return_inverse=True)
    slack = np.full(len(distinct), np.inf)
    np.minimum.at(slack, which, errors)
    slack += ROUNDING * distinct
    # Neighbours are linked if v[k + 1] − v[k] ≤ 2 min(slack), and links form chains.
    linked = (np.diff(distinct) <= 2 * np.minimum(slack[:-1], slack[1:])) & (distinct[:-1] > 0)
    linked &= np.isfinite(distinct[1:])
    chain_start = np.maximum.accumulate(
        np.append(0, np.where(linked, 0, 1 + np.arange(len(linked))))
    )
    # A chain could drift without end, so it is cut every WIDEST_CLUSTER slacks from its start.
    stretch = (distinct - distinct[chain_start]) // (WIDEST_CLUSTER * slack[chain_start])
    starts_anew = np.append(True, ~linked | (np.diff(stretch) != 0))
    starts = np.flatnonzero(starts_anew)
    medians = distinct[(starts + np.append(starts[1:], len(distinct)) - 1) // 2]
    return medians[np.cumsum(starts_anew) - 1][which]


def _anchored_low(function: Piecewise, at_left: Floats, at_right: Floats, cut: Bools) -> Floats:
    """Rows that start from the low end of each piece, and take the given end values."""
    table, edges = function.table, function.edges
    low, high = np.minimum(at_left, at_right), np.maximum(at_left, at_right)
    start, stop = np.where(at_left < at_right, [edges[:-1], edges[1:]], [edges[1:], edges[:-1]])
    caps, sloping = is_cap(table) & (low < high), ~is_cap(table) & (low < high)
    out = np.where((low < high)[:, None], table, constants(low))
    anew = np.flatnonzero(sloping & (cut | (table[:, ANCHOR] != start)))
    out[anew] = restricted(table, anew, start[anew], stop[anew])
    out[sloping, BASE] = low[sloping]
    out[sloping, COEFFICIENTS] += (high - low - out[:, COEFFICIENTS:].sum(axis=1))[sloping]
    out[caps, COEFFICIENTS] = np.where(np.isinf(high), low, high)[caps]
    return out


def cut_at_extrema(fit: Fit) -> Segments:
    """Cut a fit into monotone pieces. No value moves by much more than its error."""
    whole = fit.function
    rows, u = stationary_points(whole.table, fit.errors)
    edges = np.unique(np.append(whole.edges, place(whole.table, rows, u)))
    source = whole.locate(edges[:-1])
    function, errors = Piecewise(edges, whole.table[source]), fit.errors[source]
    cut = (edges[:-1] != whole.edges[source]) | (edges[1:] != whole.edges[source + 1])

    # A change within the error is flat, and a value within it is zero.
    at_left, at_right = function.end_values()
    flat = abs(at_right - at_left) <= errors
    at_left[flat] = at_right[flat] = (at_left[flat] + at_right[flat]) / 2
    fading = np.minimum(at_left, at_right) <= fit.floor
    errors = np.where(fading & ~flat & ~is_cap(function.table), errors + fit.floor, errors)
    least = np.maximum(errors, fit.floor)
    at_left, at_right = (np.where(ends <= least, 0.0, ends) for ends in (at_left, at_right))
    ends = np.concatenate(_meet(edges, at_left, at_right, errors, flat))
    at_left, at_right = _merged(ends, np.tile(errors, 2)).reshape(2, -1)
    table = _anchored_low(function, at_left, at_right, cut)
    return Segments(Piecewise(edges, table), at_left, at_right, errors)
