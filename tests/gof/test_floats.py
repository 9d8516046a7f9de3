"""Correct draws, rounded to their type, are rejected at the nominal rate, and faulty ones still."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import normal_uvw, statistics
from scipy import stats

import chebrearr as cr
from chebrearr.common.threads import BLOCK
from chebrearr.gof.passes import streams

SINGLE, HALF = np.float32, np.float16
# For each, a law, a correct sampler that is not ours, and the type to which its draws are rounded.
SAMPLERS = {
    "poles at both ends": (stats.beta(0.1, 0.2), lambda r, n: r.beta(0.1, 0.2, n), float),
    "a pole inside": (
        stats.dgamma(0.1, 2),
        lambda r, n: 2 + r.gamma(0.1, size=n) * r.choice([-1, 1], n),
        float,
    ),
    "underflow": (stats.gamma(0.002), lambda r, n: r.gamma(0.002, size=n), float),
    "overflow": (stats.pareto(0.003), lambda r, n: r.random(n) ** (-1 / 0.003), float),
    "single underflow": (stats.gamma(0.02), lambda r, n: r.standard_gamma(0.02, n, SINGLE), SINGLE),
    "single, both ways": (stats.lognorm(50), lambda r, n: r.lognormal(0, 50, n), SINGLE),
    "single, one cell": (stats.norm(1.7e9), lambda r, n: r.normal(1.7e9, 1, n), SINGLE),
    "half overflow": (stats.cauchy(0, 3e3), lambda r, n: 3e3 * r.standard_cauchy(n), HALF),
    "half, coarse": (stats.norm(1000), lambda r, n: r.normal(1000, 1, n), HALF),
    "half edges": (stats.triang(0.5, 100, 1), lambda r, n: r.triangular(100, 100.5, 101, n), HALF),
}


@np.errstate(all="ignore")
def draws_of(name, seed, n):
    _, sampler, dtype = SAMPLERS[name]
    return sampler(np.random.default_rng(seed), n).astype(dtype)


@pytest.mark.parametrize("name", [name for name in SAMPLERS if name != "single, one cell"])
def test_the_rate_of_rejection_is_nominal(name):
    density = cr.Density.from_scipy(SAMPLERS[name][0])
    results = [cr.uvw_test(draws_of(name, seed, 1000), density) for seed in range(100)]
    for test in "UVW":
        p = [getattr(result, test).pvalue for result in results]
        # Levels beyond the range of doubles are tied, which can only raise a p-value.
        side = "greater" if name in ("underflow", "overflow") and test != "U" else "two-sided"
        assert stats.kstest(p, "uniform", alternative=side).pvalue > 1e-3


@pytest.mark.parametrize("name", SAMPLERS)
def test_many_draws_are_accepted_and_give_the_same_result_each_time(name):
    x, density = draws_of(name, 0, 70_000), cr.Density.from_scipy(SAMPLERS[name][0])
    result = cr.uvw_test(x, density)
    assert result.pvalue > 1e-3
    assert cr.uvw_test(x, density, rng=5) == result


@pytest.mark.parametrize("name", ["poles at both ends", "single underflow"])
def test_arrays_streams_and_dask_agree(name, monkeypatch):
    x, density = draws_of(name, 1, 2 * BLOCK + 5), cr.Density.from_scipy(SAMPLERS[name][0])
    monkeypatch.setattr(streams, "STREAM_BINS", 1 << 16)
    whole = cr.uvw_test(x, density)
    assert cr.uvw_test(iter(np.array_split(x, 3)), density) == whole
    assert cr.uvw_test(da.from_array(x, chunks=100_001), density) == whole
    monkeypatch.setattr(streams, "HEAD", BLOCK)
    whole, long = (cr.uvw_test(how, density) for how in (x, iter([x])))
    assert long.U.bounds[0] <= whole.U.statistic <= long.U.bounds[1]
    assert long.W == whole.W


@pytest.mark.filterwarnings("ignore:two draws are equal")
@pytest.mark.parametrize(
    ("name", "fault"),
    [
        ("poles at both ends", lambda x: x[x < 1 - 1e-6]),
        ("poles at both ends", lambda x: np.where(x > 1 - 1e-7, 1, x)),
        ("poles at both ends", lambda x: np.append(x, np.nextafter(1, 2))),
        ("a pole inside", lambda x: np.where(abs(x - 2) < 1e-9, 2, x)),
        ("underflow", lambda x: np.maximum(x, 1e-300)),
        ("overflow", lambda x: x[np.isfinite(x)]),
        ("single underflow", lambda x: np.where(x < np.finfo(SINGLE).tiny, SINGLE(0), x)),
        ("half overflow", lambda x: np.where(abs(x) > 30_000, HALF(np.inf), x)),
        ("half edges", lambda x: np.append(x, HALF(101.0625))),
    ],
)
def test_faults_are_still_caught(name, fault):
    assert cr.uvw_test(fault(draws_of(name, 2, 50_000)), SAMPLERS[name][0]).pvalue < 1e-6


def test_a_sampler_that_avoids_the_pole_by_one_float_is_caught():
    x = np.random.default_rng(0).beta(2, 0.02, 50_000)
    with pytest.warns(UserWarning, match="two draws are equal"):
        assert cr.uvw_test(np.minimum(x, np.nextafter(1, 0)), stats.beta(2, 0.02)).pvalue < 1e-6


def test_the_last_roundings_of_a_sampler_are_allowed_for():
    """NumPy's X / (X + Y) is 1 a little more often than a correctly rounded draw would be."""
    x = np.random.default_rng(0).beta(0.1, 0.1, 10**7)
    values, counts = np.unique(x[x > 1 - 1e-14], return_counts=True)
    cell = stats.beta(0.1, 0.1).cdf(2.0**-54)
    assert counts[values == 1] > len(x) * cell + 5 * np.sqrt(len(x) * cell)
    density = cr.Density(lambda x: stats.beta.pdf(x, 0.1, 0.1), (1 - 2.0**-20, 1), normalize=True)
    assert cr.uvw_test(x[x > 1 - 2.0**-20], density).pvalue > 0.01


