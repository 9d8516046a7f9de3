"""The law of g(X). The level CDF is the case g = p, so this is the appendix with another g."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from chebrearr.common.errors import InputError, ResolutionError
from chebrearr.common.types import Floats, Function, Ints
from chebrearr.common.user_function import UserFunction
from chebrearr.density.continuous import ContinuousLaw
from chebrearr.density.derived.monotone import (
    CEILING,
    Monotone,
    Part,
    monotone_segments,
    weighted_median,
)
from chebrearr.density.derived.preimages import Preimages
from chebrearr.density.derived.refitting import Derivation, checked, landmarks, noise_of, refitted
from chebrearr.density.integrals.log_density import discontinuities, rims
from chebrearr.density.integrals.quadrature import mass_within
from chebrearr.density.search import grids
from chebrearr.series.fitter.target import NEAREST, OFF_ROUND

NAME = "the law of g(X)"
# g may be undefined or flat on this much mass, which is then left out and counted as error.
NEGLIGIBLE_MASS = 1e-13
# Rounding alone makes g flat beside a high-order extremum, but never on this much mass.
SURELY_FLAT = 0.01
# A tail with this mass is left out if g turns this often there, and reaches no new values.
FOLDED_MASS, FOLDED_TURNS, NEW_VALUES = 1e-18, 4, 0.01
# So is one with this far smaller mass, if g turns this often there, whatever its values.
FAR_MASS, FAR_TURNS = 1e-50, 16
# The samples of g may turn this often. Changes below this share of its value are rounding.
MOST_TURNS, ROUNDING = 4000, 1e-9
# A range of g that reaches this far goes on for ever.
ENDLESS = 1e290
# The first pieces of g are wide, as each slope is the error of the values over the width. They grow
# by this factor away from the bulk.
GROWTH = 16.0
# A slope is this many times less certain than the values that it comes from, against their change.
SLOPE_NOISE = 4.0
# The noise of the density is within these bounds. The least is the rounding of two large logs.
LEAST_NOISE, MOST_NOISE = 4e-13, 1e-5


class _Samples(NamedTuple):
    """g at sorted points where p is positive, and the mass between each and the next."""

    x: Floats
    y: Floats
    masses: Floats


def _masses_between(law: ContinuousLaw, x: Floats) -> Floats:
    below, above = law.below(x), law.above(x)
    return np.where(below[1:] < 0.5, np.diff(below), -np.diff(above))


def _sample(law: ContinuousLaw, function: UserFunction, low: float, high: float) -> _Samples:
    even = grids.even(0.0, 1.0, grids.THOROUGH)
    edges = law.edges.clip(low, high)
    bulk = np.interp(even, law.below(edges), edges)
    x = np.concatenate([grids.across(low, high, np.empty(0), grids.THOROUGH), landmarks(law), bulk])
    x = np.unique(x[(x > low) & (x < high) & (abs(x) > NEAREST)])
    return _Samples(x, function(x), _masses_between(law, x))


def _refuse_undefined(function: UserFunction, samples: _Samples) -> None:
    undefined = np.isnan(samples.y)
    masses = np.where(undefined[:-1] & undefined[1:], samples.masses, 0.0)
    if masses.sum() > NEGLIGIBLE_MASS:
        failure = f" ({function.failure})" if function.failure else ""
        raise InputError(
            f"g is NaN at x = {samples.x[masses.argmax()]:.6g}{failure}, and on a share "
            f"{masses.sum():.2g} of the mass. Define it there, or use truncate() first"
        )


def _refuse_flat(samples: _Samples, least: float) -> None:
    """Raise if g is constant on more than this mass."""
    x, y, masses = samples
    masses = np.where(y[1:] == y[:-1], masses, 0.0)
    if not masses.sum() > least:
        return
    at = masses.argmax()
    same = np.flatnonzero((masses > 0) & (y[1:] == y[at]))
    place = f"between x = {x[same[0]]:.6g} and {x[same[-1] + 1]:.6g}"
    if np.isinf(y[at]):
        raise InputError(
            f"g overflows {place}, which holds a share {masses[same].sum():.2g} of the mass. "
            "Leave that part out with truncate()"
        )
    raise InputError(
        f"g is flat {place}, at least in double precision. So g(X) has an atom of mass "
        f"about {masses[same].sum():.1g} at {y[at]:.6g}, and no density. Leave the flat part out "
        "with truncate(); for a law that is all atoms, use Density.from_pmf"
    )


def _turns(y: Floats) -> Ints:
    """The samples at which g changes direction."""
    changes = np.diff(y)
    moves = np.flatnonzero(abs(changes) > ROUNDING * abs(y[1:]))
    return moves[1:][np.diff(changes[moves] > 0)]


def _refuse_oscillation(x: Floats, y: Floats) -> None:
    if len(turns := _turns(y)) > MOST_TURNS:
        raise ResolutionError(
            f"g turns more than {MOST_TURNS:,} times between x = {x[turns[0]]:.6g} and "
            f"{x[turns[-1]]:.6g}, too often to follow. Leave a part out with truncate()"
        )


def _tails(samples: _Samples, mass: float) -> tuple[Floats, Floats, list[Floats]]:
    """Where the tails with this mass start, the range of g between them, and its values in each."""
    x, y, masses = samples
    first, last = (np.searchsorted(np.cumsum(m), mass) for m in (masses, masses[::-1]))
    last = len(x) - 1 - last
    inner = y[first : last + 1]
    return x[[first, last]], np.array([np.nanmin(inner), np.nanmax(inner)]), [y[:first], y[last:]]


def _range_to_fit(samples: _Samples, ends: Floats) -> list[float]:
    """The ends, drawn in from tails in which g oscillates."""
    starts, _, tails = _tails(samples, FAR_MASS)
    ends = np.where([len(_turns(tail)) > FAR_TURNS for tail in tails], starts, ends)
    starts, (least, most), tails = _tails(samples, FOLDED_MASS)
    slack = NEW_VALUES * (most - least)
    folded = [
        len(_turns(tail)) >= FOLDED_TURNS
        and not ((tail < least - slack) | (tail > most + slack)).any()
        for tail in tails
    ]
    return list(np.where(folded, starts, ends))


def _first_cuts(law: ContinuousLaw, low: float, high: float) -> Floats:
    """The ends, the origin, where p is singular, and a few more to span the tails."""
    centre, width = sum(law.bulk) / 2, law.bulk[1] - law.bulk[0]
    distances = np.exp(np.arange(np.log(width * (4 + OFF_ROUND)), np.log(CEILING), np.log(GROWTH)))
    cuts = np.concatenate([discontinuities(law), [0.0], centre - distances, centre + distances])
    return np.unique(np.append(cuts[(cuts > low) & (cuts < high)], [low, high]))


def _support(
    law: ContinuousLaw, function: UserFunction, samples: _Samples, fitted: Floats
) -> tuple[float, float]:
    """The range of g: as fitted and, if its tails are what set that, wherever they go on to."""
    values = [fitted]
    for edge, end in zip(samples.x[[0, -1]], law.support, strict=True):
        x = edge + np.sign(end) * (abs(edge) + 1) * np.geomspace(1e-9, CEILING, 64)
        with suppress(InputError):  # g need not be defined where p has underflowed
            if end not in law.edges[[0, -1]] or np.isinf(end):
                values.append(function(np.append(x if np.isinf(end) else edge, end)))
    # An extreme that g takes among real mass is a true end, whatever g does where p underflows.
    _, (least, most), tails = _tails(samples, FOLDED_MASS)
    far, outer = np.concatenate([samples.y[[0, -1]], *tails]), np.concatenate(values)
    open_ends = (far <= least).any(), (far >= most).any()
    reach = np.where(open_ends, [np.nanmin(outer), np.nanmax(outer)], [fitted.min(), fitted.max()])
    least, most = np.where(abs(reach) > ENDLESS, reach * np.inf, reach).tolist()
    return least, most


def _errors(law: ContinuousLaw, monotone: Monotone, preimages: Preimages) -> tuple[float, float]:
    """The mass that the errors of g could move, and their usual share of a segment's change."""
    function, at_left, at_right, errors = monotone.segments
    changes = abs(at_right - at_left)
    shares = np.minimum(errors / changes, 1)[changes > 0]
    masses = np.maximum(_masses_between(law, function.edges), 0)[changes > 0]
    error = float(shares @ masses)
    for end in preimages.closures:
        error += mass_within(law, np.sort([end.cap])) * min(end.drift, 1)
    return error, weighted_median(shares, masses) * float(masses.sum())


