"""Step 4 of the appendix: solve p(x) = y on each branch, and add up the integrals to there.

`direct_sum` does just that. `mass_below` sets the same sum out for `fit/` to make a series of, and
`length_above` does so for the length of {p > y}.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chebrearr.common.compiling import kernel
from chebrearr.common.types import Floats, Ints
from chebrearr.levels.step3_integrals import BranchIntegrals, Crossings
from chebrearr.series.calculus import running_sum
from chebrearr.series.intervals import distinct
from chebrearr.series.rows import POWER

# Crossings found at a time, which keeps the work in cache and the memory bounded.
BATCH = 1 << 15
# The last coefficients of a piece over its smallest value, as for the density.
TOLERANCE = 1e-14
# Nodes that step over more segments than this may have missed a feature of p.
MOST_SKIPPED = 3
# A pole is followed up to this level, or until what is left is below the second or the third.
HIGHEST_LEVEL, NEGLIGIBLE_MASS, NEGLIGIBLE_LENGTH = 1.79e308, 1e-17, 1e-307


class Shares(NamedTuple):
    """What branches contribute at the nodes of level intervals, a row for each."""

    values: Floats
    noise: Floats  # what the errors of p leave in each value
    unseen: Floats  # for each row, the largest change between nodes that skip segments


@kernel
def _add(values: Floats, noise: Floats, position: Ints, rows: Ints, sums: Shares) -> None:
    for i in range(len(rows)):
        unseen = 0.0
        for j in range(values.shape[1]):
            sums.values[rows[i], j] += values[i, j]
            sums.noise[rows[i], j] += noise[i, j]
            if j and abs(position[i, j] - position[i, j - 1]) > MOST_SKIPPED:
                unseen = max(unseen, abs(values[i, j] - values[i, j - 1]))
        sums.unseen[rows[i]] += unseen


@dataclass(frozen=True)
class LevelSum:
    """A sum over branches, and the critical values between which it is smooth."""

    integrals: BranchIntegrals
    levels: Floats
    constant: Floats  # between each level and the next, from branches that do not cross there
    share: Callable[[Crossings, Floats], tuple[Floats, Floats]]  # and its noise, given the levels
    show: Callable[[str], None] | None = None  # told where the work has got to

    def add(self, branch: Ints, anchor: Floats, offsets: Floats, rows: Ints, sums: Shares) -> None:
        """Add the share of each branch at the levels anchor + offsets to its row of the sums."""
        if self.show:
            self.show(f"at level {anchor[0] + offsets[0, 0]:.3g}")
        crossings = self.integrals.cross(branch, anchor, offsets)
        _add(*self.share(crossings, anchor[:, None] + offsets), crossings.position, rows, sums)

    def shares(self, branch: Ints, anchor: Floats, offsets: Floats) -> Shares:
        """The same shares, a row for each."""
        found = Shares(np.zeros(offsets.shape), np.zeros(offsets.shape), np.zeros(len(branch)))
        self.add(branch, anchor, offsets, np.arange(len(branch)), found)
        return found


def direct_sum(integrals: BranchIntegrals, levels: Floats) -> Floats:
    """𝒫 at sorted levels, by solving p(x) = y on every branch that crosses each."""
    start = np.searchsorted(levels, integrals.branches.low, side="right")
    counts = np.maximum(np.searchsorted(levels, integrals.branches.high) - start, 0)
    ends = np.cumsum(counts)
    total = integrals.completed(levels)
    for first in range(0, ends[-1], BATCH):
        pairs = np.arange(first, min(first + BATCH, ends[-1]))
        branch = np.searchsorted(ends, pairs, side="right")
        at = start[branch] + pairs - (ends - counts)[branch]
        parts = integrals.cross(branch, levels[at], np.zeros((len(at), 1))).mass[:, 0]
        total[at.min() : at.max() + 1] += np.bincount(at - at.min(), parts)
    return total / integrals.total


def batches(count: int) -> Iterator[slice]:
    """Slices of range(count), each with about BATCH crossings in its rows."""
    size = BATCH // 16
    return (slice(first, first + size) for first in range(0, count, size))


def _critical_values(
    integrals: BranchIntegrals, left: Floats, exponents: Floats, least: float
) -> Floats:
    """Zero and the levels of the branches' ends. A pole, which has `left` of the sum above its
    rim and loses it as a power of the level, ends where that falls to `least`."""
    levels = distinct([0.0], integrals.branches.low, integrals.branches.high)
    poles = np.isinf(integrals.high)
    if poles.any():
        logs = np.log(integrals.low) + np.maximum((np.log(least) - np.log(left)) / exponents, 1)
        levels[-1] = max(min(np.exp(logs[poles].max()), HIGHEST_LEVEL), levels[-2] * 1.01)
    return levels


def mass_below(integrals: BranchIntegrals) -> LevelSum:
    """𝒫."""

    def share(crossings: Crossings, levels: Floats) -> tuple[Floats, Floats]:
        return crossings.mass / integrals.total, levels * crossings.shift

    exponents = 1 + 1 / integrals.table[:, POWER]
    levels = _critical_values(integrals, integrals.masses, exponents, NEGLIGIBLE_MASS)
    return LevelSum(integrals, levels, integrals.completed(levels[:-1]) / integrals.total, share)


def length_above(integrals: BranchIntegrals) -> LevelSum:
    """The length of {x : p(x) > y}."""
    above, branches = integrals.lengths_above(), integrals.branches

    def share(crossings: Crossings, levels: Floats) -> tuple[Floats, Floats]:
        return above[crossings.position] + integrals.length_in_segment(crossings), crossings.shift

    exponents = 1 / integrals.table[:, POWER]
    levels = _critical_values(integrals, integrals.widths, exponents, NEGLIGIBLE_LENGTH)
    descending = np.argsort(-branches.low)
    sums = running_sum(np.add.reduceat(integrals.widths, branches.first)[descending])
    higher = np.searchsorted(-branches.low[descending], -levels[1:], side="right")
    return LevelSum(integrals, levels, sums[higher], share)
