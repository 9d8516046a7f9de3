"""The record beneath `LevelCDF`: the series for 𝒫, and what is derived from it on first use."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from chebrearr.common.immutable import Record, cached_property
from chebrearr.common.types import Floats
from chebrearr.levels.atoms import Atoms
from chebrearr.levels.fit.series import LevelFit, fit_sum
from chebrearr.levels.step3_integrals import BranchIntegrals
from chebrearr.levels.step4_sum import direct_sum, mass_below
from chebrearr.levels.ties import Ranking, ranking
from chebrearr.series.inversion import Inverse
from chebrearr.series.piecewise import Piecewise, bulk_of, lines
from chebrearr.series.rows import BASE, COEFFICIENTS

# An error that a change of the level this many times smaller would explain is counted as that.
STEEP = 100.0


@dataclass(frozen=True, eq=False)
class LevelSeries(Record):
    fit: LevelFit
    critical: Floats  # the levels at which 𝒫 may be singular
    atoms: Atoms
    top: float  # max p
    mass_error: float
    solve: Callable[[Floats], Floats]  # 𝒫 at sorted levels, without the series

    @cached_property
    def function(self) -> Piecewise:
        reached = np.append(np.maximum.accumulate(self.fit.table[:, BASE]), 1.0)
        return replace(self.fit.function(0.0, 1.0), bulk=bulk_of(self.fit.edges, reached))

    @cached_property
    def right(self) -> Piecewise:
        """𝒫(y), with each plateau's value throughout its window."""
        levels, _, starts, stops = self.atoms
        if not len(levels):
            return self.function
        return self.function.overlaid(starts, stops, self.function(levels, most=1))

    @cached_property
    @np.errstate(all="ignore")
    def left(self) -> Piecewise:
        """𝒫(y−), likewise."""
        levels, _, starts, stops = self.atoms
        return self.function.overlaid(starts, stops, self.function(np.nextafter(levels, 0), most=1))

    @cached_property
    @np.errstate(all="ignore")
    def ranking(self) -> Ranking:
        return ranking(self.fit, self.function, self.atoms)

    @cached_property
    @np.errstate(all="ignore")
    def inverse(self) -> Inverse:
        return Inverse(self.function)

    @cached_property
    @np.errstate(all="ignore")
    def error(self) -> float:
        fit = self.fit
        in_level = fit.errors / fit.rises * np.diff(fit.edges) / fit.edges[1:]
        return float(np.fmin(fit.errors, STEEP * in_level).max() + self.mass_error)

    def quantiles(self, q: Floats) -> Floats:
        return np.where(q == 1, self.top, np.maximum(self.inverse.first(q), 0))

    def direct(self, y: Floats) -> Floats:
        levels, which = np.unique(self.atoms.snap(y), return_inverse=True)
        values = np.where(levels >= self.top, 1.0, self.solve(levels).clip(0, 1))
        return np.where(np.isnan(y), np.nan, values[which])


@np.errstate(all="ignore")
def level_series(integrals: BranchIntegrals, atoms: Atoms, mass_error: float) -> LevelSeries:
    """Fit step 4's sum."""
    total = mass_below(integrals)
    fit = fit_sum(total)
    if fit.table[0, BASE] > 0:  # Levels that underflow are lumped, but 𝒫(0) is exactly 0.
        fit.table[0] = lines(fit.edges[:1], fit.edges[1:2], np.zeros(1), fit.table[:1, BASE])
        fit.rises[0], fit.shapeless[0] = fit.table[0, COEFFICIENTS], True
    top = float(integrals.branches.high.max())
    return LevelSeries(fit, total.levels, atoms, top, mass_error, partial(direct_sum, integrals))
