"""Step 2 of the appendix: partition the domain into branches, where p is smooth and monotone.

The levels at which branches start and stop are the critical values, where 𝒫 is singular.
"""

from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Bools, Floats, Ints
from chebrearr.levels.step1_extrema import ROUNDING, Segments
from chebrearr.series import chebyshev as ch
from chebrearr.series.chebyshev import TERMS
from chebrearr.series.piecewise import is_cap
from chebrearr.series.rows import COEFFICIENTS

# Derivatives compared across a joint. A fault in a higher one is left to the fit of 𝒫 to find.
ORDERS = 3
# An end is stationary if its slope is under this share of the segment's mean slope.
STATIONARY = 1e-3
# A jump or kink is plain to see if it changes p by this many errors over the branch's length.
SHARP = 1e4

_DERIVED = np.stack([np.linalg.matrix_power(ch.DERIVATIVE, k + 1) for k in range(ORDERS)], axis=-1)
# From a quotient to its piece's derivatives at u = 0, and then at u = 1.
_TO_END_DERIVATIVES = ch.QUOTIENT_TO_SERIES @ np.hstack(
    [np.einsum("jkd,k->jd", _DERIVED, signs) for signs in (ch.ALTERNATING, np.ones(TERMS + 1))]
)
# The most by which an error in the values grows in each derivative.
_GROWTH = _DERIVED[TERMS].sum(axis=0)


class Branches(NamedTuple):
    """Branch b is the segments order[first[b] : last[b] + 1], listed from its low end."""

    order: Ints
    first: Ints
    last: Ints
    low: Floats
    high: Floats
    stationary_low: Bools  # where 𝒫 has a square root, or worse
    stationary_high: Bools
    straight: Bools  # one straight segment, whose share has no singularity
    sharp: Bools  # whether it meets both its neighbours in a jump or a kink


def join(segments: Segments) -> Branches:
    """Group the segments into branches. A plateau is a branch whose low and high are equal."""
    function, at_left, at_right, errors = segments
    low, high = np.minimum(at_left, at_right), np.maximum(at_left, at_right)
    direction, caps = np.sign(at_right - at_left), is_cap(function.table)
    # The first ORDERS derivatives in u at each end; an end is still if the first one vanishes.
    derivatives = ch.times(function.table[:, COEFFICIENTS:], _TO_END_DERIVATIVES)
    at_low, at_high = derivatives[:, :ORDERS], derivatives[:, ORDERS:]
    still_low, still_high = (
        (ends[:, 0] <= STATIONARY * (high - low)) & ~caps for ends in (at_low, at_high)
    )

    # dᵏp/dxᵏ on both sides of each joint is (±1 / width)ᵏ dᵏp/duᵏ. It is taken in units of the
    # narrower segment, which cannot overflow.
    widths, powers = np.diff(function.edges), np.arange(1, ORDERS + 1)
    unit = np.minimum(widths[:-1], widths[1:])
    rising, noise = (direction > 0)[:, None], errors + ROUNDING * high
    sides, slack = [], 0.0
    for side, ends in (slice(-1), (at_high, at_low)), (slice(1, None), (at_low, at_high)):
        shrink = np.nan_to_num(unit / widths[side])[:, None] ** powers
        sides.append(np.where(rising, ends[0], ends[1] * (-1.0) ** powers)[side] * shrink)
        slack = slack + noise[side, None] * shrink * _GROWTH
    # A branch goes on across a joint if p keeps its direction, is smooth, and does not pause.
    continuous = at_right[:-1] == at_left[1:]
    smooth = continuous & (abs(sides[0] - sides[1]) <= slack).all(axis=1) & ~caps[:-1] & ~caps[1:]
    pauses = np.where(
        rising[1:, 0], still_high[:-1] & still_low[1:], still_low[:-1] & still_high[1:]
    )
    goes_on = (direction[:-1] == direction[1:]) & np.where(
        direction[1:], smooth & ~pauses, continuous
    )

    # Each run of segments is a branch. A falling one is listed backward, from its low end.
    first = np.flatnonzero(np.append(True, ~goes_on))
    last = np.append(first[1:], len(low)) - 1
    branch, index = np.cumsum(np.append(False, ~goes_on)), np.arange(len(low))
    order = np.where(direction < 0, (first + last)[branch] - index, index)
    lowest, highest = order[first], order[last]
    # The size of a joint, as seen from a branch: |jump of p| + |jump of p′| × the branch's length.
    jumps, kinks = abs(at_right[:-1] - at_left[1:]), abs(sides[0] - sides[1])[:, 0] / unit
    jumps, kinks = np.pad(jumps, 1, constant_values=np.inf), np.pad(np.nan_to_num(kinks), 1)
    lengths = function.edges[last + 1] - function.edges[first]
    changes = [jumps[joint] + kinks[joint] * lengths for joint in (first, last + 1)]
    sharp = np.minimum(*changes) > SHARP * noise[lowest]
    straight = (first == last) & ~function.table[lowest, COEFFICIENTS + 1 :].any(axis=1)
    return Branches(
        order,
        first,
        last,
        low[lowest],
        high[highest],
        still_low[lowest],
        still_high[highest],
        straight & ~caps[lowest],
        sharp,
    )
