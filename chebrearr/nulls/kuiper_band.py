"""The CDF of Kuiper's statistic, as the chance that a Poisson path stays in a band.

Given N(n) = n, the path N(t) - t of a unit-rate Poisson process is n times the discrepancy of
n uniform draws. Its range is below `width` = sqrt(n) * statistic when the statistic is smaller.
"""

import math
from functools import lru_cache

import numpy as np

from chebrearr.common.poisson import log_poisson_peak

# The eigenvalues ignore terms of relative size exp(-2.09 width): below 1e-18 from here on.
WIDE_BAND = 20.0
# Modes this far below the first, in the log, are lost to rounding.
NEGLIGIBLE_MODE = -42.0
# Newton's method doubles the digits, so a step of this relative size is the last that is needed.
LAST_STEP, MOST_STEPS = 1e-8, 10
# Below this frequency b, 1 - b cot b cancels. Its series, the sum of 2 zeta(2k) (b / pi)^(2k),
# is then good to 1e-17 with these ten coefficients of b^(2k).
COTANGENT_SERIES_BELOW = 0.4
COTANGENT_SERIES = (
    1 / 3,
    1 / 45,
    2 / 945,
    1 / 4725,
    2 / 93555,
    1382 / 638512875,
    4 / 18243225,
    3617 / 162820783125,
    87734 / 38979295480125,
    349222 / 1531329465290625,
)
DECAY_SERIES = tuple(c * (1 + 0.5 / k) for k, c in enumerate(COTANGENT_SERIES, 1))


def band_cdf(width: float, n: int) -> float:
    """Probability that the range of the path is below `width`, for 1 < width <= n / 2."""
    stays = _by_matrix_power(width, n) if width < WIDE_BAND else _by_eigenvalues(width, n)
    return stays / _chance_of_closing(n)


@lru_cache(maxsize=64)
def _chance_of_closing(n: int) -> float:
    """P(N(n) = n). Small tests are run in loops, with one n."""
    return math.exp(log_poisson_peak(n))


def _by_matrix_power(width: float, n: int) -> float:
    """Start the path at one of its n peaks and follow its depth at whole times."""
    size = math.floor(width)
    depth = np.arange(size)
    arrivals = depth[:, None] + 1 - depth
    poisson = np.array([1 / (math.e * math.factorial(k)) for k in range(size + 1)])
    step = np.where(arrivals >= 0, poisson[np.maximum(arrivals, 0)], 0.0)
    # From the deepest state the path leaves the band unless an arrival comes early enough.
    step[-1] *= -np.expm1(arrivals[-1] * math.log1p(size - width))
    return n / math.e * float(np.linalg.matrix_power(step, n - 1)[0, 0])


def _by_eigenvalues(width: float, n: int) -> float:
    """Differentiate, in the width, the trace of the process killed outside the band.

    A closed path of range R fits in the band at a length width - R of starting heights, so
    that derivative counts each path once. Mode j has the frequency b that solves
    b width + atan(1/b - cot b) = j pi, and decays at the rate 1 - b cot b - log(sin b / b).
    """
    total, slowest = 0.0, math.inf
    for mode in range(1, math.floor(width)):
        b = mode * math.pi / (width + 1 / 3)
        if n * b * b / 2 - slowest > -NEGLIGIBLE_MODE:  # the rate is at least b^2 / 2
            break
        for _ in range(MOST_STEPS):
            bend = _bend(b)
            miss = b * width + math.atan(bend / b) - mode * math.pi
            b -= (step := miss / (width + 1 - 2 * bend / (b * b + bend * bend)))
            if abs(step) <= LAST_STEP * b:
                break
        bend, decay = _bend(b), n * _decay_rate(b)
        slowest = min(slowest, decay)
        modulus = b * b + bend * bend
        phase_slope = width + 1 - 2 * bend / modulus
        total += n * modulus / b * (b / phase_slope) * math.exp(-decay)
    return total


def _bend(b: float) -> float:
    """1 - b cot b."""
    if b >= COTANGENT_SERIES_BELOW:
        return 1 - b / math.tan(b)
    return _even_series(COTANGENT_SERIES, b)


def _decay_rate(b: float) -> float:
    """1 - b cot b - log(sin b / b)."""
    if b >= COTANGENT_SERIES_BELOW:
        return _bend(b) - math.log(math.sin(b) / b)
    return _even_series(DECAY_SERIES, b)


def _even_series(coefficients: tuple[float, ...], b: float) -> float:
    total, square = 0.0, b * b
    for coefficient in reversed(coefficients):
        total = (total + coefficient) * square
    return total
