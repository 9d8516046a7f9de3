"""Finding the mass of a density, and setting out the problem for the fitter."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from chebrearr.common.errors import NoMassError, ResolutionError
from chebrearr.common.types import Bools, Floats
from chebrearr.common.user_function import UserFunction
from chebrearr.density.definition import Definition
from chebrearr.density.search import breakdown, grids
from chebrearr.density.search.probes import Probes
from chebrearr.density.search.scaling import (
    ScaledFunction,
    refuse_nan,
    refuse_negative,
    require_repeatable,
)
from chebrearr.formula.formula import Formula
from chebrearr.series.chebyshev import EPS
from chebrearr.series.fitter.cuts import USUAL_SPAN
from chebrearr.series.fitter.target import CAP_FLOATS, OFF_ROUND, Cap, Target
from chebrearr.series.interpolation import LEAST_FLOATS
from chebrearr.series.intervals import counting, distinct

# Values down to here keep all their digits through the arithmetic of a series.
FLOOR = 1e-306
# A wider density loses real mass below that floor, and a narrower one between the least floats.
WIDEST, NARROWEST = 1e287, 1e-301
# A value of fewer steps of underflow than this has no digits to fit.
LEAST_QUANTA = 64
# The first cuts of a tail, in octaves of distance from the middle of the bulk.
OUTWARD = np.concatenate([[0.2, 1.1, 2, 3, 4.5, 6.5, 9, 14], np.arange(24, 2100, 20)])
# A glance whose rough mass is this many e-folds from 1 has not seen the density.
ROUGHLY_ONE = 1.5
# A bulk smaller than this share of the domain is probed again on its own scale.
SMALL_BULK = 0.25
# A failure nearer to a special point than this share of the bulk is underflow, not rounding of x.
LEAST_GRAIN_SHARE = 1e-20
# A cap round such a failure stays well clear of it, but within this share of the bulk.
MOST_CAP_SHARE = 64 * breakdown.DEAD_SHARE


class FoundMass(NamedTuple):
    """The problem for the fitter, and how its function relates to the user's."""

    target: Target
    scaled_function: ScaledFunction
    endless: tuple[bool, bool]  # whether each tail stops only because the formula overflows


def _first_cuts(
    low: float, high: float, bulk: tuple[float, float], fixed: Floats, effort: int
) -> Floats:
    """The fixed cuts, even ones across the bulk, and graded ones out to the ends."""
    count, half = grids.spacing(effort).pieces, bulk[1] / 2 - bulk[0] / 2
    floats = 2 * half / np.spacing(max(abs(bulk[0]), abs(bulk[1])))
    count = int(max(min(count, floats / (2 * LEAST_FLOATS)), 1))
    step, outward = 2 * half / count, np.exp2(np.log2(half) + OUTWARD)
    even = bulk[0] + step * (np.arange(count) + OFF_ROUND)
    free = np.concatenate([even, bulk[0] + half - outward, bulk[0] + half + outward])
    free = free[(free > low) & (free < high)]
    fixed = np.concatenate([[low], np.sort(fixed[(fixed > low) & (fixed < high)]), [high]])
    after = np.searchsorted(fixed, free)
    clear = np.minimum(free - fixed[after - 1], fixed[after] - free) > step / 8
    return np.append(fixed, free[clear])


