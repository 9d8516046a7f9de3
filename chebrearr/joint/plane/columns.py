"""The kernels that work along a line of fixed x: its mass, and the law of y given x."""

import numpy as np

from chebrearr.common.compiling import inline, kernel
from chebrearr.common.types import Floats, Ints
from chebrearr.joint.plane.polynomials import gauss, value
from chebrearr.joint.plane.strips import coordinate
from chebrearr.joint.plane.sublevel import BEND, E_FOLDS, FAR, LEFT, NEAR, RIGHT, Tables
from chebrearr.series.chebyshev import TERMS

_W, _WEIGHTS = gauss(TERMS)


@inline
def _across(place: Floats, x: float) -> float:
    """2u − 1."""
    return 2 * coordinate((x - place[LEFT]) / (place[RIGHT] - place[LEFT]), place[BEND]) - 1


@kernel
def _line(series: Floats, t: float, line: Floats) -> None:
    """The series in w at one u."""
    before, here = t, 1.0
    for k in range(TERMS):
        line[k] = 0.0
    for j in range(TERMS):
        for k in range(TERMS):
            line[k] += here * series[j, k]
        before, here = here, 2 * t * here - before


@kernel
def _share(line: Floats, place: Floats, column: float, w: float) -> tuple[float, float]:
    """The share of a patch's line that is nearer to its origin than w, and its derivative."""
    e_folds, total = place[E_FOLDS], 0.0
    for i in range(TERMS):
        total += _WEIGHTS[i] * np.exp(value(line, 2 * w * _W[i] - 1) + e_folds * w * _W[i] - column)
    stretch = place[NEAR] * e_folds if e_folds > 0 else place[FAR] - place[NEAR]
    return stretch * w * total, stretch * np.exp(value(line, 2 * w - 1) + e_folds * w - column)


@kernel
def along(tables: Tables, first: Ints, stop: Ints, x: Floats, y: Floats) -> Floats:
    """For each point, the mass of its line, the part of that below it, and the fit of log p there.

    The patches of its panel are those from `first` to `stop`.
    """
    out, line = np.zeros((3, len(x))), np.empty(TERMS)
    for n in range(len(x)):
        out[2, n] = -np.inf
        for i in range(first[n], stop[n]):
            place = tables.places[i]
            if not place[LEFT] <= x[n] < place[RIGHT]:
                continue
            t = _across(place, x[n])
            length, column = value(tables.lengths[i], t), value(tables.columns[i], t)
            v = (y[n] - value(tables.origins[i], t)) / length
            share = 1.0 if v >= place[FAR] else 0.0
            if place[NEAR] <= v < place[FAR]:
                w = (v - place[NEAR]) / (place[FAR] - place[NEAR])
                w = np.log(v / place[NEAR]) / place[E_FOLDS] if place[E_FOLDS] > 0 else w
                _line(tables.series[i], t, line)
                share, out[2, n] = _share(line, place, column, w)[0], value(line, 2 * w - 1)
            mass = abs(length) * np.exp(column)
            out[0, n] += mass
            out[1, n] += mass * (share if length > 0 else 1 - share)
    return out


@kernel
def draw(tables: Tables, first: Ints, stop: Ints, x: Floats, uniforms: Floats) -> Floats:
    """A y for each x: one uniform picks the patch, and another the place in it. NaN if none."""
    y, line, sums = np.full(len(x), np.nan), np.empty(TERMS), np.empty(len(tables.places))
    for n in range(len(x)):
        total = 0.0
        for i in range(first[n], stop[n]):
            if tables.places[i, LEFT] <= x[n] < tables.places[i, RIGHT]:
                t = _across(tables.places[i], x[n])
                total += abs(value(tables.lengths[i], t)) * np.exp(value(tables.columns[i], t))
            sums[i] = total
        if not total > 0:
            continue
        i = first[n]
        while i < stop[n] - 1 and sums[i] <= uniforms[n, 0] * total:
            i += 1
        place = tables.places[i]
        t = _across(place, x[n])
        _line(tables.series[i], t, line)
        column, low, high, w = value(tables.columns[i], t), 0.0, 1.0, 0.5
        for _ in range(60):  # Newton's method, kept within a bracket
            share, slope = _share(line, place, column, w)
            low, high = (w, high) if share < uniforms[n, 1] else (low, w)
            step = (uniforms[n, 1] - share) / slope
            sound = low <= w + step <= high
            w = w + step if sound else 0.5 * (low + high)
            if sound and abs(step) < 1e-7:
                break
        v = place[NEAR] + (place[FAR] - place[NEAR]) * w
        v = place[NEAR] * np.exp(place[E_FOLDS] * w) if place[E_FOLDS] > 0 else v
        y[n] = value(tables.origins[i], t) + v * value(tables.lengths[i], t)
    return y
