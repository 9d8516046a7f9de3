"""The scores that many draws share: on a plateau, or where doubles cannot tell 𝒫 from a jump."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from chebrearr.common.types import Floats
from chebrearr.levels.atoms import Atoms
from chebrearr.levels.fit.series import LevelFit
from chebrearr.series.chebyshev import EPS
from chebrearr.series.intervals import united
from chebrearr.series.piecewise import Piecewise

# A jump smaller than this shifts V by under 0.03 even at n = 1e11.
LEAST_JUMP = 1e-7
# W sees a far smaller one, if it starts from zero. This is the rounding of a level.
LEAST_JUMP_AT_ZERO, SAME_LEVEL = 1e-13, 8 * EPS
# Levels below this have too few digits to be ranked.
UNDERFLOW = 1e-310


class Ties(NamedTuple):
    """A law on [0, 1] that is uniform, but for the mass of each (start, stop] being at its stop.

    This is the law of F(X) for any CDF F. The intervals are sorted and disjoint.
    """

    starts: Floats
    stops: Floats
    masses: Floats  # their lengths, which may be known to more digits than their ends give

    @classmethod
    def between(cls, starts: ArrayLike = (), stops: ArrayLike = ()) -> "Ties":
        starts, stops = np.array(starts, float), np.array(stops, float)
        return cls(starts, stops, stops - starts)

    def around(self, t: Floats) -> tuple[Floats, Floats]:
        """The start and the stop of the tie that holds each t, or else t twice."""
        if not len(self.starts):
            return t, t
        at = np.searchsorted(self.stops[:-1], t)
        inside = (self.starts[at] < t) & (t <= self.stops[at])
        return np.where(inside, self.starts[at], t), np.where(inside, self.stops[at], t)

    def centre(self, t: Floats) -> Floats:
        """The middle of the tie that holds each t, or else t."""
        start, stop = self.around(t)
        return np.clip((start + stop) / 2, np.nextafter(start, 1), stop)


class Ranking(NamedTuple):
    """A CDF, and the ties that its jumps make."""

    function: Piecewise
    ties: Ties


def ranking(fit: LevelFit, function: Piecewise, atoms: Atoms) -> Ranking:
    """𝒫, made constant over each range of levels within which draws cannot be ranked."""
    low, high = fit.edges[:-1], fit.edges[1:]
    per_float = fit.rises * np.minimum(EPS * high / (high - low), 1)
    blurred = np.where(fit.shapeless, fit.rises, per_float) > LEAST_JUMP
    starts, stops = np.append(low[blurred], atoms.starts), np.append(high[blurred], atoms.stops)
    # Levels that underflow are one tie, but zero is not in it.
    underflow = high[:1] if fit.shapeless[0] else np.minimum(high[:1], UNDERFLOW)
    if function(underflow)[0] > LEAST_JUMP:
        starts, stops = np.append(starts, 0.0), np.append(stops, underflow)
    # All the draws near a smooth minimum of p have its level, but for rounding, and are possible.
    least = low[np.argmax(fit.rises > 0)] * (1 + SAME_LEVEL * np.array([-1, 1]))
    if function(least)[1] > LEAST_JUMP_AT_ZERO:
        starts, stops = np.append(starts, least[0]), np.append(stops, least[1])
    starts = np.maximum(starts, np.nextafter(0, 1))
    # Tops that are flat only to their noise, and poles that outrun the floats, make jumps too.
    at_left, at_right = function.end_values()
    jumps = function.edges[1:-1][at_left[1:] - at_right[:-1] > LEAST_JUMP]
    starts, stops = united(np.append(starts, jumps), np.append(stops, jumps))
    ends = function(np.column_stack([np.nextafter(starts, 0), stops]), most=1)
    below, above = np.maximum.accumulate(ends.reshape(-1)).reshape(-1, 2).T
    wide = starts < stops
    flattened = function.overlaid(starts[wide], stops[wide], above[wide])
    return Ranking(flattened, Ties.between(below, above))
