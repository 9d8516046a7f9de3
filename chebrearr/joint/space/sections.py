"""One section of a function of three variables, fitted as a function of two."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from chebrearr.common.errors import NoMassError
from chebrearr.common.immutable import Record, cached_property
from chebrearr.common.types import Floats
from chebrearr.joint.levels.log_levels import LogLevels
from chebrearr.joint.plane.decomposition import Decomposition, merged
from chebrearr.joint.plane.planar_levels import planar_levels
from chebrearr.joint.plane.repairs import fit_surface
from chebrearr.joint.plane.surface import Budget, Surface
from chebrearr.joint.search.locating import GLANCE, confined, survey
from chebrearr.joint.search.log_density import LogDensity

TOLERANCE = 2e-7
# The tolerance holds down to this many e-folds above the negligible level.
MARGIN = 15.0
# Critical levels closer than this are aligned as one.
SAME_LEVEL = 1e-5


@dataclass(frozen=True)
class Solid:
    """log p over a box in three variables, less a constant that puts its top near zero."""

    function: Callable[..., Floats]
    shift: float
    box: Floats
    depth: float  # of the negligible level
    order: tuple[int, ...] = (0, 1, 2)  # of the user's variables among ours

    def __call__(self, *point: Floats) -> Floats:
        return self.function(*(point[self.order.index(k)] for k in range(3))) - self.shift


@dataclass(frozen=True, eq=False)
class Section(Record):
    x: float
    parts: Decomposition
    shift: float  # of the patches' levels
    least_tail: float
    peaks: Floats

    @cached_property
    def log_mass(self) -> float:
        return float(np.log(self.parts.mass) + self.shift)

    @cached_property
    def top(self) -> float:
        return float(self.parts.highest.max() + self.shift)

    @cached_property
    def levels(self) -> LogLevels:
        return planar_levels(self.parts, self.least_tail, self.shift)

    @cached_property
    def critical(self) -> Floats:
        """Falling from the top, and without those in the far tail."""
        levels = self.levels.critical
        levels = levels[(self.levels.cdf(levels) > self.least_tail) | (levels > self.top - MARGIN)]
        return merged(levels, levels, SAME_LEVEL)[::-1]


def section_at(solid: Solid, x: float, hints: Floats, budget: Budget) -> Section | None:
    """None if it has no mass, or is far below the negligible level."""
    inside = confined(solid, solid.box)
    function = LogDensity(lambda y, z: inside(np.full(y.shape, x), y, z), 2, is_log=True)
    try:
        found = survey(function, solid.box[1:], hints, GLANCE)
        if found.top < -solid.depth - 2 * MARGIN:
            return None
        least_tail = float(np.exp(MARGIN - solid.depth) if found.light else 1e-12)
        where = found.top, solid.box[1:], found.bulk, -solid.depth
        surface = Surface(function, *where, TOLERANCE, least_tail, budget, deepens=False)
        surface, parts = fit_surface(surface, found.peaks, found.witnesses)
    except NoMassError:
        return None
    return Section(x, parts, surface.shift, least_tail, found.peaks)
