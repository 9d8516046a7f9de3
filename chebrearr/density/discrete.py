"""Discrete laws, as step densities whose draws are rounded to the middles of the steps."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from chebrearr.common.arguments import elementwise, of_probabilities
from chebrearr.common.errors import ResolutionError
from chebrearr.common.types import Floats, Function
from chebrearr.common.user_function import Source
from chebrearr.density.density import Density
from chebrearr.density.sources import tables
from chebrearr.series.calculus import running_sum
from chebrearr.series.inversion import SAME_VALUE


class Lattice(NamedTuple):
    """The values of a discrete law, and the step density with a cell of this width round each."""

    values: Floats
    probabilities: Floats
    width: float
    steps: Density


class DiscreteDensity(Density):
    """A law on finitely many values. See `Density.from_pmf`."""

    _lattice: Lattice
    _pmf: Function | None = None

    def __init__(self, values: ArrayLike, weights: ArrayLike, pmf: Function | None = None) -> None:
        points, mass = tables.points_of(values, weights)
        built = tables.steps_of(points)
        lattice = Lattice(*points, Density._of(built))
        vars(self).update(_built=built._replace(mass=mass), _lattice=lattice, _pmf=pmf)

    @cached_property
    def _sums(self) -> tuple[Floats, Floats]:
        """The probability of the first k values, and of the others, for each k."""
        probabilities = self._lattice.probabilities
        below, above = running_sum(probabilities), running_sum(probabilities[::-1])[::-1]
        return below / below[-1], above / above[0]

    def _summed(self, side: int, x: ArrayLike) -> Any:
        def look_up(flat: Floats) -> Floats:
            sums = self._sums[side][np.searchsorted(self._lattice.values, flat, side="right")]
            return np.where(np.isnan(flat), np.nan, sums)

        return elementwise(look_up, x, "x")

    def _value(self, below: Floats, above: Floats) -> Floats:
        from_below = np.searchsorted(self._sums[0][1:-1], below * (1 - SAME_VALUE))
        from_above = np.searchsorted(-self._sums[1][1:-1], -above * (1 + SAME_VALUE))
        return self._lattice.values[np.where(below <= above, from_below, from_above)]

    def support(self) -> tuple[float, float]:
        return float(self._lattice.values[0]), float(self._lattice.values[-1])

    def cdf(self, x: ArrayLike) -> Any:
        return self._summed(0, x)

    def sf(self, x: ArrayLike) -> Any:
        return self._summed(1, x)

    def ppf(self, q: ArrayLike) -> Any:
        return of_probabilities(lambda flat: self._value(flat, 1 - flat), q)

    def isf(self, q: ArrayLike) -> Any:
        return of_probabilities(lambda flat: self._value(1 - flat, flat), q)

    def _draw(self, count: int, rng: np.random.Generator, workers: int | None) -> Floats:
        return self._lattice.values[
            np.searchsorted(self._sums[0][1:-1], rng.random(count), "right")
        ]

    @np.errstate(all="ignore")
    def expect(self, f: Function) -> float:
        values = Source(f, name="the function")(self._lattice.values)
        return float(np.sum(values * self._lattice.probabilities))

    def entropy(self) -> float:
        return -float(np.sum(self._lattice.probabilities * np.log(self._lattice.probabilities)))

    @np.errstate(all="ignore")
    def _verified(self, points: Floats) -> Density:
        low, high = self.support()
        beyond = points[np.isfinite(points) & ((points < low) | (points > high))]
        possible = beyond[self._pmf(beyond) > 0] if self._pmf and len(beyond) else []
        if len(possible):
            raise ResolutionError(
                f"the value {possible[0]:.17g} is possible, but beyond those listed for the law. "
                "Lump its tail into one value, in the draws too, and use Density.from_pmf"
            )
        return self

    def __repr__(self) -> str:
        (low, high), count = self.support(), len(self._lattice.values)
        return f"Density of a discrete law on [{low:.6g}, {high:.6g}]: values {count:,}"
