"""The rule by which a series of the function's values is accepted.

A piece is judged against its own smallest value, never the function's largest, so tails keep
their relative accuracy; at a simple zero, against its slope. The only excuse is noise that
splitting would not remove.
"""

import numpy as np

from chebrearr.common.compiling import inline, kernel
from chebrearr.common.types import Floats, Ints
from chebrearr.series.chebyshev import TERMS
from chebrearr.series.fitter.logarithms import judge_logs
from chebrearr.series.fitter.sampling import Intervals, Samples
from chebrearr.series.fitter.target import CAP_FLOATS, INSET, TOLERANCE, Target
from chebrearr.series.fitter.verdicts import (
    HOPELESS,
    OFF_GRID,
    ORDINARY_NOISE,
    ROUNDING,
    Verdicts,
    chop,
    conclude,
)
from chebrearr.series.interpolation import interpolate
from chebrearr.series.kernels import clenshaw, ranked
from chebrearr.series.piecewise import as_writable

# No polynomial has relative accuracy at a double zero. Such a point is closed in on until the
# piece is this many grains wide, and then judged against its largest value.
NARROW_GRAINS = 2.0**32
# A zero of higher order than three, which has four samples below this share of the largest, is
# followed as far as a pole would be.
HIGH_ORDER = 1e-4
# A piece of fewer floats than this has too few to interpolate at, and is taken as constant.
SLIVER_FLOATS = 64

_LAST = TERMS + 1
_MEANS = np.array([0.0 if k % 2 else 1 / (1 - k * k) for k in range(TERMS)])


@inline
def _allowance(
    series: Floats, y: Floats, lowest: int, most: float, grains: Floats, scratch: Floats
) -> tuple[float, float]:
    """The size that a piece is judged against, and the noise that the rounding of x explains.

    `grains` holds the grain at each end, over the width.
    """
    size, excused, grain = y[lowest], 0.0, max(grains[0], grains[1])
    if lowest == 0 or lowest == _LAST:
        slope, sign = 0.0, -1.0 if lowest == 0 else 1.0
        for k in range(TERMS):
            slope = sign * slope + 2 * k * k * series[k]
        excused = abs(slope) * grains[lowest // _LAST]
        if size <= 2 * INSET * excused:  # a simple zero
            size = min(abs(slope), most) / TERMS
    if NARROW_GRAINS * grain >= 1 and (
        CAP_FLOATS / 2 * grain >= 1 or ranked(y, 3) > HIGH_ORDER * most
    ):
        for j in range(_LAST):
            scratch[j] = abs(y[j + 1] - y[j])
        excused = TOLERANCE * most + 4 * TERMS * ranked(scratch[:_LAST], TERMS // 2) * grain
    return size, excused


@kernel
def _judge_values(
    intervals: Intervals,
    samples: Samples,
    probes: Samples,
    within: Ints,
    grains: Floats,
    floats: Floats,
    limits: tuple[float, float, float, float],
    verdicts: Verdicts,
    scratch: Floats,
) -> None:
    tolerance, floor, eps, quantum = limits
    u = scratch[0]
    for i in range(len(floats)):
        left, width = intervals.left[i], intervals.right[i] - intervals.left[i]
        y, series, lowest, most = samples.y[i], verdicts.series[i], 0, 0.0
        for j in range(_LAST + 1):
            u[j] = (samples.x[i, j] - left) / width
            lowest, most = j if y[j] < y[lowest] else lowest, max(most, y[j])
        highest, rounding = most, ROUNDING * most
        for j in range(within[i, 0], within[i, 1] if most < floor else 0):
            highest = max(highest, probes.y[j])
        if highest < floor:
            verdicts.accepted[i] = True
            continue
        if not np.isnan(intervals.origin[i]):
            continue

        interpolate(u[1:], y[1:], series, scratch[1])
        chopped = tail, _, plateau = chop(series, rounding)
        size, excused = _allowance(series, y, lowest, most, grains[i], scratch[1])
        allowed = tolerance * max(size, floor) + quantum
        allowed = ORDINARY_NOISE * allowed + excused if plateau else allowed
        miss = max(abs(clenshaw(series, u[0]) - y[0]), abs(clenshaw(series, u[_LAST]) - y[_LAST]))
        may_pass = tail <= allowed or plateau or miss > OFF_GRID * tail  # if only as noise
        if may_pass and max(tail, miss / OFF_GRID) <= max(allowed, HOPELESS * most):
            for j in range(within[i, 0], within[i, 1]):
                miss = max(miss, abs(clenshaw(series, (probes.x[j] - left) / width) - probes.y[j]))
        conclude(verdicts, i, chopped, miss, rounding, allowed)
        verdicts.error[i] += eps * most + quantum

        # Through pure noise the series can sink below zero, which would make its mass negative.
        mean, sliver = 0.0, width <= SLIVER_FLOATS * floats[i]
        for k in range(TERMS):
            mean += series[k] * _MEANS[k]
        for k in range(TERMS if sliver or mean < 0 else 0):
            series[k] = 0.0 if k else y[TERMS // 2]
        if sliver:
            verdicts.accepted[i], verdicts.rough[i] = True, False
            verdicts.error[i] = most - y[lowest] + rounding


def judge(target: Target, intervals: Intervals, samples: Samples) -> Verdicts:
    """Judge a series of the values on each interval and, where that fails, one of their logs.

    A series that may pass must also agree with the probes that lie in its interval.
    """
    left, right, _ = intervals
    within, grains = np.empty((len(left), 2), np.int64), np.empty((len(left), 2))
    within[:, 0] = target.probe_x.searchsorted(samples.x[:, 0])
    within[:, 1] = target.probe_x.searchsorted(samples.x[:, -1], "right")
    grains[:, 0], grains[:, 1] = left, right
    floats = target.floats(left)
    grains = target.grain(grains) / (right - left)[:, None]
    probes = Samples(as_writable(target.probe_x), as_writable(target.probe_y))
    verdicts, scratch = Verdicts.blank(len(left)), np.empty((4, _LAST + 1))
    limits = float(target.tolerance), float(target.floor), float(target.eps), float(target.quantum)
    _judge_values(intervals, samples, probes, within, grains, floats, limits, verdicts, scratch)
    if not verdicts.accepted.all():
        log_limits = limits[0], float(target.least_logged), limits[2]
        judge_logs(intervals, samples, probes, within, grains, log_limits, verdicts, scratch)
    return verdicts
