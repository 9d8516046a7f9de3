"""Patches: curved quadrilaterals on which log p is one Chebyshev series in two variables.

A patch lies over a strip, and at y = origin(u) + v length(u), where the origin is the nearer end
of its branch. The share v runs from `near` to `far`, evenly or in equal ratios, as w runs over
[0, 1]. The series is in u and w.
"""

from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Bools, Floats, Ints
from chebrearr.joint.plane.atlas import Atlas
from chebrearr.joint.plane.panels import LEAST_RANGE, Panel, series_of
from chebrearr.joint.plane.polynomials import basis, gauss
from chebrearr.joint.plane.slices.fitting import LOG_RATIO
from chebrearr.joint.plane.slices.roughness import NOISE_STEPS, noise_in
from chebrearr.joint.plane.strips import NODES, Strip
from chebrearr.joint.plane.surface import Surface, unresolved
from chebrearr.series.chebyshev import ALTERNATING, EPS, OPEN_TO_SERIES, TERMS

# About 300 MB, with the work of fitting them.
MOST_PATCHES = 80_000
# Patches judged at a time.
BATCH = 1024
# A series with a defect above this may overshoot wildly, so its patch is dropped, not kept.
MOST_DEFECT = 0.03
# The log of no mass.
NOTHING = -1e4
# Each further cut toward a knot squares the ratio of the last, up to this.
MOST_RATIO = 1e6
# A patch is accepted with the noise of its worst corner, up to this many times that of its middle.
NOISE_SPREAD = 20.0

_NOISE_PLACES = (0.43, 0.02, 0.98), (0.43, 0.02, 0.02)  # u, and then w
_TO_NODES = basis(NODES, TERMS)
# The weights of the rule that integrates the series through values at NODES.
_WEIGHTS = OPEN_TO_SERIES[:, ::2] @ (1 / (1 - np.arange(0, TERMS, 2.0) ** 2))
# The kernels' rule for the integral over w, and a finer one that checks it.
_RULES = [(basis(w, TERMS), w, weights) for w, weights in map(gauss, (TERMS, TERMS + 6))]
_HALVES = [basis(u, TERMS) @ OPEN_TO_SERIES for u in (NODES / 2, (NODES + 1) / 2)]
for _matrix in _HALVES:
    _matrix[0] = np.eye(TERMS)[0]  # so that a wall stays exactly where it is


class Shapes(NamedTuple):
    """Where the patches are."""

    left: Floats
    right: Floats
    bend: Floats
    origin: Floats  # a series in u
    length: Floats  # likewise; negative if the origin is the upper end
    near: Floats
    far: Floats
    e_folds: Floats  # log(far / near) if v runs in equal ratios, and else 0
    panel: Ints
    inset: Floats  # the distance from the origin at which a point is surely on the branch
    singular: Bools  # the origin is a jump, a kink or a wall
    ratio: Floats  # of the next cut toward the origin

    def only(self, which: np.ndarray | slice) -> "Shapes":
        return Shapes._make(column[which] for column in self)

    @property
    def strips(self) -> Strip:
        return Strip(self.left[:, None], self.right[:, None], self.bend[:, None])

    def share(self, w: Floats) -> tuple[Floats, Floats]:
        """v and dv/dw, in a row for each patch."""
        near, far, e_folds = self.near[:, None], self.far[:, None], self.e_folds[:, None]
        v = np.where(e_folds > 0, near * np.exp(e_folds * w), near + (far - near) * w)
        return v, np.where(e_folds > 0, e_folds * v, far - near)

    def between(self, near: Floats, far: Floats, graded: Bools | bool) -> "Shapes":
        e_folds = np.log(far / near)
        e_folds = np.where(graded & (near > 0) & (e_folds > np.log(LOG_RATIO)), e_folds, 0.0)
        return self._replace(near=near, far=far, e_folds=e_folds)


class Patches(NamedTuple):
    """The patches, in the order of their panels."""

    shapes: Shapes
    series: Floats  # of log p, by the degree in u and then in w
    columns: Floats  # the series in u of log ∫ p dv
    defects: Floats
    lost: Floats  # the mass of each that was dropped; such a patch keeps only its highest value


class Judged(NamedTuple):
    series: Floats
    columns: Floats
    defect: Floats
    lost: Floats
    cut_in_u: Bools
    cut_in_w: Bools
    rough_at_origin: Bools


def _first_shapes(surface: Surface, panels: list[Panel]) -> Shapes:
    """The two halves of each branch of each panel."""
    panel = np.arange(len(panels)).repeat([each.doubt.size for each in panels])
    curves, doubt, slack = (np.concatenate([each[k] for each in panels]) for k in (1, 2, 3))
    origin, length = curves.reshape(-1, TERMS), (curves[:, ::-1] - curves).reshape(-1, TERMS)
    wall = np.isin(origin[:, 0], surface.box[1]) & ~origin[:, 1:].any(axis=1)
    inset = 4 * doubt.ravel() * (slack.ravel() > 0) + 4 * EPS * abs(origin).sum(axis=1)
    inset += 1e-60 * abs(length[:, 0])
    strips, zero = np.array([each.strip for each in panels])[panel].T, np.zeros(len(panel))
    singular = wall | (slack.ravel() > 0)
    near, far, e_folds, ratio = zero, zero + 0.5, zero, zero + 2
    return Shapes._make(
        [*strips, origin, length, near, far, e_folds, panel, inset, singular, ratio]
    )


