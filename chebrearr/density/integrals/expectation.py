"""Integrals against a density, by searching and fitting the integrand as if it were a density too.

That brings the same care for narrow peaks, jumps and poles, and the same test for divergence. The
integrand is kept in logs, as a function that grows may meet a density that underflows.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from chebrearr.common.errors import InputError, NoMassError, NotIntegrableError, ResolutionError
from chebrearr.common.types import Floats, Function
from chebrearr.common.user_function import UserFunction
from chebrearr.density.building import build
from chebrearr.density.continuous import ContinuousLaw
from chebrearr.density.definition import define
from chebrearr.density.integrals.integrand import (
    NEGLIGIBLE_MASS,
    Factor,
    Integrand,
    Look,
    first_look,
)
from chebrearr.density.integrals.log_density import LogDensity, breakpoints, finite_at_poles
from chebrearr.density.integrals.remainders import remainder
from chebrearr.series.fitter.target import OFF_ROUND

# A part of the integral below this share of the whole is rounding.
NEGLIGIBLE = 1e-17
# The share of the integral that may be in doubt, beyond the reach of doubles.
TOLERANCE = 1e-10
# The integrand varies from one of the density's pieces to the next by this much at least.
PIECING = 4e-14
# The integrand is fitted down to this share of its integral, clear of the floor.
LEAST_VALUE = 1e-280
# Where log p is below this, no float that the function could return would count.
LEAST_LOG = -1500.0
# The integrand has a new part beyond the known density if it rises there by this factor.
SUDDEN = 100.0
# A finite end is kept, as it may be singular, unless the integrand dies out this far from it.
NEAR_END = 1e-3


def _part(
    integrand: Integrand, sign: float, domain: list[float], hints: Floats, noise: float
) -> float:
    """The log of the integral of the part of the function that has this sign."""
    breaks = breakpoints(integrand.density.law)
    breaks = breaks[(breaks > domain[0]) & (breaks < domain[1])]
    function = UserFunction(
        finite_at_poles(lambda x: integrand(x, sign)), True, "the function", noise
    )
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


def _beyond_doubles(x: float, cause: str) -> ResolutionError:
    return ResolutionError(
        f"the integral cannot be told in double precision: it has not converged at x = {x:.6g}, "
        f"beyond which {cause}. Give the log of the whole integrand to Density.from_logpdf and "
        "read its mass, or leave that tail out with truncate()"
    )


def _end(
    integrand: Integrand, look: Look, side: int, log_size: float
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
        raise _beyond_doubles(x[last], cause)
    return x[last], signs[last], log_value


def _signed_sum(signs: list[float], logs: list[float]) -> float:
    """The sum of sign × exp(log), which overflows only if the sum itself does."""
    scale = max((log for log in logs if np.isfinite(log)), default=0.0)
    total = float(np.sum(np.array(signs) * np.exp(np.array(logs) - scale)))
    return (
        float(total * np.exp(scale / 2) * np.exp(scale / 2)) if 0 < abs(total) < np.inf else total
    )


@np.errstate(all="ignore")
def integral_of(
    law: ContinuousLaw,
    factor: Factor,
    noise: Callable[[], float] = float,
    least_log: float = -np.inf,
) -> float:
    """∫ f p, for f given by its signs and logs. It is infinite or NaN if it diverges.

    `noise` tells the relative noise of f, once it has been called. f is not called where log p is
    below `least_log`.
    """
    integrand = Integrand(LogDensity(law), factor)
    look = first_look(integrand.density, factor, least_log)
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
    done = set()
    for sign in 1.0, -1.0, 1.0:  # the search for one sign may come upon the other
        hints = np.concatenate([look.x[inside & (look.signs == sign)], *integrand.seen[sign]])
        diverges = any(s == sign and log == np.inf for s, log in zip(signs, logs, strict=True))
        if len(hints) and sign not in done and not diverges:
            done.add(sign)
            signs.append(sign)
            logs.append(_part(integrand, sign, domain, hints, max(PIECING, noise())))
    return _signed_sum(signs, logs) / float(law.integrals.total)


def _refuse_unseen(law: ContinuousLaw, user_function: UserFunction, total: float) -> None:
    """Raise if the function is so large where p is not known that it may matter there."""
    density = LogDensity(law)
    for ray, fade in zip(density.rays, density.fades, strict=True):
        if fade is None or fade.reach == ray.end:
            continue
        x = ray.moved(fade.reach, np.arange(1, -LEAST_LOG) / fade.rate)
        logs = density.log_unknown(x)
        wanted = np.isfinite(x) & (x != ray.end) & (logs > LEAST_LOG)
        x, logs = x[wanted], logs[wanted] + ray.log_distance(x[wanted]) - np.log(fade.rate)
        try:
            parts = np.exp(logs + np.log(abs(user_function(x))))
        except InputError:  # it need not be defined there
            continue
        # A part that is there from the start has been continued with the rest of the integrand.
        parts = np.where(parts < np.inf, parts, 0.0)
        most = max(TOLERANCE * abs(total), LEAST_VALUE, SUDDEN * parts[:1].sum())
        if parts.max(initial=0) > most:
            raise _beyond_doubles(fade.reach, "the density underflows")


@np.errstate(all="ignore")
def expectation(law: ContinuousLaw, function: Function) -> float:
    """The mean of the user's function."""
    user_function = UserFunction(function, name="the function")

    def factor(x: Floats) -> tuple[Floats, Floats]:
        values = user_function(x)
        return np.nan_to_num(np.sign(values)), np.log(abs(values))

    def noise() -> float:
        return float(user_function.precision.eps)

    try:
        total = integral_of(law, factor, noise, LEAST_LOG)
    except InputError as error:
        if law.logpdf is None or isinstance(error, ResolutionError):
            raise
        law = replace(law, logpdf=None)  # the function need not be defined where p underflows
        total = integral_of(law, factor, noise, LEAST_LOG)
    if np.isfinite(total):
        _refuse_unseen(law, user_function, total)
    return total


def entropy(law: ContinuousLaw) -> float:
    density = LogDensity(law)
    # The shift spares a uniform law the long search that a function with only zeros gets.
    return OFF_ROUND - expectation(law, lambda x: density(x) + OFF_ROUND)
