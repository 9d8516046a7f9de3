"""The draws on their density: as a histogram or, on a few discrete values, as bars."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.plot.densities import MOST_STEMS, cell_width, draw_pdf
from chebrearr.plot.drawing.canvas import Frame, show
from chebrearr.plot.drawing.framing import frame_of
from chebrearr.plot.views import DensityView

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Bins to the cube root of n, a little finer than Rice's rule, within limits that can be seen.
BINS_PER_ROOT, FEWEST_BINS, MOST_BINS = 3.0, 12, 160
# The view widens to take in a draw up to this many widths away.
MOST_WIDTHS = 3.0
# A bar may raise the top of the plot by this factor, and a taller one is cut off.
MOST_RISE = 4.0
# A discrete value's bar covers this share of the distance to the nearest other.
BAR_WIDTH = 0.7
# Probabilities this near, relatively, are the same one computed in two ways.
SAME_PROBABILITY = 1e-12

_INK: dict[str, Any] = {"color": "0.8", "linewidth": 0, "zorder": 0.5, "label": "draws"}


def draw_histogram(
    ax: Axes,
    density: DensityView,
    empirical_cdf: Callable[[Floats], Floats],
    n: int,
    wanted: Floats | None = None,
    edges: Floats | None = None,
    **style: Any,
) -> Frame:
    """Draw p and the n draws, in a view that takes in the `wanted` x. Binned draws have `edges`."""
    frame = frame_of(density, ax)
    if wanted is not None and ax.get_autoscalex_on():
        frame = _widened(ax, frame, wanted)
    stems, width = density.stems, cell_width(density)
    values = stems.values if stems else np.empty(0)
    values = values[(values >= frame.left) & (values <= frame.right)]
    if 0 < len(values) <= MOST_STEMS:
        heights = empirical_cdf(values + width / 4) - empirical_cdf(values - width / 4)
        gap = np.diff(values).min() if len(values) > 1 else width
        ax.bar(values, heights, BAR_WIDTH * gap, **_INK)
    else:
        edges = _edges(ax, frame, n, values, width) if edges is None else edges[np.isfinite(edges)]
        heights = np.diff(empirical_cdf(edges)) / np.diff(edges) * width
        if len(values):  # the probability of each value, which need not be one cell apart
            heights = np.diff(empirical_cdf(edges)) / np.diff(np.searchsorted(values, edges))
        _draw_steps(ax, edges, heights)
    draw_pdf(ax, density, frame, style)
    top = frame.top * width
    top = float(np.clip(heights.max(initial=top), top, MOST_RISE * top))
    frame = frame._replace(bottom=frame.bottom * width, top=top)
    show(ax, frame)
    return frame


def _draw_steps(ax: Axes, edges: Floats, heights: Floats) -> None:
    from matplotlib.patches import StepPatch

    if len(heights):
        ax.add_artist(StepPatch(heights, edges, fill=True, **_INK))  # it leaves the limits alone


@np.errstate(all="ignore")
def _widened(ax: Axes, frame: Frame, x: Floats) -> Frame:
    scale = ax.xaxis.get_transform()
    left, right = scale.transform(np.array(frame[:2]))
    places, reach = scale.transform(x), MOST_WIDTHS * (right - left)
    ends = np.append(x[(places >= left - reach) & (places <= right + reach)], frame[:2])
    return frame._replace(left=ends.min(), right=ends.max())


def _edges(ax: Axes, frame: Frame, n: int, values: Floats, width: float) -> Floats:
    """Equal bins on the axis' own scale; for a discrete law, with as many values in each."""
    bins = int(np.clip(BINS_PER_ROOT * n ** (1 / 3), FEWEST_BINS, MOST_BINS))
    if len(values):
        return values[:: len(values) // bins + 1] - width / 2
    scale = ax.xaxis.get_transform()
    left, right = scale.transform(np.array(frame[:2]))
    edges = scale.inverted().transform(np.linspace(left, right, bins + 1))
    edges[[0, -1]] = np.nextafter(frame.left, -np.inf), frame.right
    return np.unique(edges)


def empirical_cdf(density: DensityView, curve: Floats, n: int, sample: Floats, x: Floats) -> Floats:
    """The share of the draws up to each x.

    U's discrepancy `curve` gives it exactly at some probabilities. Between those it follows the
    sorted `sample` of the draws, or the density where that has none.
    """
    if len(sample) == n:
        return np.searchsorted(sample, x, side="right") / n
    knots, shares = curve[0], curve[0] + curve[1] / np.sqrt(n)
    cdf = density.stems.cdf if density.stems else density.cdf

    def step_of(x: Floats) -> Any:
        return np.searchsorted(knots[1:-1], cdf(x) * (1 - SAME_PROBABILITY))

    k, steps = step_of(x), np.maximum.accumulate(step_of(sample))
    first, stop = np.searchsorted(steps, [k, k + 1])
    by_sample = (np.searchsorted(sample, x, side="right") - first) / np.maximum(stop - first, 1)
    by_density = (cdf(x) - knots[k]) / np.maximum(knots[k + 1] - knots[k], np.finfo(float).tiny)
    part = np.where(stop > first, by_sample, by_density).clip(0, 1)
    return shares[k] + part * (shares[k + 1] - shares[k])
