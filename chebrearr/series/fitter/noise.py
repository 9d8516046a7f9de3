"""Telling, at small cost, that a series failed through the function's own noise.

Noise is as rough on a very fine grid as on a coarse one, wherever that grid is laid. What this
test cannot settle is left to `edges.py`.
"""

import numpy as np

from chebrearr.common.types import Bools, Floats, Ints
from chebrearr.series.fitter.acceptance import NARROW_GRAINS
from chebrearr.series.fitter.caps import CANCELLED
from chebrearr.series.fitter.sampling import Intervals, Samples
from chebrearr.series.fitter.target import Target
from chebrearr.series.fitter.verdicts import Verdicts

# Roughness found everywhere is noise up to this share of the function's size, here or overall.
MOST_NOISE = 1e-5
# What is as rough as that on the finest grid may be larger, as where logs near 1e11 cancel.
MOST_WHITE = 3e-3
# Fourth differences are about this many times the coefficients that noise leaves, with room to
# spare.
NOISE_TO_DEFECT = 4
# The fine grid's step, over the interval or an e-fold: real detail this small would need more
# pieces than are allowed.
FINE_STEP = 2e-5
# Samples that turn round this many times show no shape at all.
ERRATIC = 5

_PLACES, _GRID = np.array([1 / 6, 1 / 2, 5 / 6]), np.arange(9.0)


def turns(y: Floats) -> Ints:
    """How often each row of samples changes between rising and not."""
    rising = y[:, 1:] > y[:, :-1]
    return (rising[:, 1:] != rising[:, :-1]).sum(axis=1)


def most_noise(target: Target, y: Floats) -> Floats:
    return MOST_NOISE * np.maximum(y.max(axis=1), target.typical)


def _roughness(target: Target, intervals: Intervals, y: Floats, relative: Bools) -> Floats:
    """The largest fourth difference on a fine grid, at three places in each interval."""
    e_folds = np.where(relative, abs(np.log(y[:, -1] / y[:, 0])), 1.0)
    left, right, origin = intervals
    e_folds = np.fmax(np.maximum(e_folds, 1), abs(np.log((right - origin) / (left - origin))))
    x = intervals.at(_PLACES)
    step = intervals.at(_PLACES + FINE_STEP / e_folds[:, None]) - x
    step = np.maximum(step, 2 * target.floats(x))
    values = target.function((x[..., None] + step[..., None] * _GRID).reshape(-1))
    values = values.reshape(*x.shape, -1)
    fourth = np.diff(values, 4) / np.where(relative[:, None, None], values[..., :1], 1)
    # On a grid as coarse as the floats, a smooth function has them too, but all of one sign.
    return np.where(np.ptp(np.sign(fourth), axis=2) > 0, abs(fourth).max(axis=2), 0.0)


def excuse_noise(
    target: Target, intervals: Intervals, samples: Samples, verdicts: Verdicts
) -> None:
    """Accept the rough series whose defects are no more than noise."""
    rough = np.flatnonzero(verdicts.rough)
    if not len(rough):
        return
    y, defect, relative = samples.y[rough], verdicts.defect[rough], verdicts.unit[rough] > 0
    limit = np.where(
        relative, MOST_WHITE, np.maximum(MOST_WHITE * y.max(axis=1), most_noise(target, y))
    )
    # Right beside a zero that cancels, the values are a few steps of rounding in no order.
    left, right, _ = intervals.only(rough)
    noisy = (right - left <= NARROW_GRAINS * target.grain(left)) & (turns(y) > 2)
    noisy &= y.max(axis=1) <= CANCELLED * target.eps * target.typical
    noisy &= y.min(axis=1) <= y.max(axis=1) / 2
    tried = np.flatnonzero((NOISE_TO_DEFECT * defect <= limit) & ~noisy)
    if len(tried):
        found = _roughness(target, intervals.only(rough[tried]), y[tried], relative[tried])
        noisy[tried] = NOISE_TO_DEFECT * defect[tried] <= found.min(axis=1)
        noisy[tried] &= found.max(axis=1) <= limit[tried]
    verdicts.accepted[rough[noisy]] = True
