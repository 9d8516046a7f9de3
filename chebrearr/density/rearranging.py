"""The nonincreasing rearrangement p*, which is the inverse of y ↦ the length of {p > y}."""

import numpy as np

from chebrearr._typing import Floats
from chebrearr.density.building import Built, build, recipe_for
from chebrearr.density.source import Source
from chebrearr.levels.fitting import fit_sum
from chebrearr.levels.profile import Profile
from chebrearr.levels.sums import length_above
from chebrearr.series.inversion import Inverse

# The inverse is pieced together to about this relative accuracy, which its fit need not exceed.
PIECING = 4e-14


@np.errstate(all="ignore")
def rearranged(built: Built, profile: Profile) -> Built:
    total = length_above(profile)
    length = fit_sum(total).function(np.inf, 0.0)
    inverse = Inverse(length, -1.0)

    def density(t: Floats) -> Floats:
        return np.clip(inverse.first(t), 0, total.levels[-1])

    kinks = length(np.append(total.levels, np.nextafter(total.levels[1:], 0)))
    end = np.inf if np.isinf(built.support).any() else float(kinks[0])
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
