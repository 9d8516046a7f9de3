"""The estimate of greatest likelihood: climb from the best starts, and check where that ends."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from chebrearr.common.errors import InputError, ResolutionError
from chebrearr.common.immutable import Record
from chebrearr.common.progress import progress
from chebrearr.common.types import Floats
from chebrearr.density.discrete import Law
from chebrearr.family import diagnosis
from chebrearr.family.curvature import curvature, is_plain, step_for
from chebrearr.family.diagnosis import NoMaximumError
from chebrearr.family.likelihood import SEEDS, Likelihood, likelihood_of, mesh_for
from chebrearr.family.model import Model
from chebrearr.family.optimiser.climbers import Climbers
from chebrearr.family.optimiser.maximising import Effort, climbers_at, maximise
from chebrearr.family.preparation import prepared, tried, why_infeasible
from chebrearr.family.quadrature.mesh import Mesh
from chebrearr.family.quadrature.table import tabulate
from chebrearr.family.samples import Sample
from chebrearr.family.sources.scipy_guesses import guesses
from chebrearr.family.starts import merits, scattered, swept, unit_steps

# Starts are ranked on this many of the draws, and first climbed from on the second.
RANKING_DRAWS, ROUGH_DRAWS = 128, 2048
# Of the normalising integral: while the maximum is sought, and once it is near.
ROUGH_TOLERANCE, TOLERANCE = 1e-8, 1e-13
# The starts that are climbed from together.
CLIMBERS = 3
# The climb is repeated until one gains less than this, but only so many times.
LAST_GAIN, MOST_CLIMBS = 1e-4, 4
# The log of the integral and that of the full fit of the density agree within this, and their error.
SAME_MASS = 1e-9


@dataclass(frozen=True, eq=False)
class Estimate(Record):
    names: tuple[str, ...]
    params: Floats
    covariance: Floats  # NaN in the row and the column of a parameter that has a remark
    remarks: tuple[str, ...]  # for each parameter, why it has no standard error, or nothing
    loglik: float
    member: Law | None
    sample: Sample
    # For a refit to start from: steps of the size of one draw's standard error, and the step of
    # finite differences in that basis, which is None if the likelihood is not smooth.
    basis: Floats
    step: float | None

    @property
    def law(self) -> Law:
        if self.member is None:
            raise InputError('a fit of NaN has no density: fit again with nan_policy="omit"')
        return self.member


class _Maximum(NamedTuple):
    params: Floats
    value: float
    covariance: Floats
    remarks: tuple[str, ...]
    basis: Floats
    step: float | None


class _Search(NamedTuple):
    sample: Sample
    ranking: Likelihood
    rough: Likelihood
    full: Likelihood

    def best_of(self, rows: Floats) -> Floats:
        """The few most likely rows that differ, after mending any that leave out draws."""
        rows = np.unique(rows[np.isfinite(rows).all(axis=1)], axis=0)
        rows = rows[np.argsort(-merits(self.ranking, rows), kind="stable")]
        feasible = rows[: 4 * CLIMBERS][np.isfinite(self.rough(rows[: 4 * CLIMBERS]))]
        if len(feasible) or not len(rows):
            return feasible[:CLIMBERS]
        mended = swept(self.ranking, self.sample, rows[0])[None, :]
        return mended[np.isfinite(self.rough(mended))]

    def starts(self, first: Floats) -> Iterator[Floats]:
        """Sets of starts, each further from the user's than the last."""
        yield (best := self.best_of(first[: 4 * CLIMBERS]))
        origin = best[0] if len(best) else first[0]
        yield self.best_of(swept(self.ranking, self.sample, origin)[None, :])
        yield self.best_of(scattered(self.ranking, self.sample, origin))

    def climbed(self, likelihood: Likelihood, starts: Floats, effort: Effort) -> Climbers:
        bases = unit_steps(self.rough, starts)[:, :, None] * np.eye(starts.shape[1])
        return maximise(likelihood, climbers_at(likelihood, starts, bases), effort)

    def peaks(self, starts: Floats) -> Floats:
        """Where rough climbs from the starts end, from the highest down, and each only once."""
        if not len(starts):
            return starts
        ends = self.climbed(self.rough, starts, Effort(1e-2, step_for(self.rough.n), 40, 1))
        order = np.argsort(-ends.values)
        distinct = np.diff(ends.values[order], prepend=np.inf) < -0.1 / self.rough.n
        return ends.points[order[distinct]]

    def maximum(self, start: Floats, origin: Floats) -> _Maximum:
        """Climb to the top on all the draws, and check that it is one."""
        likelihood, sample, params = self.full, self.sample, start
        if np.isinf(likelihood(params[None, :])[0]):  # some draw that was left out is impossible
            params = swept(likelihood, sample, params)
        before = likelihood(params[None, :])[0]
        if np.isinf(before):
            raise NoMaximumError(why_infeasible(likelihood, sample, params))
        for _ in range(MOST_CLIMBS):
            diagnosis.refuse_spikes(likelihood, sample, params)
            end = self.climbed(likelihood, params[None, :], Effort(1e-6, step_for(sample.n), 60, 4))
            params, gain, before = end.points[0], end.values[0] - before, end.values[0]
            if gain < max(LAST_GAIN / sample.n, diagnosis.NOISE):
                break
        diagnosis.refuse_spikes(likelihood, sample, params)
        found = self._examined(params, origin)
        if gain > 10 * diagnosis.least_change(likelihood):
            raise NoMaximumError(
                f"no maximum of the likelihood was found: it is still rising at "
                f"{likelihood.model.described(params)}. Fix a parameter, or give start= or bounds=",
                before,
            )
        return found

    def _examined(self, params: Floats, origin: Floats) -> _Maximum:
        likelihood, sample = self.full, self.sample
        units = unit_steps(likelihood, params[None, :])[0]
        params = diagnosis.onto_bounds(likelihood, _with_signs(likelihood, params, origin), units)
        remarks = diagnosis.irregularities(likelihood, sample, params, units)
        free = np.array([not remark for remark in remarks])
        found = curvature(likelihood, params, units, free)
        if not (free.all() and is_plain(likelihood, found)):
            diagnosis.refuse_flats(likelihood, sample, found, units, origin)
        roots = found.basis
        if remarks.count(diagnosis.ON_EDGE) > 1:
            roots = diagnosis.widened(likelihood, sample, found, units, free)
        covariance = np.where(np.outer(free, free), roots @ roots.T / sample.n, np.nan)
        basis = np.diag(units)
        basis[:, free] = found.basis
        kinked = diagnosis.ON_EDGE in remarks or diagnosis.ON_JUMP in remarks
        step = None if kinked else found.step if free.any() else step_for(sample.n)
        value = float(likelihood(found.params[None, :])[0])
        return _Maximum(found.params, value, covariance, tuple(remarks), basis, step)

    def best(self, first: Floats) -> _Maximum:
        """The first true maximum that is no lower than the likelihood is known to rise elsewhere."""
        failures: list[NoMaximumError] = []
        origin = None
        for starts in self.starts(first):
            origin = starts[0] if origin is None and len(starts) else origin
            peaks = list(self.peaks(starts))
            for attempt, peak in enumerate(peaks):
                bar = max((failure.value for failure in failures), default=-np.inf)
                if (
                    bar > -np.inf
                    and not self.full(peak[None, :])[0] > bar + 0.1 / self.sample.n
                    and peak is not failures[-1].higher
                ):
                    continue
                try:
                    return self._unbeaten(self.maximum(peak, origin), origin)
                except NoMaximumError as failure:
                    failures.append(failure)
                    if failure.higher is not None and len(failures) <= 2:
                        peaks.insert(attempt + 1, failure.higher)
        if failures:
            raise max(failures, key=lambda failure: failure.value)
        raise InputError(why_infeasible(self.full, self.sample, first[0]))

    def _unbeaten(self, found: _Maximum, origin: Floats) -> _Maximum:
        """This maximum, or a higher one that a change of one parameter leads to."""
        if np.isnan(self.full.model.start).all():
            return found  # it came from the best of many starts
        rival = swept(self.ranking, self.sample, found.params, changes=1)
        if self.full(rival[None, :])[0] > found.value + 1 / self.sample.n:
            with suppress(NoMaximumError):
                return self._unbeaten(self.maximum(self.peaks(rival[None, :])[0], origin), origin)
        return found


