"""Draws as floats: each stands for its cell, the reals that round to it in its own type.

Nearly always a cell is too small for any test to notice. This file finds where that is not so.
"""

import math
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.density.continuous import ContinuousLaw
from chebrearr.series.chebyshev import EPS

# Rounding adds about √n times the mass of a cell to U or V. This much moves a p-value by 4%.
SLIGHT_ROUNDING = 0.005
# A cell matters to W at any n if the score changes across it by more than this share ...
STEEP_SCORE = 0.05
# ... unless it has less mass than this, so that a draw in it is all but impossible anyway.
LEAST_MASS = 1e-14
# Cells are examined at these shares of each piece, and at these numbers of floats from each
# singular point.
SHARES, STEPS = np.arange(4) / 4, np.outer([-1, 1], 2.0 ** np.arange(9)).reshape(-1)


class Storage(NamedTuple):
    """What is known of the draws before they are read."""

    dtype: np.dtype[Any]
    size: int  # for a long stream, the number read so far
    sample: Floats  # the same whether they are in an array, a stream or a cluster


UNSEEN = Storage(np.dtype(float), 0, np.empty(0))


class Coarseness(NamedTuple):
    """A step function of x: from each start on, the least n at which the cells there matter."""

    starts: Floats
    sizes: Floats

    def zones(self, n: int) -> Floats:
        """The ends of the intervals [start, stop) where they matter. The last may have no stop."""
        return self.starts[np.flatnonzero(np.diff(self.sizes <= n, prepend=False))]


def rounded(x: Floats, dtype: np.dtype[Any]) -> Floats:
    return x.astype(dtype, copy=False).astype(float, copy=False)


def neighbours(x: Floats, dtype: np.dtype[Any]) -> Floats:
    """The float before each x, and the one after it, in two rows."""
    ways = np.array([[-np.inf], [np.inf]], dtype)
    return np.nextafter(x.astype(dtype, copy=False), ways).astype(float, copy=False)


def cells_of(x: Floats, dtype: np.dtype[Any]) -> Floats:
    """The ends of the cells, in two rows. Those of doubles fall between doubles, and round down."""
    if dtype == np.float64:
        return np.array([neighbours(x, dtype)[0], np.maximum(x, -np.finfo(float).max)])
    # A real overflows if it is nearer to the next power of two than to the greatest float.
    beyond = 2.0 ** np.finfo(dtype).maxexp
    ends = (
        neighbours(x, dtype).clip(-beyond, beyond) + rounded(x, dtype).clip(-beyond, beyond)
    ) / 2
    return np.where(abs(ends) < beyond, ends, ends * np.inf)


_known: WeakKeyDictionary[ContinuousLaw, dict[Any, Coarseness]] = WeakKeyDictionary()


def coarseness_of(law: ContinuousLaw, storage: Storage) -> Coarseness:
    """It is worked out once for each law and type, as small tests are run in loops."""
    dtype, least_gap = storage.dtype, 0.0
    if law.period:  # An angle keeps the cell that it had before it was wrapped.
        finite = storage.sample[np.isfinite(storage.sample)]
        outside = finite[law.wrapped(finite) != finite]
        least_gap = float(np.spacing(abs(outside).astype(dtype)).max(initial=0))
    known = _known.setdefault(law, {})
    if (dtype, least_gap) not in known:
        known[dtype, least_gap] = _coarseness(law, dtype, least_gap)
    return known[dtype, least_gap]


@np.errstate(all="ignore")
def _coarseness(law: ContinuousLaw, dtype: np.dtype[Any], least_gap: float) -> Coarseness:
    x = _probes(law, dtype, least_gap)
    before, after = neighbours(x, dtype)
    points = np.array([np.minimum(before, x - least_gap), x, np.maximum(after, x + least_gap)])
    below = law.cdf(points[::2], most=1)
    mass = (below[1] - below[0]) / 2  # from one neighbour to the other there are two cells
    sizes, some = np.full(len(x), np.inf), np.flatnonzero(mass > LEAST_MASS)
    scores = law.levels.ranking.function(law.pdf(points[:, some], most=np.inf), most=1)
    change = np.ptp(scores, axis=0) / 2
    steep = change >= STEEP_SCORE * scores.min(axis=0)
    sizes[some] = np.where(steep, 0, (SLIGHT_ROUNDING / np.maximum(mass[some], change)) ** 2)
    # The cells between two probes are taken to matter as soon as those at either do.
    sizes = np.minimum(sizes, np.append(sizes[1:], np.inf))
    sizes[sizes > 1 / EPS] = np.inf
    changes = np.flatnonzero(sizes != np.append(np.inf, sizes[:-1]))
    return Coarseness(x[changes], sizes[changes])


def _probes(law: ContinuousLaw, dtype: np.dtype[Any], least_gap: float) -> Floats:
    """Sorted floats of the type, between which the mass of a cell changes little or steadily."""
    edges, greatest = law.pdf.edges[1:-1], float(np.finfo(dtype).max)
    singular = rounded(np.append(law.singular_points, [-greatest, greatest]), dtype)
    before, after = neighbours(singular, dtype)
    gaps = np.maximum(np.minimum(singular - before, after - singular), least_gap)
    parts = [
        edges[:-1, None] + np.outer(np.diff(edges), SHARES),
        singular[:, None] + np.outer(gaps, STEPS),
        np.concatenate([before, singular, after, [-math.inf, math.inf]]),
    ]
    x = np.sort(rounded(np.concatenate([part.reshape(-1) for part in parts]), dtype), kind="stable")
    return x[(x > np.append(-np.inf, x[:-1])) | (np.arange(len(x)) == 0)]
