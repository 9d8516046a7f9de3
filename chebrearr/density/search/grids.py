"""Where to look for a density's mass."""

from functools import cache
from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.series.chebyshev import EPS
from chebrearr.series.fitter.target import INSET, NEAREST, OFF_ROUND

FARTHEST = 1 / NEAREST
# With more breakpoints than this, the pieces between them are sampled finely enough.
MOST_LADDERS = 16
# The efforts of a search. The first is enough if the mass is known and is all found. From the
# second on, each has HARDER times the probes of the last.
GLANCE, THOROUGH, HARDEST = -1, 0, 2
HARDER = 8


class Spacing(NamedTuple):
    """How closely a search looks."""

    even: int  # evenly spaced probes of a bounded stretch
    bounds: tuple[float, ...]  # between these octaves of distance from the origin ...
    rates: tuple[float, ...]  # ... so many probes to an octave
    ladder_rate: float  # probes to an octave of distance from an end or a breakpoint
    digits: int  # of the round numbers that are probed
    pieces: int  # that the bulk starts in, which saves the fitter's first rounds


@cache
def spacing(effort: int) -> Spacing:
    """A Gaussian peak shows above rounding for seven standard deviations either side, so probes
    find one a fourteenth as wide as their spacing. They are closest at everyday scales, and then at
    those of physics in SI units."""
    far = -np.log2(NEAREST)
    if effort == GLANCE:
        return Spacing(128, (-far, -40, -4, 14, 40, far), (1 / 16, 1, 8, 1, 1 / 16), 1, 0, 8)
    more = HARDER**effort
    rates = tuple(more * rate for rate in (1, 16, 128, 16, 1))
    return Spacing(8192 * more, (-far, -133, -20, 40, 133, far), rates, 8 * more, 2 + effort, 48)


_AROUND = np.outer([-1, 1], (1 + OFF_ROUND) * 0.25 ** np.arange(2, 25)).reshape(-1)


def _geometric(low: float, high: float, rate: float) -> Floats:
    """Distances from 2^low to 2^high, at `rate` to the octave."""
    return np.exp2(np.arange(low + OFF_ROUND / rate, high, 1 / rate))


@cache
def _distances(grid: Spacing) -> Floats:
    """Sorted distances from the origin."""
    parts = zip(grid.bounds, grid.bounds[1:], grid.rates, strict=False)
    # A peak too narrow for any grid is most often at a round number.
    digits = np.arange(1, 10**grid.digits) * (1 + INSET * EPS)
    round_numbers = np.outer(10.0 ** np.arange(-3, 20), digits).reshape(-1)
    found = np.sort(np.concatenate([round_numbers, *(_geometric(*part) for part in parts)]))
    ends = NEAREST * (1 + OFF_ROUND), FARTHEST / (1 + OFF_ROUND)
    found = np.concatenate([ends[:1], found[(found > ends[0]) & (found < ends[1])], ends[1:]])
    return found[np.diff(found, prepend=0) > INSET * EPS * found]


def even(low: float, high: float, effort: int) -> Floats:
    """Evenly spaced probes of a bounded stretch."""
    count = spacing(effort).even
    return low + (high - low) * ((np.arange(count) + OFF_ROUND) / count)


def ladder(end: float, reach: float, rate: float) -> Floats:
    """Probes on both sides of a point, from its neighbouring floats out to `reach`."""
    nearest = max(INSET * float(np.spacing(abs(end))), NEAREST)
    distances = _geometric(np.log2(nearest), np.log2(min(reach, FARTHEST)), rate)
    return np.concatenate([end - distances, end + distances])


def across(low: float, high: float, breakpoints: Floats, effort: int) -> Floats:
    """Probes of the domain, in no order, and perhaps beyond it."""
    grid = spacing(effort)
    width, distances = high - low, _distances(grid)
    # Geometric spacing is the finer of the two only this near the origin.
    distances = distances[: distances.searchsorted(2 * max(grid.rates) * width / grid.even)]
    found = [-distances[::-1], distances]
    if np.isfinite(width):
        found.append(even(low, high, effort))
    ends = [end for end in (low, high) if np.isfinite(end)]
    for end in [*ends, *(breakpoints if len(breakpoints) <= MOST_LADDERS else [])]:
        if end != 0:
            found.append(ladder(end, min(width / 64, abs(end)), grid.ladder_rate))
    if not len(breakpoints):
        return np.concatenate(found)
    inset = INSET * np.spacing(abs(breakpoints)) + NEAREST
    between = breakpoints[:-1] + OFF_ROUND * np.diff(breakpoints)
    return np.concatenate([*found, breakpoints - inset, breakpoints + inset, between])


def around(landmarks: Floats) -> Floats:
    """Probes on both sides of each point, at every other octave of distance."""
    return np.outer(landmarks, 1 + _AROUND).reshape(-1)


def for_landmarks(low: float, high: float) -> Floats:
    """A sorted grid on which the broad parts of a formula are resolved."""
    distances = np.append(_geometric(-20, 20, 32), _geometric(-800, 800, 0.5))
    x = np.concatenate([-distances, distances, np.linspace(low, high, 1024)])
    return np.unique(x[(x >= low) & (x <= high) & np.isfinite(x)])
