"""The passes that it takes to find Kuiper's statistics exactly."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from chebrearr.common.threads import worker_count
from chebrearr.common.types import Ints
from chebrearr.gof.hypotheses.scoring import DensityScoring, Scoring
from chebrearr.gof.passes.extremes import Cells, Extremes, coarsened
from chebrearr.gof.passes.gathering import GatheredBins, GatheringPass
from chebrearr.gof.passes.grid import Grid
from chebrearr.gof.passes.in_memory import ArrayDraws, Rereadable
from chebrearr.gof.passes.summaries import FirstPass, RefiningPass

# With this many times √n bins, about 2% of correct draws are in bins that need a closer look.
BINS_PER_ROOT = 16
# Enough for the curves in a plot, and few enough for each thread to have its own.
FEWEST_BINS, MOST_BINS = 1 << 11, 1 << 21
# The sample that is checked against the user's function. A missed peak that could move U or V by
# 1 has about SAMPLE_PER_ROOT draws in it.
SAMPLE_PER_ROOT, LEAST_SAMPLE = 8, 4096
# The first pass keeps the values of up to this many draws, and is then the only one.
MOST_KEPT = 1 << 16
# The values in open bins are gathered if they are no more than this ...
FEW_GATHERED = 1 << 21
# ... or more than this share of the draws. Those are too even for any finer count to rule much out.
TOO_EVEN = 0.25
# Their bins are then joined, this many to a run, so that the places being written stay in cache.
BINS_PER_RUN = 32
# One pass gathers this many values for each map, in 100 MB, or one for this many draws if more.
LEAST_GATHERED, DRAWS_PER_GATHERED = 12_000_000, 16
# Otherwise the second pass divides each bin into at most this many parts, which settles most.
FIRST_PARTS = 32
# Parts in one pass: one for this many draws, within limits. Each takes about 200 bytes in all.
DRAWS_PER_PART, LEAST_ROOM, MOST_ROOM = 1024, 1 << 18, 1 << 21
# For fewer draws than this, a grid costs more than it saves.
LEAST_GRIDDED = 1 << 18
# A finer grid would not stay in cache.
BINS_PER_CELL, MOST_CELLS = 16, 1 << 14


def bins_for(size: int) -> int:
    wanted = 2 ** math.ceil(math.log2(BINS_PER_ROOT * math.sqrt(max(size, 1))))
    return int(min(max(wanted, FEWEST_BINS), MOST_BINS))


def positions_to_sample(size: int) -> Ints:
    """Scattered at random, so that sorted draws give a fair sample too, but the same each time."""
    count = max(LEAST_SAMPLE, int(SAMPLE_PER_ROOT * math.sqrt(size)))
    if size <= count:
        return np.arange(size)
    positions = np.sort(np.random.default_rng(0).integers(size, size=count))
    return positions[np.diff(positions, prepend=-1) > 0]


def grid_for(scoring: Scoring, size: int) -> Grid | None:
    if size < LEAST_GRIDDED or not isinstance(scoring, DensityScoring):
        return None
    if np.isinf(scoring.irregular).all(axis=1).any():
        return None
    return Grid(scoring, min(bins_for(size) // BINS_PER_CELL, MOST_CELLS))


def first_pass(scoring: Scoring, size: int, omit: bool, grid: Grid | None = None) -> FirstPass:
    bins = bins_for(size)
    predictor = grid.predictor(bins) if grid else None
    return FirstPass(scoring, bins, positions_to_sample(size), omit, size <= MOST_KEPT, predictor)


def _gather(
    extremes: list[Extremes], draws: ArrayDraws, scoring: Scoring, grid: Grid | None
) -> None:
    """Settle the open bins by gathering their values, unless dividing them promises more."""

    def settle(search: Extremes, cells: Cells, gathered: GatheredBins) -> None:
        values = gathered.values
        if len(values):
            with np.errstate(all="ignore"):
                search.add_values(values, gathered.first, cells.before)

    waiting = max(int(search.open.within.sum()) for search in extremes)
    bins = len(extremes[0].counts) - 1
    if waiting > TOO_EVEN * draws.size:
        bins = max(bins // BINS_PER_RUN, 1)
        for search in extremes:
            search.add_bins(coarsened(search.counts, bins))
    elif waiting > FEW_GATHERED:
        return
    room = max(LEAST_GATHERED, draws.size // DRAWS_PER_GATHERED)
    while any((search.open.within <= room).any() for search in extremes):
        cells = [search.take_whole(room) for search in extremes]
        job = GatheringPass(scoring, cells, bins, grid.cell_filter(cells) if grid else None)
        with ThreadPoolExecutor(worker_count(draws.workers)) as pool:
            list(pool.map(settle, extremes, cells, draws.run(job).maps))
        del job  # before the next one takes as much memory


@np.errstate(all="ignore")
def refine(
    extremes: list[Extremes], draws: Rereadable, scoring: Scoring, grid: Grid | None = None
) -> None:
    """Gather or divide the open cells of the extremes until none is left."""
    if not any(len(search.open.within) for search in extremes):
        return
    if isinstance(draws, ArrayDraws):  # A cluster sends back counts, and not values.
        _gather(extremes, draws, scoring, grid)
    room = min(max(draws.size // DRAWS_PER_PART, LEAST_ROOM), MOST_ROOM)
    most_parts = FIRST_PARTS
    while any(len(search.open.within) for search in extremes):
        taken = [search.take(most_parts, room) for search in extremes]
        cells, parts = [cells for cells, _ in taken], [parts for _, parts in taken]
        job = RefiningPass(scoring, cells, parts, grid.cell_filter(cells) if grid else None)
        for search, finer in zip(extremes, job.finer(draws.run(job)), strict=True):
            search.add(finer, tight=True)
        most_parts = room
