"""Deciding where to cut the pieces that failed, or that they failed through noise alone."""

from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Bools, Floats, Ints
from chebrearr.series.fitter.acceptance import Verdicts
from chebrearr.series.fitter.edges import Findings, zoom
from chebrearr.series.fitter.target import OFF_ROUND, Target
from chebrearr.series.intervals import counting

# Each rough piece is searched in this many parts: noise shows in all of them, an edge in one.
PARTS = 3
# Roughness found everywhere is noise up to this share of the function's size, here or overall.
MOST_NOISE = 1e-5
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
# The zoom's fourth differences are about this many times the coefficients that noise leaves,
# with room to spare.
NOISE_TO_DEFECT = 4
# A power of x is resolved at once on pieces whose distances from its origin have this ratio.
GRADING = 2**0.5
# A piece may span this many e-folds, so a steep one is cut into as many parts as that needs.
E_FOLDS, MOST_PARTS, BLIND_PARTS = 2.0, 16, 4
# The lowest sample is a zero to close in on when it is this far below its neighbour.
STEEP_END = 0.01
MOST_OCTAVES = 64


class Plan(NamedTuple):
    """What to do with the failed pieces."""

    cuts: Floats
    singular: Floats  # those of the cuts that lie on singular points
    noisy: Bools  # accept these as they are
    cap_side: Ints  # −1 or 1: stop sampling, and close the piece from this end


def _graded(end: Floats, span: Floats, nearest: Floats) -> Floats:
    """Cuts that close in geometrically on each end, from `span` away down to `nearest`."""
    counts = np.maximum(np.log(abs(span) / nearest) / np.log(GRADING), 1).astype(np.int64)
    owner, k = counting(counts)
    return end[owner] + span[owner] * GRADING**-k


def _even(left: Floats, right: Floats, samples: Floats) -> Floats:
    """Cuts into equal parts, more of them where the samples are steep or erratic."""
    changes = np.diff(samples)
    monotone = (changes >= 0).all(axis=1) | (changes <= 0).all(axis=1)
    e_folds = np.log(samples.max(axis=1)) - np.log(samples.min(axis=1))
    steady = np.isfinite(e_folds) & (monotone | (e_folds < E_FOLDS))
    parts = np.where(steady, np.clip(np.ceil(e_folds / E_FOLDS), 2, MOST_PARTS), BLIND_PARTS)
    owner, k = counting(parts.astype(np.int64) - 1)
    return left[owner] + (right - left)[owner] * ((k + OFF_ROUND / 16) / parts[owner])


def plan(target: Target, left: Floats, right: Floats, failed: Verdicts, rounds: int) -> Plan:
    """Choose the cuts for pieces that were not accepted in the given round."""
    size, width, samples = len(left), right - left, failed.samples
    noisy, cut_inside, singular = np.zeros(size, bool), np.zeros(size, bool), np.empty(0)
    # How near each end to grade: at first only where a smooth piece runs down to a zero.
    depth = width * 0.5 ** min(2**rounds, MOST_OCTAVES)
    stalled = rounds >= STALLED
    to_zero = samples[:, [0, -1]] < STEEP_END * samples[:, [1, -2]]
    to_zero &= stalled | ~failed.rough[:, None]
    to_zero &= (samples[:, [1, -2]] > target.floor) & (samples.max(axis=1) > target.floor)[:, None]
    nearest = np.where(to_zero, depth[:, None], np.nan)

    rough = np.flatnonzero(failed.rough)
    if len(rough):
        first, last = target.inside(left[rough], right[rough])
        bounds = first[:, None] + (last - first)[:, None] * np.linspace(0, 1, PARTS + 1)
        bounds[:, -1] = last
        least, most = samples[rough].min(axis=1), samples[rough].max(axis=1)
        most_noise = np.repeat(MOST_NOISE * np.maximum(most, target.typical), PARTS)
        starts, stops = bounds[:, :-1].reshape(-1), bounds[:, 1:].reshape(-1)
        found = zoom(target, starts, stops, np.repeat(failed.defect[rough], PARTS), most_noise)
        found = Findings._make(column.reshape(-1, PARTS) for column in found)
        place, pinned, at_start, at_stop, lasting, spread = found

        negligible = NEGLIGIBLE * np.maximum(target.typical, 1 / width[rough])
        coarse = np.minimum(negligible, COARSE_STEPS * most) if len(rough) < CROWD else negligible
        most_step = STEP_TO_ROUGHNESS * np.maximum(FINE_STEPS * least, coarse)
        noise = np.where(spread | (lasting <= most_step[:, None]), lasting, 0.0)
        noisy[rough] = NOISE_TO_DEFECT * failed.defect[rough] <= noise.min(axis=1)
        if rounds >= PATIENCE and len(rough) >= CROWD:
            noisy[rough] |= failed.defect[rough] <= np.maximum(HARMLESS * least, negligible)

        for side, (part, at_end) in enumerate([(0, at_start[:, 0]), (-1, at_stop[:, -1])]):
            nearest[rough[at_end], side] = pinned[at_end, part]
            place[at_end, part] = np.nan
        inside = (place > left[rough, None]) & (place < right[rough, None]) & ~noisy[rough, None]
        singular, cut_inside[rough] = place[inside], inside.any(axis=1) & (not stalled)

    nearest[noisy | cut_inside] = np.nan
    radius = target.cap_radius(np.column_stack([left, right]))
    closing = np.isfinite(nearest)
    too_near = closing & (width[:, None] <= 2 * radius)
    cap_side = np.where(too_near[:, 0], -1, np.where(too_near[:, 1], 1, 0))
    closing[cap_side != 0] = False
    nearest = np.maximum(nearest, radius)
    span = np.where(closing.all(axis=1), width / 2, width)
    plain = ~(noisy | cut_inside | closing.any(axis=1)) & (cap_side == 0)
    cuts = [singular, _even(left[plain], right[plain], samples[plain])]
    for side, end, sense in (0, left, 1), (1, right, -1):
        chosen = closing[:, side]
        if chosen.any():
            cuts.append(_graded(end[chosen], sense * span[chosen], nearest[chosen, side]))
    return Plan(np.concatenate(cuts), singular, noisy, cap_side)
