"""The records of U, V and W, and how finished counts give them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from chebrearr.common.types import Floats, Ints
from chebrearr.gof.outcome import pvalues
from chebrearr.gof.outcome.pvalues import Kind
from chebrearr.gof.passes.extremes import Extreme, Extremes, coarsened
from chebrearr.gof.passes.schedule import FEWEST_BINS
from chebrearr.gof.passes.summaries import BinCounts
from chebrearr.levels.ties import Ties


class _Deferred:
    """A field that may be given as a function, which is called when the field is first read.

    A small test would spend most of its time on fields that only a report or a plot needs.
    """

    def __init__(self, name: str) -> None:
        self._name = name

    def __set__(self, record: object, value: Any) -> None:
        vars(record)[self._name] = value

    def __get__(self, record: object, owner: type | None = None) -> Any:
        if record is None:
            return self
        if callable(value := vars(record)[self._name]):
            value = vars(record)[self._name] = value()
        return value


@dataclass(frozen=True)
class _Statistic:
    statistic: float
    pvalue: float
    log10_pvalue: float
    kind: Kind
    # From a level alpha to the statistic at which the test rejects.
    _critical: Callable[[float], float] = field(repr=False, compare=False)


@dataclass(frozen=True)
class KuiperStatistic(_Statistic):
    """U or V, and where the draws depart most from the density.

    Attributes
    ----------
    statistic : float
        Scaled by √n. For a long stream it is the lower of the `bounds`.
    pvalue, log10_pvalue : float
        The log is still right where the p-value underflows.
    kind : {"exact", "approximate", "conservative", "bootstrap"}
        A conservative p-value is too large, if anything.
    bounds : (float, float)
        The least and the most that the statistic can be. They differ only for a long stream.
    interval : (float, float)
        The interval of x for U, or of levels p(x) for V, whose count is furthest off.
    observed : int
        The number of draws in that interval. Its ends count if there are too many, and not if there
        are too few.
    expected : float
        The number expected there.

    Examples
    --------
    >>> import chebrearr as cr
    >>> U = cr.uvw_test([0.1, 0.2, 0.25, 0.3], cr.Density.from_histogram([1], [0, 1])).U
    >>> print(f"{U.statistic:.1f} {U.pvalue:.3f} {U.kind} {U.observed} {U.expected:.1f}")
    1.6 0.032 exact 4 0.8
    """

    bounds: tuple[float, float]
    interval: tuple[float, float]
    observed: int
    expected: float
    # Probabilities, and √n times the empirical CDF less the true one at each.
    _curve: Floats = field(repr=False, compare=False)

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in list(vars(self))}


for _name in "interval", "_curve":
    setattr(KuiperStatistic, _name, _Deferred(_name))


@dataclass(frozen=True)
class LeastScore(_Statistic):
    """W, and the draw that it comes from.

    Attributes
    ----------
    statistic : float
        n times the least score. It is 0 if some draw is impossible.
    pvalue, log10_pvalue, kind
        As for `KuiperStatistic`.
    worst_draw : float
        The draw with the least score; for `vw_test`, its level.
    worst_index : int
        Its position from 0 in the data as given, the first among equals.
    impossible : int
        The number of draws with score 0: where the density is zero, or at its very lowest.

    Examples
    --------
    >>> import chebrearr as cr
    >>> W = cr.uvw_test([0.9, 0.1, 0.7], cr.Density(lambda x: 2 * x, (0, 1))).W
    >>> print(f"{W.statistic:.2f} {W.pvalue:.6f} {W.worst_draw} {W.worst_index}")
    0.03 0.029701 0.1 1
    """

    worst_draw: float
    worst_index: int
    impossible: int
    # The lowest-scoring draws and their scores.
    _worst: Floats = field(repr=False, compare=False)


def _pvalue(log_tail: float) -> tuple[float, float]:
    return math.exp(log_tail), log_tail / math.log(10)


def kuiper_statistic(
    search: Extremes, counts: Ints, inverse: Callable[[Floats], Floats], in_doubt: bool
) -> KuiperStatistic:
    """`inverse` takes a value back to its draw or level. `in_doubt` says the law may not hold."""
    n, surplus, shortfall, (low, high) = search.n, search.surplus, search.shortfall, search.bounds
    log_tail, kind = pvalues.of_kuiper(low, n, search.ties)
    kind = "approximate" if in_doubt else "conservative" if low < high else kind
    interval: Any = partial(_interval, inverse, shortfall.value, surplus.value)
    curve: Any = partial(_curve, n, search.ties, surplus, shortfall, coarsened(counts, FEWEST_BINS))
    observed = abs(surplus.rank - shortfall.rank)
    excess = math.copysign(low * math.sqrt(n), surplus.value - shortfall.value)
    return KuiperStatistic(
        low,
        *_pvalue(log_tail),
        kind,
        partial(pvalues.critical_value, n=n, ties=search.ties),
        (low, high),
        interval,
        observed,
        max(observed - excess, 0.0),
        curve,
    )


@np.errstate(all="ignore")
def _interval(inverse: Callable[[Floats], Floats], *values: float) -> tuple[float, float]:
    first, last = inverse(np.sort(values)).tolist()
    return first, last


@np.errstate(all="ignore")
def _curve(n: int, ties: Ties, surplus: Extreme, shortfall: Extreme, counts: Ints) -> Floats:
    """The discrepancy at equal steps and at both its extremes. Across a tie it is straight."""
    steps = np.arange(FEWEST_BINS + 1) / FEWEST_BINS
    starts, stops = ties.around(steps)
    # The draws of a tie are counted at its centre, so a step past that has the count at its stop.
    t = np.where(steps > ties.centre((starts + stops) / 2), stops, starts)
    t = np.append(t, [(shortfall.rank + shortfall.size) / n, (surplus.rank - surplus.size) / n, 1])
    ranks = np.concatenate([[0], np.cumsum(counts[:-1]), [shortfall.rank, surplus.rank, n]])
    order = np.lexsort((t, ranks))
    t, ranks = np.maximum.accumulate(t[order].clip(0, 1)), ranks[order]
    return np.array([t, (ranks - n * t) / math.sqrt(n)])


def least_score(
    binned: BinCounts, search: Extremes, in_doubt: bool, ties: Ties | None = None
) -> LeastScore:
    """`ties` are those of the scores, if the search has coarser ones."""
    values, positions, draws = binned.worst
    n, scores = search.n, (search.ties if ties is None else ties).around(values)[1]
    score = float(scores[0])
    kind: Kind = "approximate" if in_doubt else "exact"
    return LeastScore(
        n * score,
        *_pvalue(pvalues.of_least_score(score, n)),
        kind,
        partial(pvalues.least_score_threshold, n=n),
        float(draws[0]),
        int(positions[0]),
        binned.impossible,
        np.array([draws, scores]),
    )
