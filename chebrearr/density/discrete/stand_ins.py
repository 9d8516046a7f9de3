"""Densities that stand for a discrete law, in its plots and in the series for its level CDF."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.polynomial.chebyshev import chebval

from chebrearr.common.types import Floats
from chebrearr.density.building import MASS_TOLERANCE
from chebrearr.density.continuous import ContinuousLaw
from chebrearr.density.discrete.lattice import Lattice
from chebrearr.density.tabulated import law_of_rows
from chebrearr.series import chebyshev as ch
from chebrearr.series.interpolation import closed_series
from chebrearr.series.intervals import counting
from chebrearr.series.piecewise import constants, table_of
from chebrearr.series.rows import BASE, COEFFICIENTS

# A run that shows in a plot is drawn in this many steps, and any other in one.
STEPS_PER_RUN, VISIBLE_MASS = 128, 1e-7
# The most listed values that get a step of their own.
MOST_STEPS = 1 << 12
# The relative error of a run's series, half a step past its ends.
EXTENSION_ERROR = 1e-13


def _cell_edges(values: Floats, width: float) -> Floats:
    return np.maximum.accumulate(np.add.outer(values, [-width / 2, width / 2]).reshape(-1))


def crowded(values: Floats, width: float) -> Floats:
    """The values round which doubles cannot mark out a cell of this width."""
    return values[abs(np.diff(_cell_edges(values, width))[::2] / width - 1) > MASS_TOLERANCE]


def _step_density(edges: Floats, heights: Floats) -> ContinuousLaw:
    at = np.flatnonzero(np.diff(edges))
    edges = np.append(edges[at], edges[-1])
    return law_of_rows(edges, constants(heights[at]), np.zeros(len(at)), 1.0)


def steps(values: Floats, probabilities: Floats, width: float) -> ContinuousLaw:
    """Each probability, spread over the cell round its value."""
    heights = np.column_stack([probabilities / width, 0 * values]).reshape(-1)[:-1]
    return _step_density(_cell_edges(values, width), heights)


def histogram(
    values: Floats, lattices: Sequence[Lattice], width: float, mass: Callable[..., Floats]
) -> ContinuousLaw:
    """The `mass` between edges that are too close together for a plot to show."""
    every = len(values) // MOST_STEPS + 1
    points = np.append(values[::every], values[-1:])
    edges = [points - width / 2, (points if every == 1 else values[-1:]) + width / 2]
    for lattice in lattices:
        runs = lattice.runs
        parts = np.where((runs.masses > VISIBLE_MASS) & (runs.low < runs.high), STEPS_PER_RUN, 1)
        row, j = counting(parts + 1)
        k = runs.first[row] + np.round(runs.counts[row] * ((j - 1) / parts[row]))
        edges.append(lattice.value(k) - (lattice.affine.step if lattice.affine else width) / 2)
    cuts = np.unique(np.concatenate(edges))
    cuts = cuts[np.isfinite(cuts)]
    return _step_density(cuts, mass(cuts[:-1], cuts[1:]) / np.diff(cuts))


def side_by_side(probabilities: Floats, lattices: Sequence[Lattice], width: float) -> ContinuousLaw:
    """The cells without their gaps, and each run as the smooth curve through its cells."""
    levels, repeats = np.unique(probabilities, return_counts=True)
    counts, tables = [repeats.astype(float)], [constants(levels)]
    for runs in (lattice.runs for lattice in lattices):
        t = np.outer(2 * ch.CLOSED_NODES - 1, runs.counts / (runs.counts - 1))
        series = ch.times(runs.table[:, COEFFICIENTS:], ch.QUOTIENT_TO_SERIES)
        values = runs.low[:, None] + chebval(t, series.T, tensor=False).T
        counts.append(runs.counts)
        tables.append(table_of(0.0, 0.0, values[:, 0], closed_series(values)[0]))
    order = np.argsort(np.concatenate(counts))  # so that no short piece is lost far from 0
    edges = width * np.append(0, np.cumsum(np.concatenate(counts)[order]))
    table = np.vstack(tables)[order] / width
    table = table_of(edges[:-1], 1 / np.diff(edges), table[:, BASE], table[:, COEFFICIENTS:])
    errors = EXTENSION_ERROR * table[:, BASE] * table[:, COEFFICIENTS:].any(axis=1)
    return law_of_rows(edges, table, errors, 1.0)
