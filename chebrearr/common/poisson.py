"""Poisson log-probabilities that keep their accuracy at counts of 1e12.

Differences of log-gamma values lose n log n roundings. Here Stirling's formula is taken out
by hand, which leaves terms no larger than the answer.
"""

import math

import numpy as np

from chebrearr.common.types import Floats

# From this count on, five terms of Stirling's series are good to 1e-16.
STIRLING_FROM = 16
STIRLING_SERIES = (1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12)
SMALL_PEAKS = np.log([k**k / math.factorial(k) / math.exp(k) for k in range(STIRLING_FROM)])

# Below this |mean - count| / (mean + count) the deviance cancels, and a series for atanh
# takes over; ten terms of it are good to 1e-16.
DEVIANCE_SERIES_BELOW = 0.2
ATANH_SERIES = tuple(1 / k for k in range(21, 1, -2))


def log_poisson_peak(count: Floats | float) -> Floats:
    """Log-probability that a Poisson variable equals its mean: log(kᵏ exp(−k) / k!)."""
    large = np.maximum(count, STIRLING_FROM, dtype=float)
    stirling = -0.5 * np.log(2 * np.pi * large) - _horner(STIRLING_SERIES, 1 / large**2) / large
    small = SMALL_PEAKS[np.minimum(count, STIRLING_FROM - 1).astype(np.intp)]
    peaks = np.where(count < STIRLING_FROM, small, stirling)
    fractional = (count < STIRLING_FROM) & (count % 1 > 0)
    if np.any(fractional):
        k, which = np.unique(np.asarray(count)[fractional], return_inverse=True)
        peaks[fractional] = (k * np.log(k) - k - [math.lgamma(each + 1) for each in k])[which]
    return peaks


def log_poisson(
    count: Floats, mean: Floats | float, shortfall: Floats | float | None = None
) -> Floats:
    """Log-probability of counts, whole or not, under a positive mean.

    `shortfall` is mean - count, for callers who know it better than the subtraction would.
    """
    gap = mean - count if shortfall is None else shortfall
    return log_poisson_peak(count) - deviance(count, mean, gap)


def deviance(count: Floats, mean: Floats | float, gap: Floats | float) -> Floats:
    """count log(count / mean) + mean - count, given the gap mean - count."""
    ratio = gap / (mean + count)
    square = ratio * ratio
    near = ratio * (gap - 2 * count * square * _horner(ATANH_SERIES, square))
    far = gap - count * np.log(mean / np.where(count > 0, count, 1))
    return np.where(abs(ratio) < DEVIANCE_SERIES_BELOW, near, far)


def _horner(coefficients: tuple[float, ...], x: Floats) -> Floats:
    total = coefficients[0] * x
    for coefficient in coefficients[1:-1]:
        total = (total + coefficient) * x
    return total + coefficients[-1]
