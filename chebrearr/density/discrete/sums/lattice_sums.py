"""Sums over a lattice, by fitting the terms as if they were probabilities too."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from chebrearr.common.errors import ResolutionError
from chebrearr.common.types import Bools, Floats, Function
from chebrearr.density.building import LEAST_ERROR
from chebrearr.density.discrete.from_pmf import FADED
from chebrearr.density.discrete.lattice import Affine, Lattice
from chebrearr.density.discrete.smooth.log_fit import MOST_VALUES, fit_integers, in_blocks, last_of
from chebrearr.density.discrete.smooth.probing import EFFORTS, heavy_places, period_of, spread_out
from chebrearr.density.discrete.smooth.runs import Runs
from chebrearr.density.discrete.sums.remainders import NEGLIGIBLE, after_runs, before_overflow

# f at values x with probabilities p.
Summand = Callable[[Floats, Floats], Floats]

# The places in each run at which the terms are probed, and the quantiles at which they are if the
# function may have narrow features.
SHARES, QUANTILES = np.arange(8) / 8.1, 1 << 18
# The most terms that are added one by one, when they are too irregular to fit: a few seconds.
MOST_TERMS = 1 << 26


class _NotFinite(Exception):
    """Carries the value of a sum that has an infinite or NaN term."""


def _probes(runs: Runs, smooth: bool) -> Floats:
    inside = runs.first[:, None] + np.floor(np.outer(runs.counts, SHARES))
    k = np.append(inside, last_of(runs.stop[-1]))
    if smooth:
        return k
    anchors = np.array([0, k[0], k[-1], runs.first[runs.high.argmax()]])
    around = np.add.outer(anchors, np.outer([-1, 1], spread_out(EFFORTS[1]))).reshape(-1)
    even = np.floor(runs.inverse.first(np.linspace(0, runs.mass, QUANTILES)))
    k = np.unique(np.concatenate([k, around, even]))
    return k[runs.pmf(k) > 0]


def _fitted_sum(terms: Function, indices: Affine, knots: Floats, k: Floats, seen: Floats) -> float:
    """The sum of terms of about 1 in all, over one class of remainders. They are `seen` at k."""

    def part(sign: float, j: Floats) -> Floats:
        values = terms(indices(j))
        if not np.isfinite(values).all():
            raise _NotFinite(values.sum())
        return np.maximum(sign * values, 0)

    cuts, j = np.unique(np.ceil(indices.inverse(knots))), indices.inverse(k)
    j, seen, limits = (
        j[j % 1 == 0],
        seen[j % 1 == 0],
        (NEGLIGIBLE / len(cuts), MOST_VALUES // int(indices.step)),
    )
    return sum(
        sign * fit_integers(partial(part, sign), cuts, j, np.maximum(sign * seen, 0), *limits).mass
        for sign in (1, -1)
        if (sign * seen > 0).any()
    )


def _one_by_one(terms: Function, runs: Runs, sizes: Floats) -> float:
    """The same over as many whole runs as matter, going by an estimate of the size of each."""
    order = np.argsort(sizes)
    rows = order[np.cumsum(sizes[order]) > LEAST_ERROR]
    if runs.counts[rows].sum() > MOST_TERMS:
        raise ResolutionError(
            f"the function is too irregular to sum over the law's {runs.counts.sum():.3g} values: "
            "truncate() the law, or estimate the mean from rvs()"
        )
    return sum(
        float(in_blocks(terms, np.arange(start, min(start + MOST_VALUES, stop))).sum())
        for first, stop in zip(runs.first[rows], runs.stop[rows], strict=True)
        for start in np.arange(first, stop, MOST_VALUES)
    )


def over_lattice(
    summand: Summand, lattice: Lattice, goes_on: Bools, smooth: bool, listed: float
) -> float:
    """The sum over the runs, and past them on a side where the law goes on.

    It is as accurate as matters beside a `listed` sum. A `smooth` summand has no narrow features.
    """
    runs, k = lattice.runs, _probes(lattice.runs, smooth)
    x, p = lattice.value(k), runs.pmf(k)
    f = summand(x, p)
    kept = before_overflow(f)
    fading = (p[[0, -1]] < FADED) | (abs(x[[0, -1]]) > 1 / FADED)
    goes_on = goes_on & fading | [kept.start > 0, kept.stop < len(k)]
    k, x, seen = k[kept], x[kept], (f * p)[kept]
    rows = np.searchsorted(runs.first, k, side="right") - 1
    added, probed = (np.bincount(rows, weights, len(runs)) for weights in (abs(seen), None))
    sizes = added / np.maximum(probed, 1) * runs.counts
    scale = float(sizes.sum()) + listed
    if not 0 < scale < np.inf:
        return float(seen.sum() * scale)

    def terms(j: Floats) -> Floats:
        values = runs.pmf(j, 1)
        held = values > 0
        values[held] *= summand(lattice.value(j[held]), values[held])
        return values / scale

    total = 0.0
    for end, outward in (0, -1), (-1, 1):
        if goes_on[end] and sizes[rows[end]] > NEGLIGIBLE * scale:
            step = outward * np.floor(min(8 * runs.counts[rows[end]], (k[-1] - k[0]) / 4))
            total += after_runs(terms, runs.pmf, k[end], step, 1.0, x[end])
    if not np.isfinite(total):
        return total
    knots = np.clip(runs.knots, k[0], max(k[-1] + 1, np.nextafter(k[-1], np.inf)))
    period = 1 if smooth else period_of(terms, heavy_places(k, abs(seen)), k[0], k[-1])
    classes = [Affine(float(origin), float(period)) for origin in range(period)]
    try:
        with suppress(ResolutionError):
            return scale * (
                total + sum(_fitted_sum(terms, each, knots, k, seen / scale) for each in classes)
            )
    except _NotFinite as stop:
        return float(stop.args[0])
    return scale * _one_by_one(terms, runs, sizes / scale)
