"""Densities given as numbers: tables, histograms and probability masses."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from chebrearr.common.arguments import real_array
from chebrearr.common.errors import InputError, NoMassError
from chebrearr.common.types import Floats, Function
from chebrearr.density.building import LEAST_ERROR, MASS_TOLERANCE, normalized
from chebrearr.density.continuous import ContinuousLaw
from chebrearr.density.discrete import DiscreteLaw
from chebrearr.levels.step1_extrema import extent
from chebrearr.series.calculus import masses
from chebrearr.series.fitter.adaptive import assemble
from chebrearr.series.piecewise import constants, lines

# The cell round a discrete value spans at least this many floats, so its width is exact enough.
CELL_FLOATS = 2.0**12


def _column(values: ArrayLike, name: str, signed: bool = True) -> Floats:
    column = real_array(values, name)
    if column.ndim != 1 or not len(column):
        raise InputError(f"{name} has shape {column.shape}: give a list of numbers")
    bad = np.flatnonzero(~np.isfinite(column) | (column < 0) & (not signed))
    if len(bad):
        allowed = "finite" if signed else "finite and not negative"
        raise InputError(f"{name}[{bad[0]}] is {column[bad[0]]:g}: each must be {allowed}")
    if not signed and not column.any():
        raise NoMassError(f"every value in {name} is zero: at least one must be positive")
    return column


def _same_length(first: Floats, second: Floats, names: str) -> None:
    if len(first) != len(second):
        raise InputError(
            f"{names} have {len(first)} and {len(second)} values: give as many of each"
        )


@np.errstate(all="ignore")
def _law_of(edges: Floats, table: Floats, errors: Floats, unit: float) -> ContinuousLaw:
    fitted = assemble(edges, table, errors, 0.0)
    mass = float(masses(fitted.function).sum())
    if not 0 < mass < np.inf:
        raise InputError(
            f"the area under the values is {mass * unit:g}: it must be positive and finite"
        )
    segments = normalized(fitted, unit if abs(mass * unit - 1) <= LEAST_ERROR else 1 / mass)
    first, last = extent(segments)
    low, high = segments.function.edges[[first, last + 1]].tolist()
    error = LEAST_ERROR + float(errors @ np.diff(edges)) / mass
    return ContinuousLaw(
        segments, mass * unit, float(np.log(mass) + np.log(unit)), error, (low, high), 0.0
    )


def _unit(values: Floats) -> float:
    """A power of two near the largest value, by which to divide without rounding or overflow."""
    return float(np.ldexp(0.5, np.frexp(values.max())[1]))


@np.errstate(all="ignore")
def from_table(x: ArrayLike, y: ArrayLike) -> ContinuousLaw:
    x, y = _column(x, "x"), _column(y, "y", signed=False)
    _same_length(x, y, "x and y")
    if x[0] > x[-1]:
        x, y = x[::-1], y[::-1]
    back = np.flatnonzero(np.diff(x) < 0)
    if len(back):
        raise InputError(
            f"x is out of order where {x[back[0]]:g} stands beside {x[back[0] + 1]:g}: sort the "
            "table by x. Give the same x twice for a jump"
        )
    if x[0] == x[-1]:
        raise InputError(f"the table has the one point x = {x[0]:g}: give at least two")
    at, unit = np.flatnonzero(np.diff(x)), _unit(y)
    table = lines(x[at], x[at + 1], y[at] / unit, y[at + 1] / unit)
    return _law_of(np.append(x[at], x[-1]), table, np.zeros(len(at)), unit)


@np.errstate(all="ignore")
def from_histogram(counts: ArrayLike, edges: ArrayLike) -> ContinuousLaw:
    counts, edges = _column(counts, "counts", signed=False), _column(edges, "edges")
    if len(edges) != len(counts) + 1:
        raise InputError(
            f"there are {len(counts)} counts and {len(edges)} edges: give one edge more than counts"
        )
    widths, unit = np.diff(edges), _unit(counts)
    if not (widths > 0).all():
        at = int(np.argmax(widths <= 0))
        raise InputError(f"edges[{at + 1}] is not above edges[{at}]: the edges must increase")
    # Widths that differ by the rounding of their edges were meant to be equal.
    slack = 2 * np.spacing(np.maximum(abs(edges[:-1]), abs(edges[1:]))).max()
    even = np.ptp(widths) <= min(slack, MASS_TOLERANCE * widths.min())
    heights = counts / unit / ((edges[-1] - edges[0]) / len(counts) if even else widths)
    law = _law_of(edges, constants(heights), np.zeros(len(counts)), unit)
    return replace(law, error=law.error + float(even * np.ptp(widths) / widths.min()))


def from_pmf(
    values: ArrayLike, probabilities: ArrayLike, pmf: Function | None = None
) -> DiscreteLaw:
    values, weights = _column(values, "values"), _column(probabilities, "probabilities", False)
    _same_length(values, weights, "values and probabilities")
    order, mass = np.argsort(values), float(weights.sum())
    values, weights = values[order], weights[order]
    if len(repeated := values[1:][np.diff(values) == 0]):
        raise InputError(f"the value {repeated[0]:g} is given twice: add up its probabilities")
    gap = np.diff(values).min(initial=np.inf)
    wanted = max(1.0, CELL_FLOATS * np.spacing(abs(values).max()))
    width = float(np.exp2(np.floor(np.log2(min(gap, wanted)))))
    values, weights = values[weights > 0], weights[weights > 0] / mass
    return DiscreteLaw(values, weights, width, mass, _steps(values, weights, width), pmf)


def _steps(values: Floats, probabilities: Floats, width: float) -> ContinuousLaw:
    """The step density with each probability spread over the cell round its value."""
    edges = np.maximum.accumulate(np.add.outer(values, [-width / 2, width / 2]).reshape(-1))
    heights = np.column_stack([probabilities / width, 0 * values]).reshape(-1)[:-1]
    widths = np.diff(edges)
    off = abs(widths[::2] / width - 1)
    if off.max() > MASS_TOLERANCE:
        raise InputError(
            f"the values are as close as {width:g}, too close for doubles to keep apart near "
            f"{values[off.argmax()]:g}: merge the close ones, or replace the values by their ranks"
        )
    at = np.flatnonzero(widths)
    return _law_of(np.append(edges[at], edges[-1]), constants(heights[at]), np.zeros(len(at)), 1.0)
