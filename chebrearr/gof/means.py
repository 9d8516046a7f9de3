"""The paper's averages of the scores, f(mean g(score)). They come without p-values."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from chebrearr.common.arguments import real_number
from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats, Function
from chebrearr.common.user_function import UserFunction
from chebrearr.gof.options import Options
from chebrearr.gof.passes.in_memory import ArrayDraws, Column
from chebrearr.gof.running import checked_pass, hypothesis_of, storage_of


def _scores(draws: ArrayLike, density: Any, nan_policy: str) -> Floats:
    """The score of each draw, by a fit that has been checked at them as the tests check it."""
    options, column = Options(nan_policy), Column(draws)
    x = column[:]
    missing = np.isnan(x)
    if missing.any() and nan_policy == "propagate":
        return x[missing]
    source = ArrayDraws(column, None)
    scoring = checked_pass(
        source, hypothesis_of(density, None, storage_of(source)), options
    ).scoring
    if missing.all():
        raise InputError("there are no draws, or none but NaN: give at least one")
    return scoring.ties[-1].around(scoring.values(x[~missing], np.flatnonzero(~missing))[-1])[1]


@np.errstate(all="ignore")
def mean_score(
    draws: ArrayLike,
    density: Any,
    *,
    f: Function | None = None,
    g: Function | None = None,
    nan_policy: str = "raise",
) -> float:
    """The mean score W̃ of the draws, or more generally f(mean of g(score)).

    The score of x is 𝒫(p(x)). For correct draws W̃ is near 1/2, or above it if p has plateaus.

    Parameters
    ----------
    draws : array_like
    density : Density or SciPy law
    f, g : callable, optional
        Functions of one number. The default for each leaves the number as it is.
    nan_policy : {"raise", "omit", "propagate"}

    Examples
    --------
    >>> import chebrearr as cr
    >>> ramp = cr.Density(lambda x: 2 * x, (0, 1))  # the score of x is x²
    >>> round(cr.mean_score([0.2, 0.4], ramp), 12)
    0.1
    >>> round(cr.mean_score([0.2, 0.4], ramp, g=lambda s: s**0.5, f=lambda m: m**2), 12)
    0.09
    """
    scores = _scores(draws, density, nan_policy)
    mean = (scores if g is None else UserFunction(g, name="g")(scores)).mean(keepdims=True)
    return float((mean if f is None else UserFunction(f, name="f")(mean))[0])


def geometric_mean_score(draws: ArrayLike, density: Any, *, nan_policy: str = "raise") -> float:
    """exp(mean of log(score)), which is near 1/e for correct draws if p has no plateaus.

    The parameters are those of `mean_score`.

    Examples
    --------
    >>> import chebrearr as cr
    >>> round(cr.geometric_mean_score([0.2, 0.4], cr.Density(lambda x: 2 * x, (0, 1))), 12)
    0.08
    """
    return mean_score(draws, density, f=np.exp, g=np.log, nan_policy=nan_policy)


@np.errstate(all="ignore")
def power_mean_score(
    draws: ArrayLike, density: Any, q: float, *, nan_policy: str = "raise"
) -> float:
    """1 − (mean of (1 − score)^q)^(1/q), which goes from W̃ at q = 1 to the least score at q = ∞.

    Parameters
    ----------
    q : float
        At least 1.
    draws, density, nan_policy
        As for `mean_score`.

    Examples
    --------
    >>> import chebrearr as cr
    >>> round(cr.power_mean_score([0.2, 0.4], cr.Density(lambda x: 2 * x, (0, 1)), 2), 6)
    0.098002
    """
    power = real_number(q, "q")
    if power < 1:
        raise InputError(f"q is {power:g}: give a power of at least 1")
    scores = _scores(draws, density, nan_policy)
    if power == np.inf or scores.min() == 1:
        return float(scores.min())
    # In logs, and against the largest term, so that neither tiny scores nor a large q lose digits.
    logs = np.log1p(-scores)
    spread = np.log1p(np.expm1(power * (logs - logs.max())).mean()) / power
    return float(-np.expm1(logs.max() + spread))
