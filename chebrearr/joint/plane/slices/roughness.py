"""Why a piece failed: noise, a jump or kink, or a feature that is sharp but smooth."""

from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Bools, Floats
from chebrearr.joint.plane.surface import Surface

_GRID = np.linspace(0, 1, 17)
# Each step narrows the window fourfold, so a smooth function's fourth differences fall by 256.
# Those at a jump in the second derivative fall by no more than 64.
SMOOTH_FALL = 100.0
# What is located in fewer steps than this is too broad, or too faint, to be told from smooth.
FEWEST_STEPS = 3
# A step this many times the least is a jump, and a ragged edge is at most so many grains wide.
JUMP, RAGGED_GRAINS = 1000.0, 1e7
# A run of points so close that only noise shows in their sixth differences.
NOISE_STEPS = np.arange(12.0)
# The step of the differences that measure a knot's strength, in widths of the slice.
STRENGTH_STEP = 1e-3


class Windows(NamedTuple):
    """Where each piece is roughest."""

    left: Floats
    right: Floats
    singular: Bools  # the function is not smooth there
    located: Bools  # the window is much narrower than the piece


def noise_in(values: Floats) -> Floats:
    """About twice the noise in each row of values at NOISE_STEPS."""
    return abs(np.diff(values, 6)).max(axis=-1) / 25


def is_ragged(values: Floats, grains: Floats) -> Bools:
    """Whether each row, of that many grains, jumps to and fro as an edge does under rounding."""
    steps = np.sort(abs(np.diff(values)), axis=1)
    return (grains <= RAGGED_GRAINS) & (steps[:, -3] > JUMP * steps[:, 0] + 1e-3)


def roughest(surface: Surface, x: Floats, left: Floats, right: Floats) -> Windows:
    """Close in on the largest fourth difference, until it falls as if smooth, or to noise."""
    first, last, left, right = left, right, left.copy(), right.copy()
    singular, steps = np.zeros(len(x), bool), np.zeros(len(x), int)
    active, before = np.arange(len(x)), np.zeros(len(x))
    while len(active):
        a, b = left[active], right[active]
        y = a[:, None] + (b - a)[:, None] * _GRID
        y[:, -1] = b
        values = surface.clipped(x[active, None], y)
        differences = abs(np.diff(values, 4))
        at, rows = differences.argmax(axis=1), np.arange(len(active))
        largest, grain = differences[rows, at], surface.grain(a)
        slope = abs(np.diff(values)).min(axis=1) * 16 / (b - a)
        smooth = largest < before / SMOOTH_FALL
        lost = largest <= 32 * surface.rounding(values) + 128 * grain * slope
        buried = (values.max(axis=1) < surface.floor) & (steps[active] > 0)
        # Roughness that fades into noise at an end of the piece comes from just beyond it.
        smooth |= lost & ((a == first[active]) | (b == last[active]))
        buried |= is_ragged(values, (b - a) / grain)
        on = ~(smooth | lost | buried)
        left[active[on]], right[active[on]] = y[rows, at][on], y[rows, at + 4][on]
        steps[active[on]] += 1
        narrowest = b - a <= 32 * grain
        singular[active] = buried | ~smooth & (steps[active] >= FEWEST_STEPS)
        active, before = active[on & ~narrowest], largest[on & ~narrowest]
    return Windows(left, right, singular, singular | (steps >= FEWEST_STEPS))


def strengths(surface: Surface, x: Floats, y: Floats, width: Floats, room: Floats) -> Floats:
    """About the error that the jump or kink at each point would cause, if it were ignored.

    `room` is the distance to the next one, which the differences must not straddle.
    """
    step = np.maximum(np.minimum(STRENGTH_STEP * width, room / 5), 64 * surface.grain(y))
    values = surface.clipped(x[:, None], y[:, None] + step[:, None] * (np.arange(8) - 3.3))
    return abs(np.diff(values, 6)).max(axis=1) / 10
