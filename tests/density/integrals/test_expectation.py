"""Integrals are right or refused: narrow features, growing functions, and divergence."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import interpolate, special, stats

import chebrearr as cr

law, INF = cr.Density.from_scipy, np.inf


@pytest.fixture(scope="module")
def exponential():
    return cr.Density(lambda x: np.exp(-x), (0, INF))


@settings(max_examples=10)
@given(start=st.floats(0, 7), width=st.floats(0.02, 1))
def test_an_indicator_gives_the_probability(normal, start, width):
    found = normal.expect(lambda x: (start < x) & (x < start + width))
    assert found == pytest.approx(special.ndtr(-start) - special.ndtr(-start - width), 1e-10, 0)


def test_an_indicator_that_needs_a_harder_search(normal):
    found = normal.expect(lambda x: abs(x - 2.7312) < 5e-4)
    assert found == pytest.approx(special.ndtr(-2.7307) - special.ndtr(-2.7317), 1e-10, 0)


@pytest.mark.parametrize("background", [0, 1, -1])
def test_a_narrow_bump(normal, background):
    s, at = 1e-4, 3.3123
    found = normal.expect(lambda x: background + np.exp(-(((x - at) / s) ** 2) / 2) / s)
    bump = np.exp(-(at**2) / 2 / (1 + s * s)) / np.hypot(1, s)
    assert found - background == pytest.approx(bump, 1e-10)


@pytest.mark.parametrize("rate", [0.5, 0.96, 0.9999, 1, 1.5])
def test_growth_against_an_exponential_tail(exponential, rate):
    exact = 1 / (1 - rate) if rate < 1 else INF
    assert exponential.expect(lambda x: np.exp(rate * x)) == pytest.approx(exact, 1e-10)


@pytest.mark.parametrize(
    ("source", "function", "exact"),
    [
        (stats.norm(), lambda x: np.exp(19 * x), np.exp(19**2 / 2)),
        (stats.norm(), math.exp, np.exp(0.5)),
        (stats.norm(), lambda x: np.exp(0.45 * x * x), np.sqrt(10)),
        (stats.cauchy(), lambda x: abs(x) ** 0.99, 1 / np.cos(0.99 * np.pi / 2)),
        (stats.gamma(3), lambda x: x**-2.99, special.gamma(3 - 2.99) / 2),
        (stats.invgamma(1), lambda x: np.exp(0.96 / x), 25),
        (stats.lognorm(1), np.exp, INF),
        (stats.uniform(), lambda x: -1 / x**2, -INF),
        (stats.norm(), lambda x: 1 / x, np.nan),
        (stats.norm(), np.log, np.nan),
    ],
)
def test_functions_that_overflow_or_diverge(source, function, exact):
    assert law(source).expect(function) == pytest.approx(exact, 1e-10, nan_ok=True)


@pytest.mark.parametrize("function", [lambda x: np.exp(37 * x), lambda x: np.exp(0.49 * x * x)])
def test_a_finite_mean_beyond_doubles_is_refused(normal, function):
    with pytest.raises(cr.ChebrearrError, match="cannot be told in double precision"):
        normal.expect(function)


def test_a_function_that_only_counts_where_the_density_underflows(normal):
    def huge(x):
        return 1e300 * (x > 38)

    exact = np.exp(special.log_ndtr(-38) + np.log(1e300))
    assert law(stats.norm()).expect(huge) == pytest.approx(exact, 1e-10, 0)
    with pytest.raises(cr.ChebrearrError, match="the density underflows"):
        normal.expect(huge)


def test_a_function_need_not_be_defined_there():
    line = interpolate.interp1d([-38, 38], [0, 2])
    assert law(stats.norm()).expect(line) == pytest.approx(1, 1e-12)
