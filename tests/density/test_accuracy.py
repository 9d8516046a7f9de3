"""Densities from bare functions, against closed forms and high-precision tables."""

import itertools
import math
import re
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import REFERENCE_DENSITIES, as_function, normal_level_cdf, normal_pdf
from scipy import special, stats

import chebrearr as cr
from chebrearr import reference
from chebrearr.common import progress

INF = np.inf
# The twelve digits that are promised, and what is left of them where the problem loses some.
TWELVE, TEN = 1e-12, 1e-10


@pytest.mark.parametrize("case", REFERENCE_DENSITIES, ids=lambda case: case["name"])
def test_reference_densities_without_hints(case):
    domain = tuple(map(float, case["domain"]))
    density = cr.Density(as_function(case["pdf"]), domain, normalize=case["normalize"])
    for name in "cdf", "sf", "level_cdf":
        at, exact, low, high = np.transpose(case[name])
        values = getattr(density, name)(at)
        assert ((low <= values) & (values <= high)).all(), name
        if name != "level_cdf":
            assert abs(values - exact).max() <= density.error_estimate < 1e-9
    assert density.mass == pytest.approx(float(case["mass"]), rel=density.error_estimate, abs=0)

    levels, exact = np.transpose(case["level_cdf"])[:2]
    L, error = density.level_cdf, density.level_cdf.error_estimate
    assert (L(levels * (1 - error)) - error <= exact).all()
    assert (L(levels * (1 + error)) + error >= exact).all()
    assert error < 1e-8
    assert L([-1, 0, INF]).tolist() == [0, 0, 1]


def test_the_fifth_example_with_its_breakpoint():
    (case,) = (case for case in REFERENCE_DENSITIES if case["name"] == "wavy")
    density = cr.Density.from_formula(case["pdf"], (-1, 1), breakpoints=[0], normalize=True)
    levels, _, low, high = np.transpose(case["level_cdf"])
    assert ((low <= density.level_cdf(levels)) & (density.level_cdf(levels) <= high)).all()


class TestInputsThatBrokeOtherTools:
    def test_a_far_normal_on_the_line(self):
        assert cr.Density(lambda x: normal_pdf(x, 800)).mean() == pytest.approx(800, rel=TWELVE)

    def test_a_far_normal_on_the_half_line(self):
        density = cr.Density(lambda x: normal_pdf(x, 116, 3.81), (0, INF), normalize=True)
        assert density.mass == pytest.approx(1, rel=TWELVE)

    def test_two_normals_far_apart(self):
        density = cr.Density(lambda x: (normal_pdf(x) + normal_pdf(x, 50)) / 2)
        assert_allclose(density.ppf([0.25, 0.75]), [0, 50], atol=TWELVE)

    def test_a_peak_off_centre(self):
        density = cr.Density(lambda x: np.exp(-12 * (x + 4.9) ** 2), (-12, 12), normalize=True)
        assert density.mass == pytest.approx(math.sqrt(math.pi / 12), rel=TWELVE)

    def test_a_pole_at_one(self):
        density = cr.Density(stats.beta(2.31, 0.627).pdf, (0, 1), normalize=True)
        assert density.mass == pytest.approx(1, rel=TEN)

    def test_a_steep_skew_normal(self):
        density = cr.Density(lambda x: 2 * normal_pdf(x) * special.ndtr(500 * x))
        assert density.ppf(0.01) == pytest.approx(0.012533469508013, rel=TWELVE)

    def test_the_median_in_a_gap_is_the_infimum(self):
        density = cr.Density(lambda x: 0.5 * ((x < 1) | (x > 2)), (0, 3))
        assert density.ppf(0.5) == density.isf(0.5) == 1

    def test_a_histogram_with_unequal_bins(self):
        density = cr.Density.from_histogram([1, 1], [0, 1, 1001])
        assert_allclose(density.pdf([0.5, 500]), [0.5, 0.0005], rtol=TWELVE)

    def test_a_pole_that_is_not_integrable(self):
        with pytest.raises(ValueError, match="x = 0: it is not integrable"):
            cr.Density(lambda x: x**-2.0, (0, 1), normalize=True)

    def test_a_constant_factor(self):
        with pytest.raises(ValueError, match=r"mass is 0\.0001.*normalize=True"):
            cr.Density(lambda x: 1e-4 * normal_pdf(x))


