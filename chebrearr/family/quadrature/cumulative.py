"""The CDFs of many members, as Chebyshev series on the pieces of their table."""

from typing import NamedTuple

import numpy as np

from chebrearr.common.compiling import frozen, inline, kernel
from chebrearr.common.types import Floats, Ints
from chebrearr.family.quadrature.mesh import Pieces
from chebrearr.family.quadrature.rule import TO_INTEGRAL, WEIGHTS
from chebrearr.family.quadrature.tabulation import Table
from chebrearr.series.chebyshev import TERMS, times

# On a piece that grows by no more than this, so many terms of a series give the log to rounding.
# Unlike the library's log, the series runs on several points at once.
SHORT_GROWTH, ATANH_TERMS = 2.0, 22


class Cumulative(NamedTuple):
    """The pieces with any mass, by member and then by x."""

    first: Ints  # the first piece of each member, and one more than the last of all
    rows: Ints
    pieces: Pieces
    series: Floats  # of P, in 2t − 1

    def __call__(self, x: Floats) -> Floats:
        """P at rows of sorted x: one for each member, or one that all share."""
        out = np.empty((len(self.first) - 1, x.shape[1]))
        points = frozen(np.ascontiguousarray(x))
        _evaluate(self.first, *self.pieces, self.pieces.growth, self.series, points, out)
        return out

    def traced(self, t: Floats) -> tuple[Floats, Floats]:
        """x and P at these t, in a row for each piece."""
        basis = np.polynomial.chebyshev.chebvander(2 * t - 1, TERMS).T.astype(float, order="C")
        return self.pieces.points(t), times(self.series, basis)


def cumulative(table: Table) -> Cumulative:
    values = np.concatenate(table.blocks)
    masses = np.einsum("ij,j->i", values, WEIGHTS) * table.shares
    kept = np.flatnonzero((masses > 0) & np.isfinite(table.log_totals)[table.rows])
    kept = kept[np.lexsort((table.pieces.high[kept], table.pieces.low[kept], table.rows[kept]))]
    rows, count = table.rows[kept], len(table.log_totals)
    first = np.searchsorted(rows, np.arange(count + 1))
    # Each member's masses are summed in a row of their own, so that no other adds to its rounding.
    ranks = np.arange(len(rows)) - first[rows]
    padded = np.zeros((count, ranks.max(initial=0) + 2))
    padded[rows, ranks + 1] = masses[kept]
    series = times(values[kept] * table.shares[kept, None], TO_INTEGRAL)
    series[:, 0] += np.cumsum(padded, axis=1)[rows, ranks]
    return Cumulative(first, rows, table.pieces.at(kept), series)


@inline
def to_coordinates(x: Floats, low: float, anchor: float, growth: float) -> None:
    """Replace points of a piece by their 2t − 1."""
    if abs(growth) > SHORT_GROWTH:
        for i in range(len(x)):
            x[i] = 2 * np.log((x[i] - anchor) / (low - anchor)) / growth - 1
        return
    # log(d / c) = 2 atanh((d − c) / (d + c)), for distances from the anchor; c is the middle's.
    shift = (low - anchor) * np.expm1(growth / 2)
    for i in range(len(x)):
        gap = x[i] - low - shift
        w, series = gap / (gap + 2 * (low - anchor + shift)), 0.0
        for k in range(ATANH_TERMS - 1, -1, -1):
            series = series * (w * w) + 1 / (2 * k + 1)
        x[i] = w * series * (4 / growth)


@kernel
def _evaluate(
    first: Ints,
    low: Floats,
    high: Floats,
    anchor: Floats,
    growth: Floats,
    series: Floats,
    points: Floats,
    out: Floats,
) -> None:
    n = points.shape[1]
    for row in range(len(out)):
        x, P = points[min(row, len(points) - 1)], out[row]
        done, reached = 0, 0.0
        for k in range(first[row], first[row + 1]):
            while done < n and x[done] <= low[k]:
                P[done] = reached
                done += 1
            start = done
            while done < n and x[done] < high[k]:
                P[done] = x[done]
                done += 1
            c, part = series[k], P[start:done]
            to_coordinates(part, low[k], anchor[k], growth[k])
            for i in range(len(part)):  # Clenshaw's recurrence
                s, b1, b2 = part[i], 0.0, 0.0
                for j in range(TERMS, 0, -1):
                    b1, b2 = c[j] + 2 * s * b1 - b2, b1
                part[i] = c[0] + s * b1 - b2
            reached = 0.0
            for j in range(TERMS + 1):
                reached += c[j]
        for i in range(done, n):
            P[i] = reached
