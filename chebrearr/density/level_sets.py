"""The sets of x that the levels of a density mark out, with its support in view."""

from typing import NamedTuple

import numpy as np

from chebrearr.common.immutable import read_only
from chebrearr.common.types import Floats
from chebrearr.density.continuous import NEAR_FLOOR, ContinuousLaw
from chebrearr.levels.regions import above, turning_points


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


@np.errstate(all="ignore")
def highest_density_region(law: ContinuousLaw, mass: float) -> Region:
    level = np.clip(law.levels.inverse.last(np.array([1 - mass])), 0, law.levels.top).item()
    if mass == 1 and level <= law.floor * NEAR_FLOOR:
        level = 0.0
    intervals = level_set(law, level, closed=level > 0)
    return Region(read_only(intervals), level, float(np.diff(law.below(intervals)).sum()))
