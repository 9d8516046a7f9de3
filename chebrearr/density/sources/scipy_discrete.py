"""SciPy's discrete laws."""

from typing import Any

import numpy as np

from chebrearr.common.errors import ResolutionError
from chebrearr.common.types import Floats
from chebrearr.density.discrete import DiscreteLaw
from chebrearr.density.sources.scipy_laws import quantiles_of, support_of
from chebrearr.density.sources.tables import from_pmf
from chebrearr.series.fitter.adaptive import MOST_PIECES

# A discrete law is listed until its probabilities underflow; if that takes too many values, the
# mass left out may be this much.
MOST_LEFT_OUT = 1e-12


@np.errstate(all="ignore")
def discrete_points(law: Any) -> tuple[Floats, Floats]:
    """The values of a discrete law, out to where their probabilities underflow, and those."""
    low, high = support_of(law)
    family = getattr(law, "dist", law)
    if hasattr(family, "xk"):  # a law made from a list of values
        return family.xk + (low - family.xk[0]), family.pk
    middle, reach = quantiles_of(law, np.array([0.5]))[0], 64
    while True:
        below, above = min(reach, middle - low), min(reach, high - middle)
        values = middle + np.arange(-round(below), round(above) + 1)
        probabilities = law.pmf(values)
        ended = (values[[0, -1]] == [low, high]) | (probabilities[[0, -1]] == 0)
        if (ended.all() and probabilities.sum() > 0.5) or len(values) > MOST_PIECES // 2:
            break
        reach *= 2
    above_last = (law.ccdf if hasattr(law, "ccdf") else law.sf)(values[-1]) if not ended[1] else 0
    left_out = above_last + (law.cdf(values[0] - 1) if not ended[0] else 0)
    if not left_out <= MOST_LEFT_OUT:
        raise ResolutionError(
            f"the law has mass {left_out:.1g} beyond the {len(values):,} values round its median. "
            "Lump its tail into one value, in the draws too, and use Density.from_pmf"
        )
    return values, probabilities


def from_discrete(law: Any) -> DiscreteLaw:
    return from_pmf(*discrete_points(law), law.pmf)
