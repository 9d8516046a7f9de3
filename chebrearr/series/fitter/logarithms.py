"""Fitting the log of a function, and making plain pieces of that fit.

A plain piece keeps its relative accuracy over about three e-folds, so a tail needs hundreds. Its
log is nearly a polynomial, in x or in log x, and a few series of that spare the function the work.
"""

import numpy as np

from chebrearr.common.compiling import inline, kernel
from chebrearr.common.types import Floats, Ints
from chebrearr.series.chebyshev import (
    CLOSED_NODES,
    CLOSED_TO_QUOTIENT,
    CLOSED_TO_SERIES,
    EPS,
    TERMS,
)
from chebrearr.series.fitter.sampling import Intervals, Samples
from chebrearr.series.fitter.target import TOLERANCE
from chebrearr.series.fitter.verdicts import (
    HOPELESS,
    OFF_GRID,
    ORDINARY_NOISE,
    Verdicts,
    chop,
    conclude,
)
from chebrearr.series.interpolation import LEAST_FLOATS, interpolate
from chebrearr.series.kernels import clenshaw
from chebrearr.series.rows import ANCHOR, BASE, COEFFICIENTS, COLUMNS, POWER, SCALE

# The e-folds that a series may span, which its rounding grows with. A peak's value must be known
# better than a tail's, as 𝒫 is infinitely steep there.
MOST_SPAN, MOST_SPAN_WITH_TURNS = 96.0, 12.0
# Series of logs are few, so they can be held to a finer tolerance, and add little to the error.
STRICTER = 8
# A plain piece sampled over more e-folds than this seldom passes.
E_FOLDS = 2.0
# An interval may run this far below the least value wanted, as it is cut there only roughly.
OVERSHOOT = 128.0
# The floats that an e-fold must take, for plain pieces to be laid on it.
FLOATS_PER_E_FOLD = 4
# The e-folds of the plain pieces that are made: as many as rounding allows, and a little less.
MOST_RISE, USUAL_RISE = 3.2, 3.05

_LAST = TERMS + 1


@inline
def _coordinate(x: float, left: float, origin: float, length: float) -> float:
    """u at x. `length` is the interval's, in x or in log |x − origin|."""
    return (x - left if np.isnan(origin) else _log_ratio(x, left, origin)) / length


@inline
def _log_ratio(x: float, start: float, origin: float) -> float:
    """log((x − origin) / (start − origin)), with all its digits when it is small."""
    change = (x - start) / (start - origin)
    return np.log1p(change) if change > -0.5 else np.log((x - origin) / (start - origin))


