"""The vector kernel against NumPy's own Chebyshev series."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial.chebyshev import chebval
from numpy.testing import assert_allclose

from chebrearr.series.chebyshev import TERMS
from chebrearr.series.piecewise import Piecewise, table_of


@given(st.integers(0, 10**6), st.integers(1, 3000), st.integers(0, 400))
def test_any_table_at_any_number_of_points(seed, pieces, points):
    rng = np.random.default_rng(seed)
    edges = np.unique(rng.standard_cauchy(pieces + 1))
    power = rng.choice([1, 0.5, 2.7], pieces)
    base, series = rng.normal(size=pieces), rng.normal(size=(pieces, TERMS))
    table = table_of(edges[:-1], 1 / np.diff(edges), base, series, power)
    x = rng.choice(
        np.concatenate([edges, rng.standard_cauchy(500), [np.nan, np.inf, -np.inf]]), points
    )

    row = (np.searchsorted(edges, x, side="right") - 1).clip(0, pieces - 1)
    u = ((x - edges[row]) / np.diff(edges)[row]).clip(0, 1) ** power[row]
    inside = base[row] + u * chebval(2 * u - 1, series[row].T, tensor=False)
    expected = np.select([x < edges[0], x >= edges[-1]], [-7, 7], inside)
    assert_allclose(Piecewise.padded(edges, table, -7, 7)(x), expected, atol=1e-11)
