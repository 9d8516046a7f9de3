"""The `JointDensity` class: documentation and argument checks over the record of a law."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from math import prod
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from chebrearr.common.arguments import generator, region_mass, shape_of
from chebrearr.common.errors import InputError
from chebrearr.common.immutable import Immutable, cached_property
from chebrearr.density.density import Density
from chebrearr.formula.formula import Formula
from chebrearr.joint.laws.building import build
from chebrearr.joint.laws.interface import JointLaw
from chebrearr.joint.laws.product import product_of
from chebrearr.joint.laws.scipy_joint import from_scipy
from chebrearr.joint.region import JointRegion, log_densities
from chebrearr.joint.search.definition import checked_domain, define
from chebrearr.joint.search.log_density import NAMES
from chebrearr.levels.level_cdf import LevelCDF
from chebrearr.plot.contours import MASSES, Outlines, plot_joint
from chebrearr.plot.display import with_plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class JointDensity(Immutable):
    """A probability density of several variables, with its level CDF.

    In two variables, its peaks, ridges, creases, edges and tails are found without hints. In
    three, it should be smooth. Points are arrays of shape (..., k). The object is immutable.

    Parameters
    ----------
    pdf : callable
        The density, as ``pdf(x, y)`` or ``pdf(x, y, z)``. It is much faster if it takes arrays.
    domain : sequence of (float, float)
        The ends of each variable, which may be infinite. Outside them the density is zero.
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
    >>> import chebrearr as cr
    >>> j = cr.JointDensity(lambda x, y: x + y, [(0, 1), (0, 1)])
    >>> print(f"{j.level_cdf(0.6):.10f}")
    0.0720000000
    """

    _law: JointLaw

    def __init__(
        self, pdf: Callable[..., Any], domain: ArrayLike, *, normalize: bool = False
    ) -> None:
        object.__setattr__(self, "_law", build(define(pdf, domain, normalize)))

    @classmethod
    def from_logpdf(cls, logpdf: Callable[..., Any], domain: ArrayLike) -> JointDensity:
        """The density proportional to exp(logpdf), which may be far too small or large for a float.

        Parameters
        ----------
        logpdf : callable
            The log of the density, up to a constant; −∞ where it is zero.
        domain
            As for `JointDensity`.

        Examples
        --------
        >>> import chebrearr as cr
        >>> plane = [(-float("inf"), float("inf"))] * 2
        >>> j = cr.JointDensity.from_logpdf(lambda x, y: -1e4 - (x - 900) ** 2 - y**2, plane)
        >>> print(f"{j.pdf([900, 0]):.8f}")
        0.31830989
        """
        return joint_of(build(define(logpdf, domain, True, is_log=True)))

    @classmethod
    def from_formula(cls, text: str, domain: ArrayLike, *, normalize: bool = False) -> JointDensity:
        """The density given by a formula in x and y, or x, y and z. It is never run as Python.

        Parameters
        ----------
        text : str
            In the language of ``docs/formulas.md``; ``^`` is a power.
        domain, normalize
            As for `JointDensity`.

        Examples
        --------
        >>> import chebrearr as cr
        >>> j = cr.JointDensity.from_formula("1 + x*y", [(0, 1), (0, 2)], normalize=True)
        >>> round(j.mass, 10)
        3.0
        """
        variables = tuple(NAMES[: len(checked_domain(domain))])
        return JointDensity(Formula(text, variables), domain, normalize=normalize)

    @classmethod
    def from_scipy(cls, law: Any) -> JointDensity:
        """The density of a SciPy law.

        Parameters
        ----------
        law : object
            A frozen ``multivariate_normal`` or ``multivariate_t``, in any dimension; a
            ``gaussian_kde`` in two or three variables; or a frozen ``dirichlet``, whose
            variables are all the shares but the last.

        Examples
        --------
        >>> import numpy as np
        >>> from scipy import stats
        >>> import chebrearr as cr
        >>> j = cr.JointDensity.from_scipy(stats.multivariate_normal(np.zeros(1000)))
        >>> print(f"{j.score(np.ones(1000)):.8f}")
        0.49405285
        """
        return joint_of(from_scipy(law))

    @classmethod
    def from_marginals(cls, densities: Iterable[Any]) -> JointDensity:
        """The density of independent coordinates, in any dimension.

        Parameters
        ----------
        densities : sequence of Density or SciPy law
            Continuous laws. Give the same object for coordinates that are alike, as that is faster.

        Examples
        --------
        >>> from scipy import stats
        >>> import chebrearr as cr
        >>> j = cr.JointDensity.from_marginals([stats.expon()] * 4)
        >>> print(f"{j.score([1, 1, 1, 1]):.8f}")
        0.43347012
        """
        return joint_of(product_of(densities))

    @property
    def ndim(self) -> int:
        """The number of variables.

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.JointDensity(lambda x, y: 1.0, [(0, 1), (0, 1)]).ndim
        2
        """
        return self._law.ndim

    @property
    @np.errstate(all="ignore")
    def mass(self) -> float:
        """The integral of the function as it was given, before it was normalised.

        Examples
        --------
        >>> import chebrearr as cr
        >>> round(cr.JointDensity(lambda x, y: 1.0, [(0, 2), (0, 3)], normalize=True).mass, 10)
        6.0
        """
        return float(np.exp(self._law.log_mass))

    @property
    def error_estimate(self) -> float:
        """A bound on the error of any probability, in the sense of `LevelCDF.error_estimate`.

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.JointDensity(lambda x, y: 1.0, [(0, 1), (0, 1)]).error_estimate < 1e-9
        True
        """
        return float(max(self._law.error, self._law.levels.error))

    @np.errstate(all="ignore")
    def pdf(self, points: ArrayLike) -> Any:
        """The normalised density at each point of an array of shape (..., k).

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.JointDensity(lambda x, y: 0.25, [(0, 2), (0, 2)]).pdf([[1, 1], [1, 3]])
        array([0.25, 0.  ])
        """
        return np.exp(self.logpdf(points))

    def logpdf(self, points: ArrayLike) -> Any:
        """The log of `pdf`, which does not underflow in many dimensions.

        Examples
        --------
        >>> from scipy import stats
        >>> import chebrearr as cr
        >>> print(f"{cr.JointDensity.from_marginals([stats.expon()] * 900).logpdf([1] * 900):.6f}")
        -900.000000
        """
        return log_densities(self._law, points)[()]

    @cached_property
    def level_cdf(self) -> LevelCDF:
        """The level CDF 𝒫, the CDF of p(X).

        In hundreds of dimensions the levels themselves underflow, and asking for it is an error.
        `score`, `hdr` and the tests work with their logs instead.

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.JointDensity(lambda x, y: 1.0, [(0, 2), (0, 2)], normalize=True).level_cdf.atoms
        array([[0.25, 1.  ]])
        """
        return LevelCDF(self._law.levels.series)

    def score(self, points: ArrayLike) -> Any:
        """𝒫(p(x)) at each point: the chance of a draw at least as unusual.

        Examples
        --------
        >>> from scipy import stats
        >>> import chebrearr as cr
        >>> j = cr.JointDensity.from_scipy(stats.multivariate_normal([0, 0]))
        >>> print(f"{j.score([6, 8]):.6e}")
        1.928750e-22
        """
        levels = log_densities(self._law, points)
        return self._law.levels.scores(levels.reshape(-1)).reshape(levels.shape)[()]

    @np.errstate(all="ignore")
    def marginal(self, axis: int) -> Density:
        """The density of one coordinate, counted from 0.

        Examples
        --------
        >>> import chebrearr as cr
        >>> j = cr.JointDensity(lambda x, y: 2 * y, [(0, 1), (0, 1)])
        >>> print(f"{j.marginal(1).cdf(0.5):.10f}")
        0.2500000000
        """
        if not isinstance(axis, Integral) or not -self.ndim <= axis < self.ndim:
            raise InputError(f"axis is {axis!r:.60}: give an integer from 0 to {self.ndim - 1}")
        return self._law.marginal(int(axis) % self.ndim)

    @np.errstate(all="ignore")
    def rvs(self, size: Any = None, rng: Any = None) -> Any:
        """Independent draws, in an array of shape ``(*size, k)``.

        Parameters
        ----------
        size : int or tuple of int, optional
            The default is one point.
        rng : Generator or int, optional
            The source of randomness, or a seed.

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.JointDensity(lambda x, y: 1.0, [(0, 1), (0, 1)]).rvs(5, rng=0).shape
        (5, 2)
        """
        shape = shape_of(size)
        return self._law.draw(prod(shape), generator(rng)).reshape(*shape, self.ndim)

    def hdr(self, mass: float) -> JointRegion:
        """The highest-density region: the smallest set {p ≥ level} with at least this probability.

        Returns
        -------
        JointRegion
            With its ``level`` and ``mass``, a method ``contains(points)`` and, in two variables,
            its ``contours``.

        Examples
        --------
        >>> import chebrearr as cr
        >>> region = cr.JointDensity(lambda x, y: 2 * y, [(0, 1), (0, 1)]).hdr(0.75)
        >>> print(f"{region.level:.10f} {region.contours[0][:, 1].min():.10f}")
        1.0000000000 0.5000000000
        """
        return JointRegion(self._law, region_mass(mass))

    @np.errstate(all="ignore")
    def plot(self, ax: Axes | None = None, *, masses: ArrayLike = MASSES) -> Axes:
        """Draw the contours of the highest-density regions, with the marginals beside them.

        With more than two variables, it is the law of the first two that is drawn.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw the contours. The default is a new figure.
        masses : array_like
            The probability of each region.

        Returns
        -------
        Axes

        Examples
        --------
        >>> import chebrearr as cr
        >>> from matplotlib.figure import Figure
        >>> ax = cr.JointDensity(lambda x, y: 2 * y, [(0, 1), (0, 1)]).plot(Figure().subplots())
        """
        asked = np.unique([region_mass(mass) for mass in np.ravel(masses)])
        marginals = [self.marginal(axis).pdf for axis in range(2)]
        return plot_joint(Outlines(asked, self._law.outlines(asked), self.ndim), marginals, ax)

    def _repr_html_(self) -> str:
        return with_plot(self)

    def __repr__(self) -> str:
        return (
            f"JointDensity of {self.ndim:,} variables: mass {self.mass:.12g}, error estimate "
            f"{self.error_estimate:.1e}"
        )

    def __reduce__(self) -> tuple[object, ...]:
        return joint_of, (self._law,)


def joint_of(law: JointLaw) -> JointDensity:
    """The public object for a record."""
    density = object.__new__(JointDensity)
    object.__setattr__(density, "_law", law)
    return density


def joint_law_of(density: Any) -> JointLaw:
    """The record of a `JointDensity`, or of a SciPy law."""
    return density._law if isinstance(density, JointDensity) else from_scipy(density)
