"""Fitting a sum over branches, such as 𝒫, with a piecewise Chebyshev series of its own."""

from typing import NamedTuple

import numpy as np

from chebrearr.common.errors import ResolutionError
from chebrearr.common.types import Bools, Floats, Ints
from chebrearr.levels.fit.maps import LEAST_LEVEL, Singularities, least_width
from chebrearr.levels.fit.tree import Separated, separate
from chebrearr.levels.step4_sum import TOLERANCE, LevelSum, Shares, batches
from chebrearr.series.calculus import rises_at
from chebrearr.series.chebyshev import EPS, TERMS
from chebrearr.series.fitter.verdicts import OFF_GRID
from chebrearr.series.interpolation import closed_series
from chebrearr.series.intervals import counting, divided
from chebrearr.series.piecewise import Piecewise, cap_power, constants, table_of
from chebrearr.series.rows import ANCHOR, BASE, COEFFICIENTS

# A series whose last coefficients are above this share of its rise need not be monotone.
MOST_WOBBLE = 1e-3
# A piece that rises by no more than this many times its noise has no shape to fit.
LOST_IN_NOISE = 4
# About 700 MB of rows.
MOST_PIECES = 4_000_000
# Pieces judged at a time.
BATCH = 1 << 14
# The piece at level zero is a power, and is checked this many octaves below its top.
_OCTAVES = np.append(0, 2 ** np.linspace(-2, 10, TERMS))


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
    low, high = total.levels[interval], total.levels[interval + 1]
    u = ((anchor - low)[:, None] + offsets) / (high - low)[:, None]
    values = parts.smooth[interval, BASE, None] + rises_at(parts.smooth, interval, u)
    noise, unseen = np.zeros_like(values) + parts.noise[interval, None], np.zeros(len(values))
    first, stop = np.searchsorted(parts.interval, [interval, interval + 1])
    pieces, k = counting(stop - first)
    branch = parts.branch[first[pieces] + k - 1]
    for batch in batches(len(pieces)):
        at = pieces[batch]
        starts = np.flatnonzero(np.diff(at, prepend=-1))
        shares = total.shares(branch[batch], anchor[at], offsets[at])
        for sums, terms in zip((values, noise, unseen), shares, strict=True):
            sums[at[starts]] += np.add.reduceat(terms, starts)
    return Shares(values + total.constant[interval, None], noise, unseen)


def _as_power(top: float, offsets: Floats, shares: Shares) -> tuple[Floats, float, bool]:
    """The row, error and verdict for the piece from level zero up to `top`."""
    values, noise, unseen = (part[0] for part in shares)
    if top <= 4 * LEAST_LEVEL or np.ptp(values) <= EPS * values[0] + LEAST_LEVEL:
        return constants(values.min()), float(np.ptp(values)), True
    # value = values[0] (y / top)^power, with the power taken from the sample that fixes it best.
    e_folds, logs = np.log(offsets / top), np.log(values / values[0])
    rounding = EPS * (abs(e_folds) + np.where(values > 0, abs(logs), 0))
    slack = (OFF_GRID * TOLERANCE + rounding) * values + noise + LEAST_LEVEL
    doubt = np.where((values > slack) & (e_folds < 0), slack / values / abs(e_folds), np.inf)
    best = 1 + int(doubt[1:].argmin())
    power = cap_power(logs[best] / e_folds[best])
    misses = abs(values[0] * np.exp(power * e_folds) - values)
    accepted = ((misses <= slack) | np.isinf(values)).all() and unseen <= max(slack[0], EPS)
    return table_of(0.0, 1 / top, 0.0, values[None, :1], power), float(slack[0]), bool(accepted)


def _judge(
    total: LevelSum,
    parts: Separated,
    singular: Singularities,
    low: Floats,
    high: Floats,
    interval: Ints,
) -> tuple[Bools, Floats, Floats, Floats, Bools]:
    """Whether each piece is accepted; then its row, error and rise, and whether it is shapeless."""
    table, offsets = singular.maps(low, high, interval)
    at_zero = low[0] == 0
    if at_zero:
        offsets[0] = np.maximum(high[0] * 0.5**_OCTAVES, min(LEAST_LEVEL, high[0]))
    shares = _sample(total, parts, interval, table[:, ANCHOR], offsets)
    values = shares.values
    table[:, BASE], rises = values[:, 0], values[:, -1] - values[:, 0]
    table[:, COEFFICIENTS:], defect = closed_series(values)
    defect = np.maximum(defect, shares.unseen)
    # The sum is monotone, so any step back is noise too.
    steps_back = (-np.sign(rises)[:, None] * np.diff(values)).max(axis=1)
    noise = np.maximum(np.sort(shares.noise)[:, TERMS // 2], steps_back)
    tolerance = TOLERANCE * np.minimum(values[:, 0], values[:, -1]) + LEAST_LEVEL
    accepted = defect <= tolerance + np.minimum(noise / 2, MOST_WOBBLE * abs(rises))
    narrow = high - low <= least_width(low)
    shapeless = narrow | ~accepted & (abs(rises) <= LOST_IN_NOISE * noise)
    table[shapeless, COEFFICIENTS:] = np.outer(rises[shapeless], np.eye(TERMS)[0])
    errors = np.where(shapeless, abs(rises), OFF_GRID * defect) + noise
    accepted |= shapeless
    if at_zero:
        table[0], errors[0], accepted[0] = _as_power(high[0], offsets[0], shares)
        shapeless[0] = False
    return accepted, table, errors, abs(rises), shapeless


def fit_sum(total: LevelSum) -> LevelFit:
    """Fit breadth first, each piece to its own relative accuracy or to the noise of p."""
    parts = separate(total)
    singular = Singularities(total, parts)
    low, high = divided(total.levels[:-1], total.levels[1:], singular.first_cuts())
    done, count, rounds = [], 0, 0
    while len(low):
        if count + len(low) > MOST_PIECES:
            raise ResolutionError(
                f"the level CDF needs more than {MOST_PIECES:,} pieces, for one near the level "
                f"{low[len(low) // 2]:.6g}. Smooth the density, or use fewer points or bins"
            )
        interval = np.searchsorted(total.levels, low, side="right") - 1
        failed = np.ones(len(low), bool)
        for first in range(0, len(low), BATCH):
            batch = slice(first, first + BATCH)
            accepted, *found = _judge(
                total, parts, singular, low[batch], high[batch], interval[batch]
            )
            done.append([part[accepted] for part in (low[batch], *found)])
            failed[batch] = ~accepted
        count += len(low) - int(failed.sum())
        low, high, interval = low[failed], high[failed], interval[failed]
        if len(low):
            low, high = divided(low, high, singular.further_cuts(low, high, interval, rounds))
        rounds += 1
    low, *found = map(np.concatenate, zip(*done, strict=True))
    order = np.argsort(low)
    return LevelFit._make(
        [np.append(low[order], total.levels[-1]), *(part[order] for part in found)]
    )
