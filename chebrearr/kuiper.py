"""The null law of Kuiper's statistic, sqrt(n) (D+ + D-), for n independent continuous draws.

This is the finite-n law, not its limit. The statistic lies between 1 / sqrt(n) and sqrt(n).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from chebrearr.common.arguments import real_array
from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats
from chebrearr.nulls import kuiper

__all__ = ["isf", "logsf", "sf"]

# Beyond this, doubles no longer hold every count.
_LARGEST_N = 2**53


def sf(statistic: ArrayLike, n: ArrayLike) -> Any:
    """Probability that Kuiper's statistic is at least `statistic`: the p-value.

    Parameters
    ----------
    statistic : array_like
        Kuiper's statistic, scaled by sqrt(n).
    n : array_like of int
        The number of draws, at least 1. Broadcast against `statistic`.

    Returns
    -------
    float or ndarray
        The upper tail. It underflows to 0 near a statistic of 19; `logsf` does not.

    Raises
    ------
    ChebrearrError
        If `n` is not a positive whole number.

    Examples
    --------
    >>> from chebrearr import kuiper
    >>> print(f"{kuiper.sf(1.747, 100):.6f}")
    0.040762
    >>> kuiper.sf(2.0, [10, 100, 1000]).round(5)
    array([0.00291, 0.00771, 0.00932])
    """
    with np.errstate(under="ignore"):
        return np.exp(logsf(statistic, n))


def logsf(statistic: ArrayLike, n: ArrayLike) -> Any:
    """Natural log of `sf`, accurate far past the underflow of `sf` itself.

    Parameters
    ----------
    statistic : array_like
        Kuiper's statistic, scaled by sqrt(n).
    n : array_like of int
        The number of draws, at least 1. Broadcast against `statistic`.

    Returns
    -------
    float or ndarray
        0 at or below 1 / sqrt(n); otherwise -inf at or above sqrt(n). For n up to 1e12
        the error is below 1e-9 max(1, abs(log)).

    Raises
    ------
    ChebrearrError
        If `n` is not a positive whole number.

    Examples
    --------
    >>> from chebrearr import kuiper
    >>> print(f"{kuiper.logsf(8.1, 100):.6f}")
    -158.010319
    >>> print(f"{kuiper.logsf(1600, 10**7):.3e}")
    -5.460e+06
    """
    return _elementwise(kuiper.log_tail, real_array(statistic, "statistic"), _as_sizes(n))


def isf(q: ArrayLike, n: ArrayLike) -> Any:
    """The statistic whose p-value is `q`: the critical value, and the inverse of `sf`.

    Parameters
    ----------
    q : array_like
        The upper-tail probability.
    n : array_like of int
        The number of draws, at least 1. Broadcast against `q`.

    Returns
    -------
    float or ndarray
        From 1 / sqrt(n) at q = 1 to sqrt(n) at q = 0; NaN for `q` outside [0, 1].

    Raises
    ------
    ChebrearrError
        If `n` is not a positive whole number.

    Examples
    --------
    >>> from chebrearr import kuiper
    >>> kuiper.isf([0.05, 0.01], 10**9).round(3)
    array([1.747, 2.001])
    """
    return _elementwise(kuiper.inverse_tail, real_array(q, "q"), _as_sizes(n))


def _elementwise(law: Callable[[float, int], float], values: Floats, sizes: Floats) -> Any:
    try:
        pairs = np.broadcast(values, sizes)
    except ValueError:
        raise InputError(
            f"shapes {values.shape} and {sizes.shape} do not broadcast; "
            "pass a single n, or one for each value"
        ) from None
    results = [law(float(value), int(size)) for value, size in pairs]
    return np.array(results, dtype=float).reshape(pairs.shape)[()]


def _as_sizes(n: ArrayLike) -> Floats:
    sizes = real_array(n, "n")
    usable = (sizes >= 1) & (sizes <= _LARGEST_N) & (sizes == np.floor(sizes))
    usable &= np.asarray(n).dtype != bool
    if not usable.all():
        raise InputError(
            f"n is {sizes[~usable][0]:g}; pass the number of draws, a whole number from 1 to 2**53"
        )
    return sizes
