"""The hypothesis that points came from a density of several variables."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.gof.hypotheses.interface import zero_score_cause
from chebrearr.joint.laws.interface import JointLaw
from chebrearr.joint.region import log_densities
from chebrearr.plot.contours import MASSES, Outlines, PointsPanel

# Levels are given as logs if the top, or the least that a draw is likely to have, is beyond this.
MOST_PLAIN_LOG = 600.0


def in_logs(law: JointLaw) -> bool:
    lowest = law.levels.quantiles(np.array([1e-12]))[0]
    return bool(max(law.levels.top, -lowest) > MOST_PLAIN_LOG)


@dataclass(frozen=True, eq=False)
class Joint:
    """What a `Result` keeps of the law and the points, for its report and its plot."""

    law: JointLaw
    log_levels: bool
    sample: Floats  # the first two coordinates of some of the points
    sample_levels: Floats  # log p at those
    worst: Floats

    @property
    def error(self) -> float:
        return max(self.law.error, self.law.levels.error)

    @np.errstate(all="ignore")
    def _shown(self, log_levels: Floats) -> Floats:
        return log_levels if self.log_levels else np.exp(log_levels)

    def level_of(self, scores: Floats) -> Floats:
        return self._shown(self.law.levels.quantiles(scores))

    @property
    def inverses(self) -> Sequence[Callable[[Floats], Floats] | None]:
        return None, self.level_of

    def why_impossible(self, draw: Any) -> str:
        level = log_densities(self.law, draw)
        return zero_score_cause(float(self.law.levels.edges[0] <= level + 1e-9))

    @np.errstate(all="ignore")
    def view(self) -> PointsPanel:
        masses = np.array(MASSES)
        outlines = Outlines(masses, self.law.outlines(masses), self.law.ndim)
        return PointsPanel(outlines, self.sample, self._shown(self.sample_levels), self.worst[:2])
