"""The p-values of the three statistics, in natural logs, and how far each can be trusted."""

import math
from typing import Literal

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.gof.hypotheses.wide import EndlessTies
from chebrearr.levels.ties import Ties
from chebrearr.nulls import bridge, kuiper, many_ties, multinomial

Kind = Literal["exact", "approximate", "conservative", "bootstrap"]

# Mass outside the ties that comes from rounding alone, as at the edges of steps.
UNTIED_ROUNDING = 1e-10
# Ties that can lower the statistic by no more than this leave Kuiper's law as it is.
SLIGHT_TIES = 1e-3
# Levels are lumped with others if the chance of any draw on them is this share of the p-value ...
LUMPED_SHARE = 1e-10
# ... which is at first supposed to be at least this.
SUPPOSED_PVALUE = 1e-4
# The nanoseconds that an exact law may take, unless the approximate p-value is below the second.
QUICK, TELLING = 1e8, 0.01
# Ties that lower the statistic by about this much leave Kuiper's bound within a tenth of the truth.
LIGHT_TIES = 0.02
# These place the edge of a band to about the width of a line.
PLOT_BISECTIONS = 7


def of_kuiper(statistic: float, n: int, ties: Ties) -> tuple[float, Kind]:
    """Kuiper's law or, if all the mass is tied, the best law for ties that is affordable."""
    share = float(ties.masses.sum())
    if 1 - share <= UNTIED_ROUNDING or isinstance(ties, EndlessTies):
        return _of_ties(statistic, n, ties)
    return _by_kuipers_law(statistic, n, math.sqrt(share))


def _by_kuipers_law(statistic: float, n: int, unseen: float) -> tuple[float, Kind]:
    """Within a tie of mass m, the discrepancy that goes `unseen` is of order √m."""
    if unseen > SLIGHT_TIES:
        return kuiper.log_tail(statistic, n), "conservative"
    return kuiper.log_tail(statistic, n), "exact" if kuiper.is_exact(n) else "approximate"


def _of_ties(statistic: float, n: int, ties: Ties) -> tuple[float, Kind]:
    listed = 1 - ties.masses.sum() <= UNTIED_ROUNDING
    if listed and (exact := _of_counts(statistic, n, ties.masses, QUICK)) is not None:
        return exact, "exact"
    unseen = max(
        np.sqrt(many_ties.sizes(ties, np.zeros(1), np.ones(1))).mean(), ties.masses.max(initial=0)
    )
    near = many_ties.log_tail(statistic, n, ties) if unseen > LIGHT_TIES else None
    if near is not None and near > math.log(TELLING):
        return near, "approximate"
    if (
        listed
        and (exact := _of_counts(statistic, n, ties.masses, multinomial.WORK_LIMIT)) is not None
    ):
        return exact, "exact"
    bound, kind = _by_kuipers_law(statistic, n, unseen)
    if listed:
        bound = min(bound, multinomial.log_bounds(statistic, n, ties.masses)[1])
    if near is None or bound <= near:
        return bound, kind
    return near, "conservative" if near == math.log(bridge.LEAST_TAIL) else "approximate"


def critical_value(alpha: float, n: int, ties: Ties) -> float:
    """The statistic above which `of_kuiper` is at most alpha; with ties, as a plot needs it."""
    low, high = 0.0, kuiper.inverse_tail(alpha, n)
    for _ in range(PLOT_BISECTIONS):
        middle = (low + high) / 2
        log_tail, kind = of_kuiper(middle, n, ties)
        if kind == "conservative" or not len(ties.masses):
            break
        low, high = (low, middle) if log_tail <= math.log(alpha) else (middle, high)
    return high


def _of_counts(statistic: float, n: int, masses: Floats, limit: float) -> float | None:
    """The multinomial tail. The far tails of a discrete law have many levels that do not matter."""
    supposed, order = SUPPOSED_PVALUE, np.argsort(masses)
    while True:
        light = order[n * np.cumsum(masses[order]) <= LUMPED_SHARE * supposed]
        log_tail = multinomial.log_tail(statistic, n, np.delete(masses, light), limit)
        if log_tail is None or not masses[light].any() or math.exp(log_tail) >= supposed:
            return log_tail
        supposed = math.exp(log_tail) / 2


def of_least_score(score: float, n: int) -> float:
    """The log of 1 − (1 − score)^n. With atoms too it is exact, as the score is a value of 𝒫."""
    if not 0 < score < 1:
        return -math.inf if score == 0 else 0.0
    none_lower = n * math.log1p(-score)
    if none_lower < -math.log(2):
        return math.log1p(-math.exp(none_lower))
    return math.log(-math.expm1(none_lower))


def least_score_threshold(alpha: float, n: float) -> float:
    """The W whose p-value is alpha."""
    return -n * math.expm1(math.log1p(-alpha) / n)