def _with_signs(likelihood: Likelihood, params: Floats, origin: Floats) -> Floats:
    """A parameter whose sign does not matter, such as a width that is squared, keeps its start's."""
    for j in np.flatnonzero(params * origin < 0):
        flipped = np.where(np.arange(len(params)) == j, -params, params)
        before, after = likelihood(np.array([params, flipped]))
        params = flipped if abs(after - before) <= diagnosis.NOISE else params
    return params


def _search(model: Model, mesh: Mesh, sample: Sample) -> _Search:
    ranking = likelihood_of(model, mesh, sample.thinned(RANKING_DRAWS), ROUGH_TOLERANCE**0.5)
    rough = likelihood_of(
        model,
        mesh,
        sample.thinned(ROUGH_DRAWS),
        max(min(ROUGH_TOLERANCE, 1e-3 / sample.n), TOLERANCE),
    )
    return _Search(sample, ranking, rough, likelihood_of(model, mesh, sample, TOLERANCE))


def _agrees(model: Model, mesh: Mesh, params: Floats, law: Law) -> bool:
    """Whether the quadrature has all the mass that a full search of the density finds."""
    if model.normalised or model.lattice is not None:
        return True
    log_total = tabulate(model, mesh, params[None, :], TOLERANCE).log_totals[0]
    allowed = SAME_MASS * max(1, abs(log_total) * 1e-4) + 10 * law.error
    return bool(abs(log_total - law.continuous.log_mass) <= allowed)


