"""The intervals that are still open, and the function's values on them."""

from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Floats, Ints
from chebrearr.series.fitter.target import Target
from chebrearr.series.interpolation import LEAST_FLOATS, NODES
from chebrearr.series.piecewise import as_writable

# A power of the distance from a point is resolved by a plain piece whose ends' distances have
# this ratio. An interval with a larger one is sampled geometrically.
GRADING = 2**0.5 * 1.01

# The coordinates that are sampled.
WITH_ENDS = np.concatenate([[0.0], NODES, [1.0]])


class Intervals(NamedTuple):
    """Sorted, disjoint intervals, each with a coordinate u that runs from 0 to 1.

    It is linear in log |x − origin|, or in x where the origin is NaN.
    """

    left: Floats
    right: Floats
    origin: Floats

    @classmethod
    def of(cls, left: Floats, right: Floats, origin: Floats) -> "Intervals":
        """The origins are kept only where they are near enough to matter, but not at an end."""
        e_folds = abs(np.log((right - origin) / (left - origin)))
        wide = (e_folds > np.log(GRADING)) & (e_folds < np.inf)
        wide &= right - left > LEAST_FLOATS * np.spacing(abs(left))
        return cls(left, right, np.where(wide, origin, np.nan))

    def only(self, chosen: Ints) -> "Intervals":
        return Intervals(self.left[chosen], self.right[chosen], self.origin[chosen])

    def at(self, u: Floats) -> Floats:
        """The x at each coordinate, from a row of them for each interval."""
        left, right, origin = self.left[:, None], self.right[:, None], self.origin[:, None]
        x, linear = left + (right - left) * u, np.isnan(origin)
        if linear.all():
            return x
        return np.where(
            linear, x, origin + (left - origin) * ((right - origin) / (left - origin)) ** u
        )


class Samples(NamedTuple):
    """For each interval, a row: at its left end, its nodes and its right end."""

    x: Floats
    y: Floats


def sample(target: Target, intervals: Intervals) -> Samples:
    """Sample the function on all the intervals in one call."""
    first, last = target.inside(intervals.left, intervals.right)
    x = np.minimum(np.maximum(intervals.at(WITH_ENDS), first[:, None]), last[:, None])
    x[:, 0], x[:, -1] = first, last
    return Samples(x, as_writable(target.function(x.reshape(-1))).reshape(x.shape))
