"""A density of several variables: its contours, with its marginals or with draws."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.plot.drawing.canvas import THIN, axes_for

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The regions that are drawn unless others are asked for.
MASSES = (0.5, 0.9, 0.99)
# The depth of a marginal's panel, and its distance from the contours, as shares of their width.
MARGIN_DEPTH, MARGIN_GAP = 0.18, 0.02
MARGIN_POINTS = 601
INK, ALARM = "tab:blue", "tab:red"


class Outlines(NamedTuple):
    """The highest-density regions of the first two coordinates."""

    masses: Floats  # rising
    curves: list[list[Floats]]
    ndim: int


def _axes(ax: Axes | None, ndim: int) -> Axes:
    return axes_for(ax, *(("$x$", "$y$") if ndim <= 3 else ("coordinate 0", "coordinate 1")))


def _draw_regions(ax: Axes, outlines: Outlines, shade: float) -> None:
    """Each region is a tint, so that those within others are darker."""
    from matplotlib.colors import to_rgba
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    styles = ["-", "--", ":", "-."]
    for k, (mass, curves) in enumerate(zip(outlines.masses, outlines.curves, strict=True)):
        path = Path.make_compound_path(*(Path(curve, closed=True) for curve in curves))
        ink = {"facecolor": to_rgba(INK, shade), "edgecolor": INK, "linestyle": styles[k % 4]}
        ax.add_patch(PathPatch(path, label=f"{100 * mass:.10g}%", linewidth=1.2, **ink))
    ax.autoscale_view()


def plot_joint(
    outlines: Outlines, marginals: Sequence[Callable[[Floats], Floats]], ax: Axes | None
) -> Axes:
    ax = _axes(ax, outlines.ndim)
    _draw_regions(ax, outlines, shade=0.45 / max(len(outlines.masses), 1))
    ax.legend(title="mass", fontsize="small", title_fontsize="small", loc="best")
    above = ax.inset_axes((0, 1 + MARGIN_GAP, 1, MARGIN_DEPTH), sharex=ax)
    beside = ax.inset_axes((1 + MARGIN_GAP, 0, MARGIN_DEPTH, 1), sharey=ax)
    x, y = (np.linspace(*ends, MARGIN_POINTS) for ends in (ax.get_xlim(), ax.get_ylim()))
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
    ink: dict[str, Any] = {"facecolor": (INK, 0.2), "edgecolor": INK, "linewidth": THIN}
    above.fill_between(x, np.nan_to_num(marginals[0](x), posinf=np.nan), **ink)
    beside.fill_betweenx(y, np.nan_to_num(marginals[1](y), posinf=np.nan), **ink)
    above.set_ylim(bottom=0)
    beside.set_xlim(left=0)
    for panel in above, beside:
        panel.tick_params(left=False, labelleft=False, bottom=False, labelbottom=False)
        panel.spines[:].set_visible(False)
    return ax


class PointsPanel(NamedTuple):
    """Draws on the contours. Calling it draws them, and marks those in a band of levels."""

    outlines: Outlines
    points: Floats  # a sample of the draws
    levels: Floats  # of each, as V's interval gives them
    worst: Floats

    def __call__(self, ax: Axes, band: tuple[float, float] | None) -> None:
        _draw_regions(_axes(ax, self.outlines.ndim), self.outlines, shade=0.04)
        # The view holds the contours and nearly all the draws, and the worst unless it is far out.
        shown = self.points[np.isfinite(self.points).all(axis=1)]
        if len(shown):
            ax.update_datalim(np.quantile(shown, [0.002, 0.998], axis=0))
        low, high = np.array(ax.dataLim.get_points())
        worst = np.clip(self.worst, low - (high - low) / 2, high + (high - low) / 2)
        ax.update_datalim([worst])
        ax.autoscale_view()
        dots: dict[str, Any] = {"linestyle": "none", "marker": ".", "markersize": 2.5}
        dots |= {"markeredgewidth": 0, "scalex": False, "scaley": False, "zorder": 0.5}
        within = np.zeros(len(self.levels), bool)
        if band:
            within = (self.levels >= band[0]) & (self.levels <= band[1])
            ax.plot(*self.points[within].T, color="tab:orange", label="in $V$'s band", **dots)
        ax.plot(*self.points[~within].T, color="0.4", label="draws", **dots)
        label = "least likely" + " (further out)" * bool((worst != self.worst).any())
        ax.plot(*worst, "x", color=ALARM if band else "k", label=label, scalex=False, scaley=False)
        ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
