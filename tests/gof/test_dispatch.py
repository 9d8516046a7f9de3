"""Each kind of law reaches its own test."""

import numpy as np
import pytest
from scipy import stats

import chebrearr as cr

X = np.random.default_rng(0).normal(size=(200, 2))


def test_a_subclass_of_family_is_fitted():
    class Bell(cr.Family):
        pass

    family = Bell(lambda x, m: np.exp(-((x - m) ** 2) / 2), start={"m": 1})
    result = cr.uvw_test(X[:, 0], family, n_resamples=19, rng=0)
    assert result.fit.params["m"] == pytest.approx(X[:, 0].mean(), abs=1e-7)
    assert "19 resamples cannot reject at alpha = 0.01" in result.summary()


def test_an_assertion_that_could_never_fail_is_refused():
    family = cr.Family.from_scipy(stats.norm)
    with pytest.raises(ValueError, match="could never fail"):
        cr.assert_draws_from(X[:, 0], family, rng=0)
    with pytest.raises(AssertionError, match="least p-value that 999 resamples give"):
        cr.assert_draws_from(np.exp(X[:, 0]), family, alpha=0.001, rng=0)


def test_the_report_on_points_names_the_coordinate():
    result = cr.uvw_test(np.add(X, [0, 1]), stats.multivariate_normal([0, 0]))
    assert "the CDF of coordinate 1, given those before it," in result.summary()
