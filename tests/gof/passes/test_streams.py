import threading
import tracemalloc

import numpy as np
import pytest
from oracles import kuiper_by_sorting, normal_uvw
from scipy import stats

import chebrearr as cr
from chebrearr.common.threads import BLOCK
from chebrearr.gof.passes import streams

X = np.random.default_rng(0).normal(size=4 * BLOCK + 17)


@pytest.fixture
def long(monkeypatch):
    """Treat streams as long ones early, and with wide enough bins for the bounds to show."""
    monkeypatch.setattr(streams, "HEAD", BLOCK)
    monkeypatch.setattr(streams, "STREAM_BINS", 1 << 14)


def in_one_buffer(x, size):
    buffer = np.empty(size)
    for part in np.array_split(x, np.arange(0, len(x), size)):
        buffer[: len(part)] = part
        yield buffer[: len(part)]


def test_a_short_stream_is_exact(normal):
    assert cr.uvw_test(in_one_buffer(X, 999), normal) == cr.uvw_test(X, normal)
    assert cr.uvw_test(iter(X[:100].tolist()), normal) == cr.uvw_test(X[:100], normal)


@pytest.mark.filterwarnings("ignore:two draws are equal")
@pytest.mark.parametrize("x", [X, np.sort(X), X + 0.02, X.round(1), np.full(len(X), 0.3)])
def test_the_bounds_hold_and_w_is_exact(normal, long, x):
    result = cr.uvw_test(in_one_buffer(x, 50_000), normal)
    u, v, w = normal_uvw(x)
    for test, exact in (result.U, u), (result.V, v):
        low, high = test.bounds
        assert low - 1e-9 <= exact <= high + 1e-9
        assert 0 < high - low <= 2 * np.sqrt(len(x)) / streams.STREAM_BINS + 1e-9
        assert test.statistic == low
        assert test.pvalue == pytest.approx(cr.kuiper.sf(low, len(x)))
        assert test.kind == ("approximate" if result.notes else "conservative")
    assert result.W.statistic == pytest.approx(w, rel=1e-11)
    assert (result.n, abs(result.W.worst_draw)) == (len(x), abs(x).max())


def test_the_bounds_are_narrower_than_a_hundredth_at_a_billion_draws():
    assert 2 * np.sqrt(1e9) / streams.STREAM_BINS < 0.01


def test_atoms_in_a_stream_are_exact(long):
    x, law = np.random.default_rng(0).binomial(5, 0.3, len(X)), stats.binom(5, 0.3)
    U = cr.uvw_test(iter(np.array_split(x, 9)), law).U
    assert U.bounds == pytest.approx([kuiper_by_sorting(law.cdf(x), law.cdf(x - 1))] * 2)
    assert U.kind == "exact"


def test_the_bounds_stay_narrow_where_atoms_meet_a_slope(long):
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 3, 3 * len(X))
    x = x[rng.random(len(x)) < np.where(x < 2, np.minimum(x, 1), 0.3)]
    density = cr.Density.from_table([0, 1, 2, 2, 3], [0, 1, 1, 0.3, 0.3])
    low, high = cr.uvw_test(iter([x]), density).V.bounds
    assert low - 1e-9 <= cr.uvw_test(x, density).V.statistic <= high + 1e-9
    assert high - low <= 2 * np.sqrt(len(x)) / streams.STREAM_BINS + 1e-9


@pytest.mark.parametrize("options", [{}, {"resolution": 0.01, "rng": 0}])
def test_neither_chunks_nor_workers_matter(normal, long, options):
    first = cr.uvw_test(iter([X]), normal, workers=1, **options)
    assert cr.uvw_test(in_one_buffer(X, 7777), normal, workers=3, **options) == first


def test_a_late_nan(normal, long):
    chunks = [X, [np.nan, 7.0]]
    with pytest.raises(ValueError, match=f"index {len(X)} is NaN"):
        cr.uvw_test(iter(chunks), normal)
    result = cr.uvw_test(iter(chunks), normal, nan_policy="omit")
    assert (result.n, result.omitted, result.W.worst_index) == (len(X) + 1, 1, len(X) + 1)


def test_the_source_runs_on_the_callers_thread_and_its_errors_get_through(normal, long):
    def source():
        for _ in range(3):
            assert threading.current_thread() is caller
            yield X
        raise ConnectionError("the generator died")

    caller = threading.current_thread()
    with pytest.raises(ConnectionError):
        cr.uvw_test(source(), normal)


def test_a_late_draw_in_a_missed_island_is_an_error_and_not_a_rejection(long):
    pdf = lambda x: 1.0 * (x < 1) + 1e3 * (abs(x - 1.23456789123) < 0.5e-9)
    chunks = [np.random.default_rng(0).random(len(X)), [1.23456789123]]
    with pytest.raises(ValueError, match=r"x = 1\.234567891.*breakpoints="):
        cr.uvw_test(iter(chunks), cr.Density(pdf, (0, 2), normalize=True))


def test_memory_is_bounded(normal):
    rng = np.random.default_rng(0)
    tracemalloc.start()
    try:
        result = cr.uvw_test((rng.normal(size=10**6) for _ in range(40)), normal, workers=2)
        assert tracemalloc.get_traced_memory()[1] < 250e6
    finally:
        tracemalloc.stop()
    assert result.n == 40_000_000
    assert result.pvalue > 0.01
