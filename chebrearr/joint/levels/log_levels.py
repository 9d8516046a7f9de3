"""The law of log p(X), from which the scores, the ties and the public level CDF all come."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from chebrearr.common.errors import InputError
from chebrearr.common.immutable import Record, cached_property
from chebrearr.common.types import Floats
from chebrearr.joint.levels.rising import Rising, fit_rising
from chebrearr.levels.atoms import WINDOW, Atoms
from chebrearr.levels.fit.series import LevelFit
from chebrearr.levels.level_series import LevelSeries
from chebrearr.levels.ties import Ties
from chebrearr.series.calculus import slopes
from chebrearr.series.intervals import united
from chebrearr.series.piecewise import Piecewise, cap_power, constants, table_of

# Draws cannot be ranked where ten times the doubt in a level moves its score by this.
LEAST_BLUR = 1e-6
# Covers the rounding of a log-density that is as large as 1e5.
PLATEAU_ROOM = 5e-11
# The logs of the least and the greatest level that a series in y can hold.
LEAST_LOG, MOST_LOG = -690.0, 690.0
# The series in y is fitted to ours at best this closely and this far down, from pieces of this many
# e-folds.
CONVERSION, E_FOLDS = (2e-14, 1e-290), 0.8

Nothing = partial(np.empty, 0)


@dataclass(frozen=True, eq=False)
class Fitted(Record):
    """A fit as a function on the whole line. Below its pieces, its log goes on straight."""

    fit: Rising

    @cached_property
    def _function(self) -> Piecewise:
        edges = self.fit.edges
        padded = Piecewise.padded(edges, self.fit.table, 0.0, 1.0)
        return Piecewise(padded.edges, padded.table, (edges[0], edges[-1]))

    @cached_property
    def _start(self) -> tuple[float, float]:
        """The log and its slope at the first edge."""
        if not self.fit.logged[0]:
            return -np.inf, 0.0
        ends = self.fit.edges[0] + np.array([0, min(np.diff(self.fit.edges[:2])[0] / 2, 1)])
        logs = self._function(ends)
        return logs[0], max(np.diff(logs)[0] / np.diff(ends)[0], 1e-3)

    def _logged(self, t: Floats) -> np.ndarray:
        return np.pad(self.fit.logged, 1)[self._function.locate(t)]

    @np.errstate(all="ignore")
    def __call__(self, t: Floats) -> Floats:
        values, first, (start, slope) = self._function(t), self.fit.edges[0], self._start
        values = np.where(self._logged(t), np.exp(values), values)
        beyond = np.exp(start + slope * (t - first)) if slope else 0.0
        return np.where(t < first, beyond, values).clip(0, 1)

    def derivative(self, t: Floats) -> Floats:
        slope = slopes(self._function, t.ravel()).reshape(t.shape)
        return slope * np.where(self._logged(t), self(t), 1.0)


@dataclass(frozen=True, eq=False)
class LogLevels(Record):
    """The CDF of t = log p(X)."""

    cdf: Callable[[Floats], Floats]
    edges: Floats  # it is smooth between these; the last is the top
    critical: Floats
    error: float
    doubt: float = 0.0  # in the levels
    atom_levels: Floats = field(default_factory=Nothing)
    atom_masses: Floats = field(default_factory=Nothing)
    blurred: Floats = field(default_factory=partial(np.empty, (0, 2)))  # ranges that are ties
    solve: Callable[[Floats], Floats] | None = None  # the CDF without our series for it
    accuracy: tuple[float, float] = (0.0, 0.0)  # that it was fitted to, if it was

    @property
    def top(self) -> float:
        return float(self.edges[-1])

    @cached_property
    def _reach(self) -> float:
        """A level this near a plateau's is on it."""
        return max(WINDOW, 4 * self.doubt)

    @cached_property
    def _windows(self) -> tuple[Floats, Floats]:
        around = np.add.outer(self.atom_levels, [-self._reach, self._reach])
        return united(*np.vstack([around, self.blurred]).T)

    @cached_property
    def ties(self) -> Ties:
        ends = np.maximum.accumulate(self.cdf(np.column_stack(self._windows).ravel()))
        return Ties.between(ends[::2], ends[1::2])

    def scores(self, t: Floats) -> Floats:
        """The CDF, with the value at the top of a tie throughout it."""
        (starts, stops), scores = self._windows, self.cdf(t)
        if not len(starts):
            return scores
        at = starts.searchsorted(t, side="right") - 1
        return np.where((at >= 0) & (t <= stops[at]), self.ties.stops[at], scores)

    def quantiles(self, q: Floats) -> Floats:
        """The least t at which the CDF reaches each q, by bisecting its depth below the top."""
        near, far = np.full(q.shape, -45.0), np.full(q.shape, 25.0)
        for _ in range(62):
            middle = (near + far) / 2
            reached = self.cdf(self.top - np.exp(middle)) >= q
            near, far = np.where(reached, middle, near), np.where(reached, far, middle)
        t = self.top - np.exp(near)
        for level in self.atom_levels[self.atom_masses > LEAST_BLUR]:
            t[abs(t - level) <= self._reach] = level
        return np.where(q > 0, t, -np.inf)

    def region_levels(self, masses: Floats) -> Floats:
        """The t above which each mass lies, lowered to take in the whole of any tie there."""
        t, (starts, stops) = self.quantiles(1 - masses), self._windows
        lowered = t.copy()
        for start, stop in zip(starts, stops, strict=True):
            lowered[(t >= start) & (t <= stop)] = start
        # A plateau's level is exact, so it needs room only for the rounding of log p.
        return np.where(np.isin(t, self.atom_levels), t - min(self._reach, PLATEAU_ROOM), lowered)

    @cached_property
    @np.errstate(all="ignore")
    def series(self) -> LevelSeries:
        """The same law, as a series in y."""
        first = max(self.edges[0], LEAST_LOG)
        if self.top > MOST_LOG or self.cdf(np.array([LEAST_LOG]))[0] > 1e-30:
            raise InputError(
                f"the density's peak is exp({self.top:.6g}), so its levels are out of the "
                "range of doubles. Use score, hdr and uvw_test, which work with their logs"
            )
        steps = np.setdiff1d(np.arange(first, self.top - E_FOLDS / 2, E_FOLDS), self.edges)
        cuts = np.exp(np.union1d(self.edges[self.edges > first], np.append(steps, first)))
        sample, critical = self._sample, np.exp(self.critical)
        tolerance, least = np.maximum(np.multiply(self.accuracy, [2e-3, 1]), CONVERSION)
        fit = fit_rising(sample, cuts, critical, tolerance, least, logs=False)
        inside, start = self.cdf(np.array([first - 1e-9, first - 1]))
        power = cap_power(np.log(inside / start))
        cap = table_of(0.0, 1 / cuts[0], 0.0, np.array([[inside]]), power)
        whole = LevelFit(
            np.append(0.0, fit.edges),
            np.vstack([cap if start > 0 else constants(0.0), fit.table]),
            np.append(inside, fit.errors),
            np.append(inside, fit.rises),
            np.append(False, fit.shapeless),
        )
        levels = np.exp(self.atom_levels)
        between = np.r_[0.0, levels[1:] - np.diff(levels) / 2, np.inf][: len(levels) + 1]
        starts = np.maximum(levels * (1 - self._reach), between[:-1])
        atoms = Atoms(
            levels, self.atom_masses, starts, np.minimum(levels * (1 + self._reach), between[1:])
        )
        critical = np.unique(np.r_[0.0, critical, levels, cuts[-1]])
        return LevelSeries(whole, critical, atoms, cuts[-1], self.error, self._solve)

    def _sample(self, y: Floats, inside: Floats) -> tuple[Floats, Floats]:
        """The CDF at levels y, each kept to its own piece's side of any jump."""
        edges, middle = np.r_[-np.inf, self.edges, np.inf], np.log(inside)
        at = edges.searchsorted(middle)[:, None]
        t = np.clip(np.log(y), edges[at - 1], np.nextafter(edges[at], -np.inf))
        return self.cdf(t), inside * 4e-16 * (abs(middle) + 1)

    @np.errstate(all="ignore")
    def _solve(self, y: Floats) -> Floats:
        return (self.solve or self.scores)(np.log(np.maximum(y, 0)) + WINDOW * bool(self.solve))


