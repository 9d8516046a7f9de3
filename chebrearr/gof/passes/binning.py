"""The compiled loops that count values. None of them holds the GIL."""

import numpy as np

from chebrearr.common.compiling import kernel
from chebrearr.common.types import Bools, Floats, Ints
from chebrearr.series.kernels import BATCH, cell_of, last_at_most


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
    guide: Ints,
    first: Ints,
    counts: Ints,
    least: Floats,
    most: Floats,
) -> None:
    """Add the values in each range [low, high] to its equal parts, and track their extremes.

    The parts of range k are numbered from first[k] up to first[k + 1]. `guide` has the last range
    that starts before each of some equal bins, and before their end.
    """
    bins = len(guide) - 2.0
    for value in values:
        at = cell_of(value, 0.0, bins, bins)
        k = last_at_most(low, guide[at], guide[at + 1], value)
        if low[k] <= value <= high[k]:
            parts = float(first[k + 1] - first[k])
            share = (value - low[k]) / (high[k] - low[k])
            part = first[k] + cell_of(share, 0.0, parts, parts - 1.0)
            counts[part] += 1
            least[part], most[part] = min(least[part], value), max(most[part], value)


@kernel
def count_if_sure(
    x: Floats,
    start: float,
    rate: float,
    parabolas: Floats,
    least_bin: float,
    counts: Ints,
    others: Ints,
) -> int:
    """The loop of `grid.BinPredictor.count`. It returns the number of the others."""
    listed, last, top = 0, len(parabolas) - 1.0, counts.shape[1] - 1.0
    terms = parabolas.reshape(-1)
    # Loops over one flat array each can be vectorised, as the compiler sees that nothing overlaps.
    work, bins = np.empty(4 * BATCH), np.empty(3 * BATCH, np.int32)
    for first in range(0, len(x), BATCH):
        count = min(BATCH, len(x) - first)
        for i in range(count):
            point = x[np.uint64(first + i)]
            bins[i] = cell_of(point, start, rate, last)
            work[i] = (point - start) * rate - bins[i]
        for i in range(count):
            row, t = np.uint64(8 * bins[i]), work[i]
            for k in range(2):
                at = row + np.uint64(4 * k)
                slope = terms[at + np.uint64(1)] + t * terms[at + np.uint64(2)]
                work[2 * k * BATCH + i] = terms[at] + t * slope
                work[(2 * k + 1) * BATCH + i] = terms[at + np.uint64(3)]
        for i in range(count):
            u, u_error = work[i], work[BATCH + i]
            score, error = work[2 * BATCH + i], work[3 * BATCH + i]
            j, k = cell_of(u + u_error, 0.0, 1.0, top), cell_of(score + error, 0.0, 1.0, top)
            sure = (u - u_error >= j) & (score - error >= k) & (score - error >= least_bin)
            bins[i], bins[BATCH + i], bins[2 * BATCH + i] = j, k, sure
        for i in range(count):
            sure = bins[2 * BATCH + i]
            counts[0, np.uint64(bins[i])] += sure
            counts[1, np.uint64(bins[BATCH + i])] += sure
            others[np.uint64(listed)] = first + i
            listed += 1 - sure
    return listed


@kernel
def filter_cells(x: Floats, start: float, rate: float, wanted: Bools, out: Ints) -> int:
    """List the indices of the x in the wanted ones among equal cells, and return their number."""
    kept, cells = 0, np.empty(BATCH, np.uint32)
    for first in range(0, len(x), BATCH):
        count = min(BATCH, len(x) - first)
        for i in range(count):
            cells[i] = cell_of(x[np.uint64(first + i)], start, rate, len(wanted) - 1.0)
        for i in range(count):
            out[np.uint64(kept)] = first + i
            kept += wanted[cells[i]]
    return kept


@kernel
def sort_into_bins(values: Floats, cursors: Ints, out: Floats) -> None:
    """Write each value at the cursor of its equal bin, and move that on.

    NaN, and whatever would be written beyond the end of `out`, go to its last place.
    """
    bins, last = len(cursors) - 1.0, len(out) - 1
    for value in values:
        at = np.uint64(cell_of(value, 0.0, bins, bins))
        known = not np.isnan(value)
        out[np.uint64(min(cursors[at], last) if known else last)] = value
        cursors[at] += known


@kernel
def greatest_discrepancies(
    values: Floats, first: Ints, before: Ints, n: float
) -> tuple[float, int, float, int]:
    """The value and the rank at the greatest surplus, and the same at the greatest shortfall.

    The values from first[k] up to first[k + 1] are in any order, and before[k] of the n are below
    them. Within a width of 1 / n, rank − n t rises from each value to the next, so only the least
    and the greatest there matter.
    """
    surplus = shortfall = -np.inf
    found = np.nan, 0, np.nan, 0
    parts = np.empty((0, 3))  # for each width, the count, the least value and the greatest
    for k in range(len(before)):
        run = values[first[k] : first[k + 1]]
        low, high = np.inf, -np.inf
        for value in run:
            low, high = value if value < low else low, value if value > high else high
        size = int((high - low) * n) + 1
        if size > len(parts):
            parts = np.empty((size + size // 8, 3))
        for j in range(size):
            parts[j, 0], parts[j, 1], parts[j, 2] = 0.0, np.inf, -np.inf
        for value in run:
            at = np.uint64(cell_of(value, low, n, size - 1.0))
            parts[at, 0] += 1.0
            parts[at, 1] = value if value < parts[at, 1] else parts[at, 1]
            parts[at, 2] = value if value > parts[at, 2] else parts[at, 2]
        rank = float(before[k])
        for j in range(size):
            count, least, most = parts[j, 0], parts[j, 1], parts[j, 2]
            # An empty part has its ends the wrong way round, which makes both of these −∞.
            if n * min(least, most) - rank > shortfall:
                shortfall, found = n * least - rank, (found[0], found[1], least, int(rank))
            rank += count
            if rank - n * max(least, most) > surplus:
                surplus, found = rank - n * most, (most, int(rank), found[2], found[3])
    return found
