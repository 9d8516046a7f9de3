"""A histogram is tested as the discrete law of its bins."""

import itertools

import mpmath
import numpy as np
import pytest
from scipy import special, stats

import chebrearr as cr

INF = np.inf


def kuiper_of(counts, shares):
    n = counts.sum(axis=-1, keepdims=True)
    return np.ptp(np.cumsum(counts - n * shares, axis=-1), axis=-1) / np.sqrt(n[..., 0])


@pytest.mark.parametrize("edges", [[-INF, -1, 0, 0.3, INF], [0.5, 1, 2, 2.5, 3]])
def test_the_pvalues_are_those_of_all_the_outcomes(normal, edges):
    counts, shares = np.array([4, 1, 5, 2]), np.diff(special.ndtr(edges))
    shares /= shares.sum()
    outcomes = np.array([c for c in itertools.product(range(13), repeat=4) if sum(c) == 12])
    chances = stats.multinomial.pmf(outcomes, 12, shares)
    result = cr.histogram_test(counts, edges, normal)
    for test, order in (result.U, np.arange(4)), (result.V, np.argsort(shares)):
        observed, others = (kuiper_of(c[..., order], shares[order]) for c in (counts, outcomes))
        assert test.statistic == pytest.approx(observed, rel=1e-11)
        assert test.pvalue == pytest.approx(chances[others > observed - 1e-9].sum(), rel=1e-8)
        assert test.kind == "exact"
    assert result.W.pvalue == pytest.approx(chances[outcomes[:, shares.argmin()] > 0].sum())
    assert result.W.worst_index == shares.argmin()


def test_a_range_that_leaves_mass_out_is_noted(normal):
    (note,) = cr.histogram_test([5, 5], [-1, 0, 1], normal).notes
    assert "from -1 to 1, which has 0.683 of" in note
    assert cr.histogram_test([5, 5], [-INF, 0, INF], normal).notes == ()


@pytest.mark.parametrize("change", [900, -900])
def test_the_faulty_interval_runs_from_edge_to_edge(normal, change):
    edges = np.array([-INF, -1, 0, 0.5, 1, INF])
    counts = np.round(1e4 * np.diff(special.ndtr(edges))) + change * np.array([0, 0, 1, 1, 0])
    U = cr.histogram_test(counts, edges, normal).U
    assert (U.interval, U.observed) == ((0, 1), counts[2:4].sum())
    assert U.expected == pytest.approx(counts.sum() * (special.ndtr(1) - 0.5))


def test_bins_with_equal_masses_are_one_level(normal):
    assert cr.histogram_test([9, 1, 3, 5], special.ndtri(np.arange(5) / 4), normal).V.statistic == 0


def test_a_bin_without_mass_makes_its_draws_impossible(ramp):
    result = cr.histogram_test([2, 25, 75, 0], [-1, 0, 0.5, 1, 2], ramp)
    assert (result.W.statistic, result.W.impossible, result.W.worst_index) == (0, 2, 0)
    assert "its bin, from -1 to 0, has no mass" in str(result)


def test_a_bin_in_a_deep_valley_or_a_far_tail_keeps_its_digits(normal):
    valley = cr.Density(lambda x: np.exp(-((abs(x) - 10) ** 2) / 2), normalize=True)
    with mpmath.workdps(40):
        masses = mpmath.ncdf(-9) - mpmath.ncdf(-10), mpmath.ncdf(-20) - mpmath.ncdf(-21)
    W = cr.histogram_test([5, 1, 4], [-INF, -1, 1, INF], valley).W
    assert W.statistic == pytest.approx(10 * float(masses[0]), rel=1e-10, abs=0)
    W = cr.histogram_test([9, 1, 0], [-INF, 20, 21, INF], normal).W
    assert W.statistic == pytest.approx(10 * float(masses[1]), rel=1e-8, abs=0)


def test_edges_set_by_the_outermost_draws_are_not_held_against_them(normal):
    samples = np.random.default_rng(0).normal(size=(60, 500))
    p = np.array([cr.histogram_test(*np.histogram(x, 6000), normal).W.pvalue for x in samples])
    assert (p < 0.1).mean() < 0.2
    stray = cr.histogram_test(*np.histogram(np.append(samples[0], 9), 6000), normal).W
    assert stray.pvalue < 1e-12
    assert stray.kind == "conservative"


def test_a_discrete_law_is_binned_as_numpy_bins_it():
    law, edges = stats.poisson(4), [0, 2, 3, 5.5, 8]
    shares = np.histogram(np.arange(30), edges, weights=law.pmf(np.arange(30)))[0]
    counts = np.array([10, 12, 60, 18])
    expected = kuiper_of(counts, shares / shares.sum())
    assert cr.histogram_test(counts, edges, law).U.statistic == pytest.approx(expected, rel=1e-10)


def test_draws_that_were_rounded_before_they_were_counted(normal):
    x = np.random.default_rng(0).normal(size=100_000).round(1)
    histogram = np.histogram(x, np.arange(-2.1, 2.2, 0.7))
    assert cr.histogram_test(*histogram, normal).pvalue < 1e-6
    assert cr.histogram_test(*histogram, normal, resolution=0.1).pvalue > 0.01


@pytest.mark.parametrize(
    ("counts", "edges", "options", "words"),
    [
        ([1, 2], [0, 1], {}, "one more edge"),
        ([0.0, 0.5, 1.0], [1, 2], {}, "counts come first"),
        ([], [0], {}, "at least one"),
        ([1, 2], [0, 1, 1], {}, "index 1 runs from 1.0 to 1.0"),
        ([1, 2], [0, np.nan, 1], {}, "edges that rise"),
        ([0.4, 1.6], [0, 0.5, 1], {}, "not counts"),
        ([1, 2], [5, 6, 7], {}, "no mass between"),
        ([1, 2], [0.1, 0.2, 1], {"resolution": 1}, "holds no multiple"),
    ],
)
def test_bad_input(ramp, counts, edges, options, words):
    with pytest.raises(cr.ChebrearrError, match=words):
        cr.histogram_test(counts, edges, ramp, **options)
