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
from chebrearr.series.fitter.target import OFF_ROUND

# A result whose mass is further from 1 than this, and than its own error, is no answer.
MOST_MISSING = 1e-6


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
    function = UserFunction(logpdf, is_log=True, noise=max(noise, PIECING))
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


def checked(law: ContinuousLaw, name: str) -> ContinuousLaw:
    """A law whose mass should be 1, with any difference counted as error."""
    missing = abs(law.mass - 1)
    if not missing <= max(MOST_MISSING, 2 * law.error):
        raise ResolutionError(
            f"{name} cannot be built: its mass comes to {law.mass:.9g}, not 1, as some of it is "
            "beyond the reach of doubles. Leave out far tails and poles with truncate(), or shift "
            "a narrow peak nearer the origin"
        )
    return replace(law, mass=1.0, log_mass=0.0, error=law.error + missing)
