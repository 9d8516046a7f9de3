"""The curvature of the log-likelihood at its maximum, and the covariance that follows from it."""

from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Bools, Floats
from chebrearr.family.likelihood import Likelihood
from chebrearr.family.optimiser.newton import MOST_RESCALING, SETTLED, differences, stencil

# In standard errors, the step of finite differences; and in the units of one draw, its limits. A
# longer step leaves the range in which the parabola holds, and a shorter one drowns in rounding.
STEP, STEP_LIMITS = 0.03, (1e-5, 1e-3)
# If the curvature changes with the step, these others are tried: for noise, and for a near edge.
STEP_FACTORS = 1, 10, 1 / 10
# The curvatures at one step and at twice that agree within this if the likelihood is smooth.
AGREEMENT = 0.01
MOST_WHITENINGS = 5
# At this many standard errors, the fall of a plain maximum is within this factor of the parabola's.
PROBE, PARABOLIC = 0.3, 3.0


class Curvature(NamedTuple):
    params: Floats
    basis: Floats  # a column for each free parameter: its outer product is n times the covariance
    step: float | None  # at which differences are reliable; None if the likelihood is not smooth


def step_for(n: float) -> float:
    return float(np.clip(STEP / np.sqrt(n), *STEP_LIMITS))


def _derivatives(
    likelihood: Likelihood, params: Floats, basis: Floats, step: float
) -> tuple[Floats, Floats]:
    """The gradient and minus the Hessian in the basis: at the step, and at twice the step."""
    size = basis.shape[1]
    offsets = step * stencil(size, True) @ basis.T
    values = likelihood(params + np.vstack([0 * params, offsets, 2 * offsets]))
    gradients, curvatures = differences(values[1:].reshape(2, -1) - values[0], size)
    steps = step * np.array([[1.0], [2.0]])
    return gradients / steps, curvatures / steps[:, :, None] ** 2


def _whitened(basis: Floats, information: Floats) -> tuple[Floats, bool]:
    """A basis in which the information is nearer the identity, and whether it was near already."""
    sizes, axes = np.linalg.eigh(information)
    settled = bool(((sizes > 1 / SETTLED) & (sizes < SETTLED)).all())
    return basis @ axes / np.sqrt(np.maximum(abs(sizes), 1 / MOST_RESCALING)), settled


def _observed(
    likelihood: Likelihood, params: Floats, basis: Floats, step: float
) -> Curvature | None:
    """From the Hessian, with one last step of Newton's method, if the likelihood is smooth."""
    for _ in range(MOST_WHITENINGS):
        gradients, curvatures = _derivatives(likelihood, params, basis, step)
        if not np.isfinite(curvatures).all():
            return None
        whiter, settled = _whitened(basis, curvatures[0])
        if settled:
            break
        basis = whiter
    if not settled or abs(curvatures[1] - curvatures[0]).max() > AGREEMENT:
        return None
    # Richardson's extrapolation removes the error of order step².
    gradient, information = ((4 * pair[0] - pair[1]) / 3 for pair in (gradients, curvatures))
    move = np.linalg.solve(information, gradient)
    moved = params + basis @ move
    if abs(move).max() < step and np.isfinite(likelihood(moved[None, :])[0]):
        params = moved
    return Curvature(params, _whitened(basis, information)[0], step)


def _from_scores(likelihood: Likelihood, params: Floats, basis: Floats, step: float) -> Curvature:
    """From the mean square of the draws' gradients, which a kink does not spoil."""
    centre = likelihood.terms(params[None, :])
    for _ in range(MOST_WHITENINGS):
        ahead, behind = (likelihood.terms(params + side * step * basis.T) for side in (1, -1))
        # Beside a bound or an edge, the difference is taken on the one side that there is.
        sides = np.isfinite(ahead) * 1.0 + np.isfinite(behind)
        ahead, behind = (np.where(np.isfinite(each), each, centre) for each in (ahead, behind))
        scores = np.nan_to_num((ahead - behind) / (sides * step))
        basis, settled = _whitened(basis, scores * likelihood.shares @ scores.T)
        if settled:
            break
    return Curvature(params, basis, None)


def curvature(likelihood: Likelihood, params: Floats, units: Floats, free: Bools) -> Curvature:
    basis, step = np.diag(units)[:, free], step_for(likelihood.n)
    if not free.any():
        return Curvature(params, basis, None)
    for factor in STEP_FACTORS:
        if found := _observed(likelihood, params, basis, factor * step):
            return found
    return _from_scores(likelihood, params, basis, step)


def is_plain(likelihood: Likelihood, found: Curvature) -> bool:
    """Whether the log-likelihood falls on every side about as its curvature says."""
    if found.step is None:
        return False
    length = max(PROBE / np.sqrt(likelihood.n), found.step)
    offsets = length * found.basis.T
    values = likelihood(found.params + np.vstack([0 * found.params, offsets, -offsets]))
    ratios = (values[0] - values[1:]) / (length**2 / 2)
    return bool(((ratios > 1 / PARABOLIC) & (ratios < PARABOLIC)).all())
