"""Estimates and their errors, against closed forms and SciPy's optimisers."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import chebrearr as cr

INF = np.inf
seeded = np.random.default_rng
BELL = cr.Family(lambda x, m, s: np.exp(-(((x - m) / s) ** 2) / 2), start={"m": 0, "s": 1})


def values(mapping):
    return list(mapping.values())


def least(loss, start):
    options = {"xatol": 1e-9, "fatol": 1e-11}
    return optimize.minimize(loss, start, method="Nelder-Mead", options=options)


@settings(max_examples=8, deadline=None, derandomize=True, database=None)
@given(st.integers(-12, 12), st.floats(-1e3, 1e3))
def test_a_normal_law_from_one_start_at_any_scale(decade, widths_off):
    x = 10.0**decade * seeded(0).normal(widths_off, 1, 200)
    fit, s = BELL.fit(x), x.std()
    assert_allclose(values(fit.params), [x.mean(), s], rtol=0, atol=1e-7 * s)
    assert_allclose(fit.covariance / s**2, np.diag([1 / 200, 1 / 400]), rtol=1e-4, atol=1e-7)
    assert fit.loglik == pytest.approx(stats.norm.logpdf(x, x.mean(), s).sum(), abs=1e-7)
    assert fit.aic == 4 - 2 * fit.loglik


def weibull(x, k, s):
    return (x / s) ** (k - 1) * np.exp(-((x / s) ** k))


def refusing(x, k, s):
    if k <= 0 or s <= 0:
        raise ValueError("out of range")
    return weibull(x, k, s)


START = {"start": {"k": 1, "s": 1}}
WEIBULLS = {
    "columns": cr.Family(weibull, (0, INF), **START),
    "arrays": cr.Family(refusing, (0, INF), **START),
    "broadcasts wrongly": cr.Family(lambda x, k, s: weibull(x, k, np.max(s)), (0, INF), **START),
    "numbers": cr.Family(
        lambda x, k, s: x ** (k - 1) * math.exp(-((x / s) ** k)), (0, INF), **START
    ),
    "log": cr.Family.from_logpdf(
        lambda x, k, s: (k - 1) * np.log(x) - (x / s) ** k - 1e4, (0, INF), **START
    ),
    "formula on the line": cr.Family.from_formula("(x > 0) * x^(k-1) * exp(-(x/s)^k)", **START),
    "scipy": cr.Family.from_scipy(stats.weibull_min, fixed={"loc": 0}),
}


@pytest.mark.parametrize("name", WEIBULLS)
def test_every_kind_of_function_finds_the_same_maximum_with_a_pole(name):
    x = 40 * seeded(1).weibull(0.4, 150)
    k = optimize.brentq(
        lambda k: x**k @ np.log(x) / (x**k).sum() - 1 / k - np.log(x).mean(), 0.1, 9
    )
    fit = WEIBULLS[name].fit(x)
    assert_allclose(values(fit.params), [k, (x**k).mean() ** (1 / k)], 1e-6)
    assert fit.density.cdf(values(fit.params)[1]) == pytest.approx(1 - 1 / np.e)


def test_the_covariance_of_a_gamma_law_is_the_inverse_of_its_information():
    fit = cr.Family.from_scipy(stats.gamma, fixed={"loc": 0}).fit(seeded(2).gamma(40, 3e-5, 300))
    a, s = values(fit.params)
    information = 300 * np.array([[special.polygamma(1, a), 1 / s], [1 / s, a / s**2]])
    assert_allclose(fit.covariance, np.linalg.inv(information), 1e-4)


def test_a_tail_with_mass_beyond_every_piece():
    x = 1 + seeded(3).pareto(0.05, 300)
    fit = cr.Family.from_formula("x^-a", (1, INF), start={"a": 2}).fit(x)
    assert fit.params["a"] - 1 == pytest.approx(1 / np.log(x).mean(), rel=1e-7)


def test_a_narrow_peak_is_found_from_a_start_that_misses_it():
    x = np.append(seeded(1).uniform(0, 100, 2000), seeded(2).normal(71, 0.3, 200))
    family = cr.Family.from_formula(
        "1 + h*exp(-((x-m)/s)^2/2)", (0, 100), start={"h": 1, "m": 50, "s": 5}
    )
    pdf = lambda h, m, s: (
        (1 + h * np.exp(-(((x - m) / s) ** 2) / 2)) / (100 + h * s * np.sqrt(2 * np.pi))
    )
    best = least(lambda v: -np.log(pdf(*v)).sum(), [13, 71, 0.3])
    assert_allclose(values(family.fit(x).params), best.x, 1e-5)


def test_a_kink():
    x = seeded(4).laplace(50, 3, 301)
    fit = cr.Family.from_formula("exp(-abs(x-m)/b)", start={"m": 0, "b": 1}).fit(x)
    b = abs(x - np.median(x)).mean()
    assert_allclose(values(fit.params), [np.median(x), b], 1e-5)
    assert fit.stderr["m"] == pytest.approx(b / np.sqrt(301), rel=0.03)


def test_an_edge_that_moves():
    x = seeded(5).exponential(3, 200) - 7
    fit = cr.Family.from_formula("(x >= m) * exp((m-x)/b)", start={"m": 0, "b": 1}).fit(x)
    assert_allclose(values(fit.params), [x.min(), x.mean() - x.min()], 1e-6)
    assert_allclose(values(fit.stderr), [np.nan, fit.params["b"] / np.sqrt(200)], 1e-3)
    assert "none: at an edge" in str(fit)
    assert fit.density.pdf(x.min()) > 0


def test_an_edge_that_two_parameters_move():
    x = stats.pareto(2, 1, 3).rvs(200, random_state=0)

    def loss(log_scale):  # with the edge on the least draw, and the best shape
        logs = np.log1p((x - x.min()) / np.exp(log_scale))
        return 200 * (np.log(logs.mean()) + log_scale + 1 + logs.mean())

    best = optimize.minimize_scalar(loss, bounds=(-3, 5), options={"xatol": 1e-9})
    assert cr.Family.from_scipy(stats.pareto).fit(x).loglik == pytest.approx(-best.fun, abs=1e-4)


def test_a_parameter_on_its_bound():
    x = seeded(6).exponential(1, 200).clip(0, 4)
    options = {"start": {"tau": 3, "b": 0.1}, "bounds": {"b": (0, None)}}
    fit = cr.Family.from_formula("exp(-x/tau) + b", (0, 60), **options).fit(x)
    assert fit.params == {"tau": pytest.approx(x.mean()), "b": 0}
    assert np.isnan(fit.covariance).tolist() == [[False, True], [True, True]]
    assert "none: on its bound" in str(fit)


@pytest.mark.parametrize("mean", [1e-2, 1e-3, 1e-5])
def test_an_estimate_just_off_its_bound(mean):
    family = cr.Family.from_formula("1 + a*x", (-1, 1), start={"a": 0.5}, bounds={"a": (0, 1)})
    x = np.linspace(-0.9, 0.9, 50) + mean
    a = optimize.brentq(lambda a: (x / (1 + a * x)).sum(), 0, 1)
    fit = family.fit(x)
    assert fit.params["a"] == pytest.approx(a, abs=1e-4 * fit.stderr["a"])
    assert fit.stderr["a"] == pytest.approx(((x / (1 + a * x)) ** 2).sum() ** -0.5, rel=1e-3)


def test_parameters_that_make_the_function_negative_are_infeasible():
    fit = cr.Family.from_formula("1 + a*x", (-1, 1), start={"a": 0}).fit([0.2, 0.5, 0.7, 0.9])
    assert fit.params["a"] == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("step", [1, 1e-9])
def test_rounded_draws_have_the_likelihood_of_their_cells(step):
    x = step * np.round(np.append(seeded(7).normal(0.3, 0.6, 300), 9) / step)

    def loss(v):
        z = -abs(x - v[0]) / v[1]
        if step < 1:
            return -np.log(stats.norm.pdf(z) * step / v[1]).sum()
        return -np.log(special.ndtr(z + 0.5 / v[1]) - special.ndtr(z - 0.5 / v[1])).sum()

    fit, best = BELL.fit(x, resolution=step), least(loss, [0.3, 0.8])
    assert_allclose(values(fit.params), best.x, 1e-5)
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-3)


def test_counts_of_any_size():
    counts = seeded(8).multinomial(10**13, stats.binom(5, 0.3).pmf(range(6)))
    fit = cr.Family.from_scipy(stats.binom, fixed={"n": 5}).fit(range(6), counts=counts)
    p = counts @ np.arange(6) / 5e13
    assert fit.params["p"] == pytest.approx(p, abs=1e-9)
    assert fit.stderr["p"] == pytest.approx(np.sqrt(p * (1 - p) / 5e13), rel=1e-3)


def test_a_wide_discrete_law():
    x = seeded(9).poisson(1e11, 200)
    fit = cr.Family.from_scipy(stats.poisson).fit(x)
    assert_allclose([fit.params["mu"], fit.stderr["mu"]], [x.mean(), np.sqrt(x.mean() / 200)], 1e-4)
    assert abs(fit.params["mu"] - x.mean()) < 1e-3 * fit.stderr["mu"]


def test_whole_parameters():
    x = seeded(0).binomial(20, 0.6, 500)
    n = max(range(x.max(), 200), key=lambda n: stats.binom.logpmf(x, n, x.mean() / n).sum())
    assert cr.Family.from_scipy(stats.binom).fit(x).params == {
        "n": n,
        "p": pytest.approx(x.mean() / n),
    }
    shifted = 7 + seeded(1).poisson(1, 300)
    assert cr.Family.from_scipy(stats.poisson, start={"loc": 0}).fit(shifted).params["loc"] == 7


def test_angles_wrap():
    x = seeded(1).vonmises(3, 2, 200)
    fit = cr.Family.from_scipy(stats.vonmises).fit(x)
    assert np.exp(1j * fit.params["loc"]) == pytest.approx(np.sign(np.exp(1j * x).sum()), abs=1e-6)


@pytest.mark.parametrize(
    "law",
    [
        stats.t(4, -3e6, 2e4),
        stats.genextreme(0.2, 30, 0.02),
        stats.lognorm(0.7, 5, 100),
        stats.johnsonsu(1, 1.5, 0, 1e-5),
        stats.nbinom(2.5, 0.01),
        stats.zipf(1.7),
        stats.skellam(9, 4),
    ],
    ids=lambda law: law.dist.name,
)
def test_scipy_laws_need_no_start(law):
    x, family = law.rvs(300, random_state=0), law.dist
    logs = family.logpmf if hasattr(family, "pmf") else family.logpdf
    fit = cr.Family.from_scipy(family).fit(x)
    errors = np.array(values(fit.stderr))
    best = least(lambda z: -logs(x, *(law.args + z * errors)).sum(), 0 * errors + 0.5)
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-6)
    assert fit.loglik == pytest.approx(logs(x, **fit.params).sum(), abs=1e-8)


def test_the_newer_scipy_laws():
    fit = cr.Family.from_scipy(stats.Normal).fit([299, 300, 304])
    assert fit.params == pytest.approx({"mu": 301, "sigma": np.sqrt(14 / 3)})


def test_families_and_fits_are_immutable_and_pickle():
    family = pickle.loads(pickle.dumps(WEIBULLS["formula on the line"]))
    with np.errstate(all="raise"):
        fit = family.fit([1, 2, 4, 9])
    assert str(pickle.loads(pickle.dumps(fit))) == str(fit)
    fit.params["k"] = 0
    assert fit.params["k"] > 0
    for thing in family, fit:
        with pytest.raises(AttributeError):
            thing.params = {}


def test_a_member_is_zero_where_its_function_is_undefined():
    semicircle = cr.Family.from_formula("sqrt(r^2 - x^2)", start={"r": 1})(r=2)
    assert semicircle.pdf(0) == pytest.approx(1 / np.pi)


@pytest.mark.parametrize("options", [{}, {"resolution": 1}])
def test_the_plot_has_the_draws_and_the_curve(options):
    from matplotlib.figure import Figure

    fit = BELL.fit(seeded(0).normal(5, 2, 400).round(), **options)
    ax = fit.plot(Figure().subplots())
    heights, edges, _ = ax.patches[0].get_data()
    assert heights @ np.diff(edges) == pytest.approx(1, abs=0.01)
    x, y = ax.lines[0].get_data()
    assert_allclose(y, stats.norm.pdf(x, *values(fit.params)), atol=1e-9)
    assert "<img" in fit._repr_html_()
