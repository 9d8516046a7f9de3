"""The search: climb from the best starts, and go on to others until a climb ends on a maximum."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats
from chebrearr.family.likelihood import Likelihood, likelihood_of
from chebrearr.family.maximum.curvature import step_for
from chebrearr.family.maximum.examination import Maximum, examined
from chebrearr.family.maximum.irregularities import NoMaximumError, refuse_spikes
from chebrearr.family.maximum.profiles import least_change
from chebrearr.family.maximum.starts import focused, merits, scattered, swept, unit_steps
from chebrearr.family.optimiser.climbers import Climbers
from chebrearr.family.optimiser.maximising import Effort, climbers_at, maximise
from chebrearr.family.parametric import Model
from chebrearr.family.preparation import why_infeasible
from chebrearr.family.quadrature.mesh import Mesh
from chebrearr.family.samples import Sample

# Starts are ranked on this many of the draws, and first climbed from on the second.
RANKING_DRAWS, ROUGH_DRAWS = 128, 2048
# Of the normalising integral: in ranking; times n, in the first climb; and in the last.
RANKING_TOLERANCE, ROUGH_TOLERANCE, TOLERANCE = 1e-4, 1e-5, 1e-13
# The gains of the log-likelihood at which the first climb and the last end.
ROUGH_GAIN, LAST_GAIN = 1e-2, 1e-6
# The starts that are climbed from together, and the best that they are chosen from.
CLIMBERS, SHORTLIST = 3, 12
# The last climb is repeated while it gains, and resumed from any higher point that turns up, up to
# this many times.
MOST_CLIMBS = 4
# Maxima whose log-likelihoods are this near are taken for one.
SAME_HEIGHT = 0.1


class Search(NamedTuple):
    sample: Sample
    ranking: Likelihood
    rough: Likelihood
    full: Likelihood

    @classmethod
    def of(cls, model: Model, mesh: Mesh, sample: Sample) -> Search:
        ranking = likelihood_of(model, mesh, sample.thinned(RANKING_DRAWS), RANKING_TOLERANCE)
        tolerance = max(ROUGH_TOLERANCE / sample.n, TOLERANCE)
        rough = likelihood_of(model, mesh, sample.thinned(ROUGH_DRAWS), tolerance)
        return cls(sample, ranking, rough, likelihood_of(model, mesh, sample, TOLERANCE))

    def shortlist(self, rows: Floats) -> Floats:
        rows = np.unique(rows, axis=0)
        return rows[np.argsort(-merits(self.ranking, rows), kind="stable")[:SHORTLIST]]

    def _feasible(self, rows: Floats) -> Floats:
        """The first few under which every draw is possible; or else the first, mended."""
        feasible = rows[np.isfinite(self.rough(rows))]
        if len(feasible):
            return feasible[:CLIMBERS]
        mended = swept(self.ranking, self.sample, rows[0])[None, :]
        return mended[np.isfinite(self.rough(mended))]

    def _starts(self, first: Floats) -> Iterator[Floats]:
        """Sets of starts, each further from the first than the last."""
        yield (best := self._feasible(first))
        origin = best[0] if len(best) else first[0]
        yield self._feasible(swept(self.ranking, self.sample, origin)[None, :])
        others = [focused(self.sample, origin), scattered(self.ranking, self.sample, origin)]
        yield self._feasible(self.shortlist(np.vstack(others)))

    def _climbed(self, likelihood: Likelihood, starts: Floats, effort: Effort) -> Climbers:
        bases = unit_steps(self.rough, starts)[:, :, None] * np.eye(starts.shape[1])
        return maximise(likelihood, climbers_at(likelihood, starts, bases), effort)

    def _peaks(self, starts: Floats) -> list[Floats]:
        """Where rough climbs from the starts end, from the highest down, and each only once."""
        ends = self._climbed(self.rough, starts, Effort(ROUGH_GAIN, step_for(self.rough.n), 40, 8))
        order = np.argsort(-ends.values)
        distinct = np.diff(ends.values[order], prepend=np.inf) < -SAME_HEIGHT / self.rough.n
        return list(ends.points[order[distinct]])

    def _summit(self, params: Floats, origin: Floats) -> Maximum:
        """Climb to the top on all the draws, and check that it is one."""
        likelihood, sample = self.full, self.sample
        if np.isinf(likelihood(params[None, :])[0]):  # a draw that was left out is impossible
            params = swept(likelihood, sample, params)
        if np.isinf(value := likelihood(params[None, :])[0]):
            raise NoMaximumError(why_infeasible(likelihood, sample, params))
        effort = Effort(LAST_GAIN, step_for(sample.n), 60, 12)
        for _ in range(MOST_CLIMBS):
            refuse_spikes(likelihood, sample, params)
            end = self._climbed(likelihood, params[None, :], effort)
            params, gain, value = end.points[0], end.values[0] - value, end.values[0]
            if gain < least_change(likelihood) / 10:
                break
        found = examined(likelihood, sample, params, origin)
        if gain > 10 * least_change(likelihood):
            raise NoMaximumError(
                "no maximum of the likelihood was found: it is still rising at "
                f"{likelihood.model.described(params)}. Fix a parameter, or give start= or bounds=",
                value,
            )
        return found

    def _maximum(self, params: Floats, origin: Floats) -> Maximum:
        for _ in range(MOST_CLIMBS - 1):
            try:
                return self._summit(params, origin)
            except NoMaximumError as failure:
                if failure.higher is None:
                    raise
                params = failure.higher
        return self._summit(params, origin)

    def _unbeaten(self, found: Maximum, origin: Floats) -> Maximum:
        """This maximum, or a higher one that a change of one or two parameters leads to."""
        if np.isnan(self.full.model.start).all():
            return found  # it came from the best of many starts
        rivals = [swept(self.ranking, self.sample, found.params, changes=1)]
        rivals += [*focused(self.sample, found.params), *focused(self.sample, origin)]
        rival = self.shortlist(np.array(rivals))[:1]
        if self.full(rival)[0] > found.value + 1 / self.sample.n:
            with suppress(NoMaximumError):
                return self._unbeaten(self._maximum(self._peaks(rival)[0], origin), origin)
        return found

    def best(self, first: Floats) -> Maximum:
        """The first maximum that is no lower than the likelihood is known to rise elsewhere."""
        failures: list[NoMaximumError] = []
        origin = None
        for starts in filter(len, self._starts(first)):
            origin = starts[0] if origin is None else origin
            for peak in self._peaks(starts):
                bar = max((failure.value for failure in failures), default=-np.inf)
                if failures and not self.full(peak[None, :])[0] > bar + SAME_HEIGHT / self.sample.n:
                    continue
                try:
                    return self._unbeaten(self._maximum(peak, origin), origin)
                except NoMaximumError as failure:
                    failures.append(failure)
        if failures:
            raise max(failures, key=lambda failure: failure.value)
        raise InputError(why_infeasible(self.full, self.sample, first[0]))
