"""Fitting log p along many lines of fixed x at once, wherever it is above the floor."""

from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Bools, Floats, Ints
from chebrearr.joint.plane.slices.roughness import (
    JUMP,
    NOISE_STEPS,
    Windows,
    is_ragged,
    noise_in,
    roughest,
)
from chebrearr.joint.plane.surface import Surface, unresolved
from chebrearr.series.chebyshev import CLOSED_NODES, CLOSED_TO_SERIES

# A piece whose ends are further than this from its anchor, in ratio, is fitted in log distance.
LOG_RATIO = 4.0
# A piece of fewer grains than this is taken as straight: it may be a staircase of roundings.
# The edge of the support is still looked for in a narrower one.
FEWEST_GRAINS, FEWEST_AT_EDGE = 1e5, 64
# Last coefficients this far below the middle ones show a smooth piece, which needs only halving.
CONVERGING = 2e-3
# So is one that is noisier than this.
MOST_NOISE = 2e-3
MOST_ROUNDS, MOST_PIECES = 100, 400_000
# Off the middle, where a symmetric function has its kinks.
HALF = 0.4871

_CELLS = np.diff(CLOSED_NODES)


class Spans(NamedTuple):
    """Intervals of y, each on one of the lines."""

    line: Ints
    left: Floats
    right: Floats
    anchor: Floats  # a point outside it, from which p may go as a power; or NaN
    logarithmic: Bools

    def only(self, which: np.ndarray) -> "Spans":
        return Spans._make(column[which] for column in self)

    def between(self, left: Floats, right: Floats) -> "Spans":
        """Parts of the spans, logarithmic if those were and still need to be."""
        return spans(self.line, left, right, self.anchor, self.logarithmic)

    def at(self, u: Floats) -> Floats:
        """The y at each u in [0, 1], in a row for each span."""
        left, right, u = self.left[:, None], self.right[:, None], np.atleast_2d(u)
        y, log = left + (right - left) * u, self.logarithmic
        if log.any():
            anchor = self.anchor[log, None]
            ratio = (right[log] - anchor) / (left[log] - anchor)
            y[log] = anchor + (left[log] - anchor) * ratio ** (u if len(u) == 1 else u[log])
        return np.where(u == 1, right, np.where(u == 0, left, y))

    def stretch(self, y: Floats) -> Floats:
        """dy/du at those."""
        e_folds = np.log((self.right - self.anchor) / (self.left - self.anchor))
        graded = (y - self.anchor[:, None]) * e_folds[:, None]
        return np.where(self.logarithmic[:, None], graded, (self.right - self.left)[:, None])


def spans(line: Ints, left: Floats, right: Floats, anchor: Floats, graded: Bools | bool) -> Spans:
    e_folds = abs(np.log((right - anchor) / (left - anchor)))
    return Spans(line, left, right, anchor, graded & (e_folds > np.log(LOG_RATIO)))


def _joined(parts: list[Spans]) -> Spans:
    whole = Spans._make(map(np.concatenate, zip(*parts, strict=True)))
    return whole.only(whole.left < whole.right)


class LineFit(NamedTuple):
    """The pieces, in order along each line."""

    spans: Spans
    values: Floats  # at CLOSED_NODES
    noise: Floats
    singular: Bools  # the piece only brackets a jump or kink


def _worth_keeping(values: Floats, floor: float) -> Bools:
    """Which cells between nodes reach the floor, or may hide a peak that does."""
    live, rises = values >= floor, np.diff(values)
    drop = np.fmax(*(np.where(np.isfinite(d), d, np.nan) for d in (rises[:, :-1], -rises[:, 1:])))
    peak = (rises[:, :-1] > 0) & (rises[:, 1:] <= 0) & (values[:, 1:-1] + 3 * drop >= floor)
    keep = live[:, :-1] | live[:, 1:]
    keep[:, :-1] |= peak
    keep[:, 1:] |= peak
    for end, inner, sense in (0, 1, 1), (-1, -2, -1):  # does the parabola turn in the end cell?
        first, second = sense * rises[:, end] / _CELLS[0], sense * rises[:, inner] / _CELLS[1]
        turns = (first <= 0) & (first + (first - second) * _CELLS[0] / _CELLS[:2].sum() > 0)
        keep[:, end] |= turns & np.isfinite(second) & (values[:, end] - second * _CELLS[0] >= floor)
    return keep


def _trimmed(pieces: Spans, y: Floats, keep: Bools) -> Spans:
    steps = np.diff(keep.astype(np.int8), prepend=0, append=0)
    (rows, first), (_, last) = np.nonzero(steps > 0), np.nonzero(steps < 0)
    return pieces.only(rows).between(y[rows, first], y[rows, last])


