"""The hypothesis that draws came from a density of one variable."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.density.continuous import ContinuousLaw
from chebrearr.density.verification import verified
from chebrearr.density.view import view_of
from chebrearr.gof.hypotheses.interface import Hypothesis, zero_score_cause
from chebrearr.gof.hypotheses.rounding import Redrawing, Rounding
from chebrearr.gof.hypotheses.scoring import DensityScoring
from chebrearr.levels.ties import Ranking, Ties
from chebrearr.plot.views import DensityView


@dataclass(frozen=True)
class Continuous:
    law: ContinuousLaw
    rounding: Rounding | None

    @property
    def error(self) -> float:
        return self.law.error

    @property
    def expects_ties(self) -> bool:
        return self.rounding is not None

    @property
    def inverses(self) -> Sequence[Callable[[Floats], Floats]]:
        return lambda q: self.law.quantiles(q, 1 - q), self.law.levels.quantiles

    def scoring(self) -> DensityScoring:
        law = self.law
        redraw = Redrawing(law, self.rounding) if self.rounding else None

        def place(x: Floats, position: int) -> Floats:
            return redraw(law.wrapped(x), position) if redraw else law.wrapped(x)

        return DensityScoring(Ranking(law.cdf, Ties.between()), law.pdf, law.levels.ranking, place)

    def verified(self, draws: Floats) -> Hypothesis:
        law = verified(self.law, self.law.wrapped(draws))
        return self if law is self.law else replace(self, law=law)

    def why_impossible(self, draw: float) -> str:
        return zero_score_cause(float(self.law.pdf(self.law.wrapped(np.array(draw)))))

    def view(self) -> DensityView:
        return view_of(self.law)
