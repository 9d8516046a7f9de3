"""Integrals against a density, by fitting the integrand as if it were a density too.

That brings the same care for jumps, poles and heavy tails, and the same test for divergence.
"""

import numpy as np

from chebrearr.common.errors import NotIntegrableError, ResolutionError
from chebrearr.common.types import Floats, Function
from chebrearr.common.user_function import Source
from chebrearr.density.building import Built, extent
from chebrearr.density.search.mass import FLOOR
from chebrearr.series.calculus import masses
from chebrearr.series.chebyshev import EPS
from chebrearr.series.fitter.adaptive import fit
from chebrearr.series.fitter.target import OFF_ROUND, Hole, Target
from chebrearr.series.piecewise import is_cap

# A part of the integral below this share of the whole is rounding.
NEGLIGIBLE = 1e-17
# Samples that a narrow feature of the function must slip between to be missed.
WITNESSES = 8192


class _NotFinite(Exception):
    """Carries the value of an integral whose integrand is NaN or infinite where there is mass."""


def _cuts(built: Built) -> Floats:
    """The edges of the pieces, out to where a tail underflows or is closed by a cap."""
    first, last = extent(built.segments)
    edges = built.segments.function.edges[first : last + 2]
    return edges[np.isfinite(edges)]


def _part(built: Built, source: Source, sign: float) -> float:
    """The integral of p times the part of the function that has the given sign."""
    density, cuts = built.segments.function, _cuts(built)

    def integrand(x: Floats) -> Floats:
        p, values = np.maximum(density(x, workers=1), 0), np.zeros(len(x))
        alive = np.flatnonzero(p)
        values[alive] = np.maximum(sign * source(x[alive]), 0) * p[alive] / unit
        for sense in 1, -1:  # an isolated failure is a pole or is removable
            bad = np.flatnonzero(~np.isfinite(values))
            if len(bad):
                beside = np.nextafter(x[bad], sense * np.inf)
                values[bad] = np.maximum(sign * source(beside), 0) * density(beside) / unit
        if not np.isfinite(values).all():
            raise _NotFinite(np.nan if np.isnan(values).any() else np.inf)
        return values

    each = WITNESSES // len(cuts) + 1
    widths = np.diff(cuts)[:, None]
    x = (cuts[:-1, None] + widths * ((np.arange(each) + OFF_ROUND) / each)).reshape(-1)
    unit = 1.0
    y = integrand(x)
    parts = (y.reshape(-1, each) * widths).mean(axis=1)
    if not 0 < parts.sum() < np.inf:
        return float(parts.sum())
    unit, holes = float(parts.sum()), []
    for side, sense in (0, -1.0), (-1, 1.0):
        if is_cap(density.table)[side]:
            holes += [Hole(sense * np.inf, cuts[side])] * int(parts[side] > NEGLIGIBLE * unit)
        elif np.isinf(built.support[side]) and parts[side] > built.error * unit:
            return np.nan  # it has not converged where a light tail underflows
    typical = float(np.median(y[y > 0]) / unit)
    eps = float(source.precision.eps)
    floor = max(FLOOR, FLOOR / unit)
    cuts = np.unique(np.concatenate([cuts, *holes]))
    target = Target(integrand, cuts, holes, x, y / unit, typical, floor, 4 * eps, 0.0, EPS, 0.0)
    return unit * float(masses(fit(target).function).sum())


@np.errstate(all="ignore")
def expectation(built: Built, function: Function) -> float:
    """∫ f p. It is infinite or NaN if it diverges."""
    source, total = Source(function, name="the function"), 0.0
    for sign in 1.0, -1.0:
        try:
            total += sign * _part(built, source, sign)
        except NotIntegrableError:
            total += sign * np.inf
        except _NotFinite as stop:
            total += sign * stop.args[0]
        except ResolutionError as error:
            reason = str(error).replace("the density", "the integrand").partition(" Use a more")[0]
            raise ResolutionError(f"{reason} Integrate over a bounded domain instead") from None
    return total
