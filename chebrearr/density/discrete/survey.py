"""Finding the mass of a function on the integers.

A run of zeros proves nothing, so the search gets harder until the mass that it has found is 1.
"""

from collections.abc import Sequence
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
from chebrearr.density.discrete.smooth.runs import integers

WHOLE = 2.0**53  # Doubles hold every integer up to here.


class Effort(NamedTuple):
    """Where to probe, by distance from an anchor."""

    dense: int  # every integer up to here
    per_octave: int
    roots: int  # this many more, at steps of 16 √k: a Poisson law is 75 √k wide


EFFORTS = Effort(256, 8, 0), Effort(1 << 16, 256, 1 << 15), Effort(MOST_VALUES, 1 << 13, 1 << 20)
# The first search goes out to each of these in turn, and on while the last probes have mass. So a
# formula that is slow or fails at huge k is not asked there without need.
RADII = 2.0**7, 2.0**10, 2.0**14, 2.0**20, 2.0**32, WHOLE, FARTHEST
# People put mass at round numbers.
_ROUND = np.append(np.outer(np.arange(1, 100), 10.0 ** np.arange(15)), 2.0 ** np.arange(54))
_ROUND = np.add.outer(_ROUND, [-1, 0, 1]).reshape(-1)
# The longest pattern that is looked for, as 2 is of a law that favours even numbers.
LONGEST_PERIOD = 64
# A function that is rougher than this is listed if it can be, as its roughness may be meant.
ROUGH = 1e-11
# Probabilities that end below this have only underflowed, in the pmf or on the way to it.
FADED = 1e-100


class Class(NamedTuple):
    """The fit at the integers `indices(j)`, as a function of j."""

    indices: Affine
    fit: IntegerFit


def spread_out(effort: Effort) -> Floats:
    """The distances from an anchor at which to probe, in order."""
    octaves = np.arange(np.log2(effort.dense), 53, 1 / effort.per_octave)
    far = np.arange(53, np.log2(FARTHEST), 0.5)
    spread = np.append(2 ** np.append(octaves, far), (8.01 * np.arange(effort.roots)) ** 2)
    spread = np.append(np.floor(spread), _ROUND if effort.roots else [])
    return np.append(np.arange(effort.dense), np.unique(spread[spread >= effort.dense]))


