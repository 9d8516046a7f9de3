"""The summaries that SciPy's users reach for."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import chebrearr as cr

law, INF = cr.Density.from_scipy, np.inf


@pytest.mark.parametrize(
    "source",
    [
        stats.gamma(3, loc=1e9),
        stats.norm(1.7e9, 1e-3),
        stats.norm(0, 1e150),
        stats.t(4.1, loc=1e6),
        stats.lognorm(8),
        stats.beta(0.1, 0.2),
        stats.poisson(3),
    ],
    ids=lambda source: source.dist.name,
)
def test_moments_far_from_the_origin_and_far_into_tails(source):
    d, (mean, var, skewness, excess) = law(source), source.stats("mvsk")
    assert d.mean() == pytest.approx(mean, rel=1e-12, abs=1e-12 * np.sqrt(var) * (mean == 0))
    assert_allclose([d.var(), d.std(), d.kurtosis()], [var, np.sqrt(var), excess + 3], rtol=1e-9)
    assert d.skewness() == pytest.approx(skewness, rel=1e-9, abs=1e-9)


def test_moments_that_diverge():
    t, pareto = law(stats.t(2.05)), law(stats.pareto(2.5))
    assert_allclose([t.var(), t.skewness(), t.kurtosis()], [41, np.nan, INF], rtol=1e-10)
    assert_allclose([pareto.moment(2), pareto.moment(3), pareto.skewness()], [5, INF, INF])
    assert np.isnan([law(stats.cauchy()).std(), law(stats.t(2)).kurtosis()]).all()


def test_raw_moments(normal):
    found = [normal.moment(order) for order in (0, 2, 10, 200)]
    assert_allclose(found, [1, 1, 945, float(special.factorial2(199, exact=True))], rtol=1e-11)
    for order in -1, 0.5, INF:
        with pytest.raises(cr.ChebrearrError, match="whole number"):
            normal.moment(order)


@pytest.mark.parametrize("source", [stats.gamma(3), stats.binom(20, 0.3)])
def test_quantiles_and_logs_match_scipy(source):
    d, x, confidence = law(source), [-1, 0.5, 2, 7, 19.5], [0.5, 0.999]
    assert d.median() == pytest.approx(source.median(), 1e-12)
    assert_allclose(d.interval(confidence), source.interval(confidence), rtol=1e-12)
    assert_allclose(np.exp(d.logcdf(x)), source.cdf(x), rtol=1e-11)
    assert_allclose(-np.expm1(d.logcdf(x)), source.sf(x), rtol=1e-11)
    assert_allclose(np.exp(d.logsf(x)), source.sf(x), rtol=1e-11)
    with pytest.raises(cr.ChebrearrError, match="confidence is 95"):
        d.interval(95)


def test_scipy_takes_a_density(normal):
    x = np.random.default_rng(0).normal(size=200)
    assert_allclose(stats.probplot(x, dist=normal)[0], stats.probplot(x)[0], atol=1e-12)
    assert stats.kstest(x, normal.cdf).pvalue == pytest.approx(stats.kstest(x, "norm").pvalue)
