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
from chebrearr.series.intervals import united
from chebrearr.series.piecewise import constants, place
from chebrearr.series.roots import stationary_points

# g is held here, just beyond where any density is sampled, so that its series do not overflow.
CEILING = 1e303
# Values below this share of the usual ones have cancelled, if the least few are whole multiples.
CANCELLED, STEPS = 1e-10, 16
# The piece round such a zero reaches up to this share.
ROUND_ZERO = 1e-2
# A piece is halved if its error is more than this many roundings, and this share of its change.
ROUNDINGS, SLOPE_TOLERANCE = 8, 1e-14
# A segment is short if it is less than this share of its piece.
SHORT = 0.4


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


def weighted_median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values)
    sums = np.cumsum(np.maximum(weights[order], 0))
    return float(values[order[np.searchsorted(sums, sums[-1] / 2)]]) if len(values) else 0.0


def _quantum(heights: Floats, typical: float) -> float:
    """The step in the values of a formula that cancels at a zero, as 1 − cos x does; or else 0."""
    least = np.unique(heights[(heights > 0) & (heights < CANCELLED * typical)])[:STEPS]
    if len(least) < STEPS:
        return 0.0
    multiples = least / least[0]
    in_steps = multiples[-1] < STEPS**2 and abs(multiples - multiples.round()).max() < 1 / STEPS**2
    return float(least[0]) * 2 if in_steps else 0.0


def _better_cuts(fitted: Fit, eps: float) -> Floats | None:
    """Edges for a fit that is good for the slope of g as well, or None if this one is.

    Pieces are halved if their error is more than rounding. Each extremum becomes an edge, with no
    other edge near it, as a short segment would have a poor curvature.
    """
    edges, ends = fitted.function.edges, fitted.function.end_values()
    widths = np.diff(edges)
    coarse = fitted.errors > ROUNDINGS * eps * np.maximum(*ends)
    coarse &= fitted.errors > SLOPE_TOLERANCE * abs(ends[1] - ends[0])
    coarse &= (np.minimum(*ends) > NEAR_FLOOR * FLOOR) & (
        widths > CAP_FLOATS * np.spacing(abs(edges[1:]))
    )
    cuts = np.union1d(edges[1:-1], (edges[:-1] + widths / 2)[coarse])
    rows, u = stationary_points(fitted.function.table, fitted.errors)
    if not len(rows):
        return cuts if coarse.any() else None
    turns = place(fitted.function.table, rows, u)
    room = np.where(coarse, widths / 2, widths)[rows] * SHORT
    starts, stops = united(turns - room, turns + room)
    near = np.searchsorted(starts, cuts) > np.searchsorted(stops, cuts)
    return np.append(cuts[~near], turns)


def monotone_segments(
    part: Part, cuts: Floats, probes: Floats, values: Floats, masses: Floats
) -> Monotone:
    """Fit the part between the outer cuts. It must agree with g's values at the sorted probes.

    `masses` are the probabilities near the probes, which tell what size of g is typical.
    """
    caps = []

    def leave_open(_: Target, cap: Cap, __: float) -> tuple[Floats, float]:
        caps.append(cap)
        return constants(0.0), 0.0

    heights, eps = part.of_values(probes, values), float(part.function.precision.eps)
    typical = weighted_median(heights[heights > 0], masses[heights > 0])
    if quantum := _quantum(heights, typical):
        # One series then spans the zero, and averages the steps that narrow pieces would follow.
        cuts = np.union1d(cuts, probes[1:][np.diff(heights > ROUND_ZERO * typical)])
    target = Target(part, cuts, [], probes, heights, typical, FLOOR, eps, quantum, eps, 0.0)
    try:
        fitted = fit(target, close=leave_open)
        if (better := _better_cuts(fitted, eps)) is not None:
            cuts = np.unique(np.concatenate([cuts, better, *caps]))
            known, caps[:] = list(caps), []
            fitted = fit(replace(target, cuts=cuts, caps=known), close=leave_open)
    except ResolutionError as cause:
        reason = str(cause).partition(" Use a more")[0].replace("the density", "g")
        raise ResolutionError(f"{reason} Leave that part out with truncate()") from None
    segments = cut_at_extrema(fitted)
    return Monotone(segments, join(segments), caps)
