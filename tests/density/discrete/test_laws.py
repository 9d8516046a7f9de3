"""Discrete laws of any width, against closed forms."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from benchmarks import discrete_sweep
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import chebrearr as cr

INF, zeta, law = np.inf, special.zeta, cr.Density.from_scipy
RATE = 1e-6


def counting(pmf=None, least=0, most=INF, **methods):
    """A user's subclass."""
    methods |= {"_pmf": lambda self, k: pmf(k)} if pmf else {}
    return type("Counts", (stats.rv_discrete,), methods)(a=least, b=most)()


def decay(k):
    return np.where(k >= 0, -np.expm1(-RATE) * np.exp(-RATE * abs(k)), 0)


DECAY_MEAN = 1 / np.expm1(RATE)


@pytest.fixture(scope="module")
def planck():
    return law(stats.planck(RATE))


@pytest.fixture(scope="module")
def zipf():
    return law(stats.zipf(3.5))


@pytest.mark.parametrize("name", discrete_sweep.LAWS)
def test_a_slice_of_the_sweep(name):
    assert discrete_sweep.faults(name, seed=0)[0] == []


def test_the_sweep_has_every_law_of_scipy():
    names = {name for name, each in vars(stats).items() if isinstance(each, stats.rv_discrete)}
    assert names == set(discrete_sweep.LAWS)


