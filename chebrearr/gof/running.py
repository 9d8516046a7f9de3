"""Running the three tests on draws of any kind, against a fit that is checked at those draws."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from chebrearr.common.errors import InputError, MiscountError, MissingDrawError, ResolutionError
from chebrearr.common.types import Floats
from chebrearr.density.density import law_of
from chebrearr.density.discrete import DiscreteLaw
from chebrearr.gof import statistics
from chebrearr.gof.hypotheses.continuous import Continuous
from chebrearr.gof.hypotheses.discrete import Discrete
from chebrearr.gof.hypotheses.interface import Hypothesis
from chebrearr.gof.hypotheses.rounding import Rounding, ties_note
from chebrearr.gof.hypotheses.scoring import DensityScoring
from chebrearr.gof.options import Options
from chebrearr.gof.passes import streams
from chebrearr.gof.passes.arrays import ArrayDraws, Column, Rereadable
from chebrearr.gof.passes.cluster import ClusterDraws, is_dask
from chebrearr.gof.passes.extremes import Extremes
from chebrearr.gof.passes.grid import Grid
from chebrearr.gof.passes.schedule import first_pass, grid_for, refine
from chebrearr.gof.passes.summaries import BinCounts
from chebrearr.gof.results import Result, undefined
from chebrearr.levels.ties import Ties

# Each refit mends the fit at many draws, so needing more than this means that it cannot be mended.
MOST_REFITS = 8
# An error of the fit that can move U or V by this much makes the p-values approximate.
NOTICEABLE_ERROR = 0.01


class Counted(NamedTuple):
    """A fit that agrees with the user's function at the draws, and the first pass with it."""

    hypothesis: Hypothesis
    scoring: DensityScoring
    grid: Grid | None
    binned: BinCounts


def hypothesis_of(density: Any, rounding: Rounding | None = None) -> Hypothesis:
    law = law_of(density)
    return Discrete(law, rounding) if isinstance(law, DiscreteLaw) else Continuous(law, rounding)


def extremes_of(binned: BinCounts, ties: list[Ties]) -> list[Extremes]:
    if not len(binned.worst.scores):
        raise InputError(
            "every draw is NaN or masked: check the source of the draws"
            if binned.omitted
            else "there are no draws: give at least one"
        )
    return [Extremes(counts, law) for counts, law in zip(binned.counts, ties, strict=True)]


def run_tests(draws: Any, law: Any, options: Options) -> Result:
    source: Rereadable
    hypothesis, rest = hypothesis_of(law, options.rounding), None
    if is_dask(draws):
        source = ClusterDraws(draws)
    elif streams.is_stream(draws):
        head, rest = streams.peeked(streams.blocks_of(draws))
        source = ArrayDraws(Column(head), options.workers)
    else:
        source = ArrayDraws(Column(draws), options.workers, options.watcher)
    try:
        if rest is not None:
            return _test_stream(source, rest, hypothesis, options)
        with suppress(MiscountError):  # A grid rests on estimates, so it is the first suspect.
            return _test_exactly(source, hypothesis, options, with_grid=True)
        return _test_exactly(source, hypothesis, options, with_grid=False)
    except MissingDrawError:
        if options.nan_policy == "raise":
            raise
        return undefined(source.size, with_u=True)


def _test_exactly(
    draws: Rereadable, hypothesis: Hypothesis, options: Options, with_grid: bool
) -> Result:
    hypothesis, scoring, grid, binned = counted(draws, hypothesis, options, with_grid)
    extremes = extremes_of(binned, scoring.ties)
    refine(extremes, draws, scoring, grid)
    return _result(hypothesis, binned, extremes)


def _test_stream(
    head: Rereadable, blocks: Iterator[Floats], hypothesis: Hypothesis, options: Options
) -> Result:
    """The fit can be mended at the first draws. At the later ones it can only be checked."""
    hypothesis, scoring, _, _ = counted(head, hypothesis, options)
    job = replace(first_pass(scoring, head.size, options.omit), bins=streams.STREAM_BINS)
    binned = streams.count_stream(job, blocks, options.workers)
    if hypothesis.verified(binned.worst.draws) is not hypothesis:
        raise _still_wrong(binned)
    return _result(hypothesis, binned, extremes_of(binned, scoring.ties))


def counted(
    draws: Rereadable, hypothesis: Hypothesis, options: Options, with_grid: bool = True
) -> Counted:
    """The first pass, repeated with a new fit while the old one is wrong at some of the draws."""
    for _ in range(MOST_REFITS):
        scoring = hypothesis.scoring()
        grid = grid_for(scoring, draws.size) if with_grid else None
        binned = draws.run(first_pass(scoring, draws.size, options.omit, grid))
        verified = hypothesis.verified(np.append(binned.worst.draws, binned.sample))
        if verified is hypothesis:
            return Counted(hypothesis, scoring, grid, binned)
        hypothesis = verified
    raise _still_wrong(binned)


def _still_wrong(binned: BinCounts) -> ResolutionError:
    return ResolutionError(
        "the fit of the density misses features of its function at some of the draws, the "
        f"lowest-scoring of which is x = {binned.worst.draws[0]:.17g}. Give the places of narrow "
        "peaks in breakpoints="
    )


@np.errstate(all="ignore")
def _result(hypothesis: Hypothesis, binned: BinCounts, extremes: list[Extremes]) -> Result:
    n = extremes[0].n
    tied = None if hypothesis.expects_ties else ties_note(binned.sample, n)
    noisy = hypothesis.error * math.sqrt(n) > NOTICEABLE_ERROR
    noise = (
        f"the density is known only to {hypothesis.error:.1g}, which matters with this many "
        "draws. Compute it in doubles, and without cancellation"
    )
    notes = tuple(filter(None, [tied, noise if noisy else None]))
    u, v = (
        statistics.kuiper_statistic(search, counts, inverse, bool(notes))
        for search, counts, inverse in zip(
            extremes, binned.counts, hypothesis.inverses, strict=True
        )
    )
    w = statistics.least_score(binned, extremes[1], bool(notes))
    return Result(u, v, w, n, binned.omitted, notes, hypothesis)
