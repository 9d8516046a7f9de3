"""The probabilities of cells under many members of a continuous family."""

from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.family.parametric import Model, batches
from chebrearr.family.quadrature.cumulative import cumulative
from chebrearr.family.quadrature.mesh import Mesh
from chebrearr.family.quadrature.tabulation import tabulate
from chebrearr.series.chebyshev import TERMS

# A difference of P has an absolute error, which a cell's log-likelihood multiplies by its share of
# the draws over its probability. Beyond this factor the cell is integrated on its own.
MOST_AMPLIFIED = 1e3
# If log f changes by less than this across a cell, Simpson's rule has an error below rounding.
NEARLY_LEVEL = 1e-3


class CellIntegrals(NamedTuple):
    model: Model
    mesh: Mesh
    low: Floats
    high: Floats
    tolerance: float

    @property
    def size(self) -> int:
        return max(TERMS * len(self.mesh.caps), len(self.low))

    def __call__(self, params: Floats, shares: Floats) -> Floats:
        """The log of each cell's probability. `shares` are the cells' shares of the draws."""
        table = tabulate(self.model, self.mesh, params, self.tolerance)
        P = cumulative(table)
        if np.array_equal(self.low[1:], self.high[:-1]):
            masses = np.diff(P(np.append(self.low, self.high[-1])[None, :]))
        else:
            masses = P(self.high[None, :]) - P(self.low[None, :])
        logs, feasible = np.log(masses.clip(0)), np.isfinite(table.log_totals)[:, None]
        rows, cells = np.nonzero((shares > MOST_AMPLIFIED * masses.clip(0)) & feasible)
        for part in batches(len(rows), TERMS):
            at = rows[part], cells[part]
            logs[at] = self._own_integrals(params[at[0]], at[1]) - table.log_totals[at[0]]
        return np.fmax(logs, -np.inf)

    def _own_integrals(self, params: Floats, cells: np.ndarray) -> Floats:
        windows = np.column_stack([self.low[cells], self.high[cells]]).clip(*self.model.domain)
        low, high = windows.T
        left, middle, right = self.model.logs(
            np.column_stack([low, low / 2 + high / 2, high]), params
        ).T
        simpson = np.exp(left - middle) + 4 + np.exp(right - middle)
        logs = middle + np.log(simpson * (high - low) / 6)
        steep = ~(abs(left - middle) + abs(right - middle) < NEARLY_LEVEL) | np.isinf(high - low)
        if steep.any():
            table = tabulate(self.model, self.mesh, params[steep], self.tolerance, windows[steep])
            logs[steep] = table.log_totals
        return logs
