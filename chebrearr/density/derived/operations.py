"""The four operations on laws of any kind: continuous or discrete, on the line or on a circle.

A periodic law is that of an angle. So is its sum with anything, a mixture that it is in, and its
restriction to an arc. A function of it is an ordinary number.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike

from chebrearr.common.arguments import real_array, real_number
from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats, Function
from chebrearr.density.continuous import ContinuousLaw
from chebrearr.density.derived import convolution, mixture, transformation, truncation, wrapping
from chebrearr.density.discrete import DiscreteLaw, Law
from chebrearr.density.discrete import operations as discrete


def transformed(law: Law, g: Function) -> Law:
    if isinstance(law, DiscreteLaw):
        return discrete.transformed(law, g)
    return transformation.transformed(law, g)


def _term(law: Law) -> convolution.Term:
    if isinstance(law, DiscreteLaw):
        return convolution.discrete_term(*law.listing(), law.support, law.error)
    return convolution.continuous_term(law)


@np.errstate(all="ignore")
def convolved(first: Law, second: Law) -> Law:
    if isinstance(first, DiscreteLaw) and isinstance(second, DiscreteLaw):
        return discrete.convolved(first, second)
    period = wrapping.common_period([first, second])
    result = convolution.convolved(_term(first), _term(second))
    return wrapping.wrapped(result, period) if period else result


def truncated(law: Law, low: float, high: float) -> Law:
    low, high = real_number(low, "low"), real_number(high, "high")
    period = wrapping.common_period([law])
    if low > high:
        remedy = f"give ({high:g}, {low:g})"
        if period:
            remedy += (
                f", or ({low:g}, {high + period[1] - period[0]:g}) for the arc across the ends"
            )
        raise InputError(f"the interval ({low:g}, {high:g}) is reversed: {remedy}")
    if isinstance(law, DiscreteLaw):
        return discrete.truncated(law, low, high)
    if period and (low < period[0] or high > period[1]) and high - low <= period[1] - period[0]:
        period = (low, low + (period[1] - period[0]))
        law = wrapping.wrapped(law, period)
    return replace(truncation.truncated(law, low, high), period=period)


def _shares(weights: ArrayLike, count: int) -> Floats:
    shares = real_array(weights, "weights")
    if shares.shape != (count,):
        raise InputError(
            f"there are {count} densities, and weights has shape {shares.shape}: give one for each"
        )
    for k in np.flatnonzero(~((shares >= 0) & (shares < np.inf)))[:1]:
        raise InputError(f"weights[{k}] is {shares[k]:g}: each must be finite and not negative")
    if not shares.any():
        raise InputError("every weight is zero: give at least one density a positive weight")
    shares = shares / shares.max()
    return shares / shares.sum()


@np.errstate(all="ignore")
def mixed(laws: Sequence[Law], weights: ArrayLike) -> Law:
    shares = _shares(weights, len(laws))
    laws, shares = list(compress(laws, shares)), shares[shares > 0]
    if len(laws) == 1:
        return laws[0]
    continuous = [law for law in laws if isinstance(law, ContinuousLaw)]
    if not continuous:
        return discrete.mixed([law for law in laws if isinstance(law, DiscreteLaw)], shares)
    if len(continuous) < len(laws):
        raise InputError(
            "a mixture of discrete and continuous laws is partly atoms and partly a density, which "
            "a Density cannot hold. Test the two parts apart, or smear the atoms with convolve()"
        )
    if period := wrapping.common_period(continuous):
        continuous = [wrapping.wrapped(law, period) for law in continuous]
    return replace(mixture.mixed(continuous, shares), period=period)
