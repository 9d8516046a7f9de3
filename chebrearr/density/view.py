"""A law as the plots see it."""

from functools import partial

import numpy as np

from chebrearr.density import level_sets
from chebrearr.density.discrete import DiscreteLaw, Law
from chebrearr.density.discrete.law import NARROW
from chebrearr.plot.views import DensityView, Stems

# A wide law is drawn by its listed values if they hold this much of the mass, and else as a curve.
LISTED_MASS = 0.99


def _stems(law: DiscreteLaw) -> Stems | None:
    if law.wide and not (len(law.values) <= NARROW and law.probabilities.sum() > LISTED_MASS):
        return None
    return Stems(law.values, law.probabilities, law.width, law.below)


def view_of(law: Law) -> DensityView:
    steps = law.continuous
    function, at_left, at_right, _ = steps.segments
    poles = np.append(
        function.edges[:-1][at_left == np.inf], function.edges[1:][at_right == np.inf]
    )
    return DensityView(
        steps.pdf,
        steps.cdf,
        steps.quantiles,
        steps.support,
        level_sets.turns(steps),
        poles,
        float(max(at_left.max(), at_right.max())),
        partial(level_sets.level_set, steps),
        _stems(law) if isinstance(law, DiscreteLaw) else None,
    )
