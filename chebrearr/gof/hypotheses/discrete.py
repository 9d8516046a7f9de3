"""The hypothesis that draws came from a discrete law."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from chebrearr.common.errors import ResolutionError
from chebrearr.common.types import Floats
from chebrearr.density.discrete import DiscreteLaw
from chebrearr.density.discrete.law import discrete_law
from chebrearr.density.view import view_of
from chebrearr.gof.hypotheses.continuous import Continuous
from chebrearr.gof.hypotheses.floats import rounded
from chebrearr.gof.hypotheses.interface import Hypothesis
from chebrearr.gof.hypotheses.rounding import Rounding
from chebrearr.gof.hypotheses.scoring import DensityScoring, Scoring
from chebrearr.gof.hypotheses.wide import WideScoring, reach_of
from chebrearr.levels.ties import Ranking, Ties
from chebrearr.plot.views import DensityView
from chebrearr.series.piecewise import Piecewise, constants

# A user's probability above this, at a draw that we hold impossible, shows mass that was missed.
LEAST_MISSED = 1e-290
DOUBLE = np.dtype(float)


@dataclass(frozen=True)
class Discrete:
    law: DiscreteLaw
    rounding: Rounding | None
    dtype: np.dtype[Any] = DOUBLE
    expects_ties = True

    @property
    def error(self) -> float:
        return self.law.error

    @property
    def inverses(self) -> Sequence[Callable[[Floats], Floats]]:
        if self.rounding and not self.law.wide:
            return Continuous(self.law.continuous, self.rounding).inverses
        return self._quantiles, self.law.levels.quantiles

    def _quantiles(self, q: Floats) -> Floats:
        return self.law.quantiles(q, 1 - q)

    @np.errstate(all="ignore")
    def scoring(self) -> Scoring:
        law = self.law
        if self.rounding and not law.wide:
            return Continuous(law.continuous, self.rounding).scoring()
        stored = rounded(law.values, self.dtype)
        if law.wide or not np.isfinite(stored).all():
            return WideScoring(law, self.rounding, self.dtype)
        if not np.diff(stored).all():  # Values that the type cannot tell apart are one.
            stored, which = np.unique(stored, return_inverse=True)
            law = discrete_law(stored, np.bincount(which, law.probabilities).astype(float))
        return DensityScoring(*_on_values(law, stored, self.dtype), law.continuous.levels.ranking)

    @np.errstate(all="ignore")
    def verified(self, draws: Floats) -> Hypothesis:
        law = self.law
        if law.pmf and not self.rounding and self.dtype == DOUBLE:
            x = draws[(abs(draws) < 2.0**53) & (law.heights(draws) == 0)]
            if len(x) and len(x := x[law.pmf(x) > LEAST_MISSED]):
                raise ResolutionError(
                    f"the value {x[0]:.17g} is possible, but its mass was too small and too far "
                    "from the rest to be found. Use Density.from_pmf or Density.from_mixture"
                )
        return self

    def why_impossible(self, draw: float) -> str:
        return "the law has no such value, or its chance underflows"

    def view(self) -> DensityView:
        return view_of(self.law)


def _on_values(law: DiscreteLaw, stored: Floats, dtype: np.dtype[Any]) -> tuple[Ranking, Piecewise]:
    """P and p for a discrete law, under which a draw between its values is impossible."""
    values = law.values
    reach = reach_of(stored, dtype, min(law.width, np.diff(stored).min(initial=np.inf)))
    edges = np.column_stack([stored - reach, np.nextafter(stored + reach, np.inf)]).reshape(-1)
    # P is one float higher between values, which ranks a draw there after those on the value.
    stops = np.minimum(law.tails.sums[0][1:], np.nextafter(1, 0))
    steps = np.maximum.accumulate(np.column_stack([stops, np.nextafter(stops, 1)]).reshape(-1))
    ties = Ties(np.append(0.0, steps[1:-1:2]), steps[::2].copy(), law.probabilities)
    heights = np.column_stack([law.continuous.pdf(values), np.zeros(len(values))]).reshape(-1)

    def stepping(heights: Floats, after: float) -> Piecewise:
        function = Piecewise.padded(edges, constants(heights[:-1]), 0.0, after)
        return Piecewise(function.edges, function.table, law.continuous.bulk)

    return Ranking(stepping(steps, 1.0), ties), stepping(heights, 0.0)