def _down_the_tails(probes: Probes, cuts: Floats, bulk: tuple[float, float]) -> Floats:
    """More cuts between those beyond the bulk, where the probes fall further than a series can."""
    logs = np.maximum(probes.logs, probes.log_mass + np.log(FLOOR))
    fallen = np.zeros(len(logs))
    steps = abs(logs[1:] - logs[:-1])
    # A sudden fall is an edge, and is left to the fitter.
    np.where(steps < 2 * USUAL_SPAN, steps, 0.0).cumsum(out=fallen[1:])
    at_cuts = np.interp(cuts, probes.x, fallen)
    spans = at_cuts[1:] - at_cuts[:-1]
    steep = (cuts[1:] <= bulk[0]) | (cuts[:-1] >= bulk[1])
    parts = np.where(steep & (spans < -np.log(FLOOR)), spans // USUAL_SPAN + 1, 1)
    owner, k = counting(parts.astype(np.int64) - 1)
    return np.interp(at_cuts[owner] + spans[owner] * k / parts[owner], fallen, probes.x)


def _outside(x: Floats, caps: list[Cap]) -> Bools:
    keep = np.ones(len(x), bool)
    for cap in caps:
        keep &= (x <= min(cap)) | (x >= max(cap))
    return keep


def _require_mass(probes: Probes) -> None:
    if probes.logs.max(initial=-np.inf) > -np.inf:
        return
    if not probes.user_function.is_log and (probes.raw < 0).any():
        refuse_negative(probes.x[probes.raw < 0])
    if np.isnan(probes.raw).all():
        refuse_nan(probes.user_function, probes.x, everywhere=True)
    state = "infinite" if probes.is_bad.all() else "zero"
    raise NoMassError(
        f"the density is {state} at all {len(probes.x):,} points tried. If it has a narrow peak, "
        "give its place in breakpoints=, or a tighter domain=; if it underflows or overflows, give "
        "its log to Density.from_logpdf"
    )


def _require_room(probes: Probes) -> None:
    if probes.log_mass - probes.log_typical > np.log(WIDEST) or 0 < probes.spread < NARROWEST:
        raise ResolutionError(
            f"the density's mass is spread over a width of about {probes.spread:.0e}, which is too "
            "near the limits of double precision. Measure x in other units"
        )


def _explore(
    definition: Definition, landmarks: Floats, effort: int
) -> tuple[Probes, tuple[float, float], list[Cap]]:
    """The probes; the ends, pulled in from any overflow; and caps where the formula cancels."""
    (low, high), breakpoints = definition.domain, definition.breakpoints
    caps: list[Cap] = []

    def allowed(x: Floats) -> Floats:
        keep = (x > low) & (x < high) & (x != 0)
        keep = keep & _outside(x, caps) if caps else keep
        return x[keep & ~np.isin(x, breakpoints) if len(breakpoints) else keep]

    x = grids.across(low, high, breakpoints, effort), grids.around(landmarks), definition.hints
    probes = Probes.of(definition.user_function, allowed(np.concatenate(x)))
    caps += breakdown.cancelling(probes, _sides(low, high, landmarks))
    probes = probes.keeping(_outside(probes.x, caps)) if caps else probes
    _require_mass(probes)
    low = low if np.isfinite(low) else breakdown.rebound(probes, -1.0)
    high = high if np.isfinite(high) else breakdown.rebound(probes, 1.0)
    probes = probes.keeping((probes.x >= low) & (probes.x <= high)).climbed()
    _require_room(probes)

    closer = [probes.across_borders(np.log(FLOOR))]
    if probes.spread < SMALL_BULK * (high - low):
        start, _, stop = probes.bulk
        closer.append(grids.even(start - probes.spread / 2, stop + probes.spread / 2, effort))
    probes = probes.adding(allowed(np.concatenate(closer)))
    if effort == grids.GLANCE and not abs(probes.log_mass) < ROUGHLY_ONE:
        raise NoMassError("the mass was not seen at a glance")
    require_repeatable(probes)
    return probes, (low, high), caps


def _landmarks(user_function: UserFunction, low: float, high: float) -> Floats:
    """Where a formula's structure says to look. Any other function says nothing."""
    if not isinstance(user_function.function, Formula):
        return np.empty(0)
    points = user_function.function.landmarks(grids.for_landmarks(low, high))
    # Those that only rounding tells apart are one, and people meant the short decimal.
    points = np.unique([float(f"{point:.14g}") for point in points.tolist()])
    clear = np.minimum(points - low, high - points) > CAP_FLOATS * np.spacing(abs(points))
    return points[clear]


def _sides(low: float, high: float, landmarks: Floats) -> list[tuple[float, float]]:
    """Each finite end, landmark and the origin, with the far end of the room on either side."""
    sides = list(pairwise(sorted({low, min(max(low, 0.0), high), high, *landmarks.tolist()})))
    return [(a, b) for a, b in sides + [side[::-1] for side in sides] if np.isfinite(a)]


def _caps_at_failures(
    probes: Probes, sides: list[tuple[float, float]], caps: list[Cap]
) -> tuple[list[Cap], float]:
    """New caps where the formula fails beside a special point, and the grain that this shows."""
    found, least_grain = [], 0.0
    for anchor, far_end in sides if probes.is_bad.any() else []:
        reach = breakdown.dead_reach(probes, anchor, far_end)
        known = any(
            cap.anchor == anchor and (cap.rim < anchor) == (far_end < anchor) for cap in caps
        )
        if reach and not known:
            radius = min(CAP_FLOATS * reach, MOST_CAP_SHARE * probes.spread)
            found.append(Cap(anchor, anchor + np.sign(far_end - anchor) * radius))
            if reach > LEAST_GRAIN_SHARE * probes.spread and anchor == 0:
                least_grain = max(least_grain, 2 * reach)
    return found, least_grain


def _extent(
    probes: Probes, definition: Definition, within: tuple[float, float], log_floor: float
) -> tuple[list[float], list[bool], list[Cap]]:
    """The ends of what is to be fitted, whether each tail is endless, and the tails' caps."""
    domain = definition.domain
    negative = (probes.raw < 0) & (not probes.user_function.is_log)
    alive = np.flatnonzero((probes.logs > log_floor) | negative)
    # Stop one probe past the last with anything in it.
    x = np.concatenate([within[:1], probes.x, within[1:]])
    ends, endless, found = [x[alive[0]], x[alive[-1] + 2]], [False, False], []
    for side, sense in enumerate((-1.0, 1.0)):
        # A zero at the origin underflows before it is reached, but is best fitted from there.
        faded = probes.logs[alive[-side]] < probes.log_mass + np.log(breakdown.FADED)
        if faded and 0 < -sense * ends[side] < breakdown.DEAD_SHARE * probes.spread:
            ends[side] = min(max(0.0, domain[0]), domain[1])
        if np.isinf(domain[side]):
            endless[side], cap = breakdown.tail(probes, sense, log_floor, definition.tails)
            found += [cap] if cap else []
            ends[side] = cap.anchor if cap else min(max(ends[side], probes.x[0]), probes.x[-1])
    return ends, endless, found


def find_mass(definition: Definition, effort: int) -> FoundMass:
    """Look over the domain, and at the hints, with the given effort."""
    user_function, domain = definition.user_function, definition.domain
    landmarks = np.empty(0) if effort == grids.GLANCE else _landmarks(user_function, *domain)
    probes, within, caps = _explore(definition, landmarks, effort)
    dead, least_grain = _caps_at_failures(probes, _sides(*domain, landmarks), caps)

    scaled_function, precision = ScaledFunction(probes), user_function.precision
    least = np.array([precision.smallest_subnormal], float)
    quantum = 0.0 if user_function.is_log else scaled_function.scaled(least).item()
    # A formula for a narrow density most likely underflows before it divides by the width.
    floor = max(FLOOR, FLOOR / probes.spread, LEAST_QUANTA * quantum)
    ends, endless, tails = _extent(
        probes, definition, within, np.log(floor) + scaled_function.log_unit
    )
    caps += dead + tails
    ends += [cap.anchor for cap in caps]

    kept = probes.keeping(_outside(probes.x, caps))
    probe_y = scaled_function.mended(kept.x, scaled_function.scaled(kept.raw))
    rims = {cap.anchor: cap.rim for cap in tails}
    start, stop = (rims.get(end, end) for end in (min(ends), max(ends)))
    bulk = probes.bulk[::2] if probes.spread < SMALL_BULK * (stop - start) else (start, stop)
    fixed = np.append(definition.breakpoints, 0.0)
    cuts = _first_cuts(start, stop, bulk, fixed, effort)
    cuts = np.concatenate([cuts, _down_the_tails(kept, distinct(cuts), bulk), *caps])
    eps = precision.eps * (max(1, abs(scaled_function.log_unit) / 4) if user_function.is_log else 1)
    target = Target(
        scaled_function,
        distinct(cuts[_outside(cuts, caps)]),
        caps,
        kept.x,
        probe_y,
        scaled_function.typical,
        floor,
        max(float(eps), EPS, user_function.noise),
        quantum,
        float(precision.eps),
        least_grain,
        bulk,
    )
    return FoundMass(target, scaled_function, (endless[0], endless[1]))
