"""The maps from draws to [0, 1] for a discrete law whose ties are too many to list."""

from collections.abc import Callable
from typing import Any

import numpy as np

from chebrearr.common.types import Floats, Ints
from chebrearr.density.discrete import DiscreteLaw
from chebrearr.density.discrete.level_sums import UNDERFLOWED
from chebrearr.gof.hypotheses import floats
from chebrearr.gof.hypotheses.rounding import Rounding
from chebrearr.levels.ties import Ties

# A draw this many floats from a discrete value is that value, computed in another way.
SAME_VALUE_FLOATS = 4
# The heaviest ties are listed, so that one pass over a stream counts them exactly.
MOST_LISTED = 1 << 13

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
        return Ties(*self).centre(t)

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
        self._step, self._seed = rounding or (0.0, [0])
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
        x = self._law.inverted(np.nextafter(t, 0))
        stop = self._law.below(x)
        return np.minimum(stop - self._law.probability(x, x), t), np.maximum(stop, t)

    def _redrawn(self, x: Floats, positions: Ints) -> Floats:
        law, cells = self._law, floats.cells_of(x, self._dtype)
        if self._step:  # A value where two cells meet may have gone either way.
            ends = np.array(
                [np.minimum(x - self._step / 2, cells[0]), np.maximum(x + self._step / 2, cells[1])]
            )
            low, high = (law.below(ends) + law.below(np.nextafter(ends, -np.inf))) / 2
        else:  # It goes to the even one.
            own = floats.rounded(cells, self._dtype) == x
            low, high = law.below(
                np.where(own == [[True], [False]], np.nextafter(cells, -np.inf), cells)
            )
        first, offsets = int(positions[0]), positions - positions[0]
        variates = np.random.Generator(np.random.PCG64(self._seed).advance(first))
        t = low + variates.random(offsets[-1] + 1)[offsets] * (high - low)
        at = np.flatnonzero(low < high)
        moved = x.copy()
        moved[at] = law.inverted(t[at])
        return moved

    @np.errstate(all="ignore")
    def values(self, x: Floats, positions: Ints | None = None) -> Floats:
        law = self._law
        if (self._step or self._dtype != np.float64) and positions is not None and len(x):
            x = self._redrawn(x, positions)
        x, which = np.unique(x, return_inverse=True)
        reach = reach_of(x, self._dtype, law.width)
        p = law.probability(x, x)
        inexact = np.flatnonzero(p == 0)
        p[inexact] = law.probability((x - reach)[inexact], (x + reach)[inexact])
        x[inexact] += reach[inexact]
        stop = law.below(x)
        for side, tail in zip((0, -1), (law.below, law.above), strict=True):
            rim = np.nextafter(law.ends[[side]], -np.inf) if side == 0 else law.ends[[side]]
            p[(p == 0) & ((x > rim) if side else (x <= rim)) & (tail(rim) > 0)] = UNDERFLOWED
        level = p / law.width
        score = self._levels.middle(level)
        u = np.where(p > 0, stop - p / 2, np.nextafter(stop, 2)).clip(0, 1)
        rows = [ties.centre(row) for ties, row in zip(self.ties, (u, score), strict=True)]
        return np.array(rows).take(which, axis=1)
