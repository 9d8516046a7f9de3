"""The law of log p(X) for a function of two variables."""

from functools import partial

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.joint.levels.log_levels import LogLevels, fit_log_levels
from chebrearr.joint.plane.decomposition import LEVEL_CURVE, SAME_LEVEL, Decomposition

# The fit starts at a tail this far below the least that is wanted to full accuracy ...
BEYOND_LEAST = 1e-5
# ... or higher, where the mass that was dropped is this share of the tail.
MOST_DROPPED = 1e-5


def _probabilities(parts: Decomposition, offset: float, t: Floats) -> tuple[Floats, Floats]:
    masses, doubts = parts.below(t - offset)
    return masses / parts.mass, doubts


def _lowest_level(parts: Decomposition, least_tail: float) -> float:
    """Where the series starts: the least value of p or, in a tail, as far down as it is known."""
    lowest, order = parts.lowest.min(), np.argsort(parts.highest)
    tops = parts.highest[order]
    below, lost = np.cumsum([parts.masses[order], parts.lost[order]], axis=1)
    needed = np.maximum(BEYOND_LEAST * least_tail * parts.mass, lost / MOST_DROPPED)
    unknown = np.flatnonzero((below < needed) & (below < 1e-9 * parts.mass))
    if not len(unknown) or tops[unknown[-1]] < lowest + 1:
        return float(lowest)
    # The whole patches below a level bound its tail from beneath; bisect for the tail itself.
    low, high = lowest, tops[unknown[-1] + 1]
    while high - low > 1:
        middle = np.array([(low + high) / 2])
        known = (
            parts.below(middle)[0][0] >= needed[min(tops.searchsorted(middle[0]), len(tops) - 1)]
        )
        low, high = (low, middle[0]) if known else (middle[0], high)
    return float(high)


def planar_levels(parts: Decomposition, least_tail: float, offset: float) -> LogLevels:
    """The law of the patches' levels, with the offset added to them."""
    levels, masses = parts.atoms
    ends = np.array([_lowest_level(parts, least_tail), parts.highest.max()])
    # The exact levels of plateaus, and the ends, take the place of critical levels beside them.
    same = max(SAME_LEVEL, parts.tolerance)
    if len(levels):
        ends = np.where(abs(ends - levels[[0, -1]]) < same, levels[[0, -1]], ends)
    exact = np.r_[levels, ends[1], ends[:1][ends[:1] <= parts.lowest.min() + same]]
    apart = abs(parts.critical[:, None] - exact).min(axis=1) > 100 * same
    # A patch that runs a little past the rim of a plateau goes a little past its level.
    past = abs(ends[:, None] - levels)
    overshoot = past.max(initial=0, where=past < LEVEL_CURVE)
    return fit_log_levels(
        partial(_probabilities, parts, offset),
        ends + offset,
        np.union1d(parts.critical[apart & (parts.critical > ends[0])], exact) + offset,
        (levels + offset, masses / parts.mass),
        (parts.tolerance, least_tail),
        parts.relative_error + overshoot,
    )
