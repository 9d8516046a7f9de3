"""A series for the log of a costly function whose singular points are known.

The fit of a density needs a piece for every few e-folds, and so tens of thousands of values. But
its log is nearly straight in the log of the distance from a pole, from a zero or into a heavy tail,
and a few long pieces in that variable serve. The density is then fitted to those.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from chebrearr.common.errors import ResolutionError
from chebrearr.common.types import Floats, Ints
from chebrearr.series import kernels
from chebrearr.series.chebyshev import CLOSED_NODES, EPS
from chebrearr.series.interpolation import closed_series
from chebrearr.series.piecewise import table_of
from chebrearr.series.rows import BASE

# The last coefficients of a piece of the log, unless the values are noisier than that.
TOLERANCE = 3e-14
# Errors of the values show in the last coefficients at about this share of their bound.
NOISE_TO_DEFECT = 0.25
# Nearer than this to the origin, the log goes on straight.
NEAREST = 1e-285
# Values are no better than the floor, so a piece that is within this factor of it is left blank.
BLANK = 10.0
# That excuses no more than this in the log, which keeps the last pieces of a tail monotone.
MOST_UNDERFLOW = 1e-4
# The limits on work.
MOST_PIECES, MOST_ROUNDS = 500_000, 80

# From the index of an anchor and an offset to values, and bounds on their errors.
Costly = Callable[[Ints, Floats], tuple[Floats, Floats]]


@dataclass(frozen=True)
class LogSeries:
    """Pieces on each side of each anchor. Side 2k is to the left of anchor k, and 2k + 1 its right.

    A piece runs from the distance `near` to `far`, evenly if `near` is 0, and else in the log.
    """

    anchors: Floats
    sides: Ints  # in order, and then by distance
    near: Floats
    far: Floats
    table: Floats
    defects: Floats

    def __call__(self, x: Floats) -> Floats:
        nearest = np.searchsorted(self.anchors[:-1] + np.diff(self.anchors) / 2, x)
        offsets = x - self.anchors[nearest]
        side = 2 * nearest + (offsets >= 0)
        first = np.searchsorted(self.sides, np.arange(2 * len(self.anchors) + 1))
        distance = np.maximum(abs(offsets), np.spacing(abs(self.anchors))[nearest] / 4)
        rows = kernels.search(self.near, first[side], first[side + 1] - 1, distance)
        near, far = self.near[rows], self.far[rows]
        u = np.where(
            near > 0, np.log(distance / near) / (np.log(far) - np.log(near)), distance / far
        )
        u = np.where(far < 4 * near, np.log(distance / near) / np.log(far / near), u)
        within = np.where(u < 0, 0.1, np.minimum(u, 1))
        rise = kernels.rises(self.table, rows, within) * np.where(u < 0, u / within, 1)
        return np.where(distance <= far * (1 + 1e-9), self.table[rows, BASE] + rise, -np.inf)

    def points(self, u: Floats) -> Floats:
        """The x at these coordinates in each piece, a row for each."""
        sense = 2 * (self.sides % 2) - 1
        return (self.anchors[self.sides // 2] + sense * _distances(self.near, self.far, u).T).T


def _distances(near: Floats, far: Floats, u: Floats) -> Floats:
    half = np.exp(np.outer(np.log(np.sqrt(far) / np.sqrt(near)), u))
    return np.where(near[:, None] > 0, near[:, None] * half * half, np.outer(far, u))


def fit_logs(function: Costly, anchors: Floats, reaches: Floats, floor: float) -> LogSeries:
    """Fit between the sorted anchors, and beyond the first and the last as far as `reaches`."""
    halves = np.repeat(np.diff(anchors) / 2, 2)
    far = np.concatenate([reaches[:1], halves, reaches[1:]])
    sides, near = np.arange(len(far)), np.zeros(len(far))
    least = np.repeat(np.maximum(np.spacing(abs(anchors)) / 4, NEAREST), 2)
    done, count = [], 0
    for rounds in range(MOST_ROUNDS):
        distances = np.maximum(_distances(near, far, CLOSED_NODES), least[sides, None])
        offsets = distances * (2 * (sides % 2) - 1)[:, None]
        found = function(np.repeat(sides // 2, len(CLOSED_NODES)), offsets.reshape(-1))
        values, errors = (column.reshape(offsets.shape) for column in found)
        most, logs = values.max(axis=1), np.log(np.maximum(values, floor / BLANK**3))
        quotient, defect = closed_series(logs)
        # Rounding is that of the log itself, and its slope times that of the distance.
        rounding = 4 * EPS * (abs(logs).min(axis=1) + np.ptp(logs, axis=1) * far / (far - near) / 4)
        noise = NOISE_TO_DEFECT * np.where(values > 0, errors / values, 1.0).min(axis=1)
        blank, underflow = most < BLANK * floor, np.minimum(BLANK * floor / most, MOST_UNDERFLOW)
        good = blank | (defect <= TOLERANCE + rounding + noise + underflow)
        good |= far - near <= 4 * least[sides]
        table = table_of(0.0, 0.0, np.where(blank, -np.inf, logs[:, 0]), quotient)
        done.append(tuple(column[good] for column in (sides, near, far, table, defect)))
        count += int(good.sum())

        # Halve in the log; or, from an anchor, close in by twice as many octaves each round.
        sides, near, far = sides[~good], near[~good], far[~good]
        inner = np.maximum(far * 0.25 ** min(2**rounds, 256), least[sides])
        cut = np.where(near > 0, np.sqrt(near) * np.sqrt(far), inner)
        keep = np.append(cut > least[sides], np.ones(len(cut), bool))
        sides, near, far = (
            np.append(*pair)[keep] for pair in [(sides, sides), (near, cut), (cut, far)]
        )
        if not len(sides):
            columns = [np.concatenate(column) for column in zip(*done, strict=True)]
            order = np.lexsort((columns[1], columns[0]))
            return LogSeries(anchors, *(column[order] for column in columns))
        if count + len(sides) > MOST_PIECES:
            break
    place = anchors[sides[0] // 2] + near[0] * (2 * (sides[0] % 2) - 1)
    raise ResolutionError(
        f"the law of the sum cannot be resolved near x = {place:.6g}: it has too much detail. "
        "Leave out a part of either law with truncate()"
    )