@np.errstate(all="ignore")
def estimate(model: Model, sample: Sample) -> tuple[Estimate, Model]:
    """The estimate, and the family as it was fitted: on the draws' range, and called in its way."""
    with progress("Fitting") as update:
        model, sample = prepared(replace(model, watch=lambda: update("climbing")), sample)
        seeds, starts = np.empty(0), model.start[None, :]
        if np.isnan(starts).any():
            starts = np.nan_to_num(guesses(model, sample), nan=1.0)
        for _ in range(3):
            mesh = mesh_for(model, sample, seeds)
            ranking = _search(model, mesh, sample).ranking
            starts = starts[np.argsort(-merits(ranking, starts), kind="stable")]
            model = tried(model, sample.quantiles(SEEDS).clip(*model.domain), starts[0])
            found = _search(model, mesh, sample).best(starts)
            law = model.source.law(model, found.params, sample.quantiles(SEEDS))
            if _agrees(model, mesh, found.params, law):
                params, value, covariance, remarks, basis, step = found
                record = Estimate(
                    model.names,
                    params,
                    covariance,
                    remarks,
                    value * sample.n,
                    law,
                    sample,
                    basis,
                    step,
                )
                return record, replace(model, watch=Model.watch)
            edges = law.continuous.edges
            seeds, starts = np.append(seeds, edges[np.isfinite(edges)]), found.params[None, :]
    raise ResolutionError(
        f"the integral of the density at {model.described(found.params)} cannot be found reliably. "
        "Give the places of its poles and narrow peaks in breakpoints=, or narrow domain="
    )


def undefined_estimate(model: Model, sample: Sample) -> Estimate:
    """The estimate under nan_policy="propagate" when a draw is NaN."""
    nothing, remarks = (
        np.full((len(model.names),) * 2, np.nan),
        ("a draw is NaN",) * len(model.names),
    )
    return Estimate(model.names, nothing[0], nothing, remarks, np.nan, None, sample, nothing, None)
