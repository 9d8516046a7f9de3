"""The plots of p and of P."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from chebrearr.common.arguments import real_number
from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats
from chebrearr.density.density import Density
from chebrearr.plot.canvas import (
    DOT,
    THIN,
    Frame,
    annotate,
    axes_for,
    draw_curve,
    grid_across,
    show,
    verticals,
)
from chebrearr.plot.framing import continuous, frame_of
from chebrearr.plot.tracing import Curve, traced

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

# More values of a discrete law than this in view are drawn as steps, as stems would run together.
MOST_STEMS = 100
# A pole is drawn up to this many times the height of the plot: renderers overflow on far more.
CEILING = 1e4
SHADE_ALPHA = 0.25


def plot_density(
    density: Density,
    ax: Axes | None = None,
    *,
    kind: str = "pdf",
    level: float | None = None,
    hdr: float | None = None,
    **style: Any,
) -> Axes:
    """See `Density.plot`."""
    if kind not in ("pdf", "cdf"):
        raise InputError(f"kind is {kind!r:.60}: give 'pdf' or 'cdf'. For 𝒫 use level_cdf.plot()")
    intervals, level = _region(density, level, hdr)
    frame = frame_of(density)
    if hdr is not None:
        ends = np.append(intervals[np.isfinite(intervals)], frame[:2])
        frame = frame._replace(left=ends.min(), right=ends.max())
    if kind == "cdf":
        ax = axes_for(ax, "$x$", "$P(x)$")
        curve, line = _draw_cdf(ax, density, frame, style)
    else:
        ax = axes_for(ax, "$x$", "$p(x)$" if density._lattice is None else "probability")
        curve, line = draw_pdf(ax, density, frame, style)
    if level is not None:
        _shade(ax, curve, intervals, line)
        if kind == "pdf" and 0 < level < np.inf:
            ax.axhline(level * cell_width(density), color=line.get_color(), lw=THIN, ls="--")
    return ax


def _region(density: Density, level: float | None, hdr: float | None) -> tuple[Floats, Any]:
    """The intervals to shade and their level, which is None if no shading was asked for."""
    if level is not None and hdr is not None:
        raise InputError("level and hdr each choose the region to shade: give only one of them")
    if hdr is not None:
        return density.hdr(real_number(hdr, "hdr"))[:2]
    if level is not None:
        level = real_number(level, "level")
        return density.level_set(level), level
    return np.empty((0, 2)), None


def cell_width(density: Density) -> float:
    """The factor from p to the height that is drawn, which for a discrete law is a probability."""
    return 1.0 if density._lattice is None else density._lattice.width


def _in_view(values: Floats, frame: Frame) -> Floats:
    return values[(values >= frame.left) & (values <= frame.right)]


def draw_pdf(
    ax: Axes, density: Density, frame: Frame, style: dict[str, Any]
) -> tuple[Curve, Line2D]:
    """Draw p, or the probabilities of a discrete law."""
    steps, width, ceiling = continuous(density), cell_width(density), CEILING * frame.top
    curve = Curve(lambda x: np.minimum(steps.pdf(x), ceiling) * width, steps._pdf.edges)
    frame, lattice = frame._replace(top=frame.top * width), density._lattice
    if lattice is None or len(_in_view(lattice.values, frame)) > MOST_STEMS:
        return curve, draw_curve(ax, curve, frame, style)
    (line,) = ax.plot([], [], **style)
    line.set_data(*verticals(lattice.values, 0 * lattice.values, lattice.probabilities))
    ink = {"color": line.get_color(), "alpha": line.get_alpha(), "markersize": DOT}
    annotate(ax, lattice.values, lattice.probabilities, linestyle="none", marker="o", **ink)
    show(ax, frame)
    return curve, line


def _draw_cdf(
    ax: Axes, density: Density, frame: Frame, style: dict[str, Any]
) -> tuple[Curve, Line2D]:
    lattice = density._lattice
    curve = Curve(density.cdf, density._pdf.edges if lattice is None else lattice.values)
    jumps = None if lattice is None else _in_view(lattice.values, frame)
    return curve, draw_curve(ax, curve, frame._replace(top=1.0), style, jumps)


def _shade(ax: Axes, curve: Curve, intervals: Floats, line: Line2D) -> None:
    """Fill under the curve over the intervals, as one polygon however many they are."""
    from matplotlib.patches import Polygon

    ends = intervals.ravel()

    def inside(x: Floats) -> Floats:
        return np.where(np.searchsorted(ends, x, side="right") % 2, curve.function(x), 0.0)

    def outline(ax: Axes) -> Floats:
        x, y = traced(Curve(inside, np.union1d(curve.edges, ends)), grid_across(ax))
        return np.column_stack([np.pad(x, 1, "edge"), np.pad(y, 1)])

    shading = Polygon(outline(ax), facecolor=line.get_color(), alpha=SHADE_ALPHA, linewidth=0)
    ax.add_artist(shading)  # unlike add_patch, this leaves the limits alone
    ax.callbacks.connect("xlim_changed", lambda ax: shading.set_xy(outline(ax)))
