"""Checking counted data: how often each value occurred, or how many draws fell in each bin."""

import numpy as np
from numpy.typing import ArrayLike

from chebrearr.common.arguments import real_array
from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats, Ints

# Beyond this, doubles no longer hold every count.
LARGEST_TOTAL = 2**53


def checked_counts(counts: ArrayLike, size: int | None = None) -> Ints:
    """One column of whole numbers from 0, with one for each of `size` values if that is given."""
    array = real_array(counts, "counts")
    if sum(length != 1 for length in array.shape) > 1:
        raise InputError(f"counts has shape {array.shape}: give one column")
    array = array.reshape(-1)
    if size is not None and len(array) != size:
        raise InputError(
            f"there are {len(array):,} counts for {size:,} values: give one count for each"
        )
    bad = np.flatnonzero(~(np.isfinite(array) & (array >= 0) & (array == np.floor(array))))
    if len(bad):
        raise InputError(
            f"the count at index {bad[0]} is {array[bad[0]].item()!r}: give the number of times "
            "that each occurred, a whole number from 0. Weights and densities are not counts"
        )
    if array.max(initial=0) > LARGEST_TOTAL or array.sum() > LARGEST_TOTAL:
        raise InputError("the counts add up to more than 2**53, which doubles cannot count")
    if len(array) and not array.any():
        raise InputError("every count is 0, so there are no draws: give at least one")
    return array.astype(np.int64)


def checked_histogram(counts: ArrayLike, edges: ArrayLike) -> tuple[Ints, Floats]:
    """The counts, and the rising edges of their bins. The outer two may be infinite."""
    cuts, bins = real_array(edges, "edges"), np.size(real_array(counts, "counts"))
    if cuts.shape != (bins + 1,) or not bins:
        swapped = " The counts come first, as np.histogram returns them." * (cuts.size == bins - 1)
        raise InputError(
            f"there are {bins:,} counts, and edges has shape {cuts.shape}: give at least one "
            f"count, and one more edge than counts.{swapped}"
        )
    bad = np.flatnonzero(~(cuts[:-1] < cuts[1:]))
    if len(bad):
        low, high = cuts[bad[0] : bad[0] + 2].tolist()
        raise InputError(
            f"the bin at index {bad[0]} runs from {low!r} to {high!r}: give edges that rise"
        )
    return checked_counts(counts), cuts
