"""The hypothesis that draws came from a discrete law."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from chebrearr.common.errors import ResolutionError
from chebrearr.common.types import Floats
from chebrearr.density.discrete import DiscreteLaw
from chebrearr.density.view import view_of
from chebrearr.gof.hypotheses.continuous import Continuous
from chebrearr.gof.hypotheses.interface import Hypothesis
from chebrearr.gof.hypotheses.rounding import Rounding
from chebrearr.gof.hypotheses.scoring import DensityScoring
from chebrearr.levels.ties import Ranking, Ties
from chebrearr.plot.views import DensityView
from chebrearr.series.piecewise import Piecewise, constants

# A draw this many floats from a discrete value is that value, computed in another way.
SAME_VALUE_FLOATS = 4


@dataclass(frozen=True)
class Discrete:
    law: DiscreteLaw
    rounding: Rounding | None
    expects_ties = True

    @property
    def error(self) -> float:
        return self.law.error

    @property
    def inverses(self) -> Sequence[Callable[[Floats], Floats]]:
        of_x, of_level = Continuous(self.law.continuous, self.rounding).inverses
        return of_x if self.rounding else lambda q: self.law.quantiles(q, 1 - q), of_level

    def scoring(self) -> DensityScoring:
        if self.rounding:
            return Continuous(self.law.continuous, self.rounding).scoring()
        return DensityScoring(*_on_values(self.law), self.law.continuous.levels.ranking)

    def verified(self, draws: Floats) -> Hypothesis:
        require_listed(self.law, draws)
        return self

    def why_impossible(self, draw: float) -> str:
        return "the law has no such value, or its chance underflows"

    def view(self) -> DensityView:
        return view_of(self.law)


def _on_values(law: DiscreteLaw) -> tuple[Ranking, Piecewise]:
    """P and p for a discrete law, under which a draw between its values is impossible."""
    values = law.values
    reach = np.minimum(SAME_VALUE_FLOATS * np.spacing(abs(values)), law.width / 4)
    edges = np.column_stack([values - reach, np.nextafter(values + reach, np.inf)]).reshape(-1)
    # P is one float higher between values, which ranks a draw there after those on the value.
    stops = np.minimum(law.sums[0][1:], np.nextafter(1, 0))
    steps = np.maximum.accumulate(np.column_stack([stops, np.nextafter(stops, 1)]).reshape(-1))
    ties = Ties(np.append(0.0, steps[1:-1:2]), steps[::2].copy(), law.probabilities)
    heights = np.column_stack([law.continuous.pdf(values), np.zeros(len(values))]).reshape(-1)

    def stepping(heights: Floats, after: float) -> Piecewise:
        function = Piecewise.padded(edges, constants(heights[:-1]), 0.0, after)
        return Piecewise(function.edges, function.table, law.continuous.bulk)

    return Ranking(stepping(steps, 1.0), ties), stepping(heights, 0.0)


@np.errstate(all="ignore")
def require_listed(law: DiscreteLaw, points: Floats) -> None:
    low, high = law.support
    beyond = points[np.isfinite(points) & ((points < low) | (points > high))]
    possible = beyond[law.pmf(beyond) > 0] if law.pmf and len(beyond) else []
    if len(possible):
        raise ResolutionError(
            f"the value {possible[0]:.17g} is possible, but beyond those listed for the law. "
            "Lump its tail into one value, in the draws too, and use Density.from_pmf"
        )
