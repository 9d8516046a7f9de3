"""Where a formula stops being trustworthy: far out in a tail, or very near a special point."""

import numpy as np

from chebrearr.common.errors import NotIntegrableError
from chebrearr.common.types import Bools, Floats
from chebrearr.common.user_function import UserFunction
from chebrearr.density.definition import Tails
from chebrearr.density.search.probes import Probes
from chebrearr.series.fitter.target import CAP_FLOATS, OFF_ROUND, Cap

# Beyond this, the squares and cubes of x in a formula begin to overflow.
ASTRONOMICAL = 1e100
# A tail that climbs back by this many e-folds, at least this far out, has overflowed.
REBOUND, REBOUND_FROM = 20.0, 1e15
# Below this the values have faded into underflow; they were not cut off.
FADED = 1e-280
# A tail is a power when its exponent changes by no more than the second of these in an octave.
# The first is the change that rounding leaves, and octaves are tried back from the end.
EXACT_POWER, NEARLY_POWER, OCTAVES_BACK = 1e-12, 1e-4, 64
# One that is over within this many times its start is too steep to be worth a cap.
LEAST_TAIL = 32
# A tail with less mass than this beyond the floats needs no cap.
NEGLIGIBLE_MASS = 1e-17
# NaN or overflow no further than this share of the bulk from a special point is that point's.
DEAD_SHARE = 1e-6
# Relative noise between these is cancellation: above rounding, and far below any real feature.
CANCELLING = (1e-12, 1e-5)
# A change of less than this over an octave is one that such noise could drown.
AT_REST = 1e-3
# The noise of cancellation grows no faster than this power of 1 / distance, to within this factor.
NOISE_POWER, NOISE_SLACK = 3, 1000.0

_STENCIL, _FOURTH = 1 + np.arange(5) / 3001, np.array([1, -4, 6, -4, 1]) / 16
_DISTANCES = 2.0 ** (OFF_ROUND + np.arange(10, -64, -1))


def _settles_and_strays(probes: Probes, anchor: float, far_end: float) -> bool:
    """Whether the probes come to rest on the way to a special point, and then move again."""
    sense = 1 if far_end > anchor else -1
    reach = min(abs(far_end - anchor) / 4, _DISTANCES[0])
    near, far = probes.x.searchsorted([anchor + sense * _DISTANCES[-1], anchor + sense * reach])
    inward = slice(min(near, far), max(near, far))
    logs, distance = probes.logs[inward][::-sense], abs(probes.x[inward][::-sense] - anchor)
    resting = abs(logs[1:] - logs[:-1]) < AT_REST * np.log2(distance[:-1] / distance[1:])
    first = resting.argmax() if len(resting) else 0
    return bool(
        resting.any()
        and not abs(logs - logs[first])[first:].max() < NOISE_SLACK * CANCELLING[1] / 2
    )


def cancelling(probes: Probes, sides: list[tuple[float, float]]) -> list[Cap]:
    """Caps round the removable singularities at which a formula cancels, as (1 − cos x) / x² does.

    Each side is a special point and the far end of the room beside it. The rim is where the
    noise first exceeds the function's real change over an octave.
    """
    caps, user_function = [], probes.user_function
    for anchor, far_end in sides:
        if not _settles_and_strays(probes, anchor, far_end):
            continue
        room, unit = abs(far_end - anchor) / 4, CAP_FLOATS * np.spacing(abs(anchor))
        distances = _DISTANCES[(room > _DISTANCES) & (unit < _DISTANCES)]
        x = anchor + np.sign(far_end - anchor) * np.outer(distances, _STENCIL)
        if len(x) < 2:
            continue
        y = user_function(x.reshape(-1)).reshape(x.shape)
        y = np.exp(y - np.nanmedian(np.append(y[:, 0], 0))) if user_function.is_log else y
        noise = abs((y * _FOURTH).sum(axis=1) / y[:, 0])[:-1]
        change = abs(y[1:, 0] / y[:-1, 0] - 1)
        drowned = (noise > change / 16) & (noise > CANCELLING[0]) & (noise < CANCELLING[1])
        for k in np.flatnonzero(drowned & (y[:-1, 0] > 0))[:1]:
            strayed = abs(y[k + 1 :, 0] / y[k, 0] - 1)
            explained = NOISE_SLACK * noise[k] * (distances[k] / distances[k + 1 :]) ** NOISE_POWER
            if (~(strayed < NOISE_SLACK * CANCELLING[1])).any() and not (
                np.isfinite(strayed) & (strayed > explained)
            ).any():
                caps.append(Cap(anchor, x[k, 0]))
    return caps


