"""The methods that a density shares with SciPy's laws."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from chebrearr.common.arguments import Immutable, elementwise, generator, of_probabilities
from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats, Function
from chebrearr.density.building import Built
from chebrearr.density.expectation import expectation
from chebrearr.density.quantiles import Quantiles, Sampler
from chebrearr.levels.step3_integrals import Profile
from chebrearr.series.calculus import integral
from chebrearr.series.piecewise import Piecewise, bulk_of
from chebrearr.series.rows import BASE


class Distribution(Immutable):
    """The probabilities, quantiles, samples and moments of a fitted density."""

    _built: Built

    @cached_property
    def _profile(self) -> Profile:
        return Profile(self._built.segments)

    @cached_property
    def _bulk(self) -> tuple[float, float]:
        profile, edges = self._profile, self._built.segments.function.edges
        # The order only reverses runs, so it is its own inverse.
        sums = np.cumsum(profile.masses[profile.branches.order])
        return bulk_of(edges[1:-1], sums[:-1] / sums[-1])

    @cached_property
    @np.errstate(all="ignore")
    def _pdf(self) -> Piecewise:
        function, at_left, at_right, _ = self._built.segments
        edges = function.edges.copy()
        drops = 1 + np.flatnonzero(at_right[:-1] > at_left[1:])
        edges[drops] = np.nextafter(edges[drops], np.inf)  # so that a jump takes its larger value
        return Piecewise(edges, function.table, self._bulk)

    @np.errstate(all="ignore")
    def _probabilities(self, from_right: bool) -> Piecewise:
        function = integral(self._built.segments.function, from_right)
        function.table[:, BASE:] /= function.table[0 if from_right else -1, BASE]
        return replace(function, bulk=self._bulk)

    @cached_property
    def _cdf(self) -> Piecewise:
        return self._probabilities(from_right=False)

    @cached_property
    def _sf(self) -> Piecewise:
        return self._probabilities(from_right=True)

    @cached_property
    def _quantiles(self) -> Quantiles:
        return Quantiles(self._cdf, self._sf, self._built.support)

    @property
    def _singular_points(self) -> Floats:
        """Where the branches meet: every jump, kink, pole and extremum."""
        return self._built.segments.function.edges[self._profile.branches.first[1:]]

    @cached_property
    def _sampler(self) -> Sampler:
        return Sampler(self._quantiles, self._cdf(self._singular_points))

    @property
    def mass(self) -> float:
        """The integral of the function as it was given, before it was normalised.

        Examples
        --------
        >>> import chebrearr as cr
        >>> round(cr.Density(lambda x: x, (0, 4), normalize=True).mass, 12)
        8.0
        """
        return self._built.mass

    @property
    def error_estimate(self) -> float:
        """A bound on the absolute error of `cdf` and `sf`, the function's own noise included.

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.Density(lambda x: 2 * x, (0, 1)).error_estimate < 1e-13
        True
        """
        return self._built.error

    def support(self) -> tuple[float, float]:
        """The ends of the shortest interval outside which the density is zero.

        A tail that fades into underflow is taken to go on to the end of the domain.

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.Density.from_formula("(x > 2) * exp(2 - x)").support()
        (2.0, inf)
        """
        return self._built.support

    def pdf(self, x: ArrayLike) -> Any:
        """The normalised density. At a jump it takes the larger one-sided value.

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.Density(lambda x: 2 * x, (0, 1)).pdf([0.25, 1, 2])
        array([0.5, 2. , 0. ])
        """
        return elementwise(partial(self._pdf, most=np.inf), x, "x")

    def logpdf(self, x: ArrayLike) -> Any:
        """The log of `pdf`. It is −∞ where that underflows, at about 1e-306.

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.Density.from_formula("exp(-x)", (0, float("inf"))).logpdf([1, 600])
        array([  -1., -600.])
        """
        return elementwise(lambda flat: np.log(self.pdf(flat)), x, "x")

    def cdf(self, x: ArrayLike) -> Any:
        """The probability of a draw at or below x, accurate far into the left tail.

        Examples
        --------
        >>> import chebrearr as cr
        >>> print(f"{cr.Density.from_formula('exp(-x^2/2)', normalize=True).cdf(-30):.10e}")
        4.9067139271e-198
        """
        return elementwise(partial(self._cdf, most=1), x, "x")

    def sf(self, x: ArrayLike) -> Any:
        """The probability of a draw above x, accurate far into the right tail.

        Examples
        --------
        >>> import chebrearr as cr
        >>> print(f"{cr.Density.from_formula('1/x^2', (1, float('inf'))).sf(1e50):.10e}")
        1.0000000000e-50
        """
        return elementwise(partial(self._sf, most=1), x, "x")

    def ppf(self, q: ArrayLike) -> Any:
        """The least x in the support with cdf(x) ≥ q. It is NaN for q outside [0, 1].

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.Density(lambda x: 2 * x, (0, 1)).ppf([0, 0.25, 1])
        array([0. , 0.5, 1. ])
        """
        return of_probabilities(lambda flat: self._quantiles(flat, 1 - flat), q)

    def isf(self, q: ArrayLike) -> Any:
        """The least x in the support with sf(x) ≤ q. It is NaN for q outside [0, 1].

        Examples
        --------
        >>> import chebrearr as cr
        >>> print(f"{cr.Density.from_formula('exp(-x^2/2)', normalize=True).isf(1e-100):.10f}")
        21.2734535610
        """
        return of_probabilities(lambda flat: self._quantiles(1 - flat, flat), q)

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
        shape = np.atleast_1d(() if size is None else size)
        if shape.dtype.kind not in "iuf" or shape.ndim > 1 or not (shape // 1 == abs(shape)).all():
            raise InputError(f"size is {size!r:.60}: give a count, or a tuple of counts")
        shape = shape.astype(np.int64)
        return self._draw(int(shape.prod()), generator(rng), workers).reshape(shape)[()]

    def _draw(self, count: int, rng: np.random.Generator, workers: int | None) -> Floats:
        return self._sampler.draw(count, rng, workers)

    def expect(self, f: Function) -> float:
        """The mean of f(X). If that diverges, the result is infinite or NaN.

        Parameters
        ----------
        f : callable
            A real function of x. It may have jumps, kinks and integrable poles.

        Examples
        --------
        >>> import chebrearr as cr
        >>> round(cr.Density(lambda x: 2 * x, (0, 1)).expect(lambda x: 1 / x), 12)
        2.0
        """
        return expectation(self._built, f)

    def mean(self) -> float:
        """The mean: infinite if one tail diverges, and NaN if both do.

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.Density.from_formula("1/x^2", (1, float("inf"))).mean()
        inf
        """
        return self.expect(lambda x: x)

    def var(self) -> float:
        """The variance: infinite if it diverges, and NaN if the mean is.

        Examples
        --------
        >>> import chebrearr as cr
        >>> round(cr.Density.from_formula("exp(-(x - 800)^2/8)", normalize=True).var(), 10)
        4.0
        """
        mean = self.mean()
        return self.expect(lambda x: (x - mean) ** 2) if np.isfinite(mean) else abs(mean)

    def entropy(self) -> float:
        """The differential entropy −∫ p log p, in nats.

        Examples
        --------
        >>> import chebrearr as cr
        >>> round(cr.Density.from_formula("exp(-x)", (0, float("inf"))).entropy(), 12)
        1.0
        """
        return -self.expect(self.logpdf)
