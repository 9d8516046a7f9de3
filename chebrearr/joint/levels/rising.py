"""Fitting a costly rising function to its own relative accuracy, with square roots where told."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from chebrearr.common.errors import ResolutionError
from chebrearr.common.types import Bools, Floats
from chebrearr.series.chebyshev import CLOSED_NODES, EPS, TERMS
from chebrearr.series.interpolation import closed_series
from chebrearr.series.intervals import divided
from chebrearr.series.piecewise import table_of
from chebrearr.series.rows import BASE, COEFFICIENTS

# From a row of points in each piece to the values there, and the doubt in each row's points.
# The function may jump at an edge, so it is also given a point inside each piece.
Sampler = Callable[[Floats, Floats], tuple[Floats, Floats]]

# A singular point more than this many widths away needs no map.
FAR = 3.0
# In the root, the cuts toward a singular point have this ratio.
GRADING = 3.5
# A piece that is no wider than this many times the doubt in its points has no shape to fit.
LOST_IN_NOISE = 16
MOST_PIECES, MOST_LOOSENING = 6000, 5.0


class Rising(NamedTuple):
    edges: Floats
    table: Floats
    logged: Bools  # the row holds the log of the function
    errors: Floats
    rises: Floats
    doubts: Floats  # in the points
    shapeless: Bools  # a straight line through noise


def _maps(low: Floats, high: Floats, singular: Floats) -> tuple[Floats, Floats, Bools]:
    """Rows without values, their nodes, and which have a singular point at one end."""
    singular = np.r_[-np.inf, singular, np.inf]
    at = singular.searchsorted(low, side="right")
    below, above = low - singular[at - 1], singular[at] - high
    rooted, down = np.minimum(below, above) <= FAR * (high - low), above < below
    anchor = np.where(rooted, np.where(down, singular[at], singular[at - 1]), low)
    near, far = np.where(rooted & down, [high, low], [low, high])
    power, sense = np.where(rooted, 0.5, 1.0), np.sign(far - near)
    start, stop = abs(near - anchor) ** power, abs(far - anchor) ** power
    roots = start[:, None] + np.outer(stop - start, CLOSED_NODES)
    nodes = anchor[:, None] + sense[:, None] * roots ** (1 / power[:, None])
    nodes[:, 0], nodes[:, -1] = near, far
    scale = sense / (stop - start) ** (1 / power)
    return table_of(anchor, scale, 0.0, None, power, start / (stop - start)), nodes, near == anchor


def fit_rising(
    sample: Sampler, cuts: Floats, singular: Floats, tolerance: float, least: float, logs: bool
) -> Rising:
    """Fit between the first and last cut. Values under `least` are wanted only to its accuracy.

    With `logs`, a piece holds the function's log, unless it starts from nothing.
    """
    singular = np.unique(singular[(singular >= cuts[0]) & (singular <= cuts[-1])])
    edges = np.unique(np.r_[cuts, singular, singular[1:] - np.diff(singular) / 2])
    low, high, done, count, rounds = edges[:-1], edges[1:], [], 0, 0
    while len(low):
        if count + len(low) > MOST_PIECES + len(edges):
            raise ResolutionError(
                f"the level CDF needs more than {MOST_PIECES:,} pieces: the density has too many "
                "peaks, or is noisy. Smooth it, or narrow the domain"
            )
        table, nodes, touching = _maps(low, high, singular)
        values, doubt = sample(nodes, low + (high - low) / 2)
        doubt = doubt + 2 * EPS * np.maximum(-low, high)
        smallest, rises = values.min(axis=1), abs(values[:, -1] - values[:, 0])
        logged = logs & (smallest > 1e-6 * least)
        fitted = np.where(logged[:, None], np.log(values), values)
        table[:, BASE], (table[:, COEFFICIENTS:], defect) = fitted[:, 0], closed_series(fitted)
        slope = abs(fitted[:, -1] - fitted[:, 0]) / (high - low)
        # Pieces that multiply faster than singular points explain are chasing noise.
        looser = np.clip(len(low) / (len(edges) + 4 * len(singular) + 4), 1, MOST_LOOSENING)
        allowed = (
            tolerance
            * looser**3
            * np.where(logged, 1 + least / values.max(axis=1), smallest + least)
        )
        allowed += 4 * EPS * abs(fitted).max(axis=1) + 2 * doubt * slope
        accepted = defect <= np.where(logged, np.minimum(allowed, 1e-4), allowed)
        shapeless = high - low <= LOST_IN_NOISE * doubt
        line = np.outer(fitted[:, -1] - fitted[:, 0], np.eye(TERMS)[0])
        table[shapeless, COEFFICIENTS:] = line[shapeless]
        accepted |= shapeless
        errors = np.where(shapeless, rises, 4 * defect * np.where(logged, values.max(axis=1), 1))
        found = low, table, logged, errors, rises, doubt, shapeless
        done.append([part[accepted] for part in found])
        count, failed = count + int(accepted.sum()), ~accepted

        graded = failed & touching & np.isin(nodes[:, 0], singular)
        ratios = GRADING ** (-2.0 * np.arange(1, 2 + min(rounds, 2)))
        toward = nodes[graded, :1] + (nodes[graded, -1:] - nodes[graded, :1]) * ratios
        further = np.append(toward, nodes[failed & ~graded, TERMS // 2])
        low, high, rounds = low[failed], high[failed], rounds + 1
        if len(low):
            low, high = divided(low, high, further)
    low, *columns = map(np.concatenate, zip(*done, strict=True))
    order = np.argsort(low)
    return Rising._make([np.append(low[order], edges[-1]), *(part[order] for part in columns)])
