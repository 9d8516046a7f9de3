"""A function times p, in logs, and a first look at where that product has its mass."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Bools, Floats
from chebrearr.density.integrals.log_density import LogDensity
from chebrearr.density.search import grids
from chebrearr.series.fitter.target import OFF_ROUND

# The signs of a function, and the logs of its sizes.
Factor = Callable[[Floats], tuple[Floats, Floats]]

# The function may be NaN or overflow on this much mass without being looked into.
NEGLIGIBLE_MASS = 1e-13
# The search is harder if fewer probes than this find the function not zero, and again if none do.
FEWEST_HITS = 16
# Even probes across all the mass but NEGLIGIBLE_MASS, and at even probabilities, in each search.
PROBES = 1 << 15


class Look(NamedTuple):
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


def first_look(density: LogDensity, factor: Factor, least_log: float) -> Look:
    for effort in range(grids.THOROUGH, grids.HARDEST + 1):
        x = _probes(density, effort)
        log_p, log_widths = density(x), np.log(np.gradient(x) if len(x) > 1 else np.ones(len(x)))
        alive = np.isfinite(log_p) & (log_p > least_log)
        x, log_p, log_widths = x[alive], log_p[alive], log_widths[alive]
        signs, logs = factor(x)
        if np.count_nonzero(signs) >= (FEWEST_HITS if effort == grids.THOROUGH else 1):
            break
    valid = logs < np.inf
    log_parts = np.where(valid, logs + log_p + log_widths, -np.inf)
    return Look(x, signs, logs + log_p, valid, log_p + log_widths, log_parts)


class Integrand:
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
