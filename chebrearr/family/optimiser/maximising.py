"""Maximising likelihoods over parameters that may be bounded, held or whole."""

from itertools import product
from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Bools, Floats, Ints
from chebrearr.family.likelihood import Likelihood
from chebrearr.family.optimiser.climbers import Climbers, restricted
from chebrearr.family.optimiser.evolution import evolve
from chebrearr.family.optimiser.folding import folding
from chebrearr.family.optimiser.newton import newton

# Per draw, a gain below this is lost in rounding.
LEAST_GAIN = 1e-13
# The evolution strategy's steps for each of Newton's.
GENERATIONS = 4
# Its trials must agree to this share of the tolerance, or it would stop part way along an edge.
AGREEMENT = 0.1
# A search among whole numbers doubles its stride, so this many moves reach any that doubles hold.
MOST_MOVES = 120


class Effort(NamedTuple):
    tolerance: float  # of the whole log-likelihood
    step: float  # of finite differences, in the basis
    newton_steps: int
    trials: int  # in a step of the evolution strategy, for each parameter; 0 for Newton alone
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
        better = top.values > best.values[at] + max(effort.tolerance / likelihood.n, LEAST_GAIN)
        best.put(at[better], top.at(better))
        strides[at] *= np.where(better, 2, 0.5)
        at = at[strides[at] >= 1]
    best.converged[at] = False
    return best


def _over_reals(
    likelihood: Likelihood, start: Climbers, effort: Effort, samples: Ints, free: Bools
) -> Climbers:
    state, model, root_n = start.at(slice(None)), likelihood.model, np.sqrt(likelihood.n)
    state.converged[:] = np.isfinite(state.values) & ~free.any()
    if not free.any():
        return state
    tolerance = max(effort.tolerance / likelihood.n, LEAST_GAIN)
    points, bases = start.points[:, free], _free_bases(start.bases, free)

    def objective(values: Floats, problems: Ints) -> Floats:
        params = start.points[problems]
        params[:, free] = values
        return likelihood(params, samples[problems])

    best = Climbers(points, state.values, bases, state.converged)  # it writes to `state`
    if effort.smooth:
        errors = np.linalg.norm(bases, axis=2) / root_n
        fold = folding(points, errors, model.low[free], model.high[free])
        first = best._replace(
            points=fold.coordinates(points), bases=bases / fold.slopes(points, errors)[:, :, None]
        )
        folded = lambda z, problems: objective(fold.params(z, problems), problems)
        found = newton(folded, first, effort.step, tolerance, effort.newton_steps)
        moved = np.flatnonzero(found.values != best.values)  # folding back would round the others
        points[moved] = fold.params(found.points[moved], moved)
        best.values[:], best.converged[:] = found.values, found.converged
    at = np.flatnonzero(~best.converged & np.isfinite(best.values))
    if effort.trials and len(at):  # not folded, which would bend a straight edge
        trials, steps = effort.trials * (int(free.sum()) + 1), GENERATIONS * effort.newton_steps
        own = restricted(objective, at)
        best.put(at, evolve(own, best.at(at), 1 / root_n, AGREEMENT * tolerance, trials, steps))
    state.points[:, free] = points
    return state


def _free_bases(bases: Floats, free: Bools) -> Floats:
    """Bases for the free parameters alone, with the same lengths and angles among them."""
    return bases if free.all() else np.linalg.qr(bases[:, free].mT)[1].mT
