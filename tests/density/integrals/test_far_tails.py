"""Probabilities and quantiles where the density underflows, and regions and draws beside poles."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import chebrearr as cr

law, INF = cr.Density.from_scipy, np.inf
FAR = np.array([1e-200, 1e-225, 1e-232, 1e-250, 1e-300])


@pytest.mark.parametrize("source", [stats.lognorm(5), stats.lognorm(15), stats.weibull_min(0.05)])
def test_a_log_density_carries_a_heavy_tail_past_underflow(source):
    d, x = law(source), source.isf(FAR)
    assert_allclose(d.isf(FAR), x, rtol=1e-11)
    assert_allclose(d.sf(x), FAR, rtol=1e-10)


def test_without_one_the_answer_is_right_or_refused():
    d = cr.Density(lambda x: np.exp(-(np.log(x) ** 2) / 50) / x, (0, INF), normalize=True)
    x = np.exp(-5 * special.ndtri(FAR))
    assert_allclose(d.isf(FAR[:2]), x[:2], rtol=1e-9)
    assert d.sf(1e300) == 0
    for method, argument in (d.isf, FAR[2]), (d.isf, FAR[4]), (d.sf, x[2]), (d.logsf, x[3]):
        with pytest.raises(cr.ChebrearrError, match="from_logpdf"):
            method(argument)


def test_a_tail_that_is_only_nearly_a_power_is_not_guessed():
    exact = (1 + 2 * np.log(1e130)) * 1e-260
    d = cr.Density.from_logpdf(lambda x: np.log(np.log(x)) - 3 * np.log(x), (1, INF))
    assert d.sf(1e130) == pytest.approx(exact, 1e-10, 0)
    with pytest.raises(cr.ChebrearrError, match="cannot be told"):
        cr.Density(lambda x: 4 * np.log(x) / x**3, (1, INF)).sf(1e130)


def test_logs_go_on_below_the_least_float():
    x = np.array([-10, 1, 37.5, 40, 1e3, 1e9])
    assert_allclose(law(stats.norm()).logsf(x), special.log_ndtr(-x), rtol=1e-11)
    assert law(stats.norm()).logpdf(100) == pytest.approx(-5000 - np.log(2 * np.pi) / 2, 1e-14)
    assert law(stats.gamma(3)).logcdf(1e-200) == pytest.approx(3 * np.log(1e-200) - np.log(6))
    assert law(stats.pareto(3)).logsf(1e200) == pytest.approx(3 * np.log(1e-200), 1e-10)


@pytest.mark.parametrize("mass", [1e-4, 1e-9, 1e-20])
def test_regions_of_tiny_mass(normal, mass):
    half = np.sqrt(2) * special.erfinv(mass)
    assert_allclose(normal.hdr(mass).intervals, [[-half, half]], rtol=1e-7)
    region = cr.Density(lambda x: 0.1 * x**-0.9, (0, 1)).hdr(mass)
    assert_allclose([region.mass, region.intervals[0, 1]], [mass, mass**10], rtol=1e-9)


def test_a_region_narrower_than_a_float_is_refused():
    with pytest.raises(cr.ChebrearrError, match="too narrow"):
        law(stats.beta(2, 0.1)).hdr(1e-6)


def test_draws_stay_in_a_support_with_poles_at_its_ends_and_at_a_gap():
    d = cr.Density.from_mixture([stats.beta(0.05, 0.05, loc) for loc in (1, 3)], [1, 1])
    x = d.rvs(200_000, rng=0)
    assert ((abs(x - 1.5) <= 0.5) | (abs(x - 3.5) <= 0.5)).all()
