"""The part of an integral beyond the last point at which its integrand is known.

The integrand is continued only if it is a pure power or a pure exponential of the distance. It
diverges only if it does not fall, and shows no sign of turning.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.density.integrals.log_density import Ray

# An exponent is taken as constant if it changes by less than this from one stretch to the next.
STEADY = 0.01
# A power that falls more slowly than this cannot be told from 1 / x, which diverges.
LEAST_RATE = 1e-6
# The error of a remainder is at most this many times the difference of two estimates of it.
SAFETY = 10.0


class Remainder(NamedTuple):
    """Logs of an integral and of its error. The first is +∞ for one that diverges."""

    log_value: float
    log_error: float


def _continued(log_mass: float, rates: Floats) -> Remainder:
    """For an integrand that falls at one of two rates, the outer and the one before it."""
    if not (rates > 0).all() or not np.isfinite(rates).all():
        return Remainder(-np.inf, np.inf)
    log_value = log_mass - np.log(rates[0])
    return Remainder(log_value, log_value + np.log(SAFETY * abs(rates[0] / rates[1] - 1)))


def remainder(
    log_integrand: Callable[[Floats], Floats], ray: Ray, last: float, span: float, noise: float
) -> Remainder:
    """The integral from `last` to the ray's end. The bulk is `span` back along the ray."""

    def log_masses(v: Floats) -> Floats:
        x = ray.moved(last, v)
        return log_integrand(x) + ray.log_distance(x)

    # As a power, the mass per unit of v is exp(−rate v).
    stride = span / 4
    logs = log_masses(np.array([0, -stride, -2 * stride]))
    rates = np.diff(logs) / stride
    if rates[0] <= LEAST_RATE + noise and abs(rates[0] - rates[1]) <= STEADY:
        return Remainder(np.inf, -np.inf)
    # As an exponential in s = eᵛ, the integrand is exp(−rate s); s is 1, ½, ¼ and ⅛ here.
    s = 0.5 ** np.arange(4)
    slopes = -np.diff(log_masses(np.log(s)) - np.log(s)) / np.diff(s)
    growth = slopes[1:] - 2 * slopes[:-1]  # in which any factor of a power of s cancels
    if growth[0] > 1 and growth[0] >= (1 - STEADY) * growth[1] and slopes[0] < 0:
        return Remainder(np.inf, -np.inf)
    estimates = _continued(logs[0], rates), _continued(logs[0], slopes[:2])
    return min(estimates, key=lambda estimate: estimate.log_error)
