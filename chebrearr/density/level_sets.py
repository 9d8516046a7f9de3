"""The sets of x that the levels of a density mark out, with its support in view."""

from typing import NamedTuple

import numpy as np

from chebrearr.common.errors import ResolutionError
from chebrearr.common.immutable import read_only
from chebrearr.common.types import Floats
from chebrearr.density.continuous import NEAR_FLOOR, ContinuousLaw
from chebrearr.density.integrals.quadrature import mass_within
from chebrearr.levels.regions import above, turning_points

# A region is searched for if its mass is below the first, or the one from 𝒫 is out by the second.
SMALL_MASS, MISS = 1e-3, 1e-9
# Within this share of its top, a peak keeps its shape as the level rises, and levels lose digits.
FLAT_TOP = 1e-8
# The share by which the rounding of its ends may change a region's mass.
MOST_EXCESS = 0.01


class Region(NamedTuple):
    """A highest-density region: the `intervals` on which p ≥ `level`, and their `mass`.

    Examples
    --------
    >>> import chebrearr as cr
    >>> cr.Density.from_histogram([1, 3], [0, 1, 2]).hdr(0.5)
    Region(intervals=array([[1., 2.]]), level=0.75, mass=0.75)
    """

    intervals: Floats
    level: float
    mass: float


def _out_to_support(law: ContinuousLaw, x: Floats) -> Floats:
    """The points, with an end at which a tail underflows moved to the end of the support."""
    low, high = law.edges[[0, -1]]
    return np.where(x <= low, law.support[0], np.where(x >= high, law.support[1], x))


@np.errstate(all="ignore")
def turns(law: ContinuousLaw) -> Floats:
    """The extrema and the ends of the support, in order."""
    inner = turning_points(law.segments, law.atoms.levels)
    return np.unique(_out_to_support(law, np.append(inner, law.edges[[0, -1]])))


@np.errstate(all="ignore")
def level_set(law: ContinuousLaw, level: float, closed: bool = False) -> Floats:
    """The intervals on which p exceeds the level or, if `closed`, is at least the level."""
    level = level if closed else float(law.atoms.snap(np.array([level]))[0])
    intervals = above(law.segments, level, closed)
    return _out_to_support(law, intervals) if level == 0 else intervals


def _highest_level(law: ContinuousLaw, mass: float) -> float:
    """The highest level whose region holds the mass, by bisection on the bits of a float."""
    low, high = np.array([0.0, np.inf]).view(np.int64).tolist()
    while high - low > 1:
        middle = (low + high) // 2
        intervals = above(law.segments, np.int64(middle).view(float).item(), closed=True)
        low, high = (middle, high) if mass_within(law, intervals) >= mass else (low, middle)
    return np.int64(low).view(float).item()


def _narrowed(law: ContinuousLaw, mass: float) -> Floats:
    """A region on tops so flat that no level marks it out. Each shrinks in proportion to a peak."""
    intervals = above(law.segments, law.levels.top * (1 - FLAT_TOP), closed=True)
    peaks = turns(law)
    peaks = peaks[np.searchsorted(peaks, intervals[:, 0]).clip(max=len(peaks) - 1), None]
    return peaks + (intervals - peaks) * (mass / mass_within(law, intervals))


def _searched_region(law: ContinuousLaw, mass: float) -> Region:
    """Without 𝒫, where 1 − mass has lost its digits or the floats beside a pole are coarse."""
    level = _highest_level(law, mass)
    level = float(law.atoms.snap(np.array([level]))[0])
    intervals, on_plateau = above(law.segments, level, closed=True), level in law.atoms.levels
    if level >= law.levels.top * (1 - FLAT_TOP) and not on_plateau:
        intervals = _narrowed(law, mass)
    held = mass_within(law, intervals)
    if not on_plateau and not abs(held - mass) <= MOST_EXCESS * mass:
        raise ResolutionError(
            f"the region of mass {mass:g} cannot be told in double precision: it is too narrow "
            f"for the floats near x = {intervals[0, 0]:.17g}. Ask for more mass, or shift that "
            "point to the origin"
        )
    return Region(read_only(intervals), level, held)


@np.errstate(all="ignore")
def highest_density_region(law: ContinuousLaw, mass: float) -> Region:
    level = np.clip(law.levels.inverse.last(np.array([1 - mass])), 0, law.levels.top).item()
    if mass == 1 and level <= law.floor * NEAR_FLOOR:
        level = 0.0
    intervals = level_set(law, level, closed=level > 0)
    held = float(np.diff(law.below(intervals)).sum())
    missed = held < mass - MISS - law.error or (
        held > mass + MISS + law.error and level not in law.atoms.levels
    )
    if mass < SMALL_MASS or missed:
        return _searched_region(law, mass)
    return Region(read_only(intervals), level, held)
