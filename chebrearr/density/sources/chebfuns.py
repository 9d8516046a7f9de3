"""ChebPy's functions, in and out."""

from typing import Any

import numpy as np

from chebrearr.common.errors import InputError
from chebrearr.common.user_function import UserFunction
from chebrearr.density.building import build
from chebrearr.density.continuous import ContinuousLaw
from chebrearr.density.definition import define
from chebrearr.series.chebfun import to_chebfun

# ChebPy's arithmetic fails on unbounded domains. So a Chebfun covers all of a tail but this much
# mass, and then this many times that width again.
CHEBFUN_TAIL, CHEBFUN_MARGIN = 1e-17, 2.0


def from_chebfun(function: Any, normalize: bool) -> ContinuousLaw:
    if not (hasattr(function, "breakpoints") and hasattr(function, "funs") and len(function.funs)):
        raise InputError(f"{function!r:.60} is not a Chebfun: make one with chebpy.chebfun")
    edges = np.asarray(function.breakpoints, float)
    return build(define(UserFunction(function), edges[[0, -1]], edges, normalize))


@np.errstate(all="ignore")
def chebfun_of(law: ContinuousLaw) -> Any:
    endless = np.isinf(law.support)
    tails = law.quantiles(np.array([CHEBFUN_TAIL, 1]), np.array([1, CHEBFUN_TAIL]))
    tails = np.where(np.isfinite(tails), tails, law.segments.function.edges[[1, -2]])
    low, high = np.where(endless, tails, law.support)
    ends = np.array([low, high]) + np.array([-1, 1]) * endless * CHEBFUN_MARGIN * (high - low)
    cuts = np.unique([*law.singular_points.clip(low, high), low, high, *ends])
    return to_chebfun(law.segments.function, cuts)
