"""The compiled loops that count values. None of them holds the GIL."""

import numpy as np

from chebrearr._typing import Bools, Floats, Ints
from chebrearr.series.compiling import kernel
from chebrearr.series.kernels import cell_of, last_at_most


@kernel
def count_in_bins(values: Floats, counts: Ints) -> None:
    """Add values in [0, 1] to equal bins, a power of two in number, with one more for 1 itself."""
    bins = len(counts) - 1.0
    for i in range(len(values)):
        counts[np.uint64(cell_of(values[i], 0.0, bins, bins))] += 1


@kernel
def count_in_parts(
    values: Floats,
    low: Floats,
    high: Floats,
    first: Ints,
    counts: Ints,
    least: Floats,
    most: Floats,
) -> None:
    """Add the values in each range [low, high] to its equal parts, and track their extremes.

    The parts of range k are numbered from first[k] up to first[k + 1].
    """
    for value in values:
        k = last_at_most(low, 0, len(low) - 1, value)
        if low[k] <= value <= high[k]:
            parts = float(first[k + 1] - first[k])
            share = (value - low[k]) / (high[k] - low[k])
            part = first[k] + cell_of(share, 0.0, parts, parts - 1.0)
            counts[part] += 1
            least[part], most[part] = min(least[part], value), max(most[part], value)


@kernel
def sift(x: Floats, start: float, rate: float, wanted: Bools, out: Floats) -> int:
    """Copy out the x that lie in the wanted ones among equal cells, and return their number."""
    kept = 0
    for i in range(len(x)):
        out[np.uint64(kept)] = x[i]
        kept += wanted[np.uint64(cell_of(x[i], start, rate, len(wanted) - 1.0))]
    return kept
