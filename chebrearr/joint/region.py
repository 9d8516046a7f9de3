"""A highest-density region of a density of several variables."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from chebrearr.common.arguments import real_array
from chebrearr.common.errors import InputError
from chebrearr.common.immutable import Immutable, cached_property, read_only
from chebrearr.common.types import Floats
from chebrearr.joint.laws.interface import JointLaw


def as_points(points: ArrayLike, ndim: int, name: str = "points") -> Floats:
    array = real_array(points, f"the {name}")
    if array.shape[-1:] != (ndim,):
        turned = ", such as their transpose" * (array.ndim == 2 and len(array) == ndim)
        raise InputError(
            f"the {name} have shape {array.shape}: give an array of shape (n, {ndim}), or any "
            f"other that ends in {ndim}, with a point in each row{turned}"
        )
    return array


@np.errstate(all="ignore")
def log_densities(law: JointLaw, points: ArrayLike) -> Floats:
    """log p at points of any shape. It is NaN where a coordinate is."""
    array = as_points(points, law.ndim)
    rows = array.reshape(-1, law.ndim)
    values, known = np.full(len(rows), np.nan), ~np.isnan(rows).any(axis=1)
    values[known] = law.logpdf(rows if known.all() else rows[known])
    return values.reshape(array.shape[:-1])


class JointRegion(Immutable):
    """The points at which p ≥ `level`. Get one from `JointDensity.hdr`.

    Attributes
    ----------
    level : float
        It underflows to 0 in a few hundred dimensions, but `contains` does not.
    mass : float
        The probability of the region. A plateau at its level makes it more than was asked for.

    Examples
    --------
    >>> import chebrearr as cr
    >>> from scipy import stats
    >>> cr.JointDensity.from_scipy(stats.multivariate_normal([0, 0])).hdr(0.5)
    JointRegion(level=0.0795775, mass=0.5)
    """

    level: float
    mass: float
    _law: JointLaw
    _asked: float
    _least: float  # the log of the level, less its rounding

    @np.errstate(all="ignore")
    def __init__(self, law: JointLaw, mass: float) -> None:
        levels, asked = law.levels, np.array([mass])
        level, least = float(np.exp(levels.quantiles(1 - asked))[0]), levels.region_levels(asked)
        outside = levels.cdf(least)[0] if len(levels.ties.masses) else 1 - mass
        mass = float(1 - outside) if 1 - outside > mass + 4 * levels.error else mass
        vars(self).update(level=level, mass=mass, _law=law, _asked=asked[0], _least=least[0])

    def contains(self, points: ArrayLike) -> Any:
        """Whether each point, of an array of shape (..., k), is in the region.

        Examples
        --------
        >>> import chebrearr as cr
        >>> from scipy import stats
        >>> region = cr.JointDensity.from_scipy(stats.multivariate_normal([0, 0])).hdr(0.5)
        >>> region.contains([[1, 0], [1, 1]])
        array([ True, False])
        """
        values = log_densities(self._law, points)
        return ((values >= self._least) & (values > -np.inf))[()]

    @cached_property
    @np.errstate(all="ignore")
    def contours(self) -> tuple[Floats, ...]:
        """In two variables, the boundary: a closed polygon of shape (m, 2) for each part and hole.

        Each vertex is on the level, or on a jump of p or the edge of the domain. Parts run
        anticlockwise, and holes clockwise.

        Examples
        --------
        >>> import chebrearr as cr
        >>> from scipy import stats
        >>> j = cr.JointDensity.from_scipy(stats.multivariate_normal([0, 0]))
        >>> (circle,) = j.hdr(0.5).contours
        >>> print(f"{circle[:, 0].max():.8f}")
        1.17741002
        """
        if self._law.ndim != 2:
            raise InputError(
                f"a region in {self._law.ndim} variables has no contours: use its contains method"
            )
        return tuple(map(read_only, self._law.outlines(np.array([self._asked]))[0]))

    def __repr__(self) -> str:
        return f"JointRegion(level={self.level:.6g}, mass={self.mass:.12g})"
