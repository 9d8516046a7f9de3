"""Heights, tails, quantiles, regions and moments of a law, continuous or discrete."""

import math
from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike

from chebrearr.common.arguments import real_array, real_number
from chebrearr.common.errors import InputError
from chebrearr.common.immutable import read_only
from chebrearr.common.types import Floats, Function
from chebrearr.density import level_sets
from chebrearr.density.discrete import DiscreteLaw, Law, far_logs, regions, sums
from chebrearr.density.integrals import expectation as integrals
from chebrearr.density.integrals import far_tails, moments
from chebrearr.density.integrals.log_density import LogDensity

# A median beyond this may lie outside all the points at which a very heavy tail is known.
FARTHEST_CENTRE = 1e100


def heights(law: Law, x: Floats) -> Floats:
    return law.heights(x) if isinstance(law, DiscreteLaw) else law.pdf(law.wrapped(x), most=np.inf)


def log_heights(law: Law, x: Floats) -> Floats:
    if isinstance(law, DiscreteLaw):
        return far_logs.log_heights(law, x)
    return LogDensity(law)(law.wrapped(x))


def tail(law: Law, side: int, x: Floats) -> Floats:
    """The mass at or below each x (side 0), or above it (side 1)."""
    if isinstance(law, DiscreteLaw):
        return (law.below, law.above)[side](x)
    return far_tails.tail(law, side, x)


def log_tail(law: Law, side: int, x: Floats) -> Floats:
    rest = (law.above, law.below)[side](x)
    logs, small = np.log1p(-rest), rest > 0.5
    if isinstance(law, DiscreteLaw):
        logs[small] = far_logs.log_tail(law, bool(side), x[small])
    else:
        logs[small] = far_tails.log_tail(law, side, x[small])
    return logs + 0.0  # not −0


def quantiles(law: Law, side: int, q: Floats) -> Floats:
    if isinstance(law, DiscreteLaw):
        return law.quantiles(1 - q, q) if side else law.quantiles(q, 1 - q)
    return far_tails.quantiles(law, side, q)


def turns(law: Law) -> Floats:
    return regions.turns(law) if isinstance(law, DiscreteLaw) else level_sets.turns(law)


def level_set(law: Law, level: float) -> Floats:
    if isinstance(law, DiscreteLaw):
        return regions.level_set(law, level)
    return level_sets.level_set(law, level)


def region(law: Law, mass: float) -> level_sets.Region:
    if isinstance(law, DiscreteLaw):
        intervals, level, held = regions.highest_density(law, mass)
        return level_sets.Region(read_only(intervals), level, held)
    return level_sets.highest_density_region(law, mass)


def equal_tails(confidence: ArrayLike) -> Floats:
    """The mass on each side of a central interval."""
    masses = real_array(confidence, "confidence")
    for wrong in masses[(masses < 0) | (masses > 1)][:1]:
        raise InputError(f"confidence is {wrong:g}: give a probability in [0, 1], such as 0.95")
    return (1 - masses) / 2


@np.errstate(all="ignore")
def expectation(law: Law, function: Function) -> float:
    if isinstance(law, DiscreteLaw):
        return sums.expectation(law, function)
    return integrals.expectation(law, function)


def entropy(law: Law) -> float:
    if isinstance(law, DiscreteLaw):
        return sums.entropy(law)
    return integrals.entropy(law)


def _moment(law: Law, order: int, about: float = 0.0, unit: float = 1.0) -> float:
    if isinstance(law, DiscreteLaw):
        return sums.moment(law, order, about)
    return moments.moment(law, order, about, unit)


def raw_moment(law: Law, order: int) -> float:
    number = real_number(order, "order")
    if not (0 <= number < np.inf and number.is_integer()):
        raise InputError(
            f"order is {number:g}: give a whole number from 0. For any other power a, use "
            "expect(lambda x: x**a)"
        )
    return _moment(law, int(number)) if number > 1 else mean(law) if number else 1.0


def mean(law: Law) -> float:
    """Taken about the median, so that it keeps its last digits far from the origin."""
    centre = float(quantiles(law, 0, np.array([0.5]))[0])
    centre = centre if abs(centre) < FARTHEST_CENTRE else 0.0
    return centre + _moment(law, 1, centre)


def _central_moments(law: Law, *orders: int) -> tuple[list[float], float]:
    """The central moments in a unit that keeps them from overflowing, and that unit."""
    centre = mean(law)
    if not math.isfinite(centre):
        return [abs(centre)] * len(orders), 1.0
    unit = 1.0 if isinstance(law, DiscreteLaw) else moments.natural_unit(law, centre)
    about_mean = cache(partial(_moment, law, about=centre, unit=unit))
    return [moments.central(about_mean, order) for order in orders], unit


def variance(law: Law) -> tuple[float, float]:
    """The variance in squares of some unit, and that unit."""
    (second,), unit = _central_moments(law, 2)
    return max(second, 0.0), unit


def standardized_moment(law: Law, order: int) -> float:
    (second, highest), _ = _central_moments(law, 2, order)
    return highest / second / second ** (order / 2 - 1) if 0 < second < math.inf else math.nan
