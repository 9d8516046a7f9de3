"""The law of a density whose pieces are given, and so need no search and no fit."""

import numpy as np

from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats
from chebrearr.density.building import LEAST_ERROR, normalized
from chebrearr.density.continuous import ContinuousLaw
from chebrearr.levels.step1_extrema import extent
from chebrearr.series.calculus import masses
from chebrearr.series.fitter.adaptive import assemble


@np.errstate(all="ignore")
def law_of_rows(edges: Floats, table: Floats, errors: Floats, unit: float) -> ContinuousLaw:
    """The rows, each within its error, times the unit; normalised."""
    fitted = assemble(edges, table, errors, 0.0)
    mass = float(masses(fitted.function).sum())
    if not 0 < mass < np.inf:
        raise InputError(
            f"the area under the values is {mass * unit:g}: it must be positive and finite"
        )
    segments = normalized(fitted, unit if abs(mass * unit - 1) <= LEAST_ERROR else 1 / mass)
    first, last = extent(segments)
    low, high = segments.function.edges[[first, last + 1]].tolist()
    error = LEAST_ERROR + float(errors @ np.diff(edges)) / mass
    return ContinuousLaw(
        segments, mass * unit, float(np.log(mass) + np.log(unit)), error, (low, high), 0.0
    )
