"""Resamples of draws that are points of a continuous family."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.density.continuous import ContinuousLaw
from chebrearr.family.estimation import Estimate
from chebrearr.family.likelihood import Likelihood, PointDensities
from chebrearr.family.maximum.examination import Maximum
from chebrearr.family.optimiser.climbers import Climbers
from chebrearr.family.parametric import Model
from chebrearr.family.quadrature.cumulative import cumulative
from chebrearr.family.quadrature.mesh import Mesh
from chebrearr.family.quadrature.tabulation import tabulate
from chebrearr.gof.bootstrap.condensing import condensed
from chebrearr.gof.bootstrap.refits import mesh_near, refitted, tolerance_for
from chebrearr.gof.bootstrap.scores import statistics

# A resample has at most this many draws. The null laws of U and V are then within 0.001 of their
# limits, and that of W is nearer still.
MOST_DRAWS = 1 << 18


@dataclass(frozen=True, eq=False)
class Ungrouped:
    model: Model
    start: Maximum
    law: ContinuousLaw
    mesh: Mesh
    size: int

    @classmethod
    def of(cls, model: Model, estimate: Estimate) -> Ungrouped:
        size, law = int(min(estimate.sample.n, MOST_DRAWS)), estimate.law.continuous
        mesh = mesh_near(model, estimate, tolerance_for(size))
        _ = law.sampler  # built once, not by every thread
        return cls(model, estimate.maximum, law, mesh, size)

    def draws(self, count: int, rng: np.random.Generator) -> Floats:
        """Rows of sorted draws: the sums of n + 1 exponential gaps are sorted uniform variates."""
        sums = rng.standard_exponential((count, self.size + 1))
        np.cumsum(sums, axis=1, out=sums)
        uniform = sums[:, :-1] * (1 / sums[:, -1:])
        x = sums.reshape(-1)[: uniform.size].reshape(uniform.shape)
        self.law.sampler.invert(uniform.reshape(-1), x.reshape(-1))
        # A draw that rounds onto a pole would have an infinite likelihood.
        return x.clip(self.mesh.pieces.low[0], self.mesh.pieces.high[-1], out=x)

    def _likelihood(self, x: Floats, weights: Floats) -> Likelihood:
        terms = PointDensities(self.model, self.mesh, x, tolerance_for(self.size))
        return Likelihood(terms, weights / self.size, self.size)

    def refitted(self, x: Floats) -> Climbers:
        rows, whole = np.arange(len(x)), self._likelihood(x, np.ones((1, self.size)))
        if self.start.step is None:
            return refitted(whole, self.start, rows)
        summary = condensed(self.mesh.pieces, x)
        if summary.nodes.size > self.size:
            return refitted(whole, self.start, rows)
        best = refitted(self._likelihood(summary.nodes, summary.weights), self.start, rows)
        again = rows[~(best.converged & summary.is_faithful(self.model, best.points))]
        if len(again):
            best.put(again, refitted(whole, self.start, again))
        return best

    def statistics(self, x: Floats) -> Floats:
        """U, V and W for each row of sorted draws, after its refit; NaN if that fails."""
        best = self.refitted(x)
        table = tabulate(self.model, self.mesh, best.points, tolerance_for(self.size))
        found = statistics(self.model, best.points, cumulative(table), x)
        return np.where(best.converged[:, None], found, np.nan)
