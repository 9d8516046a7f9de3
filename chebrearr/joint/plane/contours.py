"""The closed curves around the region where log p is at least a level.

Between the x at which a knot's curve crosses the level, the region is a fixed number of bands.
Their edges are solved for on the user's function, and joined up where the stretches of x meet.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.joint.plane.decomposition import Decomposition
from chebrearr.joint.plane.panels import Panel
from chebrearr.joint.plane.polynomials import basis
from chebrearr.joint.plane.strips import Strip
from chebrearr.joint.plane.sublevel import NEAR, crossings
from chebrearr.joint.plane.surface import Surface
from chebrearr.series.chebyshev import TERMS

# Vertices on an arc that spans the whole region. Its polygon's area is then right to about 1e-5.
MOST_VERTICES = 400
# Enough to close a bracket of any width that a heavy tail gives.
BISECTIONS = 300


class Stretch(NamedTuple):
    """The edges of the bands, from the lowest up, each between a y inside and a y outside."""

    x: Floats
    inside: Floats
    outside: Floats


def _breaks(parts: Decomposition, number: int, level: float) -> Floats:
    """The ends of a panel, and the x at which its knots cross the level."""
    tables, found = parts.tables, [np.array(parts.panels[number].strip[:2])]
    breaks = np.empty((2 * TERMS + 4, 2))
    for i in range(*parts.starts[number : number + 2]):
        if tables.places[i, NEAR] == 0 and parts.lowest[i] < level < parts.highest[i]:
            t, edge = breaks[: crossings(tables, i, level, breaks)].T
            found.append(Strip(*tables.places[i, :3]).at((t[edge == 0] + 1) / 2))
    return np.unique(np.concatenate(found))


def _stretch(surface: Surface, panel: Panel, x: Floats, level: float) -> Stretch:
    knots = panel.curves @ basis(panel.strip.coordinate(x), TERMS)
    slack = 4 * (panel.doubt * (panel.singular > 0))[..., None] + 4 * np.spacing(abs(knots))
    room = np.diff(knots, axis=1).clip(0) / 2
    beyond = (knots - slack * [[1], [-1]]).clip(*surface.box[1])  # past any jump or rim there
    knots += np.minimum(slack, room) * [[1], [-1]]
    middle = len(x) // 2
    high = surface(x[[middle]], knots[..., middle]) >= level
    edges: list[tuple[Floats, Floats]] = []
    for k in np.flatnonzero(high.any(axis=1)):
        start, end = knots[k]
        apart = start[middle] - knots[k - 1, 1, middle]
        joined = 4 * max(slack[k, 0, middle], slack[k - 1, 1, middle]) + 1e5 * surface.grain(
            start[0]
        )
        if k and high[k, 0] and high[k - 1, 1] and apart <= joined:
            edges.pop()  # the band goes on across a knot
        else:
            edges.append((start, beyond[k, 0]) if high[k, 0] else (end, start))
        edges.append((end, beyond[k, 1]) if high[k, 1] else (start, end))
    return Stretch(x, *np.reshape(edges, (-1, 2, len(x))).transpose(1, 0, 2))


def _solved(surface: Surface, stretches: list[Stretch], level: float) -> list[Floats]:
    """The y of every edge, a row for each, by bisection."""
    x = np.concatenate([np.tile(each.x, len(each.inside)) for each in stretches])
    inside, outside = (np.concatenate([each[k].ravel() for each in stretches]) for k in (1, 2))
    active = np.arange(len(x))
    for _ in range(BISECTIONS):
        active = active[abs(inside - outside)[active] > 2 * surface.grain(inside[active]) / 16]
        middle = (inside[active] + outside[active]) / 2
        moving = (middle != inside[active]) & (middle != outside[active])
        active, middle = active[moving], middle[moving]
        if not len(active):
            break
        high = surface(x[active], middle) >= level
        inside[active[high]], outside[active[~high]] = middle[high], middle[~high]
    rows = np.split(inside, np.cumsum([each.inside.size for each in stretches])[:-1])
    return [y.reshape(each.inside.shape) for y, each in zip(rows, stretches, strict=True)]


def _loops(stretches: list[Stretch], edges: list[Floats], touching: float) -> list[Floats]:
    """Join the edges. Where two stretches meet, their ends pair off in order of y."""
    arcs = {
        (n, k): np.column_stack([each.x, y])
        for n, each in enumerate(stretches)
        for k, y in enumerate(edges[n])
    }
    partner = {}
    for n in range(len(stretches) + 1):
        sides = [
            [(m, k, end) for k in range(len(edges[m]))]
            for m, end in [(n - 1, -1), (n, 0)]
            if 0 <= m < len(edges)
        ]
        if len(sides) == 2 and stretches[n].x[0] - stretches[n - 1].x[-1] <= touching:
            sides = [sides[0] + sides[1]]
        for ends in sides:
            ends.sort(key=lambda end: arcs[end[:2]][end[2], 1])
            for a, b in zip(ends[::2], ends[1::2], strict=True):
                partner[a], partner[b] = b, a
    loops = []
    while arcs:
        # The first arc left is a band's lower edge or a hole's, and the region is kept on the left.
        n, k = next(iter(arcs))
        end, path = -(k % 2), []
        while (n, k) in arcs:
            path.append(arcs.pop((n, k))[:: 1 if end == 0 else -1])
            n, k, end = partner[n, k, -1 - end]
        loop = np.vstack([*path, path[0][:1]])
        loop = loop[np.append(True, np.diff(loop, axis=0).any(axis=1))]
        if np.ptp(loop[:, 0]) > touching:
            loops.append(loop)
    return loops


def contours(surface: Surface, parts: Decomposition, level: float) -> list[Floats]:
    """Closed polygons: anticlockwise around the region's parts, and clockwise around its holes."""
    spans = [
        (panel, *ends)
        for number, panel in enumerate(parts.panels)
        if (parts.highest[slice(*parts.starts[number : number + 2])] >= level).any()
        for ends in pairwise(_breaks(parts, number, level))
    ]
    spans = [
        (panel, left, right)
        for panel, left, right in spans
        if _stretch(surface, panel, np.array([(left + right) / 2]), level).inside.size
    ]
    if not spans:
        return []
    width, stretches = sum(right - left for _, left, right in spans), []
    for panel, left, right in spans:
        count = 1 + int(MOST_VERTICES / 2 * np.sqrt((right - left) / width))
        x = left + (right - left) * np.sin(np.linspace(0, np.pi / 2, 2 * count + 1)) ** 2
        stretches.append(_stretch(surface, panel, x, level))
    touching = max(1e-7 * width, 1e4 * float(surface.grain(np.array(spans[0][1]), 0)))
    return _loops(stretches, _solved(surface, stretches, level), touching)
