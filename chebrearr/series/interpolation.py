"""Interpolating a function on many intervals at once."""

from collections.abc import Callable

import numpy as np

from chebrearr.common.compiling import inline, kernel
from chebrearr.common.types import Floats
from chebrearr.series import chebyshev as ch
from chebrearr.series.chebyshev import CLOSED_TO_SERIES, EPS, OPEN_TO_SERIES, TERMS
from chebrearr.series.piecewise import as_writable, table_of

NODES = (ch.OPEN_NODES + 1) / 2
_TO_QUOTIENT = ch.SERIES_TO_QUOTIENT[:TERMS]
# Rounded to fewer floats than this, the nodes of an interval run together.
LEAST_FLOATS = 256


def nodes(left: Floats, right: Floats) -> Floats:
    """The Chebyshev nodes of each interval, as near as floats come."""
    return left[:, None] + (right - left)[:, None] * NODES


def rows_from(series: Floats, left: Floats, right: Floats) -> Floats:
    """Table rows for plain Chebyshev series on the intervals."""
    at_left = ch.times(series, ch.ALTERNATING[:TERMS])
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
    _interpolate_rows(u, as_writable(values), series, np.empty(TERMS))
    return series


@kernel
def _close_rows(values: Floats, quotient: Floats, defect: Floats, series: Floats) -> None:
    for i in range(len(values)):
        rounding = 0.0
        for k in range(TERMS + 1):
            series[k], rounding = 0.0, max(rounding, EPS * abs(values[i, k]))
        for j in range(1, TERMS + 1):
            rise = values[i, j] - values[i, 0]
            for k in range(TERMS):  # the first term is not needed, as the rises start from zero
                series[k + 1] += rise * CLOSED_TO_SERIES[j, k + 1]
        defect[i] = np.maximum(abs(series[TERMS]), max(abs(series[TERMS - 1]), rounding))
        terms, total = TERMS, 0.0
        while terms and abs(series[terms]) <= rounding / 2:
            terms -= 1
        # Dividing by u = (1 + t) / 2: q[k − 1] = 4 c[k] − 2 q[k] − q[k + 1] for k > 1.
        q1 = q2 = 0.0
        for k in range(terms, 0, -1):
            q1, q2 = 4 * series[k] - 2 * q1 - q2, q1
            quotient[i, k - 1] = q1
            total += q1 if k > 1 else 0.0
        quotient[i, 0] = (values[i, TERMS] - values[i, 0]) - total  # the pieces must not part


def closed_series(values: Floats) -> tuple[Floats, Floats]:
    """The quotient of the piece through each row of values at CLOSED_NODES, and its defect."""
    quotient, defect = np.zeros((len(values), TERMS)), np.empty(len(values))
    _close_rows(as_writable(values), quotient, defect, np.empty(TERMS + 1))
    return quotient, defect


def integrals(function: Callable[[Floats], Floats], left: Floats, right: Floats) -> Floats:
    """The integral of the function's interpolant on each interval."""
    values = function(nodes(left, right).reshape(-1)).reshape(-1, TERMS)
    even = np.arange(0, TERMS, 2)
    means = (series_through(values, left, right)[:, even] / (1 - even**2)).sum(axis=1)
    return means * (right - left)
