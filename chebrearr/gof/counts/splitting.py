"""Redrawing counted draws that are too many to repeat.

Each cell's count is split at random among fine bins of equal mass, which gives the discrepancy at
their edges the law that it would have. Only the outermost draws of each part are made, for W.
"""

import zlib

import numpy as np

from chebrearr.common.types import Floats, Ints
from chebrearr.gof.counts.bins import Ranked
from chebrearr.gof.counts.table import Table, equal_bins, extremes_of_counts, summary_of, totals
from chebrearr.gof.hypotheses.redrawing import Redrawing
from chebrearr.gof.hypotheses.scoring import DensityScoring
from chebrearr.gof.passes.extremes import Extremes
from chebrearr.gof.passes.summaries import BinCounts

# What goes unseen within the bins lowers U and V by about 1.17 over the root of this: 0.003.
FINE_BINS = 1 << 17
# Cells overlap if the values are not multiples of the step. There are then at most this many parts.
MOST_PARTS = 1 << 21


def split(
    table: Table, scoring: DensityScoring, redrawing: Redrawing
) -> tuple[BinCounts, list[Extremes]]:
    """What the passes would find, if the table's draws were repeated and redrawn."""
    rng = np.random.default_rng([*redrawing.seed, zlib.crc32(table.counts.tobytes())])
    cells = redrawing.cells(table.x)
    covered = redrawing.covers(table.x) & (cells.masses > 0)
    cells, moving, staying = cells.taken(covered), table.at(covered), table.at(~covered)
    bins = min(FINE_BINS, int(MOST_PARTS / max(cells.masses.sum(), 1)) + 1)
    cuts = np.union1d(np.linspace(0, 1, bins + 1), redrawing.breaks)

    owners, low, high, counts = _parts(cells.below, moving.counts, cuts, rng)
    parts, cells = moving.at(owners)._replace(counts=counts), cells.taken(owners)

    def values_at(below: Floats, above: Floats) -> Floats:
        return scoring.ranked(np.array([below, redrawing.located(below, above)[1]]))

    # p is monotone on a part, so its least score is that of its first draw or of its last.
    first, last = (
        values_at(*cells.at(low + (high - low) * each)) for each in _outermost(counts, rng)
    )
    values = np.array([cells.at((low + high) / 2)[0], np.minimum(first[1], last[1])])
    values = np.hstack([values, scoring.values(staying.x)])
    table = Table._make(map(np.append, parts, staying))
    binned = summary_of(table, values)
    binned.impossible = int(staying.counts[values[1, len(counts) :] == 0].sum())

    # One more bin, which has no mass and the score 0, takes the impossible draws for V.
    middles, masses = (cuts[:-1] + cuts[1:]) / 2, np.diff(cuts)
    by_score = Ranked.by_level(
        np.append(masses, 0), np.append(values_at(middles, 1 - middles)[1], 0)
    )
    places = np.searchsorted(cuts[1:-1], values[0])
    maps = (
        (Ranked.in_order(masses), places),
        (by_score, np.where(values[1] > 0, places, len(masses))),
    )
    extremes = []
    for k, (ranked, chosen) in enumerate(maps):
        each = totals(chosen, table.counts, len(ranked.places))
        binned.counts[k] = equal_bins(ranked.values, each)
        extremes.append(extremes_of_counts(ranked.values[each > 0], each[each > 0], ranked.ties))
    return binned, extremes


def _parts(
    ends: Floats, counts: Ints, cuts: Floats, rng: np.random.Generator
) -> tuple[Ints, Floats, Floats, Ints]:
    """Divide the cells, which run between the probabilities `ends`, at the cuts.

    For each part that gets any draws: its cell, its ends as shares of that cell, and its count.
    """
    cuts = np.concatenate([cuts[:-1] - 1, cuts, cuts[1:] + 1])  # a cell may cross a circle's seam
    first, stop = np.searchsorted(cuts, ends[0], "right"), np.searchsorted(cuts, ends[1])
    whole = np.flatnonzero(first >= stop)
    parts = [(whole, np.zeros(len(whole)), np.ones(len(whole)), counts[whole])]
    for k in np.flatnonzero(first < stop):
        inner = (cuts[first[k] : stop[k]] - ends[0, k]) / (ends[1, k] - ends[0, k])
        low, high = np.append(0.0, inner), np.append(inner, 1.0)
        parts.append((np.full(len(low), k), low, high, rng.multinomial(counts[k], high - low)))
    owners, low, high, counts = map(np.concatenate, zip(*parts, strict=True))
    return owners[counts > 0], low[counts > 0], high[counts > 0], counts[counts > 0]


def _outermost(counts: Ints, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The least and the greatest of each count of uniform variates."""
    # The least of c is 1 − exp(−E / c) for an exponential E. The others are uniform above it.
    gaps = rng.standard_exponential((2, len(counts)))
    least = -np.expm1(-gaps[0] / counts)
    return least, least + (1 - least) * np.exp(-gaps[1] / (counts - 1))
