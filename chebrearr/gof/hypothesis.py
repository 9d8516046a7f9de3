"""The null hypothesis: all that the tests of draws know of a law."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.density.continuous import ContinuousLaw
from chebrearr.density.density import law_of
from chebrearr.density.discrete import DiscreteLaw
from chebrearr.density.verification import require_listed, verified
from chebrearr.gof.rounding import Rounding
from chebrearr.gof.scoring import DensityScoring


class Hypothesis(Protocol):
    @property
    def law(self) -> ContinuousLaw | DiscreteLaw: ...

    @property
    def expects_ties(self) -> bool:
        """Whether equal draws are no cause for doubt."""

    def scoring(self) -> DensityScoring:
        """The maps from draws to [0, 1]."""

    def quantiles(self, q: Floats) -> Floats:
        """The inverse of the first map."""

    def verified(self, draws: Floats) -> Hypothesis:
        """Itself if its fit agrees with the user's function at the draws, or else a refit."""

    def why_impossible(self, draw: float) -> str:
        """Why the draw has the score 0."""


@dataclass(frozen=True)
class Continuous:
    law: ContinuousLaw
    rounding: Rounding | None

    @property
    def expects_ties(self) -> bool:
        return self.rounding is not None

    def scoring(self) -> DensityScoring:
        return DensityScoring(self.law, self.rounding)

    def quantiles(self, q: Floats) -> Floats:
        return self.law.quantiles(q, 1 - q)

    def verified(self, draws: Floats) -> Hypothesis:
        law = verified(self.law, self.law.wrapped(draws))
        return self if law is self.law else Continuous(law, self.rounding)

    def why_impossible(self, draw: float) -> str:
        return zero_score_cause(float(self.law.pdf(np.array(draw))))


@dataclass(frozen=True)
class Discrete:
    law: DiscreteLaw
    rounding: Rounding | None
    expects_ties = True

    def scoring(self) -> DensityScoring:
        return DensityScoring(self.law.continuous if self.rounding else self.law, self.rounding)

    def quantiles(self, q: Floats) -> Floats:
        return (self.law.continuous if self.rounding else self.law).quantiles(q, 1 - q)

    def verified(self, draws: Floats) -> Hypothesis:
        require_listed(self.law, draws)
        return self

    def why_impossible(self, draw: float) -> str:
        return "the law has no such value, or its chance underflows"


def zero_score_cause(level: float) -> str:
    cause = "at its very lowest, so the score is 0" if level > 0 else "zero or underflows"
    return f"the density there is {cause}"


def hypothesis_of(density: Any, rounding: Rounding | None = None) -> Hypothesis:
    law = law_of(density)
    return Discrete(law, rounding) if isinstance(law, DiscreteLaw) else Continuous(law, rounding)
