"""Where a piece turns round, or only pauses.

A root finder would drop or split a multiple root of the derivative. Here a bound on the third
derivative proves that no change of sign is missed, and a turn counts only if it exceeds the noise.
"""

from math import comb

import numpy as np

from chebrearr.common.compiling import inline, kernel
from chebrearr.common.types import Floats, Ints
from chebrearr.series import chebyshev as ch
from chebrearr.series.chebyshev import EPS, TERMS
from chebrearr.series.rows import COEFFICIENTS

# An error in a piece's values is at most this many times larger in its slope (Markov's inequality).
MARKOV = 2.0 * TERMS**2
BISECTIONS = 52
# A piece whose slope keeps this share of its largest value neither turns nor pauses.
STEADY = 1e-3

_THIRD = ch.DERIVATIVE @ ch.DERIVATIVE @ ch.DERIVATIVE
_QUOTIENT_TO_SLOPE = ch.QUOTIENT_TO_SERIES @ ch.DERIVATIVE
# From a quotient to the Bernstein coefficients of its piece's slope.
_QUOTIENT_TO_HULL = (
    _QUOTIENT_TO_SLOPE[:, :TERMS]
    @ np.linalg.solve(
        [
            [comb(TERMS - 1, k) * u**k * (1 - u) ** (TERMS - 1 - k) for k in range(TERMS)]
            for u in (ch.OPEN_NODES + 1) / 2
        ],
        np.polynomial.chebyshev.chebvander(ch.OPEN_NODES, TERMS - 1),
    ).T
)


@inline
def _value(series: Floats, row: int, u: float) -> float:
    t = 2.0 * u - 1.0
    b1 = b2 = 0.0
    for k in range(TERMS):
        b1, b2 = (t + t) * b1 + (series[row, TERMS - k] - b2), b1
    return t * b1 + (series[row, 0] - b2)


@kernel
def _scan(series: Floats, slopes: Floats, bends: Floats, noise: Floats, turns: Floats) -> None:
    """Write the coordinates of each row's turns, walking in steps as long as `bends` allows."""
    for row in range(len(series)):
        u, step, slope = 0.0, 1.0, _value(slopes, row, 0.0)
        count, direction, best_u, best = 0, 0.0, 0.0, _value(series, row, 0.0)
        while u < 1.0:
            step = min(step, 1.0 - u)
            next_slope, wobble = _value(slopes, row, u + step), bends[row] * step * step
            crossing = (slope > 0.0) != (next_slope > 0.0)
            clear = not crossing and min(abs(slope), abs(next_slope)) > wobble / 8
            if not (clear or abs(next_slope - slope) > wobble or wobble * step <= noise[row]):
                step /= 2
                continue
            low, high = u, u + step
            for _ in range(BISECTIONS if crossing else 0):
                middle = 0.5 * (low + high)
                same = (_value(slopes, row, middle) > 0.0) == (slope > 0.0)
                low, high = (middle, high) if same else (low, middle)
            u, step, slope = u + step, 2 * step, next_slope
            for visit in range(0 if crossing else 1, 2 if u >= 1.0 else 1):
                place = u if visit else high
                change = _value(series, row, place) - best
                if direction * change < -noise[row] and count < TERMS:
                    turns[row, count] = best_u
                    count += 1
                if direction * change > 0.0 or abs(change) > noise[row]:
                    direction, best_u, best = (1.0 if change > 0.0 else -1.0), place, best + change


def _turns(series: Floats, noise: Floats) -> tuple[Ints, Floats]:
    slopes, bends = ch.times(series, ch.DERIVATIVE), abs(ch.times(series, _THIRD)).sum(axis=1)
    turns = np.zeros((len(series), TERMS))
    _scan(series, slopes, bends, noise, turns)
    return np.nonzero(turns)[0], turns[turns > 0]


def stationary_points(table: Floats, errors: Floats) -> tuple[Ints, Floats]:
    """The row and the coordinate of each extremum and flat inflection inside the pieces."""
    # A polynomial lies between its least and greatest Bernstein coefficients.
    hull = np.ascontiguousarray(ch.times(table[:, COEFFICIENTS:], _QUOTIENT_TO_HULL).T)
    least, most = hull.min(axis=0), hull.max(axis=0)
    rows = np.flatnonzero((least < STEADY * most) & (most > STEADY * least))
    if not len(rows):
        return rows, np.empty(0)
    sizes = abs(table[rows, COEFFICIENTS:]).max(axis=1)
    quotients, noise = table[rows, COEFFICIENTS:] / sizes[:, None], errors[rows] / sizes + EPS
    series, slopes = (
        ch.times(quotients, ch.QUOTIENT_TO_SERIES),
        ch.times(quotients, _QUOTIENT_TO_SLOPE),
    )
    at_extrema, extrema = _turns(series, noise)
    at_bends, bends = _turns(slopes, MARKOV * noise)
    at_bend = np.cos(np.outer(np.arccos(2 * bends - 1), np.arange(TERMS + 1)))
    flat = abs((slopes[at_bends] * at_bend).sum(axis=1)) <= MARKOV * noise[at_bends]
    return rows[np.append(at_extrema, at_bends[flat])], np.append(extrema, bends[flat])
