"""Finding the mass of a density, and setting out the problem for the fitter."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from chebrearr.common.errors import NoMassError
from chebrearr.common.types import Bools, Floats
from chebrearr.common.user_function import Source
from chebrearr.density.search import breakdown, grids
from chebrearr.density.search.probes import Terrain
from chebrearr.density.search.scaling import (
    Cleaned,
    refuse_nan,
    refuse_negative,
    require_repeatable,
)
from chebrearr.series.chebyshev import EPS
from chebrearr.series.fitter.splitting import GRADING
from chebrearr.series.fitter.target import CAP_FLOATS, OFF_ROUND, Hole, Target

# Values down to here keep all their digits through the arithmetic of a series.
FLOOR = 1e-306
# A value of fewer steps of underflow than this has no digits to fit.
LEAST_QUANTA = 64
# The bulk starts in this many pieces: they cost little, and save the first rounds.
FIRST_PIECES = 48
# A bulk smaller than this share of the domain is probed again on its own scale.
SMALL_BULK = 0.25
# A failure nearer to a special point than this share of the bulk is underflow, not rounding of x.
LEAST_GRAIN_SHARE = 1e-20
# A hole round such a failure stays well clear of it, but within this share of the bulk.
MOST_HOLE_SHARE = 64 * breakdown.DEAD_SHARE


class Survey(NamedTuple):
    """The problem for the fitter, and how its function relates to the user's."""

    target: Target
    cleaned: Cleaned
    endless: tuple[bool, bool]  # whether each tail stops only because the formula overflows


def _first_cuts(low: float, high: float, bulk: tuple[float, float], fixed: Floats) -> Floats:
    """The fixed cuts, even ones across the bulk, and graded ones out to the ends."""
    step = (bulk[1] - bulk[0]) / FIRST_PIECES
    count = np.log(max(high - bulk[1], bulk[0] - low, step)) - np.log(step)
    outward = step * np.exp(np.log(GRADING) * np.arange(6, count / np.log(GRADING) + 1))
    even = bulk[0] + step * (np.arange(FIRST_PIECES) + OFF_ROUND)
    free = np.concatenate([even, bulk[0] - outward, bulk[1] + outward])
    free = free[(free > low) & (free < high)]
    fixed = np.unique(np.append(fixed[(fixed > low) & (fixed < high)], [low, high]))
    after = np.searchsorted(fixed, free)
    clear = np.minimum(free - fixed[after - 1], fixed[after] - free) > step / 8
    return np.unique(np.append(fixed, free[clear]))


def _outside(x: Floats, gaps: list[Hole]) -> Bools:
    keep = np.ones(len(x), bool)
    for hole in gaps:
        keep &= (x <= min(hole)) | (x >= max(hole))
    return keep


def _require_mass(terrain: Terrain) -> None:
    if terrain.logs.max(initial=-np.inf) > -np.inf:
        return
    if not terrain.source.is_log and (terrain.raw < 0).any():
        refuse_negative(terrain.x[terrain.raw < 0])
    if np.isnan(terrain.raw).all():
        refuse_nan(terrain.source.failure, terrain.x)
    state = "infinite" if terrain.is_bad.all() else "zero"
    raise NoMassError(
        f"the density is {state} at all {len(terrain.x):,} points tried. If it has a narrow peak, "
        "give its place in breakpoints=, or a tighter domain=; if it underflows or overflows, give "
        "its log to Density.from_logpdf"
    )


def _explore(
    source: Source, low: float, high: float, x: Floats, avoid: Floats, gaps: list[Hole], effort: int
) -> tuple[Terrain, float, float]:
    """Sample at x, then closer round the mass; the ends come back pulled in from any overflow."""

    def allowed(x: Floats) -> Floats:
        return x[(x > low) & (x < high) & _outside(x, gaps) & ~np.isin(x, avoid)]

    terrain = Terrain.of(source, allowed(x))
    _require_mass(terrain)
    low = low if np.isfinite(low) else breakdown.rebound(terrain, -1.0)
    high = high if np.isfinite(high) else breakdown.rebound(terrain, 1.0)
    terrain = terrain.keeping((terrain.x >= low) & (terrain.x <= high)).climbed()
    if terrain.spread < SMALL_BULK * (high - low):
        start, _, stop = terrain.bulk
        margin = terrain.spread / 2
        terrain = terrain.adding(allowed(grids.even(start - margin, stop + margin, effort)))
    require_repeatable(terrain)
    return terrain, low, high


