"""An evolution strategy, for kinks and for maxima at an edge of the feasible region.

A normal cloud of trial points moves to the best of them, and takes the shape of their steps. This
is the covariance update of CMA-ES. It follows an oblique edge, where a simplex would stall.
"""

import numpy as np

from chebrearr.family.optimiser.climbers import Climbers, Objective, around, offsets_along

# The share of the trials that are chosen.
CHOSEN = 0.3
# The weights in the cloud's new covariance of the old one, of the chosen steps and of the path.
OLD, STEPS, PATH = 0.3, 0.6, 0.1
# The share of the path that each step forgets.
FORGETTING = 0.3
# A cloud with no feasible trial shrinks by this.
SHRINKING = 0.3


def evolve(
    objective: Objective,
    start: Climbers,
    radius: float,
    tolerance: float,
    trials: int,
    most_steps: int,
) -> Climbers:
    """Climb until the chosen trials agree. The first cloud has this radius in the basis."""
    best, size = start.at(slice(None)), start.points.shape[1]
    centres, shapes = start.points.copy(), radius * start.bases
    rng, chosen = np.random.default_rng(0), round(CHOSEN * trials)
    ranks = np.log((chosen + 0.5) / np.arange(1, chosen + 1))
    gain = np.sqrt(FORGETTING * (2 - FORGETTING) / (ranks @ ranks)) * ranks.sum()
    at, paths = np.flatnonzero(np.isfinite(start.values)), np.zeros_like(centres)
    for _ in range(most_steps):
        if not len(at):
            break
        # Opposite pairs with the identity for covariance: chance alone does not deform the cloud.
        half = np.linalg.qr(rng.normal(size=(trials // 2, size)))[0] * np.sqrt(trials // 2)
        steps = np.vstack([half, -half])
        points = centres[at, None] + offsets_along(shapes[at], steps)
        values = around(objective, points, at)
        order = np.argsort(-values, axis=1, kind="stable")[:, :chosen]
        values, rows = np.take_along_axis(values, order, axis=1), np.arange(len(at))
        better = values[:, 0] > best.values[at]
        best.points[at[better]] = points[rows, order[:, 0]][better]
        best.values[at[better]] = values[better, 0]

        weights, lost = ranks * np.isfinite(values), np.isinf(values[:, 0])
        weights /= np.maximum(weights.sum(axis=1, keepdims=True), ranks[-1])
        move = np.einsum("rk,rkj->rj", weights, steps[order])
        centres[at] += np.einsum("rij,rj->ri", shapes[at], move)
        # The path sums the moves, so it is long if they keep one direction, as along an edge.
        path = (1 - FORGETTING) * paths[at] + gain * move
        learnt = np.einsum("rk,rki,rkj->rij", weights, steps[order], steps[order])
        covariance = OLD * np.eye(size) + STEPS * learnt + PATH * path[:, :, None] * path[:, None]
        roots = np.linalg.cholesky(covariance)
        roots[lost] = SHRINKING * np.eye(size)
        shapes[at], paths[at] = (
            shapes[at] @ roots,
            np.linalg.solve(roots, path[:, :, None])[:, :, 0],
        )
        centres[at[lost]], paths[at[lost]] = best.points[at[lost]], 0

        # A cloud of neighbouring floats can shrink no further.
        wide = (abs(shapes[at]).sum(axis=2) > np.spacing(abs(centres[at]))).any(axis=1)
        at = at[~(values[:, 0] - values[:, -1] <= tolerance) & wide]
    best.converged[:] = np.isfinite(best.values)
    best.converged[at] = False
    return best
