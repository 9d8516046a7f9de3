"""New laws from old, against closed forms."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

import chebrearr as cr

law, mixture, INF, PI = cr.Density.from_scipy, cr.Density.from_mixture, np.inf, np.pi


def assert_same_law(density, exact, least=1e-30, rtol=1e-10):
    q = np.array([least, 1e-4, 0.3])
    below, above = exact.ppf(q), exact.isf(q)
    assert_allclose(density.cdf(below), exact.cdf(below), rtol=rtol)
    assert_allclose(density.sf(above), exact.sf(above), rtol=rtol)
    x = np.append(below[1:], above[1:])
    assert_allclose(density.pdf(x), exact.pdf(x), rtol=rtol)
    assert abs(density.cdf(x) - exact.cdf(x)).max() <= density.error_estimate < 1e-10
    assert density.support() == pytest.approx(exact.support())


TRANSFORMS = {
    "affine": (stats.norm(), lambda x: 3 - 2 * x, stats.norm(3, 2)),
    "scalars only": (stats.norm(), math.exp, stats.lognorm(1)),
    "a new pole": (stats.norm(), np.square, stats.chi2(1)),
    "a double zero off the origin": (stats.norm(), lambda x: (x - 1) ** 2, stats.ncx2(1, 1)),
    "a kink": (stats.norm(), abs, stats.halfnorm()),
    "a pole of g": (stats.norm(), lambda x: 1 / x**2, stats.levy()),
    "infinity to zero": (stats.cauchy(), lambda x: 1 / x, stats.cauchy()),
    "a log between floats": (stats.uniform(), lambda x: -np.log1p(-x), stats.expon()),
    "mass beyond the floats": (stats.gamma(0.005), np.log, stats.loggamma(0.005)),
    "a pole moved to zero": (stats.beta(2, 0.3), lambda x: 1 - x, stats.beta(0.3, 2), 1e-8),
}


@pytest.mark.parametrize("name", TRANSFORMS)
def test_transforms(name):
    source, g, *exact = TRANSFORMS[name]
    assert_same_law(law(source).transform(g), *exact)


@pytest.mark.parametrize(
    ("g", "turns", "low"), [(np.cos, 3, -1), (lambda x: 1 - np.cos(x), 0.5, 0)]
)
def test_many_branches_and_cancellation_beside_poles(g, turns, low):
    d, distances = law(stats.uniform(0, 2 * PI * turns)).transform(g), 2.0 ** -np.arange(1, 40, 4)
    exact = 2 / PI * np.arcsin(np.sqrt(distances / 2))
    assert d.support() == (low, low + 2)
    assert_allclose([d.cdf(low + distances), d.sf(low + 2 - distances)], [exact, exact], rtol=1e-10)


@settings(max_examples=8)
@given(a=st.floats(-3, 3), b=st.floats(0.1, 3))
def test_the_mean_of_a_cubic_with_jumps(normal, a, b):
    d = normal.transform(lambda x: x**3 + a * x * x - b * x + np.sign(x))
    assert d.mean() == pytest.approx(a, abs=1e-9)


def test_poles_all_along_both_tails(normal):
    assert normal.transform(lambda x: x * np.sin(x)).mean() == pytest.approx(np.exp(-0.5), 1e-10)


def test_transforming_by_the_density_gives_the_level_cdf(normal):
    y = np.array([1e-30, 0.01, 0.39])
    exact = special.erfc(np.sqrt(-np.log(y * np.sqrt(2 * PI))))
    assert_allclose(normal.transform(stats.norm.pdf).cdf(y), exact, rtol=1e-10)


def test_a_plateau_stays_one():
    assert_allclose(
        law(stats.uniform()).transform(lambda x: 1 - 4 * x).level_cdf.atoms, [[0.25, 1]]
    )


@pytest.mark.parametrize(
    ("source", "g", "reason"),
    [
        (stats.norm(), lambda x: np.maximum(x, 0), "atom of mass about 0.5 at 0"),
        (stats.norm(), lambda x: np.minimum(x, 5), "atom of mass about 3e-07 at 5"),
        (stats.norm(), np.floor, "flat"),
        (stats.norm(), np.log, "NaN"),
        (stats.norm(), "x^2", "not a function"),
        (stats.cauchy(), np.exp, "overflows"),
        (stats.cauchy(), np.sin, "turns more than"),
    ],
)
def test_transforms_without_a_density_are_refused(source, g, reason):
    with pytest.raises(cr.ChebrearrError, match=reason):
        law(source).transform(g)


SUMS = {
    "light tails": (stats.norm(), stats.norm(3, 2), stats.norm(3, 5**0.5), 1e-250),
    "unlike widths": (stats.cauchy(), stats.cauchy(3, 1e-6), stats.cauchy(3, 1 + 1e-6), 1e-100),
    "far apart": (stats.norm(1e6), stats.norm(-1e6), stats.norm(0, 2**0.5)),
    "poles": (stats.gamma(0.02), stats.gamma(0.1), stats.gamma(0.12)),
    "poles that meet at 0": (stats.gamma(0.2, 1), stats.gamma(0.3, -1), stats.gamma(0.5), 1e-20),
    "no mean": (stats.levy(), stats.levy(), stats.levy(0, 4)),
    "skewed": (stats.gumbel_r(), stats.gumbel_l(), stats.logistic()),
    "discrete and continuous": (stats.randint(0, 6), stats.uniform(), stats.uniform(0, 6), 1e-4),
}


@pytest.mark.parametrize("name", SUMS)
def test_sums(name):
    first, second, *exact = SUMS[name]
    assert_same_law(law(first).convolve(second), *exact, rtol=1e-9)


@pytest.mark.parametrize("sigma", [1e-6, 1, 1e3])
def test_the_voigt_profile(sigma):
    d, x = law(stats.cauchy()).convolve(stats.norm(0, sigma)), np.array([0, 2, 40, 1e5, 1e100])
    assert_allclose(d.pdf(x), special.voigt_profile(x, sigma, 1), rtol=1e-10)
    assert d.score(7) == pytest.approx(2 * d.sf(7), 1e-9)


def test_counts_with_noise():
    k, x = np.arange(60)[:, None], np.array([-2, 0.3, 4, 30.5])
    exact = (stats.poisson.pmf(k, 2) * stats.norm.pdf(x, k, 0.4)).sum(axis=0)
    assert_allclose(law(stats.norm(0, 0.4)).convolve(stats.poisson(2)).pdf(x), exact, rtol=1e-10)


def test_operations_chain(normal):
    total = box = law(stats.uniform())
    for _ in range(7):
        total = total.convolve(box)
    x = np.array([1e-20, 0.5, 1])
    assert_allclose(total.cdf(x), x**8 / math.factorial(8), rtol=1e-10)
    square = normal.transform(np.square)
    speed = square.convolve(square).convolve(square).transform(np.sqrt)
    assert_same_law(speed, stats.maxwell())
    draws = np.linalg.norm(np.random.default_rng(0).normal(size=(5000, 3)), axis=1)
    assert cr.uvw_test(draws, pickle.loads(pickle.dumps(speed))).pvalue > 1e-3
    assert cr.uvw_test(1.1 * draws, speed).pvalue < 1e-6


def test_errors_are_carried_forward():
    rough = cr.Density(lambda x: np.exp(-x * x / 2).astype(np.float32), normalize=True)
    for derived in rough.transform(np.exp), rough.convolve(stats.norm()), rough.truncate(0, 1):
        assert 1e-4 > derived.error_estimate >= rough.error_estimate > 1e-8
    assert mixture([rough, stats.norm()], [1, 1]).error_estimate >= rough.error_estimate / 2


@pytest.mark.parametrize("low", [-1, 20, 50, 300])
def test_truncation_far_into_a_tail(low):
    x = low + np.array([0.01, 0.5, 1])
    exact = np.exp(special.log_ndtr(-x) - special.log_ndtr(-low))
    assert_allclose(law(stats.norm()).truncate(low, INF).sf(x), exact, rtol=1e-10)


def test_truncation_just_before_a_pole_and_a_heavy_tail():
    peak = stats.beta(5.3, 0.551, -1606, 0.00161)
    d = mixture([stats.invgamma(0.121), peak], [1, 3]).truncate(peak.ppf(2 / 3), INF)
    assert d.sf(0) == pytest.approx(0.5, 1e-7)


def test_truncation_drops_a_gap_and_keeps_plateaus():
    d = cr.Density.from_histogram([1, 0, 1, 2], [0, 1, 2, 3, 4]).truncate(1.5, 3.5)
    assert d.support() == (2, 3.5)
    assert_allclose(d.level_cdf.atoms, [[0.5, 0.5], [1, 0.5]])


@pytest.mark.parametrize(
    ("low", "high", "reason"),
    [(37.4, 600, "underflows"), (1100, INF, "underflows"), (1, 1, "no mass"), (2, 1, "reversed")],
)
def test_truncations_that_cannot_be_told_are_refused(low, high, reason):
    d = cr.Density(lambda x: np.exp(-x * x / 2) + np.exp(-((x - 1e3) ** 2) / 2), normalize=True)
    with pytest.raises(cr.ChebrearrError, match=reason):
        d.truncate(low, high)


@pytest.mark.parametrize(
    ("parts", "weights"),
    [
        ([stats.cauchy(), stats.norm(1234.5, 1e-7)], [1, 1e-9]),
        ([stats.gamma(0.1), stats.beta(0.3, 0.2), stats.levy(2), stats.norm()], [1, 2, 3, 0]),
        ([stats.t(4.09, 1, 418), stats.weibull_min(0.282, -361.7)], [1, 3]),
        ([stats.norm(-1840), stats.uniform(-171.9, 88.9)], [1, 3]),
        ([stats.laplace(-1716), stats.beta(0.934, 0.251)], [1, 3]),
        ([stats.t(2), stats.pareto(0.5)], [1, 1e-20]),
        ([stats.poisson(3), stats.binom(4, 0.5)], [1, 2]),
    ],
)
def test_mixtures(parts, weights):
    d, x = mixture(parts, weights), np.array([-1e9, 1e-40, 0.999, 3, 1234.5, 1e50])
    for name in "cdf", "sf":
        exact = np.average([getattr(part, name)(x) for part in parts], axis=0, weights=weights)
        assert_allclose(getattr(d, name)(x), exact, rtol=1e-10)


@pytest.mark.parametrize(
    ("parts", "weights", "reason"),
    [
        ([stats.norm(), stats.poisson(3)], [1, 1], "partly atoms"),
        ([stats.norm()], [1, 1], "one for each"),
        ([stats.norm(), stats.norm()], [2, -1], r"weights\[1\]"),
        ([], [], "positive weight"),
        (stats.norm(), [1], "a list"),
        ([np.exp], [1], "neither"),
    ],
)
def test_bad_mixtures_are_refused(parts, weights, reason):
    with pytest.raises(cr.ChebrearrError, match=reason):
        mixture(parts, weights)


@pytest.mark.parametrize(
    ("noise", "coefficients"),
    [
        (stats.cauchy(), lambda k: np.exp(-k)),
        (stats.vonmises(3), lambda k: special.iv(k, 3) / special.i0(3)),
    ],
)
def test_a_sum_of_angles_is_an_angle(noise, coefficients):
    k, x = np.arange(1, 40)[:, None], np.linspace(-3, 9, 7)
    terms = special.iv(k, 2) / special.i0(2) * coefficients(k) * np.cos(k * (x - 1))
    d = law(stats.vonmises(2, loc=1)).convolve(noise)
    assert_allclose(d.pdf(x), (1 + 2 * terms.sum(axis=0)) / (2 * PI), rtol=1e-10)


def test_arcs_and_mixtures_on_a_circle():
    wind = stats.vonmises(2, loc=2.5)
    d, x = mixture([wind, stats.uniform(-PI, 2 * PI)], [1, 1]), np.array([-3, 0, 6])
    assert_allclose(d.pdf(x), (wind.pdf(x) + 1 / (2 * PI)) / 2, rtol=1e-11)
    compass = cr.Density(lambda a: 1 / 360, (0, 360), periodic=True)
    assert_allclose(compass.truncate(350, 370).pdf([5, 355, 180]), [0.05, 0.05, 0])
    with pytest.raises(cr.ChebrearrError, match="different periods"):
        compass.convolve(wind)
