"""Properties of random mixtures and random piecewise polynomials."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import interpolate, special

import chebrearr as cr

Q = np.linspace(0.01, 0.99, 23)
ROUNDING = 1e-14


def mixture(seed):
    """A density of mass one, its CDF and its domain."""
    rng = np.random.default_rng(seed)
    count = rng.integers(1, 6)
    weights, means = rng.dirichlet(np.ones(count)), rng.normal(0, 3, count)
    scales, heavy = 10 ** rng.uniform(-1.5, 0.5, count), rng.random(count) < 0.3

    def pdf(x):
        z = (x[:, None] - means) / scales
        parts = np.where(heavy, 1 / np.pi / (1 + z * z), np.exp(-z * z / 2) / np.sqrt(2 * np.pi))
        return (parts * weights / scales).sum(axis=1)

    def cdf(x):
        z = (x[:, None] - means) / scales
        return np.where(heavy, 0.5 + np.arctan(z) / np.pi, special.ndtr(z)) @ weights

    return pdf, cdf, (-np.inf, np.inf)


def piecewise_polynomial(seed):
    """With jumps, plateaus and gaps. Positive Bernstein coefficients keep it positive."""
    rng = np.random.default_rng(seed)
    count = rng.integers(1, 12)
    edges, terms = (
        np.cumsum(rng.uniform(0.05, 1, count + 1)),
        rng.random((rng.integers(2, 7), count)),
    )
    terms[:, rng.random(count) < 0.25] = 0.5
    terms[:, 1:][:, rng.random(count - 1) < 0.15] = 0
    curve = interpolate.BPoly(terms / (terms.mean(axis=0) @ np.diff(edges)), edges)
    return curve, curve.antiderivative(), (edges[0], edges[-1])


laws = st.builds(
    lambda make, seed: make(seed),
    st.sampled_from([mixture, piecewise_polynomial]),
    st.integers(0, 10**6),
)


def assert_same_level_cdf(values, L, y):
    """Equal to eleven digits, in the value or in the level."""
    assert (values >= L(y * (1 - 1e-11)) * (1 - 1e-11)).all()
    assert (values <= L(y * (1 + 1e-11)) * (1 + 1e-11)).all()


@settings(max_examples=40)
@given(laws)
def test_cdf_quantiles_and_level_cdf(law):
    pdf, cdf, domain = law
    density = cr.Density(pdf, domain)
    L, x = density.level_cdf, density.ppf(Q)
    assert abs(density.cdf(x) - cdf(x)).max() <= density.error_estimate < 1e-11
    assert_allclose(density.cdf(x), Q, atol=1e-13)
    assert_allclose(density.sf(density.isf(Q)), Q, atol=1e-13)

    for function, edges in (density.cdf, density.ppf(np.linspace(0, 1, 999))), (L, L.breakpoints):
        grid = np.sort(np.concatenate([edges, np.nextafter(edges, -np.inf), edges * 1.001]))
        values = function(np.concatenate([[-np.inf], grid, [np.inf]]))
        assert (values[0], values[-1]) == (0, 1)
        assert np.diff(values).min() > -ROUNDING
    y = np.append(pdf(x), L.breakpoints[-1] * np.geomspace(1e-12, 1, 20))
    assert_same_level_cdf(L.direct(y), L, y)


@settings(max_examples=25)
@given(laws, st.floats(-20, 20), st.sampled_from([-1, 1]), st.floats(-6, 6))
def test_shifting_reflecting_and_stretching(law, shift, sign, log_stretch):
    pdf, _, domain = law
    density, stretch = cr.Density(pdf, domain), 10**log_stretch
    moved = cr.Density(
        lambda x: pdf(sign * x / stretch - shift) / stretch,
        np.sort(sign * stretch * (np.array(domain) + shift)),
    )
    y = pdf(density.ppf(Q))
    assert_same_level_cdf(moved.level_cdf(y / stretch), density.level_cdf, y)
