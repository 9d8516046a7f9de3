"""The compiled loops that evaluate and invert pieces."""

import numpy as np

from chebrearr.common.compiling import inline, kernel
from chebrearr.common.types import Floats, Ints
from chebrearr.series.chebyshev import EPS, TERMS
from chebrearr.series.rows import ANCHOR, BASE, COEFFICIENTS, COLUMNS, OFFSET, POWER, SCALE
from chebrearr.series.simd import WIDTH, evaluate_eight

# Points handled side by side, so that the compiler can use vector instructions.
LANES = 32
# Points evaluated in a batch: its loops are long enough to run at speed, and stay in cache.
BATCH = 16 * WIDTH
# The appendix's schedule: bisect, try Newton's method, and go back to bisection if it fails.
BISECTIONS, NEWTON_STEPS, MORE_BISECTIONS = 10, 5, 64
# The appendix asks for a digit less than machine precision.
SOLVED = 10 * EPS
# Tiny rows are solved at this many times their size, as subnormal numbers are slow and coarse.
MAGNIFY = 2.0**500


@inline
def quotient(table: Floats, row: int, u: float) -> float:
    """q(2u − 1) by Clenshaw's recurrence."""
    t = min(2.0 * u - 1.0, 1.0)
    b1 = b2 = 0.0
    for k in range(TERMS - 1):
        b1, b2 = (t + t) * b1 + (table[row, COLUMNS - 1 - k] - b2), b1
    return t * b1 + (table[row, COEFFICIENTS] - b2)


@inline
def value_at(table: Floats, row: int, x: float) -> float:
    """A row's value at x, which may be an infinite end of its piece."""
    z, power = abs((x - table[row, ANCHOR]) * table[row, SCALE]), table[row, POWER]
    u = (z if power == 1 else z**power) - table[row, OFFSET] if table[row, SCALE] else 0.0
    return table[row, BASE] + u * quotient(table, row, u)


@inline
def clenshaw(series: Floats, u: float) -> float:
    """A Chebyshev series of TERMS terms in 2u − 1."""
    t = 2.0 * u - 1.0
    b1 = b2 = 0.0
    for k in range(TERMS - 1):
        b1, b2 = (t + t) * b1 + (series[TERMS - 1 - k] - b2), b1
    return t * b1 + (series[0] - b2)


@inline
def ranked(values: Floats, rank: int) -> float:
    """What would be at that place if the few values were sorted."""
    found = -np.inf
    for value in values:
        below = 0
        for other in values:
            below += other < value
        found = value if below <= rank and value > found else found
    return found


@inline
def last_at_most(values: Floats, low: int, high: int, x: float) -> int:
    """The last index in [low, high] whose value is at most x, or else `low`."""
    while low < high:
        middle = (low + high + 1) >> 1
        below = values[middle] <= x
        low, high = (middle, high) if below else (low, middle - 1)
    return low


@inline
def cell_of(x: float, start: float, rate: float, last: float) -> int:
    """Which of the equal cells 0 to `last` holds x. The outer two are endless, and NaN is in 0."""
    place = (x - start) * rate
    place = place if place > 0.0 else 0.0
    return np.int32(place if place < last else last)  # type: ignore[return-value]


@kernel
def evaluate(
    edges: Floats,
    table: Floats,
    guide: Ints,
    start: float,
    rate: float,
    least: float,
    most: float,
    x: Floats,
    out: Floats,
) -> None:
    """Write the values at x, clipped. `guide` holds the first piece in each equal cell."""
    rows, points, values = np.zeros(BATCH, np.int64), np.zeros(BATCH), np.zeros(BATCH)
    for first in range(0, len(x), BATCH):
        count = min(BATCH, len(x) - first)
        for i in range(count):
            points[i] = x[np.uint64(first + i)]
            rows[i] = cell_of(points[i], start, rate, len(guide) - 2.0)
        for i in range(count):
            cell, point = np.uint64(rows[i]), points[i]
            low, high = guide[cell], guide[cell + np.uint64(1)]
            if high - low > 1:
                rows[i] = last_at_most(edges, low, high, point)
            else:
                rows[i] = low + ((high - low) & (point >= edges[np.uint64(high)]))
        for group in range(0, count, WIDTH):
            if evaluate_eight(table, rows, points, values, group):
                for i in range(group, group + WIDTH):
                    row, power = rows[i], table[rows[i], POWER]
                    if power != 1.0 and power != 0.5 and not np.isnan(points[i]):
                        z = (points[i] - table[row, ANCHOR]) * table[row, SCALE]
                        u = (z if z > 0.0 else 0.0) ** power - table[row, OFFSET]
                        values[i] = table[row, BASE] + u * quotient(table, row, u)
        for i in range(count):
            value = least if values[i] < least else values[i]
            out[np.uint64(first + i)] = most if value > most else value


@kernel
def rises(table: Floats, rows: Ints, u: Floats) -> Floats:
    """u q(2u − 1), the piece less its base, for each row and coordinate."""
    out = np.empty(len(u))
    for i in range(len(u)):
        out[i] = u[i] * quotient(table, np.uint64(rows[i]), u[i])
    return out


