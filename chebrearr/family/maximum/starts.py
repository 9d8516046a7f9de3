"""Better places to climb from than a rough start, and the scale of each parameter."""

import numpy as np

from chebrearr.common.types import Bools, Floats
from chebrearr.family.likelihood import Likelihood
from chebrearr.family.samples import Sample

# Factors to try on a parameter.
FACTORS = 10.0 ** np.outer([-1, 1], [0.3, 0.6, 1, 1.5, 2, 3, 4, 6, 9, 12]).reshape(-1)
MOST_CHANGES = 8
SCATTERED = 256
# A peak is sought in the narrowest of this many equal shares of the draws.
PEAK_SHARES = 20
# In ranking starts, the log-likelihood of a draw is no lower than this, and of an impossible one is
# ten times this.
LOWEST_TERM = -1e6
# A step that makes more than this share of the draws impossible, and two more, is too long.
MOST_LOST = 0.1
# A scale is sought for at most this many draws: the steps for more would drown in rounding.
MOST_DRAWS = 1e8
MOST_RESCALINGS = 12


def merits(likelihood: Likelihood, params: Floats) -> Floats:
    """The log-likelihood, but finite: it still tells which members leave out fewer draws."""
    terms = likelihood.terms(params)
    return (
        np.where(np.isfinite(terms), terms.clip(LOWEST_TERM), 10 * LOWEST_TERM)
        @ likelihood.shares[0]
    )


def _candidates(likelihood: Likelihood, sample: Sample, params: Floats, j: int) -> Floats:
    """Values for one parameter: it may be a place, a width, a rate, a weight or a pure number."""
    model, spread = likelihood.model, sample.spread
    places = sample.quantiles([0, 0.1, 0.3, 0.5, 0.7, 0.9, 1])
    margins = spread * np.array([0.01, 1, 10])
    lengths = np.array(
        [spread, spread**2, spread / 10, 1.1 * np.ptp(places) + spread, abs(places[3])]
    )
    low, high = model.low[j], model.high[j]
    values = np.concatenate(
        [
            params[j] * np.append(FACTORS, -1),
            [0, 0.1, 0.5, 1, 2, -1],
            places,
            places[0] - margins,
            places[-1] + margins,
            lengths,
            1 / lengths,
            low + (high - low) * np.array([0.1, 0.5, 0.9]),
        ]
    )
    if model.whole[j]:
        values = np.append(np.floor(values), np.ceil(values))
    return np.unique(values[np.isfinite(values) & (values >= low) & (values <= high)])


def swept(
    likelihood: Likelihood,
    sample: Sample,
    params: Floats,
    held: Bools | None = None,
    changes: int = MOST_CHANGES,
) -> Floats:
    """The best that changes of one parameter at a time lead to, taking the best change first."""
    free = np.arange(len(params)) if held is None else np.flatnonzero(~held)
    for _ in range(changes if len(free) else 0):
        trials = [params[None, :]]
        for j in free.tolist():
            values = _candidates(likelihood, sample, params, j)
            trials.append(np.where(np.arange(len(params)) == j, values[:, None], params))
        rows = np.vstack(trials)
        best = merits(likelihood, rows).argmax()
        if best == 0:
            break
        params = rows[best]
    return params


def scattered(likelihood: Likelihood, sample: Sample, params: Floats) -> Floats:
    """Rows in which several parameters change at once. They are the same every time."""
    rng, rows = np.random.default_rng(0), np.tile(params, (SCATTERED, 1))
    for j in range(len(params)):
        changed = rng.random(SCATTERED) < 2 / 3
        values = np.append(_candidates(likelihood, sample, params, j), params[j])
        rows[changed, j] = rng.choice(values, changed.sum())
    return rows


def focused(sample: Sample, params: Floats) -> Floats:
    """Rows in which one parameter is where the draws are densest, and another their width there."""
    ends = sample.quantiles(np.linspace(0, 1, PEAK_SHARES + 1))
    k = np.diff(ends).argmin()
    place, width = ends[k : k + 2].mean(), ends[k + 1] - ends[k] or sample.spread
    i, j = np.nonzero(~np.eye(len(params), dtype=bool))
    rows = np.tile(params, (len(i), 1))
    rows[np.arange(len(i)), i], rows[np.arange(len(i)), j] = place, width
    return rows


def unit_steps(likelihood: Likelihood, params: Floats) -> Floats:
    """For rows of feasible parameters, the change of each that moves a draw's term by about 1.

    It is about √n standard errors, if the others are held. Unlike a curvature, it has a meaning on
    an edge, at a kink and far from the maximum.
    """
    (count, size), shares, n = params.shape, likelihood.shares[0], min(likelihood.n, MOST_DRAWS)
    centres, whole = likelihood.terms(params), np.tile(likelihood.model.whole, count)
    steps = np.where(params != 0, abs(params), 1.0).reshape(-1) / (10 * np.sqrt(n))
    most_lost = min(MOST_LOST + 2 * shares[[0, -1]].max(), 1 - MOST_LOST)
    at = np.flatnonzero(~whole)
    for _ in range(MOST_RESCALINGS):
        if not len(at):
            break
        rows, columns = np.divmod(at, size)
        offsets = np.eye(size)[columns] * steps[at, None]
        terms = likelihood.terms(np.vstack([params[rows] + offsets, params[rows] - offsets]))
        changes = np.where(shares > 0, terms.reshape(2, len(at), -1) - centres[rows], 0)
        lost = ~np.isfinite(changes)
        sizes = np.sqrt(n * np.where(lost, 0, np.minimum(changes**2, 1)) @ shares)
        # Of the two sides, those that lose few draws count. A step with no such side is too long.
        sizes = np.where(lost @ shares > most_lost, -1, sizes).max(axis=0)
        saturated = (sizes < 0) | (sizes > np.sqrt(n) / 2)
        factors = np.where(saturated, 1 / min(n + 4, 100), 1 / sizes).clip(1e-3, 1e3)
        steps[at] *= factors
        at = at[(factors < 1 / 3) | (factors > 3)]
    steps = np.maximum(steps.reshape(count, size), 4 * np.spacing(abs(params)))
    return np.where(likelihood.model.whole, 1.0, steps * np.sqrt(n))
