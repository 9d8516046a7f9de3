"""Integrals against a density, by searching and fitting the integrand as if it were a density too.

That brings the same care for narrow peaks, jumps and poles, and the same test for divergence. The
integrand is kept in logs, as a function that grows may meet a density that underflows.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from chebrearr.common.errors import InputError, NoMassError, NotIntegrableError, ResolutionError
from chebrearr.common.types import Bools, Floats, Function
from chebrearr.common.user_function import UserFunction
from chebrearr.density.building import build
from chebrearr.density.continuous import ContinuousLaw
from chebrearr.density.definition import define
from chebrearr.density.integrals.log_density import LogDensity, discontinuities
from chebrearr.density.integrals.remainders import remainder
from chebrearr.density.search import grids
from chebrearr.series.fitter.target import OFF_ROUND

# The signs of a function, and the logs of its sizes.
Factor = Callable[[Floats], tuple[Floats, Floats]]

# A part of the integral below this share of the whole is rounding.
NEGLIGIBLE = 1e-17
# The share of the integral that may be in doubt, beyond the reach of doubles.
TOLERANCE = 1e-10
# The function may be NaN or overflow on this much mass without being looked into.
NEGLIGIBLE_MASS = 1e-13
# The search is harder until this many probes find the function not zero.
FEWEST_HITS = 16
# Even probes across all the mass but NEGLIGIBLE_MASS, and at even probabilities, in each search.
PROBES = 1 << 15
# The integrand varies from one of the density's pieces to the next by this much at least.
PIECING = 4e-14
# The integrand is fitted down to this share of its integral, clear of the floor.
LEAST_VALUE = 1e-280
# A finite end is kept, as it may be singular, unless the integrand dies out this far from it.
NEAR_END = 1e-3


class _Look(NamedTuple):
    """The integrand at sorted probes, at all of which p is positive."""

    x: Floats
    signs: Floats
    logs: Floats
    valid: Bools  # where the function is finite
    log_masses: Floats  # of p, in the cell round each probe
    log_parts: Floats  # of the integrand's size, likewise


def _probes(density: LogDensity, effort: int) -> Floats:
    law, (low, high) = density.law, density.known
    edges = law.edges[np.isfinite(law.edges)]
    count = PROBES * grids.HARDER**effort
    even = (np.arange(count) + OFF_ROUND) / count
    start, stop = np.interp([NEGLIGIBLE_MASS, 1 - NEGLIGIBLE_MASS], law.below(edges), edges)
    x = np.concatenate(
        [
            grids.across(*law.support, np.empty(0), effort),
            edges[:-1] + OFF_ROUND * np.diff(edges),
            start + (stop - start) * even,
            np.interp(even, law.below(edges), edges),
        ]
    )
    return np.unique(x[(x > low) & (x < high)])


def _look(density: LogDensity, factor: Factor) -> _Look:
    for effort in range(grids.THOROUGH, grids.HARDEST + 1):
        x = _probes(density, effort)
        log_p, log_widths = density(x), np.log(np.gradient(x) if len(x) > 1 else np.ones(len(x)))
        alive = np.isfinite(log_p)
        x, log_p, log_widths = x[alive], log_p[alive], log_widths[alive]
        signs, logs = factor(x)
        if np.count_nonzero(signs) >= FEWEST_HITS:
            break
    valid = logs < np.inf
    log_parts = np.where(valid, logs + log_p + log_widths, -np.inf)
    return _Look(x, signs, logs + log_p, valid, log_p + log_widths, log_parts)


class _Integrand:
    """The log of p times the function, and the points at which each sign has been seen."""

    def __init__(self, density: LogDensity, factor: Factor) -> None:
        self.density, self.factor = density, factor
        self.seen: dict[float, list[Floats]] = {1.0: [], -1.0: []}

    def __call__(self, x: Floats, sign: float = 0.0) -> Floats:
        """With a sign, of that part of the function alone."""
        logs = self.density(x)
        alive = np.flatnonzero(logs > -np.inf)
        if len(alive):
            signs, sizes = self.factor(x[alive])
            other = (signs == -sign) & (signs != 0)
            logs[alive] = np.where(other, -np.inf, logs[alive] + sizes)
            if other.any():
                self.seen[-sign].append(x[alive[other]])
        return logs


def _part(
    integrand: _Integrand, sign: float, domain: list[float], hints: Floats, noise: float
) -> float:
    """The log of the integral of the part of the function that has this sign."""
    breaks = discontinuities(integrand.density.law)
    breaks = breaks[(breaks > domain[0]) & (breaks < domain[1])]
    function = UserFunction(lambda x: integrand(x, sign), True, "the function", noise)
    try:
        return build(define(function, domain, breaks, True, hints)).log_mass
    except NoMassError:  # single points
        return -np.inf
    except NotIntegrableError:
        return np.inf
    except ResolutionError as error:
        reason = str(error).replace("the density", "the integrand")
        reason = reason.partition(" Use a more")[0].partition(" Change the var")[0]
        raise ResolutionError(f"{reason} Leave that part out with truncate()") from None
    except InputError as error:
        if "is NaN" in str(error):
            return np.nan
        raise


def _end(
    integrand: _Integrand, look: _Look, side: int, log_size: float
) -> tuple[float, float, float]:
    """Where to stop on one side, and the sign and the log of the integral beyond."""
    density, ray = integrand.density, integrand.density.rays[side]
    x, signs, logs, valid, log_masses, log_parts = (a[:: -1 if side else 1] for a in look)
    last = int(valid.argmax())
    failing = np.exp(log_masses[:last]).sum() > NEGLIGIBLE_MASS
    first = int(np.argmax(np.cumsum(np.exp(log_parts - log_size)) > NEGLIGIBLE))
    if np.isfinite(ray.end) and not last and not density.fades[side]:
        near = abs(x[max(first - 1, 0)] - ray.end) <= NEAR_END * abs(x[first] - x[-1])
        return ray.end if near or not first else x[first - 1], 0.0, -np.inf
    law, negligible = density.law, first > last and not failing
    if not negligible:  # stop before the integrand itself underflows
        underflows = np.isfinite(logs) & (logs < log_size + np.log(LEAST_VALUE))
        last = int(np.argmax(valid & ~underflows))
    inner = sum(law.bulk) / 2 if np.isfinite(ray.end) else law.bulk[side]
    span = max(float(abs(ray.log_distance(x[last]) - ray.log_distance(inner))), 1.0)
    log_value, log_error = remainder(integrand, ray, x[last], span, law.error)
    if negligible and log_value < np.inf:
        return x[first - 1], 0.0, -np.inf
    if log_error > np.logaddexp(log_size, log_value) + np.log(max(TOLERANCE, law.error)):
        cause = "the function overflows" if not valid[0] else "the density or x is out of range"
        raise ResolutionError(
            f"the integral cannot be told in double precision: it has not converged at x = "
            f"{x[last]:.6g}, beyond which {cause}. Give the log of the whole integrand to "
            "Density.from_logpdf and read its mass, or leave that tail out with truncate()"
        )
    return x[last], signs[last], log_value


@np.errstate(all="ignore")
def integral_of(
    law: ContinuousLaw, factor: Factor, precision: Callable[[], float] = float
) -> float:
    """∫ f p, for f given by its signs and logs. It is infinite or NaN if it diverges."""
    integrand = _Integrand(LogDensity(law), factor)
    look = _look(integrand.density, factor)
    if np.exp(look.log_masses[np.isnan(look.logs)]).sum() > NEGLIGIBLE_MASS:
        return np.nan
    if not look.valid.any():
        return float(np.sum(np.unique(look.signs) * np.inf))
    if not look.signs.any():
        return 0.0
    top = look.log_parts.max()
    log_size = top + np.log(np.exp(look.log_parts - top).sum()) if top > -np.inf else top
    domain, signs, logs = map(
        list, zip(*(_end(integrand, look, side, log_size) for side in (0, 1)), strict=True)
    )

    inside = (look.x > domain[0]) & (look.x < domain[1])
    noise, done = max(PIECING, precision()), set()
    for sign in 1.0, -1.0, 1.0:  # the search for one sign may come upon the other
        hints = np.concatenate([look.x[inside & (look.signs == sign)], *integrand.seen[sign]])
        diverges = any(s == sign and log == np.inf for s, log in zip(signs, logs, strict=True))
        if len(hints) and sign not in done and not diverges:
            done.add(sign)
            signs.append(sign)
            logs.append(_part(integrand, sign, domain, hints, noise))
    scale = max((log for log in logs if np.isfinite(log)), default=0.0)
    total = np.sum(np.array(signs) * np.exp(np.array(logs) - scale)) / law.integrals.total
    return (
        float(total * np.exp(scale / 2) * np.exp(scale / 2))
        if 0 < abs(total) < np.inf
        else float(total)
    )


def expectation(law: ContinuousLaw, function: Function) -> float:
    """The mean of the user's function."""
    user_function = UserFunction(function, name="the function")

    def factor(x: Floats) -> tuple[Floats, Floats]:
        values = user_function(x)
        return np.nan_to_num(np.sign(values)), np.log(abs(values))

    return integral_of(law, factor, lambda: float(user_function.precision.eps))


def entropy(law: ContinuousLaw) -> float:
    return -expectation(law, LogDensity(law))
