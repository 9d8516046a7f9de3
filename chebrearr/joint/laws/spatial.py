"""A density of three variables that is given by a function."""

import warnings
from dataclasses import dataclass, field, replace

import numpy as np

from chebrearr.common.immutable import Record, cached_property
from chebrearr.common.types import Floats
from chebrearr.density.density import Density
from chebrearr.joint.laws.marginals import fitted_marginal
from chebrearr.joint.levels.log_levels import LogLevels, fit_log_levels
from chebrearr.joint.search.definition import Definition
from chebrearr.joint.search.locating import Survey
from chebrearr.joint.space.sampling import Sampler
from chebrearr.joint.space.sections import MARGIN, Solid
from chebrearr.joint.space.stack import TOLERANCE, Stack, stack_of

# In log p. A light tail is then right down to 1e-25.
DEPTH = 76.0
# The draws, and the cells along each axis, of the smoothed histogram that a plot's contours are of.
PICTURE_DRAWS, PICTURE_CELLS, PICTURE_BLUR = 100_000, 120, 1.8


@dataclass(frozen=True, eq=False)
class Spatial(Record):
    definition: Definition
    survey: Survey
    solid: Solid
    stack: Stack
    mismatch: float = 0.0  # of the mass, if it should have been 1
    ndim: int = field(default=3, init=False)

    @cached_property
    def log_mass(self) -> float:
        return float(np.log(self.stack.mass) + self.solid.shift)

    @cached_property
    def _deepest_tail(self) -> float:
        """The mass below the level down to which the tolerance holds."""
        return float(self._below(np.array([MARGIN - DEPTH - np.log(self.stack.mass)]))[0][0])

    @property
    def error(self) -> float:
        return self.stack.error + self._deepest_tail / 10 + self.mismatch

    def _below(self, t: Floats) -> tuple[Floats, Floats]:
        levels = t + np.log(self.stack.mass)
        masses = np.sum([blend.integral(levels) for blend in self.stack.blends], axis=0)
        return masses / self.stack.mass, np.full(len(t), TOLERANCE / 4)

    @cached_property
    @np.errstate(all="ignore")
    def levels(self) -> LogLevels:
        peaks = self.solid(*self.survey.peaks.T).max()
        top = max(
            blend.critical(blend.grid(np.linspace(0, 1, 257))).max() for blend in self.stack.blends
        )
        ends = np.array([MARGIN / 3 - DEPTH, max(top, peaks)]) - np.log(self.stack.mass)
        atoms, accuracy = (
            (np.empty(0), np.empty(0)),
            (TOLERANCE / 4, max(self._deepest_tail, 1e-25)),
        )
        return fit_log_levels(self._below, ends, ends[1:], atoms, accuracy, self.error)

    def logpdf(self, points: Floats) -> Floats:
        return self.definition.logpdf(points) - self.log_mass

    def missed(self, points: Floats) -> Floats:
        return self.stack.missed(self.solid, points[self.logpdf(points) > -np.inf])

    @cached_property
    def _marginals(self) -> dict[int, Density]:
        return {}

    def marginal(self, axis: int) -> Density:
        if axis not in self._marginals:
            stack, order = self.stack, [axis, *np.delete(range(3), axis).tolist()]
            if axis:
                bulk, peaks, witnesses = self.survey.bulk, self.survey.peaks, self.survey.witnesses
                survey = self.survey._replace(
                    bulk=bulk[order], peaks=peaks[:, order], witnesses=witnesses[:, [*order, 3]]
                )
                solid = replace(self.solid, box=self.solid.box[order], order=tuple(order))
                stack = stack_of(solid, survey, levels=False)
            error = stack.error + abs(stack.mass / self.stack.mass - 1) + self.mismatch
            masses = lambda x: np.exp(stack.profile(x)[0])
            self._marginals[axis] = fitted_marginal(masses, stack.edges, error)
        return self._marginals[axis]

    @cached_property
    def _sampler(self) -> Sampler:
        return Sampler(self.solid, self.stack, self.marginal(0))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return self._sampler.draw(count, rng)

    def uniforms(self, points: Floats, workers: int | None) -> tuple[Floats, bool]:
        return np.array([self.marginal(axis).cdf(x) for axis, x in enumerate(points.T)]), False

    def outlines(self, masses: Floats) -> list[list[Floats]]:
        """Only for pictures: these are the contours of a smoothed histogram of draws."""
        from contourpy import contour_generator
        from scipy.ndimage import gaussian_filter

        points = self.draw(PICTURE_DRAWS, np.random.default_rng(0))[:, :2]
        low, high = np.quantile(points, [2e-4, 1 - 2e-4], axis=0)
        ends = np.column_stack([low, high]) + np.outer(high - low, [-0.1, 0.1])
        counts, x, y = np.histogram2d(points[:, 0], points[:, 1], PICTURE_CELLS, ends)
        heights = np.pad(gaussian_filter(counts, PICTURE_BLUR)[1:-1, 1:-1], 1)
        order = np.argsort(-heights, axis=None)
        sums = np.cumsum(counts.flat[order])
        levels = heights.flat[order[sums.searchsorted(masses * sums[-1])]]
        lines = contour_generator((x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2, heights.T)
        return [[np.asarray(curve) for curve in lines.lines(level)] for level in levels]


def fit_spatial(definition: Definition, survey: Survey) -> Spatial:
    solid = Solid(definition.function, survey.top, definition.box, DEPTH)
    law = Spatial(definition, survey, solid, stack_of(solid, survey))
    if law._deepest_tail > 1e-15:
        warnings.warn(
            "in three variables a heavy tail is not followed to its end: the level CDF is accurate "
            f"only down to tails of about {law._deepest_tail * 1e3:.0e}",
            stacklevel=2,
        )
    return law
