"""Maxima that are not the top of a parabola, and likelihoods that have no maximum."""

import numpy as np

from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats
from chebrearr.family.likelihood import Likelihood
from chebrearr.family.samples import Sample

# Per draw, a change of the log-likelihood below this may be rounding.
NOISE = 1e-11
# In standard errors, a parameter this near its bound may be on it.
NEAR_BOUND = 1e-2
# An edge is looked for at this share of the step that costs one draw; and there, a fall of the
# log-likelihood by the second is a jump.
NEAR_EDGE, JUMP = 1e-3, 0.05
# At this share of the way to its neighbours, log f falls by the second on both sides of a draw only
# if a spike or a pole has settled on it.
BESIDE, SPIKE = 1e-3, 0.05

ON_BOUND, ON_EDGE, ON_JUMP, WHOLE = "on its bound", "at an edge", "at a jump", "a whole number"


class NoMaximumError(InputError):
    """A likelihood with no one maximum."""

    def __init__(self, message: str, value: float = -np.inf, higher: Floats | None = None) -> None:
        super().__init__(message)
        self.value = value  # per draw, that a maximum elsewhere must beat to count
        self.higher = higher  # parameters that do better, from which the climb could go on


def preferring(likelihood: Likelihood, params: Floats, others: Floats, which: np.ndarray) -> Floats:
    """The parameters, with each of those listed at its other value if that is no less likely."""
    for j in np.flatnonzero(which):
        moved = np.where(np.arange(len(params)) == j, others, params)
        before, after = likelihood(np.array([params, moved]))
        params = moved if after >= before - NOISE else params
    return params


def onto_bounds(likelihood: Likelihood, params: Floats, units: Floats) -> Floats:
    """A climb only approaches a bound. This puts the parameters there that belong there."""
    model = likelihood.model
    bounds = np.where(params - model.low < model.high - params, model.low, model.high)
    near = abs(params - bounds) < NEAR_BOUND * units / np.sqrt(likelihood.n)
    return preferring(likelihood, params, bounds, near)


def remarks_on(likelihood: Likelihood, sample: Sample, params: Floats, units: Floats) -> list[str]:
    """For each parameter, why it has no standard error, or nothing."""
    model, n = likelihood.model, likelihood.n
    steps = np.maximum(max(NEAR_EDGE / n, NOISE) * units, 4 * np.spacing(abs(params)))
    probes = params + np.vstack([0 * params, np.diag(steps), -np.diag(steps)])
    values = likelihood(probes)
    falls = (values[0] - values[1:]).reshape(2, -1).max(axis=0)
    if np.isinf(falls).any() and sample.is_points:
        _refuse_poles(likelihood, sample, probes[1:])
    _refuse_isolated(likelihood, params, probes[1:])
    bounded = np.minimum(params - model.low, model.high - params) <= steps
    jumps = falls > max(JUMP / n, np.sqrt(NOISE)) + 10 * steps / units
    kinds = [model.whole, bounded, np.isinf(falls), jumps]
    return np.select(kinds, [WHOLE, ON_BOUND, ON_EDGE, ON_JUMP], "").tolist()


def _refuse_isolated(likelihood: Likelihood, params: Floats, probes: Floats) -> None:
    """A parameter that gives a density at one value alone, as a background on an endless domain."""
    model = likelihood.model
    if model.normalised:
        return
    no_density = np.isinf(likelihood.terms(probes)).all(axis=1) & model.allows(probes)
    stuck = (no_density | ~model.allows(probes)).reshape(2, -1).all(axis=0) & ~model.whole
    if stuck.any() and likelihood.shares.shape[1] > 2:
        raise NoMaximumError(
            f"at {model.described(params)}, any change of {model.listed(stuck)} makes the function "
            "negative or not integrable. Give the range of the draws in domain=, or remove it",
            np.inf,
        )


def _refuse_poles(likelihood: Likelihood, sample: Sample, probes: Floats) -> None:
    """A draw on the very place where a change of a parameter makes a pole."""
    model = likelihood.model
    poles = (model.logs(sample.low[None, :], probes) == np.inf) & model.allows(probes)[:, None]
    if poles.any():
        names = model.listed(poles.any(axis=1).reshape(2, -1).any(axis=0))
        raise NoMaximumError(
            f"the likelihood has no maximum: {names} can make the density infinite at the draw "
            f"x = {sample.low[poles.any(axis=0)][0]:.6g}. If the draws were rounded, give the step "
            "in resolution=",
            np.inf,
        )


def refuse_spikes(likelihood: Likelihood, sample: Sample, params: Floats) -> None:
    """A member that has collapsed onto one draw, and so can make the likelihood as large as any."""
    model, x = likelihood.model, sample.low
    if not sample.is_points or model.lattice is not None:
        return
    logs = model.logs(x[None, :], params[None, :])[0]
    k = logs.argmax()
    others = np.array([*x[max(k - 1, 0) : k], *x[k + 1 : k + 2], *model.domain, *model.breakpoints])
    gap = min(abs(others - x[k]).min(), sample.spread)
    beside = x[k] + np.array([[-1, 1]]) * max(BESIDE * gap, np.spacing(abs(x[k])))
    if gap and model.logs(beside, params[None, :]).max() < logs[k] - SPIKE:
        raise NoMaximumError(
            "the likelihood has no maximum: it grows without limit as the density collapses onto "
            f"the draw x = {x[k]:.6g}, with {model.described(params)}. Keep the parameters from "
            "there with bounds=, fix one of them, or give resolution= if the draws were rounded"
        )