@pytest.mark.parametrize("wrap", [np.asarray, pd.Series, lambda x: pd.Series(x, dtype="Float32")])
def test_a_draw_that_rounds_over_the_edge_is_possible(wrap):
    x = np.append(np.random.default_rng(0).uniform(0, 0.1, 999), 0.1 - 1e-10).astype(SINGLE)
    assert float(x[-1]) > 0.1
    assert cr.uvw_test(wrap(x), stats.uniform(0, 0.1)).W.impossible == 0
    assert cr.geometric_mean_score(wrap(x), stats.uniform(0, 0.1)) == 1
    assert cr.uvw_test(x.astype(float), stats.uniform(0, 0.1)).W.impossible == 1


def test_a_draw_at_a_smooth_minimum_is_not_impossible():
    """Within 1e-8 of it, p is its least value to rounding."""
    assert 1e-9 < cr.uvw_test([0.5 + 1e-9], stats.beta(0.5, 0.5)).W.statistic < 1e-7


def test_cells_too_small_to_matter_change_nothing(normal):
    x = np.random.default_rng(0).normal(size=50_000).astype(SINGLE)
    assert_allclose(statistics(cr.uvw_test(x, normal)), normal_uvw(x), rtol=1e-11)


def test_rounding_coarser_than_the_type_is_still_noted(normal):
    x = np.random.default_rng(0).normal(size=20_000).round(1).astype(HALF)
    with pytest.warns(UserWarning, match="resolution="):
        cr.uvw_test(x, normal)
    assert cr.uvw_test(x, normal, resolution=0.1, rng=0).pvalue > 0.01


@pytest.mark.parametrize("rounded", [lambda x: x.round(3), lambda x: (x * 1e3 // 1 + 0.5) / 1e3])
def test_a_step_beside_poles(rounded):
    x = rounded(np.random.default_rng(0).beta(0.1, 0.1, 50_000))
    assert cr.uvw_test(x, stats.beta(0.1, 0.1), resolution=1e-3, rng=1).pvalue > 0.01
    assert cr.uvw_test(x, stats.beta(0.1, 0.11), resolution=1e-3, rng=1).pvalue < 1e-6
