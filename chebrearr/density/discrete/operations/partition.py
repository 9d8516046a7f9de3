"""Cutting runs into ranges on which a function is constant, linear, or smooth and monotone."""

from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Floats, Function, Ints
from chebrearr.density.discrete.lattice import Affine
from chebrearr.density.discrete.operations.terms import too_irregular
from chebrearr.density.discrete.smooth.log_fit import (
    MOST_VALUES,
    NODES,
    SHORT,
    SLIVER,
    halved,
    in_blocks,
    last_of,
)
from chebrearr.density.discrete.smooth.runs import Runs, integers
from chebrearr.series.chebyshev import EPS

# From one value to the next, a smooth g moves within this factor of its mean slope over a range.
EVEN = 16.0

CONSTANT, LINEAR, CURVED, MIXED = range(4)
_SOME = slice(4, -4, 5)  # the samples whose neighbours are sampled too


class Ranges(NamedTuple):
    """The indices first ≤ k < stop of each range, and what g is like on it."""

    first: Floats
    stop: Floats
    kind: Ints
    start: Floats  # g at the first index
    end: Floats


def _classified(g: Function, first: Floats, stop: Floats) -> Ranges:
    last = last_of(stop)
    k = np.minimum(first[:, None] + np.round(np.outer(last - first, NODES)), last[:, None])
    y, after = (in_blocks(g, at.reshape(-1)).reshape(at.shape) for at in (k, k[:, _SOME] + 1))
    slope = ((y[:, -1] - y[:, 0]) / (last - first))[:, None]
    rounding = 8 * EPS * abs(y).max(axis=1, keepdims=True)
    linear = (abs(y[:, :1] + slope * (k - k[:, :1]) - y) <= rounding).all(axis=1)
    # Both between samples and between neighbours, the slope must be near its mean.
    rises = np.hstack([np.diff(y), after - y[:, _SOME]]) * np.sign(slope)
    due = np.hstack([np.diff(k), np.ones_like(after)]) * abs(slope)
    even = ((rises >= due / EVEN - rounding) & (rises <= due * EVEN + rounding)).all(axis=1)
    even &= np.isfinite(y).all(axis=1)
    kinds = [np.isinf(y).all(axis=1) | (y == y[:, :1]).all(axis=1), linear & even, even]
    return Ranges(first, stop, np.select(kinds, [CONSTANT, LINEAR, CURVED], MIXED), *y.T[[0, -1]])


def partition(g: Function, runs: Runs) -> tuple[Ranges, Floats]:
    """Ranges of one kind each, in order, and the indices that are left to be listed."""
    held = runs.pmf(runs.knots[:-1]) > 0
    first, stop = runs.knots[:-1][held], runs.knots[1:][held]
    done, listed = [], []
    while len(first):
        floats = np.spacing(np.minimum(abs(first), abs(stop)))
        short = (stop - first <= SHORT) & (floats <= 1)
        listed.append(integers(first[short], stop[short]))
        long = ~short & ((floats <= 1) | (stop - first >= SLIVER * floats))
        if sum(map(len, listed)) + SHORT * long.sum() > MOST_VALUES:
            raise too_irregular()
        ranges = _classified(g, first[long], stop[long])
        mixed = ranges.kind == MIXED
        done.append(Ranges._make(column[~mixed] for column in ranges))
        first, stop = halved(ranges.first[mixed], ranges.stop[mixed])
    ranges = Ranges._make(map(np.concatenate, zip(*done, strict=True)))
    order, k = np.argsort(ranges.first), np.concatenate(listed)
    return Ranges._make(column[order] for column in ranges), k[runs.pmf(k) > 0]


def joined(ranges: Ranges) -> list[Ranges]:
    """The longest stretches of ranges along which g keeps rising, or keeps falling."""
    sense = np.sign(ranges.end - ranges.start)
    onward = (ranges.start[1:] - ranges.end[:-1]) * sense[1:] >= 0
    same = onward & (sense[1:] == sense[:-1]) & (ranges.first[1:] == ranges.stop[:-1])
    parts = (np.split(column, np.flatnonzero(~same) + 1) for column in ranges)
    return [Ranges._make(stretch) for stretch in zip(*parts, strict=True) if len(stretch[0])]


def _shortest(value: float, rounding: float) -> float:
    """The number with the fewest digits within the rounding of a value, which is what was meant."""
    forms = (0.0, *(float(f"{value:.{digits}g}") for digits in range(1, 18)))
    return next(form for form in forms if abs(form - value) <= rounding)


def line_of(stretch: Ranges, known: list[Affine]) -> Affine | None:
    """g as a function of the index, if that is one straight line: a known one, for choice."""
    k, y = np.append(stretch.first, stretch.stop[-1] - 1), np.append(stretch.start, stretch.end[-1])
    slope, near = (y[-1] - y[0]) / (k[-1] - k[0]), abs(k).argmin()
    if np.frexp(slope)[0] % 2**-20:  # not a power of two, or a small multiple of one
        slope = _shortest(slope, EPS * (abs(y[0]) + abs(y[-1])) / (k[-1] - k[0]) / 2)
    origin = y[near] - slope * k[near]
    if origin / slope % 0.5:
        origin = _shortest(origin, EPS * (abs(y[near]) + abs(slope * k[near])) / 2)
    for line in [*known, Affine(float(origin), float(slope))] * (
        stretch.kind == LINEAR
    ).all().item():
        if (abs(line(k) - y) <= 8 * EPS * (abs(line.origin) + abs(line.step * k))).all():
            known += [line] * (line not in known)
            return line
    return None
