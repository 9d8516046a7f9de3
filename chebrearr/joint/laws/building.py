"""From a function to a law, with the mass and the draws as checks on the search."""

from dataclasses import replace

import numpy as np

from chebrearr.common.errors import InputError, NoMassError, ResolutionError
from chebrearr.common.types import Floats
from chebrearr.density.building import MASS_TOLERANCE
from chebrearr.joint.laws.interface import JointLaw
from chebrearr.joint.laws.planar import Planar, fit_planar
from chebrearr.joint.laws.spatial import Spatial, fit_spatial
from chebrearr.joint.search.definition import Definition
from chebrearr.joint.search.locating import HARDEST, survey
from chebrearr.joint.search.log_density import shown

# A fit whose integral is less certain than this is no answer at all.
MOST_ERROR = 1e-4
# The log of the least peak of a function whose tails are not lost to underflow.
LEAST_TOP = -560.0
# Each refit mends the fit at many draws, so needing more than this means that it cannot be mended.
MOST_REFITS = 4


def _wrong_mass(mass: float) -> InputError:
    missed = "mass was missed: give a domain that fits it more closely, or check the formula"
    return InputError(
        f"the density's mass is {mass:.{6 if abs(mass - 1) > 1e-4 else 12}g}, not 1. Pass "
        "normalize=True to divide by it. If it should be 1, "
        + (missed if mass < 1 else "check the formula and the domain")
    )


def _fit(definition: Definition, effort: int) -> Planar | Spatial:
    found = survey(definition.function, definition.box, definition.hints, effort)
    if definition.function.single:
        raise ResolutionError(
            "the density returns single-precision values, whose rounding hides its extrema and "
            "edges. Compute it in doubles"
        )
    if found.top < LEAST_TOP and not definition.function.is_log:
        raise ResolutionError(
            f"the density is at most {np.exp(found.top):.1g}, so its tails underflow. Scale it up, "
            "or use JointDensity.from_logpdf"
        )
    law = (fit_planar if len(definition.box) == 2 else fit_spatial)(definition, found)
    if not law.error <= MOST_ERROR:
        raise ResolutionError(
            f"the density's mass is uncertain by {law.error:.1g} of the whole, around its peak at "
            f"{shown(found.peaks[0])}: it is noisy, or has a pole that is too strong for doubles. "
            "Use a more accurate formula, or change the variables"
        )
    return law


@np.errstate(all="ignore")
def build(definition: Definition) -> Planar | Spatial:
    """Fit the density, searching harder while mass is missing."""
    for effort in range(HARDEST + 1):
        try:
            law = _fit(definition, effort)
        except NoMassError:
            if effort == HARDEST:
                raise
            continue
        mass = float(np.exp(law.log_mass))
        if definition.normalize:
            return law
        if abs(mass - 1) <= law.error + MASS_TOLERANCE:
            return replace(law, mismatch=abs(mass - 1))
        # A fit in three variables is too slow to repeat on the chance of a missed peak.
        if mass > 1 or law.ndim > 2:
            break
    raise _wrong_mass(mass)


def verified(law: JointLaw, points: Floats) -> JointLaw:
    """The law if its fit has the function's mass at the points, or else a refit that does."""
    for _ in range(MOST_REFITS):
        if not isinstance(law, Planar | Spatial) or not len(wrong := law.missed(points)):
            return law
        law = build(replace(law.definition, hints=np.vstack([law.definition.hints, wrong])))
    raise ResolutionError(
        f"the fit of the density misses mass that its function has at the draw {shown(wrong[0])}. "
        "Give a domain that fits the mass more closely"
    )
