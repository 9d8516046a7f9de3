"""Sets of x that the levels of p mark out."""

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.levels.step1_extrema import Segments
from chebrearr.series.fitter.acceptance import SLIVER_FLOATS
from chebrearr.series.piecewise import reach


def above(segments: Segments, level: float, closed: bool = False) -> Floats:
    """The intervals on which p exceeds the level or, if `closed`, is at least the level."""
    function, at_left, at_right, _ = segments
    left_in, right_in = (ends >= level if closed else ends > level for ends in (at_left, at_right))
    left, right = function.edges[:-1], function.edges[1:]
    crossing = np.flatnonzero(left_in != right_in)
    x = np.full(len(left), np.nan)
    x[crossing] = reach(function.table, crossing, np.full(len(crossing), level))
    x = np.where(
        at_left == level, left, np.where(at_right == level, right, np.clip(x, left, right))
    )
    joined = right_in[:-1] & left_in[1:]
    starts = np.where(left_in, left, x)[(left_in | right_in) & ~np.append(False, joined)]
    stops = np.where(right_in, right, x)[(left_in | right_in) & ~np.append(joined, False)]
    return np.column_stack([starts, stops])


def turning_points(segments: Segments, plateaus: Floats) -> Floats:
    """Where p changes direction, at a jump or otherwise.

    A turn at zero or at one of the plateaus' levels has two ends. Any other is flat only to
    rounding, and is one point.
    """
    function, at_left, at_right, _ = segments
    values = np.column_stack([at_left, at_right]).reshape(-1)
    x = np.repeat(function.edges, 2)[1:-1]
    moves = np.flatnonzero(values[1:] != values[:-1])
    rising = values[moves + 1] > values[moves]
    turns = rising[1:] != rising[:-1]
    start, stop = moves[:-1][turns] + 1, moves[1:][turns]
    jumps = [x[start - 1] == x[start], x[stop] == x[stop + 1]]
    point = np.select(jumps, [x[start], x[stop]], x[start] + (x[stop] - x[start]) / 2)
    flat = np.isin(values[start], plateaus) | (values[start] == 0)
    x = np.unique(np.where(flat, [x[start], x[stop]], point))
    return x[np.diff(x, prepend=-np.inf) > SLIVER_FLOATS * np.spacing(abs(x))]
