"""Whether the point where a climb ended is a maximum, and of what kind."""

import numpy as np

from chebrearr.common.errors import InputError
from chebrearr.common.types import Bools, Floats
from chebrearr.family.curvature import Curvature, step_for
from chebrearr.family.likelihood import Likelihood
from chebrearr.family.optimiser.climbers import Climbers
from chebrearr.family.optimiser.maximising import Effort, climbers_at, maximise
from chebrearr.family.samples import Sample
from chebrearr.family.starts import swept

# A change of the log-likelihood below this is none, and so is one below the second for each draw.
NO_CHANGE, NOISE = 1e-3, 1e-11
# In standard errors, a parameter this near its bound may be on it.
NEAR_BOUND = 1e-2
# An edge is looked for at this share of the step that costs one draw; and there, a fall of the
# log-likelihood by the second is a jump.
NEAR_EDGE, JUMP = 1e-3, 0.05
# At this share of the way to its neighbours, log f falls by the second on both sides of a draw only
# if a spike or a pole has settled on it.
BESIDE, SPIKE = 1e-3, 0.05
# A parameter has run away if it has grown or shrunk by this factor.
RUNAWAY = 1e3

ON_BOUND, ON_EDGE, ON_JUMP, WHOLE = "on its bound", "at an edge", "at a jump", "a whole number"


class NoMaximumError(InputError):
    """A likelihood with no one maximum."""

    def __init__(self, message: str, value: float = -np.inf, higher: Floats | None = None) -> None:
        super().__init__(message)
        self.value = value  # per draw, that a maximum elsewhere must beat to count
        self.higher = higher  # parameters that do better, from which the climb could go on


def least_change(likelihood: Likelihood) -> float:
    return max(NO_CHANGE / likelihood.n, NOISE)


def onto_bounds(likelihood: Likelihood, params: Floats, units: Floats) -> Floats:
    """A climb only approaches a bound. This puts the parameters there that belong there."""
    model = likelihood.model
    bounds = np.where(params - model.low < model.high - params, model.low, model.high)
    for j in np.flatnonzero(abs(params - bounds) < NEAR_BOUND * units / np.sqrt(likelihood.n)):
        moved = np.where(np.arange(len(params)) == j, bounds, params)
        before, after = likelihood(np.array([params, moved]))
        params = moved if after >= before - NOISE else params
    return params


def irregularities(
    likelihood: Likelihood, sample: Sample, params: Floats, units: Floats
) -> list[str]:
    """For each parameter, why it has no standard error, or nothing."""
    model, n = likelihood.model, likelihood.n
    steps = np.maximum(max(NEAR_EDGE / n, NOISE) * units, 4 * np.spacing(abs(params)))
    probes = params + np.vstack([0 * params, np.diag(steps), -np.diag(steps)])
    values = likelihood(probes)
    falls = (values[0] - values[1:]).reshape(2, -1).max(axis=0)
    if np.isinf(falls).any() and sample.is_points:
        _refuse_poles(likelihood, sample, probes[1:])
    bounded = np.minimum(params - model.low, model.high - params) <= steps
    jumps = falls > max(JUMP / n, np.sqrt(NOISE)) + 10 * steps / units
    reasons = np.select(
        [model.whole, bounded, np.isinf(falls), jumps], [WHOLE, ON_BOUND, ON_EDGE, ON_JUMP], ""
    )
    return reasons.tolist()


def _refuse_poles(likelihood: Likelihood, sample: Sample, probes: Floats) -> None:
    """A draw on the very end of the domain, where a change of a parameter makes a pole."""
    model = likelihood.model
    ends = sample.low[np.isin(sample.low, [*model.domain, *model.breakpoints])]
    poles = (
        (model.logs(ends[None, :], probes) == np.inf) & model.allows(probes)[:, None]
        if len(ends)
        else np.zeros((1, 0))
    )
    if poles.any():
        raise NoMaximumError(
            f"the likelihood has no maximum: {model.listed(poles.any(axis=1).reshape(2, -1).any(axis=0))} "
            f"can make the density infinite at the draw x = {ends[poles.any(axis=0)][0]:.6g}. If "
            "the draws were rounded, give the step in resolution=",
            np.inf,
        )


def refuse_spikes(likelihood: Likelihood, sample: Sample, params: Floats) -> None:
    """A member that has collapsed onto one draw, and so can make the likelihood as large as any."""
    model, x = likelihood.model, sample.low
    if not sample.is_points or model.lattice is not None:
        return
    logs = model.logs(x[None, :], params[None, :])[0]
    k = logs.argmax()
    others = np.concatenate(
        [x[max(k - 1, 0) : k], x[k + 1 : k + 2], model.domain, model.breakpoints]
    )
    gap = min(abs(others - x[k]).min(), sample.spread)
    beside = x[k] + np.array([[-1, 1]]) * max(BESIDE * gap, np.spacing(abs(x[k])))
    if not gap or model.logs(beside, params[None, :]).max() > logs[k] - SPIKE:
        return
    nudged = params + np.diag(BESIDE * np.where(params != 0, abs(params), gap))
    changes = model.logs(np.append(beside, x[k])[None, :], np.vstack([params, nudged]))
    at_fault = (abs(changes[1:] - changes[0]) > BESIDE / 2).any(axis=1)
    raise NoMaximumError(
        f"the likelihood has no maximum: it grows without limit as the density collapses onto the "
        f"draw x = {x[k]:.6g}, with {model.described(params, at_fault if at_fault.any() else None)}. "
        "Keep the parameters from there with bounds=, fix one of them, or give resolution= if the "
        "draws were rounded"
    )


