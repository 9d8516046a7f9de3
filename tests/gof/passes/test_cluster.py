"""Dask arrays, on threads and on a cluster of two processes on loopback."""

import os

import dask
import dask.array as da
import dask.bag as db
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose
from oracles import normal_uvw, statistics

import chebrearr as cr

CHUNK, CHUNKS = 500_000, 12


def chunk_of(k):
    return np.random.default_rng(k).normal(size=CHUNK)


def lazily(make):
    parts = [da.from_delayed(dask.delayed(make)(k), (CHUNK,), float) for k in range(CHUNKS)]
    return da.concatenate(parts)


@pytest.fixture(scope="module")
def x():
    return np.concatenate([chunk_of(k) for k in range(CHUNKS)])


@pytest.mark.parametrize("options", [{}, {"resolution": 0.01, "rng": 0}])
def test_uneven_chunks_give_the_result_in_memory(normal, x, options):
    draws = da.from_array(x[:400_000], chunks=((1, 0, 299_999, 100_000),))
    assert cr.uvw_test(draws, normal, **options) == cr.uvw_test(x[:400_000], normal, **options)


def test_unknown_sizes_masks_and_shapes(normal, x):
    x = x[:5000]
    draws, kept = da.from_array(x, chunks=700), x[abs(x) < 2]
    filtered = draws[abs(draws) < 2]
    assert_allclose(statistics(cr.uvw_test(filtered, normal)), normal_uvw(kept))
    assert np.isnan(filtered.shape[0])
    masked = da.ma.masked_outside(draws, -2, 2)[:, None]
    assert_allclose(statistics(cr.uvw_test(masked, normal, nan_policy="omit")), normal_uvw(kept))
    with pytest.raises(ValueError, match="NaN or masked"):
        cr.uvw_test(masked, normal)
    with pytest.raises(ValueError, match="one column"):
        cr.uvw_test(draws.reshape(-1, 2), normal)


@pytest.mark.parametrize("dtype", ["Float64", "Float32", "Int64", "float32"])
def test_a_series_gives_the_result_of_pandas(normal, dtype):
    series = pd.Series([1, None, -2, 0, 3], dtype=dtype)
    expected = cr.uvw_test(series, normal, nan_policy="omit")
    for draws in series, series.to_frame():
        assert cr.uvw_test(dd.from_pandas(draws, 2), normal, nan_policy="omit") == expected
    assert_allclose(statistics(expected), normal_uvw([1, -2, 0, 3]))


def test_a_bag_of_numbers(normal, x):
    bag = db.from_sequence(x[:100].tolist(), npartitions=3).filter(lambda value: value < 1)
    with dask.config.set(scheduler="synchronous"):
        assert_allclose(statistics(cr.uvw_test(bag, normal)), normal_uvw(x[:100][x[:100] < 1]))
        with pytest.raises(ValueError, match="text"):
            cr.uvw_test(bag.map(str), normal)


@pytest.mark.parametrize(
    ("draws", "words"),
    [
        (dask.delayed(chunk_of)(0), r"compute\(\) it"),
        (dd.from_pandas(pd.DataFrame(np.eye(4)), 2), "one column"),
    ],
)
def test_other_collections_are_refused(normal, draws, words):
    with pytest.raises(cr.ChebrearrError, match=words):
        cr.uvw_test(draws, normal)


def test_tasks_that_are_not_repeatable_are_refused(normal):
    rng = np.random.default_rng(0)
    with pytest.raises(ValueError, match=r"persist\(\)"):
        cr.uvw_test(lazily(lambda _: rng.normal(size=CHUNK)), normal)


@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
def test_on_a_cluster_that_loses_a_worker(normal, x, tmp_path):
    def seeded(k):
        return np.random.default_rng(k).normal(size=500_000)

    def fatal_once(k):
        if k == 7 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return seeded(k)

    def bytes_sent(dask_worker):
        return dask_worker.transfer_outgoing_bytes_total, dask_worker.state.executed_count

    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    expected = cr.uvw_test(x, normal)
    assert_allclose(statistics(expected), normal_uvw(x), rtol=1e-10)
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, scheduler_kwargs=scheduler, **local
        ) as cluster,
        Client(cluster) as client,
    ):
        assert cr.uvw_test(lazily(seeded), normal) == expected
        sent, executed = zip(*client.run(bytes_sent).values(), strict=True)
        assert min(executed) > 0
        assert sum(sent) < x.nbytes / 10
        assert not any("chebrearr" in name for name in cluster.scheduler.worker_plugins)
        assert cr.uvw_test(lazily(fatal_once), normal) == expected
        assert (tmp_path / "died").exists()
