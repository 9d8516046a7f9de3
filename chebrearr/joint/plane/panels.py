"""Panels: strips of x, between events, over which each knot traces a smooth curve."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Floats, Ints
from chebrearr.joint.plane.atlas import Atlas, outward
from chebrearr.joint.plane.polynomials import basis
from chebrearr.joint.plane.strips import NODES, Strip
from chebrearr.series.chebyshev import EPS, OPEN_TO_SERIES, TERMS

# The first cuts across the bulk, off its middle, and the ratio of those beyond it.
FIRST_CUTS, GRADING = np.array([0.0, 0.4629, 1.0]), 3.0
# The slices' masses only show whether the patches will see every feature, so they may be looser.
MASS_SLACK = 100.0
# A curve that halving has not smoothed is noisy, and is accepted up to this times the tolerance.
NOISE_SLACK = 1e3
# A curve whose log p varies by less is a level ridge, where error is counted in the level instead.
LEAST_RANGE = 1e-4
# A curve's last terms are dropped. The patches share its nodes, and would not see it wiggle between
# them if it went through them all.
CHOPPED = 3
# A knot's curve is rough if its last terms are this share of its branch's length.
ROUGH_END = 1e-4
# A strip of fewer grains than this has no room for nodes.
FEWEST_GRAINS = 1024


class Panel(NamedTuple):
    strip: Strip
    curves: Floats  # the series of the start and the end of each branch
    doubt: Floats  # in the place of each of those
    singular: Floats  # the slack of each, which is 0 unless it is a jump or kink
    error: float  # in the mass


class Verdict(NamedTuple):
    panel: Panel | None  # None if the strip must be halved
    roughness: float  # the greatest doubt that counted against it
    slices: int  # that it was checked against


def series_of(values: Floats) -> Floats:
    """The series through values at NODES, along the last axis. A constant is fitted exactly."""
    series = (values - values[..., :1]) @ OPEN_TO_SERIES
    series[..., 0] += values[..., 0]
    return series


def _first_strips(atlas: Atlas) -> list[Strip]:
    """The stretches between events, cut at fixed places, and bent toward the events."""
    surface, strips, reached = atlas.surface, [], -np.inf
    low, high = surface.bulk[0]
    cuts = np.union1d(low + (high - low) * FIRST_CUTS, outward(surface, GRADING))
    room = np.maximum(abs(cuts - (low + high) / 2), (high - low) / 2) / 4
    for before, after in pairwise(sorted(atlas.events)):
        reached = left = max(reached, before.high)
        right = after.low
        first, stop = atlas.x.searchsorted([left, right])
        if left < right and (first == stop or atlas.counts[first:stop, 1].any()):
            inner = cuts[(cuts - room > left) & (cuts + room < right)].tolist()
            edges = [left, *(inner or [left + (right - left) * FIRST_CUTS[1]]), right]
            bends = [1.0] + [0.0] * (len(edges) - 3) + [-1.0]
            strips += [Strip._make(row) for row in zip(edges, edges[1:], bends, strict=False)]
    # Strips between empty slices are not worth sampling.
    live = np.append(0, np.cumsum(atlas.counts[:, 1] > 0))
    around = np.add(atlas.x.searchsorted([strip[:2] for strip in strips]), [-1, 1]).clip(
        0, len(atlas.x)
    )
    return [strip for strip, (a, b) in zip(strips, around, strict=True) if live[b] > live[a]]


def _mass_error(atlas: Atlas, inside: slice, nodes: Floats, to_slices: Floats) -> Floats:
    """How far, relatively, the mass of each slice strays from a smooth function of x."""
    masses, errors = np.array([(each.mass, each.error) for each in atlas.ordered[inside]]).T
    found = []
    for forth, back in (np.log, np.exp), (np.positive, np.positive):  # the latter suits a tip
        series = series_of(forth(masses[nodes]))
        fitted, defect = series @ to_slices, abs(series[-2:]).max()
        miss = np.maximum(abs(back(fitted) - masses), back(fitted + defect) - back(fitted))
        noise = 4 * (errors + masses * np.median(errors / masses))
        found.append(np.fmin(np.fmax(miss - noise, miss * 0) / masses, 1))
    return np.array(found)


def _steadied(atlas: Atlas, x: Floats, knots: Floats, nodes: Ints) -> Floats:
    """The knots, with each rough end of a tail drawn in to a fixed length, if no mass is lost.

    Such an end jumps where a bump that is too faint to keep is born beyond it.
    """
    surface, lengths = atlas.surface, knots[:, 1] - knots[:, 0]
    least = lengths.min(axis=-1, keepdims=True, initial=np.inf)
    rough = abs(series_of(knots[..., nodes])[..., -CHOPPED:]).max(axis=-1) > ROUGH_END * least
    if not rough.any():
        return knots
    drawn_in = knots[:, ::-1] + least[:, None] * [[-1], [1]]
    values = surface.clipped(x, drawn_in)
    shares = lengths[:, None] * np.exp(values) * np.ptp(x) / atlas.tail_at(values)
    faint = rough & (shares.max(axis=-1) < surface.tolerance / 16)
    faint &= ~faint[:, ::-1]
    return np.where(faint[..., None], drawn_in, knots)


def _judge(atlas: Atlas, strip: Strip, roughness_before: float) -> Verdict:
    """Fit the curves through the slices at the nodes, and check them at all the others."""
    surface, (left, right, _) = atlas.surface, strip
    inside = slice(atlas.x.searchsorted(left), atlas.x.searchsorted(right, side="right"))
    x, counts, slices = atlas.x[inside], atlas.counts[inside], atlas.ordered[inside]
    nodes = x.searchsorted(strip.at(NODES)).clip(0, len(x) - 1)
    widths = np.diff(np.r_[left, (x[1:] + x[:-1]) / 2, right])
    shares, masses = widths * atlas.shares[inside], widths * [each.mass for each in slices]
    agreed = np.flatnonzero((counts[nodes] == counts[nodes[0]]).all(axis=0))
    nothing = Panel(
        strip, np.empty((0, 2, TERMS)), np.empty((0, 2)), np.empty((0, 2)), masses.sum()
    )
    narrow = right - left <= FEWEST_GRAINS * surface.grain(np.array(left), 0)
    if shares.sum() <= surface.tolerance * (1 / 16 if len(agreed) else 16) or (
        narrow and not len(agreed)
    ):
        return Verdict(nothing, 0.0, len(x))
    if not len(agreed):
        return Verdict(None, np.inf, len(x))

    to_slices, threshold = basis(strip.coordinate(x), TERMS), agreed[0]
    alike = np.flatnonzero(counts[:, threshold] == counts[nodes[0], threshold])
    knots, slack = np.stack([slices[i].branches[threshold] for i in alike], axis=-1)
    at_nodes = alike.searchsorted(nodes)
    knots = _steadied(atlas, x[alike], knots, at_nodes)
    curves = series_of(knots[..., at_nodes])
    defect, slack = (
        abs(curves[..., -CHOPPED:]).max(axis=-1),
        np.median(slack[..., at_nodes], axis=-1),
    )
    curves[..., -CHOPPED:] = 0
    doubt = np.maximum(abs(curves @ to_slices[:, alike] - knots), defect[..., None])
    # A node is rounded by a float, which moves a steep curve by many.
    steepness = abs(np.diff(knots[..., at_nodes]) / np.diff(x[nodes])).max(axis=-1)
    noise = 2 * slack + EPS * max(-left, right) * steepness + 8 * surface.grain(curves[..., 0])
    # Misplacing a knot misplaces the mass beside it, so far as p changes there.
    values = surface(x[alike, None], knots[..., None] + doubt[..., None] * [-4, 0, 4])
    highest = values.max(axis=-1).clip(surface.clip)
    change = np.fmin(highest - values.min(axis=-1), 1)
    misplaced = widths[alike] * doubt * np.exp(highest) * change
    # Its effect falls on the few levels that the curve passes through.
    # A level crease, such as the rim of a plateau, has them all at one.
    passed = np.ptp(highest, axis=-1).clip(np.where(slack > 0, EPS, LEAST_RANGE), 1)
    crowding = np.minimum(1 / passed[..., None], 1 / change)
    harm = np.nan_to_num(misplaced * crowding) / atlas.tail_at(highest)
    harm = (harm * (doubt > noise[..., None])).sum(axis=-1)
    roughness = float(np.max(defect, where=harm > surface.tolerance / 16, initial=0))
    allowed = surface.tolerance * (NOISE_SLACK if roughness > roughness_before / 1.5 else 1)
    smooth_mass = (_mass_error(atlas, inside, nodes, to_slices) @ shares).min()
    if narrow or (harm.sum() <= allowed and smooth_mass <= MASS_SLACK * surface.tolerance):
        return Verdict(Panel(strip, curves, defect + slack, slack, misplaced.sum()), 0.0, len(x))
    return Verdict(None, roughness or np.inf, len(x))


def _attempt(atlas: Atlas, verdicts: dict[Strip, Verdict]) -> list[Panel] | None:
    """Halve the strips until all are panels. None means that their slices showed a new event."""
    panels, strips = [], [(strip, np.inf) for strip in _first_strips(atlas)]
    while strips:
        atlas.add(np.concatenate([strip.at(np.append(NODES, 0.5)) for strip, _ in strips]))
        if len(atlas.open_gaps()):
            return None
        halves = []
        for strip, before in strips:
            known = verdicts.get(strip)
            count = atlas.x.searchsorted(strip.right, "right") - atlas.x.searchsorted(strip.left)
            if known is None or (known.panel and known.slices != count):
                known = verdicts[strip] = _judge(atlas, strip, before)
            if known.panel:
                panels.append(known.panel)
            else:
                halves += [(half, known.roughness) for half in strip.halves()]
        strips = halves
    return sorted(panels, key=lambda panel: panel.strip.left)


def find_panels(atlas: Atlas) -> list[Panel]:
    """Panels that cover all the mass, in order."""
    verdicts: dict[Strip, Verdict] = {}
    while True:
        atlas.trace()
        if (panels := _attempt(atlas, verdicts)) is not None:
            return panels
