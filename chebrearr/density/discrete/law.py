"""The record of a discrete law: the values that are listed, and the lattices of the others."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np

from chebrearr.common.errors import ResolutionError
from chebrearr.common.immutable import Record, cached_property
from chebrearr.common.threads import for_blocks
from chebrearr.common.types import Floats, Function
from chebrearr.density.building import LEAST_ERROR
from chebrearr.density.continuous import ContinuousLaw
from chebrearr.density.discrete import stand_ins
from chebrearr.density.discrete.lattice import Lattice
from chebrearr.density.discrete.level_sums import MassBelow, SummedLevels
from chebrearr.density.discrete.smooth.log_fit import MOST_VALUES
from chebrearr.density.discrete.smooth.runs import integers
from chebrearr.density.discrete.tails import Tails
from chebrearr.levels.level_series import LevelSeries
from chebrearr.series.chebyshev import EPS
from chebrearr.series.inversion import SAME_VALUE

# A law with no more values than this is listed whole, and has a piece of series for each.
NARROW = 1 << 15
# The cell round a listed value spans this many floats if it can, so its width is exact enough.
CELL_FLOATS = 2.0**12
# Values that differ by this many floats are one value, reached in two ways: 0.1 + 0.2 and 0.3.
SAME_VALUE_FLOATS = 4
# A narrower cell would make the step density overflow.
LEAST_WIDTH = 2.0**-1000


class LogPmf(NamedTuple):
    """For a law whose tails fall steadily: log p(k + loc) up to a constant, past underflow too."""

    function: Function
    loc: float


@dataclass(frozen=True, eq=False)
class DiscreteLaw(Record):
    """No value is both listed and on a lattice, or on two lattices."""

    values: Floats  # in order
    probabilities: Floats
    lattices: tuple[Lattice, ...]
    width: float  # of the cell round each value
    mass: float  # before it was normalised
    error: float  # of any probability
    support: tuple[float, float]  # past the values held, if their probabilities underflow
    pmf: Function | None = None  # the user's own, to check an impossible draw against
    log_pmf: LogPmf | None = None

    def __getstate__(self) -> dict[str, object]:
        return super().__getstate__() | {"pmf": None, "log_pmf": None}

    @cached_property
    def count(self) -> float:
        """The number of values that are held."""
        return len(self.values) + sum(float(each.runs.counts.sum()) for each in self.lattices)

    @cached_property
    def wide(self) -> bool:
        """Whether the values are too many, or too close, for a step density with a cell at each."""
        if self.lattices or self.count > NARROW:
            return True
        return len(stand_ins.crowded(self.values, self.width)) > 0

    @cached_property
    @np.errstate(all="ignore")
    def continuous(self) -> ContinuousLaw:
        """The step density or, for a wide law, a fine histogram that is good only for plots."""
        if self.wide:
            return stand_ins.histogram(self.values, self.lattices, self.width, self.between)
        return stand_ins.steps(self.values, self.probabilities, self.width)

    @cached_property
    @np.errstate(all="ignore")
    def packed(self) -> ContinuousLaw:
        """A density with the same level CDF, but that the small jumps of a run are smoothed out."""
        if self.wide:
            return stand_ins.side_by_side(self.probabilities, self.lattices, self.width)
        return self.continuous

    @cached_property
    @np.errstate(all="ignore")
    def summed_levels(self) -> SummedLevels:
        mass_below = MassBelow(self.probabilities, [each.runs for each in self.lattices])
        return SummedLevels(mass_below, self.width, self.error, self._smooth_levels)

    def _smooth_levels(self) -> LevelSeries:
        return self.packed.levels

    @property
    def levels(self) -> LevelSeries:
        return cast(LevelSeries, self.summed_levels) if self.wide else self.continuous.levels

    @cached_property
    def tails(self) -> Tails:
        return Tails(self.values, self.probabilities, self.lattices)

    def below(self, x: Floats) -> Floats:
        below = np.where(x >= self.support[1], 1.0, np.minimum(self.tails.at(x, False), 1))
        return np.where(np.isnan(x), x, below)

    def above(self, x: Floats) -> Floats:
        above = np.where(x < self.support[0], 1.0, np.minimum(self.tails.at(x, True), 1))
        return np.where(np.isnan(x), x, above)

    def between(self, low: Floats, high: Floats) -> Floats:
        """The mass of each (low, high], from the tail in which that loses less."""
        below, above = self.below(high), self.above(low)
        masses = np.where(below <= above, below - self.below(low), above - self.above(high))
        return np.maximum(masses, 0)

    def probability(self, low: Floats, high: Floats) -> Floats:
        return self.tails.probability(low, high)

    @np.errstate(all="ignore")
    def heights(self, x: Floats) -> Floats:
        """The step density. Where two cells meet, it takes the larger value."""
        if not self.wide:
            return self.continuous.pdf(x, most=np.inf)
        half = np.where(np.spacing(abs(x)) <= self.width / 2, self.width / 2, 0.0)
        before, after = self.probability(x - half, x), self.probability(x, x + half)
        return np.maximum(before, after) / self.width

    @property
    def ends(self) -> Floats:
        """The least and the greatest of the values that are held."""
        return self.tails.knots[[0, -1]]

    def quantiles(self, below: Floats, above: Floats) -> Floats:
        x, q, upper = np.empty(np.shape(below)), np.minimum(below, above), below > above
        # A goal that a value misses by rounding alone, that of 1 − q too, is met by that value.
        slack = SAME_VALUE * q + 2 * EPS * (1 - np.maximum(below, above) == q)
        for side, sense in (False, -1), (True, 1):
            goals = np.nan_to_num(q[upper == side])
            found = self.tails.first_to_reach(goals, side)
            goals += sense * np.fmin(slack[upper == side], self.probability(found, found) / 4)
            x[upper == side] = self.tails.first_to_reach(goals, side)
        return np.select([below == 0, above == 0], self.support, np.clip(x, *self.support))

    def inverted(self, variates: Floats) -> Floats:
        """The value whose share of [0, 1) holds each variate."""
        if not self.lattices:
            return self.values[np.searchsorted(self.tails.sums[0][1:-1], variates, "right")]
        x, upper = np.empty(len(variates)), variates >= 0.5
        x[upper] = self.tails.first_to_reach(np.nextafter(1 - variates[upper], 0), True)
        x[~upper] = self.tails.first_to_reach(np.nextafter(variates[~upper], 1), False)
        return np.clip(x, *self.support)

    def draw(self, count: int, rng: np.random.Generator, workers: int | None) -> Floats:
        x = rng.random(count)

        def invert(block: slice) -> None:
            x[block] = self.inverted(x[block])

        for_blocks(invert, count, workers)
        return x

    @np.errstate(all="ignore")
    def listing(self) -> tuple[Floats, Floats]:
        """All the values, and their probabilities."""
        if self.lattices and self.count > MOST_VALUES:
            raise ResolutionError(
                f"the discrete law has {self.count:.3g} values, and this needs a list of at most "
                f"{MOST_VALUES:,}: truncate() it first, or use a continuous law in its place"
            )
        values, probabilities = [self.values], [self.probabilities]
        for lattice in self.lattices:
            k = integers(lattice.runs.first, lattice.runs.stop)
            values.append(lattice.value(k))
            probabilities.append(lattice.runs.pmf(k))
        order = np.argsort(np.concatenate(values), kind="stable")
        return np.concatenate(values)[order], np.concatenate(probabilities)[order]


Law = ContinuousLaw | DiscreteLaw


def _width(values: Floats, lattices: Sequence[Lattice]) -> float:
    """1 or, if the values are closer than that or far out, the largest power of two that fits."""
    marks = [each.value(each.ends[0] + np.arange(2)) for each in lattices if not each.affine]
    x = np.unique(np.concatenate([values, *marks]))
    gaps, sizes = [np.diff(x)], [np.maximum(abs(x[1:]), abs(x[:-1]))]
    grids = [each.affine for each in lattices if each.affine]
    for origin, step in grids:  # How near do the other values come to this lattice's?
        x = np.append(values, [grid.origin for grid in grids])
        off, size = abs((x - origin + step / 2) % step - step / 2), abs(x) + abs(origin)
        apart = off > 2 * SAME_VALUE_FLOATS * np.spacing(size + step)
        gaps += [np.array([step]), off[apart]]
        sizes += [np.array([step]), size[apart]]
    gap = np.concatenate(gaps)
    rounding = np.minimum(SAME_VALUE_FLOATS * np.spacing(np.concatenate(sizes)), gap / 4)
    wanted = 1.0 if lattices else max(1.0, CELL_FLOATS * np.spacing(abs(values).max()))
    return float(np.exp2(np.floor(np.log2(max((gap + rounding).min(initial=wanted), LEAST_WIDTH)))))


@np.errstate(all="ignore")
def discrete_law(
    values: Floats,
    weights: Floats,
    lattices: Sequence[Lattice] = (),
    error: float = 0.0,
    support: tuple[float, float] | None = None,
) -> DiscreteLaw:
    """The law with these weights at the sorted values and on the lattices, normalised."""
    mass = float(weights.sum()) + sum(each.runs.mass for each in lattices)
    lattices = [replace(each, runs=each.runs.scaled(1 / mass)) for each in lattices]
    width, held = _width(values, lattices), weights / mass > 0
    error = max(error, LEAST_ERROR)
    law = DiscreteLaw(
        values[held], weights[held] / mass, tuple(lattices), width, mass, error, (0.0, 0.0)
    )
    return replace(law, support=support or tuple(law.ends.tolist()))
