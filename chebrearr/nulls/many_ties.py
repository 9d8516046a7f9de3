"""An approximate law of Kuiper's statistic when all the mass is tied, at any n and quickly."""

import math
from typing import Protocol

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.nulls import bridge, multinomial

# The ties that the limiting law takes one by one, and the places at which it measures the others.
MOST_HEAVY, PLACES = 24, 32
# The limiting law needs this many draws off the heaviest tie. With fewer, levels are coarsened.
MANY_DRAWS, FRACTION_OF_DRAW = 30, 0.25
# An outcome that equals the observed one counts, so the limiting law is taken this much lower.
HALF_COUNT = 0.25


class Ties(Protocol):
    """Intervals that fill [0, 1]. The heavy ones are listed, in order."""

    @property
    def starts(self) -> Floats: ...
    @property
    def stops(self) -> Floats: ...
    @property
    def masses(self) -> Floats: ...
    def around(self, t: Floats) -> tuple[Floats, Floats]: ...


def sizes(ties: Ties, starts: Floats, stops: Floats) -> Floats:
    """The masses of the ties at evenly spaced places in each stretch."""
    shares = (np.arange(PLACES) + 0.5) / PLACES
    low, high = ties.around((starts[:, None] + np.outer(stops - starts, shares)).reshape(-1))
    return (high - low).reshape(-1, PLACES)


def log_tail(statistic: float, n: int, ties: Ties) -> float | None:
    """The log tail with the heaviest ties as they are, and the stretches between them smoothed."""
    heavy = np.sort(np.argsort(-ties.masses)[:MOST_HEAVY])
    heavy = heavy[ties.masses[heavy] > bridge.lightest_step(statistic)]
    starts, stops = np.append(0.0, ties.stops[heavy]), np.append(ties.starts[heavy], 1.0)
    between, root = np.maximum(stops - starts, 0), math.sqrt(n)
    masses = np.insert(between, np.arange(1, len(between)), ties.masses[heavy])
    if n * (1 - ties.masses.max(initial=0)) < MANY_DRAWS:
        # Few draws are off the heaviest tie. Cut each stretch into levels that expect a fraction of
        # one, within which the path strays from its ends by no more than that.
        parts = np.ceil(n * masses / FRACTION_OF_DRAW).astype(int)
        parts[1::2] = 1
        levels = np.repeat(masses / np.maximum(parts, 1), parts)
        strays = n * (masses / np.maximum(parts, 1))[::2].max()
        return multinomial.log_tail(statistic - strays / root, n, levels)
    margins = np.full(len(masses), np.inf)
    margins[::2] = bridge.margins(sizes(ties, starts, stops), n).mean(axis=1)
    limit = bridge.tail(statistic - HALF_COUNT / root, bridge.Stretches(masses, margins))
    # Far out, a skewed count has a heavier tail than its limit, which one arc alone then shows.
    return max(math.log(limit), multinomial.log_bounds(statistic, n, masses[masses > 0])[0])
