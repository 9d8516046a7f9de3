"""Intervals of x under a quadratic map, which takes a square root at one end in its stride."""

from typing import NamedTuple

import numpy as np

from chebrearr.common.compiling import inline
from chebrearr.common.types import Floats
from chebrearr.series.chebyshev import OPEN_NODES

NODES = (OPEN_NODES + 1) / 2


class Strip(NamedTuple):
    """x = left + (right − left) (u + bend u (u − 1)) for u in [0, 1].

    A bend of 1 makes x − left go as u², and one of −1 does the same at the right. The fields may
    be arrays.
    """

    left: Floats
    right: Floats
    bend: Floats

    def at(self, u: Floats | float) -> Floats:
        return self.left + (self.right - self.left) * (u + self.bend * u * (u - 1))

    def stretch(self, u: Floats) -> Floats:
        """dx/du."""
        return (self.right - self.left) * (1 + self.bend * (2 * u - 1))

    def coordinate(self, x: Floats) -> Floats:
        return coordinate.py_func((x - self.left) / (self.right - self.left), self.bend)

    def halves(self) -> tuple["Strip", "Strip"]:
        """The parts u ≤ ½ and u ≥ ½, each with the same map."""
        middle, bend = self.at(0.5), self.bend
        return Strip(self.left, middle, bend / (2 - bend)), Strip(
            middle, self.right, bend / (2 + bend)
        )


@inline
def coordinate(share: Floats, bend: Floats) -> Floats:
    """The u at which x is this share of the way across."""
    root = np.sqrt(np.maximum((1 - bend) ** 2 + 4 * bend * share, 0.0))
    return 2 * share / np.maximum(1 - bend + root, 1e-300)
