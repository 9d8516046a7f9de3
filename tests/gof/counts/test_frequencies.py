"""Values with counts give what the repeated values would."""

import dask.array as da
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracles import normal_uvw, statistics
from scipy import special, stats

import chebrearr as cr
from chebrearr.gof.counts import splitting

pytestmark = pytest.mark.filterwarnings("ignore:two draws are equal")

POISSON = cr.Density.from_scipy(stats.poisson(4))
ROWS = st.lists(st.tuples(st.integers(-4, 12), st.integers(0, 9)), min_size=1, max_size=20).filter(
    lambda rows: any(count for _, count in rows)
)


@given(rows=ROWS)
def test_a_continuous_law_against_sorting(normal, rows):
    values, counts = np.array(rows).T
    result = cr.uvw_test(values / 3, normal, counts=counts)
    assert_allclose(statistics(result), normal_uvw(np.repeat(values / 3, counts)), rtol=1e-10)
    assert counts[result.W.worst_index] > 0
    assert values[result.W.worst_index] / 3 == result.W.worst_draw


@settings(max_examples=15)
@given(rows=ROWS)
def test_a_discrete_law_against_the_repeated_values(rows):
    values, counts = np.array(rows).T
    table = cr.uvw_test(values, POISSON, counts=counts)
    whole = cr.uvw_test(np.repeat(values, counts), POISSON)
    assert_allclose(statistics(table), statistics(whole), atol=1e-12)
    assert table.pvalue == pytest.approx(whole.pvalue, rel=1e-9)
    assert (table.n, table.W.impossible) == (counts.sum(), counts[values < 0].sum())


def test_a_die_thrown_1e13_times():
    counts = np.random.default_rng(1).multinomial(10**13, [1 / 6] * 6)
    result = cr.uvw_test(np.arange(6), stats.randint(0, 6), counts=counts)
    exact = np.ptp(np.cumsum(6 * counts - 10**13)) / 6 / np.sqrt(1e13)
    assert (result.n, result.U.statistic) == (10**13, pytest.approx(exact, rel=1e-8))
    assert result.pvalue > 0.01
    counts[0] += 3 * 10**7
    assert cr.uvw_test(np.arange(6), stats.randint(0, 6), counts=counts).pvalue < 1e-20


def test_rounding_that_is_not_declared_is_noted(normal):
    with pytest.warns(UserWarning, match=r"resolution=0\.5$"):
        cr.uvw_test([-0.5, 0, 0.5], normal, counts=[10**12] * 3)


@pytest.mark.parametrize(("dtype", "options"), [(float, {"resolution": 0.1, "rng": 0}), ("f2", {})])
def test_redrawn_values_give_the_very_result_of_the_repeated_ones(normal, dtype, options):
    x = np.random.default_rng(0).normal(size=5000).round(1 if options else 9).astype(dtype)
    values, counts = np.unique(x, return_counts=True)
    table = cr.uvw_test(values, normal, counts=counts, **options)
    whole = cr.uvw_test(np.sort(x), normal, **options)
    assert (table.U, table.V, table.pvalue) == (whole.U, whole.V, whole.pvalue)
    assert values[table.W.worst_index] == whole.W.worst_draw


def test_too_many_to_repeat_are_rejected_at_the_nominal_rate(normal, monkeypatch):
    monkeypatch.setattr(splitting, "FINE_BINS", 1 << 12)
    values = np.arange(-8, 8.5, 0.5)
    shares = special.ndtr(0.25 - abs(values)) - special.ndtr(-0.25 - abs(values))
    tables = np.random.default_rng(0).multinomial(10**12, shares, 60)
    results = [cr.uvw_test(values, normal, counts=c, resolution=0.5, rng=0) for c in tables]
    for test in "UVW":
        assert stats.kstest([getattr(r, test).pvalue for r in results], "uniform").pvalue > 1e-3


def test_too_many_to_repeat_still_show_their_faults(normal):
    values = np.arange(-8, 8.5, 0.5)
    edges = np.append(values - 0.25, 8.25) / 1.00002
    counts = np.random.default_rng(0).multinomial(10**12, np.diff(special.ndtr(edges)))
    result = cr.uvw_test([*values, 50], normal, counts=[*counts, 3], resolution=0.5, rng=0)
    # The CDFs differ by x φ(x) times the change of scale, at the cells' edges ±0.75 and ±1.25.
    assert result.U.statistic == pytest.approx(2 * 20 * 1.25 * stats.norm.pdf(1.25), abs=2)
    assert (result.W.impossible, result.W.worst_index, result.W.worst_draw) == (3, len(values), 50)
    assert result.U.kind == "conservative"


def test_values_that_each_stand_for_many_of_a_wide_laws():
    law, values = stats.randint(0, 10**9), np.arange(10) * 1e8 + 5e7 - 0.5
    counts = np.random.default_rng(0).multinomial(2000, [0.1] * 10)
    assert cr.uvw_test(values, law, counts=counts, resolution=1e8, rng=0).pvalue > 0.01
    with pytest.raises(ValueError, match="histogram_test"):
        cr.uvw_test(values, law, counts=counts * 10**6, resolution=1e8)


@pytest.mark.parametrize("options", [{}, {"resolution": 1, "rng": 0}])
def test_missing_values_follow_the_policy(normal, options):
    values, options = [np.nan, 0.0, np.nan, -3.0], options | {"counts": [0, 2, 5, 1]}
    with pytest.raises(ValueError, match="index 2 is NaN"):
        cr.uvw_test(values, normal, **options)
    result = cr.uvw_test(values, normal, nan_policy="omit", **options)
    assert (result.n, result.omitted, result.W.worst_index) == (3, 5, 3)
    assert np.isnan(cr.uvw_test(values, normal, nan_policy="propagate", **options).pvalue)


@pytest.mark.parametrize("how", [lambda x: iter([x[:1], x[1:]]), da.from_array])
def test_the_values_may_come_as_any_draws_do(normal, how):
    x = np.array([0.1, -1, 2])
    assert cr.uvw_test(how(x), normal, counts=[1, 2, 3]) == cr.uvw_test(x, normal, counts=[1, 2, 3])


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        ([0.5, 2], "index 0 is 0.5.*Weights"),
        ([1, -2], "index 1 is -2"),
        ([1, np.nan], "index 1 is nan"),
        ([1, np.inf], "index 1 is inf"),
        ([1, 2, 3], "3 counts for 2 values"),
        ([[1, 2], [3, 4]], "one column"),
        ([0, 0], "no draws"),
        ([2**62, 2**62], r"more than 2\*\*53"),
        (["1", "2"], "real numbers"),
    ],
)
def test_bad_counts(counts, words):
    with pytest.raises(cr.ChebrearrError, match=words):
        cr.uvw_test([0, 1], POISSON, counts=counts)
