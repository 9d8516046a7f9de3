"""Rounded draws: undoing the rounding at random, and noticing it when it was not declared."""

import math
from typing import Any, NamedTuple

import numpy as np

from chebrearr.common.arguments import generator, real_number
from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats
from chebrearr.density.continuous import ContinuousLaw

# Rounding adds about √n times the mass of a cell to U. This much moves a p-value by 40%.
HEAVY_TIES = 0.05


class Rounding(NamedTuple):
    """The step to which the draws were rounded, and the seed with which to undo that."""

    resolution: float
    seed: list[int]


def rounding_of(resolution: float | None, rng: Any) -> Rounding | None:
    """Check the user's arguments."""
    if resolution is None:
        return None
    step = real_number(resolution, "resolution")
    if not 0 < step < math.inf:
        raise InputError(
            f"resolution is {step:g}: give the positive step to which the draws were rounded, or "
            "leave it out"
        )
    return Rounding(step, generator(rng).integers(2**63, size=2).tolist())


class Redrawing:
    """Moves each draw to a random place in its cell, distributed there as the density is.

    Each position in the data has its own variate, so every pass and every worker sees the same.
    """

    def __init__(self, law: ContinuousLaw, rounding: Rounding) -> None:
        self._sides, self._sampler = (law.cdf, law.sf), law.sampler
        self._step, self._seed = rounding

    def __call__(self, x: Floats, position: int) -> Floats:
        share = np.random.Generator(np.random.PCG64(self._seed).advance(position)).random(len(x))
        cells = np.add.outer([-self._step / 2, self._step / 2], x)
        cdf, sf = (side(cells, workers=1, most=1) for side in self._sides)
        below, above = (ends[0] + share * (ends[1] - ends[0]) for ends in (cdf, sf))
        has_mass = (cdf[0] < cdf[1]) | (sf[0] > sf[1])
        moved = np.empty(len(x))
        self._sampler.invert(np.where(has_mass, below, 0.5), moved, above)
        return np.where(has_mass, moved.clip(*cells), x)


def ties_note(sample: Floats, n: int) -> str | None:
    """What to say if a random sample of the n draws shows ties heavy enough to matter."""
    values, repeats = np.unique(sample[np.isfinite(sample)], return_counts=True)
    pairs = len(sample) * (len(sample) - 1)
    cell_mass = float(repeats @ (repeats - 1)) / max(pairs, 1)
    if cell_mass * math.sqrt(n) < HEAVY_TIES:
        return None
    gaps = np.diff(values)
    step = f"{gaps.min():.6g}" if len(gaps) else "h"
    return (
        f"two draws are equal with probability {cell_mass:.1g}, which alone can make U and V "
        f"reject. If the draws were rounded, give the step, as in resolution={step}"
    )
