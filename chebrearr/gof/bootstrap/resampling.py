"""The tests of draws, or of a histogram, against a family."""

from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from chebrearr.common.arguments import generator
from chebrearr.common.counts import checked_counts
from chebrearr.common.errors import InputError
from chebrearr.common.threads import worker_count
from chebrearr.common.types import Floats, Ints
from chebrearr.density.continuous import ContinuousLaw
from chebrearr.density.density import density_of
from chebrearr.family.estimation import Estimate, estimate, undefined_estimate
from chebrearr.family.family import Family, model_of
from chebrearr.family.fitted import Fit
from chebrearr.family.likelihood import SEEDS
from chebrearr.family.samples import Sample, gathered, sample_of
from chebrearr.gof.bootstrap.calibration import calibrated
from chebrearr.gof.bootstrap.grouped import Grouped, cell_statistics
from chebrearr.gof.bootstrap.merging import Partition, partition_of
from chebrearr.gof.bootstrap.rounded import rounded_result
from chebrearr.gof.bootstrap.scheduling import Job, resampled
from chebrearr.gof.bootstrap.ungrouped import Ungrouped
from chebrearr.gof.counts.binned import CONDITIONED, run_binned
from chebrearr.gof.counts.frequencies import run_frequencies
from chebrearr.gof.counts.table import Table
from chebrearr.gof.options import Options
from chebrearr.gof.outcome.results import Result, undefined
from chebrearr.gof.running import run_tests

# More resamples than this are surely a slip: they would take days.
MOST_RESAMPLES = 10**8


def _check(options: Options) -> None:
    count = options.n_resamples
    whole = isinstance(count, Integral | float) and not isinstance(count, bool) and count % 1 == 0
    if not (whole and 1 <= count <= MOST_RESAMPLES):
        raise InputError(f"n_resamples is {count!r:.60}: give a whole number from 1, such as 999")
    generator(options.rng)


def _statistics_of(result: Result) -> Floats:
    return np.array([result.U.statistic, result.V.statistic, result.W.statistic])


def _bootstrapped(
    result: Result, observed: Floats, job: Job, found: Estimate, options: Options
) -> Result:
    seed, count = generator(options.rng).integers(2**63, size=2).tolist(), int(options.n_resamples)
    with job.model.source.quietly():
        others = resampled(job, count, seed, worker_count(options.workers))
    notes = result.notes
    if failed := int(np.isnan(others).any(axis=1).sum()):
        notes += (
            f"the refit of {failed:,} of the {count:,} resamples found no maximum. They count as "
            f"more extreme than the draws, so the p-values may be too large by "
            f"{failed / (count + 1):.2g}. Keep the parameters from degenerate values with bounds=",
        )
    result = calibrated(result, observed, others)
    return replace(result, fit=Fit(found), notes=notes, omitted=found.sample.omitted)


def _rounded(
    x: Floats, options: Options, found: Estimate, cells: Partition, masses: Floats
) -> Result:
    repeats = (
        np.ones(len(x), np.int64) if options.counts is None else checked_counts(options.counts)
    )
    places = found.law.wrapped(x) if isinstance(found.law, ContinuousLaw) else x
    table = Table.of(places, np.where(np.isnan(x), 0, repeats))
    result = rounded_result(table, found.law, cells, masses)
    note = (
        f"the draws are not all whole steps of {found.sample.resolution} apart, so each was "
        "counted in the nearest cell of one grid. If they were rounded to another step, give that "
        "in resolution="
    )
    return result if cells.is_on_grid else replace(result, notes=(*result.notes, note))


@np.errstate(all="ignore")
def run_family(draws: Any, family: Family, options: Options) -> Result:
    _check(options)
    x, step = gathered(draws), options.rounding.resolution if options.rounding else None
    sample = sample_of(x, options.counts, step, options.nan_policy != "raise")
    if sample.omitted and not options.omit:
        fit = Fit(undefined_estimate(model_of(family), sample))
        return replace(undefined(int(sample.n) + sample.omitted, with_u=True), fit=fit)
    if sample.n <= (size := len(model_of(family).names)):
        raise InputError(
            f"n is {sample.n:g}, which leaves nothing to test once the parameters are fitted: give "
            f"more than {size} draws"
        )
    found, model = estimate(model_of(family), sample)
    if sample.is_points:
        test = run_tests if options.counts is None else run_frequencies
        given = draws if isinstance(draws, np.ndarray) else x  # in its own type, if it has one
        result = test(given, density_of(found.law), replace(options, rounding=None, watcher=None))
        if model.lattice is None:
            job = Ungrouped.of(model, found)
            return _bootstrapped(result, _statistics_of(result), job, found, options)
    cells = partition_of(model, found)
    grouped, counts = Grouped.of(model, found, cells.edges, cells.widths), cells.counts[None, :]
    masses = grouped.fitted_masses(counts)
    if np.isnan(masses).any():  # merging has cost the likelihood its maximum
        masses = grouped.masses(found.maximum.params[None, :], counts)
    if not sample.is_points:
        result = _rounded(x, options, found, cells, masses[0])
    observed = cell_statistics(counts, masses, cells.widths)[0]
    return _bootstrapped(result, observed, grouped, found, options)


@np.errstate(all="ignore")
def run_histogram(counts: Ints, edges: Floats, family: Family, options: Options) -> Result:
    _check(options)
    whole = model_of(family)
    found, model = estimate(whole, Sample(edges[:-1], edges[1:], counts.astype(float)))
    job = Grouped.of(
        model, found, np.append(edges[:-1], found.sample.high[-1]), np.ones(len(counts))
    )
    notes: tuple[str, ...] = ()
    if model.domain != whole.domain and not whole.normalised:
        try:
            member = model.source.law(whole, found.maximum.params, found.sample.quantiles(SEEDS))
            found = replace(found, member=member)
        except InputError:
            notes = (
                f"{CONDITIONED} the histogram's range, from {edges[0]:g} to {edges[-1]:g}, beyond "
                "which the fitted function is no density",
            )
    result = run_binned(counts, edges, density_of(found.law))
    result = replace(result, notes=result.notes + notes)
    return _bootstrapped(result, _statistics_of(result), job, found, options)
