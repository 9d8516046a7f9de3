"""Restricting, integrating and differentiating pieces."""

import numpy as np

from chebrearr.common.types import Floats, Ints
from chebrearr.series import chebyshev as ch
from chebrearr.series import kernels
from chebrearr.series.intervals import counting
from chebrearr.series.piecewise import (
    Piecewise,
    as_writable,
    cap_power,
    constants,
    is_cap,
    is_constant,
    table_of,
)
from chebrearr.series.rows import ANCHOR, BASE, COEFFICIENTS, OFFSET, POWER, SCALE

# The ratio of successive pieces at a zero, which is about the roundings that each then loses.
ZERO_GRADING = 32.0
# Widths and masses below this are too near underflow to grade.
LEAST_WIDTH = 1e-305


def running_sum(terms: Floats) -> Floats:
    """0 and the partial sums of nonnegative terms, with the rounding errors added back."""
    sums = np.zeros(len(terms) + 1)
    terms.cumsum(out=sums[1:])
    taken = sums[1:] - sums[:-1]
    # Knuth's two-sum gives what each addition lost.
    lost = (terms - taken) + (sums[:-1] - (sums[1:] - taken))
    sums[1:] += np.where(np.isfinite(lost), lost, 0).cumsum()
    return sums


def rises_at(table: Floats, rows: Ints, u: Floats) -> Floats:
    """Each row less its base, at the coordinates in the matching line of u."""
    out = np.empty(u.shape)
    kernels.rises_in_rows(table, rows, as_writable(u), out)
    return out


def restricted(table: Floats, rows: Ints, start: Floats, stop: Floats) -> Floats:
    """Linearly mapped rows, each expanded afresh from its anchor `start` to its `stop`."""
    part = table[rows]
    u0, u1 = ((x - part[:, ANCHOR]) * part[:, SCALE] for x in (start, stop))
    if not (u1.any() or (abs(u0 - 1) > 4 * ch.EPS).any()):  # each is only turned round
        quotient = part[:, COEFFICIENTS:]
        base = part[:, BASE] + ch.times(quotient, ch.ONES)
        return table_of(start, 1 / (stop - start), base, ch.times(quotient, ch.REFLECTION))
    rises = rises_at(table, rows, u0[:, None] + (u1 - u0)[:, None] * ch.CLOSED_NODES)
    quotient = ch.times(rises - rises[:, :1], ch.CLOSED_TO_QUOTIENT)
    quotient = ch.truncated(quotient, ch.lengths(part[:, COEFFICIENTS:]))
    return table_of(start, 1 / (stop - start), part[:, BASE] + rises[:, 0], quotient)


def cap_masses(table: Floats) -> Floats:
    """The integral of each cap, from z = 1 to whichever of 0 and ∞ it converges at."""
    return table[:, COEFFICIENTS] / abs(table[:, SCALE]) / abs(table[:, POWER] + 1)


def means(table: Floats) -> Floats:
    """The mean of each linearly mapped series over its interval."""
    return table[:, BASE] + ch.times(table[:, COEFFICIENTS:], ch.QUOTIENT_MEANS)


def masses(function: Piecewise) -> Floats:
    """The integral over each piece of a function made of caps and linearly mapped series."""
    table, heights = function.table, means(function.table)
    by_series = np.where(heights == 0, 0.0, heights * function.widths)
    caps = is_cap(table)
    return np.where(caps, cap_masses(table), by_series) if caps.any() else by_series


def _graded_at_zeros(function: Piecewise, from_right: bool) -> Piecewise:
    """The same function, cut ever finer where its integral starts from a zero.

    A piece keeps the relative accuracy of a simple zero, but the integral's is a double one.
    """
    table, each = function.table, np.maximum(masses(function), 0)
    way = slice(None, None, -1 if from_right else 1)
    before = np.concatenate([[0.0], each[way].cumsum()[:-1]])[way]
    rows = np.flatnonzero((each > ZERO_GRADING**2 * before) & (table[:, POWER] == 1))
    rows = rows[each[rows] > ZERO_GRADING**2 * LEAST_WIDTH]
    if not len(rows):
        return function
    anchor, span = table[rows, ANCHOR], 1 / table[rows, SCALE]
    # Grade down to the u at which the piece's own integral, mass × u², stops being the larger part.
    floats = np.maximum(np.spacing(abs(anchor)), LEAST_WIDTH) / abs(span)
    flatness = table[rows, BASE] * abs(span) / each[rows]
    depth = np.max([np.sqrt((before[rows] + LEAST_WIDTH) / each[rows]), flatness, floats], axis=0)
    counts = np.where((span < 0) == from_right, -np.log(depth) / np.log(ZERO_GRADING), 0)
    owner, k = counting(np.maximum(counts, 0).astype(np.int64))
    if not len(owner):
        return function
    edges = np.unique(np.append(function.edges, anchor[owner] + span[owner] * ZERO_GRADING**-k))
    source = function.locate(edges[:-1])
    table, parts = table[source], np.flatnonzero(np.isin(source, rows[owner]))
    ends = (edges[parts], edges[parts + 1])[:: -1 if from_right else 1]
    table[parts] = restricted(table, parts, *ends)
    return Piecewise(edges, table, function.bulk)


