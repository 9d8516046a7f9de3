"""The tests of a histogram against a density: those of the discrete law of the bins."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from chebrearr.common.errors import InputError
from chebrearr.common.immutable import cached_property
from chebrearr.common.types import Floats, Ints
from chebrearr.density.density import Density, density_of, law_of
from chebrearr.density.discrete import Law
from chebrearr.density.view import view_of
from chebrearr.gof.counts.bins import Ranked
from chebrearr.gof.counts.masses import masses_of
from chebrearr.gof.counts.table import Table, extremes_of_counts, summary_of
from chebrearr.gof.hypotheses.interface import Hypothesis
from chebrearr.gof.outcome.results import Result
from chebrearr.gof.outcome.statistics import KuiperStatistic
from chebrearr.gof.passes.summaries import Worst
from chebrearr.gof.running import hypothesis_of, result_of
from chebrearr.levels.ties import Ties
from chebrearr.plot.views import DensityView

# Masses that differ by no more than this share are equal ones, computed with different errors.
SAME_MASS = 1e-9
# Less mass than this outside the bins is not worth a note.
LEAST_LEFT_OUT = 1e-12
# A draw that set an outer edge is scored by this many times the tail beyond it. The two such draws
# then add only a tenth to the chance that W rejects.
TAIL_ALLOWANCE = 20.0
# The note on conditioning begins with these words. It is no reason for doubt, and so no warning.
CONDITIONED = "the test is conditional on"


@dataclass(frozen=True, eq=False)
class Binned:
    """The hypothesis, and its own scoring. A bin's draws are all taken to be at one point of it."""

    law: Law
    edges: Floats
    masses: Floats  # given that a draw is in some bin
    error: float
    expects_ties = True

    @cached_property
    def maps(self) -> tuple[Ranked, Ranked]:
        by_mass = Ranked.by_level(self.masses, self.masses, SAME_MASS / 2 * self.masses)
        return Ranked.in_order(self.masses), by_mass

    @property
    def ties(self) -> list[Ties]:
        return [each.ties for each in self.maps]

    def bins_of(self, x: Floats) -> Ints:
        return np.searchsorted(self.edges[1:-1], x, "right")

    def values(self, x: Floats, positions: Ints | None = None) -> Floats:
        return np.array([each.values[self.bins_of(x)] for each in self.maps])

    @property
    def inverses(self) -> Sequence[Callable[[Floats], Floats]]:
        in_order, by_mass = self.maps
        levels = np.empty(len(by_mass.ties.stops))
        levels[by_mass.places] = self.masses
        return (
            lambda q: points_in(self.edges)[np.searchsorted(in_order.ties.stops[:-1], q)],
            lambda q: levels[np.searchsorted(by_mass.ties.stops[:-1], q)],
        )

    def scoring(self) -> Binned:
        return self

    def verified(self, draws: Floats) -> Hypothesis:
        return self

    def why_impossible(self, draw: float) -> str:
        (k,) = self.bins_of(np.array([draw]))
        return f"its bin, from {self.edges[k]:g} to {self.edges[k + 1]:g}, has no mass"

    def view(self) -> DensityView:
        law, (low, high) = self.law, self.edges[[0, -1]].tolist()
        period = getattr(law, "period", None)
        if period and (low < period[0] or high > period[1]):
            return view_of(law_of(Density.from_histogram(self.masses, self.edges)))
        if low > law.support[0] or high < law.support[1]:
            law = law_of(density_of(law).truncate(low, high))
        return view_of(law)


@np.errstate(all="ignore")
def points_in(edges: Floats) -> Floats:
    """The middle of each bin, or the inner end of an endless one."""
    low, high = edges[:-1], edges[1:]
    middles = np.where(np.isinf(high), low, np.where(np.isinf(low), high, low / 2 + high / 2))
    return np.minimum(np.nan_to_num(middles, neginf=0), np.nextafter(high, -np.inf))


@np.errstate(all="ignore")
def run_binned(counts: Ints, edges: Floats, density: Any) -> Result:
    table = Table.of(points_in(edges), counts)
    verified: Any = hypothesis_of(density).verified(table.x)
    masses, beyond = masses_of(verified.law, edges)
    total = float(masses.sum())
    if not total > 0:
        raise InputError(
            f"the density has no mass between the outer edges, {edges[0]:g} and {edges[-1]:g}: "
            "check their units, and the density's parameters"
        )
    hypothesis = Binned(verified.law, edges, masses / total, verified.error)
    values = hypothesis.values(table.x)
    binned = summary_of(table, values)
    extremes = [
        extremes_of_counts(row, table.counts, ties)
        for row, ties in zip(values, hypothesis.ties, strict=True)
    ]
    least, scores = (
        values[1].min(),
        _allowing_for_the_range(table, values[1], len(counts), beyond / total),
    )
    binned.worst = Worst().joined(Worst(scores, table.indices, table.x))
    result = result_of(hypothesis, hypothesis, binned, extremes)
    W = replace(result.W, kind="conservative") if scores.min() > least else result.W
    notes = result.notes + _range_notes(edges, total, float(beyond.max()))
    return replace(result, U=_between_edges(result.U, hypothesis), W=W, notes=notes, _edges=edges)


def _allowing_for_the_range(table: Table, scores: Floats, bins: int, beyond: Floats) -> Floats:
    """The scores for W. An outer edge may have been set by the one draw in its bin.

    np.histogram does that by default. How unusual such a draw is depends on the tail beyond it.
    """
    lone = (table.counts == 1) & (scores > 0)
    tails = beyond[0] * (table.indices == 0) + beyond[1] * (table.indices == bins - 1)
    return np.minimum(scores + TAIL_ALLOWANCE * tails * lone, 1)


def _between_edges(U: KuiperStatistic, hypothesis: Binned) -> KuiperStatistic:
    """With its interval from edge to edge. Its outer bins are in it if it has too many draws."""
    first, last = hypothesis.bins_of(np.array(U.interval))
    whole = U.observed > U.expected or first == last
    low, high = hypothesis.edges[[first, last + 1] if whole else [first + 1, last]].tolist()
    return replace(U, interval=(low, high))


def _range_notes(edges: Floats, inside: float, left_out: float) -> tuple[str, ...]:
    if left_out <= LEAST_LEFT_OUT:
        return ()
    share = f"all but {1 - inside:.2g}" if inside > 0.9 else f"{inside:.3g}"
    return (
        f"{CONDITIONED} the histogram's range, from {edges[0]:g} to {edges[-1]:g}, which has "
        f"{share} of the density's mass",
    )
