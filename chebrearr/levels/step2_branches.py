"""Step 2 of the appendix: partition the domain into branches, where p is smooth and monotone.

The levels at which branches start and stop are the critical values, where 𝒫 is singular.
"""

from typing import NamedTuple

import numpy as np

from chebrearr.common.compiling import kernel
from chebrearr.common.types import Bools, Floats, Ints
from chebrearr.levels.step1_extrema import ROUNDING, Segments
from chebrearr.series import chebyshev as ch
from chebrearr.series.chebyshev import TERMS
from chebrearr.series.piecewise import as_writable, is_cap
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


@kernel
def _examine_joints(
    edges: Floats,
    ends: Floats,
    noise: Floats,
    caps: Bools,
    derivatives: Floats,
    still: Bools,
    breaks: Bools,
    kinks: Floats,
) -> None:
    """Write whether a branch ends at each inner edge, and the jump of p′ there.

    `derivatives` has those in u at each segment's low end and then at its high end, and `still`
    says whether the first vanishes.
    """
    for i in range(1, len(noise)):
        before, after = np.sign(ends[1, i - 1] - ends[0, i - 1]), np.sign(ends[1, i] - ends[0, i])
        # dᵏp/dxᵏ is (±1 / width)ᵏ dᵏp/duᵏ. It is taken in units of the narrower segment, which
        # cannot overflow.
        widths = edges[i] - edges[i - 1], edges[i + 1] - edges[i]
        unit, smooth = min(widths), not (caps[i - 1] or caps[i])
        step_before = (1.0 if before > 0 else -1.0) * (unit / widths[0] if unit < np.inf else 0.0)
        step_after = (1.0 if after > 0 else -1.0) * (unit / widths[1] if unit < np.inf else 0.0)
        end_before, end_after, left, right = int(before > 0), int(not after > 0), 1.0, 1.0
        for k in range(ORDERS):
            left, right = left * step_before, right * step_after
            gap = derivatives[i - 1, end_before * ORDERS + k] * left
            gap = abs(gap - derivatives[i, end_after * ORDERS + k] * right)
            smooth &= gap <= _GROWTH[k] * (noise[i - 1] * abs(left) + noise[i] * abs(right))
            kinks[i] = gap / unit if k == 0 else kinks[i]
        # A branch goes on across a joint if p keeps its direction, is smooth, and does not pause.
        pauses = still[i - 1, end_before] and still[i, end_after]
        goes_on = ends[1, i - 1] == ends[0, i] and before == after
        breaks[i] = not (goes_on and (after == 0 or (smooth and not pauses)))


def join(segments: Segments) -> Branches:
    """Group the segments into branches. A plateau is a branch whose low and high are equal."""
    function, at_left, at_right, errors = segments
    low, high = np.minimum(at_left, at_right), np.maximum(at_left, at_right)
    edges, caps, noise = (
        as_writable(function.edges),
        is_cap(function.table),
        errors + ROUNDING * high,
    )
    derivatives = ch.times(function.table[:, COEFFICIENTS:], _TO_END_DERIVATIVES)
    still = (derivatives[:, ::ORDERS] <= STATIONARY * (high - low)[:, None]) & ~caps[:, None]
    breaks, kinks, jumps = (
        np.ones(len(edges), bool),
        np.zeros(len(edges)),
        np.full(len(edges), np.inf),
    )
    _examine_joints(
        edges, np.array([at_left, at_right]), noise, caps, derivatives, still, breaks, kinks
    )

    # Each run of segments is a branch. A falling one is listed backward, from its low end.
    joints = breaks.nonzero()[0]
    first, last = joints[:-1], joints[1:] - 1
    branch, index = breaks[:-1].cumsum() - 1, np.arange(len(low))
    order = np.where(at_right < at_left, (first + last)[branch] - index, index)
    lowest, highest = order[first], order[last]
    # The size of a joint, as seen from a branch: |jump of p| + |jump of p′| × the branch's length.
    jumps[1:-1], lengths = abs(at_right[:-1] - at_left[1:]), edges[last + 1] - edges[first]
    changes = [jumps[joint] + np.fmax(kinks[joint], 0) * lengths for joint in (first, last + 1)]
    sharp = np.minimum(*changes) > SHARP * noise[lowest]
    straight = (first == last) & ~function.table[lowest, COEFFICIENTS + 1 :].any(axis=1)
    return Branches(
        order,
        first,
        last,
        low[lowest],
        high[highest],
        still[lowest, 0],
        still[highest, 1],
        straight & ~caps[lowest],
        sharp,
    )