def profile(
    likelihood: Likelihood, sample: Sample, found: Curvature, units: Floats, j: int, distance: float
) -> Climbers:
    """The maxima over the other parameters, with one held at a distance above and below."""
    model, params, held = likelihood.model, found.params, np.arange(len(units)) == j
    wanted = params[j] + np.array([distance, -distance])
    wanted = np.where(wanted < model.low[j], (params[j] + model.low[j]) / 2, wanted)
    wanted = np.where(wanted > model.high[j], (params[j] + model.high[j]) / 2, wanted)
    wanted = wanted.round() if model.whole[j] else wanted
    # The others start where they are, or where their covariance with it says they would go.
    along = np.nan_to_num(found.basis @ found.basis[j] / (found.basis[j] @ found.basis[j]))
    starts = np.stack(
        [np.tile(params, (2, 1)), params + np.outer(wanted - params[j], along)], axis=1
    )
    starts[:, :, j] = wanted[:, None]
    values = likelihood(starts.reshape(4, -1)).reshape(2, 2)
    starts = starts[[0, 1], values.argmax(axis=1)]
    for side in np.flatnonzero(np.isinf(values.max(axis=1)) & ~held.all()):
        starts[side] = swept(likelihood, sample, starts[side], held, 2)
    effort = Effort(NO_CHANGE / 10, step_for(likelihood.n), 25, 2)
    return maximise(likelihood, climbers_at(likelihood, starts, np.diag(units)), effort, held=held)


def refuse_flats(
    likelihood: Likelihood, sample: Sample, found: Curvature, units: Floats, start: Floats
) -> None:
    """Parameters that can be moved a long way, if the others follow, at no cost in likelihood."""
    model, params, size = likelihood.model, found.params, len(units)
    value, least = likelihood(params[None, :])[0], least_change(likelihood)
    flat, tried, higher = np.zeros((size, 2), bool), np.zeros((size, 2), bool), None
    for j in range(size):
        moved = profile(likelihood, sample, found, units, j, max(abs(params[j]) / 2, units[j]))
        tried[j] = abs(moved.points[:, j] - params[j]) > min(abs(params[j]), units[j]) / 4
        tried[j] &= abs(moved.points[:, j] - params[j]) > NEAR_BOUND * units[j] / np.sqrt(
            likelihood.n
        )
        flat[j] = tried[j] & (moved.values > value - least)
        if moved.values.max() > value + least and higher is None:
            higher = moved.points[moved.values.argmax()]
    named = flat.any(axis=1)
    if not named.any():
        return
    factors = abs(params / np.where(start != 0, start, 1))
    ran = named & (
        (factors > RUNAWAY) | (factors < 1 / RUNAWAY) & (params != 0) | (flat != tried).any(axis=1)
    )
    if ran.any() or higher is not None:
        raise NoMaximumError(
            f"the likelihood has no maximum in {model.listed(named)}: it does not fall as they go on from "
            f"{model.described(params, named)}. The draws may suit a limit of the family. Fit that "
            "simpler family, fix one of these, or give bounds=".replace(
                "they go", "they go" if named.sum() > 1 else "that goes"
            ),
            value,
            higher,
        )
    raise NoMaximumError(
        f"the draws cannot tell {model.listed(named)} apart: a change in one can be made up for by "
        "the rest. Fix one of them, or write the family with fewer parameters"
        if named.sum() > 1
        else f"the draws say nothing of {model.listed(named)}: the likelihood does not change with "
        f"it, at {model.described(params)}. Remove it, or start it where it matters. A factor of "
        "the whole density is not needed, as the density is normalised",
        value,
    )


def widened(
    likelihood: Likelihood, sample: Sample, found: Curvature, units: Floats, free: Bools
) -> Floats:
    """The basis, stretched to allow for parameters that can slide along an edge together."""
    basis, value = found.basis.copy(), likelihood(found.params[None, :])[0]
    for j in np.flatnonzero(free):
        error = float(np.linalg.norm(basis[j]) / np.sqrt(likelihood.n))
        falls = value - profile(likelihood, sample, found, units, j, error).values
        basis[j] /= np.sqrt(np.clip(likelihood.n * falls.sum(), NO_CHANGE, 1))
    return basis
