"""Starts for a SciPy law: a grid of shapes, each moved and scaled to match the draws."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.family.parametric import Model
from chebrearr.family.quadrature.cumulative import cumulative
from chebrearr.family.quadrature.mesh import mesh_of
from chebrearr.family.quadrature.tabulation import tabulate
from chebrearr.family.samples import Sample
from chebrearr.family.sources.scipy_families import ScipySource

# Shapes to try: between two bounds, as shares; off one bound, as distances; and with no bound.
SHARES = 0.1, 0.3, 0.5, 0.7, 0.9
DISTANCES = 0.3, 0.8, 1.5, 3.0, 8.0, 30.0
FREE_SHAPES = -3.0, -1.0, -0.3, 0.05, 0.3, 1.0, 3.0
# For a discrete law, whole numbers to try, against the largest draw.
SIZES = 0.2, 1.0, 1.5, 2.5, 5.0
MOST_SHAPES = 60
# A difference of log-gammas has lost half its digits at a shape this large.
LARGEST_SHAPE = 1e8
# Rough quantiles are enough, and so are these pieces to find them on.
TOLERANCE, STANDARD_SEEDS, LADDER = 1e-3, np.array([-1.0, 0, 1]), (1.0, 3.0, 8.0)
# The extremes of the draws are matched to the quantiles that leave this many draws beyond them.
DRAWS_BEYOND = 0.3


def _grid(model: Model, sample: Sample) -> Floats:
    """Rows of parameters, with loc at 0 and scale at 1 if they are to be guessed."""
    columns: list[Any] = []
    largest = abs(sample.places).max() + 1
    ranges = zip(model.start, model.low, model.high, model.whole, strict=True)
    for name, (start, low, high, whole) in zip(model.names, ranges, strict=True):
        if not np.isnan(start) or name in ("loc", "scale"):
            columns.append([np.nan_to_num(start, nan=float(name == "scale"))])
        elif whole and model.lattice is not None and high == np.inf and low > -np.inf:
            columns.append(low + largest * np.array(SIZES))
        elif np.isfinite([low, high]).all():
            columns.append(low + (high - low) * np.array(SHARES))
        elif np.isfinite([low, high]).any():
            columns.append(
                low + np.array(DISTANCES) if low > -np.inf else high - np.array(DISTANCES)
            )
        else:
            columns.append(FREE_SHAPES)
    grid = np.array(list(product(*columns)), float)
    grid = grid[np.random.default_rng(0).permutation(len(grid))[:MOST_SHAPES]]
    return np.where(model.whole, np.ceil(grid), grid)


def _quantiles(model: Model, grid: Floats, loc: float, scale: float, q: Floats) -> Floats:
    line = replace(model, domain=(-np.inf, np.inf))
    mesh = mesh_of(line.domain, np.empty(0), loc + scale * STANDARD_SEEDS, scale, LADDER)
    P = cumulative(tabulate(line, mesh, grid, TOLERANCE))
    x, probabilities = P.traced(np.linspace(0, 1, 9))
    quantiles = np.full((len(grid), len(q)), np.nan)
    for row in np.unique(P.rows):
        own = slice(*P.first[row : row + 2])
        quantiles[row] = np.interp(q, probabilities[own].reshape(-1), x[own].reshape(-1))
    return quantiles


def guesses(model: Model, sample: Sample) -> Floats:
    """Many rows of parameters, of which the best should be near the estimate."""
    source, grid = model.source, _grid(model, sample)
    assert isinstance(source, ScipySource)
    known = dict(zip(source.names, source.values, strict=True))
    known |= dict(zip(model.names, model.start, strict=True))
    moves, stretches = (name in known and np.isnan(known[name]) for name in ("loc", "scale"))
    if model.periodic and moves:
        grid[:, model.names.index("loc")] = (
            np.angle(np.exp(1j * sample.places / known["scale"]) @ sample.counts) * known["scale"]
        )
    if source.discrete or model.periodic or not (moves or stretches):
        return np.nan_to_num(grid)
    loc, scale = np.nan_to_num(known["loc"]), np.nan_to_num(known["scale"], nan=1.0)
    beyond = max(DRAWS_BEYOND / sample.n, TOLERANCE / 10)
    theirs = (
        _quantiles(model, grid, loc, scale, np.array([beyond, 0.25, 0.5, 0.75, 1 - beyond])) - loc
    )
    ours = sample.quantiles([0, 0.25, 0.5, 0.75, 1])
    margin = max(
        sample.spread / min(sample.n, 1 / TOLERANCE),
        float(np.nan_to_num(sample.high - sample.low, posinf=0).min()),
    )
    ours[[0, -1]] += -2 * margin, 2 * margin
    rows = []
    for i, j in (1, 3), (0, 4), (0, 2), (2, 4):  # the pair of quantiles to match
        row, factor = grid.copy(), 1.0
        if stretches:
            by_size = np.maximum(*((ours[k] - loc) / theirs[:, k] for k in (i, j)))
            factor = (ours[j] - ours[i]) / (theirs[:, j] - theirs[:, i]) if moves else by_size
            if not moves and j < 4:
                factor = (ours[j] - loc) / theirs[:, j]
            row[:, model.names.index("scale")] = factor
        if moves:
            k = 4 if i == 2 else i
            row[:, model.names.index("loc")] = ours[k] - factor * theirs[:, k]
        rows.append(row)
    starts = np.vstack([*rows, grid]).clip(model.low, model.high)
    return starts[np.isfinite(starts).all(axis=1)]


def confined(model: Model, sample: Sample) -> Model:
    """The family without the shapes at which SciPy's formulas cancel, and give noise for values."""
    largest = (
        LARGEST_SHAPE
        if "scale" in model.names
        else max(LARGEST_SHAPE, 1e3 * abs(sample.places).max())
    )
    limits = np.fmax(largest, 1e3 * abs(model.start))
    shapes = ~np.isin(model.names, ["loc", "scale"]) & (not getattr(model.source, "is_class", True))
    low = np.where(shapes & (model.low == -np.inf) & (model.high > -limits), -limits, model.low)
    high = np.where(shapes & (model.high == np.inf) & (model.low < limits), limits, model.high)
    return replace(model, low=low, high=high)
