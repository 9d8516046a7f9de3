"""Bins with known masses, as a discrete law whose ties are the bins."""

from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Floats, Ints
from chebrearr.levels.ties import Ties
from chebrearr.series.calculus import running_sum
from chebrearr.series.chebyshev import EPS

# In the order of x, a tie has at least this width, so that even one without mass has a centre.
LEAST_WIDTH = 2 * EPS


def _ties_of(masses: Floats, least_width: float = 0.0) -> Ties:
    """One tie for each mass, in order."""
    sums, spare = running_sum(masses), least_width * np.arange(len(masses) + 1)
    cuts = np.minimum(sums / sums[-1] * (1 - spare[-1]) + spare, 1)
    return Ties(cuts[:-1], cuts[1:], masses)


class Ranked(NamedTuple):
    """The bins as one map sees them: its ties, and which of those each bin is in."""

    ties: Ties
    places: Ints

    @classmethod
    def in_order(cls, masses: Floats) -> "Ranked":
        return cls(_ties_of(masses, LEAST_WIDTH), np.arange(len(masses)))

    @classmethod
    def by_level(cls, masses: Floats, levels: Floats, slack: Floats | float = 0.0) -> "Ranked":
        """Levels that are within the `slack` of each other are one."""
        order = np.argsort(levels, kind="stable")
        lowest, highest = (levels - slack)[order], (levels + slack)[order]
        places = np.empty(len(masses), np.int64)
        places[order] = np.append(0, np.cumsum(lowest[1:] > highest[:-1]))
        return cls(_ties_of(np.bincount(places, masses).astype(float)), places)

    @property
    def values(self) -> Floats:
        """The centre of each bin's tie."""
        return self.ties.centre(self.ties.stops)[self.places]
