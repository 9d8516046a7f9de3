"""The law of Kuiper's statistic on tied values, for large n.

The discrepancy tends to a Brownian bridge, which is seen only at the ends of the ties. A heavy tie
is one Gaussian step round the circle. Along a stretch of light ties the bridge is seen almost all
the time, which is as if it were always seen and each barrier stood further off (Siegmund's
correction). On a grid of heights, the closed paths that fit in a band of N heights have the weight
T(N), the trace of the product of the steps; so T(N + 1) − T(N) is that of a range up to N.
"""

import math
from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Floats

# Heights within the range. The error falls with their square, and the work grows with their cube.
HEIGHTS = 64
# The mean overshoot of a Gaussian walk, in steps: −ζ(½) / √(2π).
OVERSHOOT = 0.5826
# A Gaussian that is sampled at its deviation over this keeps its variance to rounding.
RESOLVED = 1.3
# Reflections in the barriers on each side: enough wherever the tail is not 1.
IMAGES = 4
# The subtraction from 1 leaves a tail above this three digits.
LEAST_TAIL = 1e-10


class Stretches(NamedTuple):
    """The circle, in order: single ties, and stretches of many."""

    masses: Floats
    margins: Floats  # how far off the barriers stand along each; infinite for a single tie


def lightest_step(statistic: float) -> float:
    """The least mass of a tie that the grid resolves well as a step of its own."""
    return (2 * statistic / HEIGHTS) ** 2


def margins(ties: Floats, n: int) -> Floats:
    """For ties of these masses. Where most hold no draw, what is left is that of Kuiper's law."""
    return np.sqrt(OVERSHOOT**2 * ties + 1 / (36 * n))


def _step(deviation: float, margin: float, size: int) -> Floats:
    """The weights from each height in a band to each other, in units of the grid."""
    heights = np.arange(0.5, size, dtype=float)
    if deviation < RESOLVED:  # Too short to move the path: it only removes some of those nearby.
        lost = np.array([math.erfc((h + margin) / deviation / math.sqrt(2)) for h in heights])
        return np.diag(1 - lost - lost[::-1])
    periods = 2 * (size + 2 * margin) * np.arange(-IMAGES, IMAGES + 1) if margin < np.inf else [0]

    def gaussians(distances: Floats) -> Floats:
        scaled = np.minimum(abs(np.add.outer(distances, periods)) / deviation, 20)
        return np.exp(-(scaled**2) / 2).sum(axis=1) / (deviation * math.sqrt(2 * math.pi))

    i, j = np.arange(size)[:, None], np.arange(size)
    direct, reflected = (
        gaussians(heights - 0.5),
        gaussians(np.arange(2 * size, dtype=float) + 1 + 2 * margin),
    )
    return direct[abs(i - j)] - reflected[i + j]


def tail(statistic: float, stretches: Stretches) -> float:
    """The chance that the range reaches the statistic, or LEAST_TAIL if that is more."""
    masses, margins = (column[stretches.masses > 0] for column in stretches)
    if statistic < math.sqrt(masses[margins < np.inf].max(initial=0)) / IMAGES or statistic <= 0:
        return 1.0
    spacing = statistic / (HEIGHTS + 0.5)
    deviations = np.sqrt(masses) / spacing
    moving = deviations >= RESOLVED
    variance = float(np.sum(deviations**2))
    if not moving.any():
        return LEAST_TAIL
    deviations[moving] *= math.sqrt(
        variance / np.sum(deviations[moving] ** 2)
    )  # for the others too
    weights = []
    for size in HEIGHTS, HEIGHTS + 1:
        product = np.eye(size)
        for deviation, margin in zip(deviations, margins / spacing, strict=True):
            product = product @ _step(deviation, margin, size)
        weights.append(np.trace(product))
    # The weight of all closed paths from one height is the Gaussian density at 0.
    within = (weights[1] - weights[0]) * math.sqrt(2 * math.pi * variance)
    return float(np.clip(1 - within, LEAST_TAIL, 1))
