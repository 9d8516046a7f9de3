"""SciPy's discrete laws in logs, and without the digits and the time that its own formulas lose.

A difference of log-gammas at k loses k log k roundings, which is every digit by k = 1e14. Here each
law is a product of Poisson probabilities, as in C. Loader's "Fast and accurate computation of
binomial probabilities" (2000), and what would cancel is worked out in fractions.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from chebrearr.common.poisson import deviance, log_poisson, log_poisson_peak
from chebrearr.common.types import Floats

# From this size on, so many terms of Debye's expansion are good to rounding.
DEBYE_FROM, DEBYE_TERMS = 200, 8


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


def _log_polya(x: Floats, y: Floats, a: float, b: float, skew: Floats) -> Floats:
    """log of C(x + y, x) B(a + x, b + y) / B(a, b), given the skew (a y − b x) / (a + b).

    This is Bayes's rule, at the posterior mean p.
    """
    total = a + b + x + y
    p, q, gap = (a + x) / total, (b + y) / total, skew / total * (a + b)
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
    mean = Fraction(n) / (1 + Fraction(b) / Fraction(a))
    return Formula(lambda k: _log_polya(k, n - k, a, b, _less(mean, k)), float(mean))


def _betanbinom(n: float, a: float, b: float, least: int = 0) -> Formula:
    centre = least + Fraction(n) * Fraction(b) / Fraction(a)

    def log_pmf(k: Floats) -> Floats:
        failures, skew = k - least, -a / (a + b) * _less(centre, k)
        return np.log(n / (n + failures)) + _log_polya(n + 0 * k, failures, a, b, skew)

    return Formula(log_pmf, float(centre))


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


def _debye_series(size: Floats, t: Floats) -> Floats:
    """Σ uⱼ(t) / νʲ in the uniform expansion of the Bessel function, where t = ν / size."""
    u, total, square = Polynomial([1.0]), np.ones_like(t), Polynomial([0.0, 0.0, 1.0])
    for j in range(1, DEBYE_TERMS):
        u = square * (1 - square) * u.deriv() / 2 + ((1 - 5 * square) * u).integ() / 8
        total += Polynomial(u.coef[j:])(t) / size**j
    return total


def _skellam(a: float, b: float) -> Formula:
    """The sum over x − y = k of two Poisson probabilities, whose largest term has x y = a b."""

    def log_pmf(k: Floats) -> Floats:
        size = np.hypot(k, 2 * math.sqrt(a * b))
        larger, gap = (size + abs(k)) / 2, _less(Fraction(a) - Fraction(b), k)
        x, y = np.where(k > 0, [larger, a * b / larger], [a * b / larger, larger])
        logs = np.log(_debye_series(size, abs(k) / size) / np.sqrt(2 * np.pi * size))
        logs -= deviance(x, a, gap * a / (a + y)) + deviance(y, b, -gap * b / (b + x))
        near, j = k[size < DEBYE_FROM, None], np.arange(1.5 * DEBYE_FROM)
        terms = log_poisson(j + np.maximum(near, 0), a) + log_poisson(j - np.minimum(near, 0), b)
        logs[size < DEBYE_FROM] = np.logaddexp.reduce(terms, axis=1)
        return logs

    return Formula(log_pmf, a - b)


FORMULAS: dict[str, Callable[..., Formula]] = {
    "poisson": _poisson,
    "binom": _binom,
    "nbinom": _nbinom,
    "betabinom": _betabinom,
    "betanbinom": _betanbinom,
    "yulesimon": lambda alpha: _betanbinom(1, alpha, 1, least=1),
    "skellam": _skellam,
    "hypergeom": _fisher,
    "nchypergeom_fisher": _fisher,
    "nhypergeom": lambda total, n, r: _betabinom(n, r, total - n - r + 1),
    "geom": lambda p: Formula(lambda k: (k - 1) * np.log1p(-p), 1),
    "boltzmann": lambda rate, n: Formula(lambda k: -rate * k, 0),
    "planck": lambda rate: Formula(lambda k: -rate * k, 0),
    "dlaplace": lambda rate: Formula(lambda k: -rate * abs(k), 0),
    "logser": lambda p: Formula(lambda k: k * np.log(p) - np.log(k), 1),
    "zipf": lambda a: Formula(lambda k: -a * np.log(k), 1),
    "zipfian": lambda a, n: Formula(lambda k: -a * np.log(k), 1),
    "randint": lambda low, high: Formula(np.zeros_like, low),
}
