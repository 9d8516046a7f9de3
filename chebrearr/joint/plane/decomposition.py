"""A function of two variables as patches, and the masses that follow from them."""

from dataclasses import dataclass

import numpy as np

from chebrearr.common.immutable import Record, cached_property
from chebrearr.common.threads import for_blocks
from chebrearr.common.types import Floats, Ints
from chebrearr.joint.plane import columns
from chebrearr.joint.plane.atlas import Atlas
from chebrearr.joint.plane.panels import Panel, find_panels
from chebrearr.joint.plane.patches import Patches, fit_patches
from chebrearr.joint.plane.sublevel import NEAR, Tables, partial_masses, turns_of
from chebrearr.series.chebyshev import ALTERNATING, TERMS

# Levels closer than this, in log p, are one critical level or one plateau.
SAME_LEVEL = 1e-10
# A knot's curve along which log p varies by less than this is taken for a level ridge or crease.
LEVEL_CURVE = 1e-6
# A patch with less than this share of its tail has no critical level worth listing.
LEAST_SHARE = 1e-6
# The rounding of a long sum.
LEAST_ERROR = 1e-14
# A gap between panels of less than this share of their usual width is not a gap in the mass.
NARROW_GAP = 1e-5


@dataclass(frozen=True, eq=False)
class Decomposition(Record):
    """Levels are values of log p less the surface's shift, and masses are in the same units."""

    tables: Tables
    panels: list[Panel]
    starts: Ints  # the first patch of each panel, and then their number
    masses: Floats
    lowest: Floats
    highest: Floats
    defects: Floats
    lost: Floats  # the mass of each patch that was dropped
    critical: Floats  # the levels at which the mass below may be singular
    error: float  # in the whole mass
    tolerance: float

    @cached_property
    def mass(self) -> float:
        return float(self.masses.sum())

    @cached_property
    def edges(self) -> Floats:
        """The x at which patches meet."""
        return np.unique(self.tables.places[self.masses > 0, :2])

    @property
    def relative_error(self) -> float:
        return 2 * self.error / self.mass + LEAST_ERROR

    def filled(self, x: Floats) -> Floats:
        """The x, moved into the nearest panel if it is in the narrow gap that an event leaves."""
        left, right = np.array([each.strip[:2] for each in self.panels if len(each.curves)]).T
        at = (left.searchsorted(x, side="right") - 1).clip(0)
        gaps = np.append(left[1:] - right[:-1], 0)
        narrow = gaps[at] <= NARROW_GAP * np.median(right - left) + 1e4 * np.spacing(abs(x))
        return np.where(narrow, np.minimum(x, np.nextafter(right[at], -np.inf)), x)

    @cached_property
    def _plateaus(self) -> Ints:
        return np.flatnonzero((self.lowest == self.highest) & (self.masses > 0))

    @cached_property
    def atoms(self) -> tuple[Floats, Floats]:
        """The level and the mass of each plateau."""
        levels, masses = self.lowest[self._plateaus], self.masses[self._plateaus]
        distinct = merged(levels, masses, SAME_LEVEL / 1000)
        nearest = np.searchsorted((distinct[1:] + distinct[:-1]) / 2, levels)
        return distinct, np.bincount(nearest, masses, len(distinct)).astype(float)

    def rough_tail(self, levels: Floats, least: float) -> Floats:
        """The mass of the patches that reach below each level, and `least` of the whole."""
        order = np.argsort(self.lowest)
        sums = np.append(0.0, np.cumsum(self.masses[order]))
        return sums[self.lowest[order].searchsorted(levels, side="right")] + least * self.mass

    def below(self, levels: Floats) -> tuple[Floats, Floats]:
        """The mass below each level, plateaus apart, and the doubt in that level."""
        masses, found = self.masses.copy(), np.zeros((2, len(levels)))
        masses[self._plateaus] = 0
        for k, level in enumerate(levels.tolist()):
            whole = self.highest <= level
            known = masses @ whole
            heavy = masses > 1e-4 * self.tolerance * known
            crossed = np.flatnonzero(~whole & (self.lowest < level) & heavy)
            parts, doubt = partial_masses(self.tables, crossed, level, known, self.tolerance / 4)
            total = known + parts.sum()
            found[:, k] = total, (parts @ self.defects[crossed] + doubt) / (parts.sum() + 1e-300)
        return found[0], found[1]

    def _patches_at(self, x: Floats) -> tuple[Ints, Ints]:
        panel = np.searchsorted([each.strip.left for each in self.panels[1:]], x, side="right")
        return self.starts[panel], self.starts[panel + 1]

    def along(self, x: Floats, y: Floats, workers: int | None = None) -> Floats:
        """At each point: the mass of its line, the part of that below it, and the fit of log p."""
        out, (x, y) = np.empty((3, len(x))), np.array([x, y], float)

        def task(block: slice) -> None:
            out[:, block] = columns.along(
                self.tables, *self._patches_at(x[block]), x[block], y[block]
            )

        for_blocks(task, len(x), workers)
        return out

    def conditional(self, x: Floats, y: Floats, workers: int | None = None) -> Floats:
        """The CDF of y given x. It is NaN on a line that has no mass."""
        whole, below, _ = self.along(self.filled(x), y, workers)
        return below / whole

    def draw(self, x: Floats, uniforms: Floats) -> Floats:
        """A draw of y given each x, from a pair of uniforms."""
        y, x = np.empty(len(x)), np.array(x)

        def task(block: slice) -> None:
            at = x[block]
            y[block] = columns.draw(self.tables, *self._patches_at(at), at, uniforms[block])

        for_blocks(task, len(x))
        return y