def _local_integrals(table: Floats) -> Floats:
    """Rows for the integral of each series over the distance from its end at u = 0."""
    # ∫ f dx = u × (the mean of f over [0, u]) / |scale|; under a root, dx has a factor 2 √z.
    averages = ch.times(table[:, COEFFICIENTS:], ch.QUOTIENT_TO_MEAN)
    averages[:, 0] += table[:, BASE]
    if len(rooted := np.flatnonzero(table[:, POWER] == 0.5)):
        quotients = table[rooted, COEFFICIENTS:]
        values = table[rooted, BASE, None] + ch.times(quotients, ch.QUOTIENT_TO_CLOSED)
        values *= 2 * (table[rooted, OFFSET, None] + ch.CLOSED_NODES)
        terms = ch.lengths(quotients) + 2
        averages[rooted] = ch.truncated(ch.times(values, ch.CLOSED_TO_MEAN), terms)
    out = table.copy()
    np.divide(averages, abs(table[:, SCALE, None]), out=out[:, COEFFICIENTS:])
    return out


def integral(function: Piecewise, from_right: bool = False) -> Piecewise:
    """The integral of a nonnegative function from one end of the line.

    Linear pieces are first anchored on the side where the integral starts, so that only positive
    terms are added and small values keep their relative accuracy.
    """
    function = _graded_at_zeros(function, from_right)
    lefts, rights = function.edges[:-1], function.edges[1:]
    near, far = (rights, lefts) if from_right else (lefts, rights)
    sense = -1.0 if from_right else 1.0
    table, caps = function.table.copy(), is_cap(function.table)
    blank = is_constant(table) & (table[:, BASE] == 0)
    turn = np.flatnonzero((table[:, POWER] == 1) & ~blank & (table[:, SCALE] * sense <= 0))
    turn = turn[np.isfinite(near[turn] - far[turn])]
    table[turn] = restricted(table, turn, near[turn], far[turn])

    out = _local_integrals(table)
    totals = ch.times(out[:, COEFFICIENTS:], ch.ONES)
    totals[blank] = 0.0
    if caps.any():
        totals[caps] = cap_masses(table[caps])
        out[caps, COEFFICIENTS:] = 0.0
        out[caps, COEFFICIENTS] = totals[caps]
        out[caps, POWER] = cap_power(table[caps, POWER] + 1)
    out[blank] = constants(0.0)

    sums = running_sum(totals[::-1])[::-1] if from_right else running_sum(totals)
    at_near, at_far = (sums[1:], sums[:-1]) if from_right else (sums[:-1], sums[1:])
    backward = out[:, SCALE] * out[:, POWER] * sense < 0
    out[:, BASE] = np.where(backward, at_far, at_near)
    if backward.any():
        out[backward, COEFFICIENTS:] *= -1
    return Piecewise(function.edges, out, function.bulk)


def slopes(function: Piecewise, x: Floats) -> Floats:
    """The derivative at each x, from the right at an edge."""
    rows = function.locate(x)
    used, rows = np.unique(rows, return_inverse=True)
    table = function.table[used]
    # Not by BLAS, whose last bits depend on how many rows there are.
    series = np.einsum("ij,jk->ik", table[:, COEFFICIENTS:], ch.QUOTIENT_TO_SERIES @ ch.DERIVATIVE)
    at_zero = np.einsum("ij,j->i", series, ch.ALTERNATING)
    derived = table_of(0.0, 0.0, at_zero, np.einsum("ij,jk->ik", series, ch.SERIES_TO_QUOTIENT))
    anchor, scale, power, offset = table[rows, :BASE].T
    z = abs((x - anchor) * scale)
    by_u = at_zero[rows] + kernels.rises(derived, rows, z**power - offset)
    by_u = np.where(is_cap(table)[rows], table[rows, COEFFICIENTS], by_u)
    steady = is_constant(table)[rows]
    return np.where(np.isnan(x), x, np.where(steady, 0.0, by_u * power * z ** (power - 1) * scale))