def _judge(
    surface: Surface, x: Floats, pieces: Spans, y: Floats, values: Floats
) -> tuple[Bools, Floats, Bools]:
    """Whether each piece is resolved, its defect, and whether its series is converging.

    The values of a piece that is too narrow or too noisy to resolve are made a straight line.
    """
    series = abs((values - values[:, :1]) @ CLOSED_TO_SERIES)
    defect, grain = series[:, -3:].max(axis=1), surface.grain(y[:, 8])
    # What a grain of y usually does to the value.
    jitter = np.sort(abs(np.diff(values) / np.diff(y)) * surface.grain(y[:, 1:]), axis=1)[:, 8]
    allowed = surface.tolerance + 4 * surface.rounding(values) + 32 * jitter
    # A piece with little of its tail's mass need only show its extrema.
    highest, width = values.max(axis=1), pieces.right - pieces.left
    share = surface.share(x, highest, width)
    allowed += np.where(pieces.logarithmic, np.minimum(surface.tolerance / 100 / share, 1e-4), 0)
    allowed[highest < surface.negligible] = 1e-3
    unclipped = values.min(axis=1) > surface.clip
    resolved = unclipped & (defect <= allowed)
    narrow = ~resolved & (width <= np.where(unclipped, FEWEST_GRAINS, FEWEST_AT_EDGE) * grain)
    narrow |= ~resolved & is_ragged(values, width / grain)
    resolved |= narrow
    converging = unclipped & (defect < CONVERGING * series[:, 6:9].max(axis=1))
    doubtful = np.flatnonzero(unclipped & ~resolved & ~converging & (defect < 0.1))
    if len(doubtful):
        step = np.maximum(1e-5 * np.diff(y[doubtful, 7:9]), 3e3 * grain[doubtful, None])
        run = surface.clipped(x[doubtful, None], y[doubtful, 7:8] + step * NOISE_STEPS)
        resolved[doubtful] = defect[doubtful] <= 4 * noise_in(run)
    rough = narrow | resolved & (defect > MOST_NOISE)
    values[rough] = values[rough, :1] + (values[rough, -1:] - values[rough, :1]) * CLOSED_NODES
    return resolved, defect, converging


def _divided(
    surface: Surface, x: Floats, pieces: Spans, values: Floats, converging: Bools
) -> tuple[list[Spans], Spans]:
    """The parts of pieces that failed, and brackets around the singular points found in them."""
    _, left, right, anchor, logarithmic = pieces
    roughest_cell, width = abs(np.diff(values, 4)).argmax(axis=1), right - left
    at_left = (roughest_cell == 0) & (abs(left - anchor) < width / 64)
    at_right = (roughest_cell == 12) & (abs(right - anchor) < width / 64)
    graded = ~logarithmic & (at_left | at_right) & (values.min(axis=1) > surface.clip)
    suspect = np.flatnonzero(~(logarithmic | graded | converging))
    windows = roughest(surface, x[suspect], left[suspect], right[suspect])
    halved = np.ones(len(left), bool)
    halved[suspect[windows.located]] = False

    whole = pieces._replace(logarithmic=logarithmic | graded).only(halved)
    cut = pieces.at(np.where(graded, np.where(at_left, 0.25, 0.75), HALF)[:, None])[halved, 0]
    parts = [whole.between(whole.left, cut), whole.between(cut, whole.right)]

    whole = pieces.only(suspect[windows.located])
    low, high, singular, _ = Windows._make(column[windows.located] for column in windows)
    middle = low + (high - low) / 2
    parts.append(spans(whole.line, whole.left, low, middle, ~singular))
    parts.append(spans(whole.line, high, whole.right, middle, ~singular))
    inner = spans(whole.line, low, high, np.full(len(low), np.nan), False)
    return [*parts, inner.only(~singular)], inner.only(singular)


def fit_lines(surface: Surface, x: Floats, pieces: Spans) -> LineFit:
    """Breadth first: drop what is below the floor, keep what is resolved, and divide the rest."""
    done, brackets = [], [pieces.only(np.zeros(0, int))]
    for rounds in range(MOST_ROUNDS + 1):
        if rounds == MOST_ROUNDS or len(pieces.line) > MOST_PIECES:
            raise unresolved(x[pieces.line], pieces.left, "its slices need too many pieces")
        y = pieces.at(CLOSED_NODES)
        raw = surface(x[pieces.line, None], y)
        keep = _worth_keeping(raw, surface.floor)
        some = np.flatnonzero(keep.any(axis=1))
        pieces, y, keep = pieces.only(some), y[some], keep[some]
        values = np.maximum(raw[some], surface.clip)
        resolved, defect, converging = _judge(surface, x[pieces.line], pieces, y, values)
        steps = np.sort(abs(np.diff(raw[some].clip(surface.clip))), axis=1)
        jumps = resolved & (defect > MOST_NOISE) & (steps[:, -1] > JUMP * steps[:, 0])
        smooth = resolved & ~jumps
        done.append((*pieces.only(smooth), values[smooth], defect[smooth]))
        brackets.append(pieces.only(jumps))
        if resolved.all():
            break
        whole = (keep | (np.diff(y) == 0)).all(axis=1)
        trim, rough = ~resolved & ~whole, ~resolved & whole
        failed = pieces.only(rough)
        parts, found = _divided(surface, x[failed.line], failed, values[rough], converging[rough])
        pieces = _joined([_trimmed(pieces.only(trim), y[trim], keep[trim]), *parts])
        brackets.append(found)
    found = _joined(brackets)
    ends = surface.clipped(x[found.line, None], np.column_stack([found.left, found.right]))
    done.append((*found, ends[:, :1] + np.diff(ends) * CLOSED_NODES, np.zeros(len(ends))))
    *columns, values, noise = map(np.concatenate, zip(*done, strict=True))
    order = np.lexsort((columns[1], columns[0]))
    singular = order >= len(order) - len(ends)
    return LineFit(Spans(*columns).only(order), values[order], noise[order], singular)
