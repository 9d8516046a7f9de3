"""What a density of two or three variables is built from: the user's function and domain."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from chebrearr.common.arguments import real_array
from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats
from chebrearr.joint.search.locating import FAR
from chebrearr.joint.search.log_density import NAMES, LogDensity


@dataclass(frozen=True)
class Definition:
    function: LogDensity
    domain: Floats
    normalize: bool
    hints: Floats  # points that are known to have mass

    @property
    def box(self) -> Floats:
        return self.domain.clip(-FAR, FAR)

    def logpdf(self, points: Floats) -> Floats:
        """The log of the function, which is −∞ outside the domain and wherever it is undefined."""
        inside = ((points >= self.box[:, 0]) & (points <= self.box[:, 1])).all(axis=1)
        values = np.full(len(points), -np.inf)
        values[inside] = self.function(*points[inside].T)
        return np.fmax(values, -np.inf)


def checked_domain(domain: ArrayLike) -> Floats:
    ends = real_array(domain, "domain")
    if ends.ndim != 2 or ends.shape[1] != 2 or len(ends) < 2 or np.isnan(ends).any():
        raise InputError(
            f"domain is {domain!r:.60}: give a pair of ends for each of two or three variables, "
            "such as [(0, 1), (-inf, inf)]. For one variable, use Density"
        )
    if len(ends) > len(NAMES):
        raise InputError(
            f"a general function of {len(ends)} variables cannot be integrated accurately: the "
            "limit is three. Use JointDensity.from_marginals for independent coordinates, "
            "from_scipy for the normal and t laws, or vw_test with your own level CDF"
        )
    for name, (low, high) in zip(NAMES, ends.clip(-FAR, FAR), strict=False):
        if not low < high:
            raise InputError(
                f"the domain of {name}, ({low:g}, {high:g}), is empty or reversed: give its low "
                "end first, and one pair for each variable"
            )
    return ends.copy()


def define(
    function: Callable[..., Any],
    domain: ArrayLike,
    normalize: bool,
    is_log: bool = False,
    hints: ArrayLike = (),
) -> Definition:
    """Check the user's arguments."""
    ends = checked_domain(domain)
    points = np.reshape(np.asarray(hints, float), (-1, len(ends)))
    return Definition(LogDensity(function, len(ends), is_log), ends, bool(normalize), points)
