"""Reasons to doubt the p-values: rounding that was not declared, and noise in the density."""

import math

import numpy as np

from chebrearr.common.types import Floats, Ints
from chebrearr.gof.hypotheses.redrawing import Redrawing

# Rounding adds about √n times the mass of a cell to U. This much moves a p-value by 40%.
HEAVY_TIES = 0.05
# A float's own cell explains up to twice the repeats expected in it and this many more. Chance
# exceeds that once in 1e9.
SPARE_REPEATS = 25
# An error of the fit that can move U or V by this much makes the p-values approximate.
NOTICEABLE_ERROR = 0.01


def _chance_of_equality(repeats: Ints, total: int) -> float:
    squares = float(np.einsum("i,i", repeats, repeats, dtype=float))  # integers would overflow
    return (squares - total) / max(total * (total - 1), 1)


def is_heavily_tied(counts: Ints, n: int) -> bool:
    """Whether it would matter if the n draws were rounded into groups of these sizes."""
    return _chance_of_equality(counts, n) * math.sqrt(n) >= HEAVY_TIES


def ties_note(values: Floats, repeats: Ints, n: int, redrawing: Redrawing | None) -> str | None:
    """What to say if a random sample of the n draws shows ties heavy enough to matter.

    The sample is given as its sorted, distinct values, and how often each is in it.
    """
    total, finite = int(repeats.sum()), np.isfinite(values)
    repeats = np.where(finite, repeats, 1)
    if redrawing:
        expected = total * redrawing.cells(values).masses
        explained = redrawing.covers(values, n) & (repeats <= 2 * expected + SPARE_REPEATS)
        repeats = np.where(explained, 1, repeats)
    chance = _chance_of_equality(repeats, total)
    if chance * math.sqrt(n) < HEAVY_TIES:
        return None
    gaps = np.diff(values[finite])
    step = f"{gaps.min():.6g}" if len(gaps) else "h"
    return (
        f"two draws are equal with probability {chance:.1g}, which alone can make U and V "
        "reject. If the draws were made as float32 or float16, give them in that type. If they "
        f"were rounded, give the step, as in resolution={step}"
    )


def noise_note(error: float, n: int) -> str | None:
    if error * math.sqrt(n) <= NOTICEABLE_ERROR:
        return None
    return (
        f"the density is known only to {error:.1g}, which matters with this many draws. Compute "
        "it in doubles, and without cancellation"
    )
