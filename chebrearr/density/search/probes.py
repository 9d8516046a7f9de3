"""The samples of a first look at a density, and what they say of where its mass is."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from chebrearr.common.immutable import cached_property
from chebrearr.common.types import Bools, Floats
from chebrearr.common.user_function import UserFunction
from chebrearr.series.intervals import distinct

# A peak is in view once the samples beside its highest are within this many e-folds of it.
IN_VIEW = 1.0
# Peaks climbed at once, points in each step, and steps: enough to cross all the floats.
MOST_PEAKS, CLIMB_POINTS, MOST_CLIMBS = 64, 16, 24
# The share of the mass left out of the bulk on each side.
BULK_TAIL = 0.005
# Shares of the mass are kept within this many e-folds of the largest, as underflow is slow.
LEAST_SHARE = 600
# A probe stands for at most this many times its distance from the origin, however far the next is.
WIDEST_CELL = 8.0
# The outermost borders of the mass, and of NaN, that are looked at more closely, and in what steps.
MOST_BORDERS, BORDER_STEPS = 4, np.arange(1, 24) / 24


@dataclass(frozen=True)
class Probes:
    """Sorted points, and the values of the user's function there."""

    user_function: UserFunction
    x: Floats
    raw: Floats

    @classmethod
    def of(cls, user_function: UserFunction, x: Floats) -> Probes:
        x = distinct(x)
        return cls(user_function, x, user_function(x))

    def adding(self, x: Floats) -> Probes:
        if not len(x):
            return self
        x, raw = np.concatenate([self.x, x]), np.concatenate([self.raw, self.user_function(x)])
        order = x.argsort(kind="stable")
        x, new = x[order], np.ones(len(x), bool)
        new[1:] = x[1:] != x[:-1]
        return Probes(self.user_function, x[new], raw[order[new]])

    def keeping(self, chosen: Bools) -> Probes:
        return (
            self if chosen.all() else Probes(self.user_function, self.x[chosen], self.raw[chosen])
        )

    @cached_property
    def is_bad(self) -> Bools:
        """Where the value is NaN or infinite."""
        return ~(self.raw < np.inf) if self.user_function.is_log else ~np.isfinite(self.raw)

    @cached_property
    def logs(self) -> Floats:
        """The log-density, and −∞ wherever the density is not finite and positive."""
        logs = self.raw if self.user_function.is_log else np.log(np.maximum(self.raw, 0))
        return np.where(self.is_bad, -np.inf, logs)

    @cached_property
    def _weights(self) -> tuple[float, Floats]:
        """The log of the rough total mass, and each sample's share."""
        x = np.concatenate([self.x[:1], self.x, self.x[-1:]])
        log_masses = self.logs + np.log(np.minimum((x[2:] - x[:-2]) / 2, WIDEST_CELL * abs(self.x)))
        top = log_masses.max()
        weights = np.exp(np.maximum(log_masses - top, -LEAST_SHARE))
        total = weights.sum()
        return top + np.log(total), weights / total

    @property
    def log_mass(self) -> float:
        return self._weights[0]

    @cached_property
    def log_typical(self) -> float:
        """The mean of the log-density under the density itself."""
        least = self.log_mass - 3 * LEAST_SHARE  # lower ones have no weight to speak of
        return float((self._weights[1] * np.maximum(self.logs, least)).sum())

    @cached_property
    def bulk(self) -> tuple[float, float, float]:
        """Where nearly all the mass starts, its median, and where it stops."""
        first, middle, last = (
            self._weights[1].cumsum().searchsorted([BULK_TAIL, 0.5, 1 - BULK_TAIL])
        )
        return self.x[max(first - 1, 0)], self.x[middle], self.x[min(last + 1, len(self.x) - 1)]

    @property
    def spread(self) -> float:
        return self.bulk[2] - self.bulk[0]

    def across_borders(self, log_floor: float) -> Floats:
        """Points between the neighbours at which the density underflows, or its formula fails."""
        state = (self.logs > self.log_mass + log_floor) + 2 * self.is_bad
        at = np.flatnonzero(state[1:] != state[:-1])
        at = np.concatenate([at[:MOST_BORDERS], at[MOST_BORDERS:][-MOST_BORDERS:]])
        ratios = self.x[at + 1] / self.x[at]
        return (self.x[at, None] * ratios[:, None] ** BORDER_STEPS)[ratios > 0].reshape(-1)

    def climbed(self) -> Probes:
        """With more samples up each peak that has only been glimpsed from its foot."""
        logs = self.logs
        rise, fall = logs[1:-1] - logs[:-2], logs[1:-1] - logs[2:]
        glimpsed = 1 + np.flatnonzero((rise > 0) & (fall >= 0) & (np.minimum(rise, fall) > IN_VIEW))
        top = logs.argmax()
        if not len(glimpsed) and logs[top] - logs[max(top - 1, 0) : top + 2].min() <= IN_VIEW:
            return self
        glimpsed = np.append(glimpsed[np.argsort(-logs[glimpsed])[:MOST_PEAKS]], top)
        low, high = self.x[np.clip([glimpsed - 1, glimpsed + 1], 0, len(logs) - 1)]
        drop = logs[glimpsed] - logs[np.clip([glimpsed - 1, glimpsed + 1], 0, len(logs) - 1)]
        steep, found = drop.max(axis=0) > IN_VIEW, []
        for _ in range(MOST_CLIMBS):
            # Brackets that hold the origin are left to its own ladder of probes.
            steep &= low * np.sign(high) > 0
            low, high = low[steep], high[steep]
            if not len(low):
                break
            x = np.linspace(low, high, CLIMB_POINTS, axis=1)
            step = Probes(self.user_function, x.reshape(-1), self.user_function(x.reshape(-1)))
            found.append(step.x)
            values, rows = step.logs.reshape(x.shape), np.arange(len(x))
            best = values.argmax(axis=1)
            beside = np.clip([best - 1, best + 1], 0, CLIMB_POINTS - 1)
            low, high = x[rows, beside]
            drop = values[rows, best] - values[rows, beside]
            steep = np.where(np.isfinite(drop) & (drop > 0), drop, np.inf).min(axis=0) > IN_VIEW
            steep &= high - low > CLIMB_POINTS * np.spacing(abs(low))
        return self.adding(np.concatenate(found)) if found else self
