"""Arrays of intervals, and ragged runs within arrays."""

import numpy as np
from numpy.typing import ArrayLike

from chebrearr.common.types import Floats, Ints


def distinct(*parts: ArrayLike) -> Floats:
    """The values of all the parts, sorted and without repeats. It is quicker than `unique`."""
    values = np.concatenate(parts)
    values.sort(kind="stable")  # which is quick on the sorted runs that are usual
    new = np.ones(len(values), bool)
    new[1:] = values[1:] != values[:-1]
    return values[new]


def counting(counts: Ints) -> tuple[Ints, Ints]:
    """Each index repeated by its count, and 1, 2, ... along each run."""
    owner = np.arange(len(counts)).repeat(counts)
    return owner, np.arange(1, len(owner) + 1) - (counts.cumsum() - counts)[owner]


def sums_before(terms: Floats, position: Ints) -> Floats:
    """For each term, the sum of those before it in its run; `position` counts along each run.

    Runs are summed apart, so a light one keeps its digits beside a heavy one.
    """
    sums, shift, longest = np.zeros(len(terms)), 1, position.max(initial=0)
    sums[1:] = np.where(position[1:] > 0, terms[:-1], 0.0)
    while shift < longest:
        sums[shift:] += np.where(position[shift:] >= shift, sums[:-shift], 0.0)
        shift *= 2
    return sums


def divided(left: Floats, right: Floats, cuts: Floats) -> tuple[Floats, Floats]:
    """The sorted, disjoint intervals, divided at the cuts."""
    edges = distinct(left, right, cuts)
    parent = left.searchsorted(edges[:-1], "right") - 1
    within = (parent >= 0) & (edges[:-1] < right[parent])
    return edges[:-1][within], edges[1:][within]


def united(starts: Floats, stops: Floats) -> tuple[Floats, Floats]:
    """The union of closed intervals, as sorted, disjoint ones."""
    order = np.argsort(starts)
    starts, stops = starts[order], np.maximum.accumulate(stops[order])
    apart = starts[1:] > stops[:-1]
    return np.append(starts[:1], starts[1:][apart]), np.append(stops[:-1][apart], stops[-1:])
