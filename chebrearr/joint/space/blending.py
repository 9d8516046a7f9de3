"""The mass below a level at any x, by interpolation between nearby sections.

At a fixed level that mass has a kink wherever a section's critical level crosses it. So each
section is read at its own level, placed among its critical levels as the wanted one is at x.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from chebrearr.common.immutable import Record, cached_property
from chebrearr.common.types import Floats
from chebrearr.joint.plane.polynomials import gauss
from chebrearr.joint.space.sections import Section

# Critical levels are sampled at so many x, to find where they cross a level.
GRID = np.linspace(0, 1, 33)
_T, _WEIGHTS = gauss(16)
# The map sin² takes a square root at either end in its stride.
_SHARES, _STRETCH = np.sin(np.pi * _T / 2) ** 2, np.pi / 2 * np.sin(np.pi * _T) * _WEIGHTS


@dataclass(frozen=True, eq=False)
class Blend(Record):
    """The interpolant on [left, right], through the sections at and around its ends."""

    left: float
    right: float
    sections: Sequence[Section]
    aligned: tuple[int, ...]  # which of their critical levels, counted from the top
    origin: float  # it is a polynomial in log|x − origin|, or in x if this is NaN

    def _mapped(self, x: Floats) -> Floats:
        return x if np.isnan(self.origin) else np.log(abs(x - self.origin))

    def weights(self, x: Floats) -> Floats:
        """Lagrange's, along a new last axis."""
        nodes = self._mapped(np.array([each.x for each in self.sections]))
        apart, own = nodes[:, None] - nodes, np.eye(len(nodes), dtype=bool)
        factors = (self._mapped(x)[..., None, None] - nodes) / np.where(own, 1, apart)
        return np.where(own, 1, factors).prod(axis=-1)

    @cached_property
    def _critical(self) -> Floats:
        if self.aligned == (0,):
            return np.array([[each.top] for each in self.sections])
        return np.array([each.critical[list(self.aligned)] for each in self.sections])

    def critical(self, x: Floats) -> Floats:
        return np.minimum.accumulate(self.weights(x) @ self._critical, axis=-1)

    def log_mass(self, x: Floats) -> Floats:
        return self.weights(x) @ [each.log_mass for each in self.sections]

    def below(self, x: Floats, t: Floats) -> Floats:
        """The mass of the section at each x that is below each level."""
        weights, critical, last = self.weights(x), self.critical(x), len(self.aligned) - 1
        k = ((critical > t[:, None]).sum(axis=1) - 1).clip(0)  # the critical level just above
        rows, after = np.arange(len(t)), np.minimum(k + 1, last)
        depth, gap = critical[rows, k] - t, critical[rows, k] - critical[rows, after]
        scale = np.where(gap > 0, (self._critical[:, k] - self._critical[:, after]) / gap, 1)
        own = self._critical[:, k] - depth * scale
        shares = np.array(
            [each.levels.cdf(at) for each, at in zip(self.sections, own, strict=True)]
        )
        # In logs a tail is smooth; but not where the mass below starts from nothing.
        tail = shares.min(axis=0) > 0 if self._unbounded else np.zeros(len(t), bool)
        in_logs = np.exp((weights.T * np.log(shares)).sum(axis=0))
        share = np.where(tail, in_logs, (weights.T * shares).sum(axis=0)).clip(0, 1)
        return np.where(depth > 0, share, 1) * np.exp(self.log_mass(x))

    @cached_property
    def _unbounded(self) -> bool:
        return all(each.levels.cdf(each.levels.edges[:1] - 1)[0] > 0 for each in self.sections)

    def grid(self, shares: Floats = GRID) -> Floats:
        return self.left + (self.right - self.left) * shares

    @cached_property
    def mass(self) -> float:
        return float(
            np.exp(self.log_mass(self.grid(_SHARES))) @ _STRETCH * (self.right - self.left)
        )

    def integral(self, t: Floats) -> Floats:
        """The mass below each level, with the integral over x broken at its kinks."""
        x = self.grid()
        critical = self.critical(x)
        crossed, sums = np.flatnonzero(t < critical.max()), np.full(len(t), self.mass)
        heights = critical - t[crossed, None, None]
        row, at, k = np.nonzero(np.diff(heights > 0, axis=1))
        a, b, low, high = heights[row, at, k], heights[row, at + 1, k], x[at], x[at + 1]
        for _ in range(3):  # the rule of false position
            root = low + (high - low) * np.nan_to_num(a / (a - b))
            miss = self.critical(root)[np.arange(len(k)), k] - t[crossed[row]]
            same = (miss > 0) == (a > 0)
            low, a, high, b = np.where(same, [root, miss, high, b], [low, a, root, miss])
        each = np.arange(len(crossed))
        row, breaks = np.r_[each, each, row], np.r_[x[[0, -1]].repeat(len(each)), root]
        order = np.lexsort((breaks, row))
        row, breaks = row[order], breaks[order]
        at = np.flatnonzero(row[1:] == row[:-1])
        widths, row = breaks[at + 1] - breaks[at], row[at]
        nodes = breaks[at, None] + np.outer(widths, _SHARES)
        values = self.below(nodes.ravel(), t[crossed[row]].repeat(len(_SHARES)))
        sums[crossed] = np.bincount(row, values.reshape(nodes.shape) @ _STRETCH * widths, len(each))
        return sums
