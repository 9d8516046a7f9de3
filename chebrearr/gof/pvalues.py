"""The p-values of the three statistics, in natural logs, and how far each can be trusted."""

import math
from typing import Literal

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.levels.ties import Ties
from chebrearr.nulls import kuiper, multinomial

Kind = Literal["exact", "approximate", "conservative", "bootstrap"]

# Mass outside the ties that comes from rounding alone, as at the edges of steps.
UNTIED_ROUNDING = 1e-10
# Ties that can lower the statistic by no more than this leave Kuiper's law as it is.
SLIGHT_TIES = 1e-3
# Levels are lumped with others if the chance of any draw on them is this share of the p-value ...
LUMPED_SHARE = 1e-10
# ... which is at first supposed to be at least this.
SUPPOSED_PVALUE = 1e-4
# These place the edge of a band to about the width of a line.
PLOT_BISECTIONS = 7


def of_kuiper(statistic: float, n: int, ties: Ties) -> tuple[float, Kind]:
    """Kuiper's law, or the multinomial law if all the mass is tied and that is affordable."""
    if 1 - ties.masses.sum() <= UNTIED_ROUNDING:
        log_tail = _of_counts(statistic, n, ties.masses)
        if log_tail is not None:
            return log_tail, "exact"
    # Within a tie of mass m, the discrepancy that goes unseen is of order √m.
    if math.sqrt(ties.masses.sum()) > SLIGHT_TIES:
        return kuiper.log_tail(statistic, n), "conservative"
    return kuiper.log_tail(statistic, n), "exact" if kuiper.is_exact(n) else "approximate"


def critical_value(alpha: float, n: int, ties: Ties) -> float:
    """The statistic above which `of_kuiper` is at most alpha; with ties, as a plot needs it."""
    low, high = 0.0, kuiper.inverse_tail(alpha, n)
    for _ in range(PLOT_BISECTIONS):
        middle = (low + high) / 2
        log_tail, kind = of_kuiper(middle, n, ties)
        if kind != "exact" or not len(ties.masses):
            break
        low, high = (low, middle) if log_tail <= math.log(alpha) else (middle, high)
    return high


def _of_counts(statistic: float, n: int, masses: Floats) -> float | None:
    """The multinomial tail. The far tails of a discrete law have many levels that do not matter."""
    supposed, order = SUPPOSED_PVALUE, np.argsort(masses)
    while True:
        light = order[n * np.cumsum(masses[order]) <= LUMPED_SHARE * supposed]
        log_tail = multinomial.log_tail(statistic, n, np.delete(masses, light))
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
