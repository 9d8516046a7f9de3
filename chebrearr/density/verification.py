"""Comparing the fit with the user's function, so that draws are never blamed for our error."""

import numpy as np

from chebrearr.common.errors import ResolutionError
from chebrearr.common.types import Floats
from chebrearr.density.building import build
from chebrearr.density.continuous import ContinuousLaw
from chebrearr.density.definition import Definition, with_hints
from chebrearr.series.chebyshev import EPS
from chebrearr.series.fitter.target import INSET

# A relative error this small would need 1e14 draws to show.
HARMLESS = 1e-7
# The fit's error bounds are estimates, and are doubted only when exceeded this many times.
SAFETY = 100.0


@np.errstate(all="ignore")
def _disagreements(definition: Definition, law: ContinuousLaw, points: Floats) -> Floats:
    """The points at which, and just beside which, the function is not what was fitted."""
    function, _, _, errors = law.segments
    user_function, (low, high) = definition.user_function, definition.domain
    points = points[(points > low) & (points < high)]

    def given_at(x: Floats) -> Floats:
        raw = user_function(x)
        return np.exp((raw if user_function.is_log else np.log(np.maximum(raw, 0))) - law.log_mass)

    fitted = function(points)
    doubtful = abs(given_at(points) - fitted) > HARMLESS * fitted
    if not doubtful.any():
        return points[:0]
    points = np.unique(points[doubtful])
    for sense in 0, -1, 1:  # one point's value says nothing, at a jump or a removable singularity
        step = INSET * np.spacing(abs(points)) * (user_function.precision.eps / EPS)
        x = np.clip(points + sense * step, np.nextafter(low, high), np.nextafter(high, low))
        if not len(x):
            break
        given, fitted, error = given_at(x), function(x), errors[function.locate(x)]
        nearby = np.maximum(*(abs(function(x + shift) - fitted) for shift in (-step, step)))
        slack = HARMLESS * fitted + SAFETY * (error + law.floor) + INSET * nearby
        # A piece with no error of its own stands in for the function where that fails.
        stand_in = (error == 0) & (fitted > 0)
        points = points[(abs(given - fitted) > slack) & np.isfinite(given) & ~stand_in]
    return points


def verified(law: ContinuousLaw, points: Floats) -> ContinuousLaw:
    """This law if it agrees with the user's function at the points, or else a refit."""
    if law.definition is None or not len(missed := _disagreements(law.definition, law, points)):
        return law
    refit = build(with_hints(law.definition, missed))
    if len(missed := _disagreements(law.definition, refit, points)):
        raise ResolutionError(
            f"the fit of the density disagrees with its function at x = {missed[0]:.17g}, so "
            "the draws cannot be judged. Check the function there, or give that point in "
            "breakpoints="
        )
    return refit
