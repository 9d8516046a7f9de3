"""Where to look for a density's mass."""

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.series.chebyshev import EPS
from chebrearr.series.fitter.target import INSET, NEAREST, OFF_ROUND

FARTHEST = 1 / NEAREST
# Evenly spaced probes of a bounded stretch. A Gaussian peak shows above rounding for seven
# standard deviations either side, so they find one a fourteenth as wide as their spacing.
EVEN = 8192
# Probes to an octave of distance from the origin, between two powers of two: at everyday scales,
# at those of physics in SI units, and at all the others.
EVERYDAY_RATE = 128
SCALES = ((-20, 40, EVERYDAY_RATE), (-133, 133, 16), (np.log2(NEAREST), np.inf, 1))
# Probes to an octave of distance from an end or a breakpoint.
LADDER_RATE = 8
# With more breakpoints than this, the pieces between them are sampled finely enough.
MOST_LADDERS = 16
# Each harder search has this many times the probes of the last.
HARDER, HARDEST = 8, 2

_AROUND = np.outer([-1, 1], (1 + OFF_ROUND) * 0.25 ** np.arange(2, 25)).reshape(-1)


def _geometric(low: float, high: float, rate: float) -> Floats:
    """Distances from 2^low to 2^high, at `rate` to the octave."""
    return np.exp2(np.arange(low + OFF_ROUND / rate, high, 1 / rate))


def even(low: float, high: float, effort: int) -> Floats:
    """Evenly spaced probes of a bounded stretch."""
    count = EVEN * HARDER**effort
    return low + (high - low) * ((np.arange(count) + OFF_ROUND) / count)


def ladder(end: float, reach: float, rate: float = LADDER_RATE) -> Floats:
    """Probes on both sides of a point, from its neighbouring floats out to `reach`."""
    nearest = max(INSET * float(np.spacing(abs(end))), NEAREST)
    distances = _geometric(np.log2(nearest), np.log2(min(reach, FARTHEST)), rate)
    return np.concatenate([end - distances, end + distances])


def across(low: float, high: float, breakpoints: Floats, effort: int) -> Floats:
    """Probes of the domain, in no order, and perhaps beyond it."""
    more, width = HARDER**effort, high - low
    found = [even(low, high, effort)] if np.isfinite(width) else []
    # Geometric spacing is the finer of the two only this near the origin.
    top = np.log2(min(FARTHEST, 2 * EVERYDAY_RATE * width / EVEN))
    distances = [_geometric(start, min(stop, top), rate * more) for start, stop, rate in SCALES]
    if top > 0:  # a peak too narrow for any grid is most often at a round number
        decades = np.arange(-3, min(20, top * np.log10(2)))
        digits = np.arange(1, 10 ** (2 + effort)) * (1 + INSET * EPS)
        distances.append(np.outer(10.0**decades, digits).reshape(-1))
    found += [side * part for part in distances for side in (-1, 1)]
    ends = [end for end in (low, high) if np.isfinite(end)]
    for end in [*ends, *(breakpoints if len(breakpoints) <= MOST_LADDERS else [])]:
        if end != 0:
            found.append(ladder(end, min(width / 64, abs(end)), LADDER_RATE * more))
    inset = INSET * np.spacing(abs(breakpoints)) + NEAREST
    between = breakpoints[:-1] + OFF_ROUND * np.diff(breakpoints)
    return np.concatenate([*found, breakpoints - inset, breakpoints + inset, between])


def around(landmarks: Floats) -> Floats:
    """Probes on both sides of each point, at every other octave of distance."""
    return np.outer(landmarks, 1 + _AROUND).reshape(-1)


def for_landmarks(low: float, high: float) -> Floats:
    """A sorted grid on which the broad parts of a formula are resolved."""
    distances = np.append(_geometric(-20, 20, 32), _geometric(-800, 800, 0.5))
    x = np.concatenate([-distances, distances, np.linspace(low, high, EVEN // 8)])
    return np.unique(x[(x >= low) & (x <= high) & np.isfinite(x)])
