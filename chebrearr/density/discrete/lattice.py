"""The values of a law that are too many to list: runs of indices, and the value of each index."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chebrearr.common.immutable import Record, cached_property
from chebrearr.common.types import Floats, Function
from chebrearr.density.discrete.bisection import LARGEST, least_whole
from chebrearr.density.discrete.smooth.runs import Runs


class Affine(NamedTuple):
    origin: float = 0.0
    step: float = 1.0

    def __call__(self, k: Floats) -> Floats:
        return self.origin + self.step * k

    def inverse(self, x: Floats) -> Floats:
        return (x - self.origin) / self.step


IDENTITY = Affine()


@dataclass(frozen=True, eq=False)
class Lattice(Record):
    runs: Runs
    # Applied in turn, they take an index to its value, rounded as the user's own would be. The
    # values rise with the index.
    maps: tuple[Affine | Function, ...]

    def value(self, k: Floats) -> Floats:
        for step in self.maps:
            k = k if step == IDENTITY else step(k)
        return k

    @cached_property
    def affine(self) -> Affine | None:
        """The maps as one, if the values are evenly spaced."""
        whole = Affine()
        for each in self.maps:
            if not isinstance(each, Affine):
                return None
            whole = Affine(each.origin + each.step * whole.origin, each.step * whole.step)
        return whole

    @cached_property
    def ends(self) -> Floats:
        """The first and the last index of each run, in order."""
        return np.ravel([self.runs.first, self.runs.stop - 1], "F")

    @cached_property
    def span(self) -> tuple[float, float]:
        """The least and the greatest index that has any mass."""
        left, right = self.runs.tails
        return -LARGEST if left.mass else self.ends[0], LARGEST if right.mass else self.ends[-1]

    def index(self, x: Floats) -> Floats:
        """The last index whose value is at most x."""
        if all(each == IDENTITY for each in self.maps):
            return np.floor(x)
        if self.affine:
            k = np.floor(self.affine.inverse(x))
            return k + (self.value(k + 1) <= x) - (self.value(k) > x)
        ends = np.concatenate([self.span[:1], self.ends, self.span[1:]])
        at = np.searchsorted(np.maximum.accumulate(self.value(ends)), x, side="right")
        low, high = ends[np.maximum(at - 1, 0)], ends[np.minimum(at, len(ends) - 1)]
        beyond = least_whole(lambda k, which: self.value(k) > x[which], low, high)
        return np.select([np.isnan(x), at == 0, at == len(ends)], [x, -np.inf, high], beyond - 1)

    def tail(self, k: Floats, upper: bool) -> Floats:
        """The mass at and below each index or, if `upper`, above it."""
        return self.runs.reflected.below(-1 - k, 1) if upper else self.runs.below(k, 1)

    def guess(self, mass: Floats, upper: bool) -> Floats:
        """Nearly always, the first index at which `tail` reaches each mass."""
        if upper:
            return -1 - np.floor(self.runs.reflected.inverse.last(mass))
        return np.ceil(self.runs.inverse.first(mass))

    def probability(self, low: Floats, high: Floats) -> Floats:
        """That of the last value up to `high`, if it is at least `low`."""
        k = self.index(high)
        return np.where(self.value(k) >= low, self.runs.pmf(k, 1), 0.0)
