"""The tests of draws against a density."""

import warnings
from typing import Any

from chebrearr.common.arguments import probability, real_number
from chebrearr.common.errors import InputError
from chebrearr.common.threads import worker_count
from chebrearr.gof.dispatch import run
from chebrearr.gof.hypotheses.rounding import rounding_of
from chebrearr.gof.options import Options
from chebrearr.gof.outcome.pvalues import least_score_threshold
from chebrearr.gof.outcome.results import Result


def uvw_test(
    draws: Any,
    density: Any,
    *,
    resolution: float | None = None,
    rng: Any = None,
    nan_policy: str = "raise",
    workers: int | None = None,
    counts: Any = None,
    n_resamples: int = 999,
) -> Result:
    """Test whether draws came from a density, by the statistics U, V and W of Tygert (2010).

    The draws must be independent. If parameters are to come from them, give a `Family`: a density
    that was fitted to the same draws makes the p-values far too large.

    Parameters
    ----------
    draws : array_like, iterator of array_like, or Dask array
        One column of real numbers or, for k variables, an array of shape (n, k). It is never
        modified. An iterator of chunks is read once, in bounded memory; past 4,194,304 draws, U
        and V then come with bounds.
    density : Density, Family, JointDensity or SciPy law
        A law may be continuous or discrete. A family is fitted to the draws, and its p-values
        come from a parametric bootstrap.
    resolution : float, optional
        The step to which the draws were rounded. Each is redrawn from the density, within half a
        step of where it is.
    rng : Generator or int, optional
        The source of randomness for `resolution` and for the bootstrap, or a seed.
    nan_policy : {"raise", "omit", "propagate"}
        What to do about draws that are NaN or masked, as in SciPy.
    workers : int, optional
        The number of threads, which does not affect the result. The default is all cores, up to 8.
    counts : array_like of int, optional
        How often each of the draws occurred. The result is that for the repeated values, at a
        cost that does not grow with the counts.
    n_resamples : int
        For a family. The least possible p-value is 1 / (1 + n_resamples).

    Returns
    -------
    Result

    Warns
    -----
    UserWarning
        If heavy ties, or noise in the density, make the p-values doubtful.

    Examples
    --------
    >>> import numpy as np
    >>> import chebrearr as cr
    >>> normal = cr.Density.from_formula("exp(-x^2/2)", normalize=True)
    >>> rng = np.random.default_rng(0)
    >>> cr.uvw_test(rng.normal(size=10_000), normal).pvalue > 0.01
    True
    >>> cr.uvw_test(rng.standard_t(10, size=10_000), normal).pvalue > 0.01
    False
    """
    rounding = rounding_of(resolution, rng)
    options = Options(nan_policy, worker_count(workers), rounding, None, counts, n_resamples, rng)
    result = run(draws, density, options)
    for note in result.notes:
        warnings.warn(note, stacklevel=2)
    return result


def assert_draws_from(draws: Any, density: Any, alpha: float = 1e-6, **options: Any) -> Result:
    """Fail with a diagnosis if the tests reject the draws, as a sampler's test suite wants.

    Parameters
    ----------
    draws, density
        As for `uvw_test`.
    alpha : float
        The greatest chance of failing when the draws are right.
    **options
        Passed to `uvw_test`.

    Returns
    -------
    Result

    Raises
    ------
    AssertionError
        If the p-value of the three tests together is at most `alpha`, or is NaN.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy import stats
    >>> import chebrearr as cr
    >>> r = cr.assert_draws_from(np.random.default_rng(0).gamma(2.5, size=1000), stats.gamma(2.5))
    """
    __tracebackhide__ = True  # pytest then shows the caller's line
    alpha = probability(alpha, "alpha")
    result = uvw_test(draws, density, **options)
    if result._resamples and alpha * (result._resamples + 1) < 1:
        raise InputError(
            f"{result._resamples:,} resamples cannot reject at alpha = {alpha:g}, so this check "
            "could never fail. Give a larger alpha, such as 0.001, or more n_resamples"
        )
    if not result.pvalue > alpha:
        raise AssertionError(f"the draws do not come from the density\n{result.summary(alpha)}")
    return result


def w_threshold(alpha: float, n: int) -> float:
    """The paper's x_α = n − n (1 − α)^(1/n): W rejects at level α if it is at most this.

    Parameters
    ----------
    alpha : float
    n : int
        The number of draws.

    Examples
    --------
    >>> import chebrearr as cr
    >>> print(f"{cr.w_threshold(0.01, 1):.8f} {cr.w_threshold(0.01, 10**12):.8f}")
    0.01000000 0.01005034
    """
    count = real_number(n, "n")
    if count < 1 or not count.is_integer():
        raise InputError(f"n is {count:g}: give the number of draws, a whole number from 1")
    return least_score_threshold(probability(alpha, "alpha"), count)
