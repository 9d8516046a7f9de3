"""𝒫 as an object to compute with, and what is built on the levels of p, against closed forms."""

import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebval
from numpy.testing import assert_allclose
from oracles import normal_level_cdf, normal_pdf
from scipy import special, stats

import chebrearr as cr

INF, TOP = np.inf, 1 / np.sqrt(2 * np.pi)
# A pole: p = 1 / (2√x) on (0, 1), so 𝒫 = 1 − 1 / (2y) from y = 1/2.
POLE = cr.Density(lambda x: 0.5 / np.sqrt(x), (0, 1))
# A plateau: p rises to 1/2 on (0, 1) and stays there to 2.5, so 𝒫 = y² until it jumps by 3/4.
SHELF = cr.Density(lambda x: np.minimum(x, 1) / 2, (0, 2.5))
CAUCHY = cr.Density(lambda x: 1 / (np.pi * (1 + x * x)))
TWO_PEAKS = lambda x: 0.6 * normal_pdf(x, -2) + 0.4 * normal_pdf(x, 3, 0.5)


def close(found, exact, rtol=1e-11, atol=1e-13):
    assert_allclose(found, exact, rtol=rtol, atol=atol)


def test_atoms_and_left_limits():
    L = SHELF.level_cdf
    close(L.atoms, [[0.5, 0.75]])
    close([L.left(0.5), L(0.5), L.direct(0.5), L.left(0.3), L(0.3)], [0.25, 1, 1, 0.09, 0.09])
    assert POLE.level_cdf.atoms.shape == (0, 2)


def test_heights_that_differ_by_rounding_are_one_atom():
    density = cr.Density(lambda x: np.where(x < 1, 0.1 + 0.2, np.where(x < 2, 0.4, 0.3)), (0, 3))
    close(density.level_cdf.atoms, [[0.3, 0.6], [0.4, 0.4]])
    close(density.score([0.5, 1, 2, 2.5]), [0.6, 1, 1, 0.6])


def test_inverse(normal):
    q = np.array([1e-200, 1e-9, 0.3, 0.999])
    close(normal.level_cdf.inverse(q), normal_pdf(special.ndtri(q / 2)), atol=0)
    close(POLE.level_cdf.inverse([0.5, 0.99, 1]), [1, 50, INF])
    close(SHELF.level_cdf.inverse([0, 0.04, 0.25, 0.6, 1, 1.5]), [0, 0.2, 0.5, 0.5, 0.5, np.nan])


def test_diff_is_the_density_of_the_levels(normal):
    x = np.array([0.01, 1, 5, 30])
    close(normal.level_cdf.diff()(normal_pdf(x)), 2 / x, rtol=1e-10)
    close(POLE.level_cdf.diff()([0.2, 2, 1e3]), [0, 1 / 8, 0.5e-6], rtol=1e-9)
    close(SHELF.level_cdf.diff()([0.1, 0.49, 0.6]), [0.2, 0.98, 0])


def test_cumsum_and_sum(normal):
    close(normal.level_cdf.sum(), TOP - 0.5 / np.sqrt(np.pi))
    close(CAUCHY.level_cdf.sum(), 0.5 / np.pi)
    close(SHELF.level_cdf.cumsum()([-1, 0.3, 0.5, 2]), [0, 0.009, 1 / 24, 1.5 + 1 / 24])
    close(POLE.level_cdf.cumsum()(4), 3.5 - np.log(8) / 2)
    assert POLE.level_cdf.sum() == INF


