"""SciPy's continuous laws and kernel estimates."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats
from chebrearr.common.user_function import UserFunction
from chebrearr.density.definition import Definition, Tails, define
from chebrearr.density.sources.scipy_laws import quantiles_of, support_of
from chebrearr.series.chebyshev import EPS

# Quantiles that show where a law's mass is, whatever its location and scale.
HINTED = np.array([0.001, 0.03, 0.2, 0.4, 0.6, 0.8, 0.97, 0.999])
# Where a law in its standard form is likely to have mass.
STANDARD = np.outer([-1, 1], 1.1 * 2.0 ** np.arange(-8, 12)).reshape(-1)
# Some of SciPy's densities, or their constants, are right to only a few digits. The shortfall
# goes into the error estimate.
MASS_SLACK = 1e-4
# Laws on the circle, whose draws SciPy wraps into one turn whatever the location.
CIRCULAR = ("vonmises", "vonmises_line", "wrapcauchy")
# This many bandwidths from all its points, a kernel estimate has underflowed.
KERNEL_REACH = 54
# The relative noise of the densities that SciPy integrates or differentiates numerically. They take
# milliseconds a point, so it is too costly to measure.
NOISE = {"levy_stable": 1e-9, "kstwo": 1e-9, "studentized_range": 1e-9}
ADVICE = ". For those options, call Density(law.pdf, law.support(), ...) in place of from_scipy"


def _kernel_definition(estimate: Any) -> Definition:
    if estimate.d != 1:
        raise InputError(f"the estimate has {estimate.d} variables: give one, or use vw_test")
    points, bandwidth = np.sort(estimate.dataset[0]), np.sqrt(estimate.covariance[0, 0])
    cells = np.unique(np.round((points - points[0]) / bandwidth))
    reach = KERNEL_REACH * bandwidth

    def density(x: Floats) -> Floats:
        near, values = (
            points.searchsorted(x + reach) > points.searchsorted(x - reach),
            np.zeros(len(x)),
        )
        if near.any():
            values[near] = estimate(x[near])
        return values

    function = UserFunction(
        density, noise=EPS * np.sqrt(estimate.n) / 4
    )  # the rounding of a long sum
    definition = define(function, (-np.inf, np.inf), (), False, points[0] + cells * bandwidth)
    return replace(definition, log_function=UserFunction(estimate.logpdf, is_log=True))


def _quantiles(law: Any) -> Floats:
    """The law's quantiles, if it has a method of its own for them and that works.

    They are only hints, and SciPy's general method is slow and fails on many narrow laws.
    """
    from scipy import stats

    family = getattr(law, "dist", law)
    if getattr(type(family), "_ppf", None) is not stats.rv_continuous._ppf:
        with suppress(Exception):
            return quantiles_of(law, HINTED)
    return np.empty(0)


def _location_and_scale(law: Any) -> tuple[float, float]:
    if not hasattr(law, "dist"):
        return 0.0, 1.0
    _, location, scale = law.dist._parse_args(*law.args, **law.kwds)
    return np.asarray(location, float).item(), np.asarray(scale, float).item()


@np.errstate(all="ignore")
def continuous_definition(law: Any) -> Definition:
    if hasattr(law, "dataset") and hasattr(law, "covariance"):
        return _kernel_definition(law)
    domain, (location, scale) = support_of(law), _location_and_scale(law)
    name = getattr(getattr(law, "dist", law), "name", "")
    if name == "vonmises":  # SciPy gives it the whole line
        domain = (location - np.pi * scale, location + np.pi * scale)
    ends = np.ravel([part.support() for part in getattr(law, "components", [])])
    hints = np.append(_quantiles(law), location + scale * STANDARD)
    definition = define(
        UserFunction(law.pdf, noise=NOISE.get(name, 0)),
        domain,
        ends,
        False,
        hints,
        name in CIRCULAR,
    )
    is_scipys = type(getattr(law, "dist", None)).__module__.startswith("scipy.")
    tails: Tails = "powers" if name == "levy_stable" else "endless" if is_scipys else "unknown"
    logs = UserFunction(law.logpdf, is_log=True) if hasattr(law, "logpdf") else None
    return replace(
        definition,
        log_function=logs,
        tails=tails,
        mass_slack=MASS_SLACK * is_scipys,
        advice=ADVICE,
    )
