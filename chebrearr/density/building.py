"""From a function to a fit of mass one, with the mass as the check on the search."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from chebrearr.common.arguments import real_array
from chebrearr.common.errors import InputError, NoMassError
from chebrearr.common.types import Floats
from chebrearr.common.user_function import Source
from chebrearr.density.search.grids import HARDEST
from chebrearr.density.search.mass import Survey, survey
from chebrearr.levels.step1_extrema import Segments, cut_at_extrema
from chebrearr.series.calculus import masses
from chebrearr.series.fitter.adaptive import fit
from chebrearr.series.fitter.target import Fit
from chebrearr.series.piecewise import Piecewise
from chebrearr.series.rows import BASE

# A mass this near one is taken for one: it allows for constants typed to nine digits.
MASS_TOLERANCE = 1e-8
# The rounding of a long sum, and of the evaluation of a series.
LEAST_ERROR = 1e-14
# The last piece of a tail that has underflowed is within this factor of the floor.
NEAR_FLOOR = 1e20
# A tail that underflows this near the origin, against the bulk's width, ends at the origin.
AT_ORIGIN = 1e-6


@dataclass(frozen=True)
class Recipe:
    """What a density is built from."""

    source: Source
    domain: tuple[float, float]
    breakpoints: Floats
    normalize: bool
    hints: Floats  # points worth sampling, where nothing need be singular


class Built(NamedTuple):
    """A normalised density, ready for use."""

    segments: Segments
    mass: float  # before it was normalised
    log_mass: float
    error: float  # of any probability
    support: tuple[float, float]
    floor: float  # the density below which it is taken as zero


def recipe_for(
    source: Source,
    domain: ArrayLike,
    breakpoints: ArrayLike,
    normalize: bool,
    hints: ArrayLike = (),
) -> Recipe:
    """Check the user's arguments."""
    ends = real_array(domain, "domain")
    if ends.shape != (2,) or np.isnan(ends).any():
        raise InputError(
            f"domain is {domain!r:.60}: give its two ends, such as (0, 1) or (0, inf), and any "
            "points between them in breakpoints="
        )
    low, high = ends.tolist()
    if low > high:
        raise InputError(f"the domain ({low:g}, {high:g}) is reversed: give ({high:g}, {low:g})")
    if not np.nextafter(low, high) < high:
        raise InputError(f"the domain ({low:g}, {high:g}) is empty: give a low end below the high")
    points = np.unique(real_array(breakpoints, "breakpoints"))
    outside = ~((points >= low) & (points <= high))
    if outside.any():
        raise InputError(
            f"the breakpoint {points[outside][0]:g} is outside the domain ({low:g}, {high:g}): "
            "remove it, or widen the domain"
        )
    points = points[(points > low) & (points < high)]
    return Recipe(source, (low, high), points, bool(normalize), np.asarray(hints, float).ravel())


def normalized(fitted: Fit, factor: float) -> Segments:
    """The fit times a factor, cut at its extrema."""
    table = fitted.function.table.copy()
    table[:, BASE:] *= factor
    function = Piecewise(fitted.function.edges, table)
    return cut_at_extrema(
        Fit(function, fitted.errors * factor, fitted.mass_error * factor, fitted.floor * factor)
    )


def extent(segments: Segments) -> tuple[int, int]:
    """The first and last segments with any mass."""
    alive = np.flatnonzero((segments.at_left > 0) | (segments.at_right > 0))
    return int(alive[0]), int(alive[-1])


def _support(segments: Segments, recipe: Recipe, found: Survey) -> tuple[float, float]:
    """Where the density stops, unless it only fades into underflow, as it then may go on."""
    ends = []
    for side, row in enumerate(extent(segments)):
        end = float(segments.function.edges[row + side])
        last_value = max(segments.at_left[row], segments.at_right[row])
        if found.endless[side] or last_value < NEAR_FLOOR * found.target.floor:
            near_origin = abs(end) < AT_ORIGIN * found.cleaned.terrain.spread
            outermost = (min, max)[side]
            end = outermost(end, 0.0) if near_origin else recipe.domain[side]
        ends.append(min(max(end, recipe.domain[0]), recipe.domain[1]))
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


@np.errstate(all="ignore")
def build(recipe: Recipe) -> Built:
    """Fit the density, searching harder while mass is missing."""
    for effort in range(HARDEST + 1):
        try:
            found = survey(recipe.source, recipe.domain, recipe.breakpoints, recipe.hints, effort)
        except NoMassError:
            if effort == HARDEST:
                raise
            continue
        fitted = fit(found.target)
        scaled_mass = float(masses(fitted.function).sum())
        mass, error = found.cleaned.unscaled(scaled_mass), fitted.mass_error / scaled_mass
        error = 2 * error + LEAST_ERROR
        # A small shortfall is most likely a rounded constant, and gets one more look only.
        if recipe.normalize or 1 - mass <= error + (MASS_TOLERANCE if effort else 0):
            break
    if not recipe.normalize and not abs(mass - 1) <= error + MASS_TOLERANCE:
        raise _wrong_mass(mass)

    log_mass = float(np.log(scaled_mass) + found.cleaned.log_unit)
    # A density of mass one keeps its own values, so that its plateaus are at the user's levels.
    as_given = abs(mass - 1) <= min(error, 16 * LEAST_ERROR)
    segments = normalized(fitted, found.cleaned.unscaled(1.0) if as_given else 1 / scaled_mass)
    error += 0.0 if recipe.normalize else abs(mass - 1)
    floor = found.target.floor / scaled_mass
    return Built(segments, mass, log_mass, error, _support(segments, recipe, found), floor)


def with_hints(recipe: Recipe, points: Floats) -> Recipe:
    return replace(recipe, hints=np.append(recipe.hints, points))
