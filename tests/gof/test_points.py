"""The tests of points in several variables."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import special, stats

import chebrearr as cr

PLANE = [(-np.inf, np.inf)] * 2


@pytest.fixture(scope="module")
def banana():
    return cr.JointDensity.from_formula("exp(-x^2/2 - (y - x^2)^2/2) / (2*pi)", PLANE)


def normals(n, seed=0):
    return np.random.default_rng(seed).normal(size=(n, 2))


def bent(z):
    return np.column_stack([z[:, 0], z[:, 1] + z[:, 0] ** 2])


def kuiper(u):
    return np.sqrt(len(u)) * (np.ptp(np.sort(u) - np.arange(len(u)) / len(u)) + 1 / len(u))


def test_the_statistics_are_those_of_the_closed_forms(banana):
    z = normals(5000)
    result, scores = cr.uvw_test(bent(z), banana), np.exp(-(z * z).sum(axis=1) / 2)
    each = [kuiper(special.ndtr(column)) for column in z.T]
    assert_allclose([result.U.statistic, result.V.statistic], [max(each), kuiper(scores)], 1e-8)
    assert result.U.coordinate == np.argmax(each)
    assert_allclose(result.U.pvalue, 1 - (1 - cr.kuiper.sf(max(each), 5000)) ** 2, rtol=1e-6)
    assert_allclose(result.W.statistic, 5000 * scores.min(), rtol=1e-9)
    assert result.W.worst_draw == tuple(bent(z)[scores.argmin()])


def test_v_sees_lost_dependence_and_u_a_move_along_the_contours(banana):
    points, z = bent(normals(5000)), normals(5000)
    points[:, 1] = np.random.default_rng(1).permutation(points[:, 1])
    assert cr.uvw_test(points, banana).V.pvalue < 1e-20
    z[:, 1] = abs(z[:, 1])
    with pytest.raises(AssertionError, match="coordinate 1, given those before it"):
        cr.assert_draws_from(bent(z), banana)
    assert cr.uvw_test(bent(z), banana).V.pvalue > 1e-3


def test_correct_points_are_rejected_at_the_nominal_rate():
    density = cr.JointDensity.from_scipy(stats.multivariate_normal(np.zeros(5)))
    pvalues = [cr.uvw_test(density.rvs(40, rng=seed), density).U.pvalue for seed in range(200)]
    assert stats.kstest(pvalues, "uniform").pvalue > 1e-3


def test_an_impossible_point_is_named_but_rounding_is_forgiven():
    triangle = cr.JointDensity(lambda x, y: 2.0 * (x + y <= 1), [(0, 1)] * 2)
    points = triangle.rvs(100, rng=0).astype(np.float32)
    points[7] = 0.6, 0.4  # in single precision their sum is above 1
    assert cr.uvw_test(points, triangle).W.impossible == 0
    points[7] = 0.75, 0.5
    assert "(0.75, 0.5), at index 7, is impossible" in cr.uvw_test(points, triangle).summary()


def test_points_reveal_a_peak_that_the_search_missed():
    bump = lambda x, y, s: np.exp(-(x * x + y * y) / (2 * s * s)) / (2 * np.pi * s * s)
    pdf = lambda x, y: bump(x, y, 1) + bump(x - 777, y - 333, 0.01)
    points = np.vstack([normals(500), normals(500, 1) / 100 + [777, 333]])
    assert cr.uvw_test(points, cr.JointDensity(pdf, PLANE, normalize=True)).pvalue > 1e-3


def test_missing_points_follow_the_policy(banana):
    points = bent(normals(100))
    points[3, 1] = np.nan
    with pytest.raises(cr.ChebrearrError, match="index 3"):
        cr.uvw_test(points, banana)
    assert np.isnan(cr.uvw_test(points, banana, nan_policy="propagate").pvalue)
    omitted = cr.uvw_test(points, banana, nan_policy="omit")
    assert (omitted.n, omitted.omitted) == (99, 1)
    assert omitted.U == cr.uvw_test(np.delete(points, 3, axis=0), banana).U


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        (np.zeros((10, 3)), {}, r"shape \(n, 2\)"),
        (np.zeros((0, 2)), {}, "no draws"),
        (np.zeros((10, 2)), {"resolution": 0.1}, "resolution is for draws of one variable"),
        (np.zeros((10, 2)), {"counts": np.ones(10)}, "counts is for draws of one variable"),
        (iter([np.zeros((10, 2))]), {}, "cannot be streamed"),
    ],
)
def test_mistakes_are_named(banana, points, options, message):
    with pytest.raises(cr.ChebrearrError, match=message):
        cr.uvw_test(points, banana, **options)


def test_rounded_points_get_a_warning(banana):
    with pytest.warns(UserWarning, match="coordinate 0 has many equal values"):
        cr.uvw_test(bent(normals(2000)).round(1), banana)


def test_levels_that_underflow_are_reported_in_logs():
    z = np.random.default_rng(0).normal(size=(300, 800))
    result = cr.uvw_test(1.05 * z, stats.multivariate_normal(np.zeros(800)))
    assert "log p(x)" in result.summary()
    assert -1400 < min(result.V.interval) < -1000


def test_the_plots_show_contours_marginals_and_draws(banana):
    ax = banana.plot(Figure().subplots(), masses=[0.5, 0.9])
    assert (len(ax.patches), len(ax.child_axes)) == (2, 2)
    assert_allclose(banana.pdf(ax.patches[0].get_path().vertices), 0.5 / (2 * np.pi), rtol=1e-8)
    points = bent(normals(300))
    result, ax = cr.uvw_test(points, banana), Figure().subplots()
    result._hypothesis.view()(ax, None)
    assert_allclose(ax.lines[0].get_xydata(), points)
    assert_allclose(ax.lines[1].get_xydata(), [result.W.worst_draw])
    assert "<img" in banana._repr_html_()
