import matplotlib
import numpy as np
import pytest
from hypothesis import settings

import chebrearr as cr

matplotlib.use("Agg")
# Seeded and free of deadlines, so that a run neither varies nor times the compiler.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def normal():
    return cr.Density(lambda x: np.exp(-x * x / 2), normalize=True)


@pytest.fixture(scope="session")
def ramp():
    """p(x) = 2x on [0, 1], for which P(x) and the score of x are both x²."""
    return cr.Density(lambda x: 2 * x, (0, 1))