@kernel
def rises_in_rows(table: Floats, rows: Ints, u: Floats, out: Floats) -> None:
    """The same, for a line of coordinates to each row."""
    for i in range(len(rows)):
        row = np.uint64(rows[i])
        for j in range(u.shape[1]):
            out[i, j] = u[i, j] * quotient(table, row, u[i, j])


@kernel
def end_values(edges: Floats, table: Floats, at_left: Floats, at_right: Floats) -> None:
    for row in range(len(table)):
        at_left[row] = value_at(table, row, edges[row])
        at_right[row] = value_at(table, row, edges[row + 1])


@kernel
def search(values: Floats, low: Ints, high: Ints, x: Floats) -> Ints:
    """For each x, the last index in its own range [low, high] whose value is at most x."""
    out = np.empty(len(x), np.int64)
    for i in range(len(x)):
        out[i] = last_at_most(values, low[i], high[i], x[i])
    return out


@inline
def _lane(work: Floats, lane: int, u: float) -> tuple[float, float]:
    """q and dq/du for one lane, from coefficients stored across the lanes."""
    t = 2.0 * u - 1.0
    b1 = b2 = d1 = d2 = 0.0
    for k in range(TERMS - 1):
        d1, d2 = (t + t) * d1 + (b1 + b1 - d2), d1
        b1, b2 = (t + t) * b1 + (work[(TERMS - 1 - k) * LANES + lane] - b2), b1
    return t * b1 + (work[lane] - b2), 2.0 * (t * d1 + (b1 - d2))


# Where `solve` keeps each lane's state. One flat array shows the compiler that nothing overlaps.
_GOAL, _LOW, _HIGH, _ROOT, _SLOPE, _MISS, _FACTOR, _SIZE = (LANES * (TERMS + k) for k in range(8))


@kernel
def solve(table: Floats, rows: Ints, goals: Floats) -> tuple[Floats, Floats]:
    """The u in [0, 1] at which each monotone piece has risen by its goal, and the slope there.

    This is the root finder of the appendix's step 4.
    """
    roots, slopes = np.empty(len(goals)), np.empty(len(goals))
    work = np.zeros(_SIZE)
    for first in range(0, len(goals), LANES):
        count = min(LANES, len(goals) - first)
        for lane in range(LANES):
            i = first + min(lane, count - 1)
            row, sign = np.uint64(rows[i]), -1.0 if goals[i] < 0 else 1.0
            size = abs(table[row, COEFFICIENTS]) + abs(goals[i])
            work[_FACTOR + lane] = MAGNIFY if size < 1 / MAGNIFY else 1.0
            sign *= work[_FACTOR + lane]
            for k in range(TERMS):
                work[k * LANES + lane] = sign * table[row, COEFFICIENTS + k]
            work[_GOAL + lane], work[_LOW + lane], work[_HIGH + lane] = sign * goals[i], 0.0, 1.0

        for bisections in (BISECTIONS, MORE_BISECTIONS):
            for _ in range(bisections):
                for lane in range(LANES):
                    low, high = work[_LOW + lane], work[_HIGH + lane]
                    # Bisecting the exponent reaches roots very near zero, once Newton has failed.
                    wide = (bisections == MORE_BISECTIONS) & (4.0 * low < high)
                    middle = np.sqrt(low + 1e-300) * np.sqrt(high) if wide else 0.5 * (low + high)
                    short = middle * _lane(work, lane, middle)[0] < work[_GOAL + lane]
                    work[_LOW + lane] = middle if short else low
                    work[_HIGH + lane] = high if short else middle
            if bisections == MORE_BISECTIONS:
                for lane in range(LANES):
                    if work[_MISS + lane] > 0.0:
                        work[_ROOT + lane] = work[_HIGH + lane]
                break

            for lane in range(LANES):
                work[_ROOT + lane] = 0.5 * (work[_LOW + lane] + work[_HIGH + lane])
            unsolved = 0
            for _ in range(NEWTON_STEPS + 1):
                unsolved = 0
                for lane in range(LANES):
                    u, goal = work[_ROOT + lane], work[_GOAL + lane]
                    q, dq = _lane(work, lane, u)
                    slope = q + u * dq
                    miss = abs(u * q - goal) - SOLVED * (goal + u * abs(work[lane]))
                    # Newton's step, arranged not to cancel when the root is tiny.
                    step = (goal + u * u * dq) / slope
                    step = step if step > work[_LOW + lane] else work[_LOW + lane]
                    step = step if step < work[_HIGH + lane] else work[_HIGH + lane]
                    sound = (miss > 0.0) | (abs(step - u) < 1e-8 * u)
                    work[_ROOT + lane] = step if sound else u
                    work[_SLOPE + lane], work[_MISS + lane] = slope, miss
                    unsolved += miss > 0.0
                if unsolved == 0:
                    break
            if unsolved == 0:
                break

        for lane in range(count):
            roots[first + lane] = work[_ROOT + lane]
            slopes[first + lane] = work[_SLOPE + lane] / work[_FACTOR + lane]
    return roots, slopes
