"""The law of the sum of two independent draws, of which at least one has a density."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from chebrearr.common.errors import ResolutionError
from chebrearr.common.types import Bools, Floats, Ints
from chebrearr.density.continuous import NEAR_FLOOR, ContinuousLaw
from chebrearr.density.derived import products
from chebrearr.density.derived.log_series import fit_logs
from chebrearr.density.derived.refitting import Derivation, checked, refitted
from chebrearr.density.search.grids import FARTHEST
from chebrearr.density.search.mass import FLOOR
from chebrearr.series.fitter.target import INSET
from chebrearr.series.piecewise import is_cap

NAME = "the law of the sum"
# The limits on the pairs of features, and on the distinct places that their sums come to.
MOST_PAIRS, MOST_ANCHORS = 5_000_000, 200_000
# Integrals in one call of the kernel, and the limit on its work in a round: some ten seconds.
BATCH, MOST_WORK = 2048, 2e9
# Features with less mass than this beyond them are not followed, if there are more than so many.
FAR_MASS, CROWD = 1e-50, 256
# Smooth peaks of the sum need no anchor between two that are within this many of their widths.
PEAK_WIDTHS = 4.0
# A flat top is taken to be no wider than this many of its segments.
FLAT_TOP = 16.0
# The sum is at least this noisy, from one piece of its log to the next.
LEAST_NOISE = 1e-13


class Term(NamedTuple):
    """One of the two laws, and its features: where its density is singular or turns."""

    factor: products.Factor
    features: Floats
    widths: Floats  # of each feature; 0 for a singular one
    support: tuple[float, float]
    error: float
    floor: float
    tails: Floats  # the mass beyond each feature
    capped: bool  # whether a tail is a power


def continuous_term(law: ContinuousLaw) -> Term:
    function, at_left, at_right, _ = law.segments
    branches, highs = law.integrals.branches, np.maximum(at_left, at_right)
    rows = branches.first[1:]  # each is just after a joint of two branches
    value, rising = at_left[rows], (at_right > at_left)[branches.first]
    # A parabola that changes by Δ over w has the width w √(value / 2Δ) of a normal curve.
    spans = np.diff(function.edges)
    sides = np.array([rows - 1, rows])
    widths = spans[sides] * np.fmin(np.sqrt(value / (2 * abs(at_right - at_left)[sides])), FLAT_TOP)
    still_right = np.where(rising, branches.stationary_high, branches.stationary_low)[:-1]
    still_left = np.where(rising, branches.stationary_low, branches.stationary_high)[1:]
    smooth = (
        (at_right[rows - 1] == value) & (value > 0) & (value < np.inf) & still_left & still_right
    )
    widths = np.where(smooth, np.where(widths < np.inf, widths, 0).max(axis=0), 0.0)
    rim = is_cap(function.table)[sides].any(axis=0) & (value > 0) & (value < np.inf)
    rim &= at_right[rows - 1] == value
    real = ~rim & (highs[sides].max(axis=0) > NEAR_FLOOR * law.floor)
    ends = [end for end in law.support if np.isfinite(end)]
    features = np.append(function.edges[rows][real], ends)
    widths = np.append(widths[real], np.zeros(len(ends)))
    tails = np.minimum(law.below(features), law.above(features))
    factor, capped = products.continuous_factor(law), bool(is_cap(function.table)[[0, -1]].any())
    return Term(factor, features, widths, law.support, law.error, law.floor, tails, capped)


def discrete_term(
    values: Floats, probabilities: Floats, support: tuple[float, float], error: float
) -> Term:
    factor = products.discrete_factor(values, probabilities)
    tails = np.minimum(np.cumsum(probabilities), np.cumsum(probabilities[::-1])[::-1])
    return Term(factor, values, np.zeros(len(values)), support, error, 0.0, tails, False)


def _without_crowds(term: Term, other: Term) -> Term:
    """The term without the features of its far tails, if they are many.

    The floor is raised to match, unless the sum has a power for a tail, which drowns them.
    """
    far = (term.tails < FAR_MASS) & ~np.isin(term.features, term.support)
    if np.count_nonzero(far) <= CROWD:
        return term
    spread = np.ptp(term.features[~far]) if np.count_nonzero(~far) > 1 else 1.0
    floor = term.floor if term.capped or other.capped else max(term.floor, FAR_MASS / spread)
    return term._replace(features=term.features[~far], widths=term.widths[~far], floor=floor)


def _too_many(count: int) -> ResolutionError:
    return ResolutionError(
        f"{NAME} has too much detail to resolve, with {count:,} kinks and peaks. Use a coarser "
        "table or histogram, or leave out a part of either law with truncate()"
    )


def _anchors(first: Term, second: Term) -> tuple[Floats, Floats, Bools]:
    """The sums of features, what their rounding lost, and which of them may be singular."""
    if (count := len(first.features) * len(second.features)) > MOST_PAIRS:
        raise _too_many(count)
    sums, rests = (a.ravel() for a in products.two_sum(first.features[:, None], second.features))
    widths = np.maximum.outer(first.widths, second.widths).ravel()
    # Of the smooth peaks in one cell of a grid to their own scale, keep the first and the last.
    cells = np.exp2(np.floor(np.log2(PEAK_WIDTHS * widths)))
    order = np.lexsort((sums, cells))
    place = np.where(cells > 0, np.floor(sums / cells), sums)[order]
    new = np.append(True, (np.diff(place) != 0) | (np.diff(cells[order]) != 0))
    kept = order[new | np.roll(new, -1)]
    # Sums that only rounding tells apart are one, and a singular one has the first claim.
    kept = kept[np.argsort(sums[kept], kind="stable")]
    apart = np.diff(sums[kept]) > INSET * np.spacing(abs(sums[kept][1:]))
    group = np.append(0, np.cumsum(apart))
    order = np.lexsort((abs(rests[kept]), widths[kept], group))
    kept = kept[order[np.append(True, np.diff(group[order]) > 0)]]
    if len(kept) > MOST_ANCHORS:
        raise _too_many(len(kept))
    return sums[kept], rests[kept], widths[kept] == 0


@np.errstate(all="ignore")
def convolved(first: Term, second: Term) -> ContinuousLaw:
    first, second = _without_crowds(first, second), _without_crowds(second, first)
    anchors, rests, singular = _anchors(first, second)

    def integrals(which: Ints, offsets: Floats) -> tuple[Floats, Floats]:
        z, rest = products.two_sum(anchors[which], offsets)
        z, rest = products.two_sum(z, rest + rests[which])
        out = np.empty((len(z), 2))
        for start in range(stride := len(z) // BATCH + 1):  # each batch is a fair sample
            batch = np.empty((len(z[start::stride]), 2))
            points = z[start::stride].copy(), rest[start::stride].copy()
            if stride * products.integrate(first.factor, second.factor, *points, batch) > MOST_WORK:
                raise _too_many(len(anchors))
            out[start::stride] = batch
        return out[:, 0], out[:, 1]

    low, high = np.add(first.support, second.support).tolist()
    ends = first.factor.edges[[0, -1], 0] + second.factor.edges[[0, -1], 0]
    reaches = np.clip((ends - anchors[[0, -1]]) * [-1, 1], 0, 2 * FARTHEST)
    floor = max(first.floor, second.floor, FLOOR)
    series = fit_logs(integrals, anchors, reaches, floor)

    points = series.points(np.array([0.0, 0.3, 0.7, 1.0]))
    masses = np.nan_to_num(
        np.exp(series(points[:, 1])) * abs(points[:, 3] - points[:, 0]), posinf=0
    )
    defect = float(masses @ series.defects / masses.sum())
    derivation = Derivation(
        NAME,
        series,
        (low, high),
        anchors[singular],
        points[:, 1:3].reshape(-1),
        first.error + second.error + defect,
        max(LEAST_NOISE, defect),
        floor,
    )
    return replace(checked(refitted(derivation), NAME), logpdf=None)
