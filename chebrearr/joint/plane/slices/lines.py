"""A slice: the branches of log p along one line of fixed x, with their mass."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from chebrearr.common.immutable import cached_property
from chebrearr.common.types import Floats
from chebrearr.joint.plane.polynomials import basis, gauss
from chebrearr.joint.plane.slices import knots
from chebrearr.joint.plane.slices.fitting import LineFit, Spans, fit_lines, spans
from chebrearr.joint.plane.slices.roughness import STRENGTH_STEP, strengths
from chebrearr.joint.plane.surface import BINS, Surface
from chebrearr.series.chebyshev import CLOSED_TO_SERIES, TERMS

# A knot counts if ignoring it would cause this many times the tolerance. Whether a faint one is
# seen is a matter of chance, so slices are compared at each of these, and need agree at only one.
THRESHOLDS = (10.0, 100.0, 1000.0)
# Likewise, the least size of a branch is multiplied by each of these.
STRICTNESS = (1.0, 6.0, 36.0)
# A branch of fewer grains than this, or less than this share of its slice's width, is
# part of a ragged edge.
FEWEST_GRAINS, LEAST_WIDTH = 512, 1e-9
# One whose share of its tail is less than this times the tolerance is left out.
LEAST_SHARE = 1e-4
# An extremum is put midway between the points that are this far from it in log p. That is well
# defined even if it is flat to rounding, and is within rounding of its value if it is not.
CENTRING_DEPTH = 1e-7
# The first cuts: across the bulk, and then outward in its widths.
_ACROSS, _OUTWARD = np.array([0, 0.2629, 0.5137, 0.7573, 1]), np.array([2.0, 16, 1e3, 1e9])

_NODES, _WEIGHTS = gauss(64)
_TO_NODES = basis(_NODES, TERMS + 1)


class Branches(NamedTuple):
    """Each has a row for each branch, with a column for its start and one for its end."""

    knots: Floats
    slack: Floats  # the doubt in the place of a jump or kink, and 0 for any other knot


@dataclass(frozen=True, eq=False)
class Slice:
    x: float
    branches: tuple[Branches, ...]  # at each of the thresholds
    mass: float
    error: float  # in the mass
    tally: Floats  # rough masses in the bins of log p
    peak: tuple[float, float]  # y and log p at its highest

    @cached_property
    def counts(self) -> list[int]:
        return [len(each.knots) for each in self.branches]


def _first_pieces(surface: Surface, hints: list[Floats]) -> Spans:
    """Every line is cut at the same few places, and at its own hints, so that those are sampled."""
    (low, high), box = surface.bulk[1], surface.box[1]
    width, middle = high - low, (low + high) / 2
    common = np.r_[box, low + width * _ACROSS, middle - width * _OUTWARD, middle + width * _OUTWARD]
    common = np.unique(common.clip(*box))
    lines = np.arange(len(hints))
    line = np.append(lines.repeat(len(common)), lines.repeat([len(each) for each in hints]))
    cuts = np.concatenate([np.tile(common, len(hints)), *hints]).clip(*box)
    order = np.lexsort((cuts, line))
    line, cuts = line[order], cuts[order]
    at = np.flatnonzero((line[1:] == line[:-1]) & (cuts[1:] > cuts[:-1]))
    left, right = cuts[at], cuts[at + 1]
    outside = (left >= high) | (right <= low)
    return spans(line[at], left, right, np.where(outside, middle, np.nan), outside)


def _masses(surface: Surface, fit: LineFit, series: Floats, count: int) -> tuple[Floats, ...]:
    """The mass of each line, its error, and its tally."""
    line, levels = fit.spans.line, series @ _TO_NODES
    levels = np.minimum(levels, fit.values.max(axis=1)[:, None] + 10)  # if a staircase overshoots
    terms = np.exp(levels) * fit.spans.stretch(fit.spans.at(_NODES)) * _WEIGHTS
    masses = terms.sum(axis=1)
    doubt = np.where(fit.singular, np.ptp(fit.values, axis=1), 4 * fit.noise).clip(0, 1)
    at = line[:, None] * BINS + surface.bins(levels)
    tally = np.bincount(at.ravel(), terms.ravel(), count * BINS).reshape(count, BINS)
    sums = np.bincount(line, masses, count), np.bincount(line, masses * doubt, count), tally
    return tuple(each.astype(float) for each in sums)


def _least(surface: Surface, y: Floats, widths: Floats) -> Floats:
    return FEWEST_GRAINS * surface.grain(y) + LEAST_WIDTH * widths


def _breaks(surface: Surface, x: Floats, fit: LineFit, widths: Floats) -> tuple[Floats, Floats]:
    """For each smooth piece, the strength of the break before it, and the brackets at its ends."""
    line, left, right, _, _ = fit.spans
    touches = np.append(False, (line[1:] == line[:-1]) & (left[1:] == right[:-1]))
    strength, at = np.where(touches, 0.0, np.inf), np.flatnonzero(fit.singular)
    noise = np.pad(fit.noise * np.minimum((right - left) / (STRENGTH_STEP * widths[line]), 1), 1)
    y, width = (left + right)[at] / 2, widths[line[at]]
    # Brackets that all but touch are one cluster, whose room is the distance to the next.
    gaps = np.where(np.diff(line[at], prepend=-1) == 0, np.diff(y, prepend=0), np.inf)
    apart = gaps > _least(surface, y, width)
    gaps, cluster = np.append(gaps[apart], np.inf), np.cumsum(apart) - 1
    found = strengths(surface, x[line[at]], y, width, np.minimum(gaps[cluster], gaps[cluster + 1]))
    strength[at] += np.maximum(found - 16 * np.maximum(noise[at], noise[at + 2]), 0)
    smooth = np.flatnonzero(~fit.singular)
    before = np.maximum.reduceat(strength[: smooth[-1] + 1], np.append(0, smooth[:-1] + 1))
    half = np.where(fit.singular, (right - left) / 2, 0.0)
    slack = np.column_stack([np.roll(half, 1) * touches, np.roll(half * touches, -1)])
    return before, slack[smooth]


def _branches(
    surface: Surface, x: Floats, fit: LineFit, series: Floats, widths: Floats
) -> tuple[list[list[Branches]], Floats]:
    """The branches of each line at each threshold, and its peak."""
    strength, brackets = _breaks(surface, x, fit, widths)
    pieces, series = fit.spans.only(~fit.singular), series[~fit.singular]
    piece, place, height = knots.vertices(series, surface.floor)
    first = np.diff(piece, prepend=-1) > 0
    strength = np.where(first, strength[piece], 0.0)
    strength[1:][height[:-1] < surface.floor] = np.inf
    live = height >= surface.floor
    piece, place, height, strength = piece[live], place[live], height[live], strength[live]
    line, noise = pieces.line[piece], 4 * fit.noise[~fit.singular][piece]
    y = pieces.only(piece).at((place[:, None] + 1) / 2)[:, 0]
    slack = np.where(abs(place) == 1, brackets[piece, (place > 0).astype(int)], 0.0)
    y += place * slack  # to the middle of the bracket or, if that touches a wall, to the wall
    for wall in surface.box[1]:
        near = abs(y - wall) <= 2 * slack + 64 * surface.grain(y)
        y[near], slack[near] = wall, 0.0
    peaks, order = np.full((len(x), 2), -np.inf), np.argsort(height)
    peaks[line[order]] = np.column_stack([y, height])[order]

    found = []
    for threshold, strictness in zip(THRESHOLDS, STRICTNESS, strict=True):
        least = threshold * surface.tolerance
        starts = strength > least
        extrema = np.flatnonzero(knots.monotone_runs(height, noise, starts, least))
        begin = np.union1d(np.flatnonzero(starts), extrema)
        end = np.union1d(np.flatnonzero(np.roll(starts, -1)), extrema)
        rises, after = abs(height[end] - height[begin]), begin.searchsorted(extrema)
        depths = np.minimum(np.minimum(rises[after - 1], rises[after]) / 1000, CENTRING_DEPTH)
        flank, at = knots.flanks(series, piece, place, height, extrema, depths)
        sides = pieces.only(flank.ravel()).at((at.reshape(-1, 1) + 1) / 2).reshape(-1, 2)
        centred = y.copy()
        centred[extrema] = sides.mean(axis=1)
        ends = np.column_stack([begin, end])
        highest = np.maximum(np.maximum.reduceat(height, begin), height[end]) if len(end) else y
        size = np.diff(centred[ends])[:, 0] / strictness
        kept = size > _least(surface, y[begin], widths[line[begin]])
        kept &= highest > surface.negligible + np.log(strictness)
        share = surface.share(x[line[begin]], highest, size)
        ends = ends[kept & (share > LEAST_SHARE * surface.tolerance)]
        edges = np.searchsorted(line[ends[:, 0]], np.arange(len(x) + 1)).tolist()
        where, doubt = centred[ends], slack[ends]
        found.append([Branches(where[a:b], doubt[a:b]) for a, b in pairwise(edges)])
    return found, peaks


def slices_at(surface: Surface, x: Floats, hints: list[Floats]) -> list[Slice]:
    """The slices at each x, given for each some y at which it may have mass or a hole."""
    fit = fit_lines(surface, x, _first_pieces(surface, hints))
    if fit.singular.all():
        none = (Branches(np.empty((0, 2)), np.empty((0, 2))),) * len(THRESHOLDS)
        return [Slice(at, none, 0.0, 0.0, np.zeros(BINS), (0.0, -np.inf)) for at in x.tolist()]
    series = (fit.values - fit.values[:, :1]) @ CLOSED_TO_SERIES
    series[:, 0] += fit.values[:, 0]
    masses, errors, tallies = _masses(surface, fit, series, len(x))
    highest = np.full(len(x), surface.clip)
    np.maximum.at(highest, fit.spans.line, fit.values.max(axis=1))
    branches, peaks = _branches(surface, x, fit, series, masses / np.exp(highest))
    columns = x.tolist(), zip(*branches, strict=True), masses, errors, tallies, map(tuple, peaks)
    return [Slice(*row) for row in zip(*columns, strict=True)]
