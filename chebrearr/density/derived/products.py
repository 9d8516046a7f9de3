"""∫ p(x) q(z − x) dx, as a sum of positive terms: Gauss's rule wherever a piece meets a piece.

A narrow piece keeps its digits however far it is from z, as no position is ever rounded. Each edge
is the sum of two floats, and lengths come from differences z − edge − edge taken without error.
"""

from typing import NamedTuple

import numpy as np

from chebrearr.common.compiling import inline, kernel
from chebrearr.common.types import Floats
from chebrearr.density.continuous import ContinuousLaw
from chebrearr.density.integrals.quadrature import gauss
from chebrearr.levels.step1_extrema import extent
from chebrearr.levels.step2_branches import STATIONARY
from chebrearr.series import chebyshev as ch
from chebrearr.series.calculus import LEAST_WIDTH, means
from chebrearr.series.kernels import quotient
from chebrearr.series.piecewise import constants, is_cap, table_of
from chebrearr.series.rows import ANCHOR, BASE, COEFFICIENTS, POWER, SCALE

# Each piece is resolved by 16 terms, so the product of two is by 24, which this rule integrates.
NODES = 12
# A pair of pieces is passed over if it cannot hold this share of the integral.
NEGLIGIBLE = 1e-18
# A piece is constant over this share of the distance from its low end.
CONSTANT = 1e-16
# A power is resolved on pieces whose distances have this ratio, or that span this many e-folds.
GRADING, E_FOLDS = 1.6, 2.0
# A cap is cut into pieces out to this distance and down to this value. Within LEAST_WIDTH of a
# pole, the rest is one box.
FARTHEST, LEAST_VALUE = 1e307, 1e-321

_NODES, _WEIGHTS = gauss(NODES)
WIDTH, LOW, HIGH, NOISE, MEAN = range(5)


class Factor(NamedTuple):
    """A law as adjoining series, each anchored at its low end, and divided by its high value."""

    edges: Floats  # a row for each: the nearest float, and what that leaves
    table: Floats  # of the scale, only the sign counts
    sizes: Floats  # WIDTH, LOW and HIGH; and, over the high value, NOISE and MEAN


