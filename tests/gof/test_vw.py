import numpy as np
import pytest
from oracles import kuiper_by_sorting, normal_pdf, normal_uvw
from scipy import stats

import chebrearr as cr

LAW = stats.multivariate_normal([1, -2, 0], [[2, 0.9, 0], [0.9, 1, 0.2], [0, 0.2, 0.5]])


def chi_square_tail(y):
    return stats.chi2(3).sf(2 * np.log(LAW.pdf(LAW.mean) / y))


def test_a_multivariate_normal():
    x = np.random.default_rng(0).multivariate_normal(LAW.mean, LAW.cov, 20_000) - LAW.mean
    scores = stats.chi2(3).sf(np.einsum("ij,jk,ik->i", x, np.linalg.inv(LAW.cov), x))
    levels = LAW.pdf(x + LAW.mean)
    result = cr.vw_test(levels, chi_square_tail)
    assert result.V.statistic == pytest.approx(kuiper_by_sorting(scores), abs=1e-9)
    assert result.W.statistic == pytest.approx(20_000 * scores.min())
    assert (result.W.worst_index, result.W.worst_draw) == (scores.argmin(), levels.min())
    assert result.U is None
    assert result.pvalue == min(1, 2 * min(result.V.pvalue, result.W.pvalue)) > 0.01


def test_lost_correlation_is_caught_though_each_marginal_is_right():
    x = np.random.default_rng(0).normal(LAW.mean, np.sqrt(np.diag(LAW.cov)), (2000, 3))
    assert "Rejected at alpha = 0.01 by V" in str(cr.vw_test(LAW.pdf(x), chi_square_tail))


def test_our_own_level_cdf(normal):
    x = np.random.default_rng(0).normal(size=1000)
    result = cr.vw_test(normal_pdf(x), normal.level_cdf)
    assert [result.V.statistic, result.W.statistic] == pytest.approx(normal_uvw(x)[1:])


@pytest.mark.parametrize("rounding", [0, 1e-15, -1e-15])
def test_the_jumps_of_a_plain_function_are_found(rounding):
    level_cdf = lambda y: 0.0 if y < 0.1 else 0.3 if y < 0.7 else 1.0
    levels = np.repeat([0.1, 0.7], [40, 60]) * (1 + rounding)
    V = cr.vw_test(levels, level_cdf).V
    assert (V.statistic, V.kind) == (pytest.approx(1.0), "exact")
    assert V.pvalue == pytest.approx(stats.binom(100, 0.3).sf(39) + stats.binom(100, 0.3).cdf(20))


def test_level_zero_and_missing_levels():
    result = cr.vw_test([0.01, np.nan, 0.0], chi_square_tail, nan_policy="omit")
    assert (result.n, result.W.statistic, result.W.worst_index) == (2, 0, 2)
    assert np.isnan(cr.vw_test([0.01, np.nan], chi_square_tail, nan_policy="propagate").pvalue)


@pytest.mark.parametrize(
    ("levels", "level_cdf", "words"),
    [
        ([0.2, -1.0], lambda y: y, "negative"),
        ([0.2, np.nan], lambda y: y, "index 1 is NaN"),
        ([], lambda y: y, "no draws"),
        ([0.2, 0.7], lambda y: 1 - y, "falls"),
        ([0.2, 0.7], lambda y: 2 * y, "must be a probability"),
        ([0.2, 0.7], 0.5, "give a function"),
    ],
)
def test_bad_input(levels, level_cdf, words):
    with pytest.raises(ValueError, match=words):
        cr.vw_test(levels, level_cdf)
