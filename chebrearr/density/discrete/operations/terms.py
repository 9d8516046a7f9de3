"""The law that is a sum of listed weights and of terms, each on evenly spaced values."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from chebrearr.common.errors import ResolutionError
from chebrearr.common.types import Bools, Floats
from chebrearr.density.discrete.lattice import Affine, Lattice
from chebrearr.density.discrete.law import SAME_VALUE_FLOATS, DiscreteLaw, discrete_law
from chebrearr.density.discrete.smooth.log_fit import IntegerFit, fit_integers
from chebrearr.density.discrete.smooth.power_tails import with_power_tails

# The most lattices that a law is given, each of which every evaluation visits.
MOST_LATTICES = 64


class Term(NamedTuple):
    """The weight `function(k)` at the value `values(k)`, for whole k between the outer cuts."""

    values: Affine
    function: Callable[[Floats], Floats]
    cuts: Floats  # between which it is smooth, but for what the probes show
    endless: tuple[bool, bool]  # whether a power tail may follow the cuts
    probes: Floats = np.empty(0)


def term_of(lattice: Lattice, values: Affine, weight: float = 1.0) -> Term:
    runs = lattice.runs
    endless = runs.tails[0].mass > 0, runs.tails[1].mass > 0
    return Term(values, lambda k: weight * runs.pmf(k, 1), runs.knots, endless)


def merged(values: Floats, weights: Floats, sizes: Floats | None = None) -> tuple[Floats, Floats]:
    """The distinct values in order, and their weights. Each was rounded as a number of its size."""
    order = np.argsort(values, kind="stable")
    values, weights = values[order], weights[order]
    sizes = abs(values) if sizes is None else sizes[order]
    slack = SAME_VALUE_FLOATS * np.spacing(np.maximum(sizes[1:], sizes[:-1]))
    whole = values % 1 == 0
    apart = np.diff(values) > np.where(whole[1:] & whole[:-1], 0.0, slack)
    starts = np.flatnonzero(np.append(True, apart))[: len(values)]
    if not len(starts):
        return values, weights
    # Of the same value's forms, people meant the one with the fewest digits.
    short = np.where(np.round(values, 12) == values, values, -np.inf)
    chosen = np.maximum.reduceat(short, starts)
    return np.where(chosen > -np.inf, chosen, values[starts]), np.add.reduceat(weights, starts)


def indices_on(grid: Affine, x: Floats) -> tuple[Floats, Bools]:
    """The nearest index to each x, and whether x is its value."""
    k = np.round(grid.inverse(x))
    slack = SAME_VALUE_FLOATS * np.spacing(abs(x) + abs(grid.origin))
    return k, abs(grid(k) - x) <= np.minimum(slack, grid.step / 4)


def stretches(k: Floats) -> Floats:
    """The first and the stop of each stretch of consecutive ones among sorted integers."""
    return np.append(k[np.diff(k, prepend=-np.inf) > 1], k[np.diff(k, append=np.inf) > 1] + 1)


def common_step(steps: Sequence[float]) -> float:
    """The least step that is a multiple of all."""
    least = min(steps)
    ratios = [Fraction(step / least).limit_denominator(MOST_LATTICES) for step in steps]
    multiple = math.lcm(*(ratio.numerator for ratio in ratios))
    if multiple > MOST_LATTICES or not np.allclose(
        np.array(ratios, float) * least, steps, 1e-14, 0
    ):
        raise too_irregular()
    return least * multiple


def too_irregular() -> ResolutionError:
    return ResolutionError(
        "the result has too many values to list, and they are too irregularly spaced to be fitted: "
        "truncate() the laws to fewer values first, or use a continuous law"
    )


def _meeting(grid: Affine, terms: Sequence[Term]) -> list[tuple[Term, Affine]]:
    """The terms whose values include the grid's, each with the map from its indices to theirs."""
    shifts = [indices_on(term.values, np.array(grid.origin)) for term in terms]
    return [
        (term, Affine(float(shift), round(grid.step / term.values.step)))
        for term, (shift, meets) in zip(terms, shifts, strict=True)
        if meets
    ]


def _fit_on(
    grid: Affine, terms: Sequence[Term], values: Floats, weights: Floats
) -> tuple[IntegerFit, Bools]:
    """The sum on a grid of the terms and of the listed weights among them, and which those are."""
    views = _meeting(grid, terms)
    cuts = np.unique(np.concatenate([np.ceil(own.inverse(term.cuts)) for term, own in views]))
    listed, on = indices_on(grid, values)
    on &= (listed >= cuts[0]) & (listed < cuts[-1])
    listed, weights = listed[on], weights[on]

    def function(j: Floats) -> Floats:
        total = np.zeros(len(j))
        for term, own in views:
            inside = (own(j) >= term.cuts[0]) & (own(j) < term.cuts[-1])
            total[inside] += term.function(own(j[inside]))
        at = np.searchsorted(listed, j)
        return total + np.where(np.append(listed, np.nan)[at] == j, np.append(weights, 0)[at], 0)

    probes = [np.ceil(own.inverse(term.probes)) for term, own in views]
    k = np.unique(np.concatenate([listed, *probes]))
    fit = fit_integers(function, np.union1d(cuts, stretches(listed)), k, function(k))
    left, right = np.any([term.endless for term, _ in views], axis=0).tolist()
    return with_power_tails(fit, (left, right)), on


def _require_apart(values: Floats, lattices: Sequence[Lattice]) -> None:
    """Refuse if a lattice that is not evenly spaced may share a value with anything else."""
    spans = np.array([each.value(each.ends[[0, -1]]) for each in lattices])
    for i, lattice in enumerate(lattices):
        overlapping = (spans[:, 0] <= spans[i, 1]) & (spans[i, 0] <= spans[:, 1])
        if not lattice.affine and (
            overlapping.sum() > 1 or lattice.probability(values, values).any()
        ):
            raise too_irregular()


@np.errstate(all="ignore")
def summed(
    values: Floats,
    weights: Floats,
    terms: Sequence[Term],
    uneven: Sequence[Lattice],
    error: float,
    support: tuple[float, float] | None,
    step: float = 0.0,
) -> DiscreteLaw:
    """The values are distinct and in order. The `uneven` lattices are taken as they are."""
    grids: list[Affine] = []
    if terms and not step:
        step = common_step([term.values.step for term in terms])
    for term in terms:
        for origin in term.values(np.arange(round(step / term.values.step), dtype=float)):
            if not any(indices_on(grid, origin)[1] for grid in grids):
                grids.append(Affine(float(origin), step))
            if len(grids) > MOST_LATTICES:
                raise too_irregular()
    lattices, misfit = list(uneven), 0.0
    for grid in grids:
        fit, on = _fit_on(grid, terms, values, weights)
        values, weights = (
            np.append(values[~on], grid(fit.listed)),
            np.append(weights[~on], fit.heights),
        )
        lattices += [Lattice(fit.runs, (grid,))] * bool(fit.runs)
        misfit += fit.error
    if grids:
        values, weights = merged(values, weights)
    _require_apart(values, lattices)
    law = discrete_law(values, weights, lattices, 0.0, support)
    error += 2 * misfit / law.mass + abs(law.mass - 1)
    low, high = min(law.support[0], law.ends[0]), max(law.support[1], law.ends[1])
    return replace(law, mass=1.0, error=max(error, law.error), support=(float(low), float(high)))
