"""SciPy's continuous laws and kernel estimates."""

from typing import Any

import numpy as np

from chebrearr.common.errors import InputError
from chebrearr.common.user_function import UserFunction
from chebrearr.density.definition import Definition, define
from chebrearr.density.sources.scipy_laws import quantiles_of, support_of

# Quantiles that show where a law's mass is, whatever its location and scale.
HINTED = np.array([0.001, 0.03, 0.2, 0.4, 0.6, 0.8, 0.97, 0.999])


def _kernel_definition(estimate: Any) -> Definition:
    if estimate.d != 1:
        raise InputError(f"the estimate has {estimate.d} variables: give one, or use vw_test")
    points, bandwidth = np.sort(estimate.dataset[0]), np.sqrt(estimate.covariance[0, 0])
    cells = np.unique(np.round((points - points[0]) / bandwidth))
    return define(
        UserFunction(estimate), (-np.inf, np.inf), (), False, points[0] + cells * bandwidth
    )


@np.errstate(all="ignore")
def continuous_definition(law: Any) -> Definition:
    if hasattr(law, "dataset") and hasattr(law, "covariance"):
        return _kernel_definition(law)
    domain, family = support_of(law), getattr(law, "dist", law)
    periodic = getattr(family, "name", "") == "vonmises"
    if periodic:  # SciPy gives it the whole line
        _, centre, scale = family._parse_args(*law.args, **law.kwds)
        domain = (centre - np.pi * scale, centre + np.pi * scale)
    ends = np.ravel([part.support() for part in getattr(law, "components", [])])
    return define(UserFunction(law.pdf), domain, ends, False, quantiles_of(law, HINTED), periodic)
