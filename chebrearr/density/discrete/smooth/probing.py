"""Where to look at a function on the integers, and the patterns that it shows."""

import math
from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.density.discrete.smooth.log_fit import FLOOR, MOST_VALUES, SHORT, Pmf, in_blocks
from chebrearr.density.discrete.smooth.power_tails import FARTHEST

WHOLE = 2.0**53  # Doubles hold every integer up to here.


class Effort(NamedTuple):
    """Where to probe, by distance from an anchor."""

    dense: int  # every integer up to here
    per_octave: int
    roots: int  # this many more, at steps of 16 √k: a Poisson law is 75 √k wide


EFFORTS = Effort(256, 8, 0), Effort(1 << 16, 256, 1 << 15), Effort(MOST_VALUES, 1 << 13, 1 << 20)
# The first search goes out to each of these in turn, and on while the last probes have mass. So a
# formula that is slow or fails at huge k is not asked there without need.
RADII = 2.0**7, 2.0**10, 2.0**14, 2.0**20, 2.0**32, WHOLE, FARTHEST
# People put mass at round numbers.
_ROUND = np.append(np.outer(np.arange(1, 100), 10.0 ** np.arange(15)), 2.0 ** np.arange(54))
_ROUND = np.add.outer(_ROUND, [-1, 0, 1]).reshape(-1)
# The longest pattern that is looked for, as 2 is of a law that favours even numbers.
LONGEST_PERIOD = 64
# Classes of remainders are parted if that makes them this many times smoother ...
SMOOTHER = 100.0
# ... unless the function is already this smooth: fourth differences, relative to its values.
SMOOTH = 1e-11


def spread_out(effort: Effort) -> Floats:
    """The distances from an anchor at which to probe, in order."""
    octaves = np.arange(np.log2(effort.dense), 53, 1 / effort.per_octave)
    far = np.arange(53, np.log2(FARTHEST), 0.5)
    spread = np.append(2 ** np.append(octaves, far), (8.01 * np.arange(effort.roots)) ** 2)
    spread = np.append(np.floor(spread), _ROUND if effort.roots else [])
    return np.append(np.arange(effort.dense), np.unique(spread[spread >= effort.dense]))


def probes(
    pmf: Pmf, low: float, high: float, anchors: Floats, effort: Effort
) -> tuple[Floats, Floats]:
    """Sorted integers on both sides of each anchor, and the function there."""
    distances, found = spread_out(effort), []
    middles = np.floor(anchors[:-1] / 2 + anchors[1:] / 2)
    for anchor, start, end in zip(anchors, [low, *middles + 1], [*middles, high], strict=True):
        for sense, steps in (-1, distances[1:]), (1, distances):
            room = np.searchsorted(steps, end - anchor if sense > 0 else anchor - start, "right")
            stages = np.split(steps[:room], np.searchsorted(steps[:room], RADII))
            for radius, stage in zip(RADII, stages, strict=False):
                if len(stage):
                    k = anchor + sense * stage
                    p = in_blocks(pmf, k)
                    # Of a long run of zeros, only the ends say anything.
                    alive = np.pad(p > 0, 1, constant_values=True)
                    kept = alive[:-2] | alive[1:-1] | alive[2:]
                    found.append((k[kept], p[kept]))
                    faded = not (p[-len(p) // 4 :] >= FLOOR).any()
                    if faded and (not effort.roots or radius >= WHOLE):
                        break
    k, p = map(np.concatenate, zip(*found, strict=True))
    del found, distances
    order = np.argsort(k, kind="stable")
    return k[order], p[order]


def heavy_places(k: Floats, p: Floats) -> Floats:
    """A few of the probes, which share out between them the mass that is not close to an anchor."""
    gaps = np.gradient(k) if len(k) > 1 else np.ones(1)
    masses = p * np.where((gaps > 1) & (abs(k) < WHOLE / 2), gaps, 0)
    reached = np.cumsum(masses if masses.any() else p)
    return np.unique(k[np.searchsorted(reached, reached[-1] * np.array([0.02, 0.3, 0.7, 0.98]))])


def _roughness(values: Floats, period: int) -> float:
    """How far from smooth the classes of remainders are, but for a jump or two."""
    columns = values[: len(values) // period * period].reshape(-1, period)
    rough = np.sort(abs(np.diff(columns, 4, axis=0)) / (abs(columns[2:-2]) + FLOOR), axis=None)
    return float(min(rough[-len(rough) // (2 * LONGEST_PERIOD)], SMOOTHER))


def period_of(function: Pmf, places: Floats, low: float, high: float) -> int:
    """The least m for which a function is smooth on each class of remainders, near each place."""
    size, periods = 32 * LONGEST_PERIOD, [1]
    for start in (
        np.unique(np.clip(places - size // 2, low, high - size)) if high - low > size else []
    ):
        values = function(start + np.arange(size))
        if _roughness(values, 1) > SMOOTH:
            rough = np.array([_roughness(values, m + 1) for m in range(LONGEST_PERIOD)])
            periods.append(1 + int(np.argmax(rough <= max(SMOOTHER * rough.min(), SMOOTH))))
    return math.lcm(*periods) if math.lcm(*periods) <= LONGEST_PERIOD else max(periods)


def graded_cuts(anchors: Floats, first: float, stop: float) -> Floats:
    """Cuts at each octave of distance from the anchors, and at the ends."""
    distances = 2.0 ** np.arange(np.log2(2 * SHORT), np.log2(max(stop - first, 1)) + 1)
    cuts = np.add.outer(anchors, np.append(-distances, distances[distances < WHOLE])).reshape(-1)
    cuts = np.concatenate([cuts, *np.outer([-1, 1], distances[distances >= WHOLE])])
    return np.unique(np.clip(np.append(cuts, [first, stop]), first, stop))
