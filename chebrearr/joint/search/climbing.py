"""Climbing to peaks from many starts at once, without derivatives."""

from collections.abc import Callable

import numpy as np

from chebrearr.common.types import Floats

# Trial points of each step, and how many of the best shape the next.
TRIALS, ELITE = 32, 6
# Enough steps to cross fifteen orders of magnitude and then follow a ridge.
MOST_STEPS = 250
# A climber has arrived when its best trials differ by this in log p, and gain no more.
ARRIVED = 0.02


def climb(function: Callable[..., Floats], starts: Floats, steps: Floats) -> tuple[Floats, Floats]:
    """The peaks, and the size of the last steps along each axis, which is about their width.

    This is an evolution strategy that adapts its covariance, so slanted ridges do not slow it.
    """
    rng, ndim = np.random.default_rng(0), starts.shape[1]
    points, heights = starts.copy(), function(*starts.T)
    factors, active = steps[:, :, None] * np.eye(ndim), np.arange(len(starts))
    for _ in range(MOST_STEPS):
        z = np.vstack([np.zeros(ndim), rng.normal(size=(TRIALS, ndim))])
        trials = points[active, None] + z @ factors[active].transpose(0, 2, 1)
        values = function(*np.moveaxis(trials, -1, 0))
        order = np.argsort(-values, axis=1, kind="stable")[:, :ELITE]
        best, rows = np.take_along_axis(values, order, 1), np.arange(len(active))
        arrived = (best[:, 0] - np.minimum(best[:, -1], heights[active])) < ARRIVED
        points[active], heights[active] = trials[rows, order[:, 0]], best[:, 0]
        elite = z[order] * np.isfinite(best)[:, :, None]
        covariance = 0.2 * np.eye(ndim) + 0.9 * elite.transpose(0, 2, 1) @ elite / ELITE
        factors[active] = factors[active] @ np.linalg.cholesky(covariance)
        active = active[~arrived]
        if not len(active):
            break
    return points, np.sqrt((factors**2).sum(axis=2))
