"""Running the three tests on draws of any kind, against a fit that is checked at those draws."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from chebrearr.common.errors import InputError, MiscountError, MissingDrawError, ResolutionError
from chebrearr.common.types import Floats
from chebrearr.density.density import Density
from chebrearr.gof import statistics
from chebrearr.gof.passes import streams
from chebrearr.gof.passes.arrays import ArrayDraws, Column, Rereadable, Watcher
from chebrearr.gof.passes.cluster import ClusterDraws, is_dask
from chebrearr.gof.passes.extremes import Search
from chebrearr.gof.passes.grid import Grid
from chebrearr.gof.passes.schedule import first_pass, grid_for, settle
from chebrearr.gof.passes.summaries import Census
from chebrearr.gof.results import Result
from chebrearr.gof.rounding import Rounding, ties_note
from chebrearr.gof.scoring import DensityScoring
from chebrearr.levels.ties import Ties

NAN_POLICIES = ("raise", "omit", "propagate")
# Each refit mends the fit at many draws, so needing more than this means that it cannot be mended.
MOST_REFITS = 8
# An error of the fit that can move U or V by this much makes the p-values approximate.
NOTICEABLE_ERROR = 0.01


@dataclass(frozen=True)
class Options:
    nan_policy: str = "raise"
    workers: int | None = None
    rounding: Rounding | None = None
    watcher: Watcher | None = None

    def __post_init__(self) -> None:
        if self.nan_policy not in NAN_POLICIES:
            raise InputError(
                f"nan_policy is {self.nan_policy!r:.60}: give 'raise', 'omit' or 'propagate'"
            )

    @property
    def omit(self) -> bool:
        return self.nan_policy == "omit"


class Counted(NamedTuple):
    """A fit that agrees with the user's function at the draws, and the first pass with it."""

    density: Density
    scoring: DensityScoring
    grid: Grid | None
    census: Census


def as_density(law: Any) -> Density:
    if isinstance(law, Density):
        return law
    if not any(hasattr(law, name) for name in ("pdf", "pmf")):
        raise InputError(
            f"{law!r:.60} is neither a Density nor a SciPy law. For a function or a formula, give "
            "Density(pdf, domain) or Density.from_formula(text, domain)"
        )
    return Density.from_scipy(law)


def searches_of(census: Census, ties: list[Ties]) -> list[Search]:
    if not len(census.worst.scores):
        raise InputError(
            "every draw is NaN or masked: check the source of the draws"
            if census.omitted
            else "there are no draws: give at least one"
        )
    return [Search(counts, law) for counts, law in zip(census.counts, ties, strict=True)]


def run_tests(draws: Any, density: Density, options: Options) -> Result:
    source: Rereadable
    rest = None
    if is_dask(draws):
        source = ClusterDraws(draws)
    elif streams.is_stream(draws):
        head, rest = streams.peeked(streams.blocks_of(draws))
        source = ArrayDraws(Column(head), options.workers)
    else:
        source = ArrayDraws(Column(draws), options.workers, options.watcher)
    try:
        if rest is not None:
            return _test_stream(source, rest, density, options)
        with suppress(MiscountError):  # A grid rests on estimates, so it is the first suspect.
            return _test_exactly(source, density, options, with_grid=True)
        return _test_exactly(source, density, options, with_grid=False)
    except MissingDrawError:
        if options.nan_policy == "raise":
            raise
        return statistics.undefined(source.size, with_u=True)


def _test_exactly(draws: Rereadable, density: Density, options: Options, with_grid: bool) -> Result:
    density, scoring, grid, census = counted(draws, density, options, with_grid)
    searches = searches_of(census, scoring.ties)
    settle(searches, draws, scoring, grid)
    return _result(density, census, searches, options)


def _test_stream(
    head: Rereadable, blocks: Iterator[Floats], density: Density, options: Options
) -> Result:
    """The fit can be mended at the first draws. At the later ones it can only be checked."""
    density, scoring, _, _ = counted(head, density, options)
    job = replace(first_pass(scoring, head.size, options.omit), bins=streams.STREAM_BINS)
    census = streams.count_stream(job, blocks, options.workers)
    if density._verified(census.worst.draws) is not density:
        raise _still_wrong(census)
    return _result(density, census, searches_of(census, scoring.ties), options)


def counted(
    draws: Rereadable, density: Density, options: Options, with_grid: bool = True
) -> Counted:
    """The first pass, repeated with a new fit while the old one is wrong at some of the draws."""
    for _ in range(MOST_REFITS):
        scoring = DensityScoring(density, options.rounding)
        grid = grid_for(scoring, draws.size) if with_grid else None
        census = draws.run(first_pass(scoring, draws.size, options.omit, grid))
        verified = density._verified(np.append(census.worst.draws, census.sample))
        if verified is density:
            return Counted(density, scoring, grid, census)
        density = verified
    raise _still_wrong(census)


def _still_wrong(census: Census) -> ResolutionError:
    return ResolutionError(
        "the fit of the density misses features of its function at some of the draws, the "
        f"lowest-scoring of which is x = {census.worst.draws[0]:.17g}. Give the places of narrow "
        "peaks in breakpoints="
    )


@np.errstate(all="ignore")
def _result(density: Density, census: Census, searches: list[Search], options: Options) -> Result:
    n, level_cdf = searches[0].n, density.level_cdf
    tied = None
    if options.rounding is None and density._lattice is None:
        tied = ties_note(census.sample, n)
    noisy = density.error_estimate * math.sqrt(n) > NOTICEABLE_ERROR
    noise = (
        f"the density is known only to {density.error_estimate:.1g}, which matters with this many "
        "draws. Compute it in doubles, and without cancellation"
    )
    notes = tuple(filter(None, [tied, noise if noisy else None]))
    steps = density._lattice.steps if density._lattice and options.rounding else density
    u, v = (
        statistics.kuiper_statistic(search, counts, inverse, bool(notes))
        for search, counts, inverse in zip(
            searches, census.counts, (steps.ppf, level_cdf.inverse), strict=True
        )
    )
    w = statistics.least_score(census, searches[1], bool(notes))
    return Result(u, v, w, n, census.omitted, notes, density)