@kernel
def judge_logs(
    intervals: Intervals,
    samples: Samples,
    probes: Samples,
    within: Ints,
    grains: Floats,
    limits: tuple[float, float, float],
    verdicts: Verdicts,
    scratch: Floats,
) -> None:
    """Overrule each failure where the logs pass, or where they say more of what to do next."""
    tolerance, least_logged, eps = limits
    u, logs, series = scratch[0], scratch[1], scratch[2]
    for i in range(len(grains)):
        if verdicts.accepted[i]:
            continue
        left, right, origin = intervals.left[i], intervals.right[i], intervals.origin[i]
        y, least, size = samples.y[i], np.inf, 0.0
        unit = max(y[TERMS // 2], least_logged / OVERSHOOT)
        length = _coordinate(right, left, origin, 1.0)
        for j in range(_LAST + 1):
            u[j] = _coordinate(samples.x[i, j], left, origin, length)
            logs[j] = np.log(max(y[j], least_logged / OVERSHOOT) / unit)
            least, size = min(least, y[j]), max(size, abs(logs[j]))
        span = largest_step = 0.0
        for j in range(_LAST):
            span += abs(logs[j + 1] - logs[j])
            largest_step = max(largest_step, abs(logs[j + 1] - logs[j]))
        monotone = span <= 1.001 * abs(logs[_LAST] - logs[0])
        grain = max(grains[i, 0], grains[i, 1])
        if np.isnan(origin) and grain * max(FLOATS_PER_E_FOLD * span, LEAST_FLOATS) > 1:
            continue  # too few floats for the nodes, or for the plain pieces
        # A jump, a zero or a pole makes much of the span in one step, however narrow the interval.
        at_ends = max(abs(logs[1] - logs[0]), abs(logs[_LAST] - logs[TERMS]))
        steep = not np.isnan(origin) or (
            monotone and span > max(E_FOLDS, 2 * largest_step, TERMS * at_ends)
        )
        verdicts.steep[i] = steep
        verdicts.rough[i] &= not steep
        if least < least_logged / OVERSHOOT or not span <= (
            MOST_SPAN if monotone else MOST_SPAN_WITH_TURNS
        ):
            continue

        rounding = EPS * max(size, 1.0)
        interpolate(u[1:], logs[1:], series, scratch[3])
        chopped = tail, _, plateau = chop(series, rounding)
        allowed = tolerance / STRICTER + rounding
        if plateau:  # The function rounds x, and most likely its own log too.
            if not np.isnan(origin):  # the grain in u, at the end where it is smaller
                reaches = grains[i, 0] / abs(left - origin), grains[i, 1] / abs(right - origin)
                grain = min(reaches) * (right - left) / abs(length)
            allowed = ORDINARY_NOISE * tolerance + span * grain / 2 + EPS * abs(np.log(unit)) / 2
        miss = max(
            abs(clenshaw(series, u[0]) - logs[0]), abs(clenshaw(series, u[_LAST]) - logs[_LAST])
        )
        hopeful = max(tail, miss / OFF_GRID) <= (HOPELESS if steep else allowed)
        for j in range(within[i, 0], within[i, 1] if hopeful else 0):
            fitted = clenshaw(series, _coordinate(probes.x[j], left, origin, length))
            miss = max(miss, abs(fitted - np.log(probes.y[j] / unit)))
        if hopeful and (steep or miss <= OFF_GRID * allowed):
            conclude(verdicts, i, chopped, miss, rounding, allowed)
            verdicts.error[i] += eps
            verdicts.unit[i] = unit
            for k in range(TERMS):
                verdicts.series[i, k] = series[k]


@inline
def _divide(series: Floats, u: float, slopes: Floats) -> None:
    """Write the series of (g(v) − g(u)) / (v − u), whose terms are those of Clenshaw's sum."""
    t = 2.0 * u - 1.0
    b1 = b2 = slopes[TERMS - 1] = 0.0
    for k in range(TERMS - 1, 0, -1):
        b1, b2 = (t + t) * b1 + (series[k] - b2), b1
        slopes[k - 1] = (4.0 if k > 1 else 2.0) * b1


@kernel
def _expand(
    intervals: Intervals,
    verdicts: Verdicts,
    starts: Floats,
    table: Floats,
    errors: Floats,
    scratch: Floats,
) -> int:
    """Walk along each interval in pieces as long as will pass. Count them, and write what fits.

    Logs are taken from the start of each piece, so the rounding of a large one never enters it.
    """
    slopes, changes, values, quotient = scratch[0], scratch[1], scratch[2], scratch[3]
    count = 0
    for i in range(len(verdicts.unit)):
        left, right, origin = intervals.left[i], intervals.right[i], intervals.origin[i]
        series, length = verdicts.series[i], _coordinate(right, left, origin, 1.0)
        start, u, step = left, 0.0, 1.0
        value = verdicts.unit[i] * np.exp(clenshaw(series, 0.0))
        tolerance = max(TOLERANCE, verdicts.error[i] / TERMS)
        while start < right:
            _divide(series, u, slopes)
            step = min(step, USUAL_RISE / abs(clenshaw(slopes, min(u + step / 2, 1.0))))
            step = min(step, (1 - u) / 2) if u + step < 1 else 1 - u
            stop = start + (
                step * length if np.isnan(origin) else (start - origin) * np.expm1(step * length)
            )
            last = not (u + step < 1 - 4 * EPS and start < stop < right)
            stop = right if last else stop

            for j in range(_LAST):
                changes[j] = (stop - start) * CLOSED_NODES[j]
            for j in range(0 if np.isnan(origin) else _LAST):
                changes[j] = np.log1p(changes[j] / (start - origin))
            for j in range(_LAST):
                changes[j] /= length
                values[j] = changes[j] * clenshaw(slopes, u + changes[j])
            least = most = 1.0
            mean = tail = before = 0.0
            for j in range(_LAST):
                values[j] = np.exp(values[j])
                least, most, mean = (
                    min(least, values[j]),
                    max(most, values[j]),
                    mean + values[j] / _LAST,
                )
                tail += (values[j] - 1) * CLOSED_TO_SERIES[j, TERMS]
                before += (values[j] - 1) * CLOSED_TO_SERIES[j, TERMS - 1]
            tail, rise = max(abs(tail), abs(before) / TERMS), np.log(most / least)
            growth = min(USUAL_RISE / rise, 0.98 * (tolerance * least / tail) ** (1 / TERMS), 2.0)
            if not (rise <= MOST_RISE and tail <= tolerance * least):
                step *= min(growth, 0.95) if growth > 0.25 else 0.25
                continue

            if count < len(starts):  # The row is anchored at its lower end.
                rising = values[TERMS] >= 1
                base = 1.0 if rising else values[TERMS]
                for k in range(TERMS):
                    quotient[k] = 0.0
                for j in range(_LAST):
                    above = values[j if rising else TERMS - j] - base
                    for k in range(TERMS):
                        quotient[k] += above * CLOSED_TO_QUOTIENT[j, k]
                for k in range(TERMS):
                    table[count, COEFFICIENTS + k] = value * quotient[k]
                starts[count], table[count, ANCHOR] = start, start if rising else stop
                table[count, SCALE] = (1.0 if rising else -1.0) / (stop - start)
                table[count, POWER], table[count, BASE] = 1.0, value * base
                errors[count] = value * (verdicts.error[i] * mean + tail + 4 * EPS * most)
            count += 1
            start, u, step = stop, _coordinate(stop, left, origin, length), step * growth
            value *= values[TERMS]
    return count


def expand(intervals: Intervals, verdicts: Verdicts) -> tuple[Floats, Floats, Floats]:
    """The left edges, rows and errors of the plain pieces that accepted series of logs make."""
    room, count = 0, 4 * len(verdicts.unit) + int(abs(verdicts.series[:, 1]).sum())
    while count > room:
        room = count
        starts, table, errors = np.empty(room), np.zeros((room, COLUMNS)), np.empty(room)
        count = _expand(intervals, verdicts, starts, table, errors, np.empty((4, _LAST)))
    return starts[:count], table[:count], errors[:count]
