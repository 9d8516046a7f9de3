"""Gauss–Lobatto quadrature. Its nodes include the ends, so no jump can hide beside them."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from mpmath import mp

# Bits that are sure to be right in the nodes that NumPy gives.
_STARTING_BITS = 32


class Rule(NamedTuple):
    """A rule on [0, 1]. `moment_weights` integrate t f(t)."""

    nodes: list[Any]
    weights: list[Any]
    moment_weights: list[Any]


@lru_cache(maxsize=32)
def lobatto(count: int, bits: int) -> Rule:
    """The rule with `count` nodes. The inner ones are the extrema of a Legendre polynomial."""
    degree = count - 1
    guesses = np.polynomial.Legendre.basis(degree).deriv().roots().real
    with mp.workprec(bits):
        half = []
        for guess in [-1.0, *np.sort(guesses)][: (count + 1) // 2]:
            t = mp.mpf(float(guess))
            for _ in range((bits // _STARTING_BITS).bit_length() + 1):  # Newton doubles the bits.
                lower, value = _legendre_pair(degree, t)
                t -= (t * value - lower) / (count * value)
            half.append(((1 + t) / 2, 1 / (count * degree * value**2)))
        pairs = half + [(1 - node, weight) for node, weight in half[: count // 2][::-1]]
        return Rule([t for t, _ in pairs], [w for _, w in pairs], [t * w for t, w in pairs])


def _legendre_pair(degree: int, t: Any) -> tuple[Any, Any]:
    """The Legendre polynomials of degrees `degree` - 1 and `degree`."""
    lower, value = mp.one, t
    for k in range(2, degree + 1):
        lower, value = value, ((2 * k - 1) * t * value - (k - 1) * lower) / k
    return lower, value
