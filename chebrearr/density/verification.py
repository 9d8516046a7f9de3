"""Comparing the fit with the user's function, so that draws are never blamed for our error."""

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.density.building import Built, Recipe
from chebrearr.series.chebyshev import EPS
from chebrearr.series.fitter.target import INSET

# A relative error this small would need 1e14 draws to show.
HARMLESS = 1e-7
# The fit's error bounds are estimates, and are doubted only when exceeded this many times.
SAFETY = 100.0


@np.errstate(all="ignore")
def disagreements(recipe: Recipe, built: Built, points: Floats) -> Floats:
    """The points at which, and just beside which, the function is not what was fitted."""
    function, _, _, errors = built.segments
    source, (low, high) = recipe.source, recipe.domain
    points = np.unique(points[(points > low) & (points < high)])
    for sense in 0, -1, 1:  # one point's value says nothing, at a jump or a removable singularity
        step = INSET * np.spacing(abs(points)) * (source.precision.eps / EPS)
        x = np.clip(points + sense * step, np.nextafter(low, high), np.nextafter(high, low))
        if not len(x):
            break
        raw, fitted, error = source(x), function(x), errors[function.locate(x)]
        logs = raw if source.is_log else np.log(np.maximum(raw, 0))
        given = np.exp(logs - built.log_mass)
        nearby = np.maximum(*(abs(function(x + shift) - fitted) for shift in (-step, step)))
        slack = HARMLESS * fitted + SAFETY * (error + built.floor) + INSET * nearby
        # A piece with no error of its own stands in for the function where that fails.
        stand_in = (error == 0) & (fitted > 0)
        points = points[(abs(given - fitted) > slack) & np.isfinite(given) & ~stand_in]
    return points
