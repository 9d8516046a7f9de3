"""Functions of two variables, against closed forms and independent references."""

import json
import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

import chebrearr as cr

INF = np.inf
PLANE, SQUARE = [(-INF, INF)] * 2, [(0, 1)] * 2
REFERENCES = json.loads((Path(__file__).parent.parent / "data" / "joint.json").read_text())
CASES = {case["name"]: case for case in REFERENCES}
QUICK = "correlated normal", "far likelihood", "rosenbrock", "funnel", "two peaks", "ring"
QUICK += "line of zeros", "creases", "ramp", "triangle", "two discs"
SHARES = np.array([0.999, 0.6, 0.1, 1e-3, 1e-8, 1e-24])


def function_of(case):
    code = compile(case.get("pdf") or case["logpdf"], "density", "eval")
    return lambda x, y: eval(code, vars(np).copy(), {"x": x, "y": y})


def assert_levels(density, case):
    levels, expected = np.transpose(case["level_cdf"])
    assert_allclose(density.level_cdf(levels), expected, rtol=2e-9)
    assert abs(density.level_cdf(levels) - expected).max() <= density.error_estimate < 1e-7


@pytest.mark.parametrize("name", QUICK)
def test_level_cdf_matches_the_reference(name):
    case, domain = CASES[name], np.array(CASES[name]["domain"], float)
    if "pdf" in case:
        assert_levels(cr.JointDensity(function_of(case), domain, normalize=True), case)
    else:
        assert_levels(cr.JointDensity.from_logpdf(function_of(case), domain), case)


@settings(max_examples=5, deadline=None, derandomize=True)
@given(
    st.sampled_from(["two peaks", "ring", "creases", "line of zeros", "two discs"]),
    st.floats(0.1, 6.2),
    st.floats(-1, 1),
    st.floats(-20, 20),
)
def test_a_map_that_keeps_area_leaves_the_level_cdf_unchanged(name, angle, shear, shift):
    function, c, s = function_of(CASES[name]), math.cos(angle), math.sin(angle)

    def mapped(x, y):
        x = x - shift + shear * y
        return function(c * x - s * y, s * x + c * y)

    assert_levels(cr.JointDensity(mapped, PLANE, normalize=True), CASES[name])


@pytest.mark.parametrize(
    "text",
    [
        "exp(-((x - 1000)^2 + (y + 2000)^2) / 2)",
        "exp(-((x * 1e7)^2 + (y / 1e5)^2) / 2)",
        "exp(-x^2 / 8 - (y - 2 * sin(3 * x))^2 / 0.02)",
        "exp(-((x - 40)^2 + y^2) / 2) + exp(-((x + 60)^2 + (y - 90)^2) / 2)",
    ],
)
def test_normal_laws_in_disguise_have_a_straight_level_cdf(text):
    density = cr.JointDensity.from_formula(text, PLANE, normalize=True)
    assert_allclose(density.level_cdf(SHARES / density.mass), SHARES, rtol=2e-9)


def test_a_plateau_is_an_atom_and_a_region_takes_all_of_it():
    density = cr.JointDensity.from_formula("min(exp(-(x^2+y^2)/2), 1/2)", PLANE, normalize=True)
    share = math.log(2) / (1 + math.log(2))
    assert_allclose(density.level_cdf.atoms, [[0.5 / density.mass, share]], rtol=1e-9)
    region = density.hdr(0.1)
    assert abs(region.mass - share) <= min(1e-8 * share, density.error_estimate)
    assert_allclose(np.hypot(*region.contours[0].T), math.sqrt(2 * math.log(2)), rtol=1e-7)
    assert_allclose(density.pdf(region.contours[0]), region.level, rtol=1e-9)
    assert cr.uvw_test(density.rvs(20_000, rng=0), density).pvalue > 1e-3


def area(curve):
    x, y = curve.T
    return (x[:-1] * y[1:] - x[1:] * y[:-1]).sum() / 2


def test_contours_go_round_parts_and_holes_in_opposite_senses():
    pdf = lambda x, y: (
        np.exp(-((np.hypot(x, y) - 3) ** 2) * 8) + np.exp(-((x - 9) ** 2 + y * y) * 8)
    )
    density = cr.JointDensity(pdf, PLANE, normalize=True)
    region = density.hdr(0.8)
    half = math.sqrt(-math.log(region.level * density.mass) / 8)
    expected = np.pi * np.array([-((3 - half) ** 2), half**2, (3 + half) ** 2])
    assert_allclose(sorted(map(area, region.contours)), expected, rtol=1e-3)
    for curve in region.contours:
        assert (curve[0] == curve[-1]).all()
        assert_allclose(density.pdf(curve), region.level, rtol=1e-8)
    assert region.contains([[0, 0], [0, 3], [9, 0], [6, 0]]).tolist() == [False, True, True, False]


