"""The sets of values that the levels of a discrete law mark out.

For a wide law, an interval runs over any gaps that are regular, as between multiples of 3.
"""

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.density import level_sets
from chebrearr.density.discrete.law import DiscreteLaw
from chebrearr.levels.atoms import WINDOW
from chebrearr.series import kernels
from chebrearr.series.intervals import united


def _more_likely(law: DiscreteLaw, probability: float) -> Floats:
    """The cells of the values of a wide law that are more likely than that."""
    listed = law.values[law.probabilities > probability]
    starts, stops, gap = [listed], [listed], law.width
    for lattice in law.lattices:
        runs = lattice.runs
        rows = np.flatnonzero(runs.high > probability)
        goals = probability - runs.low[rows]
        roots = kernels.solve(runs.table, rows, np.maximum(goals, 0))[0]
        cut = np.where(goals >= 0, np.floor(roots * (runs.counts[rows] - 1)) + 1, 0)
        first = runs.first[rows] + cut * runs.rising[rows]
        stop = runs.stop[rows] - cut * ~runs.rising[rows]
        first, stop = united(first[first < stop], stop[first < stop])
        starts.append(lattice.value(first))
        stops.append(lattice.value(stop - 1))
        gap = max(gap, lattice.affine.step if lattice.affine else np.inf)
    start, stop = united(np.concatenate(starts), np.concatenate(stops))
    # Neighbours are joined if they are a step apart, and no other value lies between them.
    before = np.nextafter(start[1:], -np.inf)
    apart = (before - stop[:-1] > gap * (1 + 1e-9)) | (law.between(stop[:-1], before) > 0)
    start, stop = np.append(start[:1], start[1:][apart]), np.append(stop[:-1][apart], stop[-1:])
    return np.column_stack([start - law.width / 2, stop + law.width / 2])


def _out_to_support(law: DiscreteLaw, x: Floats) -> Floats:
    """The points, with an end at which a tail underflows moved to the end of the support."""
    (first, last), (low, high), half = law.ends, law.support, law.width / 2
    return np.select([x <= first - half, x >= last + half], [low - half, high + half], x)


@np.errstate(all="ignore")
def level_set(law: DiscreteLaw, level: float) -> Floats:
    """The intervals on which the step density exceeds the level."""
    if law.wide and level >= 0:
        intervals = _more_likely(law, level * law.width * (1 + WINDOW))
    else:
        intervals = level_sets.level_set(law.continuous, level)
    return _out_to_support(law, intervals) if level == 0 else intervals


@np.errstate(all="ignore")
def highest_density(law: DiscreteLaw, mass: float) -> tuple[Floats, float, float]:
    """The intervals, level and mass of the smallest set {p ≥ level} with at least this mass."""
    if mass == 1 and law.support != tuple(law.ends):
        return level_set(law, 0.0), 0.0, 1.0
    if not law.wide:
        return level_sets.highest_density_region(law.continuous, mass)
    levels = law.summed_levels
    level = float(levels.quantiles(np.array([min((1 - mass) * (1 + WINDOW) + 5e-324, 1)]))[0])
    intervals = _more_likely(law, level * law.width * (1 - WINDOW))
    return intervals, level, 1 - float(levels.left(np.array([level]))[0])


@np.errstate(all="ignore")
def turns(law: DiscreteLaw) -> Floats:
    """The edges of the cells at which the step density turns, and the ends of its support."""
    if not law.wide:
        return _out_to_support(law, level_sets.turns(law.continuous))
    x, half = law.tails.knots, law.width / 2
    p = law.probability(x, x)
    changes = np.flatnonzero(abs(np.diff(p)) > (WINDOW + law.error) * p[1:])
    rising = p[changes + 1] > p[changes]
    turn = rising[1:] != rising[:-1]
    inner = [x[changes[:-1][turn] + 1] - half, x[changes[1:][turn]] + half]
    support = _more_likely(law, 0.0).reshape(-1)
    return _out_to_support(law, np.unique(np.concatenate([*inner, support])))
