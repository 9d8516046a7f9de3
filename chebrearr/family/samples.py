"""The draws that a family is fitted to: points or cells, each with its count."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from chebrearr.common.arguments import real_array
from chebrearr.common.counts import checked_counts
from chebrearr.common.errors import InputError, MissingDrawError
from chebrearr.common.immutable import cached_property
from chebrearr.common.types import Floats


@dataclass(frozen=True, eq=False)
class Sample:
    """Cells [low, high) in order. For points, `low` and `high` are the same array."""

    low: Floats
    high: Floats
    counts: Floats
    resolution: float | None = None  # the width of every cell, if they come from rounding
    omitted: int = 0

    @property
    def is_points(self) -> bool:
        return self.low is self.high

    @property
    def edges(self) -> Floats | None:
        """The edges of the bins, if this is a histogram."""
        return None if self.is_points or self.resolution else np.append(self.low, self.high[-1])

    @cached_property
    def n(self) -> float:
        return float(self.counts.sum())

    @cached_property
    def places(self) -> Floats:
        """The middle of each cell, or its one finite end."""
        low = np.where(np.isfinite(self.low), self.low, self.high)
        high = np.where(np.isfinite(self.high), self.high, low)
        return self.low if self.is_points else np.nan_to_num(low / 2 + high / 2, posinf=0.0)

    def quantiles(self, q: Any) -> Floats:
        return self.places[self._ranked(np.asarray(q))]

    def _ranked(self, q: Floats) -> np.ndarray:
        return np.searchsorted(np.cumsum(self.counts), np.clip(q * self.n, 0.5, self.n - 0.5))

    @cached_property
    def spread(self) -> float:
        """The distance between the quartiles or, if they coincide, some other length to go by."""
        least, lower, middle, upper, most = self.quantiles([0, 0.25, 0.5, 0.75, 1]).tolist()
        width = float(np.nan_to_num(self.high - self.low, posinf=0.0).max())
        return upper - lower or most - least or width or abs(middle) or 1.0

    def with_cells(self, low: Floats, high: Floats, counts: Floats) -> Sample:
        return replace(self, low=low, high=low if self.is_points else high, counts=counts)

    def thinned(self, size: int) -> Sample:
        """About `size` of the cells, the extremes among them, each counting for its neighbours."""
        if len(self.counts) <= size:
            return self
        groups = np.unique(np.append(self._ranked(np.arange(size) / size), len(self.counts) - 1))
        groups = np.union1d(groups, groups[:1] + 1)
        groups = groups[groups < len(self.counts)]
        counts = np.add.reduceat(self.counts, groups)
        kept = self._ranked((np.cumsum(counts) - counts / 2) / self.n)
        return self.with_cells(self.low[kept], self.high[kept], counts)


def gathered(draws: Any) -> Floats:
    """The draws as one column in memory, with NaN for any that are missing."""
    if hasattr(draws, "__dask_graph__"):
        draws = draws.compute()
    if isinstance(draws, Iterable) and not any(hasattr(draws, a) for a in ("__array__", "__len__")):
        return np.concatenate([np.empty(0), *(gathered(chunk).copy() for chunk in draws)])
    if hasattr(draws, "isna") and np.asarray(draws).dtype == object:  # pandas' NA is not a float
        draws = np.where(np.asarray(draws.isna()), np.nan, np.asarray(draws))
    x = real_array(draws, "the draws")
    if sum(length != 1 for length in x.shape) > 1:
        raise InputError(
            f"the draws have shape {x.shape}: give one column, or ravel() them if every value is a "
            "draw. A family has one variable"
        )
    return x.reshape(-1)


def sample_of(x: Floats, counts: Any, resolution: float | None, omit: bool) -> Sample:
    """Check the user's draws, and count the equal ones together."""
    repeats = np.ones(len(x)) if counts is None else checked_counts(counts, len(x)).astype(float)
    missing, present = np.isnan(x) & (repeats > 0), ~np.isnan(x) & (repeats > 0)
    if missing.any() and not omit:
        error = MissingDrawError(
            f'the draw at index {missing.argmax()} is NaN or masked: pass nan_policy="omit" to '
            "leave such draws out"
        )
        error.index = int(missing.argmax())
        raise error
    if not present.any():
        raise InputError(
            "every draw is NaN or masked: check the source of the draws"
            if missing.any()
            else "there are no draws: give at least one"
        )
    if (infinite := present & np.isinf(x)).any():
        raise InputError(
            f"the draw at index {infinite.argmax()} is {x[infinite][0]}, which no member of a "
            "family can give: remove it, or count it in an open bin of histogram_test"
        )
    values, which = np.unique(x[present], return_inverse=True)
    totals = np.bincount(which, repeats[present]).astype(float)
    omitted = int(repeats[missing].sum())
    if resolution is None or (values - resolution / 2 == values + resolution / 2).any():
        return Sample(values, values, totals, None, omitted)
    return Sample(values - resolution / 2, values + resolution / 2, totals, resolution, omitted)
