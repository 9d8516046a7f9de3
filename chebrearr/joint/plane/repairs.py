"""From a surveyed function to its patches, with the survey's points as the check on them."""

from dataclasses import replace

import numpy as np

from chebrearr.common.errors import NoMassError
from chebrearr.common.types import Floats
from chebrearr.joint.plane.atlas import Atlas, Event
from chebrearr.joint.plane.decomposition import Decomposition, decompose
from chebrearr.joint.plane.surface import FLOOR_MARGIN, Surface, unresolved

# Each repair adds slices through many points, so needing more means that the fit cannot be mended.
MOST_REPAIRS, SEEDS = 8, 32
# A point is missed if log p there is this far above the fit.
MISSED = 0.1
# The missed points may stand for this many times the tolerance, and twice that after each repair.
MISSED_SLACK = 100.0
# In grains.
BESIDE = 1e5
# Points this near the negligible level, in log p, may have been left out on purpose.
CHECKED_FROM = 20.0


def missed(surface: Surface, parts: Decomposition, witnesses: Floats) -> Floats:
    """The witnesses at which the function has mass that the patches lack, the weightiest first.

    The last column becomes the share of its tail that each stands for.
    """
    x, y, volumes = witnesses.T
    values = surface(x, y)
    shares = np.fmin(volumes * np.exp(values) / parts.rough_tail(values, surface.least_tail), 1)
    at = np.flatnonzero((values > surface.negligible + CHECKED_FROM) & (shares > surface.tolerance))
    at = at[values[at] > parts.along(x[at], y[at])[2] + MISSED]
    # A point on an edge has the fit, or no mass, close beside it.
    for step in (1, 0.1), (-1, -0.1), (0.1, 1), (-0.1, -1):
        beside = [
            (z[at] + BESIDE * step[k] * surface.grain(z[at], k)).clip(*surface.box[k])
            for k, z in enumerate([x, y])
        ]
        at = at[surface(*beside) > parts.along(*beside)[2] + MISSED]
    return np.column_stack([x, y, shares])[at[np.argsort(-shares[at])]]


def _rescaled(atlas: Atlas) -> Surface | None:
    """A new surface, if the slices show that the top is higher or the tails go deeper."""
    surface = atlas.surface
    top = max(each.peak[1] for each in atlas.ordered)
    if top > FLOOR_MARGIN:
        deeper = max(surface.negligible - top, -600) if top < 100 else surface.negligible
        return replace(surface, shift=surface.shift + top, negligible=deeper)
    left_out = atlas.tails[surface.bins(np.array(surface.negligible))] / atlas.tails[-1]
    left_out -= surface.least_tail
    heavy = left_out > 100 * surface.tolerance * surface.least_tail
    if heavy and surface.deepens and surface.negligible > -600:
        return replace(surface, negligible=max(1.3 * surface.negligible, -600))
    return None


def fit_surface(
    surface: Surface, peaks: Floats, witnesses: Floats
) -> tuple[Surface, Decomposition]:
    """Trace the mass from the peaks, and again from any witness that the patches miss."""
    atlas = Atlas(surface, peaks)
    for repairs in range(MOST_REPAIRS):
        atlas.trace()
        while better := _rescaled(atlas):
            best = max(atlas.ordered, key=lambda each: each.peak[1])
            peaks = np.vstack([[best.x, best.peak[0]], peaks])
            atlas = Atlas(better, peaks)
            atlas.trace()
        if not atlas.counts.any():
            raise NoMassError(
                "the density is positive only on lines or at points, which have no mass. Check "
                "it, or give a domain that fits its mass more closely"
            )
        parts = decompose(atlas)
        wrong = missed(atlas.surface, parts, witnesses)
        if wrong[:, 2].sum() <= MISSED_SLACK * surface.tolerance * 2**repairs:
            return atlas.surface, parts
        atlas.seed(wrong[np.unique(np.geomspace(1, len(wrong), SEEDS).astype(int) - 1)])
        if repairs:  # The slices have it, so it is narrow in x: the panels must close in on it.
            atlas.events.append(Event(wrong[0, 0], wrong[0, 0], False))
    raise unresolved(wrong[:1, 0], wrong[:1, 1], "it has mass there that its slices do not find")
