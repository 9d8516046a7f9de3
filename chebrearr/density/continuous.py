"""The record of a continuous law: p in monotone segments, and the series derived from it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from chebrearr.common.immutable import Record, cached_property
from chebrearr.common.types import Floats, Function
from chebrearr.density.definition import Definition
from chebrearr.density.quantiles import Quantiles, Sampler
from chebrearr.levels.atoms import Atoms, find_atoms
from chebrearr.levels.level_series import LevelSeries, level_series
from chebrearr.levels.step1_extrema import Segments, extent
from chebrearr.levels.step3_integrals import BranchIntegrals
from chebrearr.series.calculus import integral
from chebrearr.series.piecewise import Piecewise, bulk_of
from chebrearr.series.rows import BASE

# The last piece of a tail that has underflowed is within this factor of the floor.
NEAR_FLOOR = 1e20


@dataclass(frozen=True, eq=False)
class ContinuousLaw(Record):
    """A normalised density. Whatever is derived from it is built on first use."""

    segments: Segments
    mass: float  # before it was normalised
    log_mass: float
    error: float  # of any probability
    support: tuple[float, float]
    floor: float  # the density below which it is taken as zero
    definition: Definition | None = None
    period: tuple[float, float] | None = None  # the domain, if its ends are one point of a circle
    logpdf: Function | None = None  # normalised, from a source that has it, for beyond the floor

    def __getstate__(self) -> dict[str, Any]:
        levels = {"levels": self.levels} if "levels" in vars(self) else {}
        functions = {"definition": None, "logpdf": None}  # these seldom pickle
        return super().__getstate__() | levels | functions

    @property
    def continuous(self) -> ContinuousLaw:
        return self

    @property
    def edges(self) -> Floats:
        """The edges of the segments, from the first with any mass to the last."""
        first, last = extent(self.segments)
        return self.segments.function.edges[first : last + 2]

    @property
    def singular_points(self) -> Floats:
        """Where the branches meet: every jump, kink, pole and extremum."""
        return self.segments.function.edges[self.integrals.branches.first[1:]]

    @cached_property
    def integrals(self) -> BranchIntegrals:
        return BranchIntegrals(self.segments)

    @cached_property
    def atoms(self) -> Atoms:
        return find_atoms(self.integrals)

    @cached_property
    def levels(self) -> LevelSeries:
        return level_series(self.integrals, self.atoms, self.error)

    @cached_property
    def bulk(self) -> tuple[float, float]:
        # The order only reverses runs, so it is its own inverse.
        sums = np.cumsum(self.integrals.masses[self.integrals.branches.order])
        return bulk_of(self.segments.function.edges[1:-1], sums[:-1] / sums[-1])

    @cached_property
    @np.errstate(all="ignore")
    def pdf(self) -> Piecewise:
        function, at_left, at_right, _ = self.segments
        edges = function.edges.copy()
        drops = 1 + np.flatnonzero(at_right[:-1] > at_left[1:])
        edges[drops] = np.nextafter(edges[drops], np.inf)  # so that a jump takes its larger value
        return Piecewise(edges, function.table, self.bulk)

    @np.errstate(all="ignore")
    def _probabilities(self, from_right: bool) -> Piecewise:
        function = integral(self.segments.function, from_right)
        function.table[:, BASE:] /= function.table[0 if from_right else -1, BASE]
        return replace(function, bulk=self.bulk)

    @cached_property
    def cdf(self) -> Piecewise:
        return self._probabilities(from_right=False)

    @cached_property
    def sf(self) -> Piecewise:
        return self._probabilities(from_right=True)

    @cached_property
    def quantiles(self) -> Quantiles:
        return Quantiles(self.cdf, partial(getattr, self, "sf"), self.support)

    @cached_property
    def sampler(self) -> Sampler:
        return Sampler(self.quantiles, self.cdf(self.singular_points))

    @np.errstate(all="ignore")
    def wrapped(self, x: Floats) -> Floats:
        """The points, moved by whole periods into the domain. Infinite ones stay where they are."""
        if self.period is None:
            return x
        low, high = self.period
        outside = ((x < low) | (x > high)) & np.isfinite(x)
        return np.where(outside, np.minimum(low + (x - low) % (high - low), high), x)

    def below(self, x: Floats) -> Floats:
        return self.cdf(x, most=1)

    def above(self, x: Floats) -> Floats:
        return self.sf(x, most=1)

    def draw(self, count: int, rng: np.random.Generator, workers: int | None) -> Floats:
        return self.sampler.draw(count, rng, workers)
