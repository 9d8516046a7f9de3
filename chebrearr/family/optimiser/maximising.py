"""Maximising likelihoods over parameters that may be bounded, held or whole."""

from itertools import product
from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Bools, Floats, Ints
from chebrearr.family.likelihood import Likelihood
from chebrearr.family.optimiser.climbers import Climbers, restricted
from chebrearr.family.optimiser.folding import folding
from chebrearr.family.optimiser.newton import newton
from chebrearr.family.optimiser.simplex import simplex

# Per draw, a gain below this is lost in rounding.
LEAST_GAIN = 1e-13
# The simplex method's steps for each of Newton's, and for each parameter.
SIMPLEX_STEPS = 3
# Its corners must agree more closely than Newton's gain is small, as it takes no last step.
SIMPLEX_SHARE = 0.1
# A search among whole numbers doubles its stride, so this many moves reach any that doubles hold.
MOST_MOVES = 120


class Effort(NamedTuple):
    tolerance: float  # of the whole log-likelihood
    step: float  # of finite differences, in the basis
    newton_steps: int
    restarts: int  # of the simplex method, which can stall; 0 for Newton's method alone
    smooth: bool = True  # whether Newton's method is worth trying


def climbers_at(
    likelihood: Likelihood, params: Floats, bases: Floats, samples: Ints | None = None
) -> Climbers:
    bases = np.broadcast_to(bases, (*params.shape, params.shape[1])).copy()
    return Climbers(params.copy(), likelihood(params, samples), bases, np.zeros(len(params), bool))


def maximise(
    likelihood: Likelihood,
    start: Climbers,
    effort: Effort,
    samples: Ints | None = None,
    held: Bools | None = None,
) -> Climbers:
    """Climb from each start, on the sample of that number. The `held` parameters do not move."""
    whole = likelihood.model.whole
    samples = np.zeros(len(start.values), np.int64) if samples is None else samples
    free = np.ones_like(whole) if held is None else ~held
    best = _over_reals(likelihood, start, effort, samples, free & ~whole)
    if not (free & whole).any():
        return best
    # A pattern search: try all the neighbours at a stride, which doubles after a move.
    moves = np.zeros((3 ** (free & whole).sum() - 1, len(whole)))
    moves[:, free & whole] = list(product([0, 1, -1], repeat=(free & whole).sum()))[1:]
    strides, at = np.ones(len(samples)), np.flatnonzero(np.isfinite(best.values))
    for _ in range(MOST_MOVES):
        if not len(at):
            break
        each = np.repeat(at, len(moves))
        points = best.points[each] + np.tile(moves, (len(at), 1)) * strides[each, None]
        trials = climbers_at(likelihood, points, best.bases[each], samples[each])
        trials = _over_reals(likelihood, trials, effort, samples[each], free & ~whole)
        top = trials.at(
            trials.values.reshape(len(at), -1).argmax(axis=1) + len(moves) * np.arange(len(at))
        )
        better = top.values > best.values[at] + max(
            effort.tolerance * SIMPLEX_SHARE / likelihood.n, LEAST_GAIN
        )
        best.put(at[better], top.at(better))
        strides[at] *= np.where(better, 2, 0.5)
        at = at[strides[at] >= 1]
    best.converged[at] = False
    return best


def _over_reals(
    likelihood: Likelihood, start: Climbers, effort: Effort, samples: Ints, free: Bools
) -> Climbers:
    state, model, root_n = start.at(slice(None)), likelihood.model, np.sqrt(likelihood.n)
    if not free.any():
        return state._replace(converged=np.isfinite(state.values))
    bases = _free_bases(start.bases, free)
    errors = np.linalg.norm(bases, axis=2) / root_n
    fold = folding(start.points[:, free], errors, model.low[free], model.high[free])

    def objective(z: Floats, problems: Ints) -> Floats:
        params = start.points[problems]
        params[:, free] = fold.params(z, problems)
        return likelihood(params, samples[problems])

    bases = bases / fold.slopes(start.points[:, free], errors)[:, :, None]
    folded = Climbers(
        fold.coordinates(start.points[:, free]), start.values, bases, start.converged & False
    )
    tolerance = max(effort.tolerance / likelihood.n, LEAST_GAIN)
    climbed = folded.at(slice(None))
    if effort.smooth:
        climbed = newton(objective, folded, effort.step, tolerance, effort.newton_steps)
        climbed.bases[:] = bases  # where it stalled, the basis that it ended with has collapsed
    at = np.flatnonzero(~climbed.converged & np.isfinite(climbed.values))
    turns = np.random.default_rng(0)
    for restart in range(effort.restarts):
        if not len(at):
            break
        # Each restart faces another way, as one that faces as the last did would stall as it did.
        edges = (
            np.linalg.qr(turns.normal(size=bases.shape[1:]))[0] if restart else np.eye(free.sum())
        )
        steps = SIMPLEX_STEPS * effort.newton_steps * int(free.sum())
        found = simplex(
            restricted(objective, at),
            climbed.at(at),
            edges / root_n,
            SIMPLEX_SHARE * tolerance,
            steps,
        )
        done = found.converged & (found.values - climbed.values[at] < tolerance)
        climbed.put(at, found)
        at = at[~done]
    moved = np.flatnonzero(climbed.values != start.values)  # folding back would round the others
    state.points[np.ix_(moved, free)] = fold.params(climbed.points[moved], moved)
    state.values[:], state.converged[:] = climbed.values, climbed.converged
    return state


def _free_bases(bases: Floats, free: Bools) -> Floats:
    """Bases for the free parameters alone, with the same lengths and angles among them."""
    return bases if free.all() else np.linalg.qr(bases[:, free].mT)[1].mT
