"""Probabilities and quantiles so far out that the fit of p has underflowed.

A heavy tail still has mass there: the lognormal law with σ = 5 has 1e-233. If the source has a
log-density, its integral is taken afresh. If not, what cannot be told is refused.
"""

from functools import cache
from typing import NoReturn

import numpy as np
from numpy.polynomial.laguerre import laggauss

from chebrearr.common.errors import ResolutionError
from chebrearr.common.types import Floats
from chebrearr.density.continuous import ContinuousLaw
from chebrearr.density.integrals.log_density import STEP, LogDensity

# Probabilities above this are the fit's business, whatever it lost; those below the second have
# begun to underflow themselves.
FAR, LEAST_PROBABILITY = 1e-20, 1e-290
# The share of a probability that may be missing before it is worked out afresh, and before it, or
# a quantile, is refused.
HARMLESS, TOLERATED = 1e-13, 1e-9
# Two Gauss–Laguerre rules must agree to this share of the log of the integral.
RULES, AGREEMENT = (20, 28), 1e-13
# Newton's method takes a few steps, as the log of a far tail is nearly straight.
MOST_STEPS = 40
# Integrals taken at a time, which bounds the memory.
BATCH = 1 << 13

_laguerre = cache(laggauss)


def _log_integrals(density: LogDensity, side: int, x: Floats) -> Floats:
    """The log of the mass beyond each x, or NaN if it cannot be told."""
    ray = density.rays[side]

    def log_masses(v: Floats) -> Floats:
        points = ray.moved(x[:, None], v)
        logs = density(points.reshape(-1)).reshape(points.shape) + ray.log_distance(points)
        return np.where(np.isnan(logs), -np.inf, logs)

    # With m the log of the mass per unit of v, ∫ exp(m) dv = ∫ e⁻ˢ exp(m(s / rate) + s) ds / rate.
    here, before = log_masses(np.array([0.0, -STEP])).T
    rate = (before - here)[:, None] / STEP
    rough, fine = (
        np.logaddexp.reduce(log_masses(s / rate) + s + np.log(weights / rate), axis=1)
        for s, weights in map(_laguerre, RULES)
    )
    return np.where(abs(rough - fine) <= AGREEMENT * abs(fine), fine, np.nan)


def _refuse(what: str, density: LogDensity, side: int) -> NoReturn:
    raise ResolutionError(
        f"{what} cannot be told in double precision: it depends on the density beyond x = "
        f"{density.known[side]:.6g}, where that underflows. Give its log to Density.from_logpdf"
    )


def _mended_logs(law: ContinuousLaw, side: int, x: Floats, values: Floats, least: float) -> Floats:
    """For the fit's far probabilities, a better log, or else NaN. Those below `least` need one."""
    density, logs, missing = LogDensity(law), np.full(len(x), np.nan), np.zeros(len(x))
    ray, fade = density.rays[side], density.fades[side]
    if fade:
        # What is missing is at most what was lost, falling on at the same rate beyond the edge.
        beyond = (x - fade.edge) * ray.sense > 0
        travelled = abs(ray.log_distance(x) - ray.log_distance(fade.edge)) * beyond
        missing = fade.lost * np.exp(-fade.rate * travelled) * (beyond | (not fade.capped))
    doubtful = (values < least) | (missing > HARMLESS * values)
    at = np.flatnonzero(doubtful & ((ray.end - x) * ray.sense > 0))
    if not fade or fade.reach != fade.edge:
        for batch in np.array_split(at, len(at) // BATCH + 1):
            logs[batch] = _log_integrals(density, side, x[batch])
    unknown = np.isnan(logs) & (missing > np.maximum(TOLERATED * values, LEAST_PROBABILITY))
    for first in at[unknown[at]][:1]:
        _refuse(f"the probability beyond x = {x[first]:.6g}", density, side)
    return logs


def tail(law: ContinuousLaw, side: int, x: Floats) -> Floats:
    """The mass below each x (side 0) or above it (side 1)."""
    values = (law.below, law.above)[side](x)
    far = np.flatnonzero(values < FAR)
    if len(far):
        logs = _mended_logs(law, side, x[far], values[far], 0.0)
        values[far] = np.where(np.isnan(logs), values[far], np.exp(logs))
    return values


def log_tail(law: ContinuousLaw, side: int, x: Floats) -> Floats:
    """The log of `tail`, which goes on where that underflows."""
    values = (law.below, law.above)[side](x)
    out, far = np.log(values), np.flatnonzero(values < FAR)
    if len(far):
        logs = _mended_logs(law, side, x[far], values[far], LEAST_PROBABILITY)
        out[far] = np.where(np.isnan(logs), out[far], logs)
    return out


def _solved(density: LogDensity, side: int, x: Floats, q: Floats) -> Floats:
    """Where the mass beyond is q, by Newton's method in v from x; NaN if it cannot be told."""
    ray = density.rays[side]
    for _ in range(MOST_STEPS):
        logs = _log_integrals(density, side, x)
        miss = logs - np.log(q)
        x = ray.moved(x, miss * np.exp(logs - density(x) - ray.log_distance(x)))
        if not (abs(miss) > TOLERATED).any():
            break
    return np.where(abs(miss) <= TOLERATED, x, np.nan)


def quantiles(law: ContinuousLaw, side: int, q: Floats) -> Floats:
    """The x with the mass q below it (side 0) or above it (side 1)."""
    x = law.quantiles(1 - q, q) if side else law.quantiles(q, 1 - q)
    far = np.flatnonzero((q < FAR) & (q > 0))
    if not len(far):
        return x
    density = LogDensity(law)
    ray, fade = density.rays[side], density.fades[side]
    if fade is None:
        return x
    at = far[q[far] * (1 if fade.capped else HARMLESS) < fade.lost]
    start = np.where((x[at] - fade.edge) * ray.sense < 0, x[at], ray.moved(fade.edge, -STEP))
    solved = _solved(density, side, start, q[at]) if fade.reach != fade.edge else start * np.nan
    # Without the lost mass, the fit's quantile is out by about that over the density there.
    shift = fade.lost / law.pdf(x[at])
    passable = (q[at] > fade.lost) & (shift <= TOLERATED * abs(x[at] - ray.origin))
    for first in at[np.isnan(solved) & ~passable][:1]:
        _refuse(f"the quantile at {q[first]:g}", density, side)
    x[at] = np.where(np.isnan(solved), x[at], solved)
    return x
