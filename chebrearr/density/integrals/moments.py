"""Moments. Gauss's rule is exact for them, unless they reach beyond the fit of a tail."""

import math
from collections.abc import Callable

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.density.continuous import ContinuousLaw
from chebrearr.density.integrals.expectation import NEGLIGIBLE, integral_of
from chebrearr.density.integrals.quadrature import point_masses
from chebrearr.series.piecewise import is_cap
from chebrearr.series.rows import POWER

# The rule is exact up to this order. A higher power is still smooth on each segment.
MOST_DEGREE = 128
# A capped tail's share of a moment is small only if it falls at least as this power of x.
LEAST_DECAY = 0.01


def _reaches_beyond(law: ContinuousLaw, order: int, distances: Floats, terms: Floats) -> bool:
    """Whether an endless tail has a share of the moment that the fit's series do not hold."""
    table = law.segments.function.table[[0, -1]]
    if (is_cap(table) & (table[:, POWER] + order + 1 > -LEAST_DECAY)).any():
        return True
    outermost = np.array([distances < distances.min() * 0.9, distances > distances.max() * 0.9])
    shares = np.where(outermost, terms, 0).sum(axis=1) / terms.sum()
    return bool((np.isinf(law.support) & (shares > LEAST_DECAY * NEGLIGIBLE)).any())


@np.errstate(all="ignore")
def moment(law: ContinuousLaw, order: int, about: float = 0.0, unit: float = 1.0) -> float:
    """The mean of ((X − about) / unit)^order. It is infinite or NaN if it diverges."""
    distances, masses = point_masses(law, about, min(order, MOST_DEGREE))
    distances, masses = distances[masses > 0], masses[masses > 0]
    powers = abs(distances / unit) ** order
    in_logs = np.exp(order * np.log(abs(distances / unit)) + np.log(masses))
    terms = np.where(np.isinf(powers), in_logs, powers * masses)
    if not _reaches_beyond(law, order, distances, terms):
        return float(np.sum(terms * np.sign(distances) ** (order % 2)))

    def power(x: Floats) -> tuple[Floats, Floats]:
        return np.sign(x - about) ** (order % 2), order * (np.log(abs(x - about)) - np.log(unit))

    return integral_of(law, power)


@np.errstate(all="ignore")
def natural_unit(law: ContinuousLaw, centre: float) -> float:
    """A power of two near the mean distance from the centre, in which moments do not overflow."""
    distances, masses = point_masses(law, centre, 1)
    return math.ldexp(1.0, math.frexp(abs(distances) @ masses)[1] - 1)


def central(about_mean: Callable[[int], float], order: int) -> float:
    """A central moment, from the moments about the float nearest the mean.

    Far from the origin that rounding is a real part of the spread.
    """
    highest = about_mean(order)
    if not math.isfinite(highest):
        return highest
    moments = [1.0, *map(about_mean, range(1, order)), highest]
    return sum(
        math.comb(order, k) * (-moments[1]) ** (order - k) * m for k, m in enumerate(moments)
    )
