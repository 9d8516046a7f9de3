"""Steps 1 and 2 of the appendix, with g in place of p: the monotone segments of a user's function.

The fitter and the appendix take functions that are not negative, and keep their relative accuracy.
So the positive part of g and its negative part are treated one after the other.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from chebrearr.common.errors import ResolutionError
from chebrearr.common.types import Floats
from chebrearr.common.user_function import UserFunction
from chebrearr.density.continuous import NEAR_FLOOR
from chebrearr.density.search.mass import FLOOR
from chebrearr.levels.step1_extrema import Segments, cut_at_extrema
from chebrearr.levels.step2_branches import Branches, join
from chebrearr.series.fitter.adaptive import fit
from chebrearr.series.fitter.target import CAP_FLOATS, Cap, Fit, Target
from chebrearr.series.piecewise import constants

# g is held here, just beyond where any density is sampled, so that its series do not overflow.
CEILING = 1e303
# Values below this share of the usual ones have cancelled, if the least few are whole multiples.
CANCELLED, STEPS = 1e-10, 16
# The piece round such a zero reaches up to this share.
ROUND_ZERO = 1e-2
# A piece is halved if its error is more than this many roundings, and this share of its change.
ROUNDINGS, SLOPE_TOLERANCE = 8, 1e-14


@dataclass(frozen=True)
class Part:
    """The positive part of sign × g, finite everywhere."""

    function: UserFunction
    sign: float

    def __call__(self, x: Floats) -> Floats:
        return self.of_values(x, self.function(x))

    def of_values(self, x: Floats, values: Floats) -> Floats:
        values = self.sign * values
        bad = np.flatnonzero(~np.isfinite(values))
        if len(bad):  # an isolated 0/0 is removable, and an isolated infinity is a pole
            beside = self.sign * self.function(np.nextafter(x[bad], np.inf))
            values[bad] = np.where(np.isnan(values[bad]), beside, 2 * beside)
        return np.fmin(np.fmax(values, 0.0), CEILING)


class Monotone(NamedTuple):
    """A part of g in segments, and the singular ends that no series covers, where it is left 0."""

    segments: Segments
    branches: Branches
    caps: list[Cap]


def _quantum(heights: Floats, typical: float) -> float:
    """The step in the values of a formula that cancels at a zero, as 1 − cos x does; or else 0."""
    least = np.unique(heights[(heights > 0) & (heights < CANCELLED * typical)])[:STEPS]
    if len(least) < STEPS:
        return 0.0
    multiples = least / least[0]
    in_steps = multiples[-1] < STEPS**2 and abs(multiples - multiples.round()).max() < 1 / STEPS**2
    return float(least[0]) * 2 if in_steps else 0.0


def _middles_of_coarse_pieces(fitted: Fit, eps: float) -> Floats:
    """Where to halve pieces that are good enough for g, but not for its slope."""
    edges, ends = fitted.function.edges, fitted.function.end_values()
    coarse = (fitted.errors > ROUNDINGS * eps * np.maximum(*ends)) & (
        np.minimum(*ends) > NEAR_FLOOR * FLOOR
    )
    coarse &= fitted.errors > SLOPE_TOLERANCE * abs(ends[1] - ends[0])
    coarse &= np.diff(edges) > CAP_FLOATS * np.spacing(abs(edges[1:]))
    return (edges[:-1] + np.diff(edges) / 2)[coarse]


def monotone_segments(part: Part, cuts: Floats, probes: Floats, values: Floats) -> Monotone:
    """Fit the part between the outer cuts. It must agree with g's values at the sorted probes."""
    caps = []

    def leave_open(_: Target, cap: Cap, __: float) -> tuple[Floats, float]:
        caps.append(cap)
        return constants(0.0), 0.0

    heights, eps = part.of_values(probes, values), float(part.function.precision.eps)
    typical = float(np.median(heights[heights > 0]))
    if quantum := _quantum(heights, typical):
        # One series then spans the zero, and averages the steps that narrow pieces would follow.
        cuts = np.union1d(cuts, probes[1:][np.diff(heights > ROUND_ZERO * typical)])
    target = Target(part, cuts, [], probes, heights, typical, FLOOR, eps, quantum, eps, 0.0)
    try:
        fitted = fit(target, close=leave_open)
        if len(middles := _middles_of_coarse_pieces(fitted, eps)):
            edges = fitted.function.edges[1:-1]
            cuts = np.unique(np.concatenate([cuts, edges, middles, *caps]))
            known, caps[:] = list(caps), []
            fitted = fit(replace(target, cuts=cuts, caps=known), close=leave_open)
    except ResolutionError as cause:
        reason = str(cause).partition(" Use a more")[0].replace("the density", "g")
        raise ResolutionError(f"{reason} Leave that part out with truncate()") from None
    segments = cut_at_extrema(fitted)
    return Monotone(segments, join(segments), caps)
