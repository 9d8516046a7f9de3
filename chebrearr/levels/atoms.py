"""The plateaus of p, which are the jumps of 𝒫."""

from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.levels.step3_integrals import BranchIntegrals
from chebrearr.series.fitter.acceptance import SLIVER_FLOATS

# A level this near a plateau's, relatively, is on it: the user's formula and ours round unalike.
WINDOW = 2e-13
# A smooth maximum is flat to within a relative error e over a mass of up to this times √e.
FLAT_TOP = 8.0


class Atoms(NamedTuple):
    """The plateaus, by rising level, with the window [start, stop) that counts as each level."""

    levels: Floats
    masses: Floats
    starts: Floats
    stops: Floats

    def snap(self, y: Floats) -> Floats:
        """The levels, each moved onto a plateau's if it is in that one's window."""
        if not len(self.levels):
            return y
        at = np.searchsorted(self.starts, y, side="right") - 1
        return np.where((at >= 0) & (y < self.stops[at]), self.levels[at], y)


@np.errstate(all="ignore")
def find_atoms(integrals: BranchIntegrals) -> Atoms:
    """The flat branches, but for slivers that are flat only because they are short."""
    branches, edges = integrals.branches, integrals.segments.function.edges
    flat = (branches.low == branches.high) & (branches.low > 0)
    if not flat.any():
        return Atoms(*np.empty((4, 0)))
    left, right = edges[branches.first], edges[branches.last + 1]
    real = branches.sharp & (right - left > SLIVER_FLOATS * np.spacing(abs(left)))
    errors = np.maximum.reduceat(integrals.errors, branches.first)
    real |= integrals.branch_masses >= FLAT_TOP * np.sqrt(errors / branches.low)
    plateaus = np.flatnonzero(flat & real)
    levels, which = np.unique(branches.low[plateaus], return_inverse=True)
    masses = np.bincount(which, integrals.branch_masses[plateaus]) / integrals.total
    reach = WINDOW * levels
    np.maximum.at(reach, which, errors[plateaus])
    reach = np.minimum(reach, levels / 2)
    between = np.concatenate([[0.0], levels[1:] - np.diff(levels) / 2, [np.inf]])
    starts = np.maximum(levels - reach, between[:-1])
    return Atoms(levels, masses, starts, np.minimum(levels + reach, between[1:]))
