"""The plots of p and of P."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from chebrearr.common.arguments import real_number
from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats
from chebrearr.plot.drawing.canvas import (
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
from chebrearr.plot.drawing.framing import frame_of
from chebrearr.plot.drawing.scales import choose_scales
from chebrearr.plot.drawing.tracing import Curve, traced
from chebrearr.plot.views import DensityView, Viewable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

# More values of a discrete law than this in view are drawn as steps, as stems would run together.
MOST_STEMS = 100
# A pole is drawn up to this many times the height of the plot: renderers overflow on far more.
CEILING = 1e4
SHADE_ALPHA = 0.25


class Subject(Viewable[DensityView], Protocol):
    def hdr(self, mass: float) -> tuple[Floats, float, float]: ...


def plot_density(
    subject: Subject,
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
    density = subject._view()
    intervals, level = _region(subject, density, level, hdr)
    own, ax = ax is None, axes_for(ax, "$x$", "$P(x)$" if kind == "cdf" else height_label(density))
    if own:
        choose_scales(ax, density, log_heights=kind == "pdf")
    frame = frame_of(density, ax)
    if hdr is not None:
        ends = np.append(intervals[np.isfinite(intervals)], frame[:2])
        frame = frame._replace(left=ends.min(), right=ends.max())
    curve, line = (_draw_cdf if kind == "cdf" else draw_pdf)(ax, density, frame, style)
    if level is not None:
        _shade(ax, curve, intervals, line)
        if kind == "pdf" and 0 < level < np.inf:
            ax.axhline(level * cell_width(density), color=line.get_color(), lw=THIN, ls="--")
    return ax


def _region(
    subject: Subject, density: DensityView, level: float | None, hdr: float | None
) -> tuple[Floats, Any]:
    """The intervals to shade and their level, which is None if no shading was asked for."""
    if level is not None and hdr is not None:
        raise InputError("level and hdr each choose the region to shade: give only one of them")
    if hdr is not None:
        return subject.hdr(real_number(hdr, "hdr"))[:2]
    if level is not None:
        level = real_number(level, "level")
        return density.level_set(level), level
    return np.empty((0, 2)), None


def height_label(density: DensityView) -> str:
    return "probability" if density.stems else "$p(x)$"


def cell_width(density: DensityView) -> float:
    """The factor from p to the height that is drawn, which for a discrete law is a probability."""
    return 1.0 if density.stems is None else density.stems.width


def _in_view(values: Floats, frame: Frame) -> Floats:
    return values[(values >= frame.left) & (values <= frame.right)]


def draw_pdf(
    ax: Axes, density: DensityView, frame: Frame, style: dict[str, Any]
) -> tuple[Curve, Line2D]:
    """Draw p, or the probabilities of a discrete law."""
    pdf, width, ceiling = density.function, cell_width(density), CEILING * frame.top
    curve = Curve(lambda x: pdf(x, most=ceiling) * width, pdf.edges)
    frame, stems = frame._replace(bottom=frame.bottom * width, top=frame.top * width), density.stems
    if stems is None or len(_in_view(stems.values, frame)) > MOST_STEMS:
        return curve, draw_curve(ax, curve, frame, style)
    (line,) = ax.plot([], [], **style)
    line.set_data(*verticals(stems.values, 0 * stems.values, stems.probabilities))
    ink = {"color": line.get_color(), "alpha": line.get_alpha(), "markersize": DOT}
    annotate(ax, stems.values, stems.probabilities, linestyle="none", marker="o", **ink)
    show(ax, frame)
    return curve, line


def _draw_cdf(
    ax: Axes, density: DensityView, frame: Frame, style: dict[str, Any]
) -> tuple[Curve, Line2D]:
    stems = density.stems
    smooth = Curve(lambda x: density.cdf(x, most=1), density.function.edges)
    curve = smooth if stems is None else Curve(stems.cdf, stems.values)
    jumps = None if stems is None else _in_view(stems.values, frame)
    return curve, draw_curve(ax, curve, frame._replace(bottom=0.0, top=1.0), style, jumps)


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
