"""Chebyshev nodes, and the matrices that act on one piece.

A piece is `base + u q(2u − 1)` for u in [0, 1], with q a Chebyshev series of TERMS terms. Taking
out the factor u keeps the relative accuracy of a piece that starts from zero.
"""

import numpy as np
from numpy.polynomial import chebyshev, legendre

from chebrearr.common.types import Bools, Floats, Ints

TERMS = 16
EPS = float(np.finfo(float).eps)

# For sampling a user's function, which may be singular at the ends of a piece; on [−1, 1].
OPEN_NODES = chebyshev.chebpts1(TERMS)
# For our own functions, where matching the ends joins the pieces up; in u, on [0, 1].
CLOSED_NODES = np.sin(np.linspace(0, np.pi / 2, TERMS + 1)) ** 2


def _basis(u: Floats, terms: int = TERMS) -> Floats:
    """The Chebyshev polynomials of 2u − 1, along a new last axis."""
    return np.asarray(chebyshev.chebvander(2 * u - 1, terms - 1), float)


def _dividing_by_u() -> Floats:
    """From a series of TERMS + 1 terms that vanishes at u = 0 to the quotient q."""
    matrix = np.zeros((TERMS + 1, TERMS))
    for degree in range(1, TERMS + 1):
        matrix[degree, :degree] = chebyshev.chebdiv(np.eye(degree + 1)[degree], [0.5, 0.5])[0]
    return matrix


def _averaging(terms: int, moment: int) -> Floats:
    """From a series f to the series of ∫₀¹ v^moment f(uv) dv."""
    v, weights = legendre.leggauss(TERMS)
    v, u = (v + 1) / 2, (OPEN_NODES + 1) / 2
    means = np.einsum("g,jgk->kj", weights / 2 * v**moment, _basis(np.outer(u, v), terms))
    return np.tril(means @ OPEN_TO_SERIES)


# Each matrix multiplies rows of values or coefficients from the right.
OPEN_TO_SERIES: Floats = np.ascontiguousarray(np.linalg.inv(_basis((OPEN_NODES + 1) / 2)).T)
CLOSED_TO_SERIES = np.ascontiguousarray(np.linalg.inv(_basis(CLOSED_NODES, TERMS + 1)).T, float)
SERIES_TO_QUOTIENT = _dividing_by_u()
CLOSED_TO_QUOTIENT: Floats = CLOSED_TO_SERIES @ SERIES_TO_QUOTIENT
QUOTIENT_TO_CLOSED = (CLOSED_NODES[:, None] * _basis(CLOSED_NODES)).T
QUOTIENT_TO_SERIES: Floats = QUOTIENT_TO_CLOSED @ CLOSED_TO_SERIES
CLOSED_TO_MEAN = CLOSED_TO_SERIES @ _averaging(TERMS + 1, 0)
# ∫₀ᵘ v q dv = u² r, and this takes q to r.
QUOTIENT_TO_AREA = _averaging(TERMS, 1)
QUOTIENT_MEANS = QUOTIENT_TO_AREA.sum(axis=1)
# u r, less its last term, is the mean over [0, u] of u q.
QUOTIENT_TO_MEAN = np.tril(QUOTIENT_TO_AREA @ QUOTIENT_TO_SERIES, 1)[:, :TERMS].copy()
# To the quotient of the same piece taken from its other end. The entries are whole numbers.
REFLECTION = np.rint((QUOTIENT_TO_CLOSED[:, ::-1] - 1) @ CLOSED_TO_QUOTIENT)
# The derivative with respect to u.
DERIVATIVE: Floats = np.pad(2 * chebyshev.chebder(np.eye(TERMS + 1), axis=1), ((0, 0), (0, 1)))
ALTERNATING = np.resize([1.0, -1.0], TERMS + 1)
ONES = np.ones(TERMS)

BLOCK = 512
_BITS: Floats = np.ldexp(np.ones(52), np.arange(52))


def times(rows: Floats, matrix: Floats) -> Floats:
    """The matrix product, in blocks too small for BLAS to start its costly threads."""
    if len(rows) <= BLOCK:
        return rows @ matrix
    return np.concatenate(
        [rows[first : first + BLOCK] @ matrix for first in range(0, len(rows), BLOCK)]
    )


def lengths(coefficients: Floats | Bools) -> Ints:
    """The number of terms in each row, not counting trailing zeros."""
    return np.frexp(times((coefficients != 0).astype(float), _BITS[: coefficients.shape[1]]))[
        1
    ].astype(np.int64)


def truncated(coefficients: Floats, terms: Ints) -> Floats:
    """Each row with its first `terms` terms alone, so that rounding cannot raise a degree."""
    if terms.min(initial=TERMS + 1) >= coefficients.shape[1]:
        return coefficients
    return np.where(np.arange(coefficients.shape[1]) < terms[:, None], coefficients, 0.0)


def chopped(coefficients: Floats, noise: Floats) -> Floats:
    """Each row without the trailing terms that are all within its `noise`."""
    return truncated(coefficients, lengths(abs(coefficients) > noise[:, None]))
