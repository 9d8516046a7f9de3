"""Running the three tests on draws of any kind, against a fit that is checked at those draws."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from chebrearr.common.errors import MiscountError, MissingDrawError, ResolutionError
from chebrearr.common.types import Floats, Ints
from chebrearr.density.density import density_of, law_of
from chebrearr.density.discrete import DiscreteLaw
from chebrearr.gof.hypotheses.continuous import Continuous
from chebrearr.gof.hypotheses.discrete import Discrete
from chebrearr.gof.hypotheses.doubts import is_heavily_tied, noise_note, ties_note
from chebrearr.gof.hypotheses.floats import UNSEEN, Storage
from chebrearr.gof.hypotheses.interface import Hypothesis
from chebrearr.gof.hypotheses.rounding import Rounding
from chebrearr.gof.hypotheses.scoring import DensityScoring, Scoring, redrawing_of
from chebrearr.gof.options import Options
from chebrearr.gof.outcome import statistics
from chebrearr.gof.outcome.results import Result, undefined
from chebrearr.gof.passes import streams
from chebrearr.gof.passes.cluster import ClusterDraws, is_dask
from chebrearr.gof.passes.extremes import Extremes
from chebrearr.gof.passes.grid import Grid
from chebrearr.gof.passes.in_memory import ArrayDraws, Column, Rereadable
from chebrearr.gof.passes.schedule import first_pass, grid_for, refine
from chebrearr.gof.passes.summaries import BinCounts, no_draws
from chebrearr.levels.ties import Ties

# Each refit mends the fit at many draws, so needing more than this means that it cannot be mended.
MOST_REFITS = 8


class Checked(NamedTuple):
    """A fit that agrees with the user's function at the draws, and the first pass with it."""

    hypothesis: Hypothesis
    scoring: Scoring
    grid: Grid | None
    binned: BinCounts


def hypothesis_of(
    density: Any, rounding: Rounding | None = None, storage: Storage = UNSEEN
) -> Hypothesis:
    law = law_of(density)
    if isinstance(law, DiscreteLaw):
        return Discrete(law, rounding, storage.dtype)
    return Continuous(law, rounding, storage)


def storage_of(draws: Rereadable) -> Storage:
    return Storage(draws.dtype, draws.size, draws.at(streams.early_positions(draws.size)))


@np.errstate(all="ignore")
def extremes_of(binned: BinCounts, ties: list[Ties]) -> list[Extremes]:
    """What the first pass shows of each map's extremes."""
    if not len(binned.worst.scores):
        raise no_draws(binned.omitted)
    n = int(binned.counts[0].sum())
    extremes = [Extremes(n, each) for each in ties]
    if binned.values:
        run = np.array([0, n]), np.zeros(1, np.int64)
        for search, values in zip(extremes, np.concatenate(binned.values, axis=1), strict=True):
            search.add_values(values, *run)
    else:
        for search, counts in zip(extremes, binned.counts, strict=True):
            search.add_bins(counts)
    return extremes


def run_tests(draws: Any, law: Any, options: Options) -> Result:
    source: Rereadable
    law, stream = density_of(law_of(law)), None  # so that a bad law fails before a stream is read
    if is_dask(draws):
        source = ClusterDraws(draws)
    elif streams.is_stream(draws):
        stream = streams.Stream(draws)
        source = ArrayDraws(Column(stream.head, dtype=stream.dtype), options.workers)
    else:
        source = ArrayDraws(Column(draws), options.workers, options.watcher)
    hypothesis = hypothesis_of(law, options.rounding, storage_of(source))
    try:
        if stream and stream.is_long:
            return _stream_result(source, stream.blocks(), hypothesis, options)
        return exact_result(source, hypothesis, options)
    except MissingDrawError:
        if options.nan_policy == "raise":
            raise
        return undefined(source.size, with_u=True)


def exact_result(
    draws: Rereadable, hypothesis: Hypothesis, options: Options, with_grid: bool = True
) -> Result:
    checked, scoring, grid, binned = checked_pass(draws, hypothesis, options, with_grid)
    extremes = extremes_of(binned, scoring.ties)
    try:
        refine(extremes, draws, scoring, grid)
    except MiscountError:
        if not grid:
            raise
        # A grid rests on estimates, so it is the first suspect.
        return exact_result(draws, hypothesis, options, with_grid=False)
    return result_of(checked, scoring, binned, extremes)


def _stream_result(
    head: Rereadable, blocks: Iterator[Floats], hypothesis: Hypothesis, options: Options
) -> Result:
    """The fit can be mended at the first draws. At the later ones it can only be checked."""
    hypothesis, scoring, _, _ = checked_pass(head, hypothesis, options)
    job = replace(first_pass(scoring, head.size, options.omit), bins=streams.STREAM_BINS)
    binned = streams.count_stream(job, blocks, options.workers)
    if hypothesis.verified(binned.worst.draws) is not hypothesis:
        raise _still_wrong(binned)
    return result_of(hypothesis, scoring, binned, extremes_of(binned, scoring.ties))


def checked_pass(
    draws: Rereadable, hypothesis: Hypothesis, options: Options, with_grid: bool = True
) -> Checked:
    """The first pass, with a fit that has been checked."""

    def attempt(hypothesis: Hypothesis) -> Checked:
        scoring = hypothesis.scoring()
        grid = grid_for(scoring, draws.size) if with_grid else None
        binned = draws.run(first_pass(scoring, draws.size, options.omit, grid))
        return Checked(hypothesis, scoring, grid, binned)

    return until_verified(hypothesis, attempt)


def until_verified(hypothesis: Hypothesis, attempt: Callable[[Hypothesis], Checked]) -> Checked:
    """Repeat the attempt with a new fit while the old one is wrong at some of the draws."""
    for _ in range(MOST_REFITS):
        binned = (outcome := attempt(hypothesis)).binned
        verified = hypothesis.verified(np.concatenate([binned.worst.draws, binned.sample]))
        if verified is hypothesis:
            return outcome
        hypothesis = verified
    raise _still_wrong(binned)


def _still_wrong(binned: BinCounts) -> ResolutionError:
    return ResolutionError(
        "the fit of the density misses features of its function at some of the draws, the "
        f"lowest-scoring of which is x = {binned.worst.draws[0]:.17g}. Give the places of narrow "
        "peaks in breakpoints="
    )


@np.errstate(all="ignore")
def result_of(
    hypothesis: Hypothesis,
    scoring: Scoring,
    binned: BinCounts,
    extremes: list[Extremes],
    table: tuple[Floats, Ints] | None = None,
) -> Result:
    """`table` has all the distinct draws and their counts, if those are known."""
    n, sample, tied = extremes[0].n, binned.sample, None
    # Equal draws share a bin, so the counts can often rule out heavy ties without a sort.
    if not hypothesis.expects_ties and is_heavily_tied(binned.counts[0], n):
        tied = ties_note(
            *(table or np.unique(sample, return_counts=True)), n, redrawing_of(scoring)
        )
    notes = tuple(filter(None, [tied, noise_note(hypothesis.error, n)]))
    u, v = (
        statistics.kuiper_statistic(search, counts, inverse, bool(notes))
        for search, counts, inverse in zip(
            extremes, binned.counts, hypothesis.inverses, strict=True
        )
    )
    w = statistics.least_score(binned, extremes[1], bool(notes), scoring.ties[1])
    if isinstance(scoring, DensityScoring):
        sample = scoring.placed(sample)
    return Result(u, v, w, n, binned.omitted, notes, hypothesis, _sample=sample)