def _sides(low: float, high: float) -> list[tuple[float, float]]:
    """Each finite end and the origin, with the far end of the room on either side of it."""
    sides = list(pairwise(np.unique([end for end in (low, 0.0, high) if low <= end <= high])))
    return [(a, b) for a, b in sides + [side[::-1] for side in sides] if np.isfinite(a)]


def _dead_holes(
    terrain: Terrain, sides: list[tuple[float, float]], gaps: list[Hole]
) -> tuple[list[Hole], float]:
    """New holes where the formula fails beside a special point, and the grain that this shows."""
    found, least_grain = [], 0.0
    for anchor, far_end in sides if terrain.is_bad.any() else []:
        reach = breakdown.dead_reach(terrain, anchor, far_end)
        known = any(
            gap.anchor == anchor and (gap.rim < anchor) == (far_end < anchor) for gap in gaps
        )
        if reach and not known:
            radius = min(CAP_FLOATS * reach, MOST_HOLE_SHARE * terrain.spread)
            found.append(Hole(anchor, anchor + np.sign(far_end - anchor) * radius))
            if reach > LEAST_GRAIN_SHARE * terrain.spread and anchor == 0:
                least_grain = max(least_grain, 2 * reach)
    return found, least_grain


def _extent(
    terrain: Terrain, domain: tuple[float, float], within: tuple[float, float], log_floor: float
) -> tuple[list[float], list[bool], list[Hole]]:
    """The ends of what is to be fitted, whether each tail is endless, and the tails' holes."""
    negative = (terrain.raw < 0) & (not terrain.source.is_log)
    alive = np.flatnonzero((terrain.logs > log_floor) | negative)
    # Stop one probe past the last with anything in it.
    x = np.concatenate([within[:1], terrain.x, within[1:]])
    ends, endless, found = [x[alive[0]], x[alive[-1] + 2]], [False, False], []
    for side, sense in enumerate((-1.0, 1.0)):
        if np.isinf(domain[side]):
            endless[side], hole = breakdown.tail(terrain, sense, log_floor)
            found += [hole] if hole else []
            ends[side] = hole.anchor if hole else np.clip(ends[side], terrain.x[0], terrain.x[-1])
    return ends, endless, found


def survey(
    source: Source, domain: tuple[float, float], breakpoints: Floats, hints: Floats, effort: int
) -> Survey:
    """Look over the domain, and at the `hints`, with the given effort."""
    sides, fixed = _sides(*domain), np.append(breakpoints, 0.0)
    gaps = breakdown.cancelling(source, sides)
    x = np.append(grids.probes(*domain, breakpoints, effort), hints)
    terrain, low, high = _explore(source, *domain, x, fixed, gaps, effort)
    dead, least_grain = _dead_holes(terrain, sides, gaps)

    cleaned, precision = Cleaned(terrain), source.precision
    least = np.array([precision.smallest_subnormal], float)
    quantum = 0.0 if source.is_log else cleaned.scaled(least).item()
    # A formula for a narrow density most likely underflows before it divides by the width.
    floor = max(FLOOR, FLOOR / terrain.spread, LEAST_QUANTA * quantum)
    ends, endless, tails = _extent(terrain, domain, (low, high), np.log(floor) + cleaned.log_unit)
    gaps += dead + tails
    ends += [gap.anchor for gap in gaps]

    witnesses = terrain.keeping(_outside(terrain.x, gaps))
    witness_y = cleaned.mended(witnesses.x, cleaned.scaled(witnesses.raw))
    rims = {gap.anchor: gap.rim for gap in tails}
    start, stop = (rims.get(end, end) for end in (min(ends), max(ends)))
    bulk = terrain.bulk[::2] if terrain.spread < SMALL_BULK * (stop - start) else (start, stop)
    cuts = np.concatenate([_first_cuts(start, stop, bulk, fixed), *gaps])
    eps = precision.eps * (max(1, abs(cleaned.log_unit) / 4) if source.is_log else 1)
    target = Target(
        cleaned,
        np.unique(cuts[_outside(cuts, gaps)]),
        gaps,
        witnesses.x,
        witness_y,
        cleaned.typical,
        floor,
        max(float(eps), EPS, source.noise),
        quantum,
        float(precision.eps),
        least_grain,
    )
    return Survey(target, cleaned, (endless[0], endless[1]))
