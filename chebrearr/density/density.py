"""The Density class, and the ways to make one."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from chebrearr.common.errors import ResolutionError
from chebrearr.common.types import Floats, Function
from chebrearr.common.user_function import Source
from chebrearr.density.building import Built, Recipe, build, recipe_for, with_hints
from chebrearr.density.level_sets import Anatomy
from chebrearr.density.rearrangement import rearranged
from chebrearr.density.sources import scipy_laws, tables
from chebrearr.density.verification import disagreements
from chebrearr.formula.formula import Formula

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from chebrearr.density.discrete import Lattice

LINE = (-np.inf, np.inf)
# ChebPy's arithmetic fails on unbounded domains. So a Chebfun covers all of a tail but this much
# mass, and then this many times that width again.
CHEBFUN_TAIL, CHEBFUN_MARGIN = 1e-17, 2.0


class Density(Anatomy):
    """A probability density on the line, held as a piecewise Chebyshev series.

    Jumps, kinks, poles, narrow peaks and tails are found without hints. The object is immutable.

    Parameters
    ----------
    pdf : callable
        The density as a function of x. It is faster if it takes arrays.
    domain : (float, float)
        The interval outside which the density is zero. Either end may be infinite.
    breakpoints : array_like
        Places to look at closely, such as that of a very narrow peak.
    normalize : bool
        Whether to divide by the integral. If not, the integral must be 1, which proves that no
        peak was missed.

    Raises
    ------
    ChebrearrError
        If the function is not a density or cannot be resolved. The message gives the place, the
        cause and the remedy.

    Examples
    --------
    >>> import numpy as np
    >>> import chebrearr as cr
    >>> d = cr.Density(lambda x: np.exp(-abs(x - 3)), normalize=True)
    >>> print(f"{d.mass:.12f} {d.cdf(3):.12f} {d.level_cdf(0.1):.12f}")
    2.000000000000 0.500000000000 0.200000000000
    """

    _recipe: Recipe | None = None
    _lattice: Lattice | None = None

    def __init__(
        self,
        pdf: Function,
        domain: ArrayLike = LINE,
        *,
        breakpoints: ArrayLike = (),
        normalize: bool = False,
    ) -> None:
        recipe = recipe_for(Source(pdf), domain, breakpoints, normalize)
        vars(self).update(_built=build(recipe), _recipe=recipe)

    @staticmethod
    def _of(built: Built, recipe: Recipe | None = None) -> Density:
        density = object.__new__(Density)
        vars(density).update(_built=built, _recipe=recipe)
        return density

    @staticmethod
    def _following(recipe: Recipe) -> Density:
        return Density._of(build(recipe), recipe)

    @classmethod
    def from_logpdf(
        cls, logpdf: Function, domain: ArrayLike = LINE, *, breakpoints: ArrayLike = ()
    ) -> Density:
        """The density proportional to exp(logpdf), which may be far too small or large for a float.

        Parameters
        ----------
        logpdf : callable
            The log of the density, up to a constant; −∞ where it is zero.
        domain, breakpoints
            As for `Density`.

        Examples
        --------
        >>> import chebrearr as cr
        >>> round(cr.Density.from_logpdf(lambda x: -1e5 - (x - 7) ** 2 / 2).mean(), 8)
        7.0
        """
        return cls._following(recipe_for(Source(logpdf, is_log=True), domain, breakpoints, True))

    @classmethod
    def from_formula(
        cls,
        formula: str,
        domain: ArrayLike = LINE,
        *,
        breakpoints: ArrayLike = (),
        normalize: bool = False,
    ) -> Density:
        """The density given by a formula in x, which is parsed and never run as Python.

        Parameters
        ----------
        formula : str
            In the language of ``docs/formulas.md``; ``^`` is a power.
        domain, breakpoints, normalize
            As for `Density`.

        Examples
        --------
        >>> import chebrearr as cr
        >>> print(f"{cr.Density.from_formula('3*x^2', (0, 1)).cdf(0.5):.12f}")
        0.125000000000
        """
        return Density(Formula(formula), domain, breakpoints=breakpoints, normalize=normalize)

    @classmethod
    def from_scipy(cls, law: Any) -> Density:
        """The density of a SciPy law.

        Parameters
        ----------
        law : object
            A frozen law, continuous or discrete; one of the newer objects, such as `Normal` or
            `Mixture`; or a `gaussian_kde` in one variable.

        Examples
        --------
        >>> from scipy import stats
        >>> import chebrearr as cr
        >>> round(cr.Density.from_scipy(stats.gamma(2.5, scale=3)).mean(), 10)
        7.5
        """
        if scipy_laws.is_discrete(law):
            from chebrearr.density.discrete import DiscreteDensity

            return DiscreteDensity(*scipy_laws.discrete_points(law), law.pmf)
        return cls._following(scipy_laws.continuous_recipe(law))

    @classmethod
    def from_chebfun(cls, f: Any, *, normalize: bool = False) -> Density:
        """The density given by a ChebPy function, on its domain.

        Parameters
        ----------
        f : Chebfun
        normalize : bool
            As for `Density`.

        Examples
        --------
        >>> import chebrearr as cr
        >>> f = cr.Density(lambda x: 2 * x, (0, 1)).to_chebfun()
        >>> round(cr.Density.from_chebfun(f + 2, normalize=True).mass, 12)
        3.0
        """
        return cls._following(scipy_laws.chebfun_recipe(f, normalize))

    @classmethod
    def from_table(cls, x: ArrayLike, y: ArrayLike) -> Density:
        """The density that is linear between the points (x, y), normalised.

        Parameters
        ----------
        x : array_like
            In increasing or decreasing order. An x given twice is a jump.
        y : array_like
            Not negative.

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.Density.from_table([0, 1, 2], [0, 5, 0]).pdf([0.5, 1])
        array([0.5, 1. ])
        """
        return cls._of(tables.from_table(x, y))

    @classmethod
    def from_histogram(cls, counts: ArrayLike, edges: ArrayLike) -> Density:
        """The step density in which each bin's mass is in proportion to its count.

        Parameters
        ----------
        counts : array_like
            Counts or weights, not heights.
        edges : array_like
            Increasing, and one more than the counts, as `numpy.histogram` returns them.

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.Density.from_histogram([1, 1], [0, 1, 5]).pdf([0.5, 3])
        array([0.5  , 0.125])
        """
        return cls._of(tables.from_histogram(counts, edges))

    @classmethod
    def from_pmf(cls, values: ArrayLike, probabilities: ArrayLike) -> Density:
        """The discrete law that takes the values with the probabilities, normalised.

        Its `cdf`, `sf`, quantiles, draws, moments and entropy are those of the discrete law. Its
        `pdf` and level sets are those of a step density with a cell round each value, of width 1
        or, if the values are closer than that, the largest power of two that fits.

        Examples
        --------
        >>> import chebrearr as cr
        >>> die = cr.Density.from_pmf([1, 2, 3, 4], [0.25, 0.25, 0.25, 0.25])
        >>> print(die.cdf(2), die.ppf(0.6), die.mean())
        0.5 3.0 2.5
        """
        from chebrearr.density.discrete import DiscreteDensity

        return DiscreteDensity(values, probabilities)

    def rearrangement(self) -> Density:
        """The nonincreasing rearrangement: the falling density on [0, ∞) that has the same 𝒫.

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.Density.from_table([-1, 0, 1], [0, 1, 0]).rearrangement().pdf([0, 1, 1.5])
        array([1.  , 0.5 , 0.25])
        """
        return Density._of(rearranged(self._built, self._profile))

    @np.errstate(all="ignore")
    def to_chebfun(self) -> Any:
        """The density as a ChebPy function on its support.

        Away from poles and cusps it is right to 1e-11, or to that share of a density above 1.
        An unbounded support is cut off well beyond where 1e-17 of the mass is left.

        Examples
        --------
        >>> import chebrearr as cr
        >>> f = cr.Density(lambda x: 2 * x, (0, 1)).to_chebfun()
        >>> print(f"{(f + 1).sum():.10f}")
        2.0000000000
        """
        from chebrearr.series.chebfun import to_chebfun

        endless = np.isinf(self._built.support)
        tails = self._quantiles(np.array([CHEBFUN_TAIL, 1]), np.array([1, CHEBFUN_TAIL]))
        tails = np.where(np.isfinite(tails), tails, self._built.segments.function.edges[[1, -2]])
        low, high = np.where(endless, tails, self._built.support)
        ends = np.array([low, high]) + np.array([-1, 1]) * endless * CHEBFUN_MARGIN * (high - low)
        cuts = np.unique([*self._singular_points.clip(low, high), low, high, *ends])
        return to_chebfun(self._built.segments.function, cuts)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        kind: str = "pdf",
        level: float | None = None,
        hdr: float | None = None,
        **style: Any,
    ) -> Axes:
        """Draw the density or its CDF.

        The limits take in every visible peak, and cut off heavy tails and poles. The curve follows
        any other limits that are set, before or after. A discrete law shows its probabilities.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. The default is a new figure.
        kind : {"pdf", "cdf"}
        level : float, optional
            Shade the set on which the density exceeds this level.
        hdr : float, optional
            Shade the highest-density region of this mass.
        **style
            Passed to Matplotlib for the curve.

        Returns
        -------
        Axes

        Examples
        --------
        >>> import chebrearr as cr
        >>> from matplotlib.figure import Figure
        >>> ax = cr.Density(lambda x: 2 * x, (0, 1)).plot(Figure().subplots(), hdr=0.9)
        """
        from chebrearr.plot.densities import plot_density

        return plot_density(self, ax, kind=kind, level=level, hdr=hdr, **style)

    def _verified(self, points: Floats) -> Density:
        """This density if it agrees with the user's function at the points, or else a refit."""
        if self._recipe is None:
            return self
        points = np.asarray(points, float)
        missed = disagreements(self._recipe, self._built, points)
        if not len(missed):
            return self
        refit = self._following(with_hints(self._recipe, missed))
        missed = disagreements(self._recipe, refit._built, points)
        if len(missed):
            raise ResolutionError(
                f"the fit of the density disagrees with its function at x = {missed[0]:.17g}, so "
                "the draws cannot be judged. Check the function there, or give that point in "
                "breakpoints="
            )
        return refit

    def __repr__(self) -> str:
        (low, high), pieces = self.support(), int(np.count_nonzero(self._profile.high))
        return (
            f"Density on [{low:.6g}, {high:.6g}]: pieces {pieces:,}, mass {self.mass:.12g}, "
            f"error estimate {self.error_estimate:.1e}"
        )

    def __getstate__(self) -> dict[str, Any]:
        kept = "_built", "level_cdf", "_lattice"
        return {name: value for name, value in vars(self).items() if name in kept}
