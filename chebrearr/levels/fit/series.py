"""Fitting a sum over branches, such as 𝒫, with a piecewise Chebyshev series of its own."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from chebrearr.common.compiling import kernel
from chebrearr.common.errors import ResolutionError
from chebrearr.common.progress import progress
from chebrearr.common.types import Bools, Floats, Ints
from chebrearr.levels.fit.maps import LEAST_FLOATS, LEAST_LEVEL, Singularities
from chebrearr.levels.fit.tree import Separated, separate
from chebrearr.levels.fit.zero import fit_foot
from chebrearr.levels.step4_sum import TOLERANCE, LevelSum, Shares, batches
from chebrearr.series.calculus import rises_at
from chebrearr.series.chebyshev import TERMS
from chebrearr.series.fitter.verdicts import OFF_GRID
from chebrearr.series.interpolation import closed_series
from chebrearr.series.intervals import counting, distinct, divided
from chebrearr.series.kernels import ranked
from chebrearr.series.piecewise import Piecewise
from chebrearr.series.rows import ANCHOR, BASE, COEFFICIENTS

# A series whose last coefficients are above this share of its rise need not be monotone.
MOST_WOBBLE = 1e-3
# A piece that rises by no more than this many times its noise has no shape to fit.
LOST_IN_NOISE = 4
# About 700 MB of rows.
MOST_PIECES = 4_000_000
# Pieces judged at a time.
BATCH = 1 << 14


class LevelFit(NamedTuple):
    """The fit from level zero to the top, and for each piece how well it is known."""

    edges: Floats
    table: Floats
    errors: Floats  # on the values, those of p included
    rises: Floats
    shapeless: Bools  # a straight line through noise

    def function(self, before: float, after: float) -> Piecewise:
        return Piecewise.padded(self.edges, self.table, before, after)


def _sample(
    total: LevelSum, parts: Separated, interval: Ints, anchor: Floats, offsets: Floats
) -> Shares:
    """The whole sum at the levels anchor + offsets, a row for each piece."""
    sums = Shares(np.zeros(offsets.shape), np.empty(offsets.shape), np.zeros(len(anchor)))
    sums.noise[:] = parts.noise[interval, None]
    if parts.has_smooth:
        low, high = total.levels[interval], total.levels[interval + 1]
        u = ((anchor - low)[:, None] + offsets) / (high - low)[:, None]
        sums.values[:] = parts.smooth[interval, BASE, None] + rises_at(parts.smooth, interval, u)
    first = parts.first[interval]
    pieces, k = counting(parts.first[interval + 1] - first)
    branch = parts.branch[first[pieces] + k - 1]
    for batch in batches(len(pieces)):
        at = pieces[batch]
        total.add(branch[batch], anchor[at], offsets[at], at, sums)
    np.add(sums.values, total.constant[interval, None], out=sums.values)
    return sums


@kernel
def _conclude(
    low: Floats,
    high: Floats,
    sums: Shares,
    quotient: Floats,
    defect: Floats,
    found: LevelFit,
    accepted: Bools,
) -> None:
    """Complete each piece's row, and judge it against its own least value or the noise of p."""
    for i in range(len(low)):
        values = sums.values[i]
        rise, worst = values[TERMS] - values[0], max(defect[i], sums.unseen[i])
        noise = ranked(sums.noise[i, 2::3], 2)  # a median, as it peaks where p is flat
        for j in range(TERMS):  # The sum is monotone, so any step back is noise too.
            noise = max(noise, -np.sign(rise) * (values[j + 1] - values[j]))
        tolerance = TOLERANCE * min(values[0], values[TERMS]) + LEAST_LEVEL
        passes = worst <= tolerance + min(noise / 2, MOST_WOBBLE * abs(rise))
        narrow = high[i] - low[i] <= max(LEAST_FLOATS * np.spacing(low[i]), LEAST_LEVEL)
        shapeless = narrow or (not passes and abs(rise) <= LOST_IN_NOISE * noise)
        for k in range(TERMS):
            found.table[i, COEFFICIENTS + k] = (0.0 if k else rise) if shapeless else quotient[i, k]
        found.table[i, BASE], found.rises[i], found.shapeless[i] = values[0], abs(rise), shapeless
        found.errors[i] = noise + (abs(rise) if shapeless else OFF_GRID * worst)
        accepted[i] = passes or shapeless


def _judge(
    total: LevelSum,
    parts: Separated,
    singular: Singularities,
    low: Floats,
    high: Floats,
    interval: Ints,
) -> tuple[LevelFit, Bools]:
    """The pieces, each with its lower edge, and which of them are accepted."""
    table, offsets = singular.maps(low, high, interval)
    sums, count = _sample(total, parts, interval, table[:, ANCHOR].copy(), offsets), len(low)
    found = LevelFit(low, table, np.empty(count), np.empty(count), np.empty(count, bool))
    accepted = np.empty(count, bool)
    _conclude(low, high, sums, *closed_series(sums.values), found, accepted)
    return found, accepted


def fit_sum(total: LevelSum) -> LevelFit:
    """Fit breadth first, each piece to its own relative accuracy or to the noise of p."""
    with progress("Fitting the level CDF") as show:
        return _fit(replace(total, show=show))


def _fit(total: LevelSum) -> LevelFit:
    parts = separate(total)
    singular = Singularities(total, parts)

    def above_zero(levels: Floats) -> Shares:
        sums = _sample(total, parts, np.zeros(1, np.int64), np.zeros(1), levels[None])
        return Shares(sums.values[0], sums.noise[0], sums.unseen[0])

    edges = distinct(total.levels, singular.first_cuts())
    foot = fit_foot(above_zero, edges[1])
    edges = distinct(edges[1:], foot.cuts)
    low, high = edges[:-1], edges[1:]
    done: list[Sequence[ArrayLike]] = [([0.0], foot.row, [foot.error], [foot.rise], [False])]
    count = rounds = 0
    while len(low):
        if count + len(low) > MOST_PIECES:
            raise ResolutionError(
                f"the level CDF needs more than {MOST_PIECES:,} pieces, for one near the level "
                f"{low[len(low) // 2]:.6g}. Smooth the density, or use fewer points or bins"
            )
        interval = total.levels.searchsorted(low, "right") - 1
        failed = np.empty(len(low), bool)
        for first in range(0, len(low), BATCH):
            batch = slice(first, first + BATCH)
            found, accepted = _judge(
                total, parts, singular, low[batch], high[batch], interval[batch]
            )
            done.append(found if accepted.all() else [part[accepted] for part in found])
            failed[batch] = ~accepted
        count += len(low)
        low, high, interval = low[failed], high[failed], interval[failed]
        count -= len(low)
        if len(low):
            low, high = divided(low, high, singular.further_cuts(low, high, interval, rounds))
        rounds += 1
    low, *columns = map(np.concatenate, zip(*done, strict=True))
    order = low.argsort()
    return LevelFit(np.append(low[order], total.levels[-1]), *(part[order] for part in columns))
