"""A density of two variables that is given by a function."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from chebrearr.common.errors import ResolutionError
from chebrearr.common.immutable import Record, cached_property
from chebrearr.common.progress import progress
from chebrearr.common.types import Floats
from chebrearr.density.density import Density
from chebrearr.joint.laws.marginals import fitted_marginal
from chebrearr.joint.levels.log_levels import LogLevels
from chebrearr.joint.plane.contours import contours
from chebrearr.joint.plane.decomposition import Decomposition
from chebrearr.joint.plane.planar_levels import planar_levels
from chebrearr.joint.plane.repairs import fit_surface, missed
from chebrearr.joint.plane.surface import Budget, Surface
from chebrearr.joint.search.definition import Definition
from chebrearr.joint.search.locating import Survey, certain

# The tolerance, the tail down to which it holds, the share of the survey's depth that this needs,
# and the evaluations allowed. The second is for a function whose far tails doubles cannot follow.
ATTEMPTS = (1e-11, 1e-25, 1.0, 3e7), (1e-9, 1e-6, 0.42, 1.5e7)


@dataclass(frozen=True, eq=False)
class Planar(Record):
    definition: Definition
    survey: Survey
    surface: Surface
    parts: Decomposition
    mismatch: float = 0.0  # of the mass, if it should have been 1
    ndim: int = field(default=2, init=False)

    @cached_property
    def log_mass(self) -> float:
        return float(np.log(self.parts.mass) + self.surface.shift)

    @property
    def error(self) -> float:
        return self.parts.relative_error + self.mismatch

    @cached_property
    @np.errstate(all="ignore")
    def levels(self) -> LogLevels:
        return planar_levels(self.parts, self.surface.least_tail, -np.log(self.parts.mass))

    def logpdf(self, points: Floats) -> Floats:
        return self.definition.logpdf(points) - self.log_mass

    def missed(self, points: Floats) -> Floats:
        return missed(self.surface, self.parts, certain(points))[:, :2]

    @cached_property
    def _first_marginal(self) -> Density:
        return _marginal(self.parts, self.error)

    @cached_property
    @np.errstate(all="ignore")
    def _second_marginal(self) -> Density:
        survey = self.survey
        flipped = survey._replace(
            peaks=survey.peaks[:, ::-1], witnesses=survey.witnesses[:, [1, 0, 2]]
        )
        parts = _fitted(self.surface.transposed(), flipped, ATTEMPTS[0][-1])[1]
        error = parts.relative_error + abs(parts.mass / self.parts.mass - 1)
        return _marginal(parts, error + self.mismatch)

    def marginal(self, axis: int) -> Density:
        return self._second_marginal if axis else self._first_marginal

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return drawn(self._proposed, self.logpdf, count, rng)

    def _proposed(self, count: int, rng: np.random.Generator) -> Floats:
        x = self._first_marginal.rvs(count, rng)
        return np.column_stack([x, self.parts.draw(x, rng.random((count, 2)))])

    def uniforms(self, points: Floats, workers: int | None) -> tuple[Floats, bool]:
        x, y = points.T
        return np.array([self._first_marginal.cdf(x), self.parts.conditional(x, y, workers)]), True

    def outlines(self, masses: Floats) -> list[list[Floats]]:
        levels = self.levels.region_levels(masses) + np.log(self.parts.mass)
        lowest = self.surface.negligible + 1
        return [contours(self.surface, self.parts, max(t, lowest)) for t in levels.tolist()]


def drawn(
    propose: Callable[[int, np.random.Generator], Floats],
    logpdf: Callable[[Floats], Floats],
    count: int,
    rng: np.random.Generator,
) -> Floats:
    """Draws from a fit, with any that fall just outside the function's own support drawn again."""
    points = propose(count, rng)
    outside = np.arange(count)
    while len(outside := outside[logpdf(points[outside]) == -np.inf]):
        points[outside] = propose(len(outside), rng)
    return points


def _marginal(parts: Decomposition, error: float) -> Density:
    return fitted_marginal(lambda x: parts.along(parts.filled(x), x)[0], parts.edges, error)


def _fitted(surface: Surface, survey: Survey, most: float) -> tuple[Surface, Decomposition]:
    with progress("fitting the density") as report:
        budgeted = replace(surface, budget=Budget(most, report))
        surface, parts = fit_surface(budgeted, survey.peaks, survey.witnesses)
    return replace(surface, budget=None), parts


def fit_planar(definition: Definition, survey: Survey) -> Planar:
    def attempt(tolerance: float, least_tail: float, depth: float, most: float) -> Planar:
        where = survey.top, definition.box, survey.bulk, -depth * survey.depth
        surface = Surface(definition.function, *where, tolerance, least_tail, None)
        return Planar(definition, survey, *_fitted(surface, survey, most))

    try:
        return attempt(*ATTEMPTS[0])
    except ResolutionError as error:
        law = attempt(*ATTEMPTS[1])
        warnings.warn(
            f"the level CDF is accurate only down to tails of {ATTEMPTS[1][1]:g}, and is "
            f"extrapolated beyond, because {error}",
            stacklevel=2,
        )
        return law
