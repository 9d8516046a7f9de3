"""The functions of the level that are sums over branches: the mass below it, the length above."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Floats, Ints
from chebrearr.levels.step3_integrals import BATCH, Crossings, Profile
from chebrearr.series.calculus import running_sum
from chebrearr.series.rows import POWER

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


@dataclass(frozen=True)
class LevelSum:
    """A sum over branches, and the critical values between which it is smooth."""

    profile: Profile
    levels: Floats
    settled: Floats  # between each level and the next, from branches that do not cross there
    share: Callable[[Crossings], tuple[Floats, Floats]]

    def shares(self, branch: Ints, anchor: Floats, offsets: Floats) -> Shares:
        """The share of each branch at the levels anchor + offsets, a row for each."""
        count = offsets.shape[1]
        anchor, flat = np.repeat(anchor, count), offsets.reshape(-1)
        crossings = self.profile.cross(np.repeat(branch, count), anchor, flat)
        values, noise = (a.reshape(-1, count) for a in self.share(crossings))
        skips = abs(np.diff(crossings.position.reshape(-1, count))) > MOST_SKIPPED
        unseen = np.zeros(len(branch))
        if skips.any():
            unseen = np.where(skips, abs(np.diff(values)), 0.0).max(axis=1)
        return Shares(values, noise, unseen)


def batches(count: int) -> Iterator[slice]:
    """Slices of range(count), each with about BATCH crossings in its rows."""
    size = BATCH // 16
    return (slice(first, first + size) for first in range(0, count, size))


def _critical_values(profile: Profile, left: Floats, exponents: Floats, least: float) -> Floats:
    """Zero and the levels of the branches' ends. A pole, which has `left` of the sum above its
    rim and loses it as a power of the level, ends where that falls to `least`."""
    levels = np.unique(np.concatenate([[0.0], profile.branches.low, profile.branches.high]))
    poles = np.isinf(profile.high)
    if poles.any():
        logs = np.log(profile.low) + np.maximum((np.log(least) - np.log(left)) / exponents, 1)
        levels[-1] = max(min(np.exp(logs[poles].max()), HIGHEST_LEVEL), levels[-2] * 1.01)
    return levels


def mass_below(profile: Profile) -> LevelSum:
    """𝒫."""

    def share(crossings: Crossings) -> tuple[Floats, Floats]:
        return profile.mass_below(crossings) / profile.total, crossings.level * crossings.shift

    exponents = 1 + 1 / profile.table[:, POWER]
    levels = _critical_values(profile, profile.masses, exponents, NEGLIGIBLE_MASS)
    return LevelSum(profile, levels, profile.completed(levels[:-1]) / profile.total, share)


def length_above(profile: Profile) -> LevelSum:
    """The length of {x : p(x) > y}."""
    above, branches = profile.lengths_above(), profile.branches

    def share(crossings: Crossings) -> tuple[Floats, Floats]:
        return above[crossings.position] + profile.length_in_segment(crossings), crossings.shift

    exponents = 1 / profile.table[:, POWER]
    levels = _critical_values(profile, profile.widths, exponents, NEGLIGIBLE_LENGTH)
    descending = np.argsort(-branches.low)
    sums = running_sum(np.add.reduceat(profile.widths, branches.first)[descending])
    higher = np.searchsorted(-branches.low[descending], -levels[1:], side="right")
    return LevelSum(profile, levels, sums[higher], share)
