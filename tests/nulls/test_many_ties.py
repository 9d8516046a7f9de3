"""The approximate law for ties, against the exact one and against simulation."""

import math

import numpy as np
import pytest
from scipy import stats

from chebrearr.gof.outcome.pvalues import of_kuiper
from chebrearr.levels.ties import Ties
from chebrearr.nulls import many_ties, multinomial

POWERS = np.arange(1.0, 301) ** -2
MASSES = {
    "die": np.full(6, 1 / 6),
    "even": np.full(100, 0.01),
    "poisson": stats.poisson.pmf(np.arange(20), 3) / stats.poisson.cdf(19, 3),
    "power": POWERS / POWERS.sum(),
}


def ties_of(masses):
    stops = np.cumsum(masses)
    return Ties(np.append(0, stops[:-1]), stops, masses)


@pytest.mark.parametrize(("name", "n"), [("die", 10**6 + 1), ("even", 5001), ("poisson", 10**4)])
@pytest.mark.parametrize("statistic", [0.7, 1.5, 2.0])
def test_against_the_exact_law(name, n, statistic):
    exact = multinomial.log_tail(statistic, n, MASSES[name])
    near = many_ties.log_tail(statistic, n, ties_of(MASSES[name]))
    assert near == pytest.approx(exact, abs=0.1)


@pytest.mark.parametrize("name", MASSES)
@pytest.mark.parametrize("n", [10**13, 2**53])
def test_huge_counts_are_rejected_at_the_nominal_rate(name, n):
    masses, repeats = MASSES[name], 10_000
    counts = np.random.default_rng(0).normal(size=(repeats, len(masses))) * np.sqrt(masses)
    paths = np.cumsum(counts - np.outer(counts.sum(axis=1), masses), axis=1)
    for level in 0.5, 0.05:
        log_tail, kind = of_kuiper(
            np.quantile(np.ptp(paths, axis=1), 1 - level), n, ties_of(masses)
        )
        error = math.sqrt(level * (1 - level) / repeats)
        assert (math.exp(log_tail), kind) == (pytest.approx(level, abs=4 * error), "approximate")


def test_a_far_tail_at_huge_counts_is_that_of_the_even_arcs():
    log_tail, _ = of_kuiper(5.0, 10**13, ties_of(MASSES["die"]))
    arcs = 6 * stats.norm.sf(5 / np.sqrt([5 / 36, 8 / 36, 9 / 36, 8 / 36, 5 / 36])).sum()
    assert log_tail == pytest.approx(math.log(arcs), abs=0.01)


def test_few_draws_off_a_heavy_tie():
    masses = np.append(0.99, np.full(120, 0.01 / 120))
    exact = multinomial.log_tail(0.3, 300, masses)
    assert exact - 0.05 < many_ties.log_tail(0.3, 300, ties_of(masses)) < exact + 0.3