@np.errstate(all="ignore")
def transformed(law: ContinuousLaw, g: Function) -> ContinuousLaw:
    function = UserFunction(g, name="g")
    ends = law.edges[[0, -1]].clip(-grids.FARTHEST, grids.FARTHEST)
    samples = _sample(law, function, *ends)
    _refuse_undefined(function, samples)
    _refuse_flat(samples, SURELY_FLAT)
    low, high = _range_to_fit(samples, ends)
    cuts, inside = _first_cuts(law, low, high), (samples.x > low) & (samples.x < high)
    x, y, masses = samples.x[inside], samples.y[inside], np.append(samples.masses, 0)[inside]
    _refuse_oscillation(x, y)

    parts, errors = {}, np.zeros(2)
    for sign in 1.0, -1.0:
        if (sign * y > 0).any():
            part = Part(function, sign)
            monotone = monotone_segments(part, cuts, x, y, masses)
            parts[sign] = Preimages(part, monotone, law.segments.function)
            errors += _errors(law, monotone, parts[sign])

    def logpdf(y: Floats) -> Floats:
        logs = np.full(len(y), -np.inf)
        for sign, preimages in parts.items():
            at = np.flatnonzero((sign * y > 0) | ((y == 0) & (logs == -np.inf)))
            logs[at] = preimages(sign * y[at])
        return logs

    critical = np.concatenate([sign * part.critical_values for sign, part in parts.items()])
    hints = function(landmarks(law).clip(low, high))
    error = law.error + float(errors[0])
    noise = float(np.clip(SLOPE_NOISE * errors[1] + noise_of(law), LEAST_NOISE, MOST_NOISE))
    support = _support(law, function, samples, critical)
    breakpoints = np.append(critical, function(rims(law)))
    hints = hints[np.isfinite(hints)]
    try:
        result = refitted(Derivation(NAME, logpdf, support, breakpoints, hints, error, noise))
    except ResolutionError:
        _refuse_flat(samples, NEGLIGIBLE_MASS)
        raise
    shortfall = 1 - result.mass
    if shortfall > max(result.error, NEGLIGIBLE_MASS):
        _refuse_flat(samples, shortfall / 10)
    return checked(result, NAME)
