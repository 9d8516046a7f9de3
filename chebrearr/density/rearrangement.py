"""The nonincreasing rearrangement p*, which is the inverse of y ↦ the length of {p > y}."""

from dataclasses import replace

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.common.user_function import UserFunction
from chebrearr.density.building import build
from chebrearr.density.continuous import ContinuousLaw
from chebrearr.density.definition import define
from chebrearr.density.search.mass import FLOOR
from chebrearr.levels.fit.series import fit_sum
from chebrearr.levels.step4_sum import length_above
from chebrearr.series.inversion import Inverse

# The inverse is pieced together to about this relative accuracy, which its fit need not exceed.
PIECING = 4e-14
# A tail that its formula cuts off falls to underflow within this share of its length. That cliff is
# too steep for floats to follow, so it is made a jump.
CLIFF = 1e-9


@np.errstate(all="ignore")
def rearranged(law: ContinuousLaw) -> ContinuousLaw:
    integrals = law.integrals
    total = length_above(integrals)
    length = fit_sum(total).function(np.inf, 0.0)
    inverse = Inverse(length, -1.0)

    kinks = length(np.append(total.levels, np.nextafter(total.levels[1:], 0)))
    end = np.inf if np.isinf(law.support).any() else float(kinks[0])
    last = (1 - CLIFF) * length(np.array(FLOOR)) if np.isinf(end) else end

    def density(t: Floats) -> Floats:
        return np.where(t <= last, np.clip(inverse.first(t), 0, total.levels[-1]), 0.0)

    sloping = integrals.high > integrals.low
    noise = (
        np.average((integrals.errors / integrals.high)[sloping], weights=integrals.masses[sloping])
        if sloping.any()
        else 0
    )
    user_function = UserFunction(density, noise=max(PIECING, noise))
    result = build(define(user_function, (0, end), kinks[(kinks > 0) & (kinks < end)], True))
    error = law.error + result.error + abs(result.mass - 1)
    return replace(result, mass=1.0, error=error, support=(0.0, end), definition=None)
