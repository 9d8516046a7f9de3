"""Interpolating a function on many intervals at once."""

from collections.abc import Callable

import numpy as np

from chebrearr.common.compiling import inline, kernel
from chebrearr.common.types import Floats
from chebrearr.series import chebyshev as ch
from chebrearr.series.chebyshev import EPS, OPEN_TO_SERIES, TERMS
from chebrearr.series.piecewise import table_of

NODES = (ch.OPEN_NODES + 1) / 2
_TO_QUOTIENT = ch.SERIES_TO_QUOTIENT[:TERMS]
# Rounded to fewer floats than this, the nodes of an interval run together.
LEAST_FLOATS = 256


def nodes(left: Floats, right: Floats) -> Floats:
    """The Chebyshev nodes of each interval, as near as floats come."""
    return left[:, None] + (right - left)[:, None] * NODES


def rows_from(series: Floats, left: Floats, right: Floats) -> Floats:
    """Table rows for plain Chebyshev series on the intervals."""
    at_left = (series * ch.ALTERNATING[:TERMS]).sum(axis=1)
    return table_of(left, 1 / (right - left), at_left, ch.times(series, _TO_QUOTIENT))


@inline
def interpolate(u: Floats, values: Floats, series: Floats, weights: Floats) -> None:
    """Write the series through the values at u, which are near NODES. `weights` is for scratch.

    Far from the origin the nodes are rounded by much of the digits we want. The barycentric formula
    carries the values from the rounded places to the true ones, which keeps that out of the series.
    """
    distinct = True
    for j in range(TERMS):
        product = 1.0
        for k in range(TERMS):
            product *= u[j] - u[k] if k != j else 1.0
        series[j], weights[j] = 0.0, 1 / product
        distinct &= product != 0
    middle = values[TERMS // 2]  # less this, a constant is fitted exactly
    for j in range(TERMS):
        shift, above, below = NODES[j] - u[j], 0.0, weights[j]
        for k in range(TERMS):
            term = shift * weights[k] / (NODES[j] - u[k]) if k != j else 0.0
            above, below = above + term * (values[k] - values[j]), below + term
        value = values[j] - middle + (above / below if distinct and np.isfinite(below) else 0.0)
        for k in range(TERMS):
            series[k] += value * OPEN_TO_SERIES[j, k]
    series[0] += middle


@kernel
def _interpolate_rows(u: Floats, values: Floats, series: Floats, weights: Floats) -> None:
    for row in range(len(u)):
        interpolate(u[row], values[row], series[row], weights)


def series_through(values: Floats, left: Floats, right: Floats) -> Floats:
    """The Chebyshev series through values taken at `nodes(left, right)`."""
    u = (nodes(left, right) - left[:, None]) / (right - left)[:, None]
    series = np.empty(u.shape)
    _interpolate_rows(u, np.require(values, float, "CW"), series, np.empty(TERMS))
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