@np.errstate(all="ignore")
def fit_log_levels(
    continuous: Callable[[Floats], tuple[Floats, Floats]],
    ends: Floats,
    critical: Floats,
    atoms: tuple[Floats, Floats],
    accuracy: tuple[float, float],
    error: float,
) -> LogLevels:
    """Fit the law between its ends, given its part without atoms, with the doubt in each level.

    `accuracy` is a relative tolerance, and the tail down to which it holds.
    """
    levels, masses = atoms
    stairs = np.append(0.0, np.cumsum(masses))

    def sample(t: Floats, inside: Floats) -> tuple[Floats, Floats]:
        distinct, which = np.unique(t, return_inverse=True)
        values, doubts = (part[which].reshape(t.shape) for part in continuous(distinct))
        # The noisy end of a long piece must not excuse its quiet end.
        return values + stairs[levels.searchsorted(inside), None], np.sort(doubts)[:, 2]

    # A law that starts with a jump gets a piece of zeros, so that no tail is drawn out of it.
    first = ends[0] - 1 if ends[0] in levels or ends[-1] - ends[0] < 1e-9 else ends[0]
    cuts = np.unique(np.r_[first, ends, levels[levels > first]])
    fit = fit_rising(sample, cuts, critical, *accuracy, logs=True)
    widths = np.diff(fit.edges)
    in_level = fit.errors / fit.rises * widths
    doubt = float(fit.doubts @ fit.rises) + error
    error += float(np.fmin(fit.errors, 100 * in_level).max()) + accuracy[0]
    blurred = fit.rises * np.minimum(10 * (fit.doubts + accuracy[0] / 10) / widths, 1) > LEAST_BLUR
    ranges = np.column_stack([fit.edges[:-1], fit.edges[1:]])[blurred]
    solve = partial(_with_atoms, continuous, levels, stairs)
    return LogLevels(
        Fitted(fit), fit.edges, critical, error, doubt, levels, masses, ranges, solve, accuracy
    )


def _with_atoms(
    continuous: Callable[[Floats], tuple[Floats, Floats]], levels: Floats, stairs: Floats, t: Floats
) -> Floats:
    return continuous(np.nan_to_num(t))[0] + stairs[levels.searchsorted(t, side="right")]
