"""Finding out why a piece is not resolved, by zooming in on its roughest place.

Each step takes fourth differences on a small grid and keeps the window with the largest. They
fall by 256 a step where the function is smooth. At a jump, kink, cusp or pole they stay in one
place; in noise they stay everywhere.
"""

from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Bools, Floats
from chebrearr.series.fitter.target import Target

CELLS, ORDER = 16, 4
_GRID = np.arange(CELLS + 1.0)
# Enough to reach the last bit from any interval that does not touch the origin.
MOST_STEPS = 32
# A fourth difference of correctly rounded values is at most 8 rounding errors.
ROUNDING = 16
# Roughness is in one place when it is this many times that of the calmer windows ...
ISOLATED = 64
# ... and has a cause there, not chance, when that holds for this many steps.
ISOLATED_STEPS = 2
# A fall by this factor in one step is too fast for noise.
SMOOTH_FALL = 32
# And one by this factor is too fast for a smooth function.
VANISHING = 1024
# Roughness that fills every window after this many steps is noise: to be real it would need
# more pieces than are allowed.
NOISE_STEPS = 6
# Under this many floats, grids are laid on the floats exactly and followed to the last bit.
FINE_FLOATS = 4096


class Findings(NamedTuple):
    """What each zoom ended on."""

    place: Floats  # the singular point, or NaN
    width: Floats  # how closely it was pinned down
    at_start: Bools  # whether it is an end of the interval searched, and which
    at_stop: Bools
    lasting: Floats  # the roughness that zooming in did not remove
    spread: Bools  # whether that was all over the last window, and not in one place


def _tidy(x: Floats, digits: int) -> Floats:
    """The nearest short decimal: where the floats leave a choice, people meant that one."""
    return np.array([float(f"{value:.{digits}g}") for value in x.tolist()])


def _last_bit(target: Target, start: Floats, stop: Floats) -> tuple[Floats, Floats]:
    """The singular point, and any jump there, in brackets a few floats wide."""
    step = target.floats(np.minimum(abs(start), abs(stop)))
    x = np.minimum(start[:, None] + step[:, None] * np.arange(2.0 * CELLS + 1), stop[:, None])
    y = target.function(x.reshape(-1)).reshape(x.shape)
    changes, rows = abs(np.diff(y)), np.arange(len(x))
    ranked = np.sort(changes)
    is_jump = ranked[:, -1] > 4 * ranked[:, -2]
    support_ends = np.diff(y > 0)
    at = np.where(
        support_ends.sum(axis=1) == 1, support_ends.argmax(axis=1), changes.argmax(axis=1)
    )
    before, after = x[rows, at], x[rows, at + 1]
    jump_place = np.where(_tidy(before, 15) == before, before, after)
    short = _tidy(before, 12)
    higher = np.where(y[rows, at] > y[rows, at + 1], before, after)
    other_place = np.where((start <= short) & (short <= stop), short, higher)
    return np.where(is_jump, jump_place, other_place), np.where(is_jump, ranked[:, -1], 0.0)


def zoom(
    target: Target, start: Floats, stop: Floats, sought: Floats, most_noise: Floats
) -> Findings:
    """Search each [start, stop] for roughness of the size `sought`, or more.

    Roughness above `most_noise` is never taken for noise.
    """
    low, high = start.copy(), stop.copy()
    size = len(low)
    previous, lasting = np.zeros(size), np.zeros(size)
    isolated_for, spread_for = np.zeros(size, int), np.zeros(size, int)
    pinned = np.full((2, size), np.nan)  # the last bracket known to hold something isolated
    todo = np.arange(size)
    for _ in range(MOST_STEPS):
        a, b = low[todo], high[todo]
        unit = target.floats(np.maximum(abs(a), abs(b)))
        step = (b - a) / CELLS
        exact = np.maximum(2 ** np.ceil(np.log2(step)), unit)
        fine = (step < FINE_FLOATS * unit) & (CELLS * exact <= stop[todo] - start[todo])
        step = np.where(fine, exact, step)
        a = np.where(fine, np.minimum(a, stop[todo] - CELLS * step), a)
        x = a[:, None] + step[:, None] * _GRID
        x[:, -1] = np.where(fine, x[:, -1], b)
        y = target.function(x.reshape(-1)).reshape(x.shape)

        # Roughness is |Δ⁴y|. Rounding explains eps |y| of it, and |y′| times one grain of x.
        changes = np.diff(y)
        roughness = abs(np.diff(changes, ORDER - 1))
        rows, at = np.arange(len(x)), roughness.argmax(axis=1)
        ranked = np.sort(roughness)
        worst, calm = ranked[:, -1], ranked[:, ORDER - 1]
        usual_change = np.sort(abs(changes))[:, 3 * CELLS // 4]
        value_rounding = target.eps * (y.max(axis=1) + target.floor) + target.quantum
        rounding = value_rounding + usual_change * (target.grain(a) / step)
        isolated = worst > ISOLATED * np.maximum(calm, value_rounding / ROUNDING)
        faded = worst <= ROUNDING * rounding
        # Once pinned this closely, a point is worth following to its last bit.
        finishing = (isolated_for[todo] >= ISOLATED_STEPS) & (b - a <= FINE_FLOATS * unit)
        faded &= ~finishing | (worst <= ROUNDING * value_rounding)
        isolated = (isolated | finishing) & ~faded

        low[todo], high[todo] = x[rows, at], x[rows, at + ORDER]
        isolated_for[todo] += isolated
        spread_for[todo] = np.where(isolated, 0, spread_for[todo] + 1)
        held = todo[isolated]
        pinned[:, held] = low[held], high[held]
        smooth = worst * SMOOTH_FALL < previous[todo]
        calmed = smooth & ~isolated & (worst < sought[todo])
        too_large = (worst > most_noise[todo]) & (spread_for[todo] >= 2)
        noisy = (spread_for[todo] >= NOISE_STEPS) & ~smooth & ~too_large & ~faded
        # Steps of rounding can keep time with a fine grid, and vanish from it all at once.
        vanished = np.where(worst * VANISHING < previous[todo], previous[todo], worst)
        lasting[todo] = np.where(too_large, 0.0, vanished)
        previous[todo] = worst
        at_floats = high[todo] - low[todo] <= CELLS * unit
        todo = todo[~(faded | calmed | too_large | noisy | at_floats)]
        if not len(todo):
            break

    low, high = pinned
    width, jump = high - low, np.zeros(size)
    narrow = width <= CELLS * target.floats(np.maximum(abs(low), abs(high)))
    found = (isolated_for >= ISOLATED_STEPS) | narrow
    place = np.where(found, low + width / 2, np.nan)
    if found.any():
        short = _tidy(place[found], 12)
        place[found] = np.where(abs(short - place[found]) <= width[found] / 2, short, place[found])
    if narrow.any():
        place[narrow], jump[narrow] = _last_bit(target, low[narrow], high[narrow])
    at_an_end = found & (jump == 0)
    at_start, at_stop = at_an_end & (low - start <= width), at_an_end & (stop - high <= width)
    return Findings(place, width, at_start, at_stop, lasting, ~found)
