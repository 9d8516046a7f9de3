"""The sum of independent draws from two discrete laws. Only positive products are added."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from chebrearr.common.errors import ResolutionError
from chebrearr.common.types import Floats
from chebrearr.density.building import MASS_TOLERANCE
from chebrearr.density.discrete.lattice import Affine, Lattice
from chebrearr.density.discrete.law import NARROW, DiscreteLaw
from chebrearr.density.discrete.operations.terms import (
    MOST_LATTICES,
    Term,
    common_step,
    indices_on,
    merged,
    summed,
    term_of,
    too_irregular,
)
from chebrearr.density.discrete.smooth.euler_maclaurin import weights as sum_weights
from chebrearr.density.discrete.smooth.log_fit import MOST_VALUES
from chebrearr.density.discrete.smooth.probing import graded_cuts
from chebrearr.density.discrete.smooth.runs import Runs
from chebrearr.series.chebyshev import CLOSED_NODES
from chebrearr.series.intervals import counting, united

Listed = tuple[Floats, Floats]

# A product below this share of the largest is lost in the rounding of their sum.
NEGLIGIBLE = 1e-19
# Weights are multiplied by this meanwhile, so that their products avoid the slow subnormal doubles.
HEADROOM = 2.0**500
# The most products of listed weights that are formed, which take a few seconds.
MOST_PRODUCTS = 2e10
# Products formed at a time.
BATCH = 1 << 18
# Far enough out in a power tail, a sum is large because one of its terms is: then to this accuracy.
ONE_LARGE_TERM = 1e-13


def _in_batches(function: Callable[[Floats], Floats], cost: int) -> Callable[[Floats], Floats]:
    """The function, called on so few points that `cost` products for each fit in a batch."""
    return lambda k: np.concatenate(
        [function(part) for part in np.array_split(k, len(k) * cost // BATCH + 1) if len(part)]
        + [k[:0]]
    )


def _of_lists(a: Listed, b: Listed) -> Listed:
    """By direct convolution if the values are evenly spaced, and otherwise pair by pair."""
    (x, p), (y, q) = a, b
    gaps = [
        (v[-1] - v[0]) / np.round((v[-1] - v[0]) / np.diff(v).min()) for v in (x, y) if len(v) > 1
    ]
    if len(x) * len(y) > BATCH:
        step = min(gaps)
        (i, on_x), (j, on_y) = (indices_on(Affine(v[0], step), v) for v in (x, y))
        cost = (i[-1] + 1) * (j[-1] + 1)
        if on_x.all() and on_y.all() and cost < MOST_PRODUCTS and i[-1] + j[-1] < MOST_VALUES:
            u, v = (np.bincount(k.astype(int), w * HEADROOM) for k, w in ((i, p), (j, q)))
            sums = np.convolve(u, v) / HEADROOM / HEADROOM
            return (x[0] + y[0] + step * np.arange(len(sums)))[sums > 0], sums[sums > 0]
    if len(x) * len(y) > MOST_VALUES:
        return _of_parts(a, b)
    sizes = np.add.outer(abs(x), abs(y)).reshape(-1)
    return merged(np.add.outer(x, y).reshape(-1), np.outer(p, q).reshape(-1), sizes)


def _of_parts(a: Listed, b: Listed) -> Listed:
    """The same, with a list cut where it is most uneven, as between two far peaks."""
    (x, p), other = sorted([a, b], key=lambda each: -np.diff(each[0]).max(initial=0))
    gaps = np.diff(x)
    if gaps.max() < len(x) * gaps.min():
        raise too_irregular()
    at = int(gaps.argmax()) + 1
    halves = _of_lists((x[:at], p[:at]), other), _of_lists((x[at:], p[at:]), other)
    return merged(*map(np.concatenate, zip(*halves, strict=True)))


def _landmarks(runs: Runs) -> tuple[Floats, Floats]:
    """The ends of the stretches of runs, and indices that show where their mass is."""
    inside = runs.inverse.first(np.linspace(0, runs.mass, 9)[1:-1])
    tops = np.flatnonzero(np.diff(np.sign(np.diff(runs.high, prepend=0, append=0))) < 0)
    peaks = runs.first[tops[np.argsort(-runs.high[tops])[:32]]]
    return np.concatenate(united(runs.first, runs.stop)), np.floor(np.append(inside, peaks))


def _simpler_far_out(
    exact: Callable[[Floats], Floats], far: Callable[[Floats], Floats], cuts: Floats
) -> Callable[[Floats], Floats]:
    """The exact function, but for `far` from where the two agree on."""
    k = np.outer([-1, 1], 2.0 ** np.arange(32, 1000, 8)).reshape(-1)
    k = k[(k > cuts[0]) & (k < cuts[-1])]
    off = abs(exact(k) - far(k)) > ONE_LARGE_TERM * far(k)
    rim = 2.0**16 * abs(k[off]).max(initial=2.0**40)

    def function(j: Floats) -> Floats:
        values, near = far(j), abs(j) < rim
        values[near] = exact(j[near])
        return values

    return function


def _list_and_lattice(listed: Listed, lattice: Lattice, grid: Affine) -> list[Term]:
    """A term for each class of the listed values that are a whole number of steps apart."""
    (x, p), runs = listed, lattice.runs
    terms: list[Term] = []
    ends, marks = _landmarks(runs)

    def term(origin: float, shifts: Floats, weights: Floats) -> Term:
        exact = _in_batches(lambda k: runs.pmf(k[:, None] - shifts, 1) @ weights, len(shifts))
        rims = shifts[~(np.isin(shifts - 1, shifts) & np.isin(shifts + 1, shifts))]
        cuts = np.union1d(np.add.outer(ends, rims), runs.knots + shifts[weights.argmax()])
        function = _simpler_far_out(exact, lambda k: weights.sum() * runs.pmf(k, 1), cuts)
        whole = term_of(lattice, Affine(grid.origin + origin, grid.step))
        return whole._replace(
            function=function, cuts=cuts, probes=np.add.outer(marks, rims).ravel()
        )

    while len(x):
        if len(terms) == MOST_LATTICES:
            raise too_irregular()
        origin = float(x[abs(x).argmin()])
        shifts, on = indices_on(Affine(origin, grid.step), x)
        terms.append(term(origin, shifts[on], p[on]))
        x, p = x[~on], p[~on]
    return terms


def _nearer_half(a: Runs, b: Runs, k: Floats, last: Floats) -> Floats:
    """The sum of a(j) b(k − j) over j ≤ last. Where two runs meet, that is a smooth sum."""
    which, i = np.nonzero(a.first <= last[:, None])
    low, high = a.first[i], np.minimum(a.stop[i] - 1, last[which])
    start = np.searchsorted(b.stop, k[which] - high, side="right")
    pair, n = counting(
        np.maximum(np.searchsorted(b.first, k[which] - low, side="right") - start, 0)
    )
    which, i, r = which[pair], i[pair], start[pair] + n - 1
    low = np.maximum(low[pair], k[which] - (b.stop[r] - 1))
    counts = np.minimum(high[pair], k[which] - b.first[r]) - low + 1
    # Past 2⁵³, rounding may seem to part a short run from the one that it lies in.
    whole = (counts < 1) | (a.counts[i] < np.spacing(abs(k[which])))
    single = np.bincount(pair)[pair] == 1
    low = np.where(single & whole, a.first[i], low)
    counts = np.where(single & whole, a.counts[i], counts)

    sizes, largest = counts * a.high[i] * (b.high[r] * HEADROOM), np.zeros(len(k))
    np.maximum.at(largest, which, sizes)
    live = np.flatnonzero(sizes > NEGLIGIBLE * largest[which])
    which, i, r, low, counts = which[live], i[live], r[live], low[live], counts[live]
    offsets = (counts[:, None] - 1) * CLOSED_NODES
    products = a.at(i, (low - a.first[i])[:, None] + offsets) * HEADROOM
    products *= b.at(r, (k[which] - low - b.first[r])[:, None] - offsets)
    return np.bincount(which, (products * sum_weights(counts)).sum(axis=1), len(k)) / HEADROOM


def _of_lattices(first: Lattice, second: Lattice, grid: Affine) -> Term:
    a, b = first.runs, second.runs

    def exact(k: Floats) -> Floats:
        half = np.floor(k / 2)  # Each index is the smaller, so that it is not lost in rounding.
        return _nearer_half(a, b, k, half) + _nearer_half(b, a, k, k - half - 1)

    (ends_a, marks_a), (ends_b, marks_b) = _landmarks(a), _landmarks(b)
    ends = np.append(np.add.outer(ends_a, ends_b), a.stop[-1] + b.stop[-1] - 1)
    cuts = np.union1d(ends, graded_cuts(marks_a[3:4] + marks_b[3:4], ends.min(), ends.max())[::4])
    function = _simpler_far_out(
        _in_batches(exact, len(a) + len(b)),
        lambda k: b.mass * a.pmf(k, 1) + a.mass * b.pmf(k, 1),
        cuts,
    )
    left, right = (one.mass + other.mass > 0 for one, other in zip(a.tails, b.tails, strict=True))
    return Term(grid, function, cuts, (left, right), np.add.outer(marks_a, marks_b).reshape(-1))


def _listed(law: DiscreteLaw) -> DiscreteLaw:
    values, probabilities = law.listing()
    return replace(law, values=values, probabilities=probabilities, lattices=())


def _on_step(law: DiscreteLaw, step: float) -> DiscreteLaw:
    """The same law, with its lattices divided into those of a longer step."""
    if all(each.affine and each.affine.step == step for each in law.lattices):
        return law
    terms = [term_of(each, each.affine) for each in law.lattices if each.affine]
    return summed(law.values, law.probabilities, terms, [], law.error, law.support, step)


@np.errstate(all="ignore")
def convolved(a: DiscreteLaw, b: DiscreteLaw) -> DiscreteLaw:
    direct = min(a.count, b.count) > NARROW / 8 and a.count * b.count < MOST_PRODUCTS
    with suppress(ResolutionError):
        if direct and a.lattices + b.lattices:  # Then that is quicker than a fit.
            return convolved(_listed(a), _listed(b))
    a, b = (law if all(each.affine for each in law.lattices) else _listed(law) for law in (a, b))
    if a.lattices and b.lattices:
        step = common_step([each.affine.step for each in a.lattices + b.lattices if each.affine])
        a, b = _on_step(a, step), _on_step(b, step)
    lists = [(law.values, law.probabilities) for law in (a, b)]
    grids = [[(each, each.affine) for each in law.lattices if each.affine] for law in (a, b)]
    terms = [
        term
        for listed, lattices in zip(lists, grids[::-1], strict=True)
        for lattice, grid in lattices
        for term in _list_and_lattice(listed, lattice, grid)
    ]
    terms += [
        _of_lattices(first, second, Affine(one.origin + other.origin, one.step))
        for first, one in grids[0]
        for second, other in grids[1]
    ]
    support = a.support[0] + b.support[0], a.support[1] + b.support[1]
    law = summed(*_of_lists(*lists), terms, [], a.error + b.error, support)
    if law.error > a.error + b.error + MASS_TOLERANCE:  # The mass is the check on the fit.
        raise too_irregular()
    return law
