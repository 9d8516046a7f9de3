"""Tails that fall as a power, past where a probability underflows or its formula breaks down."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from chebrearr.common.errors import ResolutionError
from chebrearr.common.types import Floats
from chebrearr.density.discrete.smooth.log_fit import FLOOR, IntegerFit, Pmf
from chebrearr.density.discrete.smooth.runs import PowerTail

# Indices go no further than this.
FARTHEST = 2.0**996
# A tail that underflows before this index leaves less than 1e-280 of the mass.
NEAREST_POWER_TAIL = 2.0**60
# A formula has broken down where its values are this noisy, relatively.
BROKEN = 1e-6
# A tail falls as a power if the exponent changes by less than this from one octave to the next.
STEADY = 1e-3


class Slope(NamedTuple):
    """The exponent with which a function falls at the rim, and how much that is still changing."""

    power: float
    drift: float


def slope_at(function: Callable[[Floats], Floats], rim: float) -> Slope:
    """Measured over the last quarter of the octaves up to the rim, against the quarter before."""
    octaves = max(np.floor(np.log2(abs(rim)) / 4), 1)
    values = function(np.round(rim * 2.0 ** (-octaves * np.arange(3))))
    outer, inner = np.log2(values[1:] / values[:-1]) / octaves
    return Slope(float(outer), float(abs(outer - inner)))


def with_power_tails(fit: IntegerFit, endless: tuple[bool, bool]) -> IntegerFit:
    """The fit, with the mass past the runs on each side on which its function goes on."""
    runs, tails, error = fit.runs, [PowerTail(), PowerTail()], fit.error
    if not len(runs):
        return fit
    for side, rim in enumerate([runs.first[0], np.nextafter(runs.stop[-1], 0)]):
        if endless[side] and rim * (2 * side - 1) > NEAREST_POWER_TAIL:
            power, drift = slope_at(runs.pmf, rim)
            size = float(runs.pmf(np.array(rim)) * abs(rim))
            if drift < STEADY and power > 1:
                tails[side] = PowerTail(size / (power - 1), power - 1)
                error += tails[side].mass * 4 * drift / (power - 1)
            elif size > np.sqrt(FLOOR):
                raise ResolutionError(
                    f"the probabilities fall too slowly, near the {abs(rim):.3g}th value, for "
                    "their sum to be found in doubles: give the law a finite support"
                )
    return fit._replace(runs=replace(runs, tails=(tails[0], tails[1])), error=error)


def continued(pmf: Pmf, sense: float, exact_up_to: float) -> tuple[Pmf, float]:
    """The pmf, with a power in place of the tail on one side if its formula breaks down there.

    Differences of log-gammas do so, and so does any remainder past `exact_up_to`. The second
    result is the error of the tail's mass.
    """
    k = sense * np.floor(1.37 * 2.0 ** np.arange(12, np.log2(FARTHEST)))
    k = k[: np.flatnonzero((p := pmf(k)) > FLOOR).max(initial=-1) + 2]
    p, step = p[: len(k)], np.ceil(abs(k) * 2.0**-27)
    noise = abs(np.log(pmf(k - step) / p) + np.log(pmf(k + step) / p))
    smooth = (p > FLOOR) & (noise < BROKEN) & (abs(k) < exact_up_to)
    ends = np.flatnonzero(smooth[:-1] & ~smooth[1:] & (abs(k[1:]) > 2.0**20))
    if not len(ends) or ends[0] < 3:
        return pmf, 0.0
    stop = ends[0] + 1
    powers = -np.diff(np.log2(p[:stop])) / np.diff(np.log2(abs(k[:stop])))
    drifts = np.nan_to_num(abs(np.diff(powers)), nan=np.inf) + noise[2:stop]
    ended = p[stop] <= FLOOR and (abs(k[stop]) < 2.0**53 or p[stop - 1] < FLOOR * 4 ** powers[-1])
    if ended or not (drifts[-1] < STEADY and powers[-1] > 1):
        return pmf, 0.0
    best = int(np.nanargmin(drifts))
    rim, height, power = k[best + 2], p[best + 2], powers[best + 1]

    def mended(index: Floats) -> Floats:
        values, near = height * abs(index / rim) ** -power, index / rim <= 1
        values[near] = pmf(index[near])
        return values

    return mended, float(height * abs(rim) * 4 * drifts[best] * power / (power - 1) ** 2)
