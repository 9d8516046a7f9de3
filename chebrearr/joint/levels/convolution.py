"""The law of log p(X) for independent coordinates, where it is a sum."""

from collections import Counter
from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.polynomial import legendre

from chebrearr.common.errors import ResolutionError
from chebrearr.common.progress import progress
from chebrearr.common.types import Floats
from chebrearr.joint.levels.log_levels import LEAST_LOG, Fitted, LogLevels, fit_log_levels
from chebrearr.levels.level_series import LevelSeries

# The relative tolerance, and the tail down to which it holds.
ACCURACY = 1e-12, 1e-50
# Each law is followed down to this tail.
DEEPEST = 1e-62
# A sum of more coordinates than this is smooth enough at its critical levels to need no list ...
MOST_ROUGH = 8
# ... and a longer list, or one of more plateaus, is too slow to use.
MOST_CRITICAL, MOST_ATOMS = 600, 3000
# An interval is halved while its last Legendre coefficients are above this share of the integral.
# Gauss's error is about their square.
TAIL, MOST_HALVINGS = 1e-9, 14
# Sums of levels that are this close differ only by rounding.
SAME_LEVEL = 1e-11
# Intervals integrated at a time.
BATCH = 20_000

_T, _WEIGHTS = legendre.leggauss(24)
# The map sin² takes a square root at either end in its stride.
_SHARES, _STRETCH = np.sin(np.pi * (_T + 1) / 4) ** 2, np.cos(np.pi * _T / 2) * _WEIGHTS
_TO_TAIL = legendre.legvander(_T, len(_T) - 1)[:, -2:] * len(_T)


def _stairs(law: LogLevels, t: Floats) -> Floats:
    """The mass of the plateaus up to each level."""
    return np.append(0.0, np.cumsum(law.atom_masses))[law.atom_levels.searchsorted(t, "right")]


def _continuous(law: LogLevels, t: Floats) -> Floats:
    return np.maximum(law.cdf(t) - _stairs(law, t), 0)


def _one_variable(series: LevelSeries, t: Floats) -> tuple[Floats, Floats]:
    y, atoms = np.exp(t), series.atoms
    stairs = np.append(0.0, np.cumsum(atoms.masses))[atoms.starts.searchsorted(y, side="right")]
    return np.maximum(series.right(y, most=1) - stairs, 0), np.full(len(t), 1e-13)


def in_logs(series: LevelSeries) -> LogLevels:
    """The level CDF of one variable, fitted again against log y."""
    lowest = max(series.quantiles(np.array([DEEPEST]))[0], np.exp(LEAST_LOG))
    ends = np.log([lowest, series.fit.edges[-1]])
    critical = np.log(series.critical[series.critical >= lowest * (1 - 1e-12)])
    ends[0] = critical[0] if len(critical) and critical[0] < ends[0] + 1e-12 else ends[0]
    atoms = np.log(series.atoms.levels), series.atoms.masses
    law = partial(_one_variable, series)
    return fit_log_levels(law, ends, critical, atoms, ACCURACY, series.error)


def _integrals(a: LogLevels, b: LogLevels, t: Floats) -> Floats:
    """∫ F(t − s) dG(s), for the CDF F of the first law and the continuous part G of the second."""
    assert isinstance(b.cdf, Fitted)
    start = np.clip(t - a.top, b.edges[0], b.top)
    stop = np.clip(t - a.edges[0], start, b.top)
    breaks = np.hstack([np.tile(b.edges, (len(t), 1)), t[:, None] - a.edges])
    breaks = np.sort(breaks.clip(start[:, None], stop[:, None]))
    row, k = np.nonzero(np.diff(breaks))
    low, high = breaks[row, k], breaks[row, k + 1]
    sums = _continuous(b, start) * (start <= t - a.top)  # where F is 1
    for halvings in range(MOST_HALVINGS + 1):
        # The rule gives only the mean of F, which is weighed by the exact rise of G.
        rises = np.maximum(_continuous(b, high) - _continuous(b, low), 0)
        at_most = rises * a.cdf(t[row] - low)
        matters = (
            at_most > 1e-17 * (sums + np.bincount(row, rises * a.cdf(t[row] - high), len(t)))[row]
        )
        row, low, high, rises = row[matters], low[matters], high[matters], rises[matters]
        s = low[:, None] + np.outer(high - low, _SHARES)
        weights = np.nan_to_num(b.cdf.derivative(s), posinf=0).clip(0) * _STRETCH + 1e-300
        weights *= (rises / weights.sum(axis=1))[:, None]
        values = a.cdf(t[row, None] - s)
        parts = (weights * values).sum(axis=1)
        tails = abs((weights * (values - (parts / rises)[:, None])) @ _TO_TAIL).sum(axis=1)
        rough = tails > TAIL * (sums + np.bincount(row, parts, len(t)))[row]
        rough &= (halvings < MOST_HALVINGS) & (high - low > 1e-9)
        sums += np.bincount(row[~rough], parts[~rough], len(t))
        if not rough.any():
            break
        row, low, high = np.tile(row[rough], 2), low[rough], high[rough]
        low, high = np.append(low, (low + high) / 2), np.append((low + high) / 2, high)
    return sums


