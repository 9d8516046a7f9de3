"""Kuiper's law against Steck's determinant, Stephens's formulas and closed forms."""

import json
import math
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from chebrearr import ChebrearrError, kuiper
from chebrearr.nulls.kuiper import TAIL_FROM, is_exact
from chebrearr.nulls.kuiper_band import WIDE_BAND

ROWS = json.loads((Path(__file__).parent.parent / "data" / "kuiper.json").read_text())
SIZES = [2, 3, 7, 21, 22, 76, 100, 1000, 1001, 10**5, 2**32, 10**12]


def steck_logsf(statistic, n):
    """From P(D < d) = n P(j/n <= U_(j) <= (j - 1)/n + d for all j < n)."""
    # The determinant alternates, and the tail is what is left of 1.
    digits = 40 + n + 2 * statistic**2 + (17 * n if statistic**2 > 0.8 * n else 0)
    with mp.workdps(int(digits)):
        width = statistic * mp.sqrt(n)
        powers = [(max(width - k, 0) / n) ** k for k in range(n)]
        minors = [mp.mpf(1)]
        for j in range(1, n):
            total = 0
            for k in range(1, min(j, int(width)) + 1):
                gap = powers[k] if j - k + width <= n else (mp.mpf(n - j) / n) ** k
                total -= (-1) ** k * math.comb(j, k) * gap * minors[j - k]
            minors.append(total)
        return float(mp.log(1 - n * minors[-1]))


def stephens_logsf(statistic, n, terms=math.inf):
    """Stephens's upper-tail sum, term by term and with nothing cancelled."""
    with mp.workdps(60):
        n = mp.mpf(n)
        d, total = statistic / mp.sqrt(n), 0
        for t in range(min(int(n * (1 - d)) + 1, terms)):
            y, slope = d + t / n, 3 - 2 / n
            cubic = y**3 * n - y**2 * t * slope + t * (t - 1) * (y * slope / n - (t - 2) / n**2)
            total += mp.binomial(n, t) * (1 - y) ** (n - t - 1) * y ** (t - 3) * cubic
        return float(mp.log(total))


@pytest.mark.parametrize(("statistic", "n", "expected"), ROWS)
def test_reference_rows(statistic, n, expected):
    assert kuiper.logsf(statistic, n) == pytest.approx(expected, rel=1e-11, abs=0)


@pytest.mark.parametrize("n", [2, 3, 4, 9, 16, 21, 22, 45, 77, 130])
def test_whole_range_against_stecks_determinant(n):
    rng, root = np.random.default_rng(n), math.sqrt(n)
    switches = np.outer([TAIL_FROM, root / 2, WIDE_BAND / root, 2 / root], [0.999, 1, 1.001])
    for statistic in [*rng.uniform(0, root, 5), *rng.uniform(0.5, 3, 5), *switches.flat]:
        if 1 / root < statistic < root:
            expected = steck_logsf(float(statistic), n)
            assert kuiper.logsf(statistic, n) == pytest.approx(expected, rel=0, abs=1e-10)


@pytest.mark.parametrize("statistic", [2.4, 6, 25, 40, 49])
def test_sampled_terms_give_the_whole_sum(statistic):
    expected = stephens_logsf(statistic, 2500)
    assert kuiper.logsf(statistic, 2500) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(("n", "share"), [(10**7, 0.94), (10**12, 0.97), (10**12, 0.999)])
def test_far_tail_where_the_first_terms_dominate(n, share):
    statistic = share * math.sqrt(n)
    expected = stephens_logsf(statistic, n, terms=150)
    assert kuiper.logsf(statistic, n) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize("statistic", [0.5, 1, 1.75, 2.29, 2.31, 4])
def test_limit_with_its_first_correction(statistic):
    n = 10**12
    a = (np.arange(1, 30) * statistic) ** 2
    correction = 8 * a * (4 * a - 3) / (3 * statistic * math.sqrt(n))
    expected = np.sum((2 * (4 * a - 1) - correction) * np.exp(-2 * a))
    assert kuiper.sf(statistic, n) == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("n", [2, 3, 50, 1000, 10**12])
def test_one_double_below_the_largest_statistic(n):
    statistic = math.nextafter(math.sqrt(n), 0)
    with mp.workdps(50):
        expected = float(mp.log(n) + (n - 1) * mp.log(1 - statistic / mp.sqrt(n)))
    assert kuiper.logsf(statistic, n) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("n", SIZES)
def test_ends_of_the_range(n):
    root = math.sqrt(n)
    assert kuiper.logsf([-np.inf, 0, 1 / root], n).tolist() == [0, 0, 0]
    assert kuiper.logsf([root, 1e300, np.inf], n).tolist() == [-np.inf] * 3
    assert kuiper.isf([1, 0], n).tolist() == [1 / root, root]


def test_one_draw_always_has_statistic_one():
    assert kuiper.sf([0.5, 1, 1.5], 1).tolist() == [1, 1, 0]
    assert kuiper.isf([0, 0.3, 1], 1).tolist() == [1, 1, 1]


@pytest.mark.parametrize("n", SIZES)
def test_monotone_across_every_switch(n):
    root = math.sqrt(n)
    switches = np.outer([TAIL_FROM, root / 2, WIDE_BAND / root], 1 + 1e-10 * np.arange(-3, 4))
    grid = np.sort(np.append(np.geomspace(1 / root, root, 150), switches))
    with np.errstate(all="raise"):
        logs = kuiper.logsf(grid, n)
    assert np.all(logs[1:] <= logs[:-1])


@given(st.floats(-30, -1e-9), st.integers(5, 10**12))
def test_isf_inverts_sf(log_q, n):
    assert kuiper.logsf(kuiper.isf(math.exp(log_q), n), n) == pytest.approx(log_q, rel=1e-6)


def test_isf_closed_forms():
    assert kuiper.isf(0.3, 2) == pytest.approx(math.sqrt(2) * 0.85, rel=1e-14)
    expected = 10 * (1 - (1e-300 / 100) ** (1 / 99))
    assert kuiper.isf(1e-300, 100) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("function", [kuiper.sf, kuiper.logsf, kuiper.isf])
def test_acts_like_a_ufunc(function):
    assert isinstance(function(0.9, 10), float)
    assert math.isnan(function(np.nan, 10))
    assert function(np.empty((0, 2)), 10).shape == (0, 2)
    table = function([[0.8], [0.9]], [5, 50.0, 1e7])
    assert table.shape == (2, 3)
    assert table[1, 1] == function(0.9, np.int8(50))


def test_isf_of_an_impossible_probability_is_nan():
    assert np.isnan(kuiper.isf([-0.1, 1.1], 10)).all()


@pytest.mark.parametrize("n", [0, -3, 2.5, np.nan, np.inf, 2**70, "10", None, True, [5, 0]])
def test_bad_n(n):
    with pytest.raises(ChebrearrError, match=r"n is .*; pass|n must be real numbers"):
        kuiper.sf(1.0, n)


def test_bad_statistic():
    with pytest.raises(ChebrearrError, match="real number"):
        kuiper.sf(1j, 10)
    with pytest.raises(ChebrearrError, match="broadcast"):
        kuiper.sf([1, 2], [10, 20, 30])


def test_exact_throughout_the_measured_range():
    assert all(map(is_exact, SIZES))
    assert not is_exact(10**13)
