"""The `Density` class: documentation and argument checks over the record of a law."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from chebrearr.common.arguments import (
    elementwise,
    generator,
    of_probabilities,
    real_number,
    region_mass,
    shape_of,
)
from chebrearr.common.errors import InputError, ResolutionError
from chebrearr.common.immutable import Immutable, cached_property
from chebrearr.common.types import Floats, Function
from chebrearr.common.user_function import UserFunction
from chebrearr.density import summaries
from chebrearr.density.building import build
from chebrearr.density.definition import define
from chebrearr.density.derived import operations
from chebrearr.density.discrete import DiscreteLaw, Law
from chebrearr.density.level_sets import Region
from chebrearr.density.rearrangement import rearranged
from chebrearr.density.sources import chebfuns, tables
from chebrearr.density.sources.scipy_continuous import continuous_definition
from chebrearr.density.sources.scipy_discrete import from_discrete
from chebrearr.density.sources.scipy_laws import is_discrete
from chebrearr.density.view import view_of
from chebrearr.formula.formula import Formula
from chebrearr.levels.level_cdf import LevelCDF
from chebrearr.plot.densities import plot_density
from chebrearr.plot.display import with_plot
from chebrearr.plot.views import DensityView

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LINE = (-np.inf, np.inf)


class Density(Immutable):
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
    periodic : bool
        Whether the domain is one turn of a circle. Draws, and the points given to `pdf`, `logpdf`
        and `score`, are then wrapped into it.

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

    _law: Law

    def __init__(
        self,
        pdf: Function,
        domain: ArrayLike = LINE,
        *,
        breakpoints: ArrayLike = (),
        normalize: bool = False,
        periodic: bool = False,
    ) -> None:
        law = build(define(UserFunction(pdf), domain, breakpoints, normalize, periodic=periodic))
        object.__setattr__(self, "_law", law)

    @classmethod
    def from_logpdf(
        cls,
        logpdf: Function,
        domain: ArrayLike = LINE,
        *,
        breakpoints: ArrayLike = (),
        periodic: bool = False,
    ) -> Density:
        """The density proportional to exp(logpdf), which may be far too small or large for a float.

        Parameters
        ----------
        logpdf : callable
            The log of the density, up to a constant; −∞ where it is zero.
        domain, breakpoints, periodic
            As for `Density`.

        Examples
        --------
        >>> import chebrearr as cr
        >>> round(cr.Density.from_logpdf(lambda x: -1e5 - (x - 7) ** 2 / 2).mean(), 8)
        7.0
        """
        function = UserFunction(logpdf, is_log=True)
        return density_of(build(define(function, domain, breakpoints, True, periodic=periodic)))

    @classmethod
    def from_formula(
        cls,
        formula: str,
        domain: ArrayLike = LINE,
        *,
        breakpoints: ArrayLike = (),
        normalize: bool = False,
        periodic: bool = False,
    ) -> Density:
        """The density given by a formula in x, which is parsed and never run as Python.

        Parameters
        ----------
        formula : str
            In the language of ``docs/formulas.md``; ``^`` is a power.
        domain, breakpoints, normalize, periodic
            As for `Density`.

        Examples
        --------
        >>> import chebrearr as cr
        >>> print(f"{cr.Density.from_formula('3*x^2', (0, 1)).cdf(0.5):.12f}")
        0.125000000000
        """
        return Density(
            Formula(formula),
            domain,
            breakpoints=breakpoints,
            normalize=normalize,
            periodic=periodic,
        )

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
        return density_of(_from_scipy(law))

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
        return density_of(chebfuns.from_chebfun(f, normalize))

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
        return density_of(tables.from_table(x, y))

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
        return density_of(tables.from_histogram(counts, edges))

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
        return density_of(tables.from_pmf(values, probabilities))

    @classmethod
    def from_mixture(cls, densities: Iterable[Any], weights: ArrayLike) -> Density:
        """The law of a draw from one of the densities, chosen with these weights.

        Parameters
        ----------
        densities : list of Density or SciPy laws
            All continuous, or all discrete. If any is periodic, so is the mixture.
        weights : array_like
            One for each, not negative. They are normalised.

        Examples
        --------
        >>> from scipy import stats
        >>> import chebrearr as cr
        >>> d = cr.Density.from_mixture([stats.norm(), stats.uniform(10, 2)], [3, 1])
        >>> print(f"{d.sf(11):.12f}")
        0.125000000000
        """
        if not isinstance(densities, Iterable) or isinstance(densities, str):
            raise InputError(f"densities is {densities!r:.60}: give a list of them")
        return density_of(operations.mixed([law_of(part) for part in densities], weights))

    @property
    def mass(self) -> float:
        """The integral of the function as it was given, before it was normalised.

        Examples
        --------
        >>> import chebrearr as cr
        >>> round(cr.Density(lambda x: x, (0, 4), normalize=True).mass, 12)
        8.0
        """
        return self._law.mass

    @property
    def error_estimate(self) -> float:
        """A bound on the absolute error of `cdf` and `sf`, the function's own noise included.

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.Density(lambda x: 2 * x, (0, 1)).error_estimate < 1e-13
        True
        """
        return self._law.error

    def support(self) -> tuple[float, float]:
        """The ends of the shortest interval outside which the density is zero.

        A tail that fades into underflow is taken to go on to the end of the domain.

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.Density.from_formula("(x > 2) * exp(2 - x)").support()
        (2.0, inf)
        """
        return self._law.support

    def pdf(self, x: ArrayLike) -> Any:
        """The normalised density. At a jump it takes the larger one-sided value.

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.Density(lambda x: 2 * x, (0, 1)).pdf([0.25, 1, 2])
        array([0.5, 2. , 0. ])
        """
        return elementwise(partial(summaries.heights, self._law), x, "x")

    def logpdf(self, x: ArrayLike) -> Any:
        """The log of `pdf`.

        Where that underflows, at about 1e-306, it is −∞, unless the density came from a SciPy law
        or a log-density.

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.Density.from_formula("exp(-x)", (0, float("inf"))).logpdf([1, 600])
        array([  -1., -600.])
        """
        return elementwise(partial(summaries.log_heights, self._law), x, "x")

    def cdf(self, x: ArrayLike) -> Any:
        """The probability of a draw at or below x, accurate far into the left tail.

        Examples
        --------
        >>> import chebrearr as cr
        >>> print(f"{cr.Density.from_formula('exp(-x^2/2)', normalize=True).cdf(-30):.10e}")
        4.9067139271e-198
        """
        return elementwise(partial(summaries.tail, self._law, 0), x, "x")

    def sf(self, x: ArrayLike) -> Any:
        """The probability of a draw above x, accurate far into the right tail.

        Examples
        --------
        >>> import chebrearr as cr
        >>> print(f"{cr.Density.from_formula('1/x^2', (1, float('inf'))).sf(1e50):.10e}")
        1.0000000000e-50
        """
        return elementwise(partial(summaries.tail, self._law, 1), x, "x")

    def logcdf(self, x: ArrayLike) -> Any:
        """The log of `cdf`, which keeps its digits in both tails.

        It goes on below the least float if the density came from a SciPy law or a log-density.

        Examples
        --------
        >>> import chebrearr as cr
        >>> d = cr.Density.from_logpdf(lambda x: -x * x / 2)
        >>> print(f"{d.logcdf(-100):.8f} {d.logcdf(10):.8e}")
        -5005.52420869 -7.61985302e-24
        """
        return elementwise(partial(summaries.log_tail, self._law, 0), x, "x")

    def logsf(self, x: ArrayLike) -> Any:
        """The log of `sf`, which keeps its digits in both tails, as `logcdf` does.

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.Density.from_formula("exp(-x)", (0, float("inf"))).logsf([1e-20, 600])
        array([-1.e-20, -6.e+02])
        """
        return elementwise(partial(summaries.log_tail, self._law, 1), x, "x")

    def ppf(self, q: ArrayLike) -> Any:
        """The least x in the support with cdf(x) ≥ q. It is NaN for q outside [0, 1].

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.Density(lambda x: 2 * x, (0, 1)).ppf([0, 0.25, 1])
        array([0. , 0.5, 1. ])
        """
        return of_probabilities(partial(summaries.quantiles, self._law, 0), q)

    def isf(self, q: ArrayLike) -> Any:
        """The least x in the support with sf(x) ≤ q. It is NaN for q outside [0, 1].

        Examples
        --------
        >>> import chebrearr as cr
        >>> print(f"{cr.Density.from_formula('exp(-x^2/2)', normalize=True).isf(1e-100):.10f}")
        21.2734535610
        """
        return of_probabilities(partial(summaries.quantiles, self._law, 1), q)

    def median(self) -> float:
        """The quantile at ½.

        Examples
        --------
        >>> import chebrearr as cr
        >>> round(cr.Density.from_formula("1/x^2", (1, float("inf"))).median(), 12)
        2.0
        """
        return float(self.ppf(0.5))

    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """The ends of the interval that holds this mass and leaves equal tails, as in SciPy.

        For the shortest set with that mass, see `hdr`.

        Examples
        --------
        >>> import chebrearr as cr
        >>> d = cr.Density.from_formula("exp(-x^2/2)", normalize=True)
        >>> print("{:.6f} {:.6f}".format(*d.interval(0.95)))
        -1.959964 1.959964
        """
        tails = summaries.equal_tails(confidence)
        return self.ppf(tails), self.isf(tails)

    def rvs(self, size: Any = None, rng: Any = None, *, workers: int | None = None) -> Any:
        """Random draws, by inverting the CDF.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result. The default gives one scalar.
        rng : Generator or int, optional
            The source of randomness, or a seed, as for `numpy.random.default_rng`.
        workers : int, optional
            The number of threads, which does not affect the draws. The default is all cores.

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.Density(lambda x: 2 * x, (0, 1)).rvs((2, 3), rng=0).shape
        (2, 3)
        """
        shape = shape_of(size)
        return self._law.draw(math.prod(shape), generator(rng), workers).reshape(shape)[()]

    def expect(self, f: Function) -> float:
        """The mean of f(X). If that diverges, the result is infinite or NaN.

        Parameters
        ----------
        f : callable
            A real function of x. It may have jumps, kinks, narrow peaks and integrable poles.

        Raises
        ------
        ChebrearrError
            If the integral depends on values that are beyond the range of doubles.

        Examples
        --------
        >>> import chebrearr as cr
        >>> round(cr.Density(lambda x: 2 * x, (0, 1)).expect(lambda x: 1 / x), 12)
        2.0
        """
        return summaries.expectation(self._law, f)

    def mean(self) -> float:
        """The mean: infinite if one tail diverges, and NaN if both do.

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.Density.from_formula("1/x^2", (1, float("inf"))).mean()
        inf
        """
        return summaries.mean(self._law)

    def var(self) -> float:
        """The variance: infinite if it diverges, and NaN if the mean is.

        Examples
        --------
        >>> import chebrearr as cr
        >>> round(cr.Density.from_formula("exp(-(x - 800)^2/8)", normalize=True).var(), 10)
        4.0
        """
        variance, unit = summaries.variance(self._law)
        return variance * unit * unit

    def std(self) -> float:
        """The standard deviation, which is the square root of `var`.

        Examples
        --------
        >>> import chebrearr as cr
        >>> round(cr.Density.from_formula("exp(-(x - 800)^2/8)", normalize=True).std(), 10)
        2.0
        """
        variance, unit = summaries.variance(self._law)
        return math.sqrt(variance) * unit

    def moment(self, order: int) -> float:
        """The mean of X to a whole power. If that diverges, it is infinite or NaN.

        Examples
        --------
        >>> import chebrearr as cr
        >>> round(cr.Density.from_formula("exp(-x)", (0, float("inf"))).moment(5), 9)
        120.0
        """
        return summaries.raw_moment(self._law, order)

    def skewness(self) -> float:
        """The third central moment over the cube of `std`. It is NaN if that is infinite.

        Examples
        --------
        >>> import chebrearr as cr
        >>> round(cr.Density.from_formula("exp(-x)", (0, float("inf"))).skewness(), 10)
        2.0
        """
        return summaries.standardized_moment(self._law, 3)

    def kurtosis(self) -> float:
        """The fourth central moment over the square of `var`: 3 for a normal law, not 0.

        It is NaN if the variance is infinite.

        Examples
        --------
        >>> import chebrearr as cr
        >>> round(cr.Density.from_formula("exp(-x^2/2)", normalize=True).kurtosis(), 10)
        3.0
        """
        return summaries.standardized_moment(self._law, 4)

    def entropy(self) -> float:
        """The differential entropy −∫ p log p, in nats.

        Examples
        --------
        >>> import chebrearr as cr
        >>> round(cr.Density.from_formula("exp(-x)", (0, float("inf"))).entropy(), 12)
        1.0
        """
        return summaries.entropy(self._law)

    def transform(self, g: Function) -> Density:
        """The law of g(X).

        Parameters
        ----------
        g : callable
            A piecewise smooth function of x. It need not be monotone, continuous or bounded.

        Raises
        ------
        ChebrearrError
            If X is continuous and g is flat where it has mass, as g(X) then has an atom.

        Examples
        --------
        >>> import chebrearr as cr
        >>> normal = cr.Density.from_formula("exp(-x^2/2)", normalize=True)
        >>> print(f"{normal.transform(lambda x: x * x).isf(0.05):.10f}")
        3.8414588207
        """
        return density_of(operations.transformed(self._law, g))

    def convolve(self, other: Any) -> Density:
        """The law of the sum of a draw from this density and an independent one from the other.

        Parameters
        ----------
        other : Density or SciPy law
            The sum is discrete if both are, and periodic if either is.

        Examples
        --------
        >>> import chebrearr as cr
        >>> box = cr.Density(lambda x: 1, (0, 1))
        >>> box.convolve(box).pdf([0.25, 1, 1.5])
        array([0.25, 1.  , 0.5 ])
        """
        return density_of(operations.convolved(self._law, law_of(other)))

    def truncate(self, low: float, high: float) -> Density:
        """The law of X, given that low ≤ X ≤ high.

        Parameters
        ----------
        low, high : float
            Either may be infinite. For a periodic density, they may mark an arc across the ends of
            its domain, such as (350, 370).

        Raises
        ------
        ChebrearrError
            If the interval has no mass, or the density underflows there and has no log to go by.

        Examples
        --------
        >>> import chebrearr as cr
        >>> d = cr.Density.from_formula("exp(-x)", (0, float("inf")))
        >>> round(d.truncate(500, float("inf")).mean(), 10)
        501.0
        """
        return density_of(operations.truncated(self._law, low, high))

    @cached_property
    def level_cdf(self) -> LevelCDF:
        """The level CDF 𝒫(y) = ∫ p over {p ≤ y}, built on first use.

        Examples
        --------
        >>> import chebrearr as cr
        >>> print(f"{cr.Density.from_formula('exp(-abs(x))/2').level_cdf(1e-200):.10e}")
        2.0000000000e-200
        """
        return LevelCDF(self._law.levels)

    def score(self, x: ArrayLike) -> Any:
        """𝒫(p(x)): the probability of a draw at least as unusual as x.

        Examples
        --------
        >>> import chebrearr as cr
        >>> print(f"{cr.Density.from_formula('exp(-x^2/2)', normalize=True).score(1.96):.6f}")
        0.049996
        """
        return self.level_cdf(self.pdf(x))

    def extrema(self) -> Floats:
        """Step 1 of the appendix: the x of each local extremum, in order.

        These include poles, the finite ends of the support, and both ends of a flat extremum.

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.Density.from_formula("2 + cos(pi*x)", (0.5, 2.5), normalize=True).extrema()
        array([0.5, 1. , 2. , 2.5])
        """
        turns = summaries.turns(self._law)
        return turns[np.isfinite(turns)]

    def monotone_pieces(self) -> Floats:
        """Step 2 of the appendix: the intervals between the extrema, a row (left, right) for each.

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.Density.from_formula("exp(-abs(x))/2").monotone_pieces()
        array([[-inf,   0.],
               [  0.,  inf]])
        """
        turns = summaries.turns(self._law)
        return np.column_stack([turns[:-1], turns[1:]])

    def level_set(self, y: float) -> Floats:
        """The set {x : p(x) > y}, a row (left, right) for each of its intervals.

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.Density.from_table([-1, 0, 1], [1, 0, 1]).level_set(0.5)
        array([[-1. , -0.5],
               [ 0.5,  1. ]])
        """
        return summaries.level_set(self._law, real_number(y, "y"))

    def hdr(self, mass: float) -> Region:
        """The highest-density region: the smallest set {x : p(x) ≥ level} with at least this mass.

        If the level falls on a plateau, the region takes in all of it, and its mass is then more
        than was asked for.

        Parameters
        ----------
        mass : float
            Above 0, and at most 1.

        Returns
        -------
        Region
            With `intervals`, a row (left, right) for each; `level`; and the `mass` they hold.

        Raises
        ------
        ChebrearrError
            If the region is too narrow for floats to mark its ends, as it may be beside a pole.

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.Density.from_formula("exp(-x^2/2)", normalize=True).hdr(0.95).intervals
        array([[-1.95996398,  1.95996398]])
        """
        return summaries.region(self._law, region_mass(mass))

    def rearrangement(self) -> Density:
        """The nonincreasing rearrangement: the falling density on [0, ∞) that has the same 𝒫.

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.Density.from_table([-1, 0, 1], [0, 1, 0]).rearrangement().pdf([0, 1, 1.5])
        array([1.  , 0.5 , 0.25])
        """
        law = self._law
        return density_of(rearranged(law.packed if isinstance(law, DiscreteLaw) else law))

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
        if isinstance(self._law, DiscreteLaw) and self._law.wide:
            raise ResolutionError("the law has too many steps for a Chebfun: truncate() it first")
        return chebfuns.chebfun_of(self._law.continuous)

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
        On a new figure, a density that linear axes would show as a spike gets log axes. Axes that
        are given keep their scales.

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
        return plot_density(self, ax, kind=kind, level=level, hdr=hdr, **style)

    def _view(self) -> DensityView:
        return view_of(self._law)

    def _repr_html_(self) -> str:
        return with_plot(self, self._view())

    def __repr__(self) -> str:
        law, span = self._law, "[{:.6g}, {:.6g}]".format(*self.support())
        if isinstance(law, DiscreteLaw):
            count = f"{law.count:,.0f}" if law.count < 1e15 else f"{law.count:.3g}"
            return f"Density of a discrete law on {span}: values {count}"
        return (
            f"Density on {span}: pieces {np.count_nonzero(law.integrals.high):,}, "
            f"mass {law.mass:.12g}, error estimate {law.error:.1e}"
        )

    def __reduce__(self) -> tuple[object, ...]:
        return density_of, (self._law,)


def density_of(law: Law) -> Density:
    """The public object for a record."""
    density = object.__new__(Density)
    object.__setattr__(density, "_law", law)
    return density


def _from_scipy(law: Any) -> Law:
    return from_discrete(law) if is_discrete(law) else build(continuous_definition(law))


def law_of(density: Any) -> Law:
    """The record of a `Density`, or of a SciPy law."""
    if isinstance(density, Density):
        return density._law
    if not any(hasattr(density, name) for name in ("pdf", "pmf")):
        raise InputError(
            f"{density!r:.60} is neither a Density nor a SciPy law. For a function or a formula, "
            "give Density(pdf, domain) or Density.from_formula(text, domain)"
        )
    return _from_scipy(density)
