"""What all public objects share: ufunc manners, immutability, pickling, and no global state."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import chebrearr as cr

DENSITIES = {
    "smooth": cr.Density(lambda x: np.exp(-x * x), normalize=True),
    "pole": cr.Density(lambda x: 0.5 / np.sqrt(x), (0, 1)),
    "discrete": cr.Density.from_scipy(stats.poisson(2)),
}


def evaluators(density):
    L = density.level_cdf
    own = [getattr(density, name) for name in ("pdf", "logpdf", "cdf", "sf", "ppf", "isf", "score")]
    return [*own, L, L.left, L.inverse, L.direct, L.diff(), L.cumsum()]


@pytest.mark.parametrize("name", DENSITIES)
def test_evaluators_act_like_ufuncs_even_when_numpy_raises(name):
    points = np.array([[0.25, np.nan, 1.0], [0.0, -np.inf, np.inf]]).T
    with np.errstate(all="raise"):
        for function in evaluators(DENSITIES[name]):
            values = function(points)
            assert values.shape == (3, 2)
            assert np.isnan(values[1, 0])
            assert isinstance(function(0.25), float)
            assert (function(0.25), function(1)) == (values[0, 0], values[2, 0])
            assert function(np.empty((0, 4))).shape == (0, 4)


@pytest.mark.parametrize("name", DENSITIES)
def test_objects_are_immutable_and_pickle_without_the_function(name):
    density = DENSITIES[name]
    copy = pickle.loads(pickle.dumps(density))
    for ours, theirs in zip(evaluators(density), evaluators(copy), strict=True):
        assert_array_equal(ours([0.1, 0.7]), theirs([0.1, 0.7]))
    assert cr.uvw_test([0.5, 1.0], copy) == cr.uvw_test([0.5, 1.0], density)
    for thing in density, density.level_cdf:
        with pytest.raises(AttributeError):
            thing.error_estimate = 0
    with pytest.raises(ValueError, match="read-only"):
        density.level_cdf.breakpoints[0] = 1


def test_draws_are_the_quantiles_of_the_variates_whatever_the_workers(normal):
    x = normal.rvs(500_000, rng=3, workers=1)
    assert_allclose(special.ndtr(x), np.random.default_rng(3).random(500_000), atol=2e-14, rtol=0)
    assert_array_equal(normal.rvs((1000, 500), np.random.default_rng(3), workers=3).ravel(), x)
    assert isinstance(normal.rvs(rng=0), float)


GLOBAL_STATE = """
import pickle, random, signal, warnings
import matplotlib.pyplot, mpmath, numba, numpy as np, scipy.stats
matplotlib.use("Agg")
state = lambda: pickle.dumps([
    np.geterr(), np.get_printoptions(), np.random.get_state(), random.getstate(), mpmath.mp.prec,
    repr(warnings.filters), repr(matplotlib.rcParams), repr(signal.getsignal(signal.SIGINT)),
])
before = state()
import chebrearr as cr
d = cr.Density.from_scipy(scipy.stats.gamma(0.5))
cr.uvw_test(d.rvs(100), d, resolution=1e-9).plot()
d.to_chebfun(), d.level_cdf.to_chebfun(), d.level_cdf.plot(), d.rearrangement().mean()
cr.reference.level_cdf("2*x", 1, (0, 1), digits=5)
assert state() == before
"""


def test_importing_and_calling_change_no_global_state():
    subprocess.run([sys.executable, "-c", GLOBAL_STATE], check=True)
