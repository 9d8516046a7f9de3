"""A law conditioned on an interval."""

from dataclasses import replace

import numpy as np

from chebrearr.common.errors import NoMassError, ResolutionError
from chebrearr.density.continuous import ContinuousLaw
from chebrearr.density.derived.refitting import Derivation, checked, landmarks, noise_of, refitted
from chebrearr.density.integrals.log_density import LogDensity, breakpoints, discontinuities
from chebrearr.density.integrals.quadrature import mass_within
from chebrearr.series.piecewise import is_cap

NAME = "the truncated law"
# The share of the result's mass that may lie where p is unknown.
MOST_UNKNOWN = 1e-11
# A window is probed at this many points for any sign of mass.
TRIALS = 64


def _refuse_underflow(low: float, high: float) -> ResolutionError:
    return ResolutionError(
        f"the density underflows between {low:g} and {high:g}, so its shape there cannot be told. "
        "Give its log to Density.from_logpdf, with that interval as domain="
    )


def _relative_error(law: ContinuousLaw, low: float, high: float, mass: float) -> float:
    """The error of the mass between low and high, over that mass."""
    function, _, _, errors = law.segments
    edges = function.edges.clip(low, high)
    widths = np.diff(edges)
    local = np.sum(errors * widths, where=(errors > 0) & (widths < np.inf)) / mass
    # A cap's error is only known as a part of the law's, and it is at most the cap's whole mass.
    caps = np.flatnonzero(
        is_cap(function.table) & (widths > 0) & np.isfinite(np.diff(function.edges))
    )
    capped = min(mass_within(law, np.column_stack([edges[caps], edges[caps + 1]])), law.error)
    return float(min(law.error + local + capped / mass, 2 * law.error / mass))


@np.errstate(all="ignore")
def truncated(law: ContinuousLaw, low: float, high: float) -> ContinuousLaw:
    start, stop = max(low, law.support[0]), min(high, law.support[1])
    if (start, stop) == law.support:
        return law
    no_mass = NoMassError(
        f"the density has no mass between {low:g} and {high:g}: give an interval that meets its "
        "support, which runs from {:g} to {:g}".format(*law.support)
    )
    if not np.nextafter(start, stop) < stop:
        raise no_mass
    density, hints = LogDensity(law), landmarks(law)
    ends = np.array([start, stop])
    inward = np.outer(abs(ends) * [1, -1], np.geomspace(1e-15, 1, TRIALS))
    hints = np.append(hints, ends[:, None] + inward)
    hints = hints[(hints > start) & (hints < stop)]
    hints = np.append(
        hints, np.linspace(start, stop, TRIALS)[1:-1] if stop - start < np.inf else []
    )
    alive = np.flatnonzero(density(np.sort(hints)) > -np.inf)
    mass = mass_within(law, ends[None])
    log_lost = _log_underflowed(density, start, stop)
    if not len(alive):
        raise _refuse_underflow(low, high) if log_lost > -np.inf else no_mass

    error = _relative_error(law, start, stop, mass) if mass > law.floor**0.9 else law.error
    result = refitted(
        Derivation(
            NAME,
            density,
            _trimmed(law, start, stop),
            breakpoints(law),
            hints,
            error,
            noise_of(law),
        )
    )
    unknown = log_lost - result.log_mass
    if unknown > np.log(MOST_UNKNOWN):
        raise _refuse_underflow(low, high)
    floor = np.exp(density.log_unknown(ends, falling=False).max() - result.log_mass)
    if mass * MOST_UNKNOWN**2 > max(fade.lost if fade else law.floor for fade in density.fades):
        result = checked(replace(result, mass=result.mass / mass), NAME)
    return replace(
        result,
        mass=1.0,
        log_mass=0.0,
        error=result.error + float(np.exp(unknown)),
        floor=max(result.floor, float(floor)),
    )


def _log_underflowed(density: LogDensity, start: float, stop: float) -> float:
    """About the log of the mass lost to underflow, in the tails and between distant peaks."""
    law = density.law
    function, at_left, at_right, _ = law.segments
    left, right = np.maximum(function.edges[:-1], start), np.minimum(function.edges[1:], stop)
    gaps = (
        (at_left + at_right == 0)
        & (left < right)
        & (left >= law.edges[0])
        & (right <= law.edges[-1])
    )
    breaks, widths, logs = (
        discontinuities(law),
        np.diff(function.edges),
        [density.log_lost(start, stop)],
    )
    for row in np.flatnonzero(gaps):
        fades = ~np.isin(function.edges[row : row + 2], breaks)
        if fades.any() and density(np.array([left[row] / 2 + right[row] / 2]))[0] == -np.inf:
            logs.append(np.log(law.floor) + np.log(widths[[row - 1, row + 1]][fades].sum()))
    return float(np.logaddexp.reduce(logs))


def _trimmed(law: ContinuousLaw, start: float, stop: float) -> tuple[float, float]:
    """The interval, without any gap in the support that it starts or stops in."""
    function, at_left, at_right, _ = law.segments
    breaks, ends = discontinuities(law), [start, stop]
    rows = function.locate(np.array([start, np.nextafter(stop, start)]))
    for side, row in enumerate(rows):
        inner = function.edges[row + 1 - side]
        if at_left[row] == at_right[row] == 0 and inner in breaks and start < inner < stop:
            ends[side] = float(inner)
    return ends[0], ends[1]
