"""Integrals against a density, by fitting the integrand as if it were a density too.

That brings the same care for jumps, poles and heavy tails, and the same test for divergence.
"""

import numpy as np

from chebrearr.common.errors import NotIntegrableError, ResolutionError
from chebrearr.common.types import Floats, Function
from chebrearr.common.user_function import UserFunction
from chebrearr.density.continuous import ContinuousLaw
from chebrearr.density.discrete import DiscreteLaw, Law
from chebrearr.density.search.mass import FLOOR
from chebrearr.series.calculus import masses
from chebrearr.series.chebyshev import EPS
from chebrearr.series.fitter.adaptive import fit
from chebrearr.series.fitter.target import OFF_ROUND, Cap, Target
from chebrearr.series.piecewise import is_cap

# A part of the integral below this share of the whole is rounding.
NEGLIGIBLE = 1e-17
# Samples that a narrow feature of the function must slip between to be missed.
PROBES = 8192


class _NotFinite(Exception):
    """Carries the value of an integral whose integrand is NaN or infinite where there is mass."""


def _part(law: ContinuousLaw, user_function: UserFunction, sign: float) -> float:
    """The integral of p times the part of the function that has the given sign."""
    density, cuts = law.segments.function, law.edges[np.isfinite(law.edges)]

    def integrand(x: Floats) -> Floats:
        p, values = np.maximum(density(x, workers=1), 0), np.zeros(len(x))
        alive = np.flatnonzero(p)
        values[alive] = np.maximum(sign * user_function(x[alive]), 0) * p[alive] / unit
        for sense in 1, -1:  # an isolated failure is a pole or is removable
            bad = np.flatnonzero(~np.isfinite(values))
            if len(bad):
                beside = np.nextafter(x[bad], sense * np.inf)
                values[bad] = np.maximum(sign * user_function(beside), 0) * density(beside) / unit
        if not np.isfinite(values).all():
            raise _NotFinite(np.nan if np.isnan(values).any() else np.inf)
        return values

    each = PROBES // len(cuts) + 1
    widths = np.diff(cuts)[:, None]
    x = (cuts[:-1, None] + widths * ((np.arange(each) + OFF_ROUND) / each)).reshape(-1)
    unit = 1.0
    y = integrand(x)
    parts = (y.reshape(-1, each) * widths).mean(axis=1)
    if not 0 < parts.sum() < np.inf:
        return float(parts.sum())
    unit, caps = float(parts.sum()), []
    for side, sense in (0, -1.0), (-1, 1.0):
        if is_cap(density.table)[side]:
            caps += [Cap(sense * np.inf, cuts[side])] * int(parts[side] > NEGLIGIBLE * unit)
        elif np.isinf(law.support[side]) and parts[side] > law.error * unit:
            return np.nan  # it has not converged where a light tail underflows
    typical = float(np.median(y[y > 0]) / unit)
    eps = float(user_function.precision.eps)
    floor = max(FLOOR, FLOOR / unit)
    cuts = np.unique(np.concatenate([cuts, *caps]))
    target = Target(integrand, cuts, caps, x, y / unit, typical, floor, 4 * eps, 0.0, EPS, 0.0)
    return unit * float(masses(fit(target).function).sum())


@np.errstate(all="ignore")
def expectation(law: Law, function: Function) -> float:
    """∫ f p. It is infinite or NaN if it diverges."""
    user_function, total = UserFunction(function, name="the function"), 0.0
    if isinstance(law, DiscreteLaw):
        return float(np.sum(user_function(law.values) * law.probabilities))
    for sign in 1.0, -1.0:
        try:
            total += sign * _part(law, user_function, sign)
        except NotIntegrableError:
            total += sign * np.inf
        except _NotFinite as stop:
            total += sign * stop.args[0]
        except ResolutionError as error:
            reason = str(error).replace("the density", "the integrand").partition(" Use a more")[0]
            raise ResolutionError(f"{reason} Integrate over a bounded domain instead") from None
    return total


def entropy(law: Law) -> float:
    if isinstance(law, DiscreteLaw):
        return -float(np.sum(law.probabilities * np.log(law.probabilities)))
    return -expectation(law, lambda x: np.log(law.pdf(x, most=np.inf)))
