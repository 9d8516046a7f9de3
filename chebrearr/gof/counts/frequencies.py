"""The tests of values that come with counts, as if each value were repeated."""

from dataclasses import replace
from typing import Any

import numpy as np

from chebrearr.common.counts import checked_counts
from chebrearr.common.errors import InputError
from chebrearr.gof.counts.splitting import split
from chebrearr.gof.counts.table import Table, extremes_of_counts, summary_of
from chebrearr.gof.hypotheses.floats import Storage
from chebrearr.gof.hypotheses.interface import Hypothesis
from chebrearr.gof.hypotheses.redrawing import Redrawing
from chebrearr.gof.hypotheses.scoring import DensityScoring, Scoring, redrawing_of
from chebrearr.gof.hypotheses.wide import WideScoring
from chebrearr.gof.options import Options
from chebrearr.gof.outcome.results import Result, undefined
from chebrearr.gof.passes import streams
from chebrearr.gof.passes.in_memory import ArrayDraws, Column
from chebrearr.gof.passes.summaries import missing_draw, no_draws
from chebrearr.gof.running import Checked, exact_result, hypothesis_of, result_of, until_verified

# Draws that must be redrawn are repeated if they are no more than this, and otherwise split.
MOST_REPEATED = 1 << 20


def _column_of(values: Any) -> Column:
    """The values are as many as the counts, and so fit in memory whatever they come in."""
    if not streams.is_stream(values):
        return Column(values.compute() if hasattr(values, "__dask_graph__") else values)
    stream = streams.Stream(values)
    return Column(np.concatenate([np.empty(0), *stream.blocks()]), dtype=stream.dtype)


def _redrawing(scoring: Scoring, table: Table) -> Redrawing | None:
    """The scoring's redrawing, if that moves any of the draws."""
    redrawing = redrawing_of(scoring)
    return redrawing if redrawing and redrawing.covers(table.x).any() else None


@np.errstate(all="ignore")
def run_frequencies(values: Any, law: Any, options: Options) -> Result:
    column = _column_of(values)
    given = Table.of(column[:], checked_counts(options.counts, len(column)))
    missing = np.isnan(given.x)
    table, early = given.at(~missing), streams.early_positions(given.size)
    sample = given.repeated_at(np.arange(early.start, early.stop, early.step)).x
    hypothesis = hypothesis_of(law, options.rounding, Storage(column.dtype, given.size, sample))
    if missing.any() and not options.omit:
        if options.nan_policy == "raise":
            raise missing_draw(int(given.indices[missing][0]))
        return undefined(given.size, with_u=True)

    if not table.size:
        raise no_draws(given.size)
    scoring = hypothesis.scoring()
    among_values = isinstance(scoring, WideScoring) and scoring.redraws(table.x)
    if given.size <= MOST_REPEATED and (among_values or _redrawing(scoring, table)):
        repeated = Column(np.repeat(given.x, given.counts), dtype=column.dtype)
        result = exact_result(ArrayDraws(repeated, options.workers), hypothesis, options)
        (index,) = given.repeated_at(np.array([result.W.worst_index])).indices.tolist()
        return replace(result, W=replace(result.W, worst_index=index))
    if among_values:
        raise InputError(
            "each value stands for several of the law's, and the counts are too large to repeat: "
            "give histogram_test the counts, and the edges between the values"
        )
    return replace(_without_repeating(table, hypothesis), omitted=given.size - table.size)


def _without_repeating(table: Table, hypothesis: Hypothesis) -> Result:
    def attempt(hypothesis: Hypothesis) -> Checked:
        scoring = hypothesis.scoring()
        return Checked(hypothesis, scoring, None, summary_of(table, scoring.values(table.x)))

    hypothesis, scoring, _, binned = until_verified(hypothesis, attempt)
    if isinstance(scoring, DensityScoring) and (redrawing := _redrawing(scoring, table)):
        binned, extremes = split(table, scoring, redrawing)
    else:
        rows = zip(scoring.values(table.x), scoring.ties, strict=True)
        extremes = [extremes_of_counts(row, table.counts, ties) for row, ties in rows]
    return result_of(hypothesis, scoring, binned, extremes, table.distinct())
