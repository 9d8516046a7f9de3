"""Handing a piecewise function to ChebPy, as fewer and longer plain series."""

from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from chebrearr.common.types import Floats
from chebrearr.series.chebyshev import EPS
from chebrearr.series.intervals import counting, divided
from chebrearr.series.piecewise import Piecewise

TERMS = 64
# A hundredth of the 1e-11 that is promised, for the growth of errors between the nodes.
TOLERANCE = 1e-13
# ChebPy's arithmetic merges breakpoints within 5 EPS max(1, |x|), so pieces stay well wider.
LEAST_WIDTH = 64 * EPS
# A failed piece at a singular point is cut this near it.
GRADING = 1 / 8

_NODES = (chebyshev.chebpts1(TERMS) + 1) / 2
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * _NODES - 1, TERMS - 1)).T


def _misses(function: Piecewise, series: Floats, left: Floats, right: Floats) -> Floats:
    """How far each series strays at the middles of the function's own pieces."""
    middles = (function.edges[1:-2] + function.edges[2:-1]) / 2
    first, stop = np.searchsorted(middles, [left, right])
    owner, k = counting(stop - first)
    x = middles[first[owner] + k - 1]
    t = 2 * (x - left[owner]) / (right - left)[owner] - 1
    worst = np.zeros(len(left))
    np.maximum.at(worst, owner, abs(chebyshev.chebval(t, series[owner].T, False) - function(x)))
    return worst


def _fit(function: Piecewise, cuts: Floats) -> list[tuple[float, float, Floats]]:
    unit = min(1.0, cuts[-1] - cuts[0])
    apart = np.diff(cuts) > LEAST_WIDTH * np.maximum(abs(cuts[1:]), unit)
    cuts = np.concatenate([cuts[:1], cuts[1:][apart][:-1], cuts[-1:]])
    left, right, pieces = cuts[:-1], cuts[1:], []
    while len(left):
        width, far = right - left, np.maximum(abs(left), abs(right))
        values = function(left[:, None] + np.outer(width, _NODES))
        values = np.where(np.isfinite(values), values, 0.0)
        series = np.einsum("ij,jk->ik", values, _TO_SERIES)
        rounding = EPS * far * np.median(abs(np.diff(values)) / np.diff(_NODES), axis=1) / width
        allowed = TOLERANCE * np.maximum(values.min(axis=1), np.minimum(1, 1 / width)) + rounding
        allowed = np.maximum(allowed, 4 * EPS * values.max(axis=1))
        defect = abs(series[:, -4:]).max(axis=1)
        good = np.maximum(defect, _misses(function, series, left, right) / 16) <= allowed
        narrow = width * GRADING <= LEAST_WIDTH * np.maximum(far, unit)
        for i in np.flatnonzero(good | narrow):
            terms = np.flatnonzero(abs(series[i]) > allowed[i] / 16).max(initial=0) + 1
            pieces.append((left[i], right[i], series[i, : terms if good[i] else 1]))
        left, right = left[~(good | narrow)], right[~(good | narrow)]
        share = 0.5 + (0.5 - GRADING) * (1.0 * np.isin(right, cuts) - np.isin(left, cuts))
        left, right = divided(left, right, left + share * (right - left))
    return sorted(pieces, key=lambda piece: piece[0])


# ChebPy's import changes NumPy's error mode, which leaving this block undoes.
@np.errstate(all="ignore")
def to_chebfun(function: Piecewise, cuts: Floats) -> Any:
    """A Chebfun between the first and last cuts, at which the function may be singular."""
    from chebpy.bndfun import Bndfun
    from chebpy.chebfun import Chebfun
    from chebpy.chebtech import Chebtech
    from chebpy.utilities import Interval

    funs = [
        Bndfun(Chebtech(series, (left, right)), Interval(left, right))
        for left, right, series in _fit(function, cuts)
    ]
    return Chebfun(funs)
