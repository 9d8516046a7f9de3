"""Nelder and Mead's simplex method, for kinks and for maxima at an edge of the feasible region."""

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.family.optimiser.climbers import Climbers, Objective, around, offsets_along


def simplex(
    objective: Objective, start: Climbers, edges: Floats, tolerance: float, most_steps: int
) -> Climbers:
    """Climb until the values at the corners agree. `edges` give the first simplex in the basis."""
    count, size = start.points.shape
    problems, offsets = np.arange(count), offsets_along(start.bases, edges)
    # Of the two ways along each edge the better is taken, as one may be infeasible.
    both = start.points[:, None] + np.concatenate([offsets, -offsets], axis=1)
    found = around(objective, both, problems)
    chosen = np.arange(size) + size * (found[:, size:] > found[:, :size])
    corners = np.concatenate([start.points[:, None], both[problems[:, None], chosen]], axis=1)
    values = np.column_stack([start.values, found[problems[:, None], chosen]])
    at = np.flatnonzero(np.isfinite(start.values))
    for _ in range(most_steps):
        order = np.argsort(-values[at], axis=1, kind="stable")
        corners[at], values[at] = corners[at[:, None], order], values[at[:, None], order]
        # A simplex of neighbouring floats can shrink no further.
        extent = abs(corners[at] - corners[at, :1]) > 2 * np.spacing(abs(corners[at, :1]))
        at = at[(values[at, 0] - values[at, -1] > tolerance) & extent.any(axis=(1, 2))]
        if not len(at):
            break
        centre = corners[at, :-1].mean(axis=1)
        away, (best, next_worst, worst) = centre - corners[at, -1], values[at][:, [0, -2, -1]].T
        reflected = objective(centre + away, at)
        # Expand after a new best; after a poor reflection, contract on the better side.
        factors = np.select(
            [reflected > best, reflected > next_worst, reflected > worst], [2, 1, 0.5], -0.5
        )
        second, again = reflected.copy(), factors != 1
        second[again] = objective(centre[again] + factors[again, None] * away[again], at[again])
        shrinks = (abs(factors) < 1) & ((second < reflected) | (second <= worst))
        factors[(factors == 2) & (second <= reflected)] = 1
        moving, shrinking = ~shrinks, at[shrinks]
        corners[at[moving], -1] = (centre + factors[:, None] * away)[moving]
        values[at[moving], -1] = np.where(factors == 1, reflected, second)[moving]
        corners[shrinking, 1:] = (corners[shrinking, 1:] + corners[shrinking, :1]) / 2
        values[shrinking, 1:] = around(objective, corners[shrinking, 1:], shrinking)
    top, converged = values.argmax(axis=1), np.isfinite(start.values)
    converged[at] = False
    return Climbers(corners[problems, top], values[problems, top], start.bases, converged)
