"""The probabilities of cells under many members of a discrete family.

Where values are too many to list, the probability is a smooth function of them, and three values
of a block give its sum, as Gauss's rule gives an integral.
"""

from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Floats, Ints
from chebrearr.family.parametric import Model

# A block is no longer than this share of its distance from the bulk, or from the first value.
BLOCK_SHARE = 1 / 16
# Beyond this, doubles no longer hold every whole number.
LARGEST = 2.0**53


class CellSums(NamedTuple):
    model: Model
    values: Floats
    log_weights: Floats
    first: Ints  # the first of the values in each cell

    @property
    def size(self) -> int:
        return len(self.values)

    def __call__(self, params: Floats, shares: Floats) -> Floats:
        """The log of each cell's probability. If the family is not normalised, of their sum."""
        logs = self.model.logs(self.values[None, :], params) + self.log_weights
        if len(self.first) < len(self.values):
            top = np.maximum.reduceat(logs, self.first, axis=1).clip(-np.finfo(float).max)
            each = np.repeat(top, np.diff(self.first, append=len(self.values)), axis=1)
            logs = top + np.log(np.add.reduceat(np.exp(logs - each), self.first, axis=1))
        if not self.model.normalised:
            top = logs.max(axis=1, keepdims=True)
            logs -= top + np.log(np.exp(logs - top).sum(axis=1, keepdims=True))
        return np.fmax(logs, -np.inf)


def cell_sums(model: Model, low: Floats, high: Floats, centre: float, spread: float) -> CellSums:
    """For the cells [low, high)."""
    origin = model.lattice or 0.0
    least, most = np.clip(np.subtract(model.domain, origin), -LARGEST, LARGEST)
    starts, stops = (np.ceil(end - origin).clip(least, most + 1) for end in (low, high))
    steps = np.sinh(np.arange(-38 / BLOCK_SHARE, 38 / BLOCK_SHARE) * BLOCK_SHARE)  # past LARGEST
    cuts = np.unique(np.round([steps, centre - origin + spread * steps]))
    cuts = np.unique(np.concatenate([cuts, starts, stops]))
    # Cells may overlap, so each has its own copy of its blocks. An empty one has a block of none.
    lower, upper = np.searchsorted(cuts, starts), np.searchsorted(cuts, stops)
    blocks = np.maximum(upper - lower, 1)
    cell = np.repeat(np.arange(len(blocks)), blocks)
    at = lower[cell] + np.arange(len(cell)) - (np.cumsum(blocks) - blocks)[cell]
    start, length = cuts[at], (np.append(cuts[1:], np.inf)[at] - cuts[at]) * (upper > lower)[cell]
    # Of an even block, the last value is listed. The rest have a centre c, and m values sum to
    # m f(c) + w (f(c − d) − 2 f(c) + f(c + d)), exactly for cubics and nearly for quintics.
    m = np.maximum(length - (length + 1) % 2, 0)
    c, d = start + (m - 1) // 2, np.sqrt(np.maximum(3 * m * m - 7, 20) / 20).round()
    w = m * (m * m - 1) / (24 * d * d)
    values = np.column_stack([c, c - d, c + d, start + m])
    weights = np.column_stack([m - 2 * w, w, w, length - m])
    kept = (weights > 0) | [True, False, False, False]
    first = np.searchsorted(np.repeat(cell, kept.sum(axis=1)), np.arange(len(blocks)))
    return CellSums(model, origin + values[kept], np.log(abs(weights[kept])), first)
