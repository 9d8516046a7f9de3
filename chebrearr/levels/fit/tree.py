"""Summing K branches on K level intervals in K log K steps.

A branch is smooth over levels well inside its range. Its share is fitted once on as wide an
interval as that allows, added to the others there, and handed down a binary tree of intervals.
"""

from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Floats, Ints
from chebrearr.levels.step4_sum import TOLERANCE, LevelSum, batches
from chebrearr.series import chebyshev as ch
from chebrearr.series.calculus import rises_at
from chebrearr.series.chebyshev import CLOSED_NODES
from chebrearr.series.piecewise import constants, table_of
from chebrearr.series.rows import BASE

# With a branch's ends this many widths away from an interval, its series there converges.
MARGIN = 1.5
# So few branches are as quickly solved for at every level.
FEW_PAIRS = 2
# A branch that starts from under this share of an interval's levels starts as good as from zero.
NEAR_ZERO = 1e-3

_TO_LAST_COEFFICIENTS = np.ascontiguousarray(ch.CLOSED_TO_SERIES[:, -2:])


class Separated(NamedTuple):
    """For each interval between critical values, a smooth part and the branches not in it."""

    smooth: Floats  # a row in the interval's own coordinate, from 0 to 1
    noise: Floats  # of the smooth part
    interval: Ints  # sorted, one for each of the
    branch: Ints  # branches that must be solved for there
    first: Ints  # where each interval's own start among those
    has_smooth: bool


def _absorb(
    total: LevelSum,
    low: Floats,
    high: Floats,
    rest: Floats,
    node: Ints,
    branch: Ints,
    sums: Floats,
    noise: Floats,
) -> Ints:
    """Add to each node's sums the shares that are resolved there, and list the other pairs.

    `rest` is the least that each node has from branches that do not cross it.
    """
    if len(node) <= FEW_PAIRS:
        return np.arange(len(node))
    branches, margin = total.integrals.branches, MARGIN * (high - low)
    margin = np.where(branches.straight[branch], 0.0, margin[node])
    clear = branches.low[branch] <= low[node] - margin
    # A share is smooth down to a simple zero, and its errors need only be small against the rest.
    rest = (rest / np.bincount(node, minlength=len(low)))[node]
    clear |= (
        (branches.low[branch] <= NEAR_ZERO * low[node])
        & ~branches.stationary_low[branch]
        & (rest > 0)
    )
    clear &= branches.high[branch] >= high[node] + margin
    candidates = np.flatnonzero(clear)
    for batch in batches(len(candidates)):
        pairs = candidates[batch]
        at = node[pairs]
        shares = total.shares(branch[pairs], low[at], (high - low)[at, None] * CLOSED_NODES)
        least = np.minimum(shares.values[:, 0], shares.values[:, -1])
        least_noise = shares.noise.min(axis=1)
        tails = abs(ch.times(shares.values, _TO_LAST_COEFFICIENTS)).max(axis=1)
        most = np.maximum(shares.values[:, 0], shares.values[:, -1])
        defect = np.maximum(np.maximum(tails, shares.unseen), ch.EPS * most)
        clear[pairs] = resolved = defect <= (TOLERANCE * (least + rest[pairs]) + least_noise) / 4
        starts = np.concatenate([[True], at[1:] != at[:-1]]).nonzero()[0]
        sums[at[starts]] += np.add.reduceat(np.where(resolved[:, None], shares.values, 0), starts)
        noise[at[starts]] += np.add.reduceat(np.where(resolved, least_noise, 0), starts)
    return np.flatnonzero(~clear)


def separate(total: LevelSum) -> Separated:
    """Walk down the tree, breadth first, to the intervals between critical values."""
    levels, branches = total.levels, total.integrals.branches
    count = len(levels) - 1
    lowest, highest = np.searchsorted(levels, [branches.low, branches.high])
    smooth, smooth_noise, pairs = constants(np.zeros(count)), np.zeros(count), []
    start, stop = np.array([0]), np.array([count])
    sums, noise = np.zeros((1, len(CLOSED_NODES))), np.zeros(1)
    branch = np.flatnonzero(lowest < highest)
    node = np.zeros(len(branch), np.int64)
    while True:
        low, high = levels[start], levels[stop]
        rest = np.minimum(total.constant[start], total.constant[stop - 1])
        pending = _absorb(total, low, high, rest, node, branch, sums, noise)
        node, branch = node[pending], branch[pending]
        rows = table_of(0.0, 1.0, sums[:, 0], ch.times(sums - sums[:, :1], ch.CLOSED_TO_QUOTIENT))
        leaf = stop - start == 1
        smooth[start[leaf]], smooth_noise[start[leaf]] = rows[leaf], noise[leaf]
        pairs.append((start[node[leaf[node]]], branch[leaf[node]]))
        if leaf.all():
            break

        # The left children come first, and then the right ones, which keeps the pairs sorted.
        parent = np.concatenate([(~leaf).nonzero()[0]] * 2)
        middle = (start + stop)[~leaf] // 2
        start, stop = np.concatenate([start[~leaf], middle]), np.concatenate([middle, stop[~leaf]])
        child, branch = (np.cumsum(~leaf) - 1)[node[~leaf[node]]], branch[~leaf[node]]
        node, branch = (
            np.concatenate([child, child + len(middle)]),
            np.concatenate([branch, branch]),
        )
        crosses = (lowest[branch] < stop[node]) & (highest[branch] > start[node])
        node, branch = node[crosses], branch[crosses]
        offsets = np.outer(levels[stop] - levels[start], CLOSED_NODES)
        u = (offsets + (levels[start] - low[parent])[:, None]) / (high - low)[parent, None]
        sums, noise = rows[parent, BASE, None] + rises_at(rows, parent, u), noise[parent]

    interval, branch = map(np.concatenate, zip(*pairs, strict=True))
    order = np.argsort(interval, kind="stable")
    first = interval[order].searchsorted(np.arange(count + 1))
    return Separated(
        smooth, smooth_noise, interval[order], branch[order], first, bool(smooth[:, BASE:].any())
    )
