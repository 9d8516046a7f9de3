"""Compiled helpers for one Chebyshev series on [−1, 1], and the rules and maps used with them."""

import numpy as np
from numpy.polynomial import legendre

from chebrearr.common.compiling import inline, kernel
from chebrearr.common.types import Floats
from chebrearr.series.chebyshev import CLOSED_NODES, EPS

# Room for the grid and the roots that `turning_points` merges.
MOST_POINTS = 160
_GRID = 2 * CLOSED_NODES - 1


def gauss(count: int) -> tuple[Floats, Floats]:
    """Gauss's nodes and weights on [0, 1]."""
    nodes, weights = legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def basis(u: Floats, terms: int) -> Floats:
    """The matrix that takes rows of coefficients to values at u in [0, 1]."""
    return np.cos(np.arange(terms)[:, None] * np.arccos(np.clip(2 * u - 1, -1, 1)))


@inline
def value(series: Floats, t: float) -> float:
    b1 = b2 = 0.0
    for k in range(len(series) - 1, 0, -1):
        b1, b2 = (t + t) * b1 + (series[k] - b2), b1
    return t * b1 + (series[0] - b2)


@kernel
def crossing(series: Floats, goal: float, low: float, high: float) -> float:
    """Where a series that is monotone on [low, high] meets the goal, by Chandrupatla's method."""
    a, b, share = low, high, 0.5
    fa, fb = value(series, a) - goal, value(series, b) - goal
    while fa * fb < 0 and abs(b - a) > 4 * EPS:
        t = a + share * (b - a)
        ft = value(series, t) - goal
        c, fc = (a, fa) if (ft < 0) == (fa < 0) else (b, fb)
        b, fb = (b, fb) if (ft < 0) == (fa < 0) else (a, fa)
        a, fa, share = t, ft, 0.5
        xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
        if phi * phi < xi and (1 - phi) ** 2 < 1 - xi:  # the inverse quadratic is monotone
            share = fa / (fb - fa) * fc / (fb - fc)
            share += (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        least = 2 * EPS / abs(b - a)
        share = min(max(share, least), 1 - least)
    return a if abs(fa) <= abs(fb) else b


@kernel
def turning_points(series: Floats) -> Floats:
    """−1, the roots of the derivative, and 1.

    Roots of each derivative separate those of the one before, so even close pairs are found.
    """
    terms = len(series)
    derivatives = np.zeros((4, terms + 1))
    for k in range(terms):
        derivatives[0, k] = series[k]
    for order in range(1, 4):
        for k in range(terms - 2, -1, -1):
            derivatives[order, k] = (
                derivatives[order, k + 2] + 2 * (k + 1) * derivatives[order - 1, k + 1]
            )
        derivatives[order, 0] /= 2
    points, merged = np.empty(MOST_POINTS), np.empty(MOST_POINTS)
    count, variation = len(_GRID), 0.0
    for k in range(count):
        points[k] = _GRID[k]
    for k in range(1, terms):
        variation += abs(derivatives[1, k])
    if abs(derivatives[1, 0]) >= variation:
        points[1] = 1.0
        return points[:2]
    for order in range(3, 0, -1):
        merged[0], kept, before = -1.0, 1, value(derivatives[order], -1.0)
        for i in range(1, count):
            after = value(derivatives[order], points[i])
            if (before < 0) != (after < 0):
                merged[kept] = crossing(derivatives[order], 0.0, points[i - 1], points[i])
                kept += 1
            if order > 1 or i == count - 1:
                merged[kept] = points[i]
                kept += 1
            before = after
        points, merged, count = merged, points, kept
    return points[:count]
