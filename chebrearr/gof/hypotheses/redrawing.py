"""Undoing the rounding of draws, to a step or to floats, by drawing each again within its cell."""

import zlib
from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Bools, Floats, Ints
from chebrearr.density.continuous import ContinuousLaw
from chebrearr.gof.hypotheses import floats
from chebrearr.gof.hypotheses.between_doubles import just_above, level_at
from chebrearr.gof.hypotheses.floats import Coarseness, Storage
from chebrearr.gof.hypotheses.rounding import Rounding, variates_at
from chebrearr.series.chebyshev import EPS

# A sampler's last operations move a draw by a float or two, which beside a pole is real mass. So
# this many floats on each side of a pole are one cell.
POOLED_FLOATS = 8
# That cell has most of its mass at the pole's own float, so this many draws should not all miss it.
AVOIDING = 8
# If a double's cell has more mass than this, the level is found without rounding x to a double.
FINE_MASS = 1e-13

_EVERYWHERE = Coarseness(np.array([-np.inf]), np.zeros(1))


class Cells(NamedTuple):
    """The probability below, and above, each end of some cells. Each has a row for each end.

    Across the seam of a circle, one of them passes through 0.
    """

    below: Floats
    above: Floats

    @property
    def masses(self) -> Floats:
        (low, high), (beyond_low, beyond_high) = self
        return np.where(high <= beyond_low, high - low, beyond_low - beyond_high)

    def taken(self, which: Bools | Ints) -> "Cells":
        return Cells(self.below[:, which], self.above[:, which])

    def at(self, shares: Floats) -> tuple[Floats, Floats]:
        """The probability below, and above, the point that has this share of each cell below it."""
        below, above = (low + shares * (high - low) for low, high in self)
        if min(below.min(initial=0), above.min(initial=0)) >= 0:
            return below, above
        return (
            np.where(below < 0, 1 + below, np.where(above < 0, -above, below)),
            np.where(above < 0, 1 + above, np.where(below < 0, -below, above)),
        )


class Redrawn(NamedTuple):
    """The indices of the draws that were redrawn, and for each the new x, P(x) and p(x)."""

    which: Ints
    x: Floats
    below: Floats
    levels: Floats


