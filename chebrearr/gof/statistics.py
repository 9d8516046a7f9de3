"""From finished counts to the records of a result."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from chebrearr.common.types import Floats, Ints
from chebrearr.gof import pvalues
from chebrearr.gof.passes.extremes import Search
from chebrearr.gof.passes.schedule import FEWEST_BINS
from chebrearr.gof.passes.summaries import Census
from chebrearr.gof.pvalues import Kind
from chebrearr.gof.results import KuiperStatistic, LeastScore, Result
from chebrearr.levels.ties import Ties

NAN = math.nan
# For the results of `vw_test`. Its type spares the users of `uvw_test` a check for None.
NO_U: Any = None


def _pvalue(log_tail: float) -> tuple[float, float]:
    return math.exp(log_tail), log_tail / math.log(10)


def kuiper_statistic(
    search: Search, counts: Ints, inverse: Callable[[Floats], Floats], in_doubt: bool
) -> KuiperStatistic:
    """`inverse` takes a value back to its draw or level. `in_doubt` says the law may not hold."""
    n, surplus, shortfall, (low, high) = search.n, search.surplus, search.shortfall, search.bounds
    log_tail, kind = pvalues.of_kuiper(low, n, search.ties)
    kind = "approximate" if in_doubt else "conservative" if low < high else kind
    first, last = inverse(np.sort([shortfall.value, surplus.value])).tolist()
    observed = abs(surplus.rank - shortfall.rank)
    excess = math.copysign(low * math.sqrt(n), surplus.value - shortfall.value)
    return KuiperStatistic(
        low,
        *_pvalue(log_tail),
        kind,
        (low, high),
        (first, last),
        observed,
        max(observed - excess, 0.0),
        _curve(search, counts),
        search.ties,
    )


def _curve(search: Search, counts: Ints) -> Floats:
    """The discrepancy at equal steps and at both its extremes. Across a tie it is straight."""
    n, ties = search.n, search.ties
    steps = np.arange(FEWEST_BINS + 1) / FEWEST_BINS
    before = np.append(0, np.cumsum(counts[:-1].reshape(FEWEST_BINS, -1).sum(axis=1)))
    starts, stops = ties.around(np.array([search.shortfall.value, search.surplus.value]))
    t = np.concatenate([ties.around(steps)[0], [starts[0], stops[1], 1.0]])
    ranks = np.append(before, [search.shortfall.rank, search.surplus.rank, n])
    order = np.lexsort((ranks, t))
    return np.array([t, (ranks - n * t) / math.sqrt(n)])[:, order]


def least_score(census: Census, search: Search, in_doubt: bool) -> LeastScore:
    values, positions, draws = census.worst
    n, scores = search.n, search.ties.around(values)[1]
    score = float(scores[0])
    kind: Kind = "approximate" if in_doubt else "exact"
    return LeastScore(
        n * score,
        *_pvalue(pvalues.of_least_score(score, n)),
        kind,
        float(draws[0]),
        int(positions[0]),
        census.impossible,
        np.array([draws, scores]),
    )


def undefined(n: int, with_u: bool) -> Result:
    """The result under nan_policy="propagate" when a draw is NaN."""
    nothing = np.empty((2, 0))
    kuiper = KuiperStatistic(
        NAN, NAN, NAN, "approximate", (NAN, NAN), (NAN, NAN), 0, NAN, nothing, Ties.between()
    )
    least = LeastScore(NAN, NAN, NAN, "approximate", NAN, -1, 0, nothing)
    return Result(kuiper if with_u else NO_U, kuiper, least, n, 0, (), None)
