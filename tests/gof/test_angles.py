"""Periodic densities, whose draws wrap into the domain."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracles import kuiper_by_sorting, statistics
from scipy import stats

import chebrearr as cr

TURN = 2 * np.pi
CARDIOID = cr.Density(lambda a: (1 + np.cos(a - 1) / 2) / TURN, (0, TURN), periodic=True)


def cardioid_cdf(a):
    """It rises by 1 with each turn."""
    return (a + (np.sin(a - 1) + np.sin(1)) / 2) / TURN


@pytest.mark.parametrize("loc", [0, 2.5, -np.pi, 100.0])
@pytest.mark.parametrize("kappa", [0.3, 400])
def test_von_mises_takes_the_draws_of_numpy_and_of_scipy(loc, kappa):
    law, rng = stats.vonmises(kappa, loc), np.random.default_rng(0)
    density = cr.Density.from_scipy(law)
    for x in rng.vonmises(loc, kappa, 5000), law.rvs(5000, random_state=rng):
        result = cr.uvw_test(x, density)
        assert result.U.statistic == pytest.approx(kuiper_by_sorting(law.cdf(x) % 1), abs=1e-4)
        assert result.pvalue > 1e-3
        assert cr.uvw_test(x + 0.5 / np.sqrt(kappa), density).pvalue < 1e-6


@given(st.integers(0, 99), st.integers(1, 50))
def test_whole_turns_do_not_matter(seed, most):
    rng = np.random.default_rng(seed)
    x = rng.uniform(0, TURN, 50)
    turned = cr.uvw_test(x + TURN * rng.integers(-most, most, 50), CARDIOID)
    assert turned.U.statistic == pytest.approx(kuiper_by_sorting(cardioid_cdf(x)))
    assert_allclose(statistics(turned), statistics(cr.uvw_test(x, CARDIOID)), rtol=1e-8)


def test_many_draws_on_both_sides_of_the_seam():
    x = np.random.default_rng(0).uniform(-3, 9, 300_000)
    expected = kuiper_by_sorting(cardioid_cdf(x % TURN))
    assert cr.uvw_test(x, CARDIOID).U.statistic == pytest.approx(expected, rel=1e-11)
    assert cr.uvw_test([1.0, np.inf], CARDIOID).W.impossible == 1


@pytest.mark.parametrize(
    ("rounded", "options"),
    [
        (lambda x: np.round(x / (TURN / 8)) * (TURN / 8), {"resolution": TURN / 8}),
        (lambda x: x.astype(np.float16), {}),
        (lambda x: (x + 30_000 * TURN).astype(np.float32), {}),
    ],
)
@pytest.mark.parametrize("seam", [0, 2.5 - np.pi])
def test_cells_may_cross_the_seam(rounded, options, seam):
    """The first seam is beside the mode, and on a point of the compass."""
    density = cr.Density(
        lambda a: np.exp(np.cos(a - 0.3)), (seam, seam + TURN), normalize=True, periodic=True
    )
    x = rounded(np.random.default_rng(0).vonmises(0.3, 1, 50_000))
    assert cr.uvw_test(x, density, rng=1, **options).pvalue > 0.01
    assert cr.uvw_test(rounded(x + 0.8), density, rng=1, **options).pvalue < 1e-6


def test_a_cell_across_a_seam_with_hardly_any_mass_keeps_its_digits():
    law = stats.vonmises(100)
    W = cr.uvw_test([np.pi], law, resolution=0.1, rng=0).W
    assert 0 < W.statistic < 0.1 * law.pdf(np.pi - 0.05)


def test_counted_points_of_the_compass():
    points = np.arange(8) * TURN / 8
    shares = cardioid_cdf(points + TURN / 16) - cardioid_cdf(points - TURN / 16)
    counts = np.random.default_rng(0).multinomial(10**10, shares)
    assert cr.uvw_test(points, CARDIOID, counts=counts, resolution=TURN / 8, rng=0).pvalue > 0.01


@pytest.mark.parametrize("edges", [np.linspace(-np.pi, np.pi, 8), [-20.0, -19, -17.5, -16]])
def test_bins_may_cross_the_seam(edges):
    counts = np.arange(1, len(edges)) * 3
    shares = np.diff(cardioid_cdf(np.array(edges)))
    gaps = np.append(0, np.cumsum(counts / counts.sum() - shares / shares.sum()))
    result = cr.histogram_test(counts, edges, CARDIOID)
    assert result.U.statistic == pytest.approx(np.ptp(gaps) * np.sqrt(counts.sum()), rel=1e-10)
    assert len(result.notes) == (shares.sum() < 0.99)


def test_bins_may_not_overlap_on_the_circle():
    with pytest.raises(ValueError, match="more than the density's period"):
        cr.histogram_test([1, 2], [0, 4, 8], CARDIOID)