def _with_inset(surface: Surface, shapes: Shapes) -> Shapes:
    """The shapes, allowing for the rounding of x, which moves a steep edge by many floats of y."""
    x, y = shapes.strips.at(NODES[7:9]), shapes.origin @ _TO_NODES[:, 7:9]
    moved = 8 * surface.grain(x[:, 0], 0) * abs(np.diff(y) / np.diff(x))[:, 0]
    return shapes._replace(inset=np.fmax(shapes.inset, moved * shapes.singular))


def _measured_noise(surface: Surface, shapes: Shapes) -> Floats:
    """The noise along short runs of points in the middle of each patch and at its near corners."""
    u, w = (np.add.outer(at, 1e-4 * NOISE_STEPS).ravel() for at in _NOISE_PLACES)
    to_run = basis(u, TERMS)
    y = shapes.origin @ to_run + shapes.share(w)[0] * (shapes.length @ to_run)
    return noise_in(surface.clipped(shapes.strips.at(u), y).reshape(len(y), 3, -1)).T


def _judge(atlas: Atlas, shapes: Shapes) -> Judged:
    """Sample each patch at its nodes, and on its two edges as a check."""
    surface, strips = atlas.surface, shapes.strips
    origin, length = shapes.origin @ _TO_NODES, shapes.length @ _TO_NODES
    v, stretch = shapes.share(np.r_[0, NODES, 1])
    v = v[:, None].repeat(TERMS, axis=1)
    v[..., 0] = np.maximum(v[..., 0], np.fmin(shapes.inset[:, None] / abs(length), v[..., 1]))
    y = origin[..., None] + v * length[..., None]
    sampled = surface.clipped(strips.at(NODES)[..., None], y)
    values, highest = sampled[..., 1:-1], sampled.max(axis=(1, 2))
    rounding = surface.rounding(sampled).max(axis=1)
    flat = highest - sampled.min(axis=(1, 2)) <= 4 * rounding
    values[flat] = values[flat, 8:9, 8:9]

    rows = series_of(values)
    series = series_of(rows.transpose(0, 2, 1)).transpose(0, 2, 1)
    inset = np.where(shapes.near[:, None] == 0, v[..., 0] / shapes.far[:, None], 0.0)
    at_near = rows @ ALTERNATING[:TERMS]
    moved = inset.max(axis=1) > EPS
    angles = np.arccos(2 * inset[moved] - 1)[..., None] * np.arange(TERMS)
    at_near[moved] = (rows[moved] * np.cos(angles)).sum(axis=2)
    near_miss = abs(at_near - sampled[..., 0]).max(axis=1)
    far_miss = abs(rows.sum(axis=2) - sampled[..., -1]).max(axis=1)
    coarse, fine = (
        (np.exp(rows @ to_nodes - values[..., 8:9]) * (shapes.share(w)[1] * weights)[:, None]).sum(
            2
        )
        for to_nodes, w, weights in _RULES
    )
    columns = series_of(np.log(fine) + values[..., 8])
    in_u = abs(series[:, -2:]).max(axis=(1, 2))
    in_w = np.maximum(abs(rows[..., -2:]).max(axis=(1, 2)), np.maximum(near_miss, far_miss) / 8)
    defect = np.maximum(in_u, in_w)

    weights = (abs(length) * strips.stretch(NODES) * _WEIGHTS)[..., None]
    terms = np.exp(values) * weights * (stretch[:, 1:-1] * _WEIGHTS)[:, None]
    share = (terms / atlas.tail_at(values)).sum(axis=(1, 2))
    # A peak on the edge may be too narrow for the nodes, as at the head of a heavy tail.
    hidden = np.exp(sampled[..., 0]) / atlas.tail_at(sampled[..., 0]) * (v[..., 1] - v[..., 0])
    share += (hidden * weights[..., 0]).sum(axis=1)
    # An error in log p counts for more where the patch's mass is crowded into few levels.
    share /= np.ptp(sampled, axis=(1, 2)).clip(LEAST_RANGE, 1)
    slopes = abs(np.diff(values[:, 4::4]) / np.diff(y[:, 4::4, 1:-1])).reshape(len(y), -1)
    grain = EPS * abs(y[:, 8, 8]) + np.minimum(shapes.inset / 4, 64 * surface.grain(y[:, 8, 8]))
    noise = 4 * rounding + grain * np.median(np.nan_to_num(slopes, nan=np.inf), axis=1)
    allowed = noise + surface.tolerance / np.minimum(share, 1)
    # Where noise explains the defect, only a cut toward the noisiest corner can help.
    only_u, only_w = np.zeros((2, len(y)), bool)
    if len(at := np.flatnonzero((defect > allowed) & (defect < MOST_DEFECT))):
        middle, left, right = _measured_noise(surface, shapes.only(at)) + noise[at] / 4
        most = np.maximum(middle, np.maximum(left, right))
        allowed[at] += 6 * np.minimum(most, NOISE_SPREAD * middle)
        uneven = np.maximum(left / right, right / left) > NOISE_SPREAD / 2
        only_u[at], only_w[at] = (defect[at] <= 6 * most) & np.array([uneven, ~uneven])

    in_u = np.maximum(in_u, np.nan_to_num(abs(columns[:, -2:]).max(axis=1) / 4, nan=0))
    steep = np.nan_to_num(abs(coarse / fine - 1).max(axis=1), nan=1) > allowed / 4
    sliver = (shapes.far * abs(length).max(axis=1) <= 16 * shapes.inset) & (shapes.far < 0.01)
    narrow = shapes.right - shapes.left <= 256 * surface.grain(shapes.left, 0)
    cut_in_w = ((in_w > allowed) & (in_w > in_u / 16) | steep & (defect < 1e-3)) & ~sliver
    cut_in_u = (in_u > allowed) & (in_u > in_w / 16) & ~narrow & ~sliver
    cut_in_u, cut_in_w = np.where(
        (only_u | only_w) & (defect > allowed) & ~sliver & ~narrow,
        [only_u, only_w],
        [cut_in_u, cut_in_w],
    )
    done = ~(cut_in_u | cut_in_w) | (allowed > 1)
    kept = done & (defect < MOST_DEFECT) & np.isfinite(columns[:, 0]) & (highest > surface.floor)
    at_origin = (shapes.near == 0) & (near_miss > 4 * far_miss) & (in_w > allowed)
    series[~kept], columns[~kept] = 0.0, 0.0
    series[~kept, 0, 0], columns[~kept, 0] = highest[~kept], NOTHING
    lost = np.where(kept, 0.0, terms.sum(axis=(1, 2)))
    return Judged(series, columns, defect, lost, cut_in_u & ~done, cut_in_w & ~done, at_origin)


