"""Dirichlet's law, in all its shares but the last.

Each share's part V of what the earlier ones leave is an independent beta variate. That is
Rosenblatt's transform, and it makes log p a sum of independent terms.
"""

from dataclasses import dataclass

import numpy as np

from chebrearr.common.immutable import Record, cached_property
from chebrearr.common.types import Floats
from chebrearr.density.density import Density
from chebrearr.joint.laws.building import build
from chebrearr.joint.laws.interface import JointLaw
from chebrearr.joint.levels.beta_terms import BetaTerm, beta_cdf
from chebrearr.joint.levels.convolution import added
from chebrearr.joint.levels.log_levels import LogLevels
from chebrearr.joint.search.definition import define
from chebrearr.series.chebyshev import EPS


@dataclass(frozen=True, eq=False)
class Dirichlet(Record):
    alpha: Floats
    log_mass: float = 0.0

    @property
    def ndim(self) -> int:
        return len(self.alpha) - 1

    @property
    def error(self) -> float:
        """The rounding of log p, whose terms are as large as the constant."""
        return 16 * EPS * (self.ndim + abs(self._constant))

    @cached_property
    def _constant(self) -> float:
        from scipy import special

        return float(special.gammaln(self.alpha.sum()) - special.gammaln(self.alpha).sum())

    @cached_property
    def _terms(self) -> list[BetaTerm]:
        """V[j] has the shapes α[j] and Σ α[i] for i > j; 1 − V[j] is a factor of those shares."""
        alpha, share = self.alpha, self._constant / self.ndim
        return [
            BetaTerm(
                alpha[j], alpha[j + 1 :].sum(), alpha[j] - 1, (alpha[j + 1 :] - 1).sum(), share
            )
            for j in range(self.ndim)
        ]

    @cached_property
    @np.errstate(all="ignore")
    def levels(self) -> LogLevels:
        return added([term.law() for term in self._terms])

    def _left(self, points: Floats) -> Floats:
        """What is left after each share. Where that rounds to nothing, it is part of a float."""
        left = 1 - np.cumsum(points, axis=1)
        return np.where(abs(left) <= self.ndim * EPS, np.maximum(left, EPS / 4), left)

    @np.errstate(all="ignore")
    def logpdf(self, points: Floats) -> Floats:
        from scipy import special

        shares = np.column_stack([points, self._left(points)[:, -1]])
        logs = self._constant + special.xlogy(self.alpha - 1, shares).sum(axis=1)
        return np.where((shares >= 0).all(axis=1), np.fmax(logs, -np.inf), -np.inf)

    def marginal(self, axis: int) -> Density:
        from scipy import stats

        return Density.from_scipy(stats.beta(self.alpha[axis], np.delete(self.alpha, axis).sum()))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return rng.dirichlet(self.alpha, count)[:, :-1]

    @np.errstate(all="ignore")
    def uniforms(self, points: Floats, workers: int | None) -> tuple[Floats, bool]:
        logits = np.log(points.clip(0)) - np.log(self._left(points).clip(0))
        rows = zip(self._terms, np.nan_to_num(logits).T, strict=True)
        return np.array([beta_cdf(term.first, term.second, s) for term, s in rows]), True

    @cached_property
    def _plane(self) -> JointLaw:
        pair = Dirichlet(np.append(self.alpha[:2], self.alpha[2:].sum()))
        logpdf = lambda x, y: pair.logpdf(np.column_stack([x, y]))
        return build(define(logpdf, [(0, 1)] * 2, False, True, self.alpha[:2] / self.alpha.sum()))

    def outlines(self, masses: Floats) -> list[list[Floats]]:
        return self._plane.outlines(masses)
