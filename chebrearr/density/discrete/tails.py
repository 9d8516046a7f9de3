"""The two tails of a discrete law, and the values at which they reach given probabilities."""

from collections.abc import Sequence

import numpy as np

from chebrearr.common.immutable import cached_property
from chebrearr.common.types import Bools, Floats, Ints
from chebrearr.density.discrete.bisection import least_whole
from chebrearr.density.discrete.lattice import Lattice
from chebrearr.series.calculus import running_sum


class Tails:
    """The lower tail at x is the mass at and below x, and the `upper` one is the rest."""

    @np.errstate(all="ignore")
    def __init__(self, values: Floats, probabilities: Floats, lattices: Sequence[Lattice]) -> None:
        self._values, self._lattices = values, lattices
        self._padded, self._weights = np.append(-np.inf, values), np.append(0.0, probabilities)
        below, above = running_sum(probabilities), running_sum(probabilities[::-1])[::-1]
        # The probability of the first k listed values, and of the other listed ones, for each k.
        self.sums = (below, above) if lattices else (below / below[-1], above / above[0])
        ends = [each.value(each.ends) for each in lattices]
        # The listed values and the ends of the runs, in order.
        self.knots = np.unique(np.concatenate([values, *ends])) if ends else values

    @np.errstate(all="ignore")
    def at(self, x: Floats, upper: bool, without: Lattice | None = None) -> Floats:
        total = self.sums[upper][np.searchsorted(self._values, x, "right")]
        for lattice in self._lattices:
            if lattice is not without:
                total = total + lattice.tail(lattice.index(x), upper)
        return total

    @np.errstate(all="ignore")
    def jump(self, x: Floats) -> tuple[Floats, Floats]:
        """The lower tail at each x, and the probability of exactly x."""
        at = np.searchsorted(self._values, x, "right")
        total, p = self.sums[0][at], self._weights[at] * (self._padded[at] == x)
        for lattice in self._lattices:
            k = lattice.index(x)
            total += lattice.tail(k, upper=False)
            p += lattice.runs.pmf(k, 1) * (lattice.value(k) == x)
        return np.minimum(total, 1), p

    @np.errstate(all="ignore")
    def probability(self, low: Floats, high: Floats) -> Floats:
        """That of a value in each [low, high], which should hold no more than one."""
        at = np.searchsorted(self._values, high, "right")
        found = np.where(self._padded[at] >= low, self._weights[at], 0.0)
        for lattice in self._lattices:
            found = np.fmax(found, lattice.probability(low, high))
        return np.where(np.isnan(high), high, found)

    @cached_property
    def _at_knots(self) -> tuple[Floats, Floats]:
        """The lower tail and minus the upper, which both rise."""
        below, above = (self.at(self.knots, upper) for upper in (False, True))
        return np.maximum.accumulate(below), np.minimum.accumulate(-above[::-1])[::-1]

    @np.errstate(all="ignore")
    def first_to_reach(self, goals: Floats, upper: bool) -> Floats:
        """The least value whose lower tail is at least its goal or whose `upper` one is at most."""
        at = np.searchsorted(self._at_knots[upper], -goals if upper else goals)
        low = np.where(at > 0, self.knots[at - 1], -np.inf)
        high = np.where(at < len(self.knots), self.knots[at % len(self.knots)], np.inf)
        for lattice in self._lattices:
            first, last = np.clip([lattice.index(low), lattice.index(high)], *lattice.span)
            at = np.flatnonzero(first < last)
            k = self._first_index(lattice, goals[at], upper, first[at], last[at])
            high[at] = np.fmin(high[at], lattice.value(k))
        return high

    def _first_index(
        self, lattice: Lattice, goals: Floats, upper: bool, low: Floats, last: Floats
    ) -> Floats:
        """The least index in (low, last] that reaches each goal, or NaN."""

        def reached(k: Floats, which: Ints | slice = slice(None)) -> Bools:
            tail = self.at(lattice.value(k), upper, without=lattice) + lattice.tail(k, upper)
            return tail <= goals[which] if upper else tail >= goals[which]

        others = self.at(lattice.value(low + 1), upper, without=lattice)
        guess = np.clip(np.nan_to_num(lattice.guess(goals - others, upper)), low, last)
        high = last
        for k in guess, np.maximum(np.floor(np.nextafter(guess, -np.inf)), low):
            true = reached(k)
            low, high = np.where(true, low, np.maximum(low, k)), np.where(true & (k > low), k, high)
        k = least_whole(reached, low, high)
        at = np.flatnonzero(k == last)
        k[at[~reached(k[at], at)]] = np.nan
        return k