def _joined(parts: list[Shapes]) -> Shapes:
    return Shapes._make(map(np.concatenate, zip(*parts, strict=True)))


def _cut_in_u(shapes: Shapes) -> list[Shapes]:
    return [
        shapes._replace(**half._asdict(), origin=shapes.origin @ to, length=shapes.length @ to)
        for half, to in zip(Strip(*shapes[:3]).halves(), _HALVES, strict=True)
    ]


def _children(shapes: Shapes, judged: Judged) -> Shapes:
    across, graded = shapes.only(judged.cut_in_w), judged.rough_at_origin[judged.cut_in_w]
    least = 8 * across.inset / abs(across.length @ _TO_NODES).max(axis=1)
    toward = np.maximum(across.far / across.ratio, np.minimum(least, across.far / 2))
    cut = np.where(graded, toward, across.share(np.array(0.5))[0][:, 0])
    ratio = np.where(graded, np.minimum(across.ratio**2, MOST_RATIO), 2.0)
    across, graded = across._replace(ratio=ratio), graded | (across.e_folds > 0)
    parts = [across.between(across.near, cut, graded), across.between(cut, across.far, graded)]
    both = np.tile(judged.cut_in_u[judged.cut_in_w], 2)
    halved, along = _joined(parts), shapes.only(judged.cut_in_u & ~judged.cut_in_w)
    return _joined([halved.only(~both), *_cut_in_u(_joined([halved.only(both), along]))])


def fit_patches(atlas: Atlas, panels: list[Panel]) -> Patches:
    """Breadth first, each patch to the accuracy that its share of the tails calls for."""
    waiting, done, count = _first_shapes(atlas.surface, panels), [], 0
    while len(waiting.left):
        if count + len(waiting.left) > MOST_PATCHES:
            y = waiting.origin[:, 0] + waiting.near * waiting.length[:, 0]
            raise unresolved(waiting.left, y, f"it needs more than {MOST_PATCHES:,} patches")
        children = []
        for first in range(0, len(waiting.left), BATCH):
            shapes = _with_inset(atlas.surface, waiting.only(slice(first, first + BATCH)))
            judged = _judge(atlas, shapes)
            kept = ~(judged.cut_in_u | judged.cut_in_w)
            done.append((*shapes.only(kept), *(column[kept] for column in judged[:4])))
            children.append(_children(shapes, judged))
            count += int(kept.sum())
        waiting = _joined(children)
    *where, series, columns, defects, lost = map(np.concatenate, zip(*done, strict=True))
    order = np.argsort(Shapes(*where).panel, kind="stable")
    shapes = Shapes(*where).only(order)
    return Patches(shapes, series[order], columns[order], defects[order], lost[order])
