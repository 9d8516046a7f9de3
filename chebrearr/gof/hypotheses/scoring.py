"""From draws to the values whose laws the tests compare with the uniform one."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.levels.ties import Ranking, Ties
from chebrearr.series.piecewise import Piecewise, lines

Placing = Callable[[Floats, int], Floats]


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

    def __init__(
        self, cdf: Ranking, pdf: Piecewise, level_cdf: Ranking, place: Placing | None = None
    ) -> None:
        self.cdf, self.pdf, self.level_cdf, self._place = cdf, pdf, level_cdf, place
        self._centrings = [_centring(ties) for ties in self.ties]

    @property
    def ties(self) -> list[Ties]:
        return [self.cdf.ties, self.level_cdf.ties]

    def placed(self, x: Floats, position: int) -> Floats:
        return self._place(x, position) if self._place else x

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
