"""P-values with atoms against full enumeration, and how often correct draws are rejected."""

import itertools

import numpy as np
import pytest
from oracles import kuiper_by_sorting
from scipy import stats

import chebrearr as cr

REPEATS, N = 600, 400
# A rate may miss its level by this many standard errors. Of the 40 that are checked, a correct
# one would do so about once in fifty seeds.
SIGMAS = 3.5


def outcomes(masses, n):
    """Every way to put n draws on the values: the index of each draw, and the probability."""
    for draws in itertools.combinations_with_replacement(range(len(masses)), n):
        counts = np.bincount(draws, minlength=len(masses))
        yield np.array(draws), stats.multinomial.pmf(counts, n, masses)


def enumerated(masses, n):
    """Each outcome with the chances of a U, a V and a W at least as extreme."""
    masses = np.array(masses)
    cdf, no_more_likely = np.cumsum(masses), masses[None, :] <= masses[:, None]
    score, left = no_more_likely @ masses, ~no_more_likely.T @ masses
    draws, chances = zip(*outcomes(masses, n), strict=True)
    table = np.array(
        [
            [
                kuiper_by_sorting(cdf[k], (cdf - masses)[k]),
                kuiper_by_sorting(score[k], left[k]),
                -score[k].min(),
            ]
            for k in draws
        ]
    )
    return [
        (k, np.array(chances) @ (table >= row - 1e-10)) for k, row in zip(draws, table, strict=True)
    ]


@pytest.mark.parametrize(("masses", "n"), [([0.2, 0.5, 0.3], 7), ([0.1, 0.4, 0.1, 0.15, 0.25], 4)])
def test_pvalues_on_finitely_many_levels_are_those_of_full_enumeration(masses, n):
    discrete = cr.Density.from_pmf(np.arange(len(masses)) / 10, masses)
    steps = cr.Density.from_histogram(masses, np.arange(len(masses) + 1))
    for k, expected in enumerated(masses, n):
        r = cr.uvw_test(k / 10, discrete)
        assert [r.U.pvalue, r.V.pvalue, r.W.pvalue] == pytest.approx(expected, rel=1e-9)
        assert r.U.kind == r.V.kind == r.W.kind == "exact"
        r = cr.uvw_test(k + np.linspace(0.1, 0.9, n), steps)
        assert [r.V.pvalue, r.W.pvalue] == pytest.approx(expected[1:], rel=1e-9)


def test_a_rare_level_counts_when_the_pvalue_is_as_small():
    law = cr.Density.from_pmf([0, 1, 2], [1e-30, 0.25, 0.75])
    result = cr.uvw_test([0, 0, 0], law)
    assert (result.V.log10_pvalue, result.V.kind) == (pytest.approx(-90), "exact")


def test_too_many_levels_fall_back_on_kuipers_bound():
    rng = np.random.default_rng(0)
    masses = rng.dirichlet(np.ones(6000))
    x = rng.choice(6000, 10_000, p=masses) + rng.random(10_000)
    V = cr.uvw_test(x, cr.Density.from_histogram(masses, np.arange(6001))).V
    assert (V.kind, V.pvalue) == ("conservative", pytest.approx(cr.kuiper.sf(V.statistic, 10_000)))


def test_a_draw_between_the_values_of_a_discrete_law_is_impossible():
    x = np.array([0, 1, 1.25, 1.25, 1.25, 1.25, 2, 7])
    law = stats.binom(2, 0.5)
    result = cr.uvw_test(x, law)
    assert (result.W.statistic, result.W.worst_draw, result.W.impossible) == (0, 1.25, 5)
    assert result.U.statistic == pytest.approx(kuiper_by_sorting(law.cdf(x), law.cdf(x - 1e-9)))


def stepped(rng):
    masses = np.array([1e-3, 0.05, 0.3, 0.149, 0.1, 0.4])
    draw = lambda: rng.choice(6, N, p=masses) + rng.random(N)
    return cr.Density(lambda x: masses[np.floor(x).astype(int)], (0, 6)), draw, {}


def mixed(rng):
    """The sum of two uniform variates has a plateau between two ramps."""
    draw = lambda: rng.random(N) + 1.1 * rng.random(N)
    return cr.Density.from_table([0, 1, 1.1, 2.1], [0, 1, 1, 0]), draw, {}


def smooth(rng):
    return cr.Density.from_scipy(stats.gamma(2.5)), lambda: rng.gamma(2.5, size=N), {}


def discrete(rng):
    return cr.Density.from_scipy(stats.binom(7, 0.3)), lambda: rng.binomial(7, 0.3, N), {}


def rounded(rng):
    draw = lambda: np.round(2 * rng.gamma(2.5, size=N)) / 2
    return cr.Density.from_scipy(stats.gamma(2.5)), draw, {"resolution": 0.5, "rng": rng}


def attained(level, scores):
    """The size of W's test at this level, when scores take only the given values."""
    sizes = 1 - (1 - np.array(scores)) ** N
    return sizes[sizes <= level].max(initial=0)


@pytest.mark.parametrize("case", [smooth, stepped, mixed, discrete, rounded])
def test_correct_draws_are_rejected_at_the_nominal_rate(case):
    density, draw, options = case(np.random.default_rng(0))
    results = [cr.uvw_test(draw(), density, **options) for _ in range(REPEATS)]
    # With few values of the score, only a few sizes of W's test exist.
    lowest = {stepped: [1e-3, 0.051], discrete: np.cumsum(stats.binom.pmf([7, 6], 7, 0.3))}
    for name, level in itertools.product("UVW", [0.05, 0.2, 0.5]):
        tests = [getattr(result, name) for result in results]
        size = attained(level, lowest[case]) if name == "W" and case in lowest else level
        rate, error = (
            np.mean([t.pvalue <= level for t in tests]),
            (size * (1 - size) / REPEATS) ** 0.5,
        )
        assert rate <= size + SIGMAS * error, (name, level)
        assert rate >= size - SIGMAS * error, (name, level)
        assert {t.kind for t in tests} == {
            "conservative" if (case, name) == (mixed, "V") else "exact"
        }
