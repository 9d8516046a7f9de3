"""The nonincreasing rearrangement p*, which is the inverse of y ↦ the length of {p > y}."""

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.common.user_function import Source
from chebrearr.density.building import Built, build, recipe_for
from chebrearr.density.search.mass import FLOOR
from chebrearr.levels.fit.series import fit_sum
from chebrearr.levels.step3_integrals import Profile
from chebrearr.levels.step4_sum import length_above
from chebrearr.series.inversion import Inverse

# The inverse is pieced together to about this relative accuracy, which its fit need not exceed.
PIECING = 4e-14
# A tail that its formula cuts off falls to underflow within this share of its length. That cliff is
# too steep for floats to follow, so it is made a jump.
CLIFF = 1e-9


@np.errstate(all="ignore")
def rearranged(built: Built, profile: Profile) -> Built:
    total = length_above(profile)
    length = fit_sum(total).function(np.inf, 0.0)
    inverse = Inverse(length, -1.0)

    kinks = length(np.append(total.levels, np.nextafter(total.levels[1:], 0)))
    end = np.inf if np.isinf(built.support).any() else float(kinks[0])
    last = (1 - CLIFF) * length(np.array(FLOOR)) if np.isinf(end) else end

    def density(t: Floats) -> Floats:
        return np.where(t <= last, np.clip(inverse.first(t), 0, total.levels[-1]), 0.0)

    sloping = profile.high > profile.low
    noise = (
        np.average((profile.errors / profile.high)[sloping], weights=profile.masses[sloping])
        if sloping.any()
        else 0
    )
    source = Source(density, noise=max(PIECING, noise))
    result = build(recipe_for(source, (0, end), kinks[(kinks > 0) & (kinks < end)], True))
    error = built.error + result.error + abs(result.mass - 1)
    return result._replace(mass=1.0, error=error, support=(0.0, end))
