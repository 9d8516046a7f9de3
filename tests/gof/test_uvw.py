"""The three statistics against sorting, and what a result says."""

import pickle
from dataclasses import replace

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracles import kuiper_by_sorting, normal_pdf, normal_score, normal_uvw, statistics
from scipy import special, stats

import chebrearr as cr
from chebrearr.density.density import density_of, law_of
from chebrearr.gof.passes import grid, schedule

pytestmark = pytest.mark.filterwarnings("ignore:two draws are equal")

SHAPES = {
    "correct": lambda x: x,
    "sorted": np.sort,
    "shifted": lambda x: x + 0.01,
    "rounded": lambda x: x.round(2),
    "all equal": lambda x: np.full(len(x), 0.7),
    "all in one bin": lambda x: 0.7 + 1e-9 * x,
    "far out": lambda x: 20 + x,
    "too even": lambda x: special.ndtri((np.arange(len(x)) + 0.5) / len(x)),
}


@pytest.mark.parametrize("n", [1, 2, 37, 5000, 700_000])
@pytest.mark.parametrize("shape", SHAPES)
def test_statistics_are_those_of_a_full_sort(normal, shape, n):
    x = SHAPES[shape](np.random.default_rng(n).normal(size=n))
    result = cr.uvw_test(x, normal)
    # With V at its least, draws beside the mode decide it, and their levels have few digits left.
    assert_allclose(
        statistics(result), normal_uvw(x), rtol=1e-11, atol=1e-7 * (shape == "too even")
    )
    assert result.W.worst_draw == x[result.W.worst_index]
    assert abs(result.W.worst_draw) == pytest.approx(abs(x).max(), rel=1e-14)
    assert result.U.bounds == (result.U.statistic,) * 2


@pytest.mark.parametrize("shape", ["correct", "all in one bin", "too even"])
@pytest.mark.parametrize("room", [1000, 50_000])
def test_the_room_for_gathered_values_does_not_matter(normal, monkeypatch, shape, room):
    monkeypatch.setattr(schedule, "LEAST_GATHERED", room)
    x = SHAPES[shape](np.random.default_rng(0).normal(size=100_000))
    assert_allclose(statistics(cr.uvw_test(x, normal)), normal_uvw(x), rtol=1e-11, atol=1e-7)


SHELF = cr.Density.from_table([0, 1, 2, 2, 3], [0, 1, 1, 0.5, 0.5])


def shelf_exactly(x):
    """P(x), the score and its left limit, for a ramp up to a plateau and then a lower plateau."""
    cdf = np.select([x < 1, x < 2], [x * x / 4, x / 2 - 0.25], x / 4 + 0.25)
    rising = x * x / 4 + 0.25 * (x >= 0.5)
    score = np.select([x < 1, x <= 2], [rising, 1.0], 0.3125)
    left = np.select([x == 0.5, x < 1, x <= 2], [0.0625, rising, 0.5], 0.0625)
    return cdf, score, left


@given(st.lists(st.integers(0, 3 * 64), min_size=1, max_size=200))
def test_ties_and_atoms(numerators):
    x = np.array(numerators) / 64
    cdf, score, left = shelf_exactly(x)
    expected = kuiper_by_sorting(cdf), kuiper_by_sorting(score, left), len(x) * score.min()
    assert_allclose(statistics(cr.uvw_test(x, SHELF)), expected, rtol=1e-12, atol=1e-12)


def test_many_draws_on_atoms():
    x = np.random.default_rng(0).uniform(0, 3, 500_000)
    cdf, score, left = shelf_exactly(x)
    result = cr.uvw_test(x, SHELF)
    expected = kuiper_by_sorting(cdf), kuiper_by_sorting(score, left), len(x) * score.min()
    assert_allclose(statistics(result), expected, rtol=1e-11)
    assert (result.U.kind, result.V.kind, result.W.kind) == ("exact", "conservative", "exact")


def test_correct_draws_from_one_level_have_v_zero():
    rng = np.random.default_rng(0)
    x = 2 * rng.integers(10, size=1000) + rng.random(1000)
    result = cr.uvw_test(x, cr.Density(lambda x: (x % 2 < 1) / 10, (0, 19)))
    assert (result.V.statistic, result.V.pvalue, result.W.statistic) == (0, 1, 1000)


@pytest.mark.parametrize("power", [8, 20, 200])
def test_a_top_that_is_flat_only_to_rounding_is_not_blamed_on_the_draws(power):
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, 10**6) * rng.gamma(1 + 1 / power, size=10**6) ** (1 / power)
    assert cr.uvw_test(x, stats.gennorm(power)).pvalue > 0.01


