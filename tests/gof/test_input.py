"""The kinds of draws that `uvw_test` takes and refuses, and its use from threads and forks."""

import multiprocessing
import os
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracles import normal_uvw, statistics
from scipy import stats

import chebrearr as cr
from chebrearr.gof.passes.in_memory import Column

X = np.random.default_rng(0).normal(size=500)
LARGE = np.random.default_rng(1).normal(size=1_000_000)
X.flags.writeable = LARGE.flags.writeable = False


@pytest.mark.parametrize(
    "draws",
    [
        X,
        X.tolist(),
        tuple(X),
        X.astype(np.float32),
        X.astype(">f8"),
        X.astype(np.longdouble),
        X.astype(object),
        X[::-2],
        X[:, None],
        X[None, :],
        np.rec.fromarrays([np.zeros(500, np.int8), X])["f1"],
        np.array([-2, 0, 1], np.int8),
        range(-2, 2),
        0.3,
        np.ma.masked_array(X),
        pd.Series(X, index=np.arange(500)[::-1]),
        pd.Series(X, dtype="Float64"),
        pd.DataFrame({"x": X}),
    ],
    ids=lambda draws: type(draws).__name__,
)
def test_every_kind_of_column(normal, draws):
    before = np.array(draws, float).ravel()
    assert_allclose(statistics(cr.uvw_test(draws, normal)), normal_uvw(before), rtol=1e-11)
    assert_array_equal(np.array(draws, float).ravel(), before)


@pytest.mark.parametrize(
    "draws",
    [
        [0.5, np.nan, -3.0, np.nan, 1.0],
        [0.5, None, -3.0, None, 1.0],
        np.ma.masked_equal([0.5, 99, -3.0, 99, 1.0], 99),
        pd.Series([0.5, None, -3.0, None, 1.0], dtype="Float64"),
        pd.Series([0.5, pd.NA, -3.0, pd.NA, 1.0], dtype=object),
    ],
)
def test_missing_values_follow_the_policy(normal, draws):
    with pytest.raises(ValueError, match=r"index 1 is NaN or masked.*nan_policy='omit'"):
        cr.uvw_test(draws, normal)
    result = cr.uvw_test(draws, normal, nan_policy="omit")
    assert (result.n, result.omitted, result.W.worst_index) == (3, 2, 2)
    assert_allclose(statistics(result), normal_uvw([0.5, -3, 1]))
    result = cr.uvw_test(draws, normal, nan_policy="propagate")
    assert np.isnan([*statistics(result), result.pvalue, result.log10_pvalue]).all()


def test_missing_values_among_many(normal):
    x = np.where(np.arange(len(LARGE)) % 1000 == 999, np.nan, LARGE)
    x[:300_000] = np.nan
    result = cr.uvw_test(x, normal, nan_policy="omit")
    assert_allclose(statistics(result), normal_uvw(x[~np.isnan(x)]), rtol=1e-11)
    assert (result.omitted, result.W.worst_index) == (300_700, np.nanargmax(abs(x)))


@pytest.mark.parametrize(
    ("draws", "options", "words"),
    [
        ([], {}, "no draws"),
        (iter([]), {}, "no draws"),
        ([np.nan], {"nan_policy": "omit"}, "every draw is NaN"),
        (np.zeros((5, 2)), {}, r"shape \(5, 2\).*one column"),
        ([[1.0], [2.0, 3.0]], {}, "unequal shapes"),
        ([1j], {}, "complex"),
        (["0.5"], {}, "text"),
        ("draws.txt", {}, "text"),
        (pd.Series(["0.5"]), {}, "real numbers"),
        (np.array(["2020"], "datetime64[Y]"), {}, "real numbers"),
        (X, {"nan_policy": "drop"}, "nan_policy"),
        (X, {"workers": 0}, "workers"),
        (X, {"resolution": 0}, "positive step"),
        (X, {"resolution": 1, "rng": "seed"}, "rng"),
    ],
)
def test_bad_input(normal, draws, options, words):
    with pytest.raises(ValueError, match=words) as caught:
        cr.uvw_test(draws, normal, **options)
    assert isinstance(caught.value, cr.ChebrearrError)


def test_a_bare_function_is_not_a_density():
    with pytest.raises(ValueError, match=r"Density\(pdf, domain\)"):
        cr.uvw_test(X, stats.norm.pdf)


@pytest.mark.parametrize("law", [stats.norm(), stats.norm, stats.Normal()])
def test_scipy_laws_are_taken_as_they_are(law):
    assert_allclose(statistics(cr.uvw_test(X, law)), normal_uvw(X), rtol=1e-11)


def test_a_memory_map_is_exact_and_is_not_copied(normal, tmp_path):
    x = np.random.default_rng(0).standard_normal(20_000_000, np.float32)
    np.save(tmp_path / "x.npy", x)
    expected = cr.uvw_test(x.astype(float), normal)
    tracemalloc.start()
    try:
        assert cr.uvw_test(np.load(tmp_path / "x.npy", "r"), normal, workers=2) == expected
        assert tracemalloc.get_traced_memory()[1] < x.nbytes / 2
    finally:
        tracemalloc.stop()


def test_draws_that_change_during_the_test_are_refused(normal, monkeypatch):
    rng = np.random.default_rng(0)
    monkeypatch.setattr(Column, "__getitem__", lambda *_: rng.normal(size=100_000))
    with pytest.raises(ValueError, match="changed between two readings"):
        cr.uvw_test(np.zeros(100_000), normal)


@pytest.mark.parametrize("options", [{}, {"resolution": 0.1, "rng": 0}])
def test_the_result_does_not_depend_on_the_workers(normal, options):
    results = [cr.uvw_test(LARGE, normal, workers=k, **options) for k in (1, 2, 5)]
    assert results[0] == results[1] == results[2]


def test_several_threads_share_a_fresh_density():
    density = cr.Density.from_scipy(stats.norm())
    with ThreadPoolExecutor(4) as pool:
        for result in pool.map(lambda _: cr.uvw_test(LARGE, density), range(4)):
            assert_allclose(statistics(result), normal_uvw(LARGE), rtol=1e-11)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_after_a_fork(normal):
    expected = cr.uvw_test(LARGE, normal, workers=2)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(cr.uvw_test, (LARGE, normal), {"workers": 2}).get(300) == expected