def _probes(
    pmf: Pmf, low: float, high: float, anchors: Floats, effort: Effort
) -> tuple[Floats, Floats]:
    """Sorted integers on both sides of each anchor, and the function there."""
    distances, found = spread_out(effort), []
    middles = np.floor(anchors[:-1] / 2 + anchors[1:] / 2)
    for anchor, start, end in zip(anchors, [low, *middles + 1], [*middles, high], strict=True):
        for k in anchor - distances[1:], anchor + distances:
            k = k[(k >= start) & (k <= end)]
            stages = np.searchsorted(abs(k - anchor), RADII)
            for radius, part in zip(RADII, np.split(k, stages), strict=False):
                if len(part):
                    found.append((part, in_blocks(pmf, part)))
                    outer = found[-1][1][-len(part) // 4 :]
                    if not (outer >= FLOOR).any() and (not effort.roots or radius >= WHOLE):
                        break
    k, p = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(k, kind="stable")
    return k[order], p[order]


def period_of(function: Pmf, centre: float, low: float, high: float) -> int:
    """The least m for which a function is smooth on each class of remainders near the centre."""
    size = 32 * LONGEST_PERIOD
    if high - low < size:
        return 1
    values = function(min(max(centre - size // 2, low), high - size) + np.arange(size))
    for period in range(1, LONGEST_PERIOD + 1):
        columns = values[: size // period * period].reshape(-1, period)
        rough = abs(np.diff(columns, 4, axis=0)) > 16 * MOST_NOISE * abs(columns[2:-2]) + FLOOR
        if rough.mean() < 0.5 / LONGEST_PERIOD:
            return period
    return 1


def heaviest(k: Floats, p: Floats) -> float:
    """The probe that stands for the most mass, of those far enough out to be part of a run."""
    gaps = np.gradient(k) if len(k) > 1 else np.ones(1)
    return float(k[np.argmax(np.where(abs(k) < WHOLE / 2, p * gaps * (gaps > 32), 0) + p * FLOOR)])


def graded_cuts(anchors: Floats, first: float, stop: float) -> Floats:
    """Cuts at each octave of distance from the anchors, and at the ends."""
    distances = 2.0 ** np.arange(8, np.log2(max(stop - first, 1)) + 1)
    cuts = np.add.outer(anchors, np.append(-distances, distances[distances < WHOLE])).reshape(-1)
    cuts = np.concatenate([cuts, *np.outer([-1, 1], distances[distances >= WHOLE])])
    return np.unique(np.clip(np.append(cuts, [first, stop]), first, stop))


def _fit_class(
    pmf: Pmf, indices: Affine, support: tuple[float, float], anchors: Floats, k: Floats, p: Floats
) -> Class:
    """Fit at the integers `indices(j)`, as far as the probes (k, p) next past those with mass."""
    origin, stride = indices
    alive, error = np.flatnonzero(p >= FLOOR), 0.0
    ends = [k[alive[0] - 1] if alive[0] else support[0], support[1]]
    if alive[-1] + 1 < len(k):
        ends[1] = k[alive[-1] + 1]

    def function(j: Floats) -> Floats:
        return pmf(indices(j))

    mended, endless = function, (support[0] == -np.inf, support[1] == np.inf)
    for side, sense in enumerate([-1.0, 1.0]):
        if endless[side] and sense * ends[side] > RADII[3]:
            longer, doubt = continued(mended, sense, WHOLE / stride if stride > 1 else np.inf)
            if longer is not mended:
                mended, error, ends[side] = longer, error + doubt, sense * FARTHEST
    first, last = (np.clip(ends, -FARTHEST, FARTHEST) - origin) / stride
    own = (k - origin) % stride == 0
    if mended is not function:
        own &= abs(k) < RADII[3]
    cuts = graded_cuts(np.round((anchors - origin) / stride), np.ceil(first), np.floor(last) + 1)
    fit = with_power_tails(fit_integers(mended, cuts, (k[own] - origin) / stride, p[own]), endless)
    fit = fit._replace(error=fit.error + error)

    count = len(fit.listed) + fit.runs.counts.sum()
    if count <= (MOST_VALUES // 4 if fit.error > ROUGH * fit.mass else NARROW):
        j = np.sort(np.append(fit.listed, integers(fit.runs.first, fit.runs.stop)))
        fit = listed_fit(j, in_blocks(function, j), fit.error)
    return Class(indices, fit)


def _classes(pmf: Pmf, low: float, high: float, anchors: Floats, effort: Effort) -> list[Class]:
    """A fit for each class of remainders on which there is mass."""
    k, p = _probes(pmf, low, high, anchors, effort)
    if not (p >= FLOOR).any():
        return []
    start, stop = np.clip(np.flatnonzero(p)[[0, -1]] + [-1, 2], 0, len(k))
    if not effort.roots and k[stop - 1] - k[start] == stop - 1 - start:  # all have been seen
        return [Class(Affine(), listed_fit(k[start:stop], p[start:stop], 0.0))]
    hits = k[(p >= FLOOR) & (abs(k) < WHOLE)].astype(np.int64)
    centre = heaviest(k, p)
    stride = max(int(np.gcd.reduce(hits - int(centre))), 1)
    near = Affine(centre, stride)
    period = period_of(
        lambda j: pmf(near(j)), 0, *np.trunc((np.array([low, high]) - centre) / stride)
    )
    origins = (centre + stride * np.arange(period)) % (stride * period)
    return [
        _fit_class(pmf, Affine(float(origin), float(stride * period)), (low, high), anchors, k, p)
        for origin in origins
    ]


def assembled(
    classes: Sequence[Class], outer: Affine, error: float, support: tuple[float, float] | None
) -> DiscreteLaw:
    """The law of the value `outer(k)`, for k with the fitted probabilities."""
    k = np.concatenate([indices(fit.listed) for indices, fit in classes])
    heights, order = np.concatenate([fit.heights for _, fit in classes]), np.argsort(k)
    lattices = [Lattice(fit.runs, (indices, outer)) for indices, fit in classes if len(fit.runs)]
    return discrete_law(outer(k[order]), heights[order], lattices, error, support)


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
    law = assembled(classes, Affine(loc, 1.0), error, (low + loc, high + loc))
    return _with_true_support(law)


def _with_true_support(law: DiscreteLaw) -> DiscreteLaw:
    """Each end moved in to the last value, unless the probabilities only fade into underflow."""
    ends = law.ends
    fading = (law.probability(ends, ends) < FADED) | (abs(ends) > WHOLE)
    low, high = np.where(fading, law.support, ends).tolist()
    return replace(law, support=(low, high))


def _missing(mass: float) -> InputError:
    return InputError(
        f"the probabilities that were found add up to {mass:.10g}, not 1. Normalise the pmf, and "
        "see that it is not NaN where there is mass. If some is in a narrow peak far out, narrow "
        "the law's support round it, or use Density.from_pmf or Density.from_mixture"
    )
