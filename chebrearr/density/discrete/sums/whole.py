"""The sum over a law's listed values and over its lattices."""

import numpy as np

from chebrearr.common.types import Bools, Floats, Function
from chebrearr.common.user_function import UserFunction
from chebrearr.density.discrete.from_pmf import cancelled
from chebrearr.density.discrete.law import DiscreteLaw
from chebrearr.density.discrete.smooth.log_fit import FLOOR, MOST_VALUES
from chebrearr.density.discrete.sums.lattice_sums import Summand, over_lattice
from chebrearr.density.discrete.sums.remainders import after_list, before_overflow


def _over_list(summand: Summand, x: Floats, p: Floats, goes_on: Bools) -> float:
    """The sum, continued past the list on a side where the law goes on."""
    if goes_on.any():  # Probabilities near underflow have too few digits to go by.
        x, p = x[p >= FLOOR], p[p >= FLOOR]
    f = summand(x, p) if len(x) else x
    kept = before_overflow(f)
    goes_on = goes_on | [kept.start > 0, kept.stop < len(f)]
    x, f, p = x[kept], f[kept], p[kept]
    total, scale = float(np.sum(f * p)), float(np.sum(abs(f) * p))
    for end, outward in (0, -1), (-1, 1):
        if goes_on[end] and 0 < scale < np.inf:
            total += after_list(f[::outward], p[::outward], scale, x[end])
    return total


@np.errstate(all="ignore")
def _sum(law: DiscreteLaw, summand: Summand, smooth: bool) -> float:
    goes_on = law.ends != law.support
    if not law.lattices or (law.count <= MOST_VALUES and not smooth):
        return _over_list(summand, *law.listing(), goes_on)
    noisy = goes_on & [cancelled(law.probabilities[::-1]), cancelled(law.probabilities)]
    listed = _over_list(summand, law.values, law.probabilities, noisy)
    size = abs(listed) if np.isfinite(listed) else 0.0
    return float(
        listed + sum(over_lattice(summand, each, goes_on, smooth, size) for each in law.lattices)
    )


def expectation(law: DiscreteLaw, function: Function) -> float:
    """Σ f(x) p(x). It is infinite or NaN if it diverges."""
    user_function = UserFunction(function, name="the function")
    return _sum(law, lambda x, p: user_function(x) if len(x) else x, smooth=False)


def moment(law: DiscreteLaw, order: float, about: float = 0.0) -> float:
    return _sum(law, lambda x, p: (x - about) ** order, smooth=True)


def entropy(law: DiscreteLaw) -> float:
    return _sum(law, lambda x, p: -np.log(p), smooth=True)