def _sum(a: LogLevels, b: LogLevels, t: Floats) -> tuple[Floats, Floats]:
    """The continuous part of the CDF of the sum."""
    batches = np.array_split(t, 1 + len(t) * (len(a.edges) + len(b.edges)) // BATCH)
    sums = np.concatenate([_integrals(a, b, batch) for batch in batches])
    for level, mass in zip(b.atom_levels, b.atom_masses, strict=True):
        sums += mass * _continuous(a, t - level)
    return sums, 1e-13 + 1e-15 * abs(t)


def _distinct(levels: Floats) -> tuple[Floats, np.ndarray]:
    """The levels, with those that differ only by rounding made one; and which each has become."""
    order = np.argsort(levels)
    first = np.diff(levels[order], prepend=-np.inf) > 1e-13 * (1 + abs(levels[order]))
    return levels[order][first], (np.cumsum(first) - 1)[np.argsort(order)]


def _critical(a: LogLevels, b: LogLevels, exact: Floats, terms: int) -> Floats:
    """The sums of the two laws' critical levels, each moved onto any exact level beside it."""
    rough = [np.union1d(law.critical, law.atom_levels) for law in (a, b)]
    critical = _distinct(np.add.outer(*rough).ravel())[0]
    stepped = min(a.atom_masses.sum(), b.atom_masses.sum()) > 1 - SAME_LEVEL
    if stepped or terms > MOST_ROUGH or len(critical) > MOST_CRITICAL:
        critical = critical[[0, -1]]
    nearest = exact[abs(critical[:, None] - exact).argmin(axis=1)]
    return np.where(abs(critical - nearest) < SAME_LEVEL, nearest, critical)


def _convolved(a: LogLevels, b: LogLevels, terms: int) -> LogLevels:
    levels, which = _distinct(np.add.outer(a.atom_levels, b.atom_levels).ravel())
    masses = np.bincount(which, np.outer(a.atom_masses, b.atom_masses).ravel()).astype(float)
    if len(levels) > MOST_ATOMS:
        raise ResolutionError(
            f"the product of these densities has more than {MOST_ATOMS:,} plateaus. Smooth them, "
            "or test fewer coordinates at a time"
        )
    top = a.top + b.top
    top = levels[-1] if len(levels) and abs(levels[-1] - top) < SAME_LEVEL else top
    # The fit starts from the last of these levels whose tail is negligible.
    ladder = np.linspace(a.edges[0] + b.edges[0], top, 33)
    empty = (_sum(a, b, ladder)[0] < DEEPEST) & (ladder < levels.min(initial=np.inf))
    ends = np.array([ladder[empty].max(initial=ladder[0]), top])
    critical, error = _critical(a, b, np.append(levels, top), terms), a.error + b.error
    return fit_log_levels(partial(_sum, a, b), ends, critical, (levels, masses), ACCURACY, error)


@np.errstate(all="ignore")
def sum_of(coordinates: Sequence[LevelSeries]) -> LogLevels:
    counts = Counter(coordinates)
    return added([law for series, count in counts.items() for law in [in_logs(series)] * count])


@np.errstate(all="ignore")
def added(terms: Sequence[LogLevels]) -> LogLevels:
    """Add the laws in pairs. Pairs that are the same are added once, so k alike cost log k."""
    laws = [(term, 1) for term in terms]
    with progress("adding the coordinates' level CDFs") as report:
        while len(laws) > 1:
            sums: dict[tuple[LogLevels, LogLevels], LogLevels] = {}
            merged: list[tuple[LogLevels, int]] = []
            for (a, m), (b, n) in zip(laws[::2], laws[1::2], strict=False):
                report(f"{len(laws) - len(merged):,} to go")
                if (a, b) not in sums:
                    sums[a, b] = _convolved(a, b, m + n)
                merged.append((sums[a, b], m + n))
            laws = merged + laws[2 * len(merged) :]
    return laws[0][0]
