"""A discrete law, given that its value is in an interval."""

from dataclasses import replace

import numpy as np

from chebrearr.common.errors import InputError, ResolutionError
from chebrearr.density.discrete.far_logs import far_window
from chebrearr.density.discrete.from_pmf import WHOLE
from chebrearr.density.discrete.lattice import Lattice
from chebrearr.density.discrete.law import DiscreteLaw, discrete_law
from chebrearr.density.discrete.operations.terms import merged
from chebrearr.density.discrete.smooth.log_fit import FLOOR, IntegerFit, fit_integers
from chebrearr.density.discrete.smooth.runs import PowerTail
from chebrearr.series.chebyshev import EPS

# In a window with less mass than this, the law's own underflow cuts the new tail short.
FAR_OUT = 1e-20
# What underflow may have taken from a window, against what it has left.
MOST_LOST = 1e-13


def part_of(lattice: Lattice, first: float, stop: float) -> IntegerFit:
    """The probabilities of the indices first ≤ k < stop."""
    runs = lattice.runs
    fit = fit_integers(runs.pmf, np.unique(np.clip(runs.knots, first, stop)))
    left, right = runs.tails
    kept = (
        left if first < runs.first[0] else PowerTail(),
        right if stop > runs.stop[-1] else PowerTail(),
    )
    return fit._replace(runs=replace(fit.runs, tails=kept)) if fit.runs else fit


@np.errstate(all="ignore")
def truncated(law: DiscreteLaw, low: float, high: float) -> DiscreteLaw:
    """Both ends of the interval count."""
    low, high = max(low, law.support[0]), min(high, law.support[1])
    inside = (law.values >= low) & (law.values <= high)
    values, weights, lattices, misfit = law.values[inside], law.probabilities[inside], [], 0.0
    for lattice in law.lattices:
        first, stop = lattice.index(np.array([np.nextafter(low, -np.inf), high])) + 1
        fit = part_of(lattice, first, stop)
        values, weights = (
            np.append(values, lattice.value(fit.listed)),
            np.append(weights, fit.heights),
        )
        lattices += [replace(lattice, runs=fit.runs)] * bool(fit.runs)
        misfit += fit.error
    mass = weights.sum() + sum(each.runs.mass for each in lattices)
    faded = np.array([low < law.ends[0], high > law.ends[1]])
    if mass < FAR_OUT and (found := far_window(law, low, high)):
        return found[0]
    underflowed = faded.any() and not mass * MOST_LOST > FLOOR * min(law.count, WHOLE)
    power_tails = np.array([law.below(np.array(low)), law.above(np.array(high))]) > 0
    if low <= high and (underflowed or (faded & power_tails).any()):
        raise ResolutionError(
            f"the law's probabilities underflow in [{low:g}, {high:g}]: give those in the window, "
            "times a large constant, to Density.from_pmf"
        )
    if not mass > 0:
        raise InputError("the law has no value in the interval: widen it")
    error = 2 * (law.error + misfit / mass) + 4 * EPS * abs(np.log(mass))
    new = discrete_law(*merged(values, weights), lattices, float(error))
    start, end = np.where(faded, [low, high], new.ends).tolist()
    return replace(new, mass=1.0, support=(start, end), log_pmf=law.log_pmf)
