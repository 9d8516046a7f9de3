"""A slice of the sweep in `tests/benchmarks/continuous_sweep.py`."""

import pytest
from random_laws import CHECKS, NAMES, random_law

import chebrearr as cr


@pytest.mark.parametrize("name", NAMES[2::6])
def test_tails_moments_and_draws(name):
    law = random_law(name, seed=0)
    density = cr.Density.from_scipy(law)
    for check in CHECKS:
        check(law, density)
