"""Where to cut the levels, and which map to use on each part.

At a stationary end of a branch, its share goes as the square root of the distance in level. Pieces
are graded toward the nearest such level on either side, and mapped by that root. Zero counts as
such a level.
"""

from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Bools, Floats, Ints
from chebrearr.levels.fit.tree import Separated
from chebrearr.levels.step4_sum import LevelSum
from chebrearr.series.chebyshev import CLOSED_NODES
from chebrearr.series.intervals import counting
from chebrearr.series.piecewise import table_of

# In the root, a piece converges if its distances from the singular level have this ratio ...
GRADING = 3.0
# ... and the piece at that level, if it covers this share of the way to the next one behind it
# and this share of the way to the next one ahead.
SHARE_BEHIND, SHARE_AHEAD = 0.3, 0.17
# A singular level more than this many widths away needs no map.
FAR = 2.0
# Levels closer than this many floats, or below this, are not told apart.
LEAST_FLOATS, LEAST_LEVEL = 32, 1e-306
# Cuts toward a singular level, and toward zero, after a first failure; they double each round.
FIRST_DEPTH, FIRST_DEPTH_AT_ZERO = 2, 16


def least_width(level: Floats) -> Floats:
    return np.maximum(LEAST_FLOATS * np.spacing(level), LEAST_LEVEL)


class Maps(NamedTuple):
    """For each piece: its row without values, and its nodes as offsets from the row's anchor."""

    table: Floats
    offsets: Floats


class Singularities:
    """The two nearest singular levels below and above each interval between critical values."""

    def __init__(self, total: LevelSum, parts: Separated) -> None:
        self.levels, branches = total.levels, total.integrals.branches
        self.active = np.bincount(parts.interval, minlength=len(self.levels) - 1) > 0
        self.below, self.next_below = self._nearest(parts, branches.low, branches.stationary_low, 0)
        above = self._nearest(parts, -branches.high, branches.stationary_high, -np.inf)
        self.above, self.next_above = -above[0], -above[1]

    def _nearest(self, parts: Separated, ends: Floats, singular: Bools, default: float) -> Floats:
        chosen = singular[parts.branch]
        interval, ends = parts.interval[chosen], ends[parts.branch[chosen]]
        found = np.full((2, len(self.active)), float(default))
        np.maximum.at(found[0], interval, ends)
        further = ends < found[0, interval]
        np.maximum.at(found[1], interval[further], ends[further])
        return found

    def first_cuts(self) -> Floats:
        """Cuts that resolve an ordinary density at the first try."""
        low, high = self.levels[:-1], self.levels[1:]
        width, span = high - low, self.above - self.below
        two_sided = self.active & (self.above - high <= FAR * width)
        middle = np.clip(self.below + span / 2, low, high)
        middle = np.where(two_sided, middle, high)
        cuts = [middle]
        for anchor, behind, end, sense, wanted in (
            (self.below, self.next_below, low, 1, self.active & (low > 0)),
            (self.above, self.next_above, high, -1, two_sided),
        ):
            # Distances from the singular level fall geometrically from `reach` to `nearest`.
            reach, start = abs(middle - anchor), abs(end - anchor)
            at_anchor = np.minimum(SHARE_BEHIND * abs(anchor - behind), SHARE_AHEAD * span)
            nearest = np.maximum(np.maximum(at_anchor, GRADING * start), least_width(end))
            e_folds = np.where(wanted & (reach > nearest), np.log(reach) - np.log(nearest), 0.0)
            counts = np.ceil(e_folds / np.log(GRADING)).astype(np.int64)
            owner, k = counting(counts)
            distances = np.exp(np.log(reach[owner]) - e_folds[owner] * k / counts[owner])
            cuts.append(anchor[owner] + sense * distances)
        return np.concatenate(cuts)

    def _anchors(self, low: Floats, high: Floats, interval: Ints) -> Floats:
        """The nearer singular level of each piece, and its nearer and further ends."""
        below, above = self.below[interval], self.above[interval]
        from_below = low - below <= above - high
        return np.where(from_below, [below, low, high], [above, high, low])

    def maps(self, low: Floats, high: Floats, interval: Ints) -> Maps:
        anchor, near, far = self._anchors(low, high, interval)
        rooted = (abs(near - anchor) <= FAR * (high - low)) & (high - low > least_width(low))
        rooted &= self.active[interval]
        anchor, near, far = np.where(rooted, [anchor, near, far], [low, low, high])
        sense = np.sign(far - near)
        # The nodes are Chebyshev points in √|y − anchor|, or else in y.
        start, stop = np.sqrt(abs(near - anchor)), np.sqrt(abs(far - anchor))
        roots = start[:, None] + np.outer(stop - start, CLOSED_NODES)
        offsets = np.where(
            rooted[:, None], sense[:, None] * roots**2, np.outer(far - near, CLOSED_NODES)
        )
        offsets[:, 0], offsets[:, -1] = near - anchor, far - anchor
        scale = sense / np.maximum(
            np.where(rooted, (stop - start) ** 2, high - low), LEAST_LEVEL / 64
        )
        table = table_of(anchor, scale, 0.0, None, np.where(rooted, 0.5, 1), start / (stop - start))
        return Maps(table, offsets)

    def further_cuts(self, low: Floats, high: Floats, interval: Ints, rounds: int) -> Floats:
        """Cuts for pieces that failed: graded if they touch a singular level, and else even."""
        anchor, near, far = self._anchors(low, high, interval)
        depth = np.where(low == 0, FIRST_DEPTH_AT_ZERO, FIRST_DEPTH) * 2 ** min(rounds, 6)
        room = np.ceil((np.log(high - low) - np.log(least_width(near))) / np.log(GRADING))
        owner, k = counting(np.where(near == anchor, np.minimum(depth, room), 0).astype(np.int64))
        graded = anchor[owner] + (far - anchor)[owner] * np.exp(-np.log(GRADING) * k)
        parts = 2 if rounds < 2 else 4
        even = low[:, None] + np.outer(high - low, np.arange(1, parts) / parts)
        return np.append(graded, even[near != anchor])
