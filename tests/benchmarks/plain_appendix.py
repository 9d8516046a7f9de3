"""The appendix of Tygert (2010) written plainly on ChebPy, as a baseline for the benchmarks."""

from itertools import pairwise

import numpy as np

BISECTIONS, NEWTON_STEPS = 10, 5
# 𝒫 is singular at both ends of each interval of levels, so an adaptive fit would not converge.
LEVEL_TERMS = 1025


def _solve(piece, slope, low, high, y):
    """Where a monotone Chebfun, least at `low` and greatest at `high`, takes the values y."""
    low, high = np.full_like(y, low), np.full_like(y, high)
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        below = piece(middle) <= y
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    x = (low + high) / 2
    for _ in range(NEWTON_STEPS):
        step = np.nan_to_num((piece(x) - y) / slope(x))
        x = np.clip(x - step, np.minimum(low, high), np.maximum(low, high))
    return x


@np.errstate(all="ignore")
def level_cdf(pdf, edges):
    """𝒫 as a Chebfun, for a density that is smooth between the edges. It need not have mass 1."""
    from chebpy import chebfun

    p = chebfun(pdf, edges)
    p = p / p.sum()
    extrema = np.unique(np.append(p.diff().roots(), edges))
    pieces = []
    for ends in pairwise(extrema):
        piece = chebfun(p, ends)
        low, high = sorted(ends, key=piece)
        pieces.append((piece, piece.diff(), piece.cumsum(), low, high))

    def mass_below(y):
        total = np.zeros_like(y)
        for piece, slope, integral, low, high in pieces:
            x = np.where(y >= piece(high), high, low)
            crosses = (y > piece(low)) & (y < piece(high))
            if crosses.any():
                x[crosses] = _solve(piece, slope, low, high, y[crosses])
            total += abs(integral(x) - integral(low))
        return total

    return chebfun(mass_below, np.unique(abs(p(extrema)).round(12)), n=LEVEL_TERMS)
