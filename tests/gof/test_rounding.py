import numpy as np
import pytest
from scipy import stats

import chebrearr as cr

X = np.random.default_rng(0).normal(size=50_000)


@pytest.mark.parametrize("arrange", [np.asarray, np.sort])
def test_rounding_alone_rejects_unless_it_is_declared(normal, arrange):
    x = arrange(X.round(1))
    with pytest.warns(UserWarning, match=r"resolution=0\.1$"):
        naive = cr.uvw_test(x, normal)
    assert naive.pvalue < 1e-20
    assert naive.U.kind == "approximate"
    assert "Note: two draws are equal" in str(naive)
    declared = cr.uvw_test(x, normal, resolution=0.1, rng=0)
    assert declared.pvalue > 0.01
    assert (declared.U.kind, declared.notes) == ("exact", ())


def test_slight_rounding_passes_without_remark(normal):
    assert cr.uvw_test(X.round(5), normal).notes == ()


def test_the_seed_fixes_the_result(normal):
    results = [cr.uvw_test(X.round(), normal, resolution=1, rng=seed) for seed in (1, 1, 2)]
    assert results[0] == results[1] != results[2]


def test_redrawing_does_not_hide_a_fault(normal):
    assert cr.uvw_test((1.05 * X).round(1), normal, resolution=0.1, rng=0).pvalue < 1e-10


def test_a_draw_rounded_onto_a_zero_is_possible_and_one_beyond_is_not(ramp):
    x = np.sqrt(np.random.default_rng(0).random(5000)).round(1)
    assert x.min() == 0
    assert cr.uvw_test(x, ramp, resolution=0.1, rng=0).pvalue > 0.01
    W = cr.uvw_test(np.append(x, 1.25), ramp, resolution=0.5, rng=0).W
    assert (W.statistic, W.worst_draw) == (0, 1.25)


@pytest.mark.parametrize("far", [-30.0, 30.0])
def test_a_draw_far_out_stays_in_its_cell(normal, far):
    W = cr.uvw_test([far], normal, resolution=0.01, rng=0).W
    assert 2 * stats.norm.sf(30.005) < W.statistic < 2 * stats.norm.sf(29.995)


def test_a_discrete_law_with_resolution_gives_u_kuipers_law():
    x = np.random.default_rng(0).poisson(4, 1000)
    U = cr.uvw_test(x, stats.poisson(4), resolution=1, rng=0).U
    assert U.pvalue == pytest.approx(cr.kuiper.sf(U.statistic, 1000))
    assert U.pvalue > 0.01
