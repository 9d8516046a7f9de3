import numpy as np
import pytest
from faulty_samplers import BOUNDS, FAULTS

import chebrearr as cr


@pytest.mark.parametrize(
    ("fault", "n", "words"),
    [
        ("one draw in 128 goes to the tail", 10**6, r"V: too many draws have p\(x\) (in|outside)"),
        ("the wedge test accepts 2%", 3 * 10**6, r"V: too (few|many) draws"),
        ("3 draws in 1e7 are clamped", 2 * 10**7, rf"by W: .*\nW: x = {BOUNDS[1]}, at index"),
    ],
)
def test_the_fault_is_caught_and_the_correct_version_passes(fault, n, words):
    law, correct, faulty = FAULTS[fault]
    assert cr.assert_draws_from(correct(n, np.random.default_rng(1)), law).pvalue > 0.01
    with pytest.raises(AssertionError, match=words):
        cr.assert_draws_from(faulty(n, np.random.default_rng(1)), law)


def test_numpys_legacy_von_mises_sampler_is_caught():
    pdf = lambda x: np.exp(-2e14 * np.sin(x / 2) ** 2)
    density = cr.Density(pdf, (-np.pi, np.pi), normalize=True)
    with pytest.warns(UserWarning, match="two draws are equal"):
        legacy = cr.uvw_test(np.random.RandomState(0).vonmises(0, 1e14, 100_000), density)
    assert legacy.pvalue < 1e-20
    assert cr.uvw_test(np.random.default_rng(0).vonmises(0, 1e14, 100_000), density).pvalue > 1e-3