@pytest.mark.parametrize("bad", [-1.0, 1.5, np.inf, -np.inf])
def test_an_impossible_draw_is_named(ramp, bad):
    x = np.sqrt(np.random.default_rng(0).random(400_000))
    x[[300_000, 399_999]] = bad
    result = cr.uvw_test(x, ramp)
    assert (result.W.statistic, result.pvalue, result.W.log10_pvalue) == (0, 0, -np.inf)
    assert (result.W.worst_draw, result.W.worst_index, result.W.impossible) == (bad, 300_000, 2)
    assert f"x = {bad}, at index 300000, is impossible: the density there is zero" in str(result)
    assert result.U.statistic == pytest.approx(kuiper_by_sorting(x.clip(0, 1) ** 2))


@pytest.mark.parametrize("law", [stats.norm(), stats.cauchy(), stats.expon(), stats.poisson(3)])
def test_an_infinite_draw_is_impossible_however_the_tail_falls(law):
    assert cr.uvw_test([1.0, np.inf], law).W.statistic == 0


@pytest.mark.parametrize("worst", [0.1, 2.0, 9.0, 36.0])
def test_the_pvalue_of_w_does_not_cancel(normal, worst):
    result = cr.uvw_test([0.0] * 49 + [worst], normal)
    with mpmath.workdps(400):
        expected = 1 - mpmath.erf(worst / mpmath.sqrt(2)) ** 50
        assert result.W.pvalue == pytest.approx(float(expected), rel=1e-11, abs=0)
        assert result.W.log10_pvalue == pytest.approx(
            float(mpmath.log10(expected)), rel=1e-9, abs=0
        )


def test_the_overall_pvalue_is_bonferronis(normal):
    r = cr.uvw_test(np.random.default_rng(0).normal(0.1, 1, 2000), normal)
    assert r.pvalue == 3 * min(r.U.pvalue, r.V.pvalue, r.W.pvalue) < 1
    assert r.log10_pvalue == pytest.approx(np.log10(r.pvalue))
    assert r.U.pvalue == pytest.approx(cr.kuiper.sf(r.U.statistic, 2000))


@pytest.mark.parametrize("surplus", [True, False])
def test_the_diagnosis_finds_the_faulty_interval(normal, surplus):
    rng = np.random.default_rng(0)
    x = rng.normal(size=200_000)
    x = np.append(x, rng.uniform(1, 1.1, 30_000)) if surplus else x[(x < 1) | (x > 1.1)]
    result = cr.uvw_test(x, normal)
    assert_allclose(result.U.interval, [1, 1.1], atol=0.01)
    assert_allclose(result.V.interval, normal_pdf(np.array([1.1, 1])), atol=0.003)
    low, high = np.add(result.U.interval, np.array([-1e-9, 1e-9]) * (1 if surplus else -1))
    assert result.U.observed == np.count_nonzero((x > low) & (x < high))
    assert result.U.expected == pytest.approx(len(x) * (special.ndtr(high) - special.ndtr(low)))
    words = "too many" if surplus else "too few"
    assert "Rejected at alpha = 0.01 by U and V" in str(result)
    assert f"U: {words} draws have x in" in str(result)
    assert f"V: {words} draws have p(x) in" in str(result)


def test_a_pvalue_past_underflow_is_printed_from_its_log(normal):
    result = cr.uvw_test(np.random.default_rng(0).normal(1, 1, 10_000), normal)
    assert result.U.pvalue == 0
    assert f"e{int(np.floor(result.U.log10_pvalue))} " in str(result)


def hidden_peak(x):
    """Half of the mass is in a box that no search could find."""
    return 0.5 + 0.5e9 * (abs(x - 0.123456789123) < 0.5e-9)


@pytest.mark.parametrize("how", [np.asarray, lambda x: iter(np.array_split(x, 7))])
def test_a_peak_that_the_fit_missed_is_not_blamed_on_the_draws(how):
    density = cr.Density(hidden_peak, (0, 1), normalize=True)
    assert density.mass == pytest.approx(0.5)
    rng = np.random.default_rng(0)
    x = np.where(
        rng.random(2000) < 0.5,
        rng.random(2000),
        rng.uniform(-0.5, 0.5, 2000) / 1e9 + 0.123456789123,
    )
    cdf = x / 2 + np.clip((x - 0.123456789123) * 1e9 + 0.5, 0, 1) / 2
    result = cr.uvw_test(how(x), density)
    assert result.U.statistic == pytest.approx(kuiper_by_sorting(cdf), abs=1e-5)
    assert result.pvalue > 0.01


