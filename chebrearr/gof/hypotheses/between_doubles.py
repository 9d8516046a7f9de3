"""P and p at points that doubles cannot hold, for where real mass lies between two doubles.

A row's own coordinate z = (x − anchor) scale resolves them, as its anchor is near.
"""

import numpy as np

from chebrearr.common.types import Floats, Ints
from chebrearr.density.continuous import ContinuousLaw
from chebrearr.series import kernels
from chebrearr.series.piecewise import Piecewise, is_cap
from chebrearr.series.rows import ANCHOR, BASE, COEFFICIENTS, OFFSET, POWER, SCALE

# A level that underflows is raised to this, as the level 0 is kept for impossible draws.
LEAST_LEVEL = 5e-324


def _values(table: Floats, rows: Ints, z: Floats) -> Floats:
    u = np.fmax(z, 0) ** table[rows, POWER] - table[rows, OFFSET]
    rises = np.where(
        is_cap(table)[rows], u * table[rows, COEFFICIENTS], kernels.rises(table, rows, u)
    )
    return table[rows, BASE] + rises


def just_above(function: Piecewise, x: Floats) -> Floats:
    """P or its complement, halfway from each x to the next double."""
    flat, table = x.reshape(-1), function.table
    rows = function.locate(flat)
    gaps = np.nan_to_num(np.nextafter(flat, np.inf) - flat, posinf=0)
    scale = table[rows, SCALE]
    values = _values(table, rows, (flat - table[rows, ANCHOR]) * scale + gaps * scale / 2)
    return np.where(np.isnan(flat), flat, values.clip(0, 1)).reshape(x.shape)


def level_at(law: ContinuousLaw, below: Floats, above: Floats) -> Floats:
    """p at the point with these probabilities below and above it."""
    levels, lower = np.empty(len(below)), below <= above  # the smaller one has all its digits
    levels[lower] = _level_where(law, law.cdf, 1.0, below[lower])
    levels[~lower] = _level_where(law, law.sf, -1.0, above[~lower])
    return np.fmax(levels, LEAST_LEVEL)


def _level_where(law: ContinuousLaw, side: Piecewise, sense: float, goals: Floats) -> Floats:
    """p where `side`, which rises or falls by its `sense`, reaches each goal."""
    reached = np.maximum.accumulate(sense * side.end_values()[1])
    rows = np.searchsorted(reached[:-1], sense * goals)
    ours, goals = side.table[rows], goals - side.table[rows, BASE]
    u = kernels.solve(side.table, rows, goals)[0]
    u = np.where(is_cap(ours), goals / ours[:, COEFFICIENTS], u)
    z = np.fmax(u + ours[:, OFFSET], 0) ** (1 / ours[:, POWER])
    # The same point in the coordinate of p's row, without forming x.
    pdf = law.segments.function
    rows = pdf.locate(side.edges[rows])
    anchor, scale = pdf.table[rows, ANCHOR], pdf.table[rows, SCALE]
    return _values(
        pdf.table, rows, (ours[:, ANCHOR] - anchor) * scale + z * (scale / ours[:, SCALE])
    )
