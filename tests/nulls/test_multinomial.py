"""The law of V on finitely many levels, against enumeration and closed forms."""

import itertools
import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special
from scipy.stats import binom

from chebrearr import kuiper
from chebrearr.nulls import multinomial
from chebrearr.nulls.multinomial import log_tail


def outcomes(n, masses):
    """The range, in counts, and the log-probability of every outcome."""
    cuts = np.array(list(itertools.combinations_with_replacement(range(n + 1), len(masses) - 1)))
    totals = np.column_stack([np.zeros(len(cuts)), cuts, np.full(len(cuts), n)])
    counts = np.diff(totals)
    logs = math.lgamma(n + 1) + (counts * np.log(masses) - special.gammaln(counts + 1)).sum(axis=1)
    return np.ptp(totals - n * np.append(0, np.cumsum(masses)), axis=1), logs


def check_against_enumeration(n, masses, shares):
    """Compare at attained ranges, at these shares of the way from the least to the largest."""
    ranges, logs = outcomes(n, masses)
    attained = np.unique(ranges)
    for share in shares:
        width = attained[round(share * (len(attained) - 1))]
        expected = special.logsumexp(logs[ranges >= width - 1e-12 * n])
        assert log_tail(width / math.sqrt(n), n, masses) == pytest.approx(expected, abs=1e-9, rel=0)


@pytest.mark.parametrize(
    ("n", "masses"),
    [
        (1, [0.2, 0.5, 0.3]),
        (30, [0.001, 0.999]),
        (40, [0.5, 0.5]),
        (12, [0.25] * 4),
        (10, [0.1, 0.2, 0.1, 0.3, 0.2, 0.1]),
        (6, [1 / 12] * 12),
        (3, np.arange(1, 41) / 820),
        (50, [0.13, 0.41, 0.07, 0.39]),
        (15, [1e-60, 0.4, 1e-9, 0.6 - 1e-9]),
        (12, [1e-200, 1e-100, 1e-150, 1.0]),
        (700, [0.3, 0.002, 0.698]),
        (700, [0.2, 0.5, 0.3]),
    ],
)
def test_against_enumeration(n, masses):
    check_against_enumeration(n, np.array(masses), [0, 0.02, 0.05, 0.1, 0.2, 0.4, 0.6, 0.9, 1])


@given(st.lists(st.integers(1, 9), min_size=2, max_size=6), st.integers(1, 9), st.floats(0, 1))
def test_rational_masses_with_their_many_ties(weights, n, share):
    check_against_enumeration(n, np.array(weights) / sum(weights), [share])


def test_ties_survive_errors_in_the_masses():
    rng = np.random.default_rng(0)
    n, masses = 20, np.array([0.1, 0.2, 0.3, 0.4])
    ranges, logs = outcomes(n, masses)
    for width in range(1, 19):
        expected = special.logsumexp(logs[ranges > width - 0.5])
        noisy = masses * (1 + 1e-13 * rng.uniform(-1, 1, 4))
        statistic = width / math.sqrt(n) * (1 + 1e-13)
        assert log_tail(statistic, n, noisy) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("statistic", [0.001, 0.5, 3, 40, 1000])
def test_two_levels_at_a_trillion_draws(statistic):
    n = 10**12
    count = n // 2 + round(statistic * 10**6)
    with mp.workdps(40):
        # The binomial tail as a beta integral, in the distance s below one half.
        scale = 1 / (mp.sqrt(n) * (1 + 4 * statistic))
        shape = lambda s: (1 - 2 * s) ** (count - 1) * (1 + 2 * s) ** (n - count)
        integral = mp.quad(shape, [0, scale, 10 * scale, 100 * scale])
        expected = float(mp.log(4 * count * mp.binomial(n, count) * integral / mp.mpf(2) ** n))
    assert log_tail(statistic, n, np.array([0.5, 0.5])) == pytest.approx(expected, abs=1e-8, rel=0)


def test_a_rare_level_is_poisson():
    n, mean, count = 10**12, 2.0, 300
    expected = float(mp.log(mp.gammainc(count, 0, mean, regularized=True)))
    masses = np.array([mean / n, 1 - mean / n])
    assert log_tail((count - mean) / 1e6, n, masses) == pytest.approx(expected, abs=1e-6)


def three_level_log_tail(width, n, masses):
    """Given the first count, the second must fall outside an interval: two binomial tails."""
    first = np.arange(n + 1)
    height = first - n * masses[0]
    centre = n * (masses[0] + masses[1]) - first
    below = np.floor(centre + np.maximum(height, 0) - width)
    above = np.ceil(centre + np.minimum(height, 0) + width)
    rest, share = n - first, masses[1] / (masses[1] + masses[2])
    outside = binom.cdf(below, rest, share) + binom.sf(above - 1, rest, share)
    return math.log(binom.pmf(first, n, masses[0]) @ np.where(abs(height) >= width, 1, outside))


@pytest.mark.parametrize("statistic", [0.4123, 1.9123, 3.0123, 7.6123, 15.0123])
@pytest.mark.parametrize("masses", [[0.21, 0.47, 0.32], [0.55, 0.0031, 0.4469]])
def test_three_levels_at_large_n(statistic, masses):
    n = 100_003
    expected = three_level_log_tail(statistic * math.sqrt(n), n, masses)
    assert log_tail(statistic, n, np.array(masses)) == pytest.approx(expected, abs=1e-9, rel=0)


@pytest.mark.parametrize(("m", "n"), [(100, 300), (8, 400_000)])
def test_subtracting_agrees_with_adding(m, n, monkeypatch):
    masses = np.random.default_rng(m).dirichlet(np.ones(m))
    subtracted = log_tail(1.9, n, masses)
    monkeypatch.setattr(multinomial, "LOG_SUBTRACTION_ABOVE", 0.0)
    assert subtracted == pytest.approx(log_tail(1.9, n, masses), abs=1e-9)


def test_finer_levels_rise_toward_kuipers_bound():
    tails = [log_tail(1.6, 200, np.full(m, 1 / m)) for m in (2, 8, 32, 128)]
    assert np.all(np.diff([*tails, kuiper.logsf(1.6, 200)]) > 0)


def test_certain_and_impossible_statistics():
    halves = np.array([0.5, 0.0, 0.5])
    assert log_tail(0.0, 10, np.array([1.0])) == 0
    assert log_tail(0.1, 10, np.array([1.0])) == -math.inf
    assert log_tail(2.0, 16, halves) == pytest.approx(-15 * math.log(2))
    assert log_tail(2.001, 16, halves) == log_tail(math.inf, 16, halves) == -math.inf
    assert math.isnan(log_tail(math.nan, 16, halves))


@pytest.mark.parametrize(("m", "n"), [(100_000, 100), (3000, 10**4), (20, 10**12)])
def test_declines_what_would_take_too_long(m, n):
    assert log_tail(1.5, n, np.full(m, 1 / m)) is None
