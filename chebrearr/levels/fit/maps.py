"""Where to cut the levels, and which map to use on each part.

At a stationary end of a branch, its share goes as the square root of the distance in level. Pieces
are graded toward the nearest such level on either side, and mapped by that root. Zero counts as
such a level.
"""

from typing import NamedTuple

import numpy as np

from chebrearr.common.compiling import kernel
from chebrearr.common.types import Bools, Floats, Ints
from chebrearr.levels.fit.tree import Separated
from chebrearr.levels.step4_sum import LevelSum
from chebrearr.series.chebyshev import CLOSED_NODES, TERMS
from chebrearr.series.intervals import counting
from chebrearr.series.rows import ANCHOR, COLUMNS, OFFSET, POWER, SCALE

# In the root, a piece converges if its distances from the singular level have this ratio ...
GRADING = 3.0
# ... and the piece at that level, if it covers this share of the way to the next one behind it
# and this share of the way to the next one ahead.
SHARE_BEHIND, SHARE_AHEAD = 0.3, 0.17
# A singular level more than this many widths away needs no map.
FAR = 2.0
# Levels closer than this many floats, or below this, are not told apart.
LEAST_FLOATS, LEAST_LEVEL = 32, 1e-306
# Cuts toward a singular level after a first failure; they double each round.
FIRST_DEPTH = 2


def least_width(level: Floats) -> Floats:
    return np.maximum(LEAST_FLOATS * np.spacing(level), LEAST_LEVEL)


class Maps(NamedTuple):
    """For each piece: its row without values, and its nodes as offsets from the row's anchor."""

    table: Floats
    offsets: Floats


@kernel
def _map(
    low: Floats, high: Floats, anchors: Floats, active: Bools, table: Floats, offsets: Floats
) -> None:
    """The nodes are Chebyshev points in √|y − anchor| if that level is near, and else in y."""
    for i in range(len(low)):
        anchor, width = anchors[i], high[i] - low[i]
        near, far, sense = (low[i], high[i], 1.0) if anchor <= low[i] else (high[i], low[i], -1.0)
        narrow = width <= max(LEAST_FLOATS * np.spacing(low[i]), LEAST_LEVEL)
        rooted = active[i] and abs(near - anchor) <= FAR * width and not narrow
        if not rooted:
            anchor, near, far, sense = low[i], low[i], high[i], 1.0
        start, stop = np.sqrt(abs(near - anchor)), np.sqrt(abs(far - anchor))
        for j in range(TERMS):
            root = start + (stop - start) * CLOSED_NODES[j]
            offsets[i, j] = sense * root * root if rooted else width * CLOSED_NODES[j]
        offsets[i, 0], offsets[i, TERMS] = near - anchor, far - anchor
        table[i, SCALE] = sense / max((stop - start) ** 2 if rooted else width, LEAST_LEVEL / 64)
        table[i, ANCHOR], table[i, POWER] = anchor, 0.5 if rooted else 1.0
        table[i, OFFSET] = start / (stop - start)


class Singularities:
    """The two nearest singular levels below and above each interval between critical values."""

    def __init__(self, total: LevelSum, parts: Separated) -> None:
        self.levels, branches = total.levels, total.integrals.branches
        self.active = parts.first[1:] > parts.first[:-1]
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
        """Cuts that resolve an ordinary density at the first try, but for those toward zero."""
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
            if not wanted.any():
                continue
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

    def maps(self, low: Floats, high: Floats, interval: Ints) -> Maps:
        found = Maps(np.zeros((len(low), COLUMNS)), np.empty((len(low), len(CLOSED_NODES))))
        _map(low, high, self._anchors(low, high, interval), self.active[interval], *found)
        return found

    def _anchors(self, low: Floats, high: Floats, interval: Ints) -> Floats:
        """The nearer singular level of each piece."""
        below, above = self.below[interval], self.above[interval]
        return np.where(low - below <= above - high, below, above)

    def further_cuts(self, low: Floats, high: Floats, interval: Ints, rounds: int) -> Floats:
        """Cuts for pieces that failed: graded if they touch a singular level, and else even."""
        anchor = self._anchors(low, high, interval)
        if rounds:  # What keeps failing at one critical value has a singularity just beyond it.
            at_low, at_high = low == self.levels[interval], high == self.levels[interval + 1]
            moved = (at_low != at_high) & (low != anchor) & (high != anchor)
            anchor = np.where(moved, np.where(at_low, low, high), anchor)
        touching = (low == anchor) | (high == anchor)
        room = np.ceil((np.log(high - low) - np.log(least_width(anchor))) / np.log(GRADING))
        depth = np.minimum(FIRST_DEPTH * 2 ** min(rounds, 6), room)
        owner, k = counting(np.where(touching, depth, 0).astype(np.int64))
        graded = anchor[owner] + np.where(low == anchor, high - low, low - high)[owner] / GRADING**k
        shares = np.array([0.5] if rounds < 3 else [0.25, 0.5, 0.75])
        anchor, low, high = anchor[~touching, None], low[~touching, None], high[~touching, None]
        # Even in the log of the distance from the singular level, if that is near.
        ratio = (high - anchor) / (low - anchor)
        near = abs(np.log(ratio)) > 1 / (1 + FAR)
        even = np.where(near, anchor + (low - anchor) * ratio**shares, low + (high - low) * shares)
        return np.append(graded, even)
