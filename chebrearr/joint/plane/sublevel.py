"""The kernels that integrate p over the part of each patch that is below a level.

Along a line of fixed u, log p is monotone, so that part is one interval of w. The integral over u
is broken where the contour meets an edge of the patch, and mapped for a square root there.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from chebrearr.common.compiling import inline, kernel
from chebrearr.common.types import Floats, Ints
from chebrearr.joint.plane.polynomials import crossing, gauss, turning_points, value
from chebrearr.series.chebyshev import TERMS

# The nodes of the outer rule, which are worked side by side.
LANES = 24
# Gauss's error is about the square of the last Legendre coefficients, or 1% of them at a
# singularity. They may be this many times the tolerance.
TAIL_SLACK = 100.0
# Intervals of u for one level, beyond those that it starts with.
MOST_HALVINGS = 4000
BISECTIONS, MOST_NEWTON_STEPS = 4, 40

_U, _U_WEIGHTS = gauss(LANES)
_W, _W_WEIGHTS = gauss(TERMS)
_TO_TAIL = (legendre.legvander(2 * _U - 1, LANES - 1)[:, -2:].T * _U_WEIGHTS * LANES).copy()
# The columns of a patch's place, and of an interval of u.
LEFT, RIGHT, BEND, NEAR, FAR, E_FOLDS = range(6)
_PATCH, _START, _STOP, _BEND, _CROSSED, _MASS, _TAIL = range(7)
# Where each lane's state is kept. One flat array shows the compiler that nothing overlaps.
_BASIS, _SERIES = 0, LANES * TERMS
_LOW, _HIGH, _ROOT, _SENSE, _SUM, _LOG, _WEIGHT, _SIZE = (LANES * (2 * TERMS + k) for k in range(8))


class Tables(NamedTuple):
    """The patches as the kernels take them."""

    places: Floats
    origins: Floats
    lengths: Floats
    series: Floats
    columns: Floats
    edges: Floats  # the series of log p at w = 0 and at w = 1
    turns: Floats  # the turning points of each of those, padded with its end


@kernel
def turns_of(edges: Floats) -> tuple[Floats, Floats]:
    """The turning points of each row, padded with 1, and its values there."""
    turns, heights = np.ones((len(edges), TERMS + 1)), np.empty((len(edges), TERMS + 1))
    for i in range(len(edges)):
        found = turning_points(edges[i])
        for k in range(TERMS + 1):
            if k < min(len(found) - 1, TERMS):
                turns[i, k] = found[k]
            heights[i, k] = value(edges[i], turns[i, k])
    return turns, heights


@inline
def _lane(work: Floats, lane: int, t: float) -> tuple[float, float]:
    """log p and its slope along one lane's line."""
    b1 = b2 = d1 = d2 = 0.0
    for k in range(TERMS - 1):
        d1, d2 = (t + t) * d1 + (b1 + b1 - d2), d1
        b1, b2 = (t + t) * b1 + (work[_SERIES + (TERMS - 1 - k) * LANES + lane] - b2), b1
    return t * b1 + (work[_SERIES + lane] - b2), t * d1 + (b1 - d2)


@inline
def _combine(work: Floats, series: Floats, into: int) -> None:
    """Evaluate a series in u on every lane."""
    for lane in range(LANES):
        total = 0.0
        for j in range(TERMS):
            total += series[j] * work[_BASIS + j * LANES + lane]
        work[into + lane] = total


@kernel
def _below(work: Floats, series: Floats, place: Floats, level: float) -> None:
    """On each lane, ∫ p dv over the side of the contour that is below the level."""
    for k in range(TERMS):
        _combine(work, series[:, k], _SERIES + k * LANES)
    for lane in range(LANES):
        rising = _lane(work, lane, 1.0)[0] >= _lane(work, lane, -1.0)[0]
        work[_SENSE + lane], work[_SUM + lane] = 1.0 if rising else -1.0, 0.0
        work[_LOW + lane], work[_HIGH + lane], work[_ROOT + lane] = -1.0, 1.0, 0.0
    for steps in range(BISECTIONS + MOST_NEWTON_STEPS):
        moving = 0
        for lane in range(LANES):
            t = work[_ROOT + lane]
            height, slope = _lane(work, lane, t)
            short = work[_SENSE + lane] * (height - level) < 0
            low = t if short else work[_LOW + lane]
            high = work[_HIGH + lane] if short else t
            step = t - (height - level) / slope
            sound = (step >= low) & (step <= high) & (steps >= BISECTIONS)
            step = step if sound else 0.5 * (low + high)
            work[_LOW + lane], work[_HIGH + lane], work[_ROOT + lane] = low, high, step
            moving += abs(step - t) > (1e-9 if sound else 1e-14)
        if not moving:
            break
    e_folds = place[E_FOLDS]
    for i in range(TERMS):
        for lane in range(LANES):
            start = -work[_SENSE + lane]
            t = start + (work[_ROOT + lane] - start) * _W[i]
            work[_LOG + lane] = _lane(work, lane, t)[0] + e_folds * 0.5 * (t + 1)
        for lane in range(LANES):
            work[_SUM + lane] += _W_WEIGHTS[i] * np.exp(work[_LOG + lane])
    stretch = place[NEAR] * e_folds if e_folds > 0 else place[FAR] - place[NEAR]
    for lane in range(LANES):
        work[_SUM + lane] *= stretch * 0.5 * abs(work[_ROOT + lane] + work[_SENSE + lane])


