"""What the fitter is told of a function, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.series.chebyshev import EPS
from chebrearr.series.piecewise import Piecewise

# The last coefficients, over the piece's smallest value. It leaves two digits for what follows.
TOLERANCE = 1e-14
# Nothing is sampled nearer to the origin than this, or further from it than its reciprocal,
# which leaves a formula a few digits of room before it overflows.
NEAREST = 2.0**-1000
# The ends of a piece are checked this many floats inside it: a breakpoint that the user computed
# may be off by a rounding error or two.
INSET = 4
# A singular point is approached to within this many floats, where nodes can still be told apart.
CAP_FLOATS = 4096
# Keeps our own cuts and probes off round numbers, where formulas have their special points.
OFF_ROUND = 2**0.5 - 1


class Cap(NamedTuple):
    """The stretch from `anchor`, which may be infinite, to `rim`, that a pure power is to cover."""

    anchor: float
    rim: float


@dataclass(frozen=True)
class Target:
    """A finite, nonnegative function whose integral is of order one, ready to be fitted."""

    function: Callable[[Floats], Floats]
    cuts: Floats  # the first edges, caps included
    caps: list[Cap]
    probe_x: Floats  # sorted samples that every piece must agree with
    probe_y: Floats
    typical: float  # the function's size where its mass is
    floor: float  # values below this are lost to underflow
    eps: float  # the relative precision of the values
    quantum: float  # and their absolute precision
    x_eps: float  # the relative precision with which the formula reads x
    least_grain: float  # and its absolute precision
    bulk: tuple[float, float] = (-np.inf, np.inf)  # beyond it, the function is a tail

    @property
    def tolerance(self) -> float:
        return max(TOLERANCE, 2 * self.eps)

    @property
    def least_logged(self) -> float:
        """The value down to which a log has all its digits, and is wanted."""
        return max(self.floor / 4, self.quantum / self.tolerance)

    def floats(self, x: Floats) -> Floats:
        """The distance from x to the next point that can be sampled."""
        return np.maximum(np.spacing(abs(x)), NEAREST / CAP_FLOATS)

    def grain(self, x: Floats) -> Floats:
        """The change of x that the function's own rounding amounts to."""
        return np.maximum(self.floats(x) * (self.x_eps / EPS), self.least_grain)

    def cap_radius(self, x: Floats) -> Floats:
        """How near a singular point at x is approached."""
        # In single precision so many grains would be a sizeable part of the domain.
        return np.maximum(CAP_FLOATS * self.floats(x), CAP_FLOATS / 64 * self.grain(x))

    def inside(self, left: Floats, right: Floats) -> tuple[Floats, Floats]:
        """The outermost points of each interval at which the function is sampled."""
        quarter = (right - left) / 4
        return (
            left + np.minimum(INSET * self.floats(left), quarter),
            right - np.minimum(INSET * self.floats(right), quarter),
        )


class Fit(NamedTuple):
    """A piecewise function with bounds on its errors."""

    function: Piecewise
    errors: Floats  # for each piece, on its values
    mass_error: float  # on any integral of the function
    floor: float = 0.0  # values below this are lost to underflow
