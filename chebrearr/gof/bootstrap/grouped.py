"""Resamples of counts in cells: of a histogram, of rounded draws, or of a discrete family.

They are multinomial, so their cost does not depend on the number of draws.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.family.estimation import Estimate
from chebrearr.family.likelihood import Likelihood, Terms, cell_terms
from chebrearr.family.maximum.examination import Maximum
from chebrearr.family.parametric import Model, batches
from chebrearr.family.quadrature.mesh import Mesh
from chebrearr.gof.bootstrap.refits import mesh_near, refitted, tolerance_for
from chebrearr.gof.counts.binned import SAME_MASS


@dataclass(frozen=True, eq=False)
class Grouped:
    model: Model
    start: Maximum
    mesh: Mesh
    edges: Floats
    widths: Floats  # a cell's level is its probability over this
    centre: float
    n: float

    @classmethod
    def of(cls, model: Model, estimate: Estimate, edges: Floats, widths: Floats) -> Grouped:
        n, centre = estimate.sample.n, float(estimate.sample.quantiles(0.5))
        mesh = mesh_near(model, estimate, tolerance_for(n))
        model = replace(model, normalised=False)  # the cells' probabilities are to add up to 1
        return cls(model, estimate.maximum, mesh, edges, widths, centre, n)

    @property
    def size(self) -> int:
        return len(self.widths)

    def _terms(self) -> Terms:
        low, high = self.edges[:-1], self.edges[1:]
        return cell_terms(self.model, self.mesh, low, high, self.centre, tolerance_for(self.n))

    def masses(self, params: Floats, counts: Floats) -> Floats:
        """A row for each member. They have relative accuracy where its `counts` are."""
        terms = self._terms()
        parts = batches(len(params), terms.size)
        masses = np.exp(np.vstack([terms(params[part], counts[part] / self.n) for part in parts]))
        return masses / masses.sum(axis=1, keepdims=True)

    def draws(self, count: int, rng: np.random.Generator) -> Floats:
        (masses,) = self.masses(self.start.params[None, :], np.zeros((1, self.size)))
        order = np.argsort(masses)  # the last cell takes what rounding leaves, so is the largest
        counts = np.empty((count, self.size))
        counts[:, order] = rng.multinomial(int(self.n), masses[order], count)
        return counts

    def fitted_masses(self, counts: Floats) -> Floats:
        """For each row of counts, after its refit; NaN if that fails."""
        likelihood = Likelihood(self._terms(), counts / self.n, self.n)
        best = refitted(likelihood, self.start, np.arange(len(counts)))
        return np.where(best.converged[:, None], self.masses(best.points, counts), np.nan)

    def statistics(self, counts: Floats) -> Floats:
        return cell_statistics(counts, self.fitted_masses(counts), self.widths)


def cell_statistics(counts: Floats, masses: Floats, widths: Floats) -> Floats:
    """A row of U, V and W for each row of counts in cells with these masses."""
    n = counts[0].sum()
    excess = (counts - n * masses) / np.sqrt(n)
    U = np.ptp(np.cumsum(excess, axis=1), axis=1)  # the last sum is 0, as the first would be
    order = np.argsort(masses / widths, axis=1)
    levels, excess, masses, counts = (
        np.take_along_axis(each, order, axis=1)
        for each in (masses / widths, excess, masses, counts)
    )
    # Cells of one level count together, so the sums are seen only at the last of each tie.
    last = np.diff(levels, axis=1, append=np.inf) > SAME_MASS * levels
    V = np.ptp(np.cumsum(excess, axis=1) * last, axis=1)
    reached = last & (np.cumsum(counts, axis=1) > 0)
    W = n * np.cumsum(masses, axis=1)[np.arange(len(counts)), reached.argmax(axis=1)]
    return np.column_stack([U, V, W])
