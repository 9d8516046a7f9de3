"""From the log of a derived density to its law, with the error that it inherits."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from chebrearr.common.errors import InputError, ResolutionError
from chebrearr.common.types import Floats
from chebrearr.common.user_function import UserFunction
from chebrearr.density.building import build
from chebrearr.density.continuous import ContinuousLaw
from chebrearr.density.definition import define
from chebrearr.density.integrals.expectation import PIECING
from chebrearr.density.integrals.log_density import finite_at_poles
from chebrearr.levels.step1_extrema import Segments
from chebrearr.series.calculus import cap_masses
from chebrearr.series.chebyshev import EPS
from chebrearr.series.fitter.target import OFF_ROUND
from chebrearr.series.piecewise import Piecewise, is_cap
from chebrearr.series.rows import ANCHOR, BASE, POWER

# A result whose mass is further from 1 than this, and than its own error, is no answer.
MOST_MISSING = 1e-6
# An error of the mass is put down to caps if it is above noise, and below this share of theirs.
LEAST_MENDED, MOST_MENDED = 1e-11, 0.5


class Derivation(NamedTuple):
    """A density that is worked out from others, and what is known of it beforehand."""

    name: str  # for messages
    logpdf: Callable[[Floats], Floats]
    support: tuple[float, float]
    breakpoints: Floats
    hints: Floats
    error: float  # of its probabilities
    noise: float = 0.0  # of its values, relative
    floor: float = 0.0


def landmarks(law: ContinuousLaw) -> Floats:
    """A point in each segment. The segments crowd wherever there is something to see."""
    edges = law.edges[np.isfinite(law.edges)]
    return edges[:-1] + OFF_ROUND * np.diff(edges)


def noise_of(law: ContinuousLaw) -> float:
    """The relative steps that the fit takes from one segment to the next, where its mass is."""
    integrals = law.integrals
    relative = np.where(integrals.high > integrals.low, integrals.errors / integrals.high, 0.0)
    return float(np.nan_to_num(relative) @ integrals.masses / integrals.total) / 8


def refitted(derivation: Derivation) -> ContinuousLaw:
    """The law, normalised. Its `mass` is the integral of the derivation, for `checked` to judge."""
    name, logpdf, (low, high), breakpoints, hints, error, noise, floor = derivation
    function = UserFunction(finite_at_poles(logpdf), is_log=True, noise=max(noise, PIECING))
    breakpoints = breakpoints[(breakpoints > low) & (breakpoints < high)]
    try:
        law = build(define(function, (low, high), breakpoints, True, hints))
    except InputError as cause:
        reason = str(cause).partition(". ")[0].replace("the density", "its density")
        raise ResolutionError(
            f"{name} cannot be built, as {reason}. Leave that part out with truncate(), or shift "
            "it nearer the origin"
        ) from None
    return replace(
        law,
        error=law.error + error,
        support=(low, high),
        floor=max(law.floor, floor / law.mass if floor else 0.0),
        definition=None,
    )


def _poles_mended(law: ContinuousLaw) -> ContinuousLaw:
    """The law, with the error of its mass put down to its poles away from the origin.

    Their caps are extrapolated from coarse floats. Dividing by the mass would spread that error
    over the tails, so each cap takes a share of it instead, by a change of its power.
    """
    function, at_left, at_right, errors = law.segments
    table, missing = function.table.copy(), 1 / law.mass - 1
    poles = is_cap(table) & (table[:, POWER] < 0) & (table[:, POWER] > -1) & (table[:, ANCHOR] != 0)
    held = cap_masses(table[poles]).sum()
    if not LEAST_MENDED < abs(missing) < MOST_MENDED * held:
        return law
    table[poles, POWER] = np.minimum((table[poles, POWER] + 1) / (1 + missing / held) - 1, -EPS)
    table[:, BASE:] *= law.mass
    scaled = at_left * law.mass, at_right * law.mass, errors
    return replace(law, segments=Segments(Piecewise(function.edges, table), *scaled))


def checked(law: ContinuousLaw, name: str) -> ContinuousLaw:
    """A law whose mass should be 1, with any difference counted as error."""
    mass = law.mass * law.integrals.total  # the second is 1, unless making segments has moved mass
    missing = abs(mass - 1)
    if not missing <= max(MOST_MISSING, 2 * law.error):
        raise ResolutionError(
            f"{name} cannot be built: its mass comes to {mass:.9g}, not 1, as some of it is "
            "beyond the reach of doubles. Leave out far tails, and the last floats before a pole, "
            "with truncate(), or shift a narrow peak nearer the origin"
        )
    return replace(_poles_mended(law), mass=1.0, log_mass=0.0, error=law.error + missing)
