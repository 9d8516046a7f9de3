"""U, V and W for discrete laws with too many values to list, and for draws of them as floats."""

import numpy as np
import pytest
from oracles import kuiper_by_sorting
from scipy import special, stats

import chebrearr as cr

law, seeded = cr.Density.from_scipy, np.random.default_rng


@pytest.mark.parametrize("n", [50, 50_000])
def test_statistics_are_those_of_their_definitions(n):
    rate, rng = 1e-4, seeded(0)
    x = rng.geometric(-np.expm1(-rate), n)
    x = (x - 1) * rng.choice([-1, 1], n)
    subject, result = stats.dlaplace(rate), cr.uvw_test(x, stats.dlaplace(rate))
    score, left = np.minimum(2 * subject.sf(abs(x) - 1), 1), 2 * subject.sf(abs(x))
    found = result.U.statistic, result.V.statistic, result.W.statistic
    u = kuiper_by_sorting(subject.cdf(x), subject.cdf(x - 1))
    assert found == pytest.approx([u, kuiper_by_sorting(score, left), n * score.min()], rel=1e-8)


def test_a_heavy_tail_in_arrays_streams_and_counts():
    x, density = seeded(1).zipf(1.5, 5000), law(stats.zipf(1.5))
    below = lambda k: 1 - special.zeta(1.5, k + 1.0) / special.zeta(1.5)
    whole = cr.uvw_test(x, density)
    assert whole.U.statistic == pytest.approx(kuiper_by_sorting(below(x), below(x - 1)), rel=1e-9)
    values, counts = np.unique(x, return_counts=True)
    for other in (
        cr.uvw_test(iter(x.reshape(5, -1)), density),
        cr.uvw_test(values, density, counts=counts),
    ):
        assert [other.V.statistic, other.pvalue] == pytest.approx([whole.V.statistic, whole.pvalue])


def test_faulty_generators_of_integers_are_caught():
    words = seeded(2).integers(0, 2**32, 10**5, dtype=np.uint32)
    assert cr.uvw_test(words, stats.randint(0, 2**32)).pvalue > 0.01
    assert cr.uvw_test(words % 10**9, stats.randint(0, 10**9)).pvalue < 1e-20
    stray = cr.uvw_test([5, 2**31 + 0.5, np.nan, 2**32], stats.randint(0, 2**32), nan_policy="omit")
    assert (stray.W.impossible, stray.omitted, stray.pvalue) == (2, 1, 0)


@pytest.mark.parametrize(
    ("subject", "draw"),
    [
        (stats.zipf(2), lambda rng: rng.zipf(2, 400)),
        (stats.poisson(1e9), lambda rng: rng.poisson(1e9, 400)),
    ],
    ids=["zipf", "poisson"],
)
def test_correct_draws_are_rejected_at_the_nominal_rate(subject, draw):
    density, rng, repeats = law(subject), seeded(3), 80
    results = [cr.uvw_test(draw(rng), density) for _ in range(repeats)]
    for name in "UVW":
        rate = np.mean([getattr(result, name).pvalue <= 0.5 for result in results])
        assert abs(rate - 0.5) < 3 * 0.5 / np.sqrt(repeats), name


@pytest.mark.parametrize(
    ("subject", "dtype"),
    [
        (stats.poisson(3, loc=0.1), np.float32),
        (stats.binom(5000, 0.7), np.float16),
        (stats.poisson(1e13), np.float32),
        (stats.zipf(1.2), np.float16),
        (stats.zipf(1.005), np.float64),
    ],
    ids=lambda each: getattr(each, "__name__", None) or each.dist.name,
)
def test_draws_rounded_to_their_type_are_accepted(subject, dtype):
    density = law(subject)
    with np.errstate(over="ignore"):
        x = density.rvs(5000, 0).astype(dtype)
        assert cr.uvw_test(x, density).pvalue > 0.01
        assert cr.uvw_test(np.maximum(x, np.sort(x)[1500]), density).pvalue < 1e-9


def test_a_wide_law_with_a_resolution():
    x, density = seeded(4).poisson(1e9, 5000).round(-4), law(stats.poisson(1e9))
    assert cr.uvw_test(x, density).pvalue < 1e-9
    assert cr.uvw_test(x, density, resolution=1e4, rng=0).pvalue > 0.01


def test_a_draw_where_mass_was_missed_is_not_blamed():
    faint = type(
        "Faint", (stats.rv_discrete,), {"_pmf": lambda _, k: (k == 0) + 1e-30 * (k == 777)}
    )
    with pytest.raises(cr.ChebrearrError, match="777 is possible"):
        cr.uvw_test([0, 777], faint(a=0)())
