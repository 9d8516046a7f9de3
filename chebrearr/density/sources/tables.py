"""Densities given as numbers: tables, histograms and probability masses."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from chebrearr.common.arguments import real_array
from chebrearr.common.errors import InputError, NoMassError
from chebrearr.common.types import Floats
from chebrearr.density.building import MASS_TOLERANCE
from chebrearr.density.continuous import ContinuousLaw
from chebrearr.density.discrete.law import DiscreteLaw, discrete_law
from chebrearr.density.discrete.stand_ins import crowded
from chebrearr.density.tabulated import law_of_rows
from chebrearr.series.piecewise import constants, lines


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
    return law_of_rows(np.append(x[at], x[-1]), table, np.zeros(len(at)), unit)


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
    law = law_of_rows(edges, constants(heights), np.zeros(len(counts)), unit)
    return replace(law, error=law.error + float(even * np.ptp(widths) / widths.min()))


def from_pmf(values: ArrayLike, probabilities: ArrayLike) -> DiscreteLaw:
    values, weights = _column(values, "values"), _column(probabilities, "probabilities", False)
    _same_length(values, weights, "values and probabilities")
    order = np.argsort(values)
    values, weights = values[order], weights[order]
    if len(repeated := values[1:][np.diff(values) == 0]):
        raise InputError(f"the value {repeated[0]:g} is given twice: add up its probabilities")
    law = discrete_law(values, weights)
    for value in crowded(law.values, law.width)[:1]:
        raise InputError(
            f"the values are as close as {law.width:g}, too close for doubles to keep apart near "
            f"{value:g}: merge the close ones, or replace the values by their ranks"
        )
    return law
