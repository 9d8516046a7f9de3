"""The level CDF as users see it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from chebrearr.common.arguments import Immutable, elementwise, of_probabilities, read_only
from chebrearr.common.types import Floats
from chebrearr.levels.atoms import Atoms
from chebrearr.levels.fit.series import LevelFit, fit_sum
from chebrearr.levels.pieces import Piece, listing, pieces_of
from chebrearr.levels.step3_integrals import Profile
from chebrearr.levels.step4_sum import mass_below
from chebrearr.levels.ties import Ranking, ranking
from chebrearr.series.calculus import integral, slopes
from chebrearr.series.inversion import Inverse
from chebrearr.series.piecewise import Piecewise, bulk_of, lines
from chebrearr.series.rows import BASE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# An error that a change of the level this many times smaller would explain is counted as that.
STEEP = 100.0


class LevelCDF(Immutable):
    """The level CDF 𝒫(y) = ∫ p over {x : p(x) ≤ y}, which is the CDF of p(X).

    Get one from `Density.level_cdf`. Calling it evaluates 𝒫 at levels of any shape.

    Examples
    --------
    >>> import chebrearr as cr
    >>> L = cr.Density(lambda x: 2 * x, (0, 1)).level_cdf
    >>> L([0.5, 1.0, 3.0])
    array([0.0625, 0.25  , 1.    ])
    """

    _profile: Profile
    _mass_error: float
    _critical: Floats
    _fit: LevelFit
    _plateaus: Atoms

    @np.errstate(all="ignore")
    def __init__(self, profile: Profile, plateaus: Atoms, mass_error: float) -> None:
        total = mass_below(profile)
        fit = fit_sum(total)
        if fit.table[0, BASE] > 0:  # Levels that underflow are lumped, but 𝒫(0) is exactly 0.
            fit.table[0] = lines(fit.edges[:1], fit.edges[1:2], np.zeros(1), fit.table[:1, BASE])
        vars(self).update(_profile=profile, _mass_error=mass_error, _critical=total.levels)
        vars(self).update(_fit=fit, _plateaus=plateaus)

    @cached_property
    def _series(self) -> Piecewise:
        fit = self._fit
        reached = np.append(np.maximum.accumulate(fit.table[:, BASE]), 1.0)
        return replace(fit.function(0.0, 1.0), bulk=bulk_of(fit.edges, reached))

    @cached_property
    def _right(self) -> Piecewise:
        levels, _, starts, stops = self._plateaus
        return self._series.overlaid(starts, stops, self._series(levels, most=1))

    @cached_property
    @np.errstate(all="ignore")
    def _left(self) -> Piecewise:
        levels, _, starts, stops = self._plateaus
        return self._series.overlaid(starts, stops, self._series(np.nextafter(levels, 0), most=1))

    @cached_property
    @np.errstate(all="ignore")
    def _ranking(self) -> Ranking:
        return ranking(self._fit, self._series, self._plateaus)

    @cached_property
    @np.errstate(all="ignore")
    def _inverse(self) -> Inverse:
        return Inverse(self._series)

    @property
    def _top(self) -> float:
        return float(self._profile.branches.high.max())

    def __call__(self, y: ArrayLike) -> Any:
        return elementwise(partial(self._right, most=1), y, "y")

    def left(self, y: ArrayLike) -> Any:
        """The limit from the left, 𝒫(y−) = ∫ p over {p < y}. It differs from 𝒫 at the atoms.

        Examples
        --------
        >>> import chebrearr as cr
        >>> L = cr.Density.from_histogram([1, 3], [0, 1, 2]).level_cdf
        >>> print(L.left(0.75), L(0.75))
        0.25 1.0
        """
        return elementwise(partial(self._left, most=1), y, "y")

    def direct(self, y: ArrayLike) -> Any:
        """𝒫(y) by step 4 of the paper's appendix, which solves p(x) = y on each monotone piece.

        It does not use the series for 𝒫, so it serves as a check on that.

        Examples
        --------
        >>> import chebrearr as cr
        >>> print(f"{cr.Density(lambda x: 2 * x, (0, 1)).level_cdf.direct(1.0):.12f}")
        0.250000000000
        """

        def solved(flat: Floats) -> Floats:
            levels, which = np.unique(self._plateaus.snap(flat), return_inverse=True)
            values = np.where(levels >= self._top, 1.0, self._profile.direct(levels).clip(0, 1))
            return np.where(np.isnan(flat), np.nan, values[which])

        return elementwise(solved, y, "y")

    def inverse(self, q: ArrayLike) -> Any:
        """The least level y ≥ 0 with 𝒫(y) ≥ q. It is NaN for q outside [0, 1].

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.Density(lambda x: 2 * x, (0, 1)).level_cdf.inverse([0.25, 1])
        array([1., 2.])
        """
        return of_probabilities(
            lambda flat: np.where(flat == 1, self._top, np.maximum(self._inverse.first(flat), 0)), q
        )

    @cached_property
    def breakpoints(self) -> Floats:
        """The ends of the pieces, from 0 up. Every critical value of p is among them.

        The last is max p or, if p has a pole, the level at which 𝒫 reaches 1 to rounding.

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.Density.from_histogram([1, 3], [0, 1, 2]).level_cdf.breakpoints
        array([0.  , 0.25, 0.75])
        """
        return read_only(self._fit.edges)

    @cached_property
    def atoms(self) -> Floats:
        """The jumps of 𝒫, which are the plateaus of p: a row (level, mass) for each.

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.Density.from_histogram([1, 2, 1], [0, 1, 2, 3]).level_cdf.atoms
        array([[0.25, 0.5 ],
               [0.5 , 0.5 ]])
        """
        return read_only(np.column_stack(self._plateaus[:2]))

    @cached_property
    def pieces(self) -> tuple[Piece, ...]:
        """The pieces between the breakpoints, each with its `interval`, `map` and `coefficients`.

        Examples
        --------
        >>> import chebrearr as cr
        >>> piece = cr.Density.from_histogram([1, 3], [0, 1, 2]).level_cdf.pieces[1]
        >>> piece.interval, piece.coefficients
        ((0.25, 0.75), array([0.25]))
        """
        return pieces_of(self._fit.edges, self._fit.table)

    @cached_property
    @np.errstate(all="ignore")
    def error_estimate(self) -> float:
        """A bound e on the error: L(y) is within e of 𝒫 at a level within e y of y.

        The level has to be allowed for, as 𝒫 has infinite slope at each smooth extremum of p.

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.Density.from_formula("exp(-x^2)", normalize=True).level_cdf.error_estimate < 1e-11
        True
        """
        fit = self._fit
        in_level = fit.errors / fit.rises * np.diff(fit.edges) / fit.edges[1:]
        return float(np.fmin(fit.errors, STEEP * in_level).max() + self._mass_error)

    def diff(self) -> Callable[[ArrayLike], Any]:
        """The derivative of 𝒫, as a function of y: the density of p(X), atoms apart.

        At a breakpoint it is the derivative from the right.

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.Density(lambda x: 2 * x, (0, 1)).level_cdf.diff()([0.5, 1.0, 3.0])
        array([0.25, 0.5 , 0.  ])
        """
        return partial(_derivative, self._series)

    @np.errstate(all="ignore")
    def cumsum(self) -> Callable[[ArrayLike], Any]:
        """The integral of 𝒫 from 0 to y, as a function of y.

        Examples
        --------
        >>> import chebrearr as cr
        >>> print(f"{cr.Density(lambda x: 2 * x, (0, 1)).level_cdf.cumsum()(1.5):.12f}")
        0.281250000000
        """
        return partial(_antiderivative, integral(self._fit.function(0, 0)), self._fit.edges[-1])

    def sum(self) -> float:
        """The integral of 𝒫 from 0 to max p, which is max p − ∫ p². It is infinite for a pole.

        Examples
        --------
        >>> import chebrearr as cr
        >>> round(cr.Density(lambda x: 2 * x, (0, 1)).level_cdf.sum(), 12)
        0.666666666667
        """
        return float(self.cumsum()(self._top))

    def to_chebfun(self) -> Any:
        """𝒫 as a ChebPy function on [0, breakpoints[-1]], right to 1e-11 away from singular levels.

        Examples
        --------
        >>> import chebrearr as cr
        >>> f = cr.Density(lambda x: 2 * x, (0, 1)).level_cdf.to_chebfun()
        >>> print(f"{(3 * f).sum():.10f}")
        2.0000000000
        """
        from chebrearr.series.chebfun import to_chebfun

        return to_chebfun(self._series, self._critical)

    def plot(self, ax: Axes | None = None, *, log: bool = False, **style: Any) -> Axes:
        """Draw 𝒫 against the level, with its jumps as jumps.

        A jump is a dotted riser from an open dot at 𝒫(y−) to a full one at 𝒫(y). If there are more
        than 40, they are plain verticals.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. The default is a new figure.
        log : bool
            Whether both axes are logarithmic, which shows 𝒫 down to 1e-12.
        **style
            Passed to Matplotlib for the curve.

        Returns
        -------
        Axes

        Examples
        --------
        >>> import chebrearr as cr
        >>> from matplotlib.figure import Figure
        >>> ax = cr.Density(lambda x: 2 * x, (0, 1)).level_cdf.plot(Figure().subplots(), log=True)
        """
        from chebrearr.plot.level_cdfs import plot_level_cdf

        return plot_level_cdf(self, ax, log=log, **style)

    def __repr__(self) -> str:
        fit, atoms = self._fit, len(self._plateaus.levels)
        return (
            f"LevelCDF on [0, {self._top:.6g}]: pieces {len(fit.table):,}, atoms {atoms:,}, "
            f"error estimate {self.error_estimate:.1e}\n{listing(fit.edges, fit.table)}"
        )

    def __getstate__(self) -> dict[str, Any]:
        kept = "_profile", "_mass_error", "_critical", "_fit", "_plateaus"
        return {name: vars(self)[name] for name in kept}


def _derivative(function: Piecewise, y: ArrayLike) -> Any:
    return elementwise(lambda flat: np.maximum(slopes(function, flat), 0), y, "y")


def _antiderivative(function: Piecewise, top: float, y: ArrayLike) -> Any:
    return elementwise(lambda flat: function(flat) + np.maximum(flat - top, 0), y, "y")
