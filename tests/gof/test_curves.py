"""The discrepancy curves that a result keeps for its plot."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import chebrearr as cr

SHELF = cr.Density.from_table([0, 1, 2, 2, 3], [0, 1, 1, 0.5, 0.5])
LAWS = {
    "smooth": cr.Density.from_scipy(stats.norm()),
    "discrete": cr.Density.from_scipy(stats.poisson(4)),
    "many values": cr.Density.from_scipy(stats.binom(10**6, 0.3)),
    "plateaus": SHELF,
    "flat": cr.Density.from_histogram([1], [0, 1]),
}


@pytest.mark.filterwarnings("ignore:two draws are equal")
@pytest.mark.parametrize("n", [1, 500, 100_000])
@pytest.mark.parametrize("stray", [[], [-7.5, 2.5, 1e9]])
@pytest.mark.parametrize("name", LAWS)
def test_the_range_of_a_curve_is_its_statistic(name, stray, n):
    result = cr.uvw_test(np.append(LAWS[name].rvs(n, rng=0), stray), LAWS[name])
    for test in result.U, result.V:
        t, heights = test._curve
        assert np.ptp(heights) == pytest.approx(test.statistic, abs=1e-9)
        assert (np.diff(t) >= 0).all()
        assert (np.diff(t + heights / np.sqrt(result.n)) > -1e-12).all()


def test_the_same_for_counts_and_histograms():
    counts = np.random.default_rng(0).poisson(1e9, 6)
    for result in (
        cr.uvw_test(np.arange(6), stats.randint(0, 6), counts=counts),
        cr.histogram_test(counts, [0, 0.5, 1, 1.5, 2, 2.5, 4], SHELF),
    ):
        for test in result.U, result.V:
            assert np.ptp(test._curve[1]) == pytest.approx(test.statistic, abs=1e-9)


def test_the_curve_of_u_is_the_empirical_cdf():
    law, x = stats.poisson(4), np.random.default_rng(0).poisson(4, 500)
    t, heights = pickle.loads(pickle.dumps(cr.uvw_test(x, law))).U._curve
    values = np.arange(x.max() + 1)
    shares = np.interp(law.cdf(values), t, t + heights / np.sqrt(500))
    assert_allclose(shares, (x[:, None] <= values).mean(axis=0), atol=1e-9)
