"""From draws to the values whose laws the tests compare with the uniform one."""

from typing import NamedTuple, Protocol

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.density.discrete import DiscreteLaw, Law
from chebrearr.gof.rounding import Redrawing, Rounding
from chebrearr.levels.ties import Ranking, Ties
from chebrearr.series.piecewise import Piecewise, constants, lines

# A draw this many floats from a discrete value is that value, computed in another way.
SAME_VALUE_FLOATS = 4


class Scoring(Protocol):
    """One or more maps from draws to [0, 1], the last of which gives the score."""

    @property
    def ties(self) -> list[Ties]:
        """The law of each map's values under the null hypothesis."""

    def placed(self, x: Floats, position: int) -> Floats:
        """The draws as they are tested. The first is at this position in the data."""

    def values(self, x: Floats) -> Floats:
        """A row of values for each map. Tied values are at the centre of their tie.

        There they share a bin with no others, so one pass counts them exactly.
        """


class GivenScores(NamedTuple):
    """For draws that are scores already."""

    ties: list[Ties]

    def placed(self, x: Floats, position: int) -> Floats:
        return x

    def values(self, x: Floats) -> Floats:
        return self.ties[0].centre(x)[None, :]


class DensityScoring:
    """The maps P(x) and 𝒫(p(x))."""

    def __init__(self, law: Law, rounding: Rounding | None = None) -> None:
        steps = law.continuous
        self.cdf, self.pdf = Ranking(steps.cdf, Ties.between()), steps.pdf
        if isinstance(law, DiscreteLaw):
            self.cdf, self.pdf = _on_values(law)
        self.level_cdf = steps.levels.ranking
        self._centrings = [_centring(ties) for ties in self.ties]
        self._wrapped = steps.wrapped
        self._redrawing = Redrawing(steps, rounding) if rounding else None

    @property
    def ties(self) -> list[Ties]:
        return [self.cdf.ties, self.level_cdf.ties]

    def placed(self, x: Floats, position: int) -> Floats:
        x = self._wrapped(x)
        return self._redrawing(x, position) if self._redrawing else x

    def values(self, x: Floats) -> Floats:
        out = np.empty((2, len(x)))
        self.cdf.function.into(x, out[0], most=1)
        self.pdf.into(x, out[1], most=np.inf)
        self.level_cdf.function.into(out[1], out[1], most=1)
        for row, centring in zip(out, self._centrings, strict=True):
            if centring:
                centring.into(row, row)
        return out


def _centring(ties: Ties) -> Piecewise | None:
    """`Ties.centre` as a function for the kernels."""
    wide = ties.starts < ties.stops
    if not wide.any():
        return None
    starts, stops = ties.starts[wide], ties.stops[wide]
    zero, two = np.zeros(1), np.full(1, 2.0)
    identity = Piecewise.padded(np.append(zero, two), lines(zero, two, zero, two))
    return identity.overlaid(np.nextafter(starts, 2), np.nextafter(stops, 2), ties.centre(stops))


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
