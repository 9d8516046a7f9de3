"""SciPy's discrete laws where its own formulas lose digits or take time that grows with them.

A difference of log-gammas at k loses k log k roundings, which is every digit by k = 1e14. Here each
law is a product of Poisson probabilities, as in C. Loader's "Fast and accurate computation of
binomial probabilities" (2000), and what would cancel is worked out in fractions.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from chebrearr.common.poisson import log_poisson, log_poisson_peak
from chebrearr.common.types import Floats


class Formula(NamedTuple):
    """The log of a pmf up to a constant, and a value that has some of its mass."""

    log_pmf: Callable[[Floats], Floats]
    centre: float


def _less(mean: Fraction, k: Floats) -> Floats:
    """mean − k, without the rounding of the mean."""
    return (float(mean) - k) + float(mean - Fraction(float(mean)))


def _log_binomial(
    x: Floats, y: Floats, p: Floats | float, q: Floats | float, gap: Floats
) -> Floats:
    """log of C(x + y, x) pˣ qʸ, given the gap (x + y) p − x."""
    n = x + y
    logs = log_poisson(x, n * p, gap) + log_poisson(y, n * q, -gap) - log_poisson_peak(n)
    return np.where(n > 0, logs, 0.0)


def _log_polya(x: Floats, y: Floats, a: float, b: float) -> Floats:
    """log of C(x + y, x) B(a + x, b + y) / B(a, b), by Bayes's rule at the posterior mean p."""
    total = a + b + x + y
    p, q, gap = (a + x) / total, (b + y) / total, a * (y / total) - b * (x / total)
    prior = _log_binomial(np.full_like(p, a), np.full_like(p, b), p, q, -gap)
    posterior = _log_binomial(a + x, b + y, p, q, 0 * gap) + np.log((a + x) * q)
    return _log_binomial(x, y, p, q, gap) + prior + math.log(a * b / (a + b)) - posterior


def _poisson(mu: float) -> Formula:
    return Formula(lambda k: log_poisson(k, mu), mu)


def _binom(n: float, p: float) -> Formula:
    mean = Fraction(n) * Fraction(p)
    return Formula(lambda k: _log_binomial(k, n - k, p, 1 - p, _less(mean, k)), n * p)


def _nbinom(n: float, p: float) -> Formula:
    mean = Fraction(n) * (1 / Fraction(p) - 1)
    return Formula(
        lambda k: np.log(n / (n + k)) + _log_binomial(n + 0 * k, k, p, 1 - p, -p * _less(mean, k)),
        float(mean),
    )


def _betabinom(n: float, a: float, b: float) -> Formula:
    return Formula(lambda k: _log_polya(k, n - k, a, b), n * a / (a + b))


def _betanbinom(n: float, a: float, b: float, least: float = 0) -> Formula:
    def log_pmf(k: Floats) -> Floats:
        return np.log(n / (n + k - least)) + _log_polya(n + 0 * k, k - least, a, b)

    return Formula(log_pmf, least + n * b / a)


def _fisher(total: float, good: float, drawn: float, odds: float = 1.0) -> Formula:
    """The cells of a two-by-two table, as Poisson counts whose means have that odds ratio."""
    n, m, rest = Fraction(good), Fraction(drawn), Fraction(total) - Fraction(good) - Fraction(drawn)
    low, high = max(-rest, Fraction(0)), min(n, m)
    for _ in range(200):
        mean = (low + high) / 2
        under = mean * (rest + mean) < Fraction(odds) * (n - mean) * (m - mean)
        low, high = (mean, high) if under else (low, mean)
    cells = [(Fraction(0), 1), (rest, 1), (n, -1), (m, -1)]

    def log_pmf(k: Floats) -> Floats:
        terms = [
            log_poisson(float(base) + sign * k, float(base + sign * mean), sign * _less(mean, k))
            - log_poisson_peak(float(base + sign * mean))
            for base, sign in cells
        ]
        return np.sum(terms, axis=0)

    return Formula(log_pmf, float(mean))


FORMULAS: dict[str, Callable[..., Formula]] = {
    "poisson": _poisson,
    "binom": _binom,
    "nbinom": _nbinom,
    "betabinom": _betabinom,
    "betanbinom": _betanbinom,
    "yulesimon": lambda alpha: _betanbinom(1, alpha, 1, least=1),
    "hypergeom": _fisher,
    "nchypergeom_fisher": _fisher,
    "nhypergeom": lambda total, n, r: _betabinom(n, r, total - n - r + 1),
    "geom": lambda p: Formula(lambda k: (k - 1) * math.log1p(-p) + math.log(p), 1),
    "boltzmann": lambda rate, n: Formula(lambda k: -rate * k, 0),
    "zipfian": lambda a, n: Formula(lambda k: -a * np.log(k), 1),
    "randint": lambda low, high: Formula(np.zeros_like, low),
}
