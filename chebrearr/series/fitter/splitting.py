"""Deciding where to cut the pieces that failed, or that they failed through noise alone."""

from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Bools, Floats, Ints
from chebrearr.series.fitter.acceptance import NARROW_GRAINS
from chebrearr.series.fitter.cuts import by_logs, even, graded
from chebrearr.series.fitter.edges import Findings, zoom
from chebrearr.series.fitter.noise import ERRATIC, NOISE_TO_DEFECT, most_noise, turns
from chebrearr.series.fitter.sampling import Intervals, Samples
from chebrearr.series.fitter.target import Target
from chebrearr.series.fitter.verdicts import Verdicts

# Each rough piece is searched in this many parts: noise shows in all of them, an edge in one.
PARTS = 3
# Jumps in every part are the steps of rounding if they are this small against the values ...
FINE_STEPS = 1e-6
# ... or this small, and also negligible against the function's typical size or its mass.
COARSE_STEPS, NEGLIGIBLE = 1e-2, 1e-13
# With this many rough pieces at once, negligible steps are rounding however coarse they are.
CROWD = 512
# By this round as many real edges as are allowed have been found. In a crowd that is still rough,
# what is negligible, or this small against the values, is noise without further proof.
PATIENCE, HARMLESS = 7, 1e-12
# From this round, edges alone are not trusted to shrink a piece: it is also cut as if it were
# smooth. A cliff a few floats wide would otherwise be peeled off one float a round.
STALLED = 2 * PATIENCE
# The largest fourth difference at a step, over its height.
STEP_TO_ROUGHNESS = 3
# The lowest sample is a zero to close in on when it is this far below its neighbour.
STEEP_END = 0.01
MOST_OCTAVES = 64
# The samples at an end follow a power if two estimates of it agree to this share. One this near
# 0 or 1 may be a smooth end or a simple zero, which need no grading.
POWER_LIKE, NEARLY_WHOLE = 0.1, 0.05
# Up to this order, a zero is accepted once its piece is narrow.
LOW_ORDER = 3.2
# A zoom that has closed in on an end this far has run out of steps, and not out of roughness.
UNFINISHED = 2.0**-50

_FROM_EACH_END = np.array([[0, 1, 2, 3], [-1, -2, -3, -4]])


class Plan(NamedTuple):
    """What to do with the failed intervals."""

    cuts: Floats
    origin: Floats  # for the parts of each
    singular: Floats  # those of the cuts that lie on singular points
    noisy: Bools  # accept these as they are
    cap_side: Ints  # −1 or 1: stop sampling, and close the piece from this end


def _power_reach(target: Target, ends: Floats, samples: Samples) -> Floats:
    """How near each end to grade, where the samples plainly show a pole or a zero; else NaN."""
    y = samples.y[:, _FROM_EACH_END]
    distance = abs(samples.x[:, _FROM_EACH_END] - ends[..., None])
    powers = np.diff(np.log(y[..., 1:])) / np.diff(np.log(distance[..., 1:]))
    drift = powers[..., 1] - powers[..., 0]
    power = powers[..., 0] - drift / 3  # a smooth factor adds four times as much to the second
    # Where that power reaches the value at the end.
    ratio = np.maximum(y[..., 0], target.floor / 4) / y[..., 1]
    reach = distance[..., 1] * ratio ** (1 / power)
    plain = (abs(drift) < POWER_LIKE * abs(power)) & (reach < STEEP_END * distance[..., 1])
    plain &= (abs(power) > NEARLY_WHOLE / 8) & (abs(power - 1) > NEARLY_WHOLE)
    narrow = NARROW_GRAINS / 2 * target.grain(ends)
    passes = (power > 1) & (power < LOW_ORDER) & (abs(np.diff(ends)) > 2 * narrow)
    return np.where(plain, np.maximum(reach, np.where(passes, narrow, 0.0)), np.nan)


