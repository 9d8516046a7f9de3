"""What a test of a family returns, and how its resamples are run."""

import _thread
import signal
import threading
import tracemalloc

import numpy as np
import pytest
from scipy import special, stats

import chebrearr as cr

INF = np.inf
seeded = np.random.default_rng
NORMAL = cr.Family.from_scipy(stats.norm)
DRAWS = seeded(0).normal(size=100)


def pvalues(result):
    return result.U.pvalue, result.V.pvalue, result.W.pvalue, result.pvalue


def test_a_wrong_family_is_rejected_at_the_floor():
    result = cr.uvw_test(seeded(0).standard_t(2, 500), NORMAL, n_resamples=199, rng=0)
    assert pvalues(result) == (1 / 200,) * 4
    assert {result.U.kind, result.V.kind, result.W.kind} == {"bootstrap"}
    assert str(result.fit) in str(result)


@pytest.mark.parametrize("options", [{}, {"resolution": 0.01}])
def test_one_outlier_is_enough_and_is_named(options):
    x = np.append(seeded(1).logistic(size=1000), 40).round(2 if options else 15)
    result = cr.uvw_test(x, cr.Family.from_scipy(stats.logistic), n_resamples=199, rng=0, **options)
    assert (result.pvalue, result.W.worst_index, result.W.worst_draw) == (1 / 200, 1000, 40)
    assert result.U.pvalue > 0.05


def test_w_says_nothing_when_the_fit_puts_the_least_level_on_a_draw():
    family = cr.Family.from_scipy(stats.truncexpon, fixed={"loc": 0, "scale": 1})
    result = cr.uvw_test(stats.truncexpon(1).rvs(50, random_state=0), family, n_resamples=99, rng=0)
    assert result.W.pvalue == 1


def test_a_plateau_has_no_v():
    result = cr.uvw_test(
        seeded(0).random(30), cr.Family.from_scipy(stats.uniform), n_resamples=49, rng=0
    )
    assert (result.V.pvalue, result.W.pvalue) == (1, 1)


def test_the_seed_decides_the_result_whatever_the_workers():
    run = lambda **options: pvalues(cr.uvw_test(DRAWS, NORMAL, **options))
    assert run(rng=1, workers=1) == run(rng=seeded(1), workers=3) != run(rng=2, workers=1)


def test_a_cluster_gives_the_same_result(tmp_path):
    distributed = pytest.importorskip("distributed")
    family = cr.Family(lambda x, s: np.exp(-x * x / s), start={"s": 1})
    here = cr.uvw_test(DRAWS, family, rng=0)
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    options = {"n_workers": 1, "threads_per_worker": 2, "processes": False, "protocol": "tcp"}
    with (
        distributed.LocalCluster(scheduler_kwargs=scheduler, **options, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        with distributed.get_task_stream(client) as stream:
            assert cr.uvw_test(DRAWS, family, rng=0) == here
        assert any("batch" in str(task["key"]) for task in stream.data)


def test_a_resample_leaves_only_its_statistics_in_memory():
    def peak(count):
        tracemalloc.start()
        try:
            cr.uvw_test(DRAWS, NORMAL, n_resamples=count, rng=0, workers=1)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    few = peak(500)
    assert peak(5000) < 1.2 * few


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_stops_every_thread(workers, request):
    # A job in the background starts with the signal ignored.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, handler))
    calls, before = [], threading.active_count()

    def pdf(x, s):
        if np.size(s) == 250:  # a batch of resamples
            calls.append(threading.get_ident())
            if len(calls) == 1:
                _thread.interrupt_main()
        return np.exp(-x * x / s)

    with pytest.raises(KeyboardInterrupt):
        cr.uvw_test(DRAWS, cr.Family(pdf, start={"s": 1}), n_resamples=10**6, workers=workers)
    assert threading.active_count() <= before


def test_failed_refits_count_against_a_rejection_and_are_noted():
    family = cr.Family.from_scipy(stats.weibull_min)
    x = stats.weibull_min(1.3).ppf((np.arange(25) + 0.5) / 25)
    with pytest.warns(UserWarning, match=r"the refit of \d+ of the 39 resamples"):
        result = cr.uvw_test(x, family, n_resamples=39, rng=0)
    failed = int(result.notes[0].split()[3])
    assert result.U._critical(failed / 40) == INF


def test_counts_give_what_the_repeated_values_do():
    family, counts = cr.Family.from_scipy(stats.poisson), [30, 35, 22, 0, 9]
    repeated = cr.uvw_test(np.repeat(range(5), counts), family, rng=0)
    assert pvalues(cr.uvw_test(range(5), family, counts=counts, rng=0)) == pvalues(repeated)


def test_huge_counts_see_a_tiny_fault():
    family, shares = (
        cr.Family.from_scipy(stats.binom, fixed={"n": 5}),
        stats.binom(5, 0.3).pmf(range(6)),
    )
    test = lambda p: cr.uvw_test(range(6), family, counts=seeded(0).multinomial(10**13, p), rng=0)
    assert test(shares).pvalue > 0.05
    assert test(shares + np.array([0, 1e-5, -2e-5, 1e-5, 0, 0])).pvalue == 0.001


def test_draws_off_the_grid_of_their_resolution_are_noted():
    with pytest.warns(UserWarning, match="not all whole steps of 0.3"):
        cr.uvw_test(DRAWS.round(1), NORMAL, resolution=0.3, n_resamples=9)


@pytest.mark.parametrize(
    "family",
    [NORMAL, cr.Family.from_formula("exp(-((x-loc)/scale)^2/2)", start={"loc": 0, "scale": 1})],
    ids=["scipy", "formula"],
)
def test_a_histogram_is_fitted_and_tested_within_its_range(family):
    from matplotlib.figure import Figure

    edges = np.linspace(1, 6, 11)
    shares = np.diff(special.ndtr((edges - 2) / 1.5))
    result = cr.histogram_test(np.round(1e12 * shares), edges, family, n_resamples=99, rng=0)
    assert result.fit.params == pytest.approx({"loc": 2, "scale": 1.5}, rel=1e-7)
    assert result.fit.density.median() == pytest.approx(2)
    assert result.U.pvalue == 1
    assert "conditional on the histogram's range" in result.notes[0]
    _, y = result.fit.plot(Figure().subplots()).lines[0].get_data()
    assert np.nanmax(y) == pytest.approx(stats.norm.pdf(0, 0, 1.5) / shares.sum(), rel=1e-3)


def test_a_histogram_may_be_the_only_range_on_which_a_function_is_a_density():
    family = cr.Family.from_formula("exp(-x/tau)", start={"tau": 1})
    result = cr.histogram_test([800, 400, 200, 100], range(5), family, n_resamples=99, rng=0)
    assert result.fit.params["tau"] == pytest.approx(1 / np.log(2))
    assert "no density" in result.notes[0]


def test_a_histogram_of_a_wide_discrete_law():
    edges = np.array([0, 10, 1000, 5000, 20_000, INF])
    counts = np.round(1e9 * np.diff(stats.geom(1e-4).cdf(edges - 1)))
    result = cr.histogram_test(
        counts, edges, cr.Family.from_scipy(stats.geom), n_resamples=19, rng=0
    )
    assert result.fit.params["p"] == pytest.approx(1e-4, rel=1e-6)
    assert result.U.pvalue == 1
