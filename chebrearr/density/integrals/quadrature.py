"""Gauss's rule on every segment of a law. Only positive terms are added."""

from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss

from chebrearr.common.types import Floats, Ints
from chebrearr.density.continuous import ContinuousLaw
from chebrearr.series.calculus import cap_masses, rises_at
from chebrearr.series.chebyshev import TERMS
from chebrearr.series.intervals import counting
from chebrearr.series.piecewise import is_cap
from chebrearr.series.rows import ANCHOR, BASE, POWER, SCALE


@cache
def gauss(count: int) -> tuple[Floats, Floats]:
    """The nodes and weights on [0, 1]."""
    nodes, weights = leggauss(count)
    return (nodes + 1) / 2, weights / 2


def _rule(
    table: Floats, rows: Ints, left: Floats, right: Floats, degree: int
) -> tuple[Floats, Floats]:
    """Offsets from `left`, and masses, that integrate p times a polynomial on parts of series."""
    nodes, weights = gauss((TERMS + degree) // 2 + 1)
    offsets = np.outer(right - left, nodes)
    u = ((left - table[rows, ANCHOR])[:, None] + offsets) * table[rows, SCALE, None]
    values = np.maximum(table[rows, BASE, None] + rises_at(table, rows, u), 0)
    return offsets, values * np.outer(right - left, weights)


def point_masses(law: ContinuousLaw, centre: float, degree: int) -> tuple[Floats, Floats]:
    """Distances from the centre, and masses, with the law's moments up to the degree.

    The distances keep the digits that the points themselves would lose far from the origin. A
    cap on a pole is one point, at its centre of mass. The caps on tails are left out.
    """
    function, at_left, at_right, _ = law.segments
    edges, table = function.edges, function.table
    alive, caps = (at_left + at_right > 0) & np.isfinite(np.diff(edges)), is_cap(table)
    rows, poles = np.flatnonzero(alive & ~caps), table[alive & caps]
    offsets, masses = _rule(table, rows, edges[rows], edges[rows + 1], degree)
    to_centroid = (poles[:, POWER] + 1) / (poles[:, POWER] + 2) / poles[:, SCALE]
    masses = np.append(masses, cap_masses(poles))
    distances = (edges[rows] - centre)[:, None] + offsets, poles[:, ANCHOR] - centre + to_centroid
    return np.append(*distances), masses / law.integrals.total


def mass_within(law: ContinuousLaw, intervals: Floats) -> float:
    """The mass of disjoint intervals, to its own relative accuracy."""
    function = law.segments.function
    first, last = function.locate(intervals[:, 0]), function.locate(intervals[:, 1])
    owner, k = counting(last - first + 1)
    rows = first[owner] + k - 1
    left = np.maximum(function.edges[rows], intervals[owner, 0])
    right = np.minimum(function.edges[rows + 1], intervals[owner, 1])
    caps = is_cap(function.table)[rows]
    series = ~caps & np.isfinite(right - left)
    total = _rule(function.table, rows[series], left[series], right[series], 0)[1].sum()
    # A cap's mass from its anchor, or from infinity, is the whole times z^(power + 1).
    table = function.table[rows[caps]]
    z = abs((np.array([left, right])[:, caps] - table[:, ANCHOR]) * table[:, SCALE])
    total += cap_masses(table) @ abs(np.diff(z ** (table[:, POWER] + 1), axis=0)[0])
    return float(total / law.integrals.total)
