"""Choosing the part of a density to show, when its tails or its poles go on for ever."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from chebrearr.common.types import Bools, Floats
from chebrearr.plot.drawing.canvas import Frame, grid_across
from chebrearr.plot.drawing.scales import LOG_RANGE, frame_on_log_axes
from chebrearr.plot.views import DensityView

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A tail is shown out to where it holds SHOWN_TAIL if it is light, which is to say that FAR_TAIL is
# under LIGHT times as far from the median. That ratio is 1.5 for the normal law, 2.1 for the
# exponential and 6.8 for the lognormal.
SHOWN_TAIL, FAR_TAIL, LIGHT = 1e-4, 1e-8, 4.0
# A heavy tail would squeeze the bulk into a line. It stops HEAVY_REACH times as far out as
# HEAVY_TAIL, and within MOST_WIDTHS times the width of what can be seen.
HEAVY_TAIL, HEAVY_REACH, MOST_WIDTHS = 0.1, 1.5, 4.0
# Whatever reaches this share of the plot's height can be seen, and so is never cut off ...
VISIBLE = 0.01
# ... nor is a peak, however low, that has this much mass on one of its slopes.
WEIGHTY = 0.005
# An end of the support is shown if it is within this many widths of the rest.
NEAR_END = 0.75
# A pole is cut off where it is this share of the plot wide, little more than its own line.
POLE_WIDTH = 0.005


@np.errstate(all="ignore")
def frame_of(density: DensityView, ax: Axes) -> Frame:
    """What to show of p on these axes, given their scales and any limits that are set on x."""
    frame = _natural_frame(density) if ax.get_xscale() == "linear" else frame_on_log_axes(density)
    if not ax.get_autoscalex_on():
        left, right = sorted(ax.get_xlim())
        heights = density.function(np.append(grid_across(ax), density.turns.clip(left, right)))
        frame = Frame(left, right, frame.bottom, min(frame.top, heights.max()) or frame.top)
    if ax.get_yscale() == "linear":
        return frame._replace(bottom=0.0)
    ends = density.function(np.array(frame[:2]))
    return frame._replace(bottom=max(ends[ends > 0].min(initial=frame.top / 10), LOG_RANGE[0]))


def _natural_frame(density: DensityView) -> Frame:
    """The range of x that holds every visible feature of p, and the height that shows them."""
    tails, heavy = _tails(density)
    seen = np.append(density.level_set(VISIBLE * _height(density, np.ptp(tails))), _slopes(density))
    seen = seen[np.isfinite(seen)]
    room = MOST_WIDTHS * np.ptp(seen)
    ends = np.append(seen, np.where(heavy, tails.clip(seen.min() - room, seen.max() + room), tails))
    left, right = ends.min(), ends.max()
    low, high = density.support
    reach = NEAR_END * (right - left)
    left, right = low if left - low <= reach else left, high if high - right <= reach else right
    return Frame(float(left), float(right), 0.0, _height(density, right - left))


def _tails(density: DensityView) -> tuple[Floats, Bools]:
    """Where the left and the right tail might be cut, and whether each is heavy."""
    masses = np.array([0.5, HEAVY_TAIL, SHOWN_TAIL, FAR_TAIL])
    lower, upper = density.quantiles(masses, 1 - masses), density.quantiles(1 - masses, masses)
    median = lower[0]
    near, shown, far = abs(np.column_stack([lower, upper])[1:] - median)
    heavy = np.isinf(far) | (far > LIGHT * shown)
    reach = np.where(heavy, np.minimum(HEAVY_REACH * near, shown), shown)
    return median + np.array([-1, 1]) * reach, heavy


def _slopes(density: DensityView) -> Floats:
    """The quartiles of each weighty monotone piece, but for the two that lie out in the tails."""
    cdf = density.cdf(density.turns, most=1)
    masses = np.diff(cdf)
    weighty = masses >= WEIGHTY
    quartiles = cdf[:-1][weighty, None] + np.outer(masses[weighty], [0.25, 0.75])
    inner = quartiles.ravel()[1:-1]
    return density.quantiles(inner, 1 - inner)


def _height(density: DensityView, width: float) -> float:
    poles, turns = density.poles, density.turns
    if not len(poles):
        return density.top
    beside: Floats = np.add.outer(poles, np.array([-1, 1]) * POLE_WIDTH * width).ravel()
    heights = density.function(np.append(np.setdiff1d(turns, poles), beside))
    return float(heights[np.isfinite(heights)].max(initial=1 / width))