def test_a_lone_draw_in_a_missed_island_is_not_called_impossible():
    pdf = lambda x: 1.0 * (x < 1) + 1e6 * (abs(x - 1.23456789123) < 0.5e-9)
    x = np.append(np.random.default_rng(0).random(100_000), 1.23456789123)
    assert cr.uvw_test(x, cr.Density(pdf, (0, 2), normalize=True)).W.impossible == 0


@pytest.mark.parametrize(("name", "value"), [("SAFETY", -300.0), ("MARGIN", -1e-3)])
def test_an_error_of_the_grid_does_not_reach_the_result(normal, monkeypatch, name, value):
    monkeypatch.setattr(grid, name, value)
    x = np.random.default_rng(0).normal(size=600_000)
    assert_allclose(statistics(cr.uvw_test(x, normal)), normal_uvw(x), rtol=1e-11)


def test_a_noisy_density_makes_the_pvalues_approximate():
    rough = cr.Density(lambda x: (1 + x).astype(np.float32) / np.float32(1.5), (0, 1))
    x = np.sqrt(1 + 3 * np.random.default_rng(0).random(1000)) - 1
    assert cr.uvw_test(x, rough).U.kind == "exact"
    worse = density_of(replace(law_of(rough), error=1e-3))
    with pytest.warns(UserWarning, match="known only to 0.001"):
        assert cr.uvw_test(x, worse).U.kind == "approximate"


def test_results_are_immutable_and_pickle(normal):
    result = cr.uvw_test([0.1, -2.0, 0.5], normal)
    assert pickle.loads(pickle.dumps(result)) == result
    with pytest.raises(AttributeError):
        result.n = 4


def test_assert_draws_from(normal):
    x = np.random.default_rng(0).normal(size=5000)
    assert cr.assert_draws_from(x, normal).n == 5000
    with pytest.raises(AssertionError, match=r"alpha = 1e-06 by W.*\nW: x = 9.0, at index 5000"):
        cr.assert_draws_from(np.append(x, 9), normal)
    with pytest.raises(AssertionError, match="NaN"):
        cr.assert_draws_from([0.0, np.nan], normal, nan_policy="propagate")
    with pytest.raises(ValueError, match="alpha is 5"):
        cr.assert_draws_from(x, normal, 5)


@pytest.mark.parametrize(("alpha", "n"), [(0.01, 1), (0.05, 10), (1e-15, 10**11)])
def test_the_threshold_of_w(alpha, n):
    with mpmath.workdps(60):
        expected = float(n - n * mpmath.root(1 - mpmath.mpf(alpha), n))
    assert cr.w_threshold(alpha, n) == pytest.approx(expected, rel=1e-14, abs=0)


def test_averages_of_the_scores(normal):
    x = np.random.default_rng(0).normal(size=1000)
    scores = normal_score(x)
    assert cr.mean_score(x, normal) == pytest.approx(scores.mean(), rel=1e-12)
    assert cr.geometric_mean_score(x, stats.norm()) == pytest.approx(stats.gmean(scores), rel=1e-12)
    general = cr.mean_score(x, normal, f=float.__neg__, g=mpmath.sin)
    assert general == pytest.approx(-np.sin(scores).mean(), rel=1e-12)
    assert cr.geometric_mean_score([0, np.inf], normal) == 0
    assert cr.mean_score([0, np.nan], normal, nan_policy="omit") == 1
    assert np.isnan(cr.mean_score([0, np.nan], normal, nan_policy="propagate"))
    with pytest.raises(ValueError, match="index 1 is NaN"):
        cr.mean_score([0, np.nan], normal)


@pytest.mark.parametrize("x", [[0.1, 0.2, 0.3], [20.0, 21.0]])
@pytest.mark.parametrize("q", [1, 2.5, 1e4])
def test_the_power_mean_keeps_its_digits(normal, x, q):
    with mpmath.workdps(200):
        mean = mpmath.fsum(mpmath.erf(value / mpmath.sqrt(2)) ** q for value in x) / len(x)
        expected = float(1 - mean ** (1 / mpmath.mpf(q)))
    assert cr.power_mean_score(x, normal, q) == pytest.approx(expected, rel=1e-11, abs=0)


def test_a_draw_between_the_values_of_a_discrete_law_is_named():
    summary = cr.uvw_test([1, 2, 2.5], cr.Density.from_pmf([1, 2, 3], [1, 1, 1])).summary()
    assert "x = 2.5, at index 2, is impossible: the law has no such value" in summary
