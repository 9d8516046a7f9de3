"""The record of a family: a function of x and of parameters, and where both may lie."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from chebrearr.common.types import Bools, Floats
from chebrearr.density.discrete import Law

# Values asked of the function at a time: few calls, and arrays that stay in cache.
VALUES_AT_ONCE = 1 << 15


class Source(Protocol):
    """The function of a family. `params` has a row for each member, and `x` one or as many."""

    @property
    def releases_lock(self) -> bool:
        """Whether its time is spent in NumPy, so that threads can share the work."""

    def signed_logs(self, x: Floats, params: Floats) -> tuple[Floats, Bools | None]:
        """log |f|, which is −∞ where f is undefined; and where f is negative, if anywhere."""

    def quietly(self) -> AbstractContextManager[None]:
        """A context without the warnings that trial parameters draw from it."""

    def tried(self, x: Floats, params: Floats) -> Source:
        """Itself, called in the fastest way that gives the right values at these arguments."""

    def law(self, model: Model, params: Floats, hints: Floats | None) -> Law:
        """One member in full. `hints` are given for a fitted one, and show where its mass is."""


def _unwatched() -> None:
    pass


@dataclass(frozen=True, eq=False)
class Model:
    source: Source
    names: tuple[str, ...]
    start: Floats  # NaN where it is to be guessed
    low: Floats
    high: Floats
    whole: Bools  # the parameters that are whole numbers
    domain: tuple[float, float]
    breakpoints: Floats
    normalised: bool = False  # whether every member has mass 1 on the domain
    lattice: float | None = None  # for a discrete family, one of its values
    periodic: bool = False
    watch: Callable[[], object] = _unwatched  # called often, to show progress or to stop the work

    def signed_logs(self, x: Floats, params: Floats) -> tuple[Floats, Bools | None]:
        self.watch()
        return self.source.signed_logs(x, params)

    def logs(self, x: Floats, params: Floats) -> Floats:
        """log f, which is −∞ where f is not positive."""
        logs, negative = self.signed_logs(x, params)
        return logs if negative is None else np.where(negative, -np.inf, logs)

    def allows(self, params: Floats) -> Bools:
        within = (params >= self.low) & (params <= self.high) & np.isfinite(params)
        return np.asarray(within.all(axis=1))

    def described(self, params: Floats) -> str:
        """Such as "a = 1, b = 2"."""
        pairs = zip(self.names, params, strict=True)
        return ", ".join(f"{name} = {value:.6g}" for name, value in pairs)

    def listed(self, which: Bools) -> str:
        """Such as "a, b and c"."""
        *others, last = (self.names[j] for j in np.flatnonzero(which))
        return f"{', '.join(others)} and {last}" if others else last


def batches(rows: int, values_in_row: int) -> Iterator[slice]:
    size = max(VALUES_AT_ONCE // max(values_in_row, 1), 1)
    return (slice(first, first + size) for first in range(0, rows, size))


def rows_of(array: Floats, rows: slice | np.ndarray) -> Floats:
    """Those rows, unless there is only one, which all share."""
    return array if len(array) == 1 else array[rows]