def _zoom_in(
    target: Target, left: Floats, right: Floats, y: Floats, defect: Floats, rounds: int
) -> tuple[Bools, Floats, Floats]:
    """Which rough intervals are noisy, how near their ends to grade, and the edges in them."""
    first, last = target.inside(left, right)
    bounds = first[:, None] + (last - first)[:, None] * np.linspace(0, 1, PARTS + 1)
    bounds[:, -1] = last
    least, most, width = y.min(axis=1), y.max(axis=1), right - left
    starts, stops = bounds[:, :-1].reshape(-1), bounds[:, 1:].reshape(-1)
    sizes = np.repeat(defect, PARTS), np.repeat(most_noise(target, y), PARTS)
    found = Findings._make(part.reshape(-1, PARTS) for part in zoom(target, starts, stops, *sizes))
    place, pinned, at_start, at_stop, lasting, spread = found

    negligible = NEGLIGIBLE * np.maximum(target.typical, 1 / width)
    coarse = np.minimum(negligible, COARSE_STEPS * most) if len(left) < CROWD else negligible
    most_step = STEP_TO_ROUGHNESS * np.maximum(FINE_STEPS * least, coarse)
    noise = np.where(spread | (lasting <= most_step[:, None]), lasting, 0.0)
    noisy = NOISE_TO_DEFECT * defect <= noise.min(axis=1)
    if rounds >= PATIENCE and len(left) >= CROWD:
        noisy |= defect <= np.maximum(HARMLESS * least, negligible)

    nearest = np.full((len(left), 2), np.nan)
    pinned = np.where(pinned < UNFINISHED * width[:, None], 0.0, pinned)
    for side, (part, at_end) in enumerate([(0, at_start[:, 0]), (-1, at_stop[:, -1])]):
        nearest[at_end, side] = pinned[at_end, part]
        place[at_end, part] = np.nan
    inside = (place > left[:, None]) & (place < right[:, None]) & ~noisy[:, None]
    return noisy, nearest, np.where(inside, place, np.nan)


def plan(
    target: Target, failed: Intervals, samples: Samples, verdicts: Verdicts, rounds: int
) -> Plan:
    """Choose the cuts for the intervals that were not accepted in the given round."""
    left, right, origin = failed
    size, width, y, steep = len(left), right - left, samples.y, verdicts.steep
    noisy, cap_side, singular = np.zeros(size, bool), np.zeros(size, np.int64), np.empty(0)
    if steep.all() and rounds < STALLED:
        return Plan(
            by_logs(target, failed, samples, verdicts.rough), origin, singular, noisy, cap_side
        )

    # `nearest` is how near each end to grade, or NaN where there is no cause to.
    ends, stalled = np.column_stack([left, right]), rounds >= STALLED
    nearest = _power_reach(target, ends, samples)
    nearest[~np.isnan(origin)] = np.nan
    explained = ~np.isnan(nearest).all(axis=1)
    steep = steep & ~explained & ~(stalled & np.isnan(origin))
    rough = verdicts.rough & ~verdicts.steep & ~explained
    # A smooth piece that runs down to a zero is graded by degrees, as it may soon pass.
    to_zero = (y[:, [0, -1]] < STEEP_END * y[:, [1, -2]]) & (y[:, [1, -2]] > target.floor)
    to_zero &= ((stalled | ~rough) & ~steep & ~explained)[:, None]
    if rounds >= PATIENCE:  # What a probe saw beside the origin may be a thousand halvings away.
        to_zero |= (ends == 0) & (~steep & ~explained)[:, None]
    nearest = np.where(to_zero, width[:, None] * 0.5 ** min(2**rounds, MOST_OCTAVES), nearest)

    settled = np.zeros(size, bool)
    # Detail that the samples do not begin to follow is cut up before it is searched.
    if rough.any():
        rough &= (turns(y) < ERRATIC) | (verdicts.defect <= most_noise(target, y))
    if len(at := np.flatnonzero(rough)):
        noisy[at], pinned, place = _zoom_in(
            target, left[at], right[at], y[at], verdicts.defect[at], rounds
        )
        nearest[at] = np.where(np.isnan(pinned), nearest[at], pinned)
        singular = place[~np.isnan(place)]
        settled[at] = noisy[at] | ~np.isnan(place).all(axis=1) & (not stalled)

    cuts, closing = [singular], ~np.isnan(nearest) & ~settled[:, None]
    if closing.any():
        radius = target.cap_radius(ends)
        too_near = closing & (width[:, None] <= 2 * radius)
        cap_side = np.where(too_near[:, 0], -1, np.where(too_near[:, 1], 1, 0))
        # An interval that is singular at both ends is first cut between them.
        at, side = np.nonzero(closing & ~closing[:, ::-1] & (cap_side == 0)[:, None])
        origin = origin.copy()
        origin[at] = ends[at, side]
        reach = np.maximum(nearest, radius)[at, side]
        cuts.append(graded(origin[at], (1 - 2 * side) * width[at], reach))
        settled[at], settled[cap_side != 0] = True, True
    if len(at := np.flatnonzero(steep)):
        cuts.append(
            by_logs(target, failed.only(at), Samples(samples.x[at], y[at]), verdicts.rough[at])
        )
    if len(at := np.flatnonzero(~steep & ~settled)):
        cuts.append(even(left[at], right[at], y[at]))
    return Plan(np.concatenate(cuts), origin, singular, noisy, cap_side)
