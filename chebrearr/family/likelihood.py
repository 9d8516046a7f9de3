"""The log-likelihood per draw, of one sample or of many, under many members of a family."""

from __future__ import annotations

from typing import Any, NamedTuple, Protocol

import numpy as np

from chebrearr.common.types import Floats, Ints
from chebrearr.family.parametric import Model, batches, rows_of
from chebrearr.family.quadrature.cell_integrals import CellIntegrals
from chebrearr.family.quadrature.cell_sums import cell_sums
from chebrearr.family.quadrature.mesh import Mesh, mesh_of
from chebrearr.family.quadrature.tabulation import tabulate
from chebrearr.family.samples import Sample
from chebrearr.series.chebyshev import TERMS

# The quantiles of the draws at which the first pieces end.
SEEDS = np.linspace(0, 1, 9)
# Members that each occur this often in a call are worked out once.
MANY_REPEATS = 16


class Terms(Protocol):
    """The log of the density at each point, or of the probability of each cell."""

    @property
    def model(self) -> Model: ...

    @property
    def size(self) -> int:
        """The number of values that a member takes."""

    def __call__(self, params: Floats, shares: Floats) -> Floats: ...


class PointDensities(NamedTuple):
    model: Model
    mesh: Mesh
    x: Floats  # a row for each sample, or one that all share
    tolerance: float
    only_sum: bool = False  # whether the other terms may be wrong if one of them is −∞

    @property
    def size(self) -> int:
        return max(self.x.shape[1], 0 if self.model.normalised else TERMS * len(self.mesh.caps))

    def __call__(self, params: Floats, shares: Floats) -> Floats:
        if self.only_sum and len(self.x) > 1:
            # At an edge, half the trials leave out an extreme draw, and need no other value.
            inside = np.isfinite(self.model.logs(self.x[:, [0, -1]], params)).all(axis=1)
            logs = np.full(self.x.shape, -np.inf)
            if inside.any():
                logs[inside] = self._replace(x=self.x[inside])._logs(params[inside], shares)
            return logs
        return self._logs(params, shares)

    def _logs(self, params: Floats, shares: Floats) -> Floats:
        logs = self.model.logs(self.x, params)
        if self.model.normalised:
            return logs
        finite = np.isfinite(logs)
        possible = (finite | (shares == 0)).all(axis=1) if self.only_sum else finite.any(axis=1)
        log_totals = np.zeros(len(params))
        if possible.any():
            table = tabulate(self.model, self.mesh, params[possible], self.tolerance)
            log_totals[possible] = np.where(np.isfinite(table.log_totals), table.log_totals, np.inf)
        return np.fmax(logs - log_totals[:, None], -np.inf)


class Likelihood(NamedTuple):
    of_each: Terms
    shares: Floats  # of its sample's draws that each point or cell has: a row for each sample
    n: float

    @property
    def model(self) -> Model:
        return self.of_each.model

    def _terms(self, params: Floats, samples: Any, only_sum: bool) -> tuple[Floats, Floats]:
        of_each, shares = self.of_each, rows_of(self.shares, samples)
        if isinstance(of_each, PointDensities):
            of_each = of_each._replace(x=rows_of(of_each.x, samples), only_sum=only_sum)
        return of_each(params, shares), shares

    def terms(self, params: Floats) -> Floats:
        """For the first sample, a row of the terms of the sum for each member."""
        terms = np.full((len(params), self.shares.shape[1]), -np.inf)
        allowed = np.flatnonzero(self.model.allows(params))
        for part in batches(len(allowed), self.of_each.size):
            terms[allowed[part]] = self._terms(params[allowed[part]], slice(1), False)[0]
        return terms

    def __call__(self, params: Floats, samples: Ints | None = None) -> Floats:
        """For each member on its own sample. It is −∞ where the parameters are infeasible."""
        samples = np.zeros(len(params), np.int64) if samples is None else samples
        means, allowed = np.full(len(params), -np.inf), np.flatnonzero(self.model.allows(params))
        repeats = self._repeats(params[allowed])
        for part in batches(len(allowed), self.of_each.size):
            at = allowed[part]
            if repeats:
                terms, shares = repeats[0][repeats[1][part]], self.shares[samples[at]]
            else:
                terms, shares = self._terms(params[at], samples[at], True)
            sums = (terms * shares).sum(axis=1)
            if np.isnan(sums).any():  # an impossible cell does no harm if it is empty
                sums = np.where(shares != 0, terms * shares, 0).sum(axis=1)
            means[at] = np.where(sums < np.inf, sums, -np.inf)
        return means

    def _repeats(self, params: Floats) -> tuple[Floats, Ints] | None:
        """Resamples all start from one member. If they share their points too, they share terms."""
        if len(self.shares) == 1 or len(getattr(self.of_each, "x", [None])) > 1:
            return None
        keys = np.ascontiguousarray(params).view(f"V{params.shape[1] * params.itemsize}").ravel()
        _, first, which = np.unique(keys, return_index=True, return_inverse=True)
        if not 0 < len(first) <= len(params) / MANY_REPEATS:
            return None
        return self.of_each(params[first], self.shares.max(axis=0, keepdims=True)), which


def mesh_for(model: Model, sample: Sample, extra_seeds: Floats) -> Mesh:
    seeds = np.append(sample.quantiles(SEEDS), extra_seeds).clip(*model.domain)
    return mesh_of(model.domain, model.breakpoints, np.unique(seeds), sample.spread)


def cell_terms(
    model: Model, mesh: Mesh, low: Floats, high: Floats, centre: float, tolerance: float
) -> Terms:
    if model.lattice is None:
        return CellIntegrals(model, mesh, low, high, tolerance)
    return cell_sums(model, low, high, centre, mesh.spread)


def likelihood_of(model: Model, mesh: Mesh, sample: Sample, tolerance: float) -> Likelihood:
    shares = sample.counts[None, :] / sample.n
    if sample.is_points:
        terms: Terms = PointDensities(model, mesh, sample.low[None, :], tolerance)
    else:
        terms = cell_terms(
            model, mesh, sample.low, sample.high, float(sample.quantiles(0.5)), tolerance
        )
    return Likelihood(terms, shares, sample.n)
