"""The level CDF as users see it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from chebrearr.common.arguments import elementwise, of_probabilities
from chebrearr.common.immutable import Immutable, cached_property, read_only
from chebrearr.common.types import Floats
from chebrearr.levels.level_series import LevelSeries
from chebrearr.levels.pieces import Piece, listing, pieces_of
from chebrearr.plot.level_cdfs import plot_level_cdf
from chebrearr.plot.views import LevelView
from chebrearr.series.calculus import integral, slopes
from chebrearr.series.chebfun import to_chebfun
from chebrearr.series.piecewise import Piecewise

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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

    _series: LevelSeries

    def __init__(self, series: LevelSeries) -> None:
        object.__setattr__(self, "_series", series)

    def __call__(self, y: ArrayLike) -> Any:
        return elementwise(partial(self._series.right, most=1), y, "y")

    def left(self, y: ArrayLike) -> Any:
        """The limit from the left, 𝒫(y−) = ∫ p over {p < y}. It differs from 𝒫 at the atoms.

        Examples
        --------
        >>> import chebrearr as cr
        >>> L = cr.Density.from_histogram([1, 3], [0, 1, 2]).level_cdf
        >>> print(L.left(0.75), L(0.75))
        0.25 1.0
        """
        return elementwise(partial(self._series.left, most=1), y, "y")

    def direct(self, y: ArrayLike) -> Any:
        """𝒫(y) by step 4 of the paper's appendix, which solves p(x) = y on each monotone piece.

        It does not use the series for 𝒫, so it serves as a check on that.

        Examples
        --------
        >>> import chebrearr as cr
        >>> print(f"{cr.Density(lambda x: 2 * x, (0, 1)).level_cdf.direct(1.0):.12f}")
        0.250000000000
        """
        return elementwise(self._series.direct, y, "y")

    def inverse(self, q: ArrayLike) -> Any:
        """The least level y ≥ 0 with 𝒫(y) ≥ q. It is NaN for q outside [0, 1].

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.Density(lambda x: 2 * x, (0, 1)).level_cdf.inverse([0.25, 1])
        array([1., 2.])
        """
        return of_probabilities(self._series.quantiles, q)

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
        return read_only(self._series.fit.edges)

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
        return read_only(np.column_stack(self._series.atoms[:2]))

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
        return pieces_of(self._series.fit.edges, self._series.fit.table)

    @property
    def error_estimate(self) -> float:
        """A bound e on the error: L(y) is within e of 𝒫 at a level within e y of y.

        The level has to be allowed for, as 𝒫 has infinite slope at each smooth extremum of p.

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.Density.from_formula("exp(-x^2)", normalize=True).level_cdf.error_estimate < 1e-11
        True
        """
        return self._series.error

    def diff(self) -> Callable[[ArrayLike], Any]:
        """The derivative of 𝒫, as a function of y: the density of p(X), atoms apart.

        At a breakpoint it is the derivative from the right.

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.Density(lambda x: 2 * x, (0, 1)).level_cdf.diff()([0.5, 1.0, 3.0])
        array([0.25, 0.5 , 0.  ])
        """
        return partial(_derivative, self._series.function)

    @np.errstate(all="ignore")
    def cumsum(self) -> Callable[[ArrayLike], Any]:
        """The integral of 𝒫 from 0 to y, as a function of y.

        Examples
        --------
        >>> import chebrearr as cr
        >>> print(f"{cr.Density(lambda x: 2 * x, (0, 1)).level_cdf.cumsum()(1.5):.12f}")
        0.281250000000
        """
        fit = self._series.fit
        return partial(_antiderivative, integral(fit.function(0, 0)), fit.edges[-1])

    def sum(self) -> float:
        """The integral of 𝒫 from 0 to max p, which is max p − ∫ p². It is infinite for a pole.

        Examples
        --------
        >>> import chebrearr as cr
        >>> round(cr.Density(lambda x: 2 * x, (0, 1)).level_cdf.sum(), 12)
        0.666666666667
        """
        return float(self.cumsum()(self._series.top))

    def to_chebfun(self) -> Any:
        """𝒫 as a ChebPy function on [0, breakpoints[-1]], right to 1e-11 away from singular levels.

        Examples
        --------
        >>> import chebrearr as cr
        >>> f = cr.Density(lambda x: 2 * x, (0, 1)).level_cdf.to_chebfun()
        >>> print(f"{(3 * f).sum():.10f}")
        2.0000000000
        """
        return to_chebfun(self._series.function, self._series.critical)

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
        return plot_level_cdf(self, ax, log=log, **style)

    def _view(self) -> LevelView:
        series = self._series
        levels, masses, starts, _ = series.atoms
        return LevelView(
            series.function, self.inverse, series.top, series.critical, levels, masses, starts
        )

    def __repr__(self) -> str:
        fit, atoms = self._series.fit, len(self._series.atoms.levels)
        return (
            f"LevelCDF on [0, {self._series.top:.6g}]: pieces {len(fit.table):,}, atoms {atoms:,}, "
            f"error estimate {self.error_estimate:.1e}\n{listing(fit.edges, fit.table)}"
        )

    def __reduce__(self) -> tuple[object, ...]:
        return LevelCDF, (self._series,)


def series_of(level_cdf: LevelCDF) -> LevelSeries:
    """The record beneath the public class."""
    return level_cdf._series


def _derivative(function: Piecewise, y: ArrayLike) -> Any:
    return elementwise(lambda flat: np.maximum(slopes(function, flat), 0), y, "y")


def _antiderivative(function: Piecewise, top: float, y: ArrayLike) -> Any:
    return elementwise(lambda flat: function(flat) + np.maximum(flat - top, 0), y, "y")
