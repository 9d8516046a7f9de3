"""Reading SciPy's laws."""

from typing import Any

import numpy as np

from chebrearr.common.errors import InputError, ResolutionError
from chebrearr.common.types import Floats
from chebrearr.common.user_function import UserFunction
from chebrearr.density.building import build
from chebrearr.density.definition import Definition, define
from chebrearr.density.discrete import Law
from chebrearr.density.sources.tables import from_pmf
from chebrearr.series.fitter.adaptive import MOST_PIECES

# Quantiles that show where a law's mass is, whatever its location and scale.
HINTED = np.array([0.001, 0.03, 0.2, 0.4, 0.6, 0.8, 0.97, 0.999])
# A discrete law is listed until its probabilities underflow; if that takes too many values, the
# mass left out may be this much.
MOST_LEFT_OUT = 1e-12


def is_discrete(law: Any) -> bool:
    kinds = [kind.__name__ for kind in type(law).__mro__]
    return "DiscreteDistribution" in kinds or (hasattr(law, "pmf") and not hasattr(law, "icdf"))


def _support(law: Any) -> tuple[float, float]:
    if not (hasattr(law, "support") and (hasattr(law, "pdf") or hasattr(law, "pmf"))):
        raise InputError(
            f"{law!r:.60} is not a one-dimensional SciPy law. Give one such as "
            "scipy.stats.gamma(2.5), or pass a function to Density"
        )
    try:
        low, high = law.support()
    except TypeError:
        name = getattr(law, "name", getattr(law, "__name__", "law"))
        raise InputError(
            f"the law has no parameters: call it with them, as in {name}(...)"
        ) from None
    if np.size(low) != 1 or np.size(high) != 1:
        raise InputError("the law has arrays for parameters: give one law, with a number for each")
    if np.isnan([low, high]).any():
        raise InputError("the law's parameters are outside their ranges: see its page in SciPy")
    return np.asarray(low, float).item(), np.asarray(high, float).item()


def _quantiles(law: Any, q: Floats) -> Floats:
    parts = getattr(law, "components", [law])
    return np.ravel([(part.icdf if hasattr(part, "icdf") else part.ppf)(q) for part in parts])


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
    domain, family = _support(law), getattr(law, "dist", law)
    if getattr(family, "name", "") == "vonmises":  # periodic, and SciPy gives it the whole line
        _, centre, scale = family._parse_args(*law.args, **law.kwds)
        domain = (centre - np.pi * scale, centre + np.pi * scale)
    ends = np.ravel([part.support() for part in getattr(law, "components", [])])
    return define(UserFunction(law.pdf), domain, ends, False, _quantiles(law, HINTED))


@np.errstate(all="ignore")
def discrete_points(law: Any) -> tuple[Floats, Floats]:
    """The values of a discrete law, out to where their probabilities underflow, and those."""
    low, high = _support(law)
    family = getattr(law, "dist", law)
    if hasattr(family, "xk"):  # a law made from a list of values
        return family.xk + (low - family.xk[0]), family.pk
    middle, reach = _quantiles(law, np.array([0.5]))[0], 64
    while True:
        below, above = min(reach, middle - low), min(reach, high - middle)
        values = middle + np.arange(-round(below), round(above) + 1)
        probabilities = law.pmf(values)
        ended = (values[[0, -1]] == [low, high]) | (probabilities[[0, -1]] == 0)
        if (ended.all() and probabilities.sum() > 0.5) or len(values) > MOST_PIECES // 2:
            break
        reach *= 2
    above_last = (law.ccdf if hasattr(law, "ccdf") else law.sf)(values[-1]) if not ended[1] else 0
    left_out = above_last + (law.cdf(values[0] - 1) if not ended[0] else 0)
    if not left_out <= MOST_LEFT_OUT:
        raise ResolutionError(
            f"the law has mass {left_out:.1g} beyond the {len(values):,} values round its median. "
            "Lump its tail into one value, in the draws too, and use Density.from_pmf"
        )
    return values, probabilities


def from_scipy(law: Any) -> Law:
    if is_discrete(law):
        return from_pmf(*discrete_points(law), law.pmf)
    return build(continuous_definition(law))