@kernel
def _integrate(tables: Tables, work: Floats, interval: Floats, level: float) -> None:
    """Fill in the mass below the level over an interval of 2u − 1, and its last coefficients."""
    i, start, width = int(interval[_PATCH]), interval[_START], interval[_STOP] - interval[_START]
    place, bend = tables.places[i], interval[_BEND]
    for lane in range(LANES):
        s = _U[lane]
        t = start + width * (s + bend * s * (s - 1))
        stretch = (place[RIGHT] - place[LEFT]) * (1 + place[BEND] * t)
        work[_WEIGHT + lane] = stretch * 0.5 * width * (1 + bend * (2 * s - 1))
        before, here = t, 1.0
        for j in range(TERMS):
            work[_BASIS + j * LANES + lane] = here
            before, here = here, 2 * t * here - before
    if interval[_CROSSED]:
        _below(work, tables.series[i], place, level)
    else:
        _combine(work, tables.columns[i], _SUM)
        for lane in range(LANES):
            work[_SUM + lane] = np.exp(work[_SUM + lane])
    _combine(work, tables.lengths[i], _LOG)
    mass = even = odd = 0.0
    for lane in range(LANES):
        term = work[_SUM + lane] * work[_WEIGHT + lane] * work[_LOG + lane]
        mass += _U_WEIGHTS[lane] * term
        even, odd = even + _TO_TAIL[0, lane] * term, odd + _TO_TAIL[1, lane] * term
    interval[_MASS], interval[_TAIL] = abs(mass), abs(even) + abs(odd)


@kernel
def crossings(tables: Tables, i: int, level: float, breaks: Floats) -> int:
    """List, sorted between −1 and 1, where a patch's edges cross the level, and which edge does."""
    breaks[0, 0], breaks[0, 1], count = -1.0, -1.0, 1
    for side in range(2):
        edge, turns = tables.edges[i, side], tables.turns[i, side]
        below, k = value(edge, -1.0) <= level, 0
        while turns[k] < 1:
            k += 1
            if (value(edge, turns[k]) <= level) != below:
                t, at = crossing(edge, level, turns[k - 1], turns[k]), count
                while breaks[at - 1, 0] > t:
                    breaks[at, 0], breaks[at, 1] = breaks[at - 1, 0], breaks[at - 1, 1]
                    at -= 1
                breaks[at, 0], breaks[at, 1], count, below = t, side, count + 1, not below
    breaks[count, 0], breaks[count, 1] = 1.0, -1.0
    return count + 1


@inline
def _put(row: Floats, i: float, start: float, stop: float, bend: float, crossed: float) -> None:
    row[_PATCH], row[_START], row[_STOP], row[_BEND], row[_CROSSED] = i, start, stop, bend, crossed


@kernel
def partial_masses(
    tables: Tables, patches: Ints, level: float, known: float, tolerance: float
) -> tuple[Floats, float]:
    """The mass of each of these patches below the level, and the doubt that is left in their sum.

    The tolerance is relative to that sum and the mass that is `known` to be below it elsewhere.
    """
    work, breaks = np.zeros(_SIZE), np.empty((2 * TERMS + 4, 2))
    rows, count = np.empty((16 * len(patches) + 2 * MOST_HALVINGS, 7)), 0
    owner, masses = np.empty(len(rows), np.int64), np.zeros(len(patches))
    for n in range(len(patches)):
        i, first = patches[n], count
        for k in range(crossings(tables, i, level, breaks) - 1):
            start, stop = breaks[k, 0], breaks[k + 1, 0]
            middle = 0.5 * (start + stop)
            above = int(value(tables.edges[i, 0], middle) > level)
            above += int(value(tables.edges[i, 1], middle) > level)
            if above == 2 or start == stop or count + 2 > len(rows):
                continue
            # Where the contour meets a knot's curve it is vertical, if log p is stationary there.
            rooted = above == 1 and tables.places[i, NEAR] == 0
            left, right = rooted and breaks[k, 1] == 0, rooted and breaks[k + 1, 1] == 0
            if left and right:
                _put(rows[count], i, start, middle, 1.0, above)
                start, left, count = middle, False, count + 1
            _put(rows[count], i, start, stop, 1.0 if left else -1.0 if right else 0.0, above)
            count += 1
        for k in range(first, count):
            _integrate(tables, work, rows[k], level)
            known, owner[k] = known + rows[k, _MASS], n
    k, doubt, most = 0, 0.0, min(count + MOST_HALVINGS, len(rows))
    while k < count:
        i, start, stop = rows[k, _PATCH], rows[k, _START], rows[k, _STOP]
        rough = rows[k, _TAIL] > TAIL_SLACK * tolerance * known
        if rough and count + 2 <= most and stop - start > 1e-13:
            bend, crossed = rows[k, _BEND], rows[k, _CROSSED]
            middle = start + (stop - start) * (0.5 - bend / 4)
            _put(rows[count], i, start, middle, bend / (2 - bend), crossed)
            _put(rows[count + 1], i, middle, stop, bend / (2 + bend), crossed)
            for half in range(count, count + 2):
                _integrate(tables, work, rows[half], level)
                known, owner[half] = known + rows[half, _MASS], owner[k]
            known, count = known - rows[k, _MASS], count + 2
        else:
            masses[owner[k]] += rows[k, _MASS]
            doubt += rows[k, _TAIL] if rough else 0.0
        k += 1
    return masses, doubt
