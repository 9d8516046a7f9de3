"""Logarithmic axes, for a density that linear ones would show as a spike."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.plot.drawing.canvas import Frame
from chebrearr.plot.views import DensityView

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A density is a spike if the span of its deciles is this many times their narrowest gap. That ratio
# is 19 for Cauchy's law, 56 for chi-square with one degree of freedom, and 260 for Lévy's law.
SPIKE = 100.0
# Log axes show all but this much of each tail ...
HIDDEN_TAIL = 0.002
# ... and stay within the range in which Matplotlib can place ticks.
LOG_RANGE = 1e-200, 1e200
MOST_TICKS = 5

_DECILES = np.arange(1, 10) / 10


@np.errstate(all="ignore")
def choose_scales(ax: Axes, density: DensityView, log_heights: bool = True) -> None:
    """Make the axes logarithmic if the density is one spike. This is for our own figures only."""
    deciles = density.quantiles(_DECILES, 1 - _DECILES)
    gaps = np.diff(deciles)
    if density.stems or len(density.turns) > 3 or not SPIKE * gaps.min() < gaps.sum() < np.inf:
        return
    low, high = ax.get_xlim() if not ax.get_autoscalex_on() else (deciles[0], deciles[-1])
    if high - low < SPIKE * gaps.min():  # limits that the user set
        return
    if low > 0 and density.support[0] >= 0 and high > SPIKE / 10 * low:
        ax.set_xscale("log")
    else:
        at = gaps.argmin()
        width = max(gaps[at], np.spacing(abs(deciles[at])))
        _centre_scale(ax, deciles[at], width, frame_on_log_axes(density))
    if log_heights:
        ax.set_yscale("log")


def _centre_scale(ax: Axes, peak: float, width: float, frame: Frame) -> None:
    """An axis that is linear within `width` of the peak, and logarithmic on both sides of that."""
    from matplotlib.ticker import FixedFormatter, FixedLocator

    decade = int(np.floor(np.log10(width)))
    centre = 0.0 if abs(peak) <= 2 * width else round(float(peak), -decade)
    maps = lambda x: np.arcsinh((x - centre) / width), lambda t: centre + width * np.sinh(t)
    ax.set_xscale("function", functions=maps)
    reach = np.log10(np.maximum([centre - frame.left, frame.right - centre], width))
    stride = int((reach - decade).sum() // MOST_TICKS) + 1
    ticks = {centre: "$0$"}
    for sense, sign, top in (-1, "-", reach[0]), (1, "", reach[1]):
        for k in range(decade + max(stride, 2), int(top) + 1, stride):
            ticks[centre + sense * 10.0**k] = f"${sign}10^{{{k}}}$"
    ax.xaxis.set_major_locator(FixedLocator(list(ticks)))
    ax.xaxis.set_major_formatter(FixedFormatter(list(ticks.values())))
    ax.set_xlabel(f"$x$ {'−' if centre > 0 else '+'} {abs(centre):.15g}" if centre else "$x$")


def frame_on_log_axes(density: DensityView) -> Frame:
    """The range of x that leaves out little mass, and the range of p within it."""
    tails = np.array([HIDDEN_TAIL, 1 - HIDDEN_TAIL])
    ends = density.quantiles(tails, tails[::-1]).clip(-LOG_RANGE[1], LOG_RANGE[1])
    ends[0] = max(ends[0], LOG_RANGE[0]) if ends[0] >= 0 else ends[0]
    inner = density.turns[(density.turns > ends[0]) & (density.turns < ends[1])]
    heights: Floats = density.function(np.append(ends, inner))
    heights = heights[np.isfinite(heights) & (heights > 0)].clip(*LOG_RANGE)
    return Frame(ends[0], ends[1], float(heights.min()), float(heights.max()))
