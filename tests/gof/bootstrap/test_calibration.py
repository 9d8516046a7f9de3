"""The bootstrap's p-values against tables, plain simulation and the rate of false alarms."""

import numpy as np
import pytest
from scipy import special, stats
from true_families import results

import chebrearr as cr

seeded = np.random.default_rng
NORMAL = cr.Family.from_scipy(stats.norm)


@pytest.mark.parametrize("name", ["location and scale", "shape", "mixture", "discrete", "rounded"])
def test_false_alarms_come_at_the_nominal_rate(name):
    # With the fit ignored, the mean p-value of U is 0.75 or more. The limits are 3 standard errors.
    trials = 50
    each = [[r.U.pvalue, r.V.pvalue, r.pvalue] for r in results(name, trials, 39)]
    assert abs(np.mean(each, axis=0) - 41 / 80).max() < 3 * np.sqrt(1 / 12 / trials)
    alarms = (np.array(each) <= 0.2).sum(axis=0)
    assert abs(alarms - 0.2 * trials).max() < 3 * np.sqrt(0.16 * trials)


def test_stephens_table_for_a_fitted_normal_law():
    n = 50
    U = cr.uvw_test(seeded(0).normal(size=n), NORMAL, n_resamples=19_999, rng=0).U
    points = [
        U._critical(alpha) * (1 + 0.05 / np.sqrt(n) + 0.82 / n) for alpha in (0.1, 0.05, 0.01)
    ]
    # Stephens divides the variance by n − 1, and we by n.
    assert points == pytest.approx([1.386, 1.489, 1.693], rel=0.015)


def kuiper(u):
    n = u.shape[-1]
    return np.sqrt(n) * (np.ptp(np.sort(u) - np.arange(n) / n, axis=-1) + 1 / n)


def of_normal(x):
    z = stats.zscore(x, axis=-1)
    return special.ndtr(z), 2 * special.ndtr(-abs(z))


def of_exponential(x):
    x = x - x.min(axis=-1, keepdims=True)
    above = np.exp(-x / x.mean(axis=-1, keepdims=True))
    return 1 - above, above


def of_laplace(x):
    x = x - np.median(x, axis=-1, keepdims=True)
    score = np.exp(-abs(x) / abs(x).mean(axis=-1, keepdims=True))
    return np.where(x < 0, score / 2, 1 - score / 2), score


@pytest.mark.parametrize(
    ("law", "n", "maps", "resamples"),
    [
        (stats.norm, 500, of_normal, 3999),
        (stats.expon, 40, of_exponential, 999),
        (stats.laplace, 41, of_laplace, 999),
    ],
    ids=["condensed", "edge", "kink"],
)
def test_the_null_laws_are_those_of_a_plain_simulation(law, n, maps, resamples):
    cdf, score = maps(law.rvs(size=(8000, n), random_state=seeded(1)))
    simulated = {"U": kuiper(cdf), "V": kuiper(score), "W": -n * score.min(axis=1)}
    x = law.rvs(3, 7, n, random_state=seeded(2))
    result = cr.uvw_test(x, cr.Family.from_scipy(law), n_resamples=resamples, rng=0)
    assert result.V.statistic == pytest.approx(kuiper(maps(x)[1]), abs=1e-4)
    for name, values in simulated.items():
        for alpha in 0.05, 0.5:
            point = getattr(result, name)._critical(alpha) * (-1 if name == "W" else 1)
            slack = 3.5 * np.sqrt(alpha * (1 - alpha) * (1 / resamples + 1 / 8000))
            assert (values >= point).mean() == pytest.approx(alpha, abs=slack)


def test_a_discrete_null_law_is_that_of_a_plain_simulation():
    counts, k = np.array([8, 20, 26, 19, 15, 8, 1, 3]), np.arange(30)
    result = cr.uvw_test(
        k[:8], cr.Family.from_scipy(stats.poisson), counts=counts, rng=0, n_resamples=3999
    )
    mean = counts @ k[:8] / 100
    tables = seeded(1).multinomial(100, stats.poisson.pmf(k, mean), 8000)
    gaps = tables.cumsum(axis=1) / 100 - stats.poisson.cdf(k, tables @ k[:, None] / 100)
    simulated = (10 * np.ptp(gaps, axis=1) >= result.U.statistic).mean()
    assert result.U.pvalue == pytest.approx(simulated, abs=0.03)
