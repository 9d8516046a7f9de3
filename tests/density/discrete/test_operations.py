"""New discrete laws from old, against the laws that they are known to be."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import chebrearr as cr

INF, zeta, law = np.inf, special.zeta, cr.Density.from_scipy
RATE = 1e-6
K = np.array([0, 1, 300, 123_457, 5e6, 5e7, 3e8])


@pytest.fixture(scope="module")
def planck():
    return law(stats.planck(RATE))


@pytest.fixture(scope="module")
def words():
    return law(stats.randint(0, 2**32))


@pytest.fixture(scope="module")
def zipf():
    return law(stats.zipf(3.5))


@pytest.mark.parametrize(("a", "b"), [(3, 4), (2e4, 1e3), (1e7, 3)])
def test_a_sum_of_binomials_is_binomial(a, b):
    total, exact = law(stats.binom(a, 0.3)).convolve(stats.binom(b, 0.3)), stats.binom(a + b, 0.3)
    k = np.round(exact.mean() + exact.std() * np.array([-20, -3, 0, 1, 20]))
    assert_allclose([total.cdf(k), total.sf(k)], [exact.cdf(k), exact.sf(k)], rtol=1e-9)


def test_sums_of_wide_laws(planck, words):
    exact = np.exp(-RATE * (K + 1)) * (1 - (K + 1) * np.expm1(-RATE))
    assert_allclose(planck.convolve(planck).sf(K), exact, rtol=1e-11)
    assert_allclose(words.convolve(words).cdf(K), (K + 1) * (K + 2) / 2.0**65, rtol=1e-11)


def test_a_sum_keeps_a_power_tail(zipf):
    total = zipf.convolve(stats.poisson(3))
    assert total.var() == pytest.approx(stats.zipf(3.5).var() + 3, rel=1e-11)
    assert total.sf(1e100) == pytest.approx(1e-250 / 2.5 / zeta(3.5), rel=1e-10, abs=0)
    assert total.moment(3) == INF


def test_sums_that_differ_by_rounding_are_one_value():
    tenths = cr.Density.from_pmf([0, 0.1, 0.2, 0.3], np.ones(4))
    assert_allclose(tenths.convolve(tenths).level_cdf.atoms[:, 1], np.array([2, 4, 6, 4]) / 16)


def test_a_mixture_adds_the_probabilities_that_it_shares(planck, zipf):
    parts = [planck, zipf, stats.poisson(3), stats.planck(RATE, loc=0.5)]
    mixture = cr.Density.from_mixture(parts, [1, 1, 1, 1])
    tails = np.exp(-RATE * (K + 1)) + zeta(3.5, K + 1) / zeta(3.5) + stats.poisson.sf(K, 3)
    assert_allclose(mixture.sf(K), (tails + np.exp(-RATE * K)) / 4, rtol=1e-11)
    assert_array_equal(mixture.isf(mixture.sf(K[:-1] + 0.5)), K[:-1] + 0.5)
    assert cr.uvw_test(mixture.rvs(1000, 0), mixture).pvalue > 0.01


@pytest.mark.parametrize("low", [10, 1e6, 6e8, 1e10])
def test_a_truncated_decay_starts_afresh(planck, low):
    rest = planck.truncate(low, INF)
    assert rest.support() == (low, INF)
    assert_allclose(rest.sf(low + K), np.exp(-RATE * (K + 1)), rtol=1e-10)


def test_truncation_counts_both_ends(words, zipf):
    assert_allclose(words.truncate(10, 15).pdf(np.arange(9, 17)), np.pad(np.ones(6), 1) / 6)
    assert zipf.truncate(1e6, INF).sf(1e9) == pytest.approx(zeta(3.5, 1e9 + 1) / zeta(3.5, 1e6))
    assert zipf.truncate(1e80, INF).sf(1e90) == pytest.approx(1e-25, rel=1e-11, abs=0)
    with pytest.raises(cr.ChebrearrError, match="underflow"):
        zipf.truncate(1, 1e100)
    with pytest.raises(cr.ChebrearrError, match="no value"):
        words.truncate(0.2, 0.8)


@pytest.mark.parametrize(
    ("g", "y", "below"),
    [
        (lambda k: k / 2**32, 0.25, 2**30 + 1),
        (lambda k: 5 - 3 * k, -1, 2**32 - 2),
        (lambda k: k % 6, 0, 2**32 // 6 + 1),
        (lambda k: k % 10**9, 10**8 - 1, 5 * 10**8),
        (lambda k: k // 1000, 12, 13_000),
        (lambda k: k // 2**24, 2, 3 * 2**24),
        (lambda k: abs(k - 10**9), 5000, 10_001),
        (lambda k: k > 12345.5, 0, 12346),
        (np.sqrt, 5000, 25_000_001),
    ],
)
def test_functions_of_random_words(words, g, y, below):
    result = words.transform(g)
    assert result.cdf(y) == pytest.approx(below / 2**32, rel=1e-12, abs=0)
    draws = np.random.default_rng(0).integers(2**32, size=1000).astype(float)
    assert cr.uvw_test(g(draws), result).pvalue > 1e-3


def test_functions_of_a_power_law(zipf):
    assert zipf.transform(lambda k: 1 / k).mean() == pytest.approx(zeta(4.5) / zeta(3.5), 1e-12)
    square, lumped = zipf.transform(np.square), zipf.transform(lambda k: np.minimum(k, 10))
    assert [square.mean(), square.var()] == pytest.approx([zeta(1.5) / zeta(3.5), INF], 1e-12)
    assert lumped.pdf(10) == pytest.approx(zeta(3.5, 10) / zeta(3.5), rel=1e-12)


def test_what_cannot_be_transformed_is_refused(words):
    with pytest.raises(cr.ChebrearrError, match="too many values"):
        words.transform(np.sin)
    with pytest.raises(cr.ChebrearrError, match="infinite at x = 0"):
        law(stats.poisson(3)).transform(np.log)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.dictionaries(st.integers(-50, 50), st.integers(1, 9), min_size=1), st.integers(1, 7))
def test_chains_on_small_laws_agree_with_counting(table, modulus):
    x = np.repeat(list(table), list(table.values()))
    density = cr.Density.from_pmf(list(table), list(table.values()))
    result = density.convolve(density).transform(lambda k: k**2 % modulus)
    exact = (
        np.bincount((np.add.outer(x, x) ** 2 % modulus).ravel(), minlength=modulus) / len(x) ** 2
    )
    assert_allclose(result.cdf(np.arange(modulus)), np.cumsum(exact), rtol=1e-13)
