"""Dirichlet's law, by breaking a stick."""

import pickle

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import chebrearr as cr


def test_a_level_that_depends_on_one_share_has_that_shares_law():
    """With α = (1, 1, 1, 3), p = 60 t² for the last share t, which is beta(3, 3)."""
    y = np.array([1e-20, 0.01, 7, 59])
    level_cdf = cr.JointDensity.from_scipy(stats.dirichlet([1, 1, 1, 3])).level_cdf
    assert_allclose(level_cdf(y), special.betainc(3, 3, np.sqrt(y / 60)), rtol=1e-9)


def test_the_level_cdf_against_slices_in_mpmath():
    """With α = (2, 2, 2), p = 120 x y (1 − x − y) is a parabola on each slice."""
    level = mpmath.mpf(1) / 100
    ends = [mpmath.findroot(lambda x: x * (1 - x) ** 2 - 4 * level, x) for x in (0.04, 0.77)]
    above = mpmath.quad(
        lambda x: 20 * ((1 - x) ** 2 - 4 * level / x) ** 0.5 * (x * (1 - x) ** 2 + 2 * level), ends
    )
    density = cr.JointDensity.from_scipy(stats.dirichlet([2, 2, 2]))
    assert_allclose(density.level_cdf(1.2), float(1 - above.real), rtol=1e-9)
    (contour,) = density.hdr(float(above.real)).contours
    assert_allclose(density.pdf(contour), 1.2, rtol=1e-7)


@pytest.mark.parametrize(
    "alpha", [[2, 3, 4, 2.5], [0.5, 0.7, 0.6], [0.5, 2, 3, 1], [1, 1, 1], [900, 2000, 50, 7, 300]]
)
def test_numpys_draws_are_accepted_and_those_of_another_law_are_not(alpha):
    law, rng = stats.dirichlet(alpha), np.random.default_rng(0)
    density, x = cr.JointDensity.from_scipy(law), rng.dirichlet(alpha, 20_000)
    assert_allclose(density.logpdf(x[:9, :-1]), law.logpdf(x[:9].T), rtol=1e-9)
    assert cr.uvw_test(x[:, :-1], density).pvalue > 1e-3
    assert (
        cr.uvw_test(rng.dirichlet(np.multiply(alpha, 1.2), 20_000)[:, :-1], density).pvalue < 1e-6
    )
    assert_allclose(density.marginal(1).mean(), alpha[1] / sum(alpha), rtol=1e-10)
    assert pickle.loads(pickle.dumps(density)).pdf(x[0, :-1]) == density.pdf(x[0, :-1])
