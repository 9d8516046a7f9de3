"""The null hypothesis: all that the tests of draws know of a law."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Protocol

from chebrearr.common.types import Floats
from chebrearr.gof.hypotheses.scoring import Scoring
from chebrearr.plot.views import DensityView


class Hypothesis(Protocol):
    @property
    def error(self) -> float:
        """Of any probability."""

    @property
    def expects_ties(self) -> bool:
        """Whether equal draws are no cause for doubt."""

    @property
    def inverses(self) -> Sequence[Callable[[Floats], Floats]]:
        """From a probability to x, and from a score to its level."""

    def scoring(self) -> Scoring:
        """The maps from draws to [0, 1]."""

    def verified(self, draws: Floats) -> Hypothesis:
        """Itself if its fit agrees with the user's function at the draws, or else a refit."""

    def why_impossible(self, draw: float) -> str:
        """Why the draw has the score 0."""

    def view(self) -> DensityView:
        """The law as the plots see it."""


def zero_score_cause(level: float) -> str:
    cause = "at its very lowest, so the score is 0" if level > 0 else "zero or underflows"
    return f"the density there is {cause}"
