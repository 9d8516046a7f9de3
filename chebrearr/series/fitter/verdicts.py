"""What the tests of a series, of values or of logs, have in common."""

from typing import NamedTuple

import numpy as np

from chebrearr.common.compiling import inline
from chebrearr.common.types import Bools, Floats, Ints
from chebrearr.series.chebyshev import EPS, TERMS

# The rounding of a series, over its largest value. With TOLERANCE it keeps the values of a
# piece within a factor of about twenty.
ROUNDING = 2 * EPS
# Errors between the nodes run to about this many times the last coefficients.
OFF_GRID = 8
# Coefficients have stopped falling when the last are at least this share of those just before.
PLATEAU = 0.05
# A plateau this many times the tolerance is the ordinary rounding of a long formula.
ORDINARY_NOISE = 4
# A series that misses by more than this share of the values is not worth checking at the probes.
HOPELESS = 1e-3


class Verdicts(NamedTuple):
    """The series on each interval, and how it fared."""

    series: Floats
    unit: Floats  # if positive, the series is of log(f / unit), and its errors are relative
    defect: Floats  # the size of the last coefficients, or of what stands in for them
    error: Floats  # a bound on the error of the values
    accepted: Bools
    rough: Bools  # failing for some reason that a plain split may not cure
    steep: Bools  # best fitted and cut by its logs

    @classmethod
    def blank(cls, count: int) -> "Verdicts":
        return cls(np.zeros((count, TERMS)), *np.zeros((3, count)), *np.zeros((3, count), bool))

    def only(self, chosen: Ints) -> "Verdicts":
        return Verdicts._make([column[chosen] for column in self])


@inline
def chop(series: Floats, rounding: float) -> tuple[float, float, bool]:
    """Drop the terms lost in noise. Give the last ones' size, that noise, and if they level off."""
    tail = max(abs(series[TERMS - 1]), abs(series[TERMS - 2]))
    earlier = max(abs(series[TERMS - 4]), abs(series[TERMS - 5]), abs(series[TERMS - 6]))
    level = tail >= PLATEAU * earlier
    noise = max(tail, abs(series[TERMS - 3]), abs(series[TERMS - 4])) if level else 0.0
    last = TERMS - 1
    while last >= 0 and abs(series[last]) <= max(noise, rounding / 4):
        series[last] = 0.0
        last -= 1
    return tail, noise, level or tail <= rounding


@inline
def conclude(
    verdicts: Verdicts,
    i: int,
    chopped: tuple[float, float, bool],
    miss: float,
    rounding: float,
    allowed: float,
) -> None:
    """Record the verdict on a series that strays by `miss` from the samples off its grid."""
    tail, noise, plateau = chopped
    defect = max(tail, miss / OFF_GRID, rounding)
    verdicts.defect[i] = defect
    verdicts.error[i] = max(miss, 2 * rounding, tail, OFF_GRID * noise)
    verdicts.accepted[i] = defect <= allowed
    verdicts.rough[i] = (plateau or miss > OFF_GRID * tail) and defect > max(2 * rounding, allowed)