def test_light_tails_keep_their_digits_down_to_1e_290(normal):
    x = np.linspace(0, 36.4, 200)
    assert_allclose(normal.sf(x), special.ndtr(-x), rtol=TWELVE)
    assert_allclose(normal.cdf(-x), special.ndtr(-x), rtol=TWELVE)
    assert_allclose(normal.isf(special.ndtr(-x[1:])), x[1:], rtol=TWELVE)
    y = np.geomspace(1e-288, 0.39, 200)
    assert_allclose(normal.level_cdf(y), normal_level_cdf(y), rtol=TWELVE)


@pytest.mark.parametrize(
    "law",
    [
        stats.norm(-3e-7, 1e-11),
        stats.norm(0, 1e120),
        stats.t(0.3),
        stats.pareto(0.05),
        stats.gamma(0.02),
        stats.gamma(900),
        stats.beta(0.1, 7),
        stats.dweibull(0.5, loc=0.3),
        stats.gumbel_r(),
        stats.laplace_asymmetric(3, loc=37.5, scale=0.013),
        stats.jf_skew_t(8, 4),
        stats.trapezoid(0.2, 0.8, loc=-5),
        stats.invgamma(4),
        stats.burr12(10, 4),
        stats.loguniform(1e-30, 1e30),
    ],
    ids=lambda law: f"{law.dist.name}{law.args}",
)
def test_scipys_laws_as_bare_functions(law):
    density = cr.Density(lambda x: law.pdf(x), law.support())
    x = law.ppf([1e-4, 0.02, 0.3, 0.6, 0.97, 1 - 1e-4])
    assert abs(density.cdf(x) - law.cdf(x)).max() <= density.error_estimate < 1e-9


def test_thousands_of_jumps_are_found_to_the_last_bit():
    rng = np.random.default_rng(0)
    edges, heights = np.sort(rng.random(3000)), rng.uniform(1, 2, 3001)
    density = cr.Density(lambda x: heights[np.searchsorted(edges, x)], (0, 1), normalize=True)
    mass = heights @ np.diff(edges, prepend=0, append=1)
    assert density.mass == pytest.approx(mass, rel=TWELVE)
    assert_allclose(density.pdf(np.nextafter(edges, 0)), heights[:-1] / mass, rtol=TWELVE)
    assert_allclose(density.pdf(edges + 2 * np.spacing(edges)), heights[1:] / mass, rtol=TWELVE)


def test_a_hundred_thousand_pieces_are_allowed():
    density = cr.Density(lambda x: 1 + np.floor(x) % 2, (0, 100_000), normalize=True)
    assert_allclose(density.level_cdf.atoms, [[1 / 150_000, 1 / 3], [2 / 150_000, 2 / 3]])


@pytest.mark.parametrize(
    ("pdf", "domain", "level_cdf", "levels"),
    [
        (lambda x: abs(np.sin(np.pi * x)) * np.pi / 2000, (0, 1000),
         lambda y: 1 - np.sqrt(1 - (2000 * y / np.pi) ** 2), [1e-4, 1e-3, 1.5e-3]),
        (lambda x: 1.5 * (1 - np.sqrt(abs(x - 0.3))), (-0.7, 1.3),
         lambda y: 4 * y**2 / 3 - 16 * y**3 / 27, [0.01, 0.7, 1.4]),
        (lambda x: -np.log(abs(x - 0.3)) / 2, (-0.7, 1.3),
         lambda y: 1 - (1 + 2 * y) * np.exp(-2 * y), [0.1, 1, 9]),
        (lambda x: 1.75 * abs(x - 0.3) ** 2.5, (-0.7, 1.3), lambda y: (y / 1.75) ** 1.4, [1e-6, 1]),
        (lambda x: np.where(abs(x - 7) < 1, 1 - abs(x - 7), 0), (-99, 99), np.square, [0.01, 0.9]),
    ],
    ids=["a thousand kinks", "cusp", "logarithmic pole", "algebraic zero", "small support"],
)  # fmt: skip
def test_singular_points_inside(pdf, domain, level_cdf, levels):
    L = cr.Density(pdf, domain).level_cdf
    assert_allclose(L(levels), level_cdf(np.array(levels)), rtol=TEN)
    assert_allclose(L.direct(levels), level_cdf(np.array(levels)), rtol=TEN)


