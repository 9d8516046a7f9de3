"""Kuiper's law at one statistic and one n: the choice of method, and the inverse."""

import math

import numpy as np

from chebrearr.nulls.kuiper_band import band_cdf
from chebrearr.nulls.kuiper_tail import log_upper_tail

# Here Stephens's sum omits a share of 1e-13, and 1 - CDF has lost only four digits.
TAIL_FROM = 2.3
# The largest n at which the error in the log has been measured, and found below 1e-9.
LARGEST_EXACT_N = 10**12
# At every n, the tail beyond this statistic is below the smallest double.
BEYOND_UNDERFLOW = 20.0
# The inverse stops at a bracket of a few doubles.
INVERSE_TOLERANCE = 1e-15


def is_exact(n: int) -> bool:
    """Whether the law for n draws is known to hold to 1e-9 in the log."""
    return bool(n <= LARGEST_EXACT_N)


def log_tail(statistic: float, n: int) -> float:
    """Log of the probability that the sqrt(n)-scaled statistic is at least `statistic`."""
    if math.isnan(statistic):
        return math.nan
    root = math.sqrt(n)
    if statistic <= 1 / root or statistic * root <= 1:
        return 0.0
    if statistic >= root:
        return -math.inf
    with np.errstate(under="ignore"):
        if statistic >= min(TAIL_FROM, root / 2):
            return min(log_upper_tail(statistic, n), 0.0)
        cdf = band_cdf(statistic * root, n)
    return math.log1p(-cdf) if cdf else 0.0


def inverse_tail(q: float, n: int) -> float:
    """The statistic whose upper tail is q, by false position with the Illinois rule."""
    if not 0 <= q <= 1:
        return math.nan
    low, high = 1 / math.sqrt(n), math.sqrt(n)
    if q in (0, 1):
        return low if q else high
    high = min(high, BEYOND_UNDERFLOW)
    target = math.log(q)

    def miss(statistic: float) -> float:
        # A second log straightens both ends of the law.
        ratio = log_tail(statistic, n) / target
        return math.log(ratio) if ratio else -math.inf

    at_low, at_high, moved = -math.inf, math.inf, ""
    while high - low > INVERSE_TOLERANCE * high:
        guess = low + (high - low) * at_low / (at_low - at_high)
        if not low < guess < high:
            guess = (low + high) / 2
        value = miss(guess)
        if abs(value) <= INVERSE_TOLERANCE:
            return guess
        if value < 0:
            at_high /= 2 if moved == "low" else 1
            low, at_low, moved = guess, value, "low"
        else:
            at_low /= 2 if moved == "high" else 1
            high, at_high, moved = guess, value, "high"
    return high
