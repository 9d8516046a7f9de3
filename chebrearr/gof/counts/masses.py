"""The mass that a law gives each bin of a histogram, and what the bins leave out."""

from typing import NamedTuple

import numpy as np

from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats, Ints
from chebrearr.density.continuous import ContinuousLaw
from chebrearr.density.discrete import Law
from chebrearr.series.interpolation import integrals
from chebrearr.series.intervals import divided

# A mass below this share of the probabilities that it is the difference of is integrated instead.
CANCELLED = 1e-5
# Bins may span this share more than a period, as they do if π was written to six digits.
SPARE_PERIOD = 1e-5


class Masses(NamedTuple):
    inside: Floats
    beyond: Floats  # before the first edge, and after the last


@np.errstate(all="ignore")
def masses_of(law: Law, edges: Floats) -> Masses:
    """As in np.histogram, each bin has its left edge, and the last has its right edge too."""
    if not isinstance(law, ContinuousLaw):
        edges = np.append(np.nextafter(edges[:-1], -np.inf), edges[-1])
    elif law.period:
        return _on_a_circle(law, edges, *law.period)
    beyond = np.append(law.below(edges[:1]), law.above(edges[-1:]))
    return Masses(_between(law, edges), beyond)


def _between(law: Law, edges: Floats) -> Floats:
    below, above = law.below(edges), law.above(edges)
    masses = np.where(below[1:] <= above[:-1], np.diff(below), -np.diff(above)).clip(0)
    cancelled = masses < CANCELLED * np.minimum(below[1:], above[:-1])
    lost = np.flatnonzero(cancelled & (edges[:-1] < edges[1:]))
    if isinstance(law, ContinuousLaw) and len(lost):  # narrow bins, and those in a deep valley
        left, right = divided(edges[lost], edges[lost + 1], law.pdf.edges)
        parts = integrals(lambda x: law.pdf(x, most=np.inf), left, right)
        summed = np.add.reduceat(parts, np.searchsorted(left, edges[lost]))
        # No series follows a pole, but there the difference has kept its digits.
        agree = abs(summed - masses[lost]) <= CANCELLED**3
        masses[lost[agree]] = summed[agree]
    return masses


def _on_a_circle(law: ContinuousLaw, edges: Floats, low: float, high: float) -> Masses:
    period = high - low
    if not edges[-1] - edges[0] <= period * (1 + SPARE_PERIOD):
        raise InputError(
            f"the bins run from {edges[0]:g} to {edges[-1]:g}, which is more than the density's "
            f"period of {period:g}: wrap the angles into one period, and give bins within that"
        )
    # One more bin closes the circle. Each has a part before the seam and a part after it.
    start = edges[0] - period * np.floor((edges[0] - low) / period)
    ends = start + np.append(np.minimum(edges - edges[0], period), period)
    masses = _between(law, ends.clip(low, high)) + _between(law, (ends - period).clip(low, high))
    return Masses(masses[:-1], np.repeat(masses[-1], 2))


@np.errstate(all="ignore")
def unrounded(counts: Ints, edges: Floats, step: float) -> tuple[Ints, Floats]:
    """The histogram of the same draws before they were rounded to multiples of the step."""
    nearest, per_unit = np.round(edges / step), np.round(1 / step)
    # A decimal step gives the doubles nearest to the decimals, as np.round and text files do.
    multiples = nearest / per_unit if per_unit * step == 1 else nearest * step
    first_inside = nearest + np.append(multiples[:-1] < edges[:-1], multiples[-1] <= edges[-1])
    edges = (first_inside - 0.5) * step
    wide = edges[:-1] < edges[1:]
    if counts[~wide].any():
        raise InputError(
            f"the bin at index {np.argmax(~wide & (counts > 0))} has draws, but holds no multiple "
            f"of resolution={step:g}: give the step to which the draws were rounded, or none"
        )
    return counts[wide], np.append(edges[:-1][wide], edges[-1])