@pytest.mark.parametrize(
    ("formula", "domain"),
    [
        ("exp(-(x^2 - 1)^2) * (1 + 1e-9*x)", (-3, 3)),
        ("exp(-x) * (1 + x)^-3", (0, INF)),
        ("2 + x^5", (-1, 1)),
    ],
    ids=["nearly equal peaks", "mixed tail", "flat inflection"],
)
def test_against_mpmath(formula, domain):
    L = cr.Density.from_formula(formula, domain, normalize=True).level_cdf
    levels = L.inverse([1e-3, 0.3, 0.6, 0.99])
    exact = reference.level_cdf(formula, levels, domain, digits=15, normalize=True)
    assert_allclose(L(levels), np.array(exact, float), rtol=TWELVE)


@pytest.mark.parametrize("centre", np.random.default_rng(0).uniform(0.01, 0.99, 5))
def test_the_narrowest_peak_that_is_promised_is_found(centre):
    density = cr.Density(lambda x: 1 + normal_pdf(x, centre, 1e-5), (0, 1), normalize=True)
    assert density.mass == pytest.approx(2, rel=TEN)


@pytest.mark.parametrize("centre", np.geomspace(50, 600, 7))
def test_the_faintest_bump_that_is_promised_at_a_glance_is_found(centre):
    def pdf(x):  # its mass is far too small to be missed in the total
        return np.exp(-x) * (1 + 1e-3 * np.exp(-(((x - centre) / (0.01 * centre)) ** 2) / 2))

    assert cr.Density(pdf, (0, INF)).pdf(centre) == pytest.approx(pdf(centre), rel=TWELVE, abs=0)


@pytest.mark.parametrize("weight", [0.5, 1e-12])
def test_a_peak_that_a_glance_misses_is_found_by_its_mass(weight):
    density = cr.Density(
        lambda x: (1 - weight) * normal_pdf(x) + weight * normal_pdf(x, 777.7, 0.4)
    )
    assert density.sf(700) == pytest.approx(weight, rel=TEN, abs=0)


@pytest.mark.parametrize(
    ("law", "most"),
    [(stats.norm(), 2000), (stats.gamma(2.5), 2000), (stats.t(5), 4000), (stats.beta(2, 3), 1000)],
)
def test_few_evaluations_when_the_mass_is_known(law, most):
    sizes = []
    density = cr.Density(lambda x: sizes.append(len(x)) or law.pdf(x), law.support())
    assert sum(sizes) <= most
    x = law.ppf(np.geomspace(1e-100, 0.5, 30))
    assert_allclose(density.pdf(x), law.pdf(x), rtol=TWELVE)


@pytest.mark.parametrize("power", [1.01, 3, 21, 61])
def test_power_tails_keep_their_digits(power):
    density = cr.Density(lambda x: (power - 1) * x**-power, (1, INF))
    x = np.geomspace(1, 10 ** (280 / power), 50)
    assert_allclose(density.sf(x), x ** (1 - power), rtol=TWELVE)


@pytest.mark.parametrize("sigma", [1e-3, 5e-5])
def test_a_bell_a_few_hundred_floats_wide(sigma):
    density = cr.Density.from_scipy(stats.norm(1.7e9, sigma))
    x = 1.7e9 + sigma * np.array([-20, -1, 0.3])
    assert_allclose(density.cdf(x), special.ndtr((x - 1.7e9) / sigma), rtol=TWELVE)
    assert density.level_cdf(0.1 / sigma) == pytest.approx(normal_level_cdf(0.1), rel=TWELVE)


@pytest.mark.parametrize(
    ("law", "most_error"),
    [
        (stats.beta(3, 0.161, loc=-2.592, scale=1.999), 1e-7),
        (stats.pearson3(-6.981, loc=-9.486, scale=0.2), 1e-6),
        (stats.gamma(1e10), 1e-3),
    ],
    ids=["pole at a rounded end", "pole between two floats", "logs that cancel"],
)
def test_noisy_laws_are_right_to_their_error_estimate(law, most_error):
    density, x = cr.Density.from_scipy(law), law.ppf([0.001, 0.03, 0.2])
    assert abs(density.cdf(x) - law.cdf(x)).max() <= density.error_estimate < most_error


def test_a_pole_away_from_the_origin_beside_a_heavy_tail():
    heavy, pole = stats.t(4, 1, 400), stats.weibull_min(0.5, -361.7)
    density, x = cr.Density(lambda x: (heavy.pdf(x) + pole.pdf(x)) / 2), np.array([-361.6, 0, 900])
    assert (
        abs(density.cdf(x) - (heavy.cdf(x) + pole.cdf(x)) / 2).max() <= density.error_estimate < TEN
    )


