"""Sums of a smooth function over N integers, from its values at the closed Chebyshev nodes.

With h = 1/(N − 1), the sum of f(ih) over 0 ≤ ih ≤ u is

    ∫₀ᵘ f / h + (f(0) + f(u))/2 + Σ B₂ᵣ/(2r)! h^(2r−1) (f^(2r−1)(u) − f^(2r−1)(0)),

which for a polynomial ends, and is exact.
"""

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from chebrearr.common.types import Floats
from chebrearr.series import chebyshev as ch
from chebrearr.series.chebyshev import TERMS

# B₂ᵣ/(2r)!. The later terms are below rounding if f changes little over FEWEST values.
BERNOULLI = 1 / 12, -1 / 720, 1 / 30240, -1 / 1209600, 1 / 47900160
# With fewer values than this, the formula magnifies rounding.
FEWEST = 32


def _terms() -> Floats:
    """For each term of the formula, the matrix from values to its rise from u = 0 at each node."""
    series, t = ch.CLOSED_TO_SERIES.T, 2 * ch.CLOSED_NODES - 1
    terms = [chebyshev.chebint(series, scl=0.5), series / 2]
    terms += [b * chebyshev.chebder(series, 2 * r + 1, scl=2) for r, b in enumerate(BERNOULLI)]
    at_nodes = np.array([chebyshev.chebval(t, term) for term in terms])
    return at_nodes - at_nodes[:, :, :1]


_TERMS = _terms()
_POWERS_OF_H = np.array([-1, 0, *range(1, 2 * len(BERNOULLI), 2)])


def partial_sums(values: Floats, counts: Floats) -> Floats:
    """For each row of values, the sum up to each node, without the first term or its repeats.

    That is the sum of f − f(0), so a constant f adds no rounding.
    """
    factors = (counts[:, None] - 1) ** -_POWERS_OF_H.astype(float)
    terms = ch.times(values - values[:, :1], np.hstack(list(_TERMS)))
    return np.einsum("nr,nrk->nk", factors, terms.reshape(len(values), len(_TERMS), TERMS + 1))


@cache
def _short_weights() -> Floats:
    """The weights for each count below FEWEST, by adding up the interpolant."""
    points = (np.linspace(-1, 1, count) for count in range(FEWEST))
    sums = np.array([chebyshev.chebvander(t, TERMS).sum(axis=0) for t in points])
    return ch.times(sums, ch.CLOSED_TO_SERIES.T)


def weights(counts: Floats) -> Floats:
    """For each count, the weights of the nodes in the whole sum."""
    factors = (np.maximum(counts, FEWEST)[:, None] - 1) ** -_POWERS_OF_H.astype(float)
    whole = ch.times(factors, _TERMS[:, :, -1])
    whole[:, 0] += 1
    short = counts < FEWEST
    whole[short] = _short_weights()[counts[short].astype(int)]
    return whole
