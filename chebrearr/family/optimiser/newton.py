"""Newton's method by finite differences, in a basis that each step fits to the curvature."""

from functools import cache

import numpy as np

from chebrearr.common.types import Bools, Floats, Ints
from chebrearr.family.optimiser.climbers import Climbers, Objective, around, offsets_along

# A column of the basis changes by at most the root of this in a step.
MOST_RESCALING = 1e3
# A basis whose differences leave the feasible region shrinks by this, but only so many times.
SHRINKING, MOST_SHRINKINGS = 1 / 16, 4
# No step is first tried longer than this, so that none jumps to another maximum.
TRUSTED_LENGTH = 1.0
MOST_BACKTRACKS, MOST_DOUBLINGS = 8, 30
# The curvature is known if it is within this factor of what the basis says.
SETTLED = 4.0
# If it is not, the gain must be small this many times running, while the basis grows.
MOST_QUIET_STEPS = 4
# Against the size of the value, a gain that its rounding could hide.
ROUNDING = 1e-14


@cache
def stencil(size: int, central: bool) -> Floats:
    """±eᵢ, then eᵢ + eⱼ for i < j, and the opposites of those too for central differences."""
    unit, (i, j) = np.eye(size), np.triu_indices(size, 1)
    return np.vstack([unit, -unit, unit[i] + unit[j], *[-unit[i] - unit[j]] * central])


def differences(rises: Floats, size: int) -> tuple[Floats, Floats]:
    """The gradient and minus the Hessian, per step, from the rise at each point of the stencil."""
    ahead, behind, (i, j) = rises[:, :size], rises[:, size : 2 * size], np.triu_indices(size, 1)
    corners = rises[:, 2 * size :]
    if corners.shape[1] > len(i):
        both = corners[:, : len(i)] + corners[:, len(i) :]
        mixed = (both - (ahead + behind)[:, i] - (ahead + behind)[:, j]) / 2
    else:
        mixed = corners - ahead[:, i] - ahead[:, j]
    hessian = np.eye(size) * (ahead + behind)[:, None, :]
    hessian[:, i, j] = hessian[:, j, i] = mixed
    return (ahead - behind) / 2, -hessian


def newton(
    objective: Objective, start: Climbers, step: float, tolerance: float, most_steps: int
) -> Climbers:
    """Climb until a step promises less than `tolerance`. That step is still taken."""
    state, (count, size) = start.at(slice(None)), start.points.shape
    points, values, bases, converged = state
    converged[:] = False
    active = np.flatnonzero(np.isfinite(values))
    shrinkings, quiet = np.zeros(count, int), np.zeros(count, int)
    for _ in range(most_steps):
        if not len(active):
            break
        probes = points[active, None] + offsets_along(bases[active], step * stencil(size, False))
        rises = around(objective, probes, active) - values[active, None]
        inside = np.isfinite(rises.sum(axis=1) / step**2)
        outside, at = active[~inside], active[inside]
        bases[outside] *= SHRINKING
        shrinkings[outside] += 1
        gradient, curvature = differences(rises[inside], size)
        curvatures, axes = np.linalg.eigh(curvature / step**2)
        sizes = np.maximum(abs(curvatures), 1 / MOST_RESCALING)
        slopes = np.einsum("rij,ri->rj", axes, gradient / step) / np.sqrt(sizes)
        # On a saddle, such as a bound that the maximum is not on, the slope alone leads nowhere.
        rising = curvatures < -1 / MOST_RESCALING
        least = np.sqrt(8 * tolerance) + step
        moves = np.where(rising & (abs(slopes) < least), np.copysign(least, slopes), slopes)
        gains = (moves**2).sum(axis=1) / 2
        bases[at] = bases[at] @ axes / np.sqrt(sizes)[:, None, :]
        moves *= np.minimum(TRUSTED_LENGTH / np.sqrt(2 * gains), 1)[:, None]
        before, small = values[at], gains < tolerance
        moved = _line_search(
            objective,
            state,
            at,
            np.einsum("rij,rj->ri", bases[at], moves),
            (moves * slopes).sum(axis=1),
            small,
        )
        settled = ((curvatures > 1 / SETTLED) & (curvatures < SETTLED)).all(axis=1)
        quiet[at] = np.where(values[at] - before < tolerance, quiet[at] + 1, 0)
        level = (slopes**2).sum(axis=1) / 2 < tolerance
        converged[at] = (small & settled) | (level & (quiet[at] >= MOST_QUIET_STEPS))
        stuck = (quiet[at] >= MOST_QUIET_STEPS) | (~moved & settled)
        active = np.append(
            at[~converged[at] & ~stuck], outside[shrinkings[outside] <= MOST_SHRINKINGS]
        )
    return state


def _line_search(
    objective: Objective, state: Climbers, at: Ints, moves: Floats, slopes: Floats, last: Bools
) -> Bools:
    """Move by the step, a fraction of it or a multiple, and say which of the problems did."""
    origins, before = state.points[at], state.values[at]
    moved, lengths, trying = np.zeros(len(at), bool), np.ones(len(at)), np.arange(len(at))
    slack = np.where(last, ROUNDING * (1 + abs(before)), 0)
    while len(trying):
        points = origins[trying] + lengths[trying, None] * moves[trying]
        values = objective(points, at[trying])
        better = values > state.values[at[trying]] - slack[trying]
        state.points[at[trying[better]]], state.values[at[trying[better]]] = (
            points[better],
            values[better],
        )
        moved[trying[better]] = True
        # A parabola gains half of what its slope promises. More than that says the top is far off.
        straight = values - before[trying] > 0.6 * slopes[trying] * lengths[trying]
        longer = (
            better & straight & (lengths[trying] >= 1) & (lengths[trying] < 2.0**MOST_DOUBLINGS)
        )
        shorter = ~moved[trying] & (lengths[trying] > 4.0**-MOST_BACKTRACKS)
        lengths[trying] *= np.where(longer, 2, 1 / 4)
        trying = trying[(longer | shorter) & ~last[trying]]
    return moved
