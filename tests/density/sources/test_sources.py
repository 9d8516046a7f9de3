"""The ways to make a density, and its moments."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import interpolate, special, stats

import chebrearr as cr

INF = np.inf
X = np.array([-2.5, -0.4, 0.3, 1.7, 4.0])


def test_a_log_likelihood_near_minus_1e5():
    density = cr.Density.from_logpdf(lambda x: -1e5 - (x - 3) ** 2 / 0.02)
    error = abs(density.cdf(3 + X / 10) - special.ndtr(X)).max()
    assert error <= density.error_estimate < 1e-9


def test_a_log_density_that_is_minus_infinity_outside_its_support():
    density = cr.Density.from_logpdf(stats.gamma(3).logpdf)
    assert_allclose(density.cdf(X), stats.gamma(3).cdf(X), rtol=1e-12)


@pytest.mark.parametrize(
    "law",
    [
        stats.skewnorm(4, loc=-1),
        stats.vonmises(2.0, loc=1),
        stats.Normal(mu=1, sigma=2),
        stats.Mixture([stats.Normal(mu=-2), stats.Uniform(a=0, b=5)], weights=[0.3, 0.7]),
        stats.rv_histogram(([1, 5, 2], [-3, 0, 1, 5]), density=False),
    ],
    ids=lambda law: type(law).__name__,
)
def test_scipys_laws(law):
    assert_allclose(cr.Density.from_scipy(law).cdf(X), law.cdf(X).clip(0, 1), atol=1e-12)


def test_laws_whose_own_quantiles_fail():
    assert cr.Density.from_scipy(stats.norminvgauss(100, 0)).var() == pytest.approx(0.01, rel=1e-11)
    methods = {"_pdf": lambda self, x: stats.norm.pdf(x, 30), "_ppf": lambda self, q: 1 / 0}
    law = type("Bell", (stats.rv_continuous,), methods)()()
    assert cr.Density.from_scipy(law).mean() == pytest.approx(30, rel=1e-12)


@pytest.mark.parametrize("start", [1e8, -3e11])
def test_a_box_whose_ends_are_rounded(start):
    density, x = cr.Density.from_scipy(stats.uniform(start, 0.1)), start + 0.025
    error = abs(density.cdf(x) - (x - start) / 0.1)
    assert error <= density.error_estimate < 20 * np.spacing(abs(start))


def test_a_cubic_that_cancels_at_its_root():
    density = cr.Density(
        lambda x: np.where(x < 1, 1 - 3 * x**2 + 2 * x**3, 0), (0, 2), normalize=True
    )
    assert density.mass == pytest.approx(0.5, rel=1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_splines_that_touch_zero(seed):
    rng = np.random.default_rng(seed)
    x = np.cumsum(rng.uniform(0.1, 2, 7))
    spline = interpolate.PchipInterpolator(x, rng.random(7) * [1, 0, 1, 1, 0, 1, 0])
    density, area = cr.Density(spline, x[[0, -1]], normalize=True), spline.antiderivative()
    assert abs(density.cdf(x) - area(x) / area(x[-1])).max() <= density.error_estimate < 1e-12
    assert density.level_cdf(1e-30) < 1e-30


@pytest.mark.parametrize(
    ("formula", "domain", "mass"),
    [
        ("exp(-x/2000)/2000 + exp(-((x-3096.9)/0.004)^2/2)/(0.004*sqrt(2*pi))", (0, INF), 2),
        ("exp(-x) + exp(-(log(x)-2.1)^2/2e-12)/x/sqrt(2e-12*pi)", (0, INF), 2),
        ("1 + 1e7*(0.31234 < x < 0.3123401)", (0, 1), 2),
        ("1 + 1e7*max(0, 1 - 1e7*abs(x - 0.377))", (0, 1), 2),
        ("1 + 1e8*exp(-((abs(x - 0.43) - 1e-5)/1e-8)^2)/sqrt(pi)", (0, 1), 3),
        ("1 + 1e6*exp(-1e12*sin(x)^2)/sqrt(pi)", (1, 20), 25),
    ],
    ids=["line", "line in log x", "window", "tent", "doublet", "comb"],
)
def test_a_formula_says_where_its_narrow_features_are(formula, domain, mass):
    density = cr.Density.from_formula(formula, domain, normalize=True)
    assert density.mass == pytest.approx(mass, rel=1e-9)


def test_a_kernel_estimate_with_an_outlier():
    estimate = stats.gaussian_kde([-1.0, 0.2, 0.3, 3e5], 1e-6)
    exact = [estimate.integrate_box_1d(-INF, x) for x in X]
    assert_allclose(cr.Density.from_scipy(estimate).cdf(X), exact, atol=1e-10)


def test_a_chebfun():
    with np.errstate():
        import chebpy

        f = chebpy.chebfun(lambda x: np.exp(-abs(x)), [-3, 0, 5])
    density = cr.Density.from_chebfun(f, normalize=True)
    assert density.mass == pytest.approx(2 - np.exp(-3) - np.exp(-5), rel=1e-13)
    assert_allclose(density.pdf(X) * density.mass, np.exp(-abs(X)), rtol=1e-12)


def test_a_table_is_linear_between_its_points_and_may_descend():
    density = cr.Density.from_table([3, 1, 1, 0], [0, 4, 2, 2])
    assert density.mass == 6
    assert_allclose(density.pdf([-1, 0.5, 1, 2, 4]), np.array([0, 2, 4, 2, 0]) / 6)
    assert_allclose(density.cdf([0.5, 2]), [1 / 6, 5 / 6])


def test_equal_counts_in_bins_that_differ_by_rounding_are_one_atom():
    density = cr.Density.from_histogram(np.ones(100), np.linspace(0.1, 0.7, 101))
    assert_allclose(density.level_cdf.atoms, [[1 / 0.6, 1]])


@pytest.mark.parametrize(
    "law",
    [stats.poisson(3.5), stats.binom(40, 0.5, loc=-20), stats.skellam(2, 3), stats.geom(0.01)],
    ids=lambda law: law.dist.name,
)
def test_discrete_laws(law):
    density, q = cr.Density.from_scipy(law), np.array([1e-9, 0.11, 0.52, 0.999])
    assert_allclose(density.cdf(X), law.cdf(np.floor(X)), rtol=1e-12)
    assert_allclose(density.sf(X), law.sf(np.floor(X)), rtol=1e-12)
    assert_array_equal(density.ppf(q), law.ppf(q))
    assert_allclose([density.mean(), density.var()], law.stats(), atol=1e-9)
    masses = law.pmf(np.arange(-300, 5000))
    score = masses[masses <= law.pmf(2) * (1 + 1e-13)].sum()
    assert density.score(2) == pytest.approx(score, rel=1e-12)


@pytest.mark.parametrize(
    "law",
    [stats.gamma(0.3), stats.lognorm(1.5), stats.t(2.5), stats.beta(0.5, 2), stats.norm(1e6, 1)],
    ids=lambda law: law.dist.name,
)
def test_moments_and_entropy(law):
    density = cr.Density.from_scipy(law)
    found = density.mean(), density.var(), density.entropy()
    assert_allclose(found, [law.mean(), law.var(), law.entropy()], rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize(
    ("law", "mean", "var"),
    [
        (stats.cauchy(), np.nan, np.nan),
        (stats.levy_l(), -INF, INF),
        (stats.pareto(1), INF, INF),
        (stats.pareto(2), 2, INF),
        (stats.t(2), 0, INF),
    ],
)
def test_a_moment_that_diverges_is_never_finite(law, mean, var):
    density = cr.Density(law.pdf, law.support())
    assert_allclose([density.mean(), density.var()], [mean, var], atol=1e-10)


def test_expectations(normal):
    assert normal.expect(np.cos) == pytest.approx(np.exp(-0.5), rel=1e-12)
    assert normal.expect(lambda x: x > 7) == pytest.approx(special.ndtr(-7), rel=1e-11, abs=0)
    log_size = -(np.euler_gamma + np.log(2)) / 2
    assert normal.expect(lambda x: np.log(abs(x))) == pytest.approx(log_size, rel=1e-11)
    assert not np.isfinite(normal.expect(lambda x: 1 / abs(x)))
    assert not np.isfinite(normal.expect(lambda x: np.exp(x * x / 2)))
