"""Refitting resamples, from the estimate that they were drawn at."""

import numpy as np

from chebrearr.common.types import Ints
from chebrearr.density.continuous import ContinuousLaw
from chebrearr.family.estimation import Estimate
from chebrearr.family.likelihood import Likelihood, mesh_for
from chebrearr.family.maximum.examination import Maximum
from chebrearr.family.optimiser.climbers import Climbers
from chebrearr.family.optimiser.maximising import Effort, climbers_at, maximise
from chebrearr.family.parametric import Model
from chebrearr.family.quadrature.cumulative import cumulative
from chebrearr.family.quadrature.mesh import Mesh, mesh_of
from chebrearr.family.quadrature.tabulation import refined, tabulate

# A refit ends with a step that promises less than this. What is then left moves U by about 1e-3.
LAST_GAIN = 0.02
# In standard errors, the step of its finite differences.
STEP = 0.1
# Of a resample's normalising integral: n times the tolerance, and its limits.
QUADRATURE, QUADRATURE_LIMITS = 1e-4, (1e-13, 1e-7)
# The probabilities in each tail at which the first pieces end, and how the pieces go on from there.
TAILS, LADDER = np.array([1e-12, 1e-4, 0.05, 0.5]), (3.0, 12.0)
# Peaks, valleys and edges are seeds too, if there are no more than this.
MOST_SEEDS = 24
# A refit gains half a chi-square. One that gains more than this, and the second for each parameter,
# has collapsed onto a draw: chance alone does that once in 1e7 times.
COLLAPSE = 14.0, 2.0


def tolerance_for(n: float) -> float:
    return float(np.clip(QUADRATURE / n, *QUADRATURE_LIMITS))


def mesh_near(model: Model, estimate: Estimate, tolerance: float) -> Mesh:
    """Few pieces that resolve the fitted member, with some room for members near it."""
    law, spread, params = estimate.law, estimate.sample.spread, estimate.maximum.params[None, :]
    if not isinstance(law, ContinuousLaw):
        return mesh_for(model, estimate.sample, np.empty(0))
    below = np.append(TAILS, 1 - TAILS[-2::-1])
    # SciPy's member may reach beyond the range of a histogram, which the model is confined to.
    before, after = law.below(np.array(model.domain[:1])), law.above(np.array(model.domain[1:]))
    if before + after > TAILS[0]:
        mesh = mesh_for(model, estimate.sample, np.empty(0))
        return refined(model, mesh, params, tolerance / 4)
    quantiles = law.quantiles(below, below[::-1]).clip(*model.domain)
    features = law.singular_points if len(law.singular_points) <= MOST_SEEDS else np.empty(0)
    for seeds in features, law.edges:  # all its pieces, if a narrow peak was missed
        seeds = np.append(quantiles, seeds[(seeds > quantiles[0]) & (seeds < quantiles[-1])])
        mesh = mesh_of(model.domain, model.breakpoints, seeds[np.isfinite(seeds)], spread, LADDER)
        mesh = refined(model, mesh, params, tolerance / 4)
        P = cumulative(tabulate(model, mesh, params, tolerance))(quantiles[None, 1:-1])
        if abs(P - law.below(quantiles[1:-1])).max() < 100 * (tolerance + law.error):
            break
    return mesh


def refitted(likelihood: Likelihood, start: Maximum, samples: Ints) -> Climbers:
    """The estimates for these samples. Those that have failed are not `converged`."""
    step = max(start.step or 0.0, STEP / np.sqrt(likelihood.n))
    effort = Effort(LAST_GAIN, step, 40, 6, smooth=start.step is not None)
    params = np.tile(start.params, (len(samples), 1))
    first = climbers_at(likelihood, params, start.basis, samples)
    best = maximise(likelihood, first, effort, samples)
    most = COLLAPSE[0] + COLLAPSE[1] * len(start.params)
    best.converged[~(best.values - first.values < most / likelihood.n + QUADRATURE_LIMITS[0])] = (
        False
    )
    return best