@pytest.mark.parametrize(
    ("pmf", "mean"),
    [
        (lambda k: 0.3 * (k == 0) + 0.7 * stats.poisson.pmf(k, 1e4), 7000),
        (lambda k: 0.3 * (k == 0) + 0.7 * stats.binom.pmf(k, 10**10, 0.5), 3.5e9),
        (lambda k: (1 - 1e-11) * (k == 0) + 1e-11 * stats.binom.pmf(k, 10**7, 0.5), 5e-5),
        (lambda k: 0.5 * (k == 3) + 0.5 * (k == 10**12), 5e11 + 1.5),
        (lambda k: (k % 1000 == 0) * stats.binom.pmf(k // 1000, 10**4, 0.5), 5e6),
        (lambda k: (k % 3 == 1) * decay(k // 3), 3 * DECAY_MEAN + 1),
        (lambda k: (k % 3 == 0) * stats.zipf.pmf(k // 3, 2.05), 3 * zeta(1.05) / zeta(2.05)),
        (lambda k: np.where(k % 2, 0.3, 0.7) * decay(k // 2), 2 * DECAY_MEAN + 0.3),
        (lambda k: np.where(k % 2, 0.50001, 0.49999) * decay(k // 2), 2 * DECAY_MEAN + 0.50001),
        (lambda k: np.where(k < 10**9 // 3, 2.0, 0.5 * (k < 10**9 - 1)) / 999999999, None),
        (lambda k: np.array([0.5, 0.25, 0.25])[k], 0.75),
        (lambda k: 0.5 if k == 2 else 0.25 if k in (5, 7) else 0.0, 4),
        (np.vectorize(lambda k: 9.0**k * math.exp(-9) / math.factorial(k)), 9),
    ],
)
def test_users_laws_keep_all_their_mass(pmf, mean):
    third = 10**9 // 3
    mean = mean or (2 * third * (third - 1) / 2 + third * (4 * third - 1) / 2) / (3 * third)
    assert law(counting(pmf)).mean() == pytest.approx(mean, rel=1e-11)


def test_a_law_with_only_a_cdf():
    density = law(counting(_cdf=lambda self, k: -np.expm1(-(np.floor(k) + 1) / 3000)))
    k = np.array([0, 100, 5000, 60_000])
    assert_allclose(density.sf(k), np.exp(-(k + 1) / 3000), atol=density.error_estimate, rtol=0)
    assert density.error_estimate < 1e-9
    assert density.mean() == pytest.approx(1 / np.expm1(1 / 3000), rel=1e-9)
    with pytest.raises(cr.ChebrearrError, match="not settled"):  # It is infinite, far past 1e-16.
        law(counting(_cdf=lambda self, k: 1 - (k + 2.0) ** -2)).var()


def test_laws_at_the_limits_of_doubles():
    assert law(stats.randint(0, 2**64)).cdf(2.0**62) == pytest.approx(0.25, rel=1e-15)
    assert law(stats.poisson(1e-200)).var() == pytest.approx(1e-200, rel=1e-12, abs=0)
    assert law(stats.zipf(300)).var() == pytest.approx(2.0**-300, rel=1e-12, abs=0)


def test_a_formula_that_breaks_down_far_out_is_continued_as_a_power():
    pmf = lambda k: (
        1.5 * np.exp(special.gammaln(k) + special.gammaln(2.5) - special.gammaln(k + 2.5))
    )
    density, k = law(counting(pmf, least=1)), np.array([5, 1e4, 1e9, 1e30])
    exact = special.gamma(2.5) / special.poch(k + 1, 1.5)
    assert_allclose(density.sf(k), exact, rtol=1e-3)
    assert_allclose(density.sf(k), exact, rtol=0, atol=density.error_estimate)
    assert density.var() == INF


@pytest.mark.parametrize(
    ("subject", "words"),
    [
        (counting(lambda k: 0.4 * 0.5**k), "add up to 0.8"),
        (stats.poisson(1e17), r"beyond 2\*\*53"),
        (counting(lambda k: (1 + np.sin(k * k)) / 1e9, most=10**9), "too rough to fit"),
    ],
)
def test_what_cannot_be_right_is_refused(subject, words):
    with pytest.raises(cr.ChebrearrError, match=words):
        law(subject)


def test_the_estimate_covers_the_noise_of_a_users_pmf():
    density, k = law(counting(lambda k: stats.poisson.pmf(k, 1e8))), 1e8 + np.arange(-1e5, 1e5)
    sums = np.cumprod(1e8 / k.astype(np.longdouble)).cumsum()
    assert abs(density.cdf(k) - sums / sums[-1]).max() < density.error_estimate < 1e-5


@pytest.mark.parametrize("subject", [stats.poisson(3, loc=0.1), stats.planck(RATE, loc=-7.3)])
def test_a_fractional_location_loses_no_value(subject):
    density, k, loc = law(subject), np.arange(12.0), subject.kwds["loc"]
    assert_allclose(density.pdf(k + loc), subject.dist.pmf(k, *subject.args), rtol=1e-13)
    assert_allclose(density.cdf(k + loc), subject.dist.cdf(k, *subject.args), rtol=1e-13)
    assert_array_equal(density.ppf(density.cdf(k + loc)), k + loc)


def test_lists_of_values_and_the_newer_objects():
    listed = stats.rv_discrete(values=([1, 10**12], [0.25, 0.75]))
    assert law(listed(loc=0.5)).mean() == 0.75e12 + 0.75
    if hasattr(stats, "Binomial"):
        assert law(stats.Binomial(n=10**14, p=0.25)).var() == pytest.approx(1.875e13, rel=1e-13)
        assert law(stats.make_distribution(stats.poisson)(mu=1e14)).var() == pytest.approx(1e14)


@pytest.mark.parametrize("bits", [32, 53])
def test_random_words_are_exact(bits):
    density, k = law(stats.randint(0, 2**bits)), np.array([0, 1, 12345, 2**bits // 3, 2**bits - 2])
    assert_allclose(density.cdf(k), (k + 1) / 2**bits, rtol=1e-15)
    assert_allclose(density.sf(k), (2**bits - 1 - k) / 2**bits, rtol=1e-15)
    assert_array_equal(density.ppf((k + 1) / 2**bits), k)
    assert_array_equal(
        density.rvs(1000, 0), np.floor(np.random.default_rng(0).random(1000) * 2**bits)
    )
    assert density.entropy() == pytest.approx(bits * np.log(2), rel=1e-14)
    assert_allclose(density.level_cdf.atoms, [[2.0**-bits, 1]])
    assert_array_equal(density.hdr(0.5).intervals, [[-0.5, 2**bits - 0.5]])


@settings(max_examples=8, derandomize=True, deadline=None)
@given(st.floats(-13, -2), st.floats(-250, -0.1))
def test_a_quantile_is_the_least_value_to_reach_its_probability(log_rate, log_q):
    rate, q = 10**log_rate, 10**log_q
    density = law(stats.planck(rate))
    assert density.isf(q) == pytest.approx(math.ceil(-math.log(q) / rate) - 1, rel=1e-14, abs=0)
    assert density.ppf(q) == pytest.approx(math.ceil(-math.log1p(-q) / rate) - 1, rel=1e-14, abs=0)


@pytest.mark.parametrize("a", [1.01, 2, 4])
def test_power_tails_go_on_past_underflow(a):
    density, k = (
        law(stats.zipf(a)),
        np.array([1, 100, 1e5, 1e12, 1e60, 10 ** (290 / max(a - 1, 1))]),
    )
    exact = np.where(k < 1e50, zeta(a, k + 1), k ** (1 - a) / (a - 1)) / zeta(a)
    assert_allclose(density.sf(k), exact, rtol=1e-11)
    assert_allclose(density.isf(exact), k, rtol=1e-9)
    assert (density.support(), density.ppf(1)) == ((1, INF), INF)


def test_logs_go_on_past_underflow(planck):
    assert planck.logsf(1e10) == pytest.approx(-RATE * (1e10 + 1), rel=1e-13)
    assert law(stats.poisson(3)).logpdf(500) == pytest.approx(stats.poisson.logpmf(500, 3))
    assert law(stats.poisson(1e4)).logcdf(1) == pytest.approx(np.log1p(1e4) - 1e4, rel=1e-13)


def test_scores_and_levels_jump_at_every_value(planck):
    k, L = np.array([0, 1, 300, 123_457, 5e7, 6e8]), planck.level_cdf
    assert_allclose(planck.score(k), np.exp(-RATE * k), rtol=1e-12)
    assert_allclose(L.left(decay(k)), np.exp(-RATE * (k + 1)), rtol=1e-12)
    assert_allclose(L.inverse(np.exp(-RATE * (k + 0.5))), decay(k), rtol=1e-12)
    assert planck.score(-1) == 0
    assert L.sum() == pytest.approx(decay(0) - np.tanh(RATE / 2), rel=1e-9)
    assert_allclose(planck.rearrangement().cdf(k[:4] + 1), planck.cdf(k[:4]), rtol=1e-9)


def test_levels_and_regions_are_those_of_the_sorted_probabilities():
    subject, k = stats.binom(10**7, 0.5), 5e6 + np.arange(-60_000, 60_001)
    density, p = law(subject), subject.pmf(np.minimum(k, 1e7 - k))
    assert_allclose(density.score(k[5000::9973]), [p[p <= y].sum() for y in p[5000::9973]], 1e-10)
    region = density.hdr(0.9)
    reach = next(j for j in range(2500, 2700) if p[abs(k - 5e6) <= j].sum() >= 0.9)
    assert_array_equal(region.intervals, [[5e6 - reach - 0.5, 5e6 + reach + 0.5]])
    assert region.mass == pytest.approx(p[abs(k - 5e6) <= reach].sum(), rel=1e-12)
    assert_array_equal(density.level_set(region.level), region.intervals + np.array([1, -1]))
    assert_array_equal(density.extrema(), [-0.5, 5e6 - 0.5, 5e6 + 0.5, 1e7 + 0.5])


@pytest.mark.parametrize(
    ("function", "exact"),
    [
        (lambda k: k**2.49, zeta(1.01) / zeta(3.5)),
        (lambda k: k % 2, 1 - 2**-3.5),
        (lambda k: (-1) ** k * k, (2**-1.5 - 1) * zeta(2.5) / zeta(3.5)),
        (lambda k: k > 1e20, 1e-50 / 2.5 / zeta(3.5)),
        (lambda k: k**2.5, INF),
        (lambda k: k**2.5 * np.log(k), INF),
        (lambda k: -(k**7), -INF),
        (np.exp, INF),
    ],
)
def test_expectations_under_a_power_law(zipf, function, exact):
    assert zipf.expect(function) == pytest.approx(exact, rel=1e-11, abs=0)


def test_expectations_under_light_tails(planck):
    assert planck.expect(lambda k: k == 5e6) == pytest.approx(decay(5e6), rel=1e-12, abs=0)
    generating = np.expm1(-RATE) / np.expm1(-0.01 * RATE)
    assert planck.expect(lambda k: np.exp(0.99 * RATE * k)) == pytest.approx(generating, rel=1e-10)
    assert planck.expect(lambda k: np.exp(1.1 * RATE * k)) == INF
    assert planck.entropy() == pytest.approx(RATE * DECAY_MEAN - np.log(decay(0)), rel=1e-13)
    coin = law(stats.geom(0.5))
    assert (coin.expect(lambda k: 1.99**k), coin.expect(lambda k: 2**k)) == (
        pytest.approx(199),
        INF,
    )
    with pytest.raises(cr.ChebrearrError, match="not settled"):
        law(stats.poisson(3)).expect(lambda k: np.exp(5 * k))


def test_a_remainder_of_random_words():
    exact = Fraction(21 * (2**32 // 7) + sum(range(2**32 % 7)), 2**32)
    assert law(stats.randint(0, 2**32)).expect(lambda k: k % 7) == pytest.approx(exact, rel=1e-14)


def test_a_wide_law_acts_like_any_other(zipf):
    copy, L = pickle.loads(pickle.dumps(zipf)), zipf.level_cdf
    points = np.array([[0.25, np.nan, 1.0], [0.0, -INF, INF]]).T
    names = "pdf", "logpdf", "cdf", "sf", "logsf", "ppf", "isf", "score"
    with np.errstate(all="raise"):
        for function in [*(getattr(copy, name) for name in names), L, L.left, L.inverse, L.direct]:
            assert_array_equal(np.isnan(function(points))[:, 0], [False, True, False])
            assert function(0.25) == function(points)[0, 0]
            assert function(np.empty((0, 4))).shape == (0, 4)
    assert_array_equal([zipf.cdf([-INF, INF]), zipf.pdf([-INF, INF])], [[0, 1], [0, 0]])
    assert pickle.loads(pickle.dumps(L))(1e-9) == L(1e-9)
