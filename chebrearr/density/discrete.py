"""The record of a discrete law, with the step density that has a cell round each of its values."""

from dataclasses import dataclass

import numpy as np

from chebrearr.common.immutable import Record, cached_property
from chebrearr.common.types import Floats, Function
from chebrearr.density.continuous import ContinuousLaw
from chebrearr.series.calculus import running_sum
from chebrearr.series.inversion import SAME_VALUE


@dataclass(frozen=True, eq=False)
class DiscreteLaw(Record):
    values: Floats  # in order
    probabilities: Floats
    width: float  # of each cell
    mass: float  # before it was normalised
    continuous: ContinuousLaw
    pmf: Function | None = None

    def __getstate__(self) -> dict[str, object]:
        return super().__getstate__() | {"pmf": None}

    @property
    def error(self) -> float:
        return self.continuous.error

    @property
    def support(self) -> tuple[float, float]:
        return float(self.values[0]), float(self.values[-1])

    @cached_property
    def sums(self) -> tuple[Floats, Floats]:
        """The probability of the first k values, and of the others, for each k."""
        below, above = running_sum(self.probabilities), running_sum(self.probabilities[::-1])[::-1]
        return below / below[-1], above / above[0]

    def below(self, x: Floats) -> Floats:
        return np.where(np.isnan(x), x, self.sums[0][np.searchsorted(self.values, x, "right")])

    def above(self, x: Floats) -> Floats:
        return np.where(np.isnan(x), x, self.sums[1][np.searchsorted(self.values, x, "right")])

    def quantiles(self, below: Floats, above: Floats) -> Floats:
        from_below = np.searchsorted(self.sums[0][1:-1], below * (1 - SAME_VALUE))
        from_above = np.searchsorted(-self.sums[1][1:-1], -above * (1 + SAME_VALUE))
        return self.values[np.where(below <= above, from_below, from_above)]

    def draw(self, count: int, rng: np.random.Generator, workers: int | None) -> Floats:
        return self.values[np.searchsorted(self.sums[0][1:-1], rng.random(count), "right")]


Law = ContinuousLaw | DiscreteLaw
