"""The hypothesis that draws came from a density of one variable."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.density.continuous import ContinuousLaw
from chebrearr.density.verification import verified
from chebrearr.density.view import view_of
from chebrearr.gof.hypotheses.floats import UNSEEN, Storage
from chebrearr.gof.hypotheses.interface import Hypothesis, zero_score_cause
from chebrearr.gof.hypotheses.redrawing import redrawing_for
from chebrearr.gof.hypotheses.rounding import Rounding
from chebrearr.gof.hypotheses.scoring import DensityScoring
from chebrearr.levels.ties import Ranking, Ties
from chebrearr.plot.views import DensityView

_NO_TIES = Ties.between()


@dataclass(frozen=True)
class Continuous:
    law: ContinuousLaw
    rounding: Rounding | None
    storage: Storage = UNSEEN

    @property
    def error(self) -> float:
        return self.law.error

    @property
    def expects_ties(self) -> bool:
        return self.rounding is not None

    @property
    def inverses(self) -> Sequence[Callable[[Floats], Floats]]:
        return self._quantiles, self.law.levels.quantiles

    def _quantiles(self, q: Floats) -> Floats:
        return self.law.quantiles(q, 1 - q)

    def scoring(self) -> DensityScoring:
        law = self.law
        return DensityScoring(
            Ranking(law.cdf, _NO_TIES),
            law.pdf,
            law.levels.ranking,
            law.wrapped if law.period else None,
            law.period,
            redrawing_for(law, self.rounding, self.storage),
        )

    def verified(self, draws: Floats) -> Hypothesis:
        law = verified(self.law, self.law.wrapped(draws))
        return self if law is self.law else replace(self, law=law)

    def why_impossible(self, draw: float) -> str:
        return zero_score_cause(float(self.law.pdf(self.law.wrapped(np.array(draw)))))

    def view(self) -> DensityView:
        return view_of(self.law)
