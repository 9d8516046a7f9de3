"""Coordinates in which bounds vanish.

With θ = low + unit sinh² z, a maximum on the bound is an ordinary one at z = 0, and far from the
bound z is a logarithm. Between two bounds, θ = low + (high − low) sin² z.
"""

from typing import Any, NamedTuple

import numpy as np

from chebrearr.common.types import Floats

# A bound further off than this many times a parameter's size would cost it digits, so it is left
# as an edge of the feasible region.
FARTHEST_FOLDED = 1e4
# The logarithm takes over at this share of the starting distance from the bound.
LOGARITHMIC_FROM = 1e-2


class Folding(NamedTuple):
    """For each problem and parameter: the nearer bound, and a signed length or else 0."""

    bound: Floats
    unit: Floats  # if there is one bound
    width: Floats  # if there are two

    def params(self, z: Floats, problems: Any) -> Floats:
        bound, unit, width = (part[problems] for part in self)
        folded = bound + np.where(width != 0, width * np.sin(z) ** 2, unit * np.sinh(z) ** 2)
        return np.where((unit != 0) | (width != 0), folded, z)

    def coordinates(self, params: Floats) -> Floats:
        distance = abs(params - self.bound)
        one = np.where(self.unit != 0, np.arcsinh(np.sqrt(distance / abs(self.unit))), params)
        return np.where(
            self.width != 0, np.arcsin(np.sqrt(distance / abs(self.width)).clip(0, 1)), one
        )

    def slopes(self, params: Floats, steps: Floats) -> Floats:
        """dθ/dz, over a step away from the bound: on the bound itself the derivative is 0."""
        inward = np.sign(self.unit + self.width)
        steps = np.minimum(steps, np.where(self.width != 0, abs(self.width) / 2, np.inf))
        change = self.coordinates(params + inward * steps) - self.coordinates(params)
        return np.where((inward != 0) & (change != 0), inward * steps / change, 1.0)


def folding(params: Floats, steps: Floats, low: Floats, high: Floats) -> Folding:
    """`steps` are small changes of the parameters that the likelihood notices."""
    size = FARTHEST_FOLDED * np.maximum(abs(params), steps)
    below, above = abs(low) <= size, abs(high) <= size
    upper = above & (~below | (high - params < params - low))
    bound, inward = np.where(upper, high, np.where(below, low, 0.0)), np.where(upper, -1, 1)
    distance = abs(params - bound)
    unit = LOGARITHMIC_FROM * np.where(distance > 0, distance, steps)
    return Folding(
        bound,
        np.where(below != above, inward * unit, 0.0),
        np.where(below & above, inward * (high - low), 0.0),
    )
