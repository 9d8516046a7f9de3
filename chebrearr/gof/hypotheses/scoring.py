"""From draws to the values whose laws the tests compare with the uniform one."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from chebrearr.common.types import Floats, Ints
from chebrearr.gof.hypotheses.redrawing import Redrawing
from chebrearr.levels.ties import Ranking, Ties
from chebrearr.series.piecewise import Piecewise, lines


class Scoring(Protocol):
    """One or more maps from draws to [0, 1], the last of which gives the score."""

    @property
    def ties(self) -> list[Ties]:
        """The law of each map's values under the null hypothesis."""

    def values(self, x: Floats, positions: Ints | None = None) -> Floats:
        """A row of values for each map. Tied values are at the centre of their tie.

        There they share a bin with no others, so one pass counts them exactly. Draws come with
        their `positions` in the data, which fix any variates; other x are taken as they are.
        """


class GivenScores(NamedTuple):
    """For draws that are scores already."""

    ties: list[Ties]

    def values(self, x: Floats, positions: Ints | None = None) -> Floats:
        return self.ties[0].centre(x)[None, :]


class DensityScoring:
    """The maps P(x) and 𝒫(p(x)). `place` first moves any x that is outside `unmoved`."""

    def __init__(
        self,
        cdf: Ranking,
        pdf: Piecewise,
        level_cdf: Ranking,
        place: Callable[[Floats], Floats] | None = None,
        unmoved: tuple[float, float] | None = None,
        redrawing: Redrawing | None = None,
    ) -> None:
        self.cdf, self.pdf, self.level_cdf, self.redrawing = cdf, pdf, level_cdf, redrawing
        self._place, self._unmoved = place, unmoved
        self._centrings = [_centring(ties) for ties in self.ties]

    @property
    def ties(self) -> list[Ties]:
        return [self.cdf.ties, self.level_cdf.ties]

    @property
    def irregular(self) -> Floats:
        """Intervals of x, one in each row, in which draws are moved before they are mapped."""
        zones = self.redrawing.zones if self.redrawing else np.empty(0)
        ends = [*zones, *[np.inf] * (len(zones) % 2)]
        if self._place:
            ends += [-np.inf, *(self._unmoved or ()), np.inf]
        return np.reshape(ends, (-1, 2))

    def placed(self, x: Floats) -> Floats:
        """Some draws as they are tested."""
        placed = np.array(self._place(x) if self._place else x)
        if self.redrawing:
            redrawn = self.redrawing(x, np.arange(len(x)))
            placed[redrawn.which] = redrawn.x
        return placed

    def values(self, x: Floats, positions: Ints | None = None) -> Floats:
        out, placed = np.empty((2, len(x))), self._place(x) if self._place else x
        self.cdf.function.into(placed, out[0], most=1)
        self.pdf.into(placed, out[1], most=np.inf)
        if self.redrawing and positions is not None:
            which, _, below, levels = self.redrawing(x, positions)
            out[0, which], out[1, which] = below, levels
        return self.ranked(out)

    def ranked(self, out: Floats) -> Floats:
        """Turn the rows P(x) and p(x) into the values, in place."""
        self.level_cdf.function.into(out[1], out[1], most=1)
        for row, centring in zip(out, self._centrings, strict=True):
            if centring:
                centring.into(row, row)
        return out


def redrawing_of(scoring: Scoring) -> Redrawing | None:
    return scoring.redrawing if isinstance(scoring, DensityScoring) else None


@np.errstate(all="ignore")
def _centring(ties: Ties) -> Piecewise | None:
    """`Ties.centre` as a function for the kernels."""
    if not len(ties.starts) or not (wide := ties.starts < ties.stops).any():
        return None
    starts, stops = ties.starts[wide], ties.stops[wide]
    zero, two = np.zeros(1), np.full(1, 2.0)
    identity = Piecewise.padded(np.append(zero, two), lines(zero, two, zero, two))
    return identity.overlaid(np.nextafter(starts, 2), np.nextafter(stops, 2), ties.centre(stops))