def merged(levels: Floats, weights: Floats, distance: float) -> Floats:
    """The weightiest of each cluster of levels, in order."""
    order = np.argsort(levels)
    clusters = np.split(order, 1 + np.flatnonzero(np.diff(levels[order]) > distance))
    return np.array([levels[each[weights[each].argmax()]] for each in clusters if len(each)])


def _critical(
    atlas: Atlas, patches: Patches, tables: Tables, heights: Floats, masses: Floats
) -> Floats:
    """The stationary values along the knots' curves, and their values at corners.

    The list only saves work: the fit of 𝒫 closes in on any singular level that is not in it.
    """
    shapes, surface = patches.shapes, atlas.surface
    on_knot = (tables.places[:, NEAR] == 0) & (patches.defects < 1e3 * surface.tolerance)
    turns, level = tables.turns[:, 0], np.ptp(heights, axis=1) < LEVEL_CURVE
    wide = shapes.right - shapes.left > 1e-3 * np.ptp(surface.bulk[0])
    chosen = (abs(turns) < 1) & ~level[:, None]
    # Under a square-root map every curve is stationary at the bent end.
    chosen &= abs(turns + shapes.bend[:, None]) > 0.1 * (abs(shapes.bend[:, None]) == 1)
    chosen[level & wide, heights[level & wide].argmax(axis=1)] = True
    events = np.array(atlas.events)
    for column, x, side in (0, shapes.left, 1), (-1, shapes.right, 0):
        at_wall = np.isin(x, events[events[:, 2] > 0, side])
        chosen[:, column] |= at_wall | np.isin(x, events[:, side]) & shapes.singular
    chosen &= on_knot[:, None] & (masses[:, None] > LEAST_SHARE * atlas.tail_at(heights))
    weights = np.broadcast_to(-patches.defects[:, None], heights.shape)
    return merged(heights[chosen], weights[chosen], LEVEL_CURVE / 10)


def decompose(atlas: Atlas) -> Decomposition:
    panels = find_panels(atlas)
    patches = fit_patches(atlas, panels)
    shapes, series, tolerance = patches.shapes, patches.series, atlas.surface.tolerance
    places = np.column_stack([*shapes[:3], shapes.near, shapes.far, shapes.e_folds])
    edges = np.stack([series @ ALTERNATING[:TERMS], series.sum(axis=2)], axis=1)
    turns, heights = (part.reshape(-1, 2, TERMS + 1) for part in turns_of(edges.reshape(-1, TERMS)))
    arrays = places, shapes.origin, shapes.length, series, patches.columns, edges, turns
    tables = Tables._make(map(np.ascontiguousarray, arrays))
    each = np.arange(len(places))[:, None]
    masses = np.array([partial_masses(tables, i, np.inf, 0.0, tolerance)[0][0] for i in each])

    # The slices within an event stand for mass that no panel covers.
    low, high, _ = np.array(atlas.events).T
    heights_there = np.interp([low, high], atlas.x, [each.mass for each in atlas.ordered])
    error = (high - low) @ heights_there.max(axis=0) + sum(panel.error for panel in panels)
    error += masses @ patches.defects + 10 * patches.lost.sum()
    return Decomposition(
        tables,
        panels,
        np.searchsorted(shapes.panel, np.arange(len(panels) + 1)),
        masses,
        heights.min(axis=(1, 2)),
        heights.max(axis=(1, 2)),
        patches.defects,
        patches.lost,
        _critical(atlas, patches, tables, heights[:, 0], masses),
        float(error),
        tolerance,
    )
