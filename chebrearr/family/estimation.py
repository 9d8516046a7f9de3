"""The estimate of greatest likelihood, checked against a full fit of the member that it gives."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from chebrearr.common.errors import InputError, ResolutionError
from chebrearr.common.progress import progress
from chebrearr.common.types import Floats
from chebrearr.density.discrete import Law
from chebrearr.density.view import view_of
from chebrearr.family.likelihood import SEEDS, mesh_for
from chebrearr.family.maximum.ascent import TOLERANCE, Search
from chebrearr.family.maximum.examination import Maximum
from chebrearr.family.parametric import Model
from chebrearr.family.preparation import prepared, tried
from chebrearr.family.quadrature.mesh import Mesh
from chebrearr.family.quadrature.tabulation import tabulate
from chebrearr.family.samples import Sample
from chebrearr.family.sources.scipy_guesses import confined, guesses

# The logs of the quadrature's mass and of the full fit's agree within this, and their rounding. If
# they do not, the search is made again on the full fit's pieces, up to the second number of times.
SAME_MASS, MOST_RETRIES = 1e-9, 2
# Beside a pole off the origin, floats are too coarse for that. A retry is then good enough if the
# gap could move an estimate by no more than this many standard errors.
HARMLESS = 1e-3


@dataclass(frozen=True, eq=False)
class Estimate:
    names: tuple[str, ...]
    maximum: Maximum
    sample: Sample
    member: Law | None  # None if a draw is NaN

    @property
    def law(self) -> Law:
        if self.member is None:
            raise InputError('a fit of NaN has no density: fit again with nan_policy="omit"')
        return self.member


def _mass_gap(model: Model, mesh: Mesh, sample: Sample, params: Floats, law: Law) -> float:
    """Between the quadrature and a full search of the density, in logs, beyond their errors."""
    log_total = tabulate(model, mesh, params[None, :], TOLERANCE).log_totals[0]
    grain = np.spacing(abs(sample.quantiles(0.5))) / sample.spread + np.spacing(abs(log_total))
    return float(abs(log_total - law.continuous.log_mass) - 10 * (grain + law.error))


@np.errstate(all="ignore")
def estimate(family: Model, sample: Sample) -> tuple[Estimate, Model]:
    """The estimate, and the family as it was fitted: on the draws' range, and called in its way."""
    with progress("Fitting") as update, family.source.quietly():
        watch = lambda: update("no maximum yet")
        model, sample = prepared(replace(family, watch=watch), sample)
        mesh, hints = mesh_for(model, sample, np.empty(0)), sample.quantiles(SEEDS)
        starts = model.start[None, :]
        if np.isnan(starts).any():
            starts = Search.of(model, mesh, sample).shortlist(guesses(model, sample))
            model = tried(model, hints.clip(*model.domain), starts[0])
        model = confined(model, sample)
        for allowed in SAME_MASS, *[HARMLESS / np.sqrt(sample.n)] * MOST_RETRIES:
            found = Search.of(model, mesh, sample).best(starts)
            law = model.source.law(model, found.params, hints)
            if family.normalised or _mass_gap(model, mesh, sample, found.params, law) <= allowed:
                return Estimate(model.names, found, sample, law), replace(model, watch=family.watch)
            edges, starts = law.continuous.edges, found.params[None, :]
            model = replace(model, breakpoints=np.union1d(model.breakpoints, view_of(law).poles))
            mesh = mesh_for(model, sample, edges[np.isfinite(edges)])
    raise ResolutionError(
        f"the integral of the density at {model.described(found.params)} cannot be found reliably. "
        "Give the places of its poles and narrow peaks in breakpoints=, or narrow domain="
    )


def undefined_estimate(model: Model, sample: Sample) -> Estimate:
    """The estimate under nan_policy="propagate" when a draw is NaN."""
    size = len(model.names)
    nothing, remarks = np.full((size, size), np.nan), ("a draw is NaN",) * size
    maximum = Maximum(nothing[0], np.nan, nothing, remarks, nothing, None)
    return Estimate(model.names, maximum, sample, None)
