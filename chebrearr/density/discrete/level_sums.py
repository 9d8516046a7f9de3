"""The level CDF of a law with too many values for a piece between each two of its jumps.

This is step 4 of the appendix, done afresh at each level: solve p(k) = y on the runs that pass
through it, and add up the probabilities as far as the last integer before each root.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from chebrearr.common.immutable import cached_property
from chebrearr.common.threads import BLOCK
from chebrearr.common.types import Floats
from chebrearr.density.discrete.bisection import halfway
from chebrearr.density.discrete.smooth.log_fit import FLOOR
from chebrearr.density.discrete.smooth.runs import Runs
from chebrearr.levels.atoms import WINDOW
from chebrearr.levels.level_series import LevelSeries
from chebrearr.series import kernels
from chebrearr.series.calculus import running_sum
from chebrearr.series.intervals import counting
from chebrearr.series.inversion import SAME_VALUE
from chebrearr.series.rows import BASE

# The probability that stands for those in a power tail, which underflow.
UNDERFLOWED = FLOOR / 1e7
# Levels at which 𝒫 is tabulated, to start its inversion.
TABULATED = 1 << 14


class MassBelow:
    """The sum of the probabilities that are at most y."""

    def __init__(self, probabilities: Floats, all_runs: Sequence[Runs]) -> None:
        self._sloping = []
        tops, masses = [probabilities], [probabilities]
        for runs in all_runs:
            sums = np.where(runs.rising[:, None], runs.sums, runs.reflected.sums[::-1])
            self._sloping.append((runs, sums))
            tops += [runs.high, np.full(2, UNDERFLOWED)]
            masses += [runs.masses, np.array([tail.mass for tail in runs.tails])]
        order = np.argsort(np.concatenate(tops))
        self.tops = np.concatenate(tops)[order]
        self._whole = running_sum(np.concatenate(masses)[order])

    def __call__(self, y: Floats) -> Floats:
        total = self._whole[np.searchsorted(self.tops, y, side="right")]
        for runs, sums in self._sloping:
            for start in range(0, len(y) * bool((runs.low < runs.high).any()), BLOCK):
                block = slice(start, start + BLOCK)
                total[block] += _parts_of_runs(runs, sums, y[block])
        return np.where(np.isnan(y), y, np.minimum(total / self._whole[-1], 1))


def _parts_of_runs(runs: Runs, sums: Floats, y: Floats) -> Floats:
    """The share of the runs with low ≤ y < high. `sums` start from the low end of each."""
    order = np.argsort(y)
    start, stop = np.searchsorted(y[order], [runs.low, runs.high])
    rows, k = counting(np.maximum(stop - start, 0))
    which, steps = order[start[rows] + k - 1], runs.counts[rows] - 1
    roots = kernels.solve(runs.table, rows, y[which] - runs.low[rows])[0]
    parts = sums[rows, BASE] + kernels.rises(sums, rows, np.floor(roots * steps) / steps)
    return np.bincount(which, parts, len(y)).astype(float)


class SummedLevels:
    """What `LevelCDF` needs. Its pieces and its calculus are those of a `smooth` stand-in."""

    def __init__(
        self, mass_below: MassBelow, width: float, error: float, smooth: Callable[[], LevelSeries]
    ) -> None:
        self._mass_below, self._width, self._smooth = mass_below, width, smooth
        self.top, self.error = float(mass_below.tops[-1]) / width, error + 2 * WINDOW

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._smooth(), name)

    def right(self, y: Floats, most: float = 1) -> Floats:
        return self._mass_below(y * (self._width * (1 + WINDOW)))

    def left(self, y: Floats, most: float = 1) -> Floats:
        return self._mass_below(y * (self._width * (1 - WINDOW)))

    direct = right

    def middle(self, y: Floats) -> Floats:
        """For the level of a value, a point well inside its jump."""
        right = self.right(y)
        return np.where(y > 0, right - np.minimum(y * self._width, right) / 2, right)

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        """Probabilities y and the mass up to each, which rises in about equal steps."""
        tops = self._mass_below.tops
        y = np.concatenate([[0.0], tops[:: len(tops) // TABULATED + 1], tops[-1:]])
        y = np.unique(y) * (1 + 4 * WINDOW)  # clear of the jumps
        y = np.union1d(y, np.interp(np.linspace(0, 1, TABULATED), self._mass_below(y), y))
        return y, np.maximum.accumulate(self._mass_below(y))

    def _bracket(self, q: Floats, to_one_value: bool) -> tuple[Floats, Floats]:
        """Probabilities just below and above the least at which the mass reaches each q."""
        y, reached = self._table
        at = np.clip(np.searchsorted(reached, q), 1, len(y) - 1)
        low, high, before, after = y[at - 1], y[at], reached[at - 1], reached[at]
        # A value that is alone at its level is its own jump, so most brackets soon hold just one.
        while True:
            middle = halfway(low, high)
            wide = (after - before >= 2 * low) & (high > low * (1 + WINDOW)) | (not to_one_value)
            at = np.flatnonzero(wide & (low < middle) & (middle < high) & (q > 0))
            if not len(at):
                return low, high
            mass = self._mass_below(middle[at])
            up, down = at[mass < q[at]], at[mass >= q[at]]
            low[up], before[up] = middle[up], mass[mass < q[at]]
            high[down], after[down] = middle[down], mass[mass >= q[at]]

    def quantiles(self, q: Floats) -> Floats:
        levels = self._bracket(q * (1 - SAME_VALUE), to_one_value=False)[1] / self._width
        return np.select([q == 0, q == 1], [0.0, self.top], levels)

    def jumps(self, q: Floats) -> tuple[Floats, Floats]:
        """The start and the stop of the jump of 𝒫 that holds each q."""
        low, high = self._bracket(q, to_one_value=True)
        start, stop = self._mass_below(low * (1 - WINDOW)), self._mass_below(high * (1 + WINDOW))
        return np.minimum(start, q), np.where(q > 0, np.maximum(stop, q), 0.0)
