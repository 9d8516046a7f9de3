"""The maps from draws to [0, 1] for a discrete law whose ties are too many to list."""

from collections.abc import Callable
from typing import Any

import numpy as np

from chebrearr.common.types import Floats, Ints
from chebrearr.density.discrete import DiscreteLaw
from chebrearr.density.discrete.bisection import LARGEST
from chebrearr.density.discrete.law import SAME_VALUE_FLOATS
from chebrearr.density.discrete.level_sums import UNDERFLOWED
from chebrearr.gof.hypotheses import floats
from chebrearr.gof.hypotheses.rounding import Rounding, variates_at
from chebrearr.levels.ties import Ties
from chebrearr.series.chebyshev import EPS

# The heaviest ties are listed, so that one pass over a stream counts them exactly.
MOST_LISTED = 1 << 13
# Draws that are worked on at a time, so that the temporary arrays stay in cache.
IN_CACHE = 1 << 14
# For redrawing floats: any that no user is likely to have made the draws with.
SEED = [0x6A09E667F3BCC908, 0x3C6EF372FE94F82B]

Jumps = Callable[[Floats], tuple[Floats, Floats]]


class EndlessTies(Ties):
    """Ties that fill [0, 1]. Some are listed, and `jumps` finds any other."""

    jumps: Jumps

    @classmethod
    def of(cls, starts: Floats, stops: Floats, masses: Floats, jumps: Jumps) -> "EndlessTies":
        chosen = np.sort(np.argsort(-masses, kind="stable")[:MOST_LISTED])
        starts, stops, masses = starts[chosen], stops[chosen], masses[chosen]
        starts = np.maximum(starts, np.maximum.accumulate(np.append(0.0, stops))[:-1])
        ties = cls(starts[starts < stops], stops[starts < stops], masses[starts < stops])
        ties.jumps = jumps
        return ties

    def centre(self, t: Floats) -> Floats:
        """Only the listed ties move a value."""
        if not len(self.starts):
            return t
        t, near = t.copy(), (t > self.starts[0]) & (t <= self.stops[-1])
        t[near] = Ties(*self).centre(t[near])
        return t

    @np.errstate(all="ignore")
    def around(self, t: Floats) -> tuple[Floats, Floats]:
        start, stop = (np.array(ends) for ends in Ties(*self).around(t))
        unlisted = (start == stop) & (t > 0)
        if unlisted.any():
            start[unlisted], stop[unlisted] = self.jumps(t[unlisted])
        return start, stop


def reach_of(x: Floats, dtype: np.dtype[Any], width: float) -> Floats:
    """How far a draw of this type may be from its value."""
    spacing = np.spacing(abs(x).astype(dtype)).astype(float)
    return np.fmin(SAME_VALUE_FLOATS * spacing, width / 4)


class WideScoring:
    """A draw whose type or step makes it stand for several values is drawn again among them."""

    @np.errstate(all="ignore")
    def __init__(self, law: DiscreteLaw, rounding: Rounding | None, dtype: np.dtype[Any]) -> None:
        self._law, self._dtype, self._levels = law, dtype, law.summed_levels
        self._step, self._seed = rounding or (0.0, SEED)
        stops, p = law.below(law.values), law.probabilities
        flat = [each.runs.low[each.runs.low == each.runs.high] for each in law.lattices]
        levels = np.unique(np.concatenate([p, *flat])) / law.width
        left, right = self._levels.left(levels), self._levels.right(levels)
        distinct = np.diff(right, prepend=0) > 0
        left, right = left[distinct], right[distinct]
        self.ties: list[Ties] = [
            EndlessTies.of(stops - p, stops, p, self._jumps_of_cdf),
            EndlessTies.of(left, right, right - left, self._levels.jumps),
        ]

    def _jumps_of_cdf(self, t: Floats) -> tuple[Floats, Floats]:
        start, stop, _ = self._jumps_at(self._law.inverted(np.nextafter(t, 0)))
        return np.minimum(start, t), np.maximum(stop, t)

    def _jumps_at(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """The CDF just before each draw and at it, and the draw's probability."""
        law = self._law
        stop, p = law.tails.jump(x)
        start, at = stop - p, np.flatnonzero(p == 0)
        if len(at):
            x, reach = x[at], reach_of(x[at], self._dtype, law.width)
            stop[at], p[at] = law.below(x + reach), law.probability(x - reach, x + reach)
            start[at] = stop[at] - p[at]
            # A power tail goes on past underflow, and past the floats.
            low, high = law.ends
            outer = np.array([law.below(np.nextafter(low, -np.inf)), law.above(high)]) > 0
            p[at[(x < low) & outer[0] | (x > high) & outer[1]]] = UNDERFLOWED
            stop[at[x == -np.inf]] = law.below(np.array(-LARGEST))
            start[at[x == np.inf]] = law.below(np.array(LARGEST))
        return start, stop, p

    def _cells(self, x: Floats) -> Floats:
        """The CDF at both ends of the reals that round to each draw."""
        law, cells = self._law, floats.cells_of(x, self._dtype)
        if self._step:  # A value where two cells meet may have gone either way.
            half = self._step / 2
            ends = np.array([np.minimum(x - half, cells[0]), np.maximum(x + half, cells[1])])
            return (law.below(ends) + law.below(np.nextafter(ends, -np.inf))) / 2
        # Between two floats, it has gone to the even one.
        before = (floats.rounded(cells, self._dtype) == x) == [[True], [False]]
        return law.below(np.where(before & np.isfinite(cells), np.nextafter(cells, -np.inf), cells))

    @np.errstate(all="ignore")
    def redraws(self, x: Floats) -> bool:
        """Whether any of these draws stands for more than one value."""
        if not self._step and self._dtype == np.float64:
            return False
        low, high = self._cells(x)
        return bool((high - low > 1.5 * self._jumps_at(x)[2] + 4 * EPS).any())

    def _redrawn(self, x: Floats, positions: Ints) -> Floats:
        low, high = self._cells(x)
        t = low + variates_at(self._seed, positions) * (high - low)
        moved, at = x.copy(), np.flatnonzero(low < high)
        moved[at] = self._law.inverted(t[at])
        return moved

    @np.errstate(all="ignore")
    def values(self, x: Floats, positions: Ints | None = None) -> Floats:
        if (self._step or self._dtype != np.float64) and positions is not None and len(x):
            x = self._redrawn(x, positions)
        out = np.empty((2, len(x)))
        for first in range(0, len(x), IN_CACHE):
            start, stop, p = self._jumps_at(x[first : first + IN_CACHE])
            # An impossible draw ranks just after the values below it.
            u = np.where(p > 0, (start + stop) / 2, stop * (1 + EPS)).clip(0, 1)
            levels, which = np.unique(p, return_inverse=True) if np.ptp(p) else (p[:1], 0)
            scores = self.ties[1].centre(self._levels.middle(levels / self._law.width))
            out[0, first : first + IN_CACHE] = self.ties[0].centre(u)
            out[1, first : first + IN_CACHE] = scores[which]
        return out
