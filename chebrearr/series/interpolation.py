"""Interpolating a function on many intervals at once, and checking the result off the grid."""

from collections.abc import Callable

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.series import chebyshev as ch
from chebrearr.series import kernels
from chebrearr.series.calculus import rises_at
from chebrearr.series.chebyshev import EPS, TERMS
from chebrearr.series.piecewise import table_of
from chebrearr.series.rows import ANCHOR, BASE, SCALE

_NODES = (ch.OPEN_NODES + 1) / 2
_TO_QUOTIENT = ch.SERIES_TO_QUOTIENT[:TERMS]
# Each correction gains a factor of about TERMS² times the nodes' displacement, which is small
# in all but slivers; those are not worth more.
MOST_CORRECTIONS = 8
LARGEST_DISPLACEMENT = 1 / 512


def nodes(left: Floats, right: Floats) -> Floats:
    """The Chebyshev nodes of each interval, as near as floats come."""
    return left[:, None] + (right - left)[:, None] * _NODES


def rows_from(series: Floats, left: Floats, right: Floats) -> Floats:
    """Table rows for plain Chebyshev series on the intervals."""
    at_left = (series * ch.ALTERNATING[:TERMS]).sum(axis=1)
    return table_of(left, 1 / (right - left), at_left, ch.times(series, _TO_QUOTIENT))


def series_through(values: Floats, left: Floats, right: Floats) -> Floats:
    """The Chebyshev series through values taken at `nodes(left, right)`.

    Far from the origin the nodes are rounded by much of the digits we want. Interpolating at the
    rounded places themselves, by iteration, keeps that rounding out of the series.
    """
    middle = values[:, TERMS // 2]
    varying = values - middle[:, None]  # so that a constant is fitted exactly
    series = ch.times(varying, ch.OPEN_TO_SERIES)
    u = (nodes(left, right) - left[:, None]) / (right - left)[:, None]
    displacement = abs(u - _NODES).max(axis=1)
    leftover = np.where(displacement < LARGEST_DISPLACEMENT, displacement, 0.0)
    for _ in range(MOST_CORRECTIONS):
        todo = np.flatnonzero(leftover > EPS)
        if not len(todo):
            break
        table = rows_from(series[todo], left[todo], right[todo])
        fitted = table[:, BASE, None] + rises_at(table, np.arange(len(todo)), u[todo])
        series[todo] += ch.times(varying[todo] - fitted, ch.OPEN_TO_SERIES)
        leftover *= TERMS**2 * displacement
    series[:, 0] += middle
    return series


def closed_series(values: Floats) -> tuple[Floats, Floats]:
    """The quotient of the piece through each row of values at CLOSED_NODES, and its defect."""
    rises, rounding = values - values[:, :1], EPS * abs(values).max(axis=1)
    series = ch.times(rises, ch.CLOSED_TO_SERIES)
    quotient = ch.times(ch.chopped(series, rounding / 2), ch.SERIES_TO_QUOTIENT)
    quotient[:, 0] += rises[:, -1] - quotient.sum(axis=1)  # chopping must not part the pieces
    return quotient, np.maximum(abs(series[:, -2:]).max(axis=1), rounding)


def integrals(function: Callable[[Floats], Floats], left: Floats, right: Floats) -> Floats:
    """The integral of the function's interpolant on each interval."""
    values = function(nodes(left, right).reshape(-1)).reshape(-1, TERMS)
    even = np.arange(0, TERMS, 2)
    means = (series_through(values, left, right)[:, even] / (1 - even**2)).sum(axis=1)
    return means * (right - left)


def worst_misses(table: Floats, left: Floats, right: Floats, x: Floats, y: Floats) -> Floats:
    """How far each row strays from the sorted samples (x, y) that lie in [left, right]."""
    first, stop = np.searchsorted(x, left), np.searchsorted(x, right, side="right")
    counts = np.maximum(stop - first, 0)
    starts = np.cumsum(counts) - counts
    rows = np.repeat(np.arange(len(table)), counts)
    at = np.arange(len(rows)) + (first - starts)[rows]
    u = (x[at] - table[rows, ANCHOR]) * table[rows, SCALE]
    misses = abs(table[rows, BASE] + kernels.rises(table, rows, u) - y[at])
    worst = np.zeros(len(table))
    worst[counts > 0] = np.maximum.reduceat(misses, starts[counts > 0])
    return worst
