"""Finding the mass of a function on the integers.

A run of zeros proves nothing, so the search gets harder until the mass that it has found is 1.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from chebrearr.common.errors import InputError, NoMassError
from chebrearr.common.types import Floats
from chebrearr.density.building import LEAST_ERROR, MASS_TOLERANCE
from chebrearr.density.discrete.lattice import Affine, Lattice
from chebrearr.density.discrete.law import NARROW, DiscreteLaw, discrete_law
from chebrearr.density.discrete.smooth.log_fit import (
    FLOOR,
    MOST_NOISE,
    MOST_VALUES,
    IntegerFit,
    Pmf,
    fit_integers,
    in_blocks,
    listed_fit,
)
from chebrearr.density.discrete.smooth.power_tails import FARTHEST, continued, with_power_tails
from chebrearr.density.discrete.smooth.probing import (
    EFFORTS,
    WHOLE,
    Effort,
    graded_cuts,
    heavy_places,
    period_of,
    probes,
)
from chebrearr.density.discrete.smooth.runs import integers
from chebrearr.series.chebyshev import EPS

# A function that is rougher than this is listed if it can be, as its roughness may be meant.
ROUGH = 1e-11
# No formula is suspected of breaking down before this index.
SOUND = 2.0**20
# Probabilities that end below this have only underflowed, in the pmf or on the way to it.
FADED = 1e-100


class _Class(NamedTuple):
    """The fit at the integers `indices(j)`, as a function of j."""

    indices: Affine
    fit: IntegerFit


def _fit_class(
    pmf: Pmf, indices: Affine, support: tuple[float, float], anchors: Floats, k: Floats, p: Floats
) -> _Class:
    """Fit at the integers `indices(j)`, as far as the probes (k, p) next past those with mass."""
    origin, stride = indices
    alive, error = np.flatnonzero(p >= FLOOR), 0.0
    ends = [k[alive[0] - 1] if alive[0] else support[0], support[1]]
    if alive[-1] + 1 < len(k):
        ends[1] = k[alive[-1] + 1]

    def function(j: Floats) -> Floats:
        return pmf(indices(j))

    mended: Pmf = function
    endless = support[0] == -np.inf, support[1] == np.inf
    for side, sense in enumerate([-1.0, 1.0]):
        if endless[side] and sense * ends[side] > SOUND:
            longer, doubt = continued(mended, sense, WHOLE / stride if stride > 1 else np.inf)
            if longer is not mended:
                mended, error, ends[side] = longer, error + doubt, sense * FARTHEST
    first, last = indices.inverse(np.clip(ends, -FARTHEST, FARTHEST))
    own = (k - origin) % stride == 0
    if mended is not function:
        own &= abs(k) < SOUND
    cuts = graded_cuts(np.round(indices.inverse(anchors)), np.ceil(first), np.floor(last) + 1)
    fit = with_power_tails(fit_integers(mended, cuts, indices.inverse(k[own]), p[own]), endless)
    fit = fit._replace(error=fit.error + error)

    count = len(fit.listed) + fit.runs.counts.sum()
    if count <= (MOST_VALUES // 4 if fit.error > ROUGH * fit.mass else NARROW):
        j = np.sort(np.append(fit.listed, integers(fit.runs.first, fit.runs.stop)))
        fit = listed_fit(j, in_blocks(function, j), fit.error)
    return _Class(indices, fit)


def _classes(pmf: Pmf, low: float, high: float, anchors: Floats, effort: Effort) -> list[_Class]:
    """A fit for each class of remainders on which there is mass."""
    k, p = probes(pmf, low, high, anchors, effort)
    if not (p >= FLOOR).any():
        return []
    start, stop = np.clip(np.flatnonzero(p)[[0, -1]] + [-1, 2], 0, len(k))
    if not effort.roots and k[stop - 1] - k[start] == stop - 1 - start:  # all have been seen
        # No fit measures their noise, so allow for the j log j roundings of a log-gamma.
        j = np.arange(1, stop - start + 1)
        noise = EPS * float(p[start:stop] @ (j * np.log(j)))
        return [_Class(Affine(), listed_fit(k[start:stop], p[start:stop], noise))]
    hits = k[(p >= FLOOR) & (abs(k) < WHOLE)].astype(np.int64)
    places = heavy_places(k, p)
    centre = float(places[0])
    stride = max(int(np.gcd.reduce(hits - int(centre))), 1)
    near = Affine(centre, stride)
    ends = np.trunc(near.inverse(np.array([low, high])))
    period = period_of(lambda j: pmf(near(j)), near.inverse(places), *ends)
    origins = (centre + stride * np.arange(period)) % (stride * period)
    return [
        _fit_class(pmf, Affine(float(origin), float(stride * period)), (low, high), anchors, k, p)
        for origin in origins
    ]


@np.errstate(all="ignore")
def survey(
    pmf: Pmf, low: float, high: float, loc: float, centre: float | None = None
) -> DiscreteLaw:
    """The law of k + loc, where k is an integer from low to high with probability pmf(k).

    With the `centre` of its one stretch of mass, the function need not be normalised.
    """
    anchors = np.array([low, high, np.clip(0, low, high) if centre is None else np.round(centre)])
    anchors = np.unique(anchors[np.isfinite(anchors)])
    for number, effort in enumerate(EFFORTS):
        classes = _classes(pmf, low, high, anchors, effort)
        mass = sum(fit.mass for _, fit in classes)
        error = 2 * sum(fit.error for _, fit in classes) + LEAST_ERROR * mass
        complete = centre is not None or high - low < effort.dense
        # A small shortfall is most likely a rounded constant, and gets one more look only.
        if complete or abs(mass - 1) <= error + (MASS_TOLERANCE if number else 0):
            break
    else:
        if mass < 1 or any(len(fit.runs) for _, fit in classes):
            raise _missing(mass)
        complete = True
    if not mass > 0:
        raise NoMassError("the law's pmf is zero or NaN at every value tried: check its parameters")
    error = error / mass + (abs(mass - 1) if centre is None and abs(mass - 1) < MOST_NOISE else 0)
    k = np.concatenate([indices(fit.listed) for indices, fit in classes])
    heights, order = np.concatenate([fit.heights for _, fit in classes]), np.argsort(k)
    lattices = [Lattice(fit.runs, (indices, Affine(loc))) for indices, fit in classes if fit.runs]
    law = discrete_law(k[order] + loc, heights[order], lattices, error, (low + loc, high + loc))
    return _with_true_support(law)


def cancelled(p: Floats) -> bool:
    """Whether probabilities end as the differences of a CDF do, in single roundings of 1."""
    roundings = p[-8:] / (EPS / 2)
    return len(p) > 8 and bool(np.isin(roundings.round(3), [1, 2]).all())


def _with_true_support(law: DiscreteLaw) -> DiscreteLaw:
    """Each end moved in to the last value, unless the probabilities only fade into underflow."""
    ends = law.ends
    fading = (law.probability(ends, ends) < FADED) | (abs(ends) > WHOLE)
    fading |= [cancelled(law.probabilities[::-1]), cancelled(law.probabilities)]
    low, high = np.where(fading, law.support, ends).tolist()
    return replace(law, support=(low, high))


def _missing(mass: float) -> InputError:
    return InputError(
        f"the probabilities that were found add up to {mass:.10g}, not 1. Normalise the pmf, and "
        "see that it is not NaN where there is mass. If some is in a narrow peak far out, narrow "
        "the law's support round it, or use Density.from_pmf or Density.from_mixture"
    )
