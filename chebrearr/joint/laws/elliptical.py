"""The normal and t laws in any dimension, whose levels are functions of one radius."""

from dataclasses import dataclass

import numpy as np

from chebrearr.common.immutable import Record, cached_property
from chebrearr.common.types import Floats
from chebrearr.density.density import Density
from chebrearr.joint.levels.log_levels import LEAST_LOG, LogLevels
from chebrearr.series.chebyshev import EPS

VERTICES = 801


@dataclass(frozen=True, eq=False)
class Elliptical(Record):
    """X = centre + factor Z, where Z is standard normal, or t with `df` degrees of freedom."""

    centre: Floats
    factor: Floats  # lower triangular
    df: float  # infinite for the normal law
    log_mass: float = 0.0

    @property
    def ndim(self) -> int:
        return len(self.centre)

    @cached_property
    def error(self) -> float:
        """The rounding of log p, and of the factor if the coordinates are nearly dependent."""
        spread = ((self.factor**2).sum(axis=1) / np.diag(self.factor) ** 2).max()
        return float(1e-14 + 4 * EPS * (abs(self._top) + self.ndim + spread))

    @cached_property
    def _top(self) -> float:
        from scipy import special

        half, df = self.ndim / 2, self.df
        log_scale = half * np.log(2 * np.pi) + np.log(np.diag(self.factor)).sum()
        if df == np.inf:
            return float(-log_scale)
        # Γ((ν + k)/2) / Γ(ν/2), by way of the beta function, which does not cancel for large ν.
        gammas = special.gammaln(half) - special.betaln(half, df / 2)
        return float(gammas - half * np.log(df / 2) - log_scale)

    def _standardised(self, points: Floats) -> Floats:
        """Z, a row for each coordinate."""
        from scipy import linalg

        offsets = (points - self.centre).T
        return linalg.solve_triangular(self.factor, offsets, lower=True, check_finite=False)

    def logpdf(self, points: Floats) -> Floats:
        squares = np.fmin((self._standardised(points) ** 2).sum(axis=0), np.inf)
        if self.df == np.inf:
            return self._top - squares / 2
        return self._top - (self.df + self.ndim) / 2 * np.log1p(squares / self.df)

    @np.errstate(all="ignore")
    def _level_cdf(self, t: Floats) -> Floats:
        from scipy import special

        depth = np.maximum(self._top - t, 0)
        if self.df == np.inf:
            return special.gammaincc(self.ndim / 2, depth)
        # ν / (ν + |Z|²) has a beta law; near 1 it is known better by its complement.
        a, b = self.df / 2, self.ndim / 2
        near, far = -np.expm1(-depth / (a + b)), np.exp(-depth / (a + b))
        return np.where(near < 0.5, special.betaincc(b, a, near), special.betainc(a, b, far))

    @cached_property
    def levels(self) -> LogLevels:
        edges = np.array([min(LEAST_LOG, self._top - 1), self._top])
        return LogLevels(self._level_cdf, edges, edges[1:], self.error)

    def marginal(self, axis: int) -> Density:
        from scipy import stats

        place = self.centre[axis], np.linalg.norm(self.factor[axis])
        return Density.from_scipy(
            stats.norm(*place) if self.df == np.inf else stats.t(self.df, *place)
        )

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        z = rng.standard_normal((count, self.ndim))
        if self.df < np.inf:
            z /= np.sqrt(rng.chisquare(self.df, (count, 1)) / self.df)
        return self.centre + z @ self.factor.T

    def uniforms(self, points: Floats, workers: int | None) -> tuple[Floats, bool]:
        from scipy import special

        z = self._standardised(points)
        if self.df == np.inf:
            return special.ndtr(z), True
        # Given j coordinates, the next is t with ν + j degrees, scaled by √((ν + Σz²) / (ν + j)).
        df = self.df + np.arange(self.ndim)[:, None]
        before = np.vstack([np.zeros(len(points)), np.cumsum(z[:-1] ** 2, axis=0)])
        return special.stdtr(df, z * np.sqrt(df / (self.df + before))), True

    def outlines(self, masses: Floats) -> list[list[Floats]]:
        # In two variables the mass outside the radius r is exp(−r²/2), or (1 + r²/ν)^(−ν/2).
        squares = -2 * np.log1p(-masses)
        squares = squares if self.df == np.inf else self.df * np.expm1(squares / self.df)
        angles = 2 * np.pi * (np.arange(VERTICES) % (VERTICES - 1)) / (VERTICES - 1)
        circle = np.column_stack([np.cos(angles), np.sin(angles)]) @ self.factor[:2, :2].T
        return [[self.centre[:2] + r * circle] if r < np.inf else [] for r in np.sqrt(squares)]
