"""Inverting a monotone piecewise function."""

import numpy as np

from chebrearr.common.types import Floats, Ints
from chebrearr.series.piecewise import Piecewise, is_constant, reach

# A value this near, relatively, to that of a flat stretch is that value but for rounding.
SAME_VALUE = 2e-14


class Inverse:
    """The generalised inverses of a function that rises (sense 1) or falls (sense −1)."""

    def __init__(self, function: Piecewise, sense: float = 1.0) -> None:
        self.function, self.sense = function, sense
        self._starts, self._stops = (sense * values for values in function.end_values())
        flat = is_constant(function.table)
        slack = np.where(flat & np.isfinite(self._starts), SAME_VALUE * abs(self._starts), 0.0)
        self._ceilings = np.maximum.accumulate(self._stops + slack)
        self._floors = np.minimum.accumulate((self._starts - slack)[::-1])[::-1]
        self._flat = flat

    def first(self, values: Floats) -> Floats:
        """The first x at which the function has reached each value."""
        rows = np.searchsorted(self._ceilings[:-1], self.sense * values)
        return self._within(rows, values, flat_to_left=True)

    def last(self, values: Floats) -> Floats:
        """The last x up to which the function has not passed each value."""
        rows = np.searchsorted(self._floors[1:], self.sense * values, side="right")
        return self._within(rows, values, flat_to_left=False)

    def _within(self, rows: Ints, values: Floats, flat_to_left: bool) -> Floats:
        left, right = self.function.edges[rows], self.function.edges[rows + 1]
        flat, goals = self._flat[rows], self.sense * values
        to_left = np.where(flat, flat_to_left, goals <= self._starts[rows])
        to_right = flat | (goals >= self._stops[rows])
        x = np.where(to_left, left, right)
        inside = np.flatnonzero(~(to_left | to_right))
        found = reach(self.function.table, rows[inside], values[inside])
        x[inside] = np.clip(found, left[inside], right[inside])
        return x