def test_a_contour_follows_the_edges_of_the_domain():
    (curve,) = cr.JointDensity(lambda x, y: x + y, SQUARE).hdr(1 - 0.072).contours
    assert_allclose(area(curve), 1 - 0.6**2 / 2, rtol=1e-9)


def test_marginals_and_draws_of_a_dirichlet_law():
    law = stats.dirichlet([2, 3, 1.5])
    density = cr.JointDensity.from_formula(
        "(x + y < 1) * x * y^2 * sqrt(1 - x - y)", [(0, 1)] * 2, normalize=True
    )
    x = np.array([1e-4, 0.3, 0.9])
    assert_allclose(density.marginal(0).cdf(x), special.betainc(2, 4.5, x), rtol=1e-8)
    assert_allclose(density.marginal(-1).cdf(x), special.betainc(3, 3.5, x), rtol=1e-8)
    first, second = density.rvs(50_000, rng=0).T
    assert stats.kstest(second / (1 - first), stats.beta(3, 1.5).cdf).pvalue > 1e-3
    assert cr.uvw_test(law.rvs(5000, random_state=0)[:, :2], density).pvalue > 1e-3
    assert pickle.loads(pickle.dumps(density)).score([0.2, 0.3]) == density.score([0.2, 0.3])


def test_a_kernel_estimate_is_the_one_that_scipy_evaluates():
    kde = stats.gaussian_kde(np.random.default_rng(0).normal(size=(2, 4)), weights=[1, 2, 3, 4])
    density, points = cr.JointDensity.from_scipy(kde), [[0, 0], [1, -2]]
    assert_allclose(density.pdf(points), kde(np.transpose(points)), rtol=1e-9)


def test_a_function_of_scalars_will_do():
    density = cr.JointDensity(lambda x, y: math.sqrt(1 + x) if y < 2 else 0, SQUARE, normalize=True)
    assert_allclose(density.mass, (2**1.5 - 1) / 1.5, rtol=1e-12)


def test_points_of_any_shape_even_when_numpy_raises():
    density = cr.JointDensity(lambda x, y: 2 * y, SQUARE)
    with np.errstate(all="raise"):
        points = [[[0.5, 0.5], [2, 0.5], [np.nan, 0], [INF, 0]]]
        assert_allclose(density.score(points), [[0.25, 0, np.nan, 0]], rtol=1e-10)
        assert isinstance(density.pdf([0.5, 0.5]), float)
        assert density.pdf(np.empty((0, 2))).shape == (0,)
        assert (density.rvs(rng=0).shape, density.rvs((3, 0), rng=0).shape) == ((2,), (3, 0, 2))
    with pytest.raises(cr.ChebrearrError, match=r"shape \(n, 2\).*transpose"):
        density.pdf(np.zeros((2, 5)))
    with pytest.raises(AttributeError):
        density.mass = 2


@pytest.mark.parametrize(
    ("pdf", "domain", "message"),
    [
        (lambda x, y: 2.0, SQUARE, "mass is 2, not 1"),
        (lambda x, y: x - y, SQUARE, r"negative at \(x, y\)"),
        (lambda x, y: np.sqrt(0.5 - x * x - y * y), SQUARE, r"NaN\) at \(x, y\)"),
        (lambda x, y: 1 / (1 + x * x + y * y), PLANE, "does not fall fast enough"),
        (lambda x, y: np.exp(-x * x), PLANE, "as y goes to"),
        (lambda x: x, SQUARE, r"cannot be called as f\(x, y\)"),
        (lambda *x: 1.0, [(0, 1)] * 4, "from_marginals.*vw_test"),
        (lambda x, y: 1.0, (0, 1), "a pair of ends for each"),
        (lambda x, y: 1.0, [(0, 1), (1, 0)], "domain of y"),
        ("x + y", SQUARE, "from_formula"),
    ],
)
def test_mistakes_are_named(pdf, domain, message):
    with pytest.raises(cr.ChebrearrError, match=message):
        cr.JointDensity(pdf, domain)