def test_a_peak_very_near_the_origin():
    density = cr.Density(
        lambda x: 1 + np.exp(-(((x - 1e-200) / 1e-201) ** 2)), (0, 1), normalize=True
    )
    assert_allclose(density.pdf([1e-200, 1e-100]), [2, 1], rtol=TWELVE)


def test_a_double_zero_does_not_blur_the_low_levels_of_a_tail():
    density = cr.Density(lambda x: (x * x - 1) ** 2 * normal_pdf(x) / 2)
    x = np.array([14.0, 20.0, 30.0])
    tail = ((x**3 + x) * normal_pdf(x) + 2 * special.ndtr(-x)) / 2
    assert_allclose(density.level_cdf((x * x - 1) ** 2 * normal_pdf(x) / 2), 2 * tail, rtol=TEN)


def test_a_thousand_zeros_in_a_falling_tail():
    density = cr.Density(lambda x: abs(np.sin(x)) * np.exp(-x / 5), (0, INF), normalize=True)
    k = np.array([1, 10, 1000])
    assert_allclose(density.sf(k * np.pi), np.exp(-k * np.pi / 5), rtol=1e-11)  # floats are coarse
    # Each hump is the last one times e^(−π/5), and the first has as good as no mass this low.
    y = np.array([1e-20, 1e-100, 1e-250])
    L, ratio = density.level_cdf, np.exp(-np.pi / 5)
    assert_allclose(L(y * ratio), L(y) * ratio, rtol=TEN)
    assert_allclose(L(y), L.direct(y), rtol=TWELVE)


def test_a_slow_build_shows_progress_and_hears_ctrl_c(monkeypatch, capsys):
    monkeypatch.setattr(progress, "PATIENCE", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    calls = itertools.count()

    def interrupted(x):
        if next(calls) == 2:
            raise KeyboardInterrupt
        return normal_pdf(x)

    with pytest.raises(KeyboardInterrupt):
        cr.Density(interrupted)
    assert re.search(r"Fitting the density: \d+ evaluations", capsys.readouterr().err)


@pytest.mark.parametrize("factor", [1e-280, 1e280])
def test_any_constant_factor(factor):
    density = cr.Density(lambda x: factor * normal_pdf(x), normalize=True)
    assert density.mass == pytest.approx(factor, rel=TWELVE, abs=0)
    assert density.sf(3) == pytest.approx(special.ndtr(-3), rel=TWELVE)


@pytest.mark.parametrize(
    ("pdf", "domain", "cdf", "most_error"),
    [
        (lambda x: math.exp(-x) if x > 0 else 0.0, (-INF, INF), lambda x: -np.expm1(-x), TWELVE),
        (lambda x: 0.25, (0, 4), lambda x: x / 4, TWELVE),
        (lambda x: np.exp(x) / (1 + np.exp(x)) ** 2, (-INF, INF), special.expit, TWELVE),
        (lambda x: (1e6 + np.cos(x)) - 1e6, (0, np.pi / 2), np.sin, 1e-8),
        (lambda x: np.exp(-x).astype(np.float32), (0, INF), lambda x: -np.expm1(-x), 1e-5),
        (lambda x: np.exp(-x.astype("f")).astype(float), (0, INF), lambda x: -np.expm1(-x), 1e-5),
    ],
    ids=["scalars only", "constant", "NaN far out", "cancels", "float32", "hidden float32"],
)
def test_awkward_functions_are_right_to_their_error_estimate(pdf, domain, cdf, most_error):
    density, x = cr.Density(pdf, domain), np.linspace(0.01, 1.5, 50)
    assert abs(density.cdf(x) - cdf(x)).max() <= density.error_estimate < most_error


def test_a_removable_singularity_that_cancels():
    density = cr.Density(lambda x: (1 - np.cos(x)) / x**2, (-3, 3), normalize=True)
    mass = 2 * (special.sici(3)[0] - (1 - np.cos(3)) / 3)
    assert abs(density.mass / mass - 1) <= density.error_estimate < 1e-9


def test_plancks_law_whose_denominator_cancels_to_zero():
    density = cr.Density(lambda x: x**3 / (np.exp(x) - 1), (0, INF), normalize=True)
    mass, first, second = special.gamma([4, 5, 6]) * special.zeta([4, 5, 6])
    exact = [mass, first / mass, second / mass - (first / mass) ** 2]
    assert_allclose([density.mass, density.mean(), density.var()], exact, rtol=TWELVE)
