"""U, V and W of many resamples, each against a member of its own, with no level CDF built.

The log of the density is traced at some hundreds of points and taken as linear in P between them.
That is not quite p, but its level CDF is exact, so the scores are uniform as they should be, and
the null laws of V and W hardly notice the difference.
"""

import numpy as np

from chebrearr.common.compiling import kernel
from chebrearr.common.types import Floats, Ints
from chebrearr.family.parametric import Model
from chebrearr.family.quadrature.cumulative import Cumulative

# Where each piece is traced.
TRACED = np.linspace(0, 1, 25)
# Logs of levels are rounded to this, so that a plateau is level whatever its rounding errors.
LEVEL_GRAIN = 2.0**-33


def statistics(model: Model, params: Floats, P: Cumulative, x: Floats) -> Floats:
    """A row of U, V and W for each row of sorted draws. It is NaN if the member has no mass."""
    points, probabilities = P.traced(TRACED)
    logs = np.round(model.logs(points, params[P.rows]) / LEVEL_GRAIN) * LEVEL_GRAIN
    curve = P.first * len(TRACED), probabilities.reshape(-1), logs.reshape(-1)
    at_draws, out = P(x), np.full((len(x), 3), np.nan)
    _levels(*curve, at_draws, out)
    at_draws.sort(axis=1, kind="stable")  # this kind merges the monotone runs
    _scores(*curve, at_draws, out)
    return out


@kernel
def _levels(first: Ints, P: Floats, logs: Floats, at_draws: Floats, out: Floats) -> None:
    """Record U, and replace each draw's probability by its level."""
    n = at_draws.shape[1]
    for row in range(len(at_draws)):
        k, last, u = first[row], first[row + 1] - 1, at_draws[row]
        if last < k:
            continue
        for j in range(
            k, last + 1
        ):  # an edge of the support, or a pole, takes its neighbour's level
            if not np.isfinite(logs[j]):
                beside = logs[min(j + 1, last)]
                logs[j] = beside if np.isfinite(beside) else logs[j - 1] if j > k else -1e300
        least, most = np.inf, -np.inf
        for i in range(n):
            least, most = min(least, u[i] - i / n), max(most, u[i] - i / n)
            while k + 1 < last and P[k + 1] <= u[i]:
                k += 1
            share = min(max((u[i] - P[k]) / max(P[k + 1] - P[k], 1e-300), 0.0), 1.0)
            u[i] = logs[k] + share * (logs[k + 1] - logs[k])
        out[row, 0] = np.sqrt(n) * (most - least + 1 / n)


@kernel
def _scores(first: Ints, P: Floats, logs: Floats, levels: Floats, out: Floats) -> None:
    """Record V and W, from the sorted levels."""
    n = levels.shape[1]
    for row in range(len(levels)):
        y, i = levels[row], 0
        if first[row] == first[row + 1]:
            continue
        # For each draw: the mass of the segments that it is in, and the steps of the mass of those
        # wholly below it and of those level with it.
        within, below, level = np.zeros(n + 1), np.zeros(n + 1), np.zeros(n + 1)
        for k in range(first[row], first[row + 1] - 1):
            mass, low, high = P[k + 1] - P[k], min(logs[k], logs[k + 1]), max(logs[k], logs[k + 1])
            if not mass > 0:
                continue
            while i > 0 and y[i - 1] >= low:
                i -= 1
            while i < n and y[i] < low:
                i += 1
            j = i
            while j < n and y[j] <= high:
                within[j] += mass * (y[j] - low) / (high - low) if low < high else 0.0
                j += 1
            below[j] += mass
            if low == high:
                level[i] += mass
                level[j] -= mass
        under, tied, surplus, shortfall = 0.0, 0.0, 0.0, 0.0
        for i in range(n):
            under, tied = under + below[i], tied + level[i]
            left = under + within[i]  # 𝒫 just below the level
            surplus, shortfall = (
                max(surplus, (i + 1) / n - left - tied),
                max(shortfall, left - i / n),
            )
            if i == 0:
                out[row, 2] = n * (left + tied)
        out[row, 1] = np.sqrt(n) * (surplus + shortfall)
