"""What cannot be fitted is an error that names the parameter or the draw."""

import numpy as np
import pytest
from scipy import stats

import chebrearr as cr

INF = np.inf
formula, scipy = cr.Family.from_formula, cr.Family.from_scipy
WAITS = np.random.default_rng(0).exponential(3, 100)
DECAY = formula("exp(-x/tau)", (0, INF), start={"tau": 1})


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (lambda: formula("exp(-x^2/s^2)", start={"t": 1}), "start has no value for s"),
        (lambda: formula("exp(-x^2/s)", start={"s": 1, "t": 1}), "start names 't'"),
        (lambda: cr.Family(lambda x, a, b: x, start={"a": 1}), "start has no value for b"),
        (lambda: cr.Family(lambda x, a: x, start={"a": 1, "c": 2}), "start names 'c'"),
        (lambda: cr.Family(lambda x, a: x, start=[1]), "give a dict"),
        (lambda: cr.Family(lambda x, a: x, start={"a": INF}), "a is inf"),
        (lambda: cr.Family(lambda x: x, start={}), "start is empty"),
        (lambda: cr.Family(stats.norm, start={"loc": 1}), "from_scipy"),
        (lambda: formula("x^a", start={"a": 1}, bounds={"b": (0, 1)}), "bounds names 'b'"),
        (lambda: formula("x^a", start={"a": 1}, bounds={"a": (2, 3)}), "a starts at 1"),
        (lambda: formula("x^a", start={"a": 1}, bounds={"a": (3, 0)}), "leave it no room"),
        (lambda: scipy(stats.gamma(2)), "has its parameters already"),
        (lambda: scipy(stats.gamma, fixed={"shape": 1}), "The parameters are a, loc, scale"),
        (lambda: scipy(stats.gamma, fixed={"a": -1}), "a is fixed at -1"),
        (lambda: scipy(stats.poisson, fixed={"mu": 1}), "every parameter is fixed"),
        (lambda: DECAY(), "no value for tau"),
        (lambda: DECAY.fit([]), "no draws"),
        (lambda: DECAY.fit([1, np.nan]), "index 1 is NaN"),
        (lambda: DECAY.fit([1, INF]), "index 1 is inf"),
        (lambda: DECAY.fit([1, -2]), "x = -2 is outside the family's domain"),
        (lambda: DECAY.fit([1, 2], counts=[1, 0.5]), "not counts"),
        (lambda: DECAY.fit([1, 2], resolution=0), "resolution is 0"),
        (lambda: DECAY.fit(np.ones((3, 2))), "give one column"),
        (lambda: scipy(stats.poisson).fit([1, 2.5]), "x = 2.5 is impossible"),
        (lambda: formula("exp(-x/tau)", start={"tau": 1}).fit(WAITS), "integral is not finite"),
        (lambda: cr.uvw_test([1.0], DECAY), "nothing to test"),
        (lambda: cr.uvw_test(WAITS, DECAY, n_resamples=0), "n_resamples is 0"),
    ],
)
def test_bad_input(job, message):
    with pytest.raises(cr.ChebrearrError, match=message):
        job()


@pytest.mark.parametrize(
    ("family", "draws", "message"),
    [
        (scipy(stats.norm), np.ones(20), "collapses onto the draw x = 1, with .*scale = "),
        (scipy(stats.t), np.linspace(0, 1, 50), "no maximum in df"),
        (scipy(stats.gamma, fixed={"loc": 0}), np.append(WAITS, 0), "a can make the density inf"),
        (formula("exp(-a*b*x)", (0, INF), start={"a": 1, "b": 1}), WAITS, "tell a and b apart"),
        (formula("A*exp(-x/t)", (0, INF), start={"A": 1, "t": 1}), WAITS, "say nothing of A"),
    ],
    ids=["spike", "runaway", "pole on a draw", "product", "factor"],
)
def test_no_one_maximum(family, draws, message):
    with pytest.raises(cr.ChebrearrError, match=message):
        family.fit(draws)


def test_a_mistake_in_the_function_is_not_taken_for_an_infeasible_start():
    with pytest.raises(AttributeError, match="epx"):
        cr.Family(lambda x, a: np.epx(-a * x), (0, INF), start={"a": 1}).fit(WAITS)


def test_missing_draws():
    assert DECAY.fit([1, np.nan, 3], nan_policy="omit").params["tau"] == pytest.approx(2)
    assert np.isnan(DECAY.fit([1, np.nan, 3], nan_policy="propagate").params["tau"])
    assert np.isnan(cr.uvw_test([1, np.nan, 3], DECAY, nan_policy="propagate").pvalue)
    result = cr.uvw_test([1, np.nan, 3], DECAY, nan_policy="omit", resolution=1, n_resamples=9)
    assert (result.n, result.omitted) == (2, 1)
