"""The methods that look at a density level by level."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from chebrearr.common.arguments import read_only, real_number
from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats
from chebrearr.density.building import NEAR_FLOOR, extent
from chebrearr.density.continuous import Distribution
from chebrearr.levels.atoms import Atoms, find_atoms
from chebrearr.levels.level_cdf import LevelCDF
from chebrearr.levels.regions import above, turning_points


class Region(NamedTuple):
    """A highest-density region: the `intervals` on which p ≥ `level`, and their `mass`.

    Examples
    --------
    >>> import chebrearr as cr
    >>> cr.Density.from_histogram([1, 3], [0, 1, 2]).hdr(0.5)
    Region(intervals=array([[1., 2.]]), level=0.75, mass=0.75)
    """

    intervals: Floats
    level: float
    mass: float


class Anatomy(Distribution):
    """The steps of the paper's appendix, and what follows from them."""

    @cached_property
    def _plateaus(self) -> Atoms:
        return find_atoms(self._profile)

    @cached_property
    def level_cdf(self) -> LevelCDF:
        """The level CDF 𝒫(y) = ∫ p over {p ≤ y}, built on first use.

        Examples
        --------
        >>> import chebrearr as cr
        >>> print(f"{cr.Density.from_formula('exp(-abs(x))/2').level_cdf(1e-200):.10e}")
        2.0000000000e-200
        """
        return LevelCDF(self._profile, self._plateaus, self._built.error)

    def score(self, x: ArrayLike) -> Any:
        """𝒫(p(x)): the probability of a draw at least as unusual as x.

        Examples
        --------
        >>> import chebrearr as cr
        >>> print(f"{cr.Density.from_formula('exp(-x^2/2)', normalize=True).score(1.96):.6f}")
        0.049996
        """
        return self.level_cdf(self.pdf(x))

    @property
    def _ends(self) -> Floats:
        """The outermost edges with any mass between them."""
        first, last = extent(self._built.segments)
        return self._built.segments.function.edges[[first, last + 1]]

    def _out_to_support(self, x: Floats) -> Floats:
        """The points, with an end at which a tail underflows moved to the end of the support."""
        (low, high), support = self._ends, self._built.support
        return np.where(x <= low, support[0], np.where(x >= high, support[1], x))

    @cached_property
    @np.errstate(all="ignore")
    def _turns(self) -> Floats:
        turns = np.append(turning_points(self._built.segments, self._plateaus.levels), self._ends)
        return np.unique(self._out_to_support(turns))

    def extrema(self) -> Floats:
        """Step 1 of the appendix: the x of each local extremum, in order.

        These include poles, the finite ends of the support, and both ends of a flat extremum.

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.Density.from_formula("2 + cos(pi*x)", (0.5, 2.5), normalize=True).extrema()
        array([0.5, 1. , 2. , 2.5])
        """
        return self._turns[np.isfinite(self._turns)]

    def monotone_pieces(self) -> Floats:
        """Step 2 of the appendix: the intervals between the extrema, a row (left, right) for each.

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.Density.from_formula("exp(-abs(x))/2").monotone_pieces()
        array([[-inf,   0.],
               [  0.,  inf]])
        """
        return np.column_stack([self._turns[:-1], self._turns[1:]])

    @np.errstate(all="ignore")
    def _above(self, level: float, closed: bool = False) -> Floats:
        intervals = above(self._built.segments, level, closed)
        return self._out_to_support(intervals) if level == 0 else intervals

    def level_set(self, y: float) -> Floats:
        """The set {x : p(x) > y}, a row (left, right) for each of its intervals.

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.Density.from_table([-1, 0, 1], [1, 0, 1]).level_set(0.5)
        array([[-1. , -0.5],
               [ 0.5,  1. ]])
        """
        level = np.array([real_number(y, "y")])
        return self._above(float(self._plateaus.snap(level)[0]))

    @np.errstate(all="ignore")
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

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.Density.from_formula("exp(-x^2/2)", normalize=True).hdr(0.95).intervals
        array([[-1.95996398,  1.95996398]])
        """
        wanted, level_cdf = real_number(mass, "mass"), self.level_cdf
        if not 0 < wanted <= 1:
            raise InputError(f"mass is {wanted:g}: give a probability in (0, 1], such as 0.95")
        level = np.clip(level_cdf._inverse.last(np.array([1 - wanted])), 0, level_cdf._top).item()
        if wanted == 1 and level <= self._built.floor * NEAR_FLOOR:
            level = 0.0
        intervals = self._above(level, closed=level > 0)
        held = np.diff(self._cdf(intervals, most=1)).sum()
        return Region(read_only(intervals), level, float(held))
