"""Three variables, and any number."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import chebrearr as cr


def test_a_bent_normal_law_in_three_variables():
    logpdf = lambda x, y, z: -(x * x + (y - x * x / 2) ** 2 + 4 * (z - y) ** 2) / 2
    density = cr.JointDensity.from_logpdf(logpdf, [(-np.inf, np.inf)] * 3)
    depths = np.array([0.01, 1, 5, 55])
    found = density.level_cdf(np.exp(-depths) * 2 / (2 * np.pi) ** 1.5)
    assert_allclose(found, special.gammaincc(1.5, depths), rtol=1e-5)
    assert abs(found - special.gammaincc(1.5, depths)).max() <= density.error_estimate < 1e-4
    assert_allclose(density.marginal(0).cdf([-5, 1]), special.ndtr([-5, 1]), rtol=1e-5)
    x, y, z = density.rvs(10_000, rng=0).T
    assert min(stats.kstest(u, "norm").pvalue for u in (x, y - x * x / 2, 2 * (z - y))) > 1e-3


@pytest.mark.parametrize("df", [np.inf, 0.7, 1e7])
def test_the_normal_and_t_laws(df):
    shape = np.array([[2, 0.5, 0], [0.5, 1, -0.3], [0, -0.3, 3]])
    normal = df == np.inf
    law = stats.multivariate_normal(cov=shape) if normal else stats.multivariate_t(None, shape, df)
    density = cr.JointDensity.from_scipy(law)
    points = np.outer([0.01, 1, 9], [1, -1, 0.5])
    squares = np.einsum("ni,ij,nj->n", points, np.linalg.inv(shape), points)
    expected = stats.chi2(3).sf(squares) if normal else stats.f(3, df).sf(squares / 3)
    assert_allclose(density.logpdf(points), law.logpdf(points), rtol=1e-8)
    assert_allclose(density.score(points), expected, rtol=1e-8)
    assert_allclose(density.level_cdf(density.pdf(points)), expected, rtol=1e-8)
    assert cr.uvw_test(law.rvs(20_000, random_state=0), law).pvalue > 1e-3
    assert cr.uvw_test(density.rvs(20_000, rng=0), density).pvalue > 1e-3


@pytest.mark.parametrize("ndim", [2, 7, 1000])
def test_independent_normal_coordinates_have_a_chi_square_score(ndim):
    density = cr.JointDensity.from_marginals([stats.norm()] * (ndim - 1) + [stats.norm(0, 1)])
    tails = np.array([0.999, 0.5, 1e-6, 1e-45])
    points = np.outer(np.sqrt(special.chdtri(ndim, tails) / ndim), np.ones(ndim))
    assert_allclose(density.score(points), tails, rtol=1e-9)
    assert density.hdr(0.9).contains(points).tolist() == [True, True, False, False]


def test_levels_that_underflow_are_not_offered():
    density = cr.JointDensity.from_scipy(stats.multivariate_normal(np.zeros(1000)))
    with pytest.raises(cr.ChebrearrError, match="Use score"):
        _ = density.level_cdf


def test_plateaus_multiply_and_mix_with_slopes():
    steps = cr.Density.from_histogram([1, 3], [0, 1, 2])
    atoms = cr.JointDensity.from_marginals([steps, steps]).level_cdf.atoms
    assert_allclose(atoms, np.array([[1, 1], [3, 6], [9, 9]]) / 16, rtol=1e-12)
    mixed, y = cr.JointDensity.from_marginals([steps, stats.expon()]), np.array([1e-9, 0.2, 0.5])
    assert_allclose(mixed.level_cdf(y), np.minimum(y, 0.25) + y, rtol=1e-9)


def test_a_product_of_ramps_and_its_contour():
    density = cr.JointDensity.from_marginals([cr.Density(lambda x: 2 * x, (0, 1))] * 2)
    s = np.array([1e-12, 0.1, 0.9])
    assert_allclose(density.level_cdf(4 * s), s * s * (1 - 2 * np.log(s)), rtol=1e-9)
    region = density.hdr(0.5)
    assert_allclose(density.pdf(region.contours[0]).min(), region.level, rtol=1e-8)


@pytest.mark.parametrize(
    ("make", "argument", "message"),
    [
        ("from_marginals", [stats.norm()], "two or more"),
        ("from_marginals", [stats.norm(), stats.poisson(2)], "coordinate 1 is discrete"),
        ("from_scipy", stats.multivariate_normal(None, np.ones((2, 2)), True), "singular"),
        ("from_scipy", stats.dirichlet([1, 2]), "one variable"),
        (
            "from_scipy",
            stats.gaussian_kde(np.random.default_rng(0).random((4, 9))),
            "limit is three",
        ),
        ("from_scipy", stats.norm(), "multivariate_normal"),
    ],
)
def test_mistakes_are_named(make, argument, message):
    with pytest.raises(cr.ChebrearrError, match=message):
        getattr(cr.JointDensity, make)(argument)
