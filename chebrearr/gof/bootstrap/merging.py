"""The cells in which rounded or discrete draws are tested.

They are the cells of the draws' own grid. Where those are too many, light ones are merged, for the
draws and the resamples alike.
"""

from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.family.estimation import Estimate
from chebrearr.family.parametric import Model
from chebrearr.family.quadrature.cell_sums import LARGEST

# With more cells than the first, merged ones have about one over the second of the probability.
MOST_CELLS, MERGED_CELLS = 768, 256
# The cells reach so far that this many of a resample's draws are expected beyond them ...
BEYOND = 1e-5
# ... and in the tails, the probability beyond one edge is this share of that beyond the one before.
TAIL_RATIO = 0.7
# Draws further than this share of a step from the grid do not lie on it.
OFF_GRID = 0.1


class Partition(NamedTuple):
    edges: Floats
    widths: Floats
    counts: Floats  # of the draws
    is_on_grid: bool


def partition_of(model: Model, estimate: Estimate) -> Partition:
    sample, step = estimate.sample, estimate.sample.resolution or 1.0
    # The grid's phase is the circular mean of the draws', so one stray draw does not move it.
    origin = float(sample.quantiles(0.5))
    turns = np.exp(2j * np.pi * ((sample.places - origin) / step % 1)) @ sample.counts
    origin += step * np.angle(turns) / (2 * np.pi) if sample.resolution else 0.0
    places = (sample.places - origin) / step
    held = places.round()

    def cells_at(below: Floats, above: Floats) -> Floats:
        x = estimate.law.quantiles(below, above)
        return ((x - origin) / step).round().clip(-LARGEST / 2, LARGEST / 2)

    tail = np.array([BEYOND / sample.n])
    first, last = np.append(cells_at(tail, 1 - tail) - 1, cells_at(1 - tail, tail) + 1)
    if last - first < MOST_CELLS:
        cells = np.arange(first, last + 2)
    else:
        rungs = np.arange(np.log(tail[0] * MERGED_CELLS) / np.log(TAIL_RATIO))
        below: Floats = np.append(np.arange(1.0, MERGED_CELLS // 2 + 1), TAIL_RATIO**rungs)
        below /= MERGED_CELLS
        cells = np.append(cells_at(below, 1 - below), cells_at(1 - below, below))
        # A heavy cell keeps both its edges, and even steps part a valley from the slopes beside it.
        distinct, repeats = np.unique(cells, return_counts=True)
        even = np.linspace(cells[0], cells[len(below)], MERGED_CELLS // 4).round()
        cells = np.concatenate([cells, distinct[repeats > 1] + 1, even, [first, last + 1]])
    strays = held[[0, -1]][(held[[0, -1]] < first) | (held[[0, -1]] > last)]
    cuts = np.unique(np.concatenate([cells, strays, strays + 1])) - 0.5
    counts = np.bincount(np.searchsorted(cuts[1:-1], held), sample.counts, len(cuts) - 1).astype(
        float
    )
    edges = origin + step * cuts
    if model.lattice is None:
        edges[[0, -1]] = -np.inf, np.inf
    return Partition(edges, np.diff(cuts) * step, counts, abs(places - held).max() < OFF_GRID)