def test_pieces_and_repr(normal):
    L = normal.level_cdf
    assert [piece.interval[0] for piece in L.pieces] == L.breakpoints[:-1].tolist()
    close(L.breakpoints[[0, -1]], [0, TOP])
    for piece in L.pieces[len(L.pieces) // 10 :]:
        y = np.mean(piece.interval)
        close(chebval(piece.map(y), piece.coefficients), normal_level_cdf(y), atol=0)
    assert "more" in repr(L)
    assert len(repr(L).splitlines()) < 20
    assert len(repr(SHELF.level_cdf).splitlines()) == 2 + len(SHELF.level_cdf.pieces)


@pytest.mark.parametrize(
    ("density", "x", "pdf", "y", "level_cdf"),
    [
        (
            POLE,
            np.linspace(1e-3, 1, 99),
            lambda x: 0.5 / np.sqrt(x),
            [0.6, 3, 99],
            lambda y: 1 - 0.5 / y,
        ),
        (SHELF, np.linspace(0, 2.5, 99), lambda x: np.minimum(x, 1) / 2, [0, 0.2, 0.49], np.square),
        (
            CAUCHY,
            np.linspace(-50, 99),
            stats.cauchy.pdf,
            [1e-4, 0.1, 0.3],
            lambda y: np.arcsin(np.sqrt(np.pi * y)) * 2 / np.pi,
        ),
        (
            cr.Density(normal_pdf),
            np.linspace(-40, 9),
            normal_pdf,
            [1e-9, 0.1, 0.39],
            normal_level_cdf,
        ),
    ],
    ids=["pole", "plateau", "heavy tails", "light tails"],
)
def test_chebfuns_take_further_arithmetic(density, x, pdf, y, level_cdf):
    f, g, y = density.to_chebfun(), density.level_cdf.to_chebfun(), np.array(y)
    with np.errstate(divide="ignore", invalid="ignore"):  # ChebPy's own arithmetic needs this.
        from chebpy.chebfun import Chebfun

        assert type(f) is type(g) is Chebfun
        close(f(x), pdf(x), 0, 1e-11)
        close(g(y), level_cdf(y), 0, 1e-11)
        close((f * f + 2 * f)(x), pdf(x) ** 2 + 2 * pdf(x), 1e-10, 1e-10)
        close((g * (1 - g))(y), level_cdf(y) * (1 - level_cdf(y)), 0, 1e-10)
        # ChebPy has no pieces narrower than 1e-13, where the pole holds a mass of 3e-7.
        close(f.sum(), 1, 1e-6 if density is POLE else 1e-11)


def test_the_steps_of_the_appendix():
    density = cr.Density(lambda x: (1 + np.cos(np.pi * x)) / 4, (0, 4))
    close(density.extrema(), [0, 1, 2, 3, 4], atol=1e-7)
    close(density.monotone_pieces(), [[0, 1], [1, 2], [2, 3], [3, 4]], atol=1e-7)
    close(density.level_set(0.25), [[0, 0.5], [1.5, 2.5], [3.5, 4]])
    assert density.level_set(0.6).shape == SHELF.level_set(0.5).shape == (0, 2)
    close(CAUCHY.monotone_pieces(), [[-INF, 0], [0, INF]], atol=1e-7)
    close(CAUCHY.level_set(0), [[-INF, INF]])
    close(POLE.level_set(5), [[0, 0.01]])


@pytest.mark.parametrize(
    ("density", "t", "exact"),
    [
        (cr.Density(normal_pdf), [0, 1, 8, 60], lambda t: normal_pdf(t / 2)),
        (CAUCHY, [0, 3, 1e6], lambda t: stats.cauchy.pdf(t / 2)),
        (cr.Density(lambda x: abs(x) ** -0.5 / 4, (-1, 1)), [1e-9, 1.9], lambda t: (8 * t) ** -0.5),
        (SHELF, [0, 1.4, 1.6, 2.4, 3], lambda t: np.clip(2.5 - t, 0, 1) / 2),
        (
            cr.Density.from_histogram([1, 0, 2, 1], np.arange(5)),
            [0.5, 2.9],
            lambda t: 0.25 + (t < 1) / 4,
        ),
    ],
    ids=["light tails", "heavy tails", "pole", "plateau", "steps and a gap"],
)
def test_the_rearrangement(density, t, exact):
    rearranged, t = density.rearrangement(), np.array(t, float)
    assert rearranged.support()[0] == 0
    close(rearranged.pdf(t), exact(t), 1e-10, 0)
    y = density.level_cdf.inverse([0.01, 0.2, 0.45]) * 1.01
    close(rearranged.level_cdf(y), density.level_cdf(y), 1e-10)


def test_the_rearrangement_of_a_noisy_density():
    density = cr.Density(lambda x: np.exp(-(x.astype("f") ** 2) / 2).astype(float), normalize=True)
    t = np.array([0.5, 3])
    close(density.rearrangement().pdf(t), normal_pdf(t / 2), 1e-5)


def test_the_score_is_the_cdf_for_an_increasing_density():
    density, x = cr.Density(lambda x: np.exp(x), (-INF, 0)), -np.geomspace(1e-3, 600, 30)
    close(density.score(x), np.exp(x), atol=0)
    close(density.cdf(x), np.exp(x), atol=0)


@pytest.mark.parametrize(
    ("density", "mass", "intervals"),
    [
        (cr.Density(normal_pdf), 0.95, [[-1.959963984540054, 1.959963984540054]]),
        (cr.Density.from_table([0, 1], [2, 0]), 0.99, [[0, 0.9]]),
        (cr.Density.from_table([0, 1], [0, 2]), 0.99, [[0.1, 1]]),
        (cr.Density(np.exp, (-INF, 0)), 0.9, [[-np.log(10), 0]]),
        (POLE, 0.5, [[0, 0.25]]),
        (CAUCHY, 1, [[-INF, INF]]),
    ],
)
def test_highest_density_regions(density, mass, intervals):
    region = density.hdr(mass)
    close(region.intervals, intervals, 1e-12)
    close(region.mass, mass)


def test_the_region_of_two_peaks_has_equal_density_at_its_ends():
    region = cr.Density(TWO_PEAKS).hdr(0.8)
    assert region.intervals.shape == (2, 2)
    close(TWO_PEAKS(region.intervals), region.level)
    cdf = 0.6 * special.ndtr(region.intervals + 2) + 0.4 * special.ndtr(2 * region.intervals - 6)
    close(np.diff(cdf).sum(), 0.8)


def test_a_region_takes_in_the_whole_of_a_plateau():
    region = SHELF.hdr(0.3)
    close(region.intervals, [[1, 2.5]])
    close([region.level, region.mass], [0.5, 0.75])


def test_a_chebfun_of_an_unbounded_density_has_roots_and_moments(normal):
    f = normal.to_chebfun()
    with np.errstate(divide="ignore", invalid="ignore"):
        close((f - normal_pdf(1)).roots(), [-1, 1])
        close((f.x * f.x * f).sum(), 1, 1e-10)
