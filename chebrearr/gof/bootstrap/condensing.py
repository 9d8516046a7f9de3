"""Resamples condensed onto the nodes of a mesh, so that a refit costs the same whatever their size.

Where log f is a polynomial on each piece, Σ log f(xᵢ) = Σ wⱼ log f(tⱼ). The weight wⱼ of node tⱼ is
the sum over the draws of its Lagrange polynomial.
"""

from typing import NamedTuple

import numpy as np

from chebrearr.common.compiling import kernel
from chebrearr.common.types import Bools, Floats
from chebrearr.family.parametric import Model
from chebrearr.family.quadrature.cumulative import to_coordinates
from chebrearr.family.quadrature.mesh import Pieces
from chebrearr.family.quadrature.rule import NODES, TO_SERIES
from chebrearr.series.chebyshev import TERMS, times

# The error that condensing may make in the log-likelihood of a whole resample.
ALLOWED_ERROR = 1e-3


class Condensed(NamedTuple):
    nodes: Floats  # in one row
    weights: Floats  # a row for each resample
    counts: Floats  # of each resample's draws in each piece

    def is_faithful(self, model: Model, params: Floats) -> Bools:
        """Whether each member's log is a polynomial wherever its resample has draws."""
        logs = model.logs(self.nodes, params).reshape(len(params), -1, TERMS)
        defects = abs(times(logs, TO_SERIES[:, -2:])).sum(axis=2)
        return np.where(self.counts > 0, self.counts * defects, 0).sum(axis=1) < ALLOWED_ERROR


def condensed(pieces: Pieces, x: Floats) -> Condensed:
    """For rows of sorted draws."""
    moments = np.zeros((len(x), len(pieces.low), TERMS))
    _sum_polynomials(*pieces, pieces.growth, x, moments)
    used = moments[:, :, 0].any(axis=0)
    weights = times(moments[:, used], TO_SERIES.T.copy()).reshape(len(x), -1)
    return Condensed(pieces.at(used).points(NODES).reshape(1, -1), weights, moments[:, used, 0])


@kernel
def _sum_polynomials(
    low: Floats, high: Floats, anchor: Floats, growth: Floats, x: Floats, moments: Floats
) -> None:
    """Σ Tⱼ over the draws in each piece, for each j."""
    n = x.shape[1]
    places, this, after = np.empty(n), np.empty(n), np.empty(n)
    for row in range(len(x)):
        done = 0
        for k in range(len(low)):
            start = done
            while done < n and (x[row, done] <= high[k] or k == len(low) - 1):
                places[done] = min(max(x[row, done], low[k]), high[k])
                done += 1
            sums, place = moments[row, k], places[start:done]
            to_coordinates(place, low[k], anchor[k], growth[k])
            # T₂ⱼ = 2 Tⱼ² − 1 and T₂ⱼ₊₁ = 2 Tⱼ Tⱼ₊₁ − T₁, so half the recurrence gives every sum.
            for j in range(TERMS // 2):
                even, odd = 0.0, 0.0
                for i in range(len(place)):
                    a, b = (this[i], after[i]) if j else (1.0, place[i])
                    even, odd = even + a * a, odd + a * b
                    this[i], after[i] = b, 2 * place[i] * b - a
                sums[2 * j] = 2 * even - sums[0] if j else even
                sums[2 * j + 1] = 2 * odd - sums[1] if j else odd
