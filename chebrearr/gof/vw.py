"""V and W from the values p(X), for a density of any number of variables."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from chebrearr.common.errors import InputError, MissingDrawError
from chebrearr.common.types import Floats
from chebrearr.common.user_function import UserFunction
from chebrearr.gof.hypotheses.scoring import GivenScores
from chebrearr.gof.options import Options
from chebrearr.gof.outcome import statistics
from chebrearr.gof.outcome.results import NO_U, Result, undefined
from chebrearr.gof.passes.in_memory import ArrayDraws, Column
from chebrearr.gof.passes.schedule import first_pass, positions_to_sample, refine
from chebrearr.gof.running import extremes_of
from chebrearr.levels.atoms import WINDOW
from chebrearr.levels.level_cdf import LevelCDF, series_of
from chebrearr.levels.ties import LEAST_JUMP, Ties
from chebrearr.series.intervals import united

# A user's 𝒫 may leave [0, 1], or fall, by this much: single precision does.
SLACK = 1e-6


def vw_test(
    levels: ArrayLike, level_cdf: Any, *, nan_policy: str = "raise", workers: int | None = None
) -> Result:
    """Test draws in any number of variables by V and W, from the density's value at each.

    Parameters
    ----------
    levels : array_like
        The values p(X_k), one for each draw.
    level_cdf : LevelCDF or callable
        𝒫(y), the probability that p(X) ≤ y. Its jumps are found at the levels given.
    nan_policy, workers
        As for `uvw_test`.

    Returns
    -------
    Result
        Its `U` is None, and its `pvalue` is that of V and W together.

    Examples
    --------
    For the normal law in three variables, 𝒫 is a chi-square tail.

    >>> import numpy as np
    >>> from scipy import stats
    >>> import chebrearr as cr
    >>> law = stats.multivariate_normal(np.zeros(3))
    >>> level_cdf = lambda y: stats.chi2(3).sf(2 * np.log(law.pdf(law.mean) / y))
    >>> x = np.random.default_rng(0).normal(size=(10_000, 3))
    >>> [cr.vw_test(law.pdf(draws), level_cdf).pvalue > 0.01 for draws in (x, 1.05 * x)]
    [True, False]
    """
    options, y = Options(nan_policy), Column(levels, "levels")[:]
    if (y < 0).any():
        raise InputError(
            f"the level at index {(y < 0).argmax()} is negative: give the values of the density, "
            "not their logs or the draws"
        )
    if isinstance(level_cdf, LevelCDF):
        function, ties = series_of(level_cdf).ranking
        scores = function(y, workers, most=1)
    else:
        scores, ties = _scores(y, level_cdf)
    draws, scoring = ArrayDraws(Column(scores), workers), GivenScores([ties])
    try:
        binned = draws.run(first_pass(scoring, len(y), options.omit))
    except MissingDrawError:
        if nan_policy == "raise":
            raise
        return undefined(len(y), with_u=False)
    (search,) = extremes_of(binned, scoring.ties)
    refine([search], draws, scoring)

    def level_of(values: Floats) -> Floats:
        return np.array([y[np.nanargmin(abs(scores - value))] for value in values])

    binned.worst = binned.worst._replace(draws=y[binned.worst.positions])
    v = statistics.kuiper_statistic(search, binned.counts[0], level_of, in_doubt=False)
    w = statistics.least_score(binned, search, in_doubt=False)
    return Result(NO_U, v, w, search.n, binned.omitted, (), None)


@np.errstate(all="ignore")
def _scores(y: Floats, level_cdf: Callable[[Any], Any]) -> tuple[Floats, Ties]:
    """The user's 𝒫 at the levels, with the jumps that it has within rounding of any of them."""
    if not callable(level_cdf):
        raise InputError(
            f"level_cdf is {level_cdf!r:.60}: give a function of the level, such as a Density's "
            "level_cdf, or the cdf of the law of p(X)"
        )
    positive = y > 0
    levels = y[positive]
    function = UserFunction(level_cdf, name="level_cdf")
    below, values, above = (function(levels * (1 + side * WINDOW)) for side in (-1, 0, 1))
    _require_cdf(levels, values)
    below, values, above = (part.clip(0, 1) for part in (below, values, np.fmax(above, values)))
    jumps = above - below > LEAST_JUMP
    starts, stops = _overlaps_joined(below[jumps], above[jumps])
    ties, scores = Ties.between(starts, stops), np.where(np.isnan(y), np.nan, 0.0)
    scores[positive] = ties.around(np.where(jumps, above, values))[1]
    return scores, ties


def _overlaps_joined(starts: Floats, stops: Floats) -> tuple[Floats, Floats]:
    """The union of the intervals (start, stop], in which those that only touch stay apart."""
    starts, stops = united(np.nextafter(starts, 1), stops)
    return np.nextafter(starts, 0), stops


def _require_cdf(levels: Floats, values: Floats) -> None:
    bad = np.flatnonzero(~(abs(values - 0.5) <= 0.5 + SLACK))
    if len(bad):
        raise InputError(
            f"level_cdf is {values[bad[0]]:g} at the level {levels[bad[0]]:.17g}: it must be a "
            "probability at every level"
        )
    sample = positions_to_sample(len(levels))
    sample = sample[np.argsort(levels[sample])]
    falls = np.flatnonzero(values[sample] < np.maximum.accumulate(values[sample]) - SLACK)
    if len(falls):
        raise InputError(
            f"level_cdf falls on the way to the level {levels[sample[falls[0]]]:g}: give the "
            "probability that p(X) is at most y, which rises with y"
        )
