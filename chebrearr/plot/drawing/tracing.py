"""Turning a piecewise monotone function into a polyline that misses no peak and no jump."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.series.chebyshev import CLOSED_NODES

# Columns across a plot: one for each dot of a page-wide figure at 300 dots an inch.
COLUMNS = 2000
# With more pieces in view than this, a piece is too narrow for its shape to show.
MOST_SHAPED = 500


class Curve(NamedTuple):
    """A function that is monotone on each [edges[i], edges[i + 1]), and drawn from `start` on."""

    function: Callable[[Floats], Floats]
    edges: Floats
    start: float = -np.inf


@np.errstate(all="ignore")
def traced(curve: Curve, grid: Floats) -> tuple[Floats, Floats]:
    """Points on the curve across an increasing grid, with its extremes between any two of those."""
    grid = np.maximum(grid, curve.start)
    edges = curve.edges[(curve.edges >= grid[0]) & (curve.edges <= grid[-1])]
    # The float before an edge gives the limit from the left, so that a jump is vertical.
    parts = [grid, edges, np.maximum(np.nextafter(edges, -np.inf), grid[0])]
    if len(edges) <= MOST_SHAPED:
        parts.append((edges[:-1, None] + np.outer(np.diff(edges), CLOSED_NODES[1:-1])).ravel())
    x = np.unique(np.concatenate(parts))
    return _thinned(x, curve.function(x), grid)


def _thinned(x: Floats, y: Floats, grid: Floats) -> tuple[Floats, Floats]:
    """The first, lowest, highest and last point in each column, which ink what all would."""
    if len(x) <= 4 * len(grid):
        return x, y
    column = np.searchsorted(grid, x, side="right")
    first = np.flatnonzero(np.diff(column, prepend=-1))
    counts = np.diff(first, append=len(x))
    kept = [first, first + counts - 1]
    for extreme in np.minimum, np.maximum:
        hits = np.flatnonzero(y == np.repeat(extreme.reduceat(y, first), counts))
        kept.append(hits[np.diff(column[hits], prepend=-1) > 0])
    at = np.unique(np.concatenate(kept))
    return x[at], y[at]