def two_sum(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """The rounded sum, and what the rounding lost (Knuth)."""
    total = a + b
    taken = total - a
    return total, (a - (total - taken)) + (b - taken)


_two_sum = inline(two_sum)


def _factor(starts: Floats, table: Floats, widths: Floats, highs: Floats, errors: Floats) -> Factor:
    """`starts` has a row (anchor, offset) for each edge."""
    lows, units = table[:, BASE].copy(), np.where(highs > 0, highs, 1.0)
    table[:, BASE:] /= units[:, None]
    # At a simple zero the errors vanish with the density.
    slopes = table[:, COEFFICIENTS:] @ ch.ALTERNATING[: ch.TERMS]
    errors = np.where((lows == 0) & (slopes > STATIONARY), 0.0, errors)
    edges = np.column_stack(two_sum(*starts.T))
    return Factor(
        edges, table, np.column_stack([widths, lows, highs, errors / units, means(table)])
    )


def _cap_pieces(row: Floats, rim: float, is_tail: bool) -> tuple[Floats, Floats, Floats, Floats]:
    """A cap as series, from left to right: their starts, rows, widths and high values."""
    anchor, power, reach = row[ANCHOR], row[POWER], rim - row[ANCHOR]
    step = min(np.log(GRADING), E_FOLDS / abs(power)) * (1 if is_tail else -1)
    last = FARTHEST if is_tail else LEAST_WIDTH
    count = (np.log(last) - np.log(abs(reach))) / step
    if power * step < 0:
        count = min(count, (np.log(LEAST_VALUE) - np.log(row[COEFFICIENTS])) / (power * step))
    logs = step * np.arange(max(int(count), 1) + 1)
    offsets = reach * np.exp(logs / 2) * np.exp(logs / 2)
    values = row[COEFFICIENTS] * np.exp(power * logs / 2) * np.exp(power * logs / 2)
    # The pieces are all one shape: (1 + u (ratio − 1))^power, from the low end.
    rising = power * step > 0
    shape = np.expm1(power * np.log1p(ch.CLOSED_NODES * np.expm1(step if rising else -step)))
    lows, highs = np.sort([values[:-1], values[1:]], axis=0)
    sense = np.sign(reach * power)
    table = table_of(0.0, sense, lows, np.outer(lows, shape @ ch.CLOSED_TO_QUOTIENT))
    if not is_tail:
        height = values[-1] / (power + 1)  # of a box with the mass that is left
        offsets, highs = np.append(offsets, 0.0), np.append(highs, height)
        table = np.vstack([table, constants(height)])
    order = slice(None, None, 1 if offsets[0] < offsets[1] else -1)
    starts = np.column_stack([np.full(len(offsets), anchor), offsets[order]])
    return starts, table[order], abs(np.diff(offsets))[order], highs[order]


def continuous_factor(law: ContinuousLaw) -> Factor:
    function, at_left, at_right, errors = law.segments
    first, last = extent(law.segments)
    edges, highs = function.edges, np.maximum(at_left, at_right)
    starts = np.column_stack([edges, np.zeros(len(edges))])
    parts, start = [], first
    for row in [*np.flatnonzero(is_cap(function.table) & (highs > 0)), last + 1]:
        run = slice(start, row)
        parts.append(
            (starts[run], function.table[run], np.diff(edges)[run], highs[run], errors[run])
        )
        if row > last:
            break
        ends = edges[row : row + 2]
        rim = ends[np.isfinite(ends) & (ends != function.table[row, ANCHOR])][0]
        cuts, rows, spans, tops = _cap_pieces(function.table[row], rim, bool(np.isinf(ends).any()))
        parts.append((cuts[:-1], rows, spans, tops, 0 * tops))
        starts[row + 1], start = cuts[-1], row + 1
    cuts, table, widths, highs, errors = map(np.concatenate, zip(*parts, strict=True))
    return _factor(np.vstack([cuts, starts[last + 1]]), table, widths, highs, errors)


def discrete_factor(values: Floats, probabilities: Floats) -> Factor:
    """Each value as a box too narrow for any density to tell from a point."""
    starts = np.column_stack([np.repeat(values, 2), np.resize([0, LEAST_WIDTH], 2 * len(values))])
    widths = np.column_stack([0 * values + LEAST_WIDTH, np.append(np.diff(values), 0)]).ravel()[:-1]
    heights = np.column_stack([probabilities / LEAST_WIDTH, 0 * values]).ravel()[:-1]
    return _factor(starts, constants(heights), widths, heights, 0 * heights)


@inline
def _gap(z: float, z_rest: float, p: Floats, i: int, q: Floats, j: int) -> float:
    """z less an edge of each factor, to its own relative accuracy."""
    total, rest = _two_sum(p[i, 0], q[j, 0])
    return ((z - total) + (z_rest - rest)) - (p[i, 1] + q[j, 1])


@inline
def _piece_at(z: float, z_rest: float, p: Floats, q: Floats, j: int) -> int:
    """The piece of p that holds z less edge j of q, or else the nearest."""
    low, high = 0, len(p) - 2
    while low < high:
        middle = (low + high + 1) >> 1
        low, high = (middle, high) if _gap(z, z_rest, p, middle, q, j) > 0 else (low, middle - 1)
    return low


@inline
def _product(length: float, a: float, b: float) -> float:
    """In an order that neither overflows nor underflows on the way."""
    return (length * max(a, b)) * min(a, b)


@inline
def _overlap(z: float, rest: float, p: Factor, i: int, q: Factor, j: int) -> float:
    """The length of piece i of p that meets piece j of q."""
    across = min(
        _gap(z, rest, p.edges, i, q.edges, j), -_gap(z, rest, p.edges, i + 1, q.edges, j + 1)
    )
    return min(across, min(p.sizes[i, WIDTH], q.sizes[j, WIDTH]))


@inline
def _stretch(
    factor: Factor, row: int, before: float, after: float, length: float
) -> tuple[float, float]:
    """The least u on a stretch of a piece, and its change from left to right."""
    width = factor.sizes[row, WIDTH]
    if factor.table[row, SCALE] < 0:
        return max(after, 0.0) / width, -length / width
    return max(before, 0.0) / width, length / width


@inline
def _value(table: Floats, row: int, u: float) -> float:
    return table[row, BASE] + u * quotient(table, row, u)


@inline
def _at_nodes(table: Floats, row: int, low: float, span: float, out: Floats) -> None:
    for k in range(NODES):
        out[k] = _value(table, row, low + abs(span) * (_NODES[k] if span > 0 else 1.0 - _NODES[k]))


@kernel
def integrate(p: Factor, q: Factor, z: Floats, z_rest: Floats, out: Floats) -> int:
    """Write the integral at each z + z_rest, and the error that the factors' noise leaves in it.

    Returns a measure of the work done.
    """
    n, m = len(p.table), len(q.table)
    pairs, bounds = np.empty((n + m, 2), np.int64), np.empty(n + m)
    of_p, of_q = np.empty(NODES), np.empty(NODES)
    work = 0
    for point in range(len(z)):
        here, rest = z[point], z_rest[point]
        # As x rises, p's pieces are met in order and q's in reverse. List the pairs that may count.
        i = _piece_at(here, rest, p.edges, q.edges, m)
        j = _piece_at(here, rest, q.edges, p.edges, 0)
        count, least = 0, 0.0
        while i < n and j >= 0:
            work += 1
            narrower = min(p.sizes[i, WIDTH], q.sizes[j, WIDTH])
            bound = _product(narrower, p.sizes[i, HIGH], q.sizes[j, HIGH])
            if bound > NEGLIGIBLE * least:
                pairs[count, 0], pairs[count, 1], bounds[count] = i, j, bound
                count += 1
                if bound > 2 * least:
                    length = _overlap(here, rest, p, i, q, j)
                    least = max(least, _product(length, p.sizes[i, LOW], q.sizes[j, LOW]))
            if _gap(here, rest, p.edges, i + 1, q.edges, j) > 0:
                i += 1
            else:
                j -= 1

        total = error = 0.0
        for pair in range(count):
            i, j = pairs[pair, 0], pairs[pair, 1]
            length = _overlap(here, rest, p, i, q, j) if bounds[pair] > NEGLIGIBLE * least else 0.0
            if length > 0:
                left = _gap(here, rest, p.edges, i, q.edges, j + 1)
                right = _gap(here, rest, p.edges, i + 1, q.edges, j)
                u, du = _stretch(p, i, left, -right, length)
                v, dv = _stretch(q, j, right, -left, length)
                if abs(du) == 1 and abs(dv) <= CONSTANT * v:
                    mean_p, mean_q = p.sizes[i, MEAN], _value(q.table, j, v)
                    mean = mean_p * mean_q
                elif abs(dv) == 1 and abs(du) <= CONSTANT * u:
                    mean_p, mean_q = _value(p.table, i, u), q.sizes[j, MEAN]
                    mean = mean_p * mean_q
                else:
                    work += NODES
                    _at_nodes(p.table, i, u, du, of_p)
                    _at_nodes(q.table, j, v, -dv, of_q)
                    mean, mean_p, mean_q = 0.0, of_p[NODES // 2], of_q[NODES // 2]
                    for k in range(NODES):
                        mean += _WEIGHTS[k] * of_p[k] * of_q[k]
                unit = _product(length, p.sizes[i, HIGH], q.sizes[j, HIGH])
                total += unit * mean
                error += unit * (p.sizes[i, NOISE] * mean_q + q.sizes[j, NOISE] * mean_p)
        out[point, 0], out[point, 1] = total, error
    return work
