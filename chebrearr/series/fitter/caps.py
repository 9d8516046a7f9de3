"""Caps: pure powers that stand in where floats can follow a pole, a zero or a tail no further.

The masses of successive octaves are nearly a sum of geometric sequences, whose remainder Wynn's
epsilon algorithm finds. The cap is the pure power that has that mass and meets the function at
the rim.
"""

import numpy as np

from chebrearr.common.errors import NotIntegrableError
from chebrearr.common.types import Floats
from chebrearr.series.fitter.target import Cap, Target
from chebrearr.series.interpolation import integrals
from chebrearr.series.piecewise import cap_power, constants, lines, table_of

# Enough terms to remove four geometric sequences and still compare several estimates.
MOST_TERMS, COMPARED = 12, 4
# Longer steps speed up a slow sequence; they stay in the part of the room nearest the anchor.
LONGEST_STRIDE, ROOM_SHARE = 16, 4
# Shorter ones are for a mass that falls by more than this many bits an octave, as the partial sums
# would otherwise swamp the remainder.
STEEP, LEAST_STRIDE = 4, 1 / 64
# The octaves that doubles span on one side of 1.
MOST_ROOM = 1000
# Logarithmic convergence makes successive estimates agree about this much better than they are.
EXTRAPOLATION_SAFETY = 32
# An exponent this near −1 cannot be told from it through noise.
LEAST_MARGIN = 1e-4
# Values that change by less than this over an octave have reached their limit.
SETTLED = 1e-6
# Changes that shrink more slowly than this are a logarithm's, and have no limit.
SLOWEST_SHRINKING = 0.99
# A limit below this share of the value at the rim is a zero, seen through noise.
LEAST_LIMIT = 0.05
# A value within this many roundings of the function's typical size may be a zero that cancelled.
CANCELLED = 1e4


def _remainder(terms: Floats) -> tuple[float, float]:
    """The sum of the terms that would follow, and its error."""
    column = np.append(-np.cumsum(terms[::-1])[::-1], 0.0)
    before = np.zeros(len(column) + 1)
    ratio = terms[-1] / terms[-2]
    best, error = terms[-1] * ratio / (1 - ratio), np.inf
    # Wynn: ε[k + 1, n] = ε[k − 1, n + 1] + 1 / (ε[k, n + 1] − ε[k, n]); even columns converge.
    while len(column) >= COMPARED + 2:
        for _ in range(2):
            before, column = column, before[1:-1] + 1 / np.diff(column)
        spread = np.ptp(column[-COMPARED:])
        if spread < error and column[-1] > 0:
            best, error = column[-1], spread
    return best, min(EXTRAPOLATION_SAFETY * error, best)


def _finite_limit(values: Floats, stride: float) -> float | None:
    """The positive limit, if any, of values listed from the rim outward, an equal factor apart."""
    near, far = np.diff(values)
    if abs(near) <= SETTLED * values[0]:
        return values[0] - near / (2**stride - 1)
    if not 0 < near / far < SLOWEST_SHRINKING:
        return None
    limit = values[0] - near * near / (far - near)
    return limit if limit > LEAST_LIMIT * values[0] else None


def cap_row(target: Target, cap: Cap, far_end: float) -> tuple[Floats, float]:
    """A row for the cap, and the error of its mass.

    The function is sampled from the rim toward `far_end`, the nearest other singular point.
    """
    is_tail = np.isinf(cap.anchor)
    origin = 0.0 if is_tail else cap.anchor
    reach = cap.rim - origin
    room = min(abs(np.log2(abs(far_end - origin)) - np.log2(abs(reach))), MOST_ROOM) - 1
    stride = float(np.clip(room // (ROOM_SHARE * MOST_TERMS), 1, LONGEST_STRIDE))
    # The octaves in which the mass falls to a quarter are enough, and may be less than one.
    at_rim, further = target.function(origin + reach * np.array([1, 0.5 if is_tail else 2]))
    fall = abs(np.log2(further / at_rim) + (-1 if is_tail else 1)) if room > 0 else 0.0
    stride = min(stride, max(2 / fall, 1 if fall < STEEP else LEAST_STRIDE)) if fall > 0 else stride
    count, parts = int(np.clip(room // stride, 0, MOST_TERMS)), 2 * int(np.ceil(stride))
    octaves = np.arange(parts * max(count, 2) + 1) * (stride / parts)
    if count < 2:  # no room for octaves: take what there is, and admit the whole mass as error
        octaves *= max(room + 1, 0) / 4
    x = origin + reach * 2 ** (-octaves if is_tail else octaves)
    values = target.function(x[::parts][:3].copy())
    if values[0] < target.floor:
        return constants(0.0), 0.0

    def scaled(points: Floats) -> Floats:
        return target.function(points) / values[0]

    masses = integrals(scaled, np.minimum(x[:-1], x[1:]), np.maximum(x[:-1], x[1:])) / abs(reach)
    terms = masses.reshape(-1, parts).sum(axis=1)[::-1]
    unit = values[0] * abs(reach)
    # The mean heights of a power are monotone, and those of noise are not.
    changes = np.diff(masses / abs(np.diff(x)))
    power_like = count >= COMPARED and ((changes < 0).all() or (changes > 0).all())
    cancelled = values.max() <= CANCELLED * target.eps * target.typical
    if cancelled and not (is_tail or power_like):
        return constants(0.0), float(values.max() * abs(reach))
    if not terms[-1] < terms[-2] * 2 ** (-LEAST_MARGIN * stride):
        place = f"{cap.anchor:g}" if is_tail else f"x = {cap.anchor:.15g}"
        raise NotIntegrableError(
            f"the density is not integrable at {place}: its mass there is infinite. Check the "
            "formula, or leave that place out with domain="
        )
    mass, error = _remainder(terms)
    limit = None if is_tail else _finite_limit(values, stride)
    if limit is not None:
        x0, x1 = np.sort([[origin], [cap.rim]], axis=0)
        y0, y1 = np.array([[limit], [values[0]]])[:: 1 if reach > 0 else -1]
        missed = abs(mass - (1 + limit / values[0]) / 2)
        change = (abs(values[0] - limit) + np.ptp(values)) / values[0]
        return lines(x0, x1, y0, y1), unit * min(error + missed, change)
    power = cap_power((-1 if is_tail else 1) / mass - 1)
    return table_of(origin, 1 / reach, 0.0, values[None, :1], power), unit * error
