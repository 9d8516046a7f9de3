"""The step to which the user says that the draws were rounded, and variates to undo that."""

import math
from typing import Any, NamedTuple

import numpy as np

from chebrearr.common.arguments import generator, real_number
from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats, Ints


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


def variates_at(seed: list[int], positions: Ints) -> Floats:
    """The uniform variate of each position in the data. They rise, and are near each other."""
    first, offsets = int(positions[0]), positions - positions[0]
    rng = np.random.Generator(np.random.PCG64(seed).advance(first))
    return rng.random(offsets[-1] + 1)[offsets]
