"""Bisection over the floats, or over the whole numbers among them, many brackets at a time."""

from collections.abc import Callable

import numpy as np

from chebrearr.common.types import Bools, Floats, Ints

LARGEST = float(np.finfo(float).max)


def halfway(low: Floats, high: Floats) -> Floats:
    """The float with as many others on either side, so that 64 steps settle any bracket."""
    a, b = (np.sign(x).astype(np.int64) * (abs(x).view(np.int64) >> 1) for x in (low, high))
    middle = np.copysign(abs(a + b).view(float), a + b)
    return np.where((low < middle) & (middle < high), middle, low / 2 + high / 2)


def least_whole(holds: Callable[[Floats, Ints], Bools], low: Floats, high: Floats) -> Floats:
    """The least whole k in (low, high) for which a condition holds, or else high.

    `holds` takes points and the numbers of their brackets. Once true, it stays true as k rises.
    """
    low, high, which = low.copy(), high.copy(), np.arange(len(low))
    while True:
        middle = np.maximum(np.floor(halfway(low[which], high[which])), low[which] + 1)
        inside = (low[which] < middle) & (middle < high[which])
        which, middle = which[inside], middle[inside]
        if not len(which):
            return high
        true = holds(middle, which)
        high[which[true]], low[which[~true]] = middle[true], middle[~true]
