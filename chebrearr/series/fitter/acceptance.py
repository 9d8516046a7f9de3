"""The rule by which a piece is accepted.

A piece is judged against its own smallest value, never the function's largest, so tails keep
their relative accuracy; at a simple zero, against its slope. The only excuse is noise that
splitting would not remove.
"""

from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Bools, Floats
from chebrearr.series import chebyshev as ch
from chebrearr.series.calculus import means
from chebrearr.series.chebyshev import EPS, TERMS
from chebrearr.series.fitter.target import CAP_FLOATS, INSET, Target
from chebrearr.series.interpolation import nodes, rows_from, series_through, worst_misses

# The last coefficients, over the piece's smallest value. It leaves two digits for what follows.
TOLERANCE = 1e-14
# The rounding of a series, over its largest value. With TOLERANCE it keeps the values of a
# piece within a factor of about twenty.
ROUNDING = 2 * EPS
# Errors between the nodes run to about this many times the last coefficients.
OFF_GRID = 8
# Coefficients have stopped falling when the last are at least this share of those just before.
PLATEAU = 0.05
# A plateau this many times the tolerance is the ordinary rounding of a long formula.
ORDINARY_NOISE = 4
# No polynomial has relative accuracy at a double zero. Such a point is closed in on until the
# piece is this many grains wide, and then judged against its largest value.
NARROW_GRAINS = 2.0**32
# A zero of higher order than three, which has four samples below this share of the largest, is
# followed as far as a pole would be.
HIGH_ORDER = 1e-4
# A piece of fewer floats than this has too few to interpolate at, and is taken as constant.
SLIVER_FLOATS = 64

_SLOPE_AT_RIGHT = 2.0 * np.arange(TERMS) ** 2


class Verdicts(NamedTuple):
    """The fit on each interval, and how it fared."""

    table: Floats
    samples: Floats  # at the left end, the nodes and the right end
    defect: Floats  # the size of the last coefficients, or of what stands in for them
    error: Floats  # a bound on the error of the values
    accepted: Bools
    rough: Bools  # failing for some reason that a plain split may not cure


def judge(target: Target, left: Floats, right: Floats) -> Verdicts:
    """Sample the function on each interval, in one call, and judge its interpolant."""
    width = right - left
    first, last = target.inside(left, right)
    x = np.column_stack([first, np.clip(nodes(left, right), first[:, None], last[:, None]), last])
    samples = target.function(x.reshape(-1)).reshape(x.shape)
    least, most = samples.min(axis=1), samples.max(axis=1)
    series = series_through(samples[:, 1:-1], left, right)
    sizes = abs(series)
    tail, rounding = sizes[:, -2:].max(axis=1), ROUNDING * most
    plateau = (tail >= PLATEAU * sizes[:, -6:-3].max(axis=1)) | (tail <= rounding)
    noise = np.where(plateau, sizes[:, -4:].max(axis=1), 0.0)
    series = ch.chopped(series, np.maximum(noise, rounding / 4))
    table = rows_from(series, left, right)

    ends_x, ends_y = x[:, [0, -1]].reshape(-1), samples[:, [0, -1]].reshape(-1)
    miss = worst_misses(table, first, last, ends_x, ends_y)
    grain = target.grain(np.maximum(abs(left), abs(right)))
    # The slope at the lowest point says how much of the noise there is the rounding of x.
    lowest = samples.argmin(axis=1)
    signs = np.where(lowest[:, None] == 0, ch.ALTERNATING[:TERMS], 1.0)
    end_slope = abs((series * signs * _SLOPE_AT_RIGHT).sum(axis=1))
    at_an_end = (lowest == 0) | (lowest == TERMS + 1)
    low_grain = target.grain(np.where(lowest == 0, left, right))
    excused = np.where(at_an_end, end_slope * (low_grain / width), 0.0)
    usual_rise = TERMS * np.sort(abs(np.diff(samples)))[:, TERMS // 2]
    excused_if_narrow = TOLERANCE * most + 4 * usual_rise * (grain / width)
    low_order = np.sort(samples)[:, 3] > HIGH_ORDER * most
    narrow = width <= np.where(low_order, NARROW_GRAINS, CAP_FLOATS / 2) * grain
    excused = np.where(narrow, excused_if_narrow, excused)
    simple_zero = at_an_end & (least <= 2 * INSET * end_slope * (low_grain / width))
    size = np.where(simple_zero, np.minimum(end_slope, most) / TERMS, least)
    tolerance = max(TOLERANCE, 2 * target.eps) * np.maximum(size, target.floor) + target.quantum
    allowed = np.where(plateau, ORDINARY_NOISE * tolerance + excused, tolerance)

    # A piece that may pass must also agree with the probes that lie in it.
    hopeful = np.flatnonzero(np.maximum(tail, miss / OFF_GRID) <= np.maximum(allowed, most / 1e3))
    at_probes = worst_misses(
        table[hopeful], first[hopeful], last[hopeful], target.probe_x, target.probe_y
    )
    miss[hopeful] = np.maximum(miss[hopeful], at_probes)
    defect = np.maximum(np.maximum(tail, miss / OFF_GRID), rounding)
    error = np.maximum(np.maximum(miss, 2 * rounding), np.maximum(tail, OFF_GRID * noise))
    error += target.eps * most + target.quantum

    blank = np.maximum(most, miss) < target.floor
    sliver = (width <= SLIVER_FLOATS * target.floats(left)) & ~blank
    level = np.where(blank, 0.0, samples[:, TERMS // 2])
    steady = blank | sliver
    # Through pure noise the series can sink below zero, which would make its mass negative.
    flat = steady | (means(table) < 0)
    table[flat] = rows_from(np.outer(level[flat], np.eye(TERMS)[0]), left[flat], right[flat])
    error = np.where(blank, 0.0, np.where(sliver, most - least + rounding, error))
    rough = (plateau | (miss > OFF_GRID * tail)) & (defect > 2 * rounding)
    return Verdicts(table, samples, defect, error, steady | (defect <= allowed), rough)