class Redrawing:
    """Moves a draw to a random place in its cell, distributed there as the density is.

    Each position in the data has its own variate, so every pass and every worker sees the same.
    Without a `rounding`, the seed is a digest of the draws, and so fixed by them.
    """

    @np.errstate(all="ignore")
    def __init__(self, law: ContinuousLaw, rounding: Rounding | None, storage: Storage) -> None:
        self._law, self._dtype, self._size = law, storage.dtype, storage.size
        self._step = rounding.resolution if rounding else 0.0
        self._coarseness = _EVERYWHERE if rounding else floats.coarseness_of(law, storage)
        digest = zlib.crc32(np.nan_to_num(storage.sample).tobytes())
        self.seed = rounding.seed if rounding else [digest, len(storage.sample)]
        function, at_left, at_right, _ = law.segments
        poles = function.edges[
            np.append(at_left == np.inf, False) | np.append(False, at_right == np.inf)
        ]
        self._pools = self._pools_at(poles, storage.sample) if len(poles) else np.empty((0, 2))

    @property
    def zones(self) -> Floats:
        """The ends of the intervals [start, stop) of x in which draws are redrawn."""
        return self._coarseness.zones(self._size)

    @property
    def breaks(self) -> Floats:
        """The probabilities between which p is monotone."""
        return self._law.below(self._law.singular_points)

    def _pools_at(self, poles: Floats, sample: Floats) -> Floats:
        """The least and the greatest draw of each run of cells that count as one."""
        if self._step:  # Where two cells meet at a pole, rounding decides which has its mass.
            draw, half = np.nanmin(sample, initial=np.inf), self._step / 2
            fuzz = POOLED_FLOATS * self._gaps(abs(poles) + abs(draw) + half)
            meet = abs((draw - poles) % self._step - half) <= fuzz
            return np.column_stack([poles - half - fuzz, poles + half + fuzz])[meet]
        poles = floats.rounded(poles, self._dtype)
        ends = poles[:, None] + np.outer(self._gaps(poles), [-POOLED_FLOATS, POOLED_FLOATS])
        ends = floats.rounded(ends.clip(*self._law.support), self._dtype)
        # A sampler that comes near a pole but never gives it avoids it, and gets no allowance.
        near = ((ends[:, 0] <= sample[:, None]) & (sample[:, None] <= ends[:, 1])).sum(axis=0)
        avoided = (near > AVOIDING) & ~np.isin(poles, sample)
        return ends[self.covers(ends[:, 0]) & self.covers(ends[:, 1]) & ~avoided]

    def _gaps(self, x: Floats) -> Floats:
        """From one to two times the distance between the floats at x."""
        limits = np.finfo(self._dtype)
        return abs(x) * float(limits.eps) + float(limits.smallest_subnormal)

    def covers(self, x: Floats, size: int = 0) -> Bools:
        """Which draws are redrawn if their cells have any mass. A stream has reached `size`."""
        if self._step:
            return np.ones(len(x), bool)
        zones = self._coarseness.zones(max(size, self._size))
        return np.searchsorted(zones, self._law.wrapped(x), "right") % 2 == 1

    def _ends(self, x: Floats) -> Floats:
        """The wider of the cells that the step and the type give."""
        if not self._step:
            return floats.cells_of(x, self._dtype)
        gaps, centres = self._gaps(x), x
        if self._dtype != np.float64:  # The multiple of the step was itself rounded.
            multiples = np.round(x / self._step) * self._step
            centres = np.where(abs(multiples - x) <= gaps / 2, multiples, x)
        ends = np.add.outer([-self._step / 2, self._step / 2], centres)
        coarse = np.flatnonzero(gaps > self._step)
        own = floats.cells_of(x[coarse], self._dtype)
        wider = ~(own[1] - own[0] <= self._step)
        ends[:, coarse[wider]] = own[:, wider]
        return ends

    def cells(self, x: Floats) -> Cells:
        law, wrapped = self._law, self._law.wrapped(x)
        ends = self._ends(x)
        if law.period:
            half_turn = (law.period[1] - law.period[0]) / 2
            ends = ends.clip(x - half_turn, x + half_turn)
            moved = np.flatnonzero(abs(wrapped - x) > 0)
            ends[:, moved] += (wrapped - x)[moved]
            ends[0, moved] = np.minimum(ends[0, moved], np.nextafter(wrapped[moved], -np.inf))
            ends[1, moved] = np.maximum(ends[1, moved], wrapped[moved])
        for low, high in self._pools:
            pool = self._ends(np.array([low, high])).diagonal()
            ends[:, (wrapped >= low) & (wrapped <= high)] = pool[:, None]
        inside = law.wrapped(ends)
        if self._dtype == np.float64 and not self._step:
            below, above = (just_above(side, inside) for side in (law.cdf, law.sf))
        else:
            below, above = (side(inside, workers=1, most=1) for side in (law.cdf, law.sf))
        if law.period:
            early, late = ends < inside, ends > inside
            below, above = (
                np.where(early, -above, below + late),
                np.where(late, -below, above + early),
            )
        return Cells(below, above)

    def located(self, below: Floats, above: Floats) -> tuple[Floats, Floats]:
        """The x with these probabilities below and above it, and the level there."""
        law, x = self._law, np.empty(len(below))
        law.sampler.invert(below, x, above)
        levels = law.pdf(x, workers=1, most=np.inf)
        coarse = np.flatnonzero(~((levels > 0) & (levels * abs(x) * EPS < FINE_MASS)))
        if len(coarse):
            levels[coarse] = level_at(law, below[coarse], above[coarse])
        return x, levels

    def __call__(self, x: Floats, positions: Ints) -> Redrawn:
        which = np.flatnonzero(self.covers(x, positions.max(initial=0)))
        if len(which):
            cells = self.cells(x[which])
            if not (possible := cells.masses > 0).all():
                which, cells = which[possible], cells.taken(possible)
        if not len(which):
            return Redrawn(which, *np.empty((3, 0)))
        below, above = cells.at(variates_at(self.seed, positions[which]))
        moved, levels = self.located(below, above)
        return Redrawn(which, moved, below, levels)


def redrawing_for(
    law: ContinuousLaw, rounding: Rounding | None, storage: Storage
) -> Redrawing | None:
    """None if no cell matters, however many draws there are."""
    if rounding or len(floats.coarseness_of(law, storage).starts):
        return Redrawing(law, rounding, storage)
    return None
