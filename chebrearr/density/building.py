"""From a function to a fit of mass one, with the mass as the check on the search."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from chebrearr.common.errors import InputError, NoMassError, ResolutionError
from chebrearr.common.progress import progress
from chebrearr.density.continuous import NEAR_FLOOR, ContinuousLaw
from chebrearr.density.definition import Definition
from chebrearr.density.search.grids import GLANCE, HARDEST, THOROUGH
from chebrearr.density.search.mass import FoundMass, find_mass
from chebrearr.levels.step1_extrema import Segments, cut_at_extrema, extent
from chebrearr.series.calculus import masses
from chebrearr.series.fitter.adaptive import WorkError, fit
from chebrearr.series.fitter.target import Fit
from chebrearr.series.piecewise import Piecewise
from chebrearr.series.rows import BASE

# A mass this near one is taken for one: it allows for constants typed to nine digits.
MASS_TOLERANCE = 1e-8
# The rounding of a long sum, and of the evaluation of a series.
LEAST_ERROR = 1e-14
# A tail that underflows this near the origin, against the bulk's width, ends at the origin.
AT_ORIGIN = 1e-6


def normalized(fitted: Fit, factor: float) -> Segments:
    """The fit times a factor, cut at its extrema."""
    table = fitted.function.table.copy()
    table[:, BASE:] *= factor
    function = Piecewise(fitted.function.edges, table)
    return cut_at_extrema(
        Fit(function, fitted.errors * factor, fitted.mass_error * factor, fitted.floor * factor)
    )


def _support(segments: Segments, definition: Definition, found: FoundMass) -> tuple[float, float]:
    """Where the density stops, unless it only fades into underflow, as it then may go on."""
    ends = []
    for side, row in enumerate(extent(segments)):
        end = float(segments.function.edges[row + side])
        last_value = max(segments.at_left[row], segments.at_right[row])
        if found.endless[side] or last_value < NEAR_FLOOR * found.target.floor:
            near_origin = abs(end) < AT_ORIGIN * found.scaled_function.probes.spread
            outermost = (min, max)[side]
            end = outermost(end, 0.0) if near_origin else definition.domain[side]
        ends.append(min(max(end, definition.domain[0]), definition.domain[1]))
    return ends[0], ends[1]


def _wrong_mass(mass: float) -> InputError:
    shown = f"{mass:.6g}" if abs(mass - 1) > 1e-4 else f"{mass:.12g}"
    missed = (
        " If it should be 1, mass was missed: give the place of any narrow peak in breakpoints=, "
        "or widen domain="
    )
    return InputError(
        f"the density's mass is {shown}, not 1. Pass normalize=True to divide by it."
        + (missed if mass < 1 else " If it should be 1, check the formula and domain=")
    )


def _mass_at_jumps(function: Piecewise) -> float:
    """The mass that moves if each jump does by one float, as the ends of a box far away may."""
    at_left, at_right = function.end_values()
    jumps = abs(at_left[1:] - at_right[:-1])
    return float(np.sum(jumps * np.spacing(abs(function.edges[1:-1])), where=jumps < np.inf))


@np.errstate(all="ignore")
def build(definition: Definition) -> ContinuousLaw:
    """Fit the density, searching harder while mass is missing."""
    functions = [f for f in (definition.user_function, definition.log_function) if f is not None]
    failures: list[InputError] = []
    with progress("Fitting the density") as show:
        # Where a source's density overflows, its log may not.
        for function in functions:
            function.show = show
            try:
                return _build(
                    replace(definition, user_function=function) if failures else definition
                )
            except InputError as error:
                failures.append(error)
                if isinstance(error, ResolutionError):
                    break
            finally:
                function.show = None
    if re.search(r"\w=", message := str(failures[0])):
        failures[0].args = (message + definition.advice,)
    raise failures[0]


class _Attempt(NamedTuple):
    found: FoundMass
    fitted: Fit
    scaled_mass: float
    mass: float
    error: float  # relative


def _attempt(definition: Definition, effort: int) -> _Attempt:
    found = find_mass(definition, effort)
    fitted = fit(found.target)
    scaled_mass = float(masses(fitted.function).sum())
    error = 2 * fitted.mass_error / scaled_mass + LEAST_ERROR
    return _Attempt(found, fitted, scaled_mass, found.scaled_function.unscaled(scaled_mass), error)


def _search(definition: Definition) -> _Attempt:
    """Search harder while mass is missing. Only a thorough search is grounds for a refusal."""
    tolerance = MASS_TOLERANCE + definition.mass_slack
    for effort in range(THOROUGH if definition.normalize else GLANCE, HARDEST + 1):
        try:
            attempt = _, fitted, scaled_mass, mass, error = _attempt(definition, effort)
        except InputError as failure:
            at_a_glance = effort == GLANCE and not isinstance(failure, WorkError)
            if at_a_glance or (isinstance(failure, NoMassError) and effort < HARDEST):
                continue
            raise
        if definition.normalize or abs(mass - 1) <= error:
            return attempt
        slack = error + _mass_at_jumps(fitted.function) / scaled_mass
        if abs(mass - 1) <= slack + definition.mass_slack:
            return attempt
        # A small shortfall is most likely a rounded constant, and gets one more look only.
        if effort >= THOROUGH and 1 - mass <= slack + (tolerance if effort else 0):
            break
    if not abs(mass - 1) <= slack + tolerance:
        raise _wrong_mass(mass)
    return attempt


def _build(definition: Definition) -> ContinuousLaw:
    found, fitted, scaled_mass, mass, error = _search(definition)
    log_mass = float(np.log(scaled_mass) + found.scaled_function.log_unit)
    # A density of mass one keeps its own values, so that its plateaus are at the user's levels.
    as_given = abs(mass - 1) <= min(error, 16 * LEAST_ERROR)
    segments = normalized(
        fitted, found.scaled_function.unscaled(1.0) if as_given else 1 / scaled_mass
    )
    if not abs(masses(segments.function).sum() - 1) <= MASS_TOLERANCE + 8 * error:
        raise ResolutionError(
            "the density is too noisy to be cut into monotone pieces, which lose its mass. Use a "
            "more accurate formula, or leave the noisy part out with domain= and normalize=True"
        )
    error += 0.0 if definition.normalize else abs(mass - 1)
    floor = found.target.floor / scaled_mass
    support = _support(segments, definition, found)
    period = definition.domain if definition.periodic else None
    logs = definition.user_function if definition.user_function.is_log else definition.log_function
    logpdf = None if logs is None else lambda x: logs(x) - log_mass
    return ContinuousLaw(
        segments, mass, log_mass, error, support, floor, definition, period, logpdf
    )