def dead_reach(probes: Probes, anchor: float, far_end: float) -> float:
    """How far from a special point the formula gives NaN or overflows, if that is not far."""
    distance = (probes.x - anchor) * np.sign(far_end - anchor)
    near = (distance > 0) & (distance < DEAD_SHARE * min(probes.spread, abs(far_end - anchor)))
    dead, alive = distance[near & probes.is_bad], distance[near & ~probes.is_bad]
    if not len(dead) or alive.max(initial=0) <= dead.max():
        return 0.0
    # A lone failure among good values is a pole or a 0/0 of its own, which a probe happened on.
    return float(dead.max()) if len(dead) > 2 or alive.min() > dead.max() else 0.0


def _last(holds: Bools) -> int:
    """The last index at which it holds, or −1."""
    found = holds.nonzero()[0]
    return int(found[-1]) if len(found) else -1


def _outward(probes: Probes, sense: float) -> tuple[Floats, Floats, Bools, int]:
    """Distances from the origin on one side, in order, their samples, and the last with mass."""
    middle = probes.x.searchsorted(0.0)
    side = slice(middle, None) if sense > 0 else slice(middle - 1, None, -1) if middle else slice(0)
    logs = probes.logs[side]
    return abs(probes.x[side]), logs, probes.is_bad[side], _last(logs > -np.inf)


def _fails_after(user_function: UserFunction, x: Floats, is_bad: Bools, last: int) -> bool:
    """Whether the probes run out after the last with mass, or else the formula breaks down."""
    if is_bad[last + 1 : last + 2].all():
        return True
    far_out = abs(x[last]) > ASTRONOMICAL
    return user_function.overflows_at(x[last + 1]) and (
        far_out or not user_function.overflows_at(x[last])
    )


def rebound(probes: Probes, sense: float) -> float:
    """Where a tail that has died away is brought back by overflow, or else infinity.

    Raises if the tail does not die away at all.
    """
    distance, logs, is_bad, last = _outward(probes, sense)
    if last < 0 or distance[last] < REBOUND_FROM:
        return sense * np.inf
    octave_masses = logs + np.log(distance)
    everywhere = (probes.logs + np.log(abs(probes.x))).max()
    outermost = slice(max(last - 8, 0), last + 1)
    if octave_masses[outermost].max() < everywhere or not _fails_after(
        probes.user_function, sense * distance, is_bad, last
    ):
        return sense * np.inf
    lowest = int(logs[: last + 1].argmin() if logs[0] > -np.inf else last - logs[last::-1].argmin())
    lowest = last - int(logs[last::-1].argmin()) if logs[lowest] == -np.inf else lowest
    fell = logs[:lowest].max(initial=-np.inf) - logs[lowest] > REBOUND
    if fell and logs[last] - logs[lowest] > REBOUND and distance[lowest + 1] > REBOUND_FROM:
        return sense * distance[lowest]
    raise NotIntegrableError(
        f"the density is not integrable at {sense * np.inf:g}: it does not fall faster than "
        "1 / |x|. Check the formula, or give a bounded domain="
    )


def tail(probes: Probes, sense: float, log_floor: float, known: Tails) -> tuple[bool, Cap | None]:
    """Whether a tail ends only because floats do, and if it is then a power, its cap."""
    distance, logs, is_bad, _ = _outward(probes, sense)
    last = _last(logs > log_floor)
    if last < 0:
        return False, None
    user_function, end = probes.user_function, sense * distance[last]
    goes_on = (
        logs[last] < probes.log_mass + np.log(FADED)
        or _fails_after(user_function, sense * distance, is_bad, last)
        or logs[last + 1] > -np.inf
    )
    if abs(end) < LEAST_TAIL * abs(probes.bulk[1] + sense * probes.spread / 2):
        return bool(goes_on), None
    x = end * 0.5 ** np.arange(OCTAVES_BACK)
    x = x[(x - probes.bulk[1]) * sense > 0]
    x = x[(x > probes.x[0]) & (x < probes.x[-1]) | (x == end)]
    if not (goes_on or known != "unknown") or len(x) < 4:
        return bool(goes_on), None
    logs_back = Probes(user_function, x, user_function(x)).logs
    exponents = np.diff(logs_back)
    drift = abs(np.diff(exponents) / exponents[1:])
    # A power further in is no guide if the tail has since left it, as at an exponential cutoff.
    predicted = logs_back[:-2] - exponents[:-1] * np.arange(len(drift))
    kept = (abs(predicted - logs_back[0]) < 1) | (known == "powers" or not goes_on) & (
        exponents[:-1] > np.log(2)
    )
    drift = np.where(kept & np.isfinite(drift), drift, np.inf)
    if drift.min() <= NEARLY_POWER:
        # From as far out as the tail is a power, unless the formula is known to stray from one.
        pure = np.flatnonzero(drift <= max(EXACT_POWER, 4 * drift.min()))
        return True, Cap(sense * np.inf, x[pure[-1 if known == "powers" else 0]])
    if not goes_on:
        return False, None
    heavy = logs[last] + np.log(abs(end)) > probes.log_mass + np.log(NEGLIGIBLE_MASS)
    return True, Cap(sense * np.inf, end) if heavy and abs(end) > ASTRONOMICAL else None
