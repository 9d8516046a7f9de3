"""Probabilities on runs of integers: a monotone series for each run, and its sums."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from chebrearr.common.immutable import Record, cached_property
from chebrearr.common.types import Bools, Floats, Ints
from chebrearr.density.discrete.smooth.euler_maclaurin import partial_sums
from chebrearr.series import chebyshev as ch
from chebrearr.series.calculus import rises_at, running_sum
from chebrearr.series.interpolation import closed_series
from chebrearr.series.intervals import counting
from chebrearr.series.inversion import Inverse
from chebrearr.series.piecewise import Piecewise, bulk_of, cap_power, constants, table_of
from chebrearr.series.rows import ANCHOR, BASE, COEFFICIENTS, SCALE


class PowerTail(NamedTuple):
    """The mass past the runs, where probabilities underflow. It falls off as |k|^−power."""

    mass: float = 0.0
    power: float = 1.0


@dataclass(frozen=True, eq=False)
class Runs(Record):
    """Run i is the integers first[i] ≤ k < stop[i]. Past 2⁵³, a float stands for many of them."""

    first: Floats
    stop: Floats
    table: Floats  # rows from the run's less likely end to the other
    knots: Floats  # the probabilities are smooth between these, over many runs
    tails: tuple[PowerTail, PowerTail] = (PowerTail(), PowerTail())

    def __len__(self) -> int:
        return len(self.first)

    @cached_property
    def counts(self) -> Floats:
        return self.stop - self.first

    @cached_property
    def rising(self) -> Bools:
        return self.table[:, SCALE] > 0

    @property
    def low(self) -> Floats:
        return self.table[:, BASE]

    @cached_property
    def high(self) -> Floats:
        return self.low + self.table[:, COEFFICIENTS:].sum(axis=1)

    def at(self, rows: Ints, offsets: Floats) -> Floats:
        """Each row's series at a line of distances from its first integer, whole or not."""
        u = offsets / (self.counts[rows, None] - 1)
        u = np.where(self.rising[rows, None], u, 1 - u)
        return self.low[rows, None] + rises_at(self.table, rows, u)

    @cached_property
    def sums(self) -> Floats:
        """Rows for the sum of each run from its first integer up to k."""
        values = self.low[:, None] + ch.times(self.table[:, COEFFICIENTS:], ch.QUOTIENT_TO_CLOSED)
        values = np.where(self.rising[:, None], values, values[:, ::-1])
        quotient = closed_series(partial_sums(values, self.counts))[0]
        quotient[:, 0] += values[:, 0] * (self.counts - 1)
        return table_of(self.first, 1 / (self.counts - 1), values[:, 0], quotient)

    @cached_property
    def masses(self) -> Floats:
        return self.sums[:, BASE:].sum(axis=1)

    @property
    def mass(self) -> float:
        return sum(tail.mass for tail in self.tails) + (float(self.masses.sum()) if self else 0.0)

    def _on_line(self, rows: Floats, gaps: Floats) -> Piecewise:
        """The function with a row for each run, and one before, between and after them."""
        edges = np.concatenate([[-np.inf], np.ravel([self.first, self.stop], "F"), [np.inf]])
        table = np.insert(gaps, np.arange(1, len(gaps)), rows, axis=0)
        kept = edges[:-1] < edges[1:]
        bulk = bulk_of(self.stop, np.cumsum(self.masses) / self.masses.sum())
        return Piecewise(np.append(edges[:-1][kept], np.inf), table[kept], bulk)

    @cached_property
    def pmf(self) -> Piecewise:
        return self._on_line(self.table, constants(np.zeros(len(self) + 1)))

    @cached_property
    def below(self) -> Piecewise:
        """The mass at and below each integer."""
        left, right = self.tails
        before = left.mass + running_sum(self.masses)
        rows, gaps = self.sums.copy(), constants(before)
        rows[:, BASE] += before[:-1]
        for at, tail, rim, base, size in (
            (0, left, self.first[0], 0.0, left.mass),
            (-1, right, self.stop[-1], before[-1] + right.mass, -right.mass),
        ):
            if tail.mass:
                gaps[at] = table_of(0.0, 1 / rim, base, np.array([[size]]), cap_power(-tail.power))
        return self._on_line(rows, gaps)

    @cached_property
    def inverse(self) -> Inverse:
        return Inverse(self.below)

    @cached_property
    def reflected(self) -> Runs:
        """The same for −k."""
        table = self.table[::-1].copy()
        table[:, [ANCHOR, SCALE]] *= -1
        first, stop, knots = (1 - ends[::-1] for ends in (self.stop, self.first, self.knots))
        return Runs(first, stop, table, knots, (self.tails[1], self.tails[0]))

    def scaled(self, factor: float) -> Runs:
        table = self.table.copy()
        table[:, BASE:] *= factor
        left, right = (PowerTail(factor * mass, power) for mass, power in self.tails)
        return replace(self, table=table, tails=(left, right))


def integers(first: Floats, stop: Floats) -> Floats:
    """All the integers of the ranges [first, stop)."""
    owner, k = counting((stop - first).astype(np.int64))
    return first[owner] + (k - 1)
