"""The upper tail of Kuiper's statistic, from the finite sum of Stephens (1965), in logs.

The sum is exact for statistic >= sqrt(n) / 2. Below that it leaves out paths that cross the
band twice, a share of about 4 exp(-6 statistic^2).
"""

import math
from fractions import Fraction

import numpy as np

from chebrearr.common.poisson import log_poisson, log_poisson_peak
from chebrearr.common.types import Floats

# The terms form one smooth bump. A few hundred evenly spaced ones, times their spacing, give
# its sum to rounding, as the trapezoid rule does for a Gaussian.
SAMPLED_TERMS = 512
# Terms this far below the largest, in the log, are lost to rounding.
NEGLIGIBLE_TERM = -45.0


def log_upper_tail(statistic: float, n: int) -> float:
    """Log of Stephens's sum, for 1 / sqrt(n) < statistic < sqrt(n)."""
    root = math.sqrt(n)
    width = statistic * root
    # n - width, which would cancel near the largest statistic.
    room = root * float(n - Fraction(statistic) ** 2) / (root + statistic)
    first, last = 0, math.ceil(room) - 1
    while True:
        stride = (last - first) // SAMPLED_TERMS + 1
        index = np.arange(first, last + 1, stride).astype(float)
        logs, factors = _terms(index, width, room, n)
        top = logs.max()
        bump = np.flatnonzero(logs - top > NEGLIGIBLE_TERM)
        if stride == 1 or 4 * len(bump) > len(index):
            return float(top + math.log(stride * (np.exp(logs - top) * factors).sum()))
        first = max(first, int(index[bump[0]]) - stride)
        last = min(last, int(index[bump[-1]]) + stride)


def _terms(index: Floats, width: float, room: float, n: int) -> tuple[Floats, Floats]:
    """Each term as the log of a positive part, and a factor of moderate size."""
    below, above = width + index, room - index
    log_binomial = (
        log_poisson(index, below, width)
        + log_poisson(n - index, above, -width)
        - log_poisson_peak(n)
    )
    # Stephens's cubic, with the leading powers of the index cancelled by hand.
    cubic = width**3 - index * (width * (n + 2 * above) + 2 * above) / n
    return log_binomial - np.log(above / n), n * cubic / below**3
