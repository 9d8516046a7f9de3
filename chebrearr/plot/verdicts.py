"""The plot of a test's result: two discrepancy curves, and the worst draws on the density."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats
from chebrearr.plot.canvas import DOT, PANELS, THIN, annotate, axes_for
from chebrearr.plot.densities import SHADE_ALPHA, cell_width, draw_pdf
from chebrearr.plot.framing import frame_of
from chebrearr.plot.views import DensityView, Discrepancy, ResultView

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The probabilities at which the upper axis shows x or the level.
MARKED = np.array([0.1, 0.5, 0.9])
# The view takes in a draw up to this many widths away. One further off is an arrow at the edge.
MOST_WIDTHS = 3.0
# Lowest-scoring draws that are marked.
WORST_SHOWN = 5
ALARM = "tab:red"


def plot_result(result: ResultView, ax: Sequence[Axes] | None = None) -> list[Axes]:
    """See `Result.plot`."""
    axes, curves = _panels(ax, len(result.titles)), result.discrepancies
    if result.density is None:
        _draw_discrepancy(axes[0], curves[0], r"score $\mathcal{P}(p(x))$", "")
        _draw_scores(axes[1], result)
    else:
        _draw_discrepancy(axes[0], curves[0], "$P(x)$", "$x$")
        _draw_discrepancy(axes[1], curves[1], r"$\mathcal{P}(y)$", "level $y$")
        _draw_worst(axes[2], result.density, result.worst[0, :WORST_SHOWN])
    for panel, title in zip(axes, result.titles, strict=True):
        panel.set_title(title, fontsize="medium")
    return axes


def _panels(ax: Sequence[Axes] | None, count: int) -> list[Axes]:
    if ax is None:
        from matplotlib import pyplot

        size = PANELS[0] * count / 3, PANELS[1]
        ax = pyplot.subplots(1, count, figsize=size, layout="constrained")[1]
    axes = list(np.ravel(np.array(ax, object)))
    if len(axes) != count:
        raise InputError(f"ax has {len(axes)} axes: give {count}, or None for a new figure")
    return axes


def _draw_discrepancy(ax: Axes, test: Discrepancy, label: str, variable: str) -> None:
    ax = axes_for(ax, label, r"$\sqrt{n}$ (empirical $-$ expected)")
    (t, gap), band = test.curve, test.band
    (line,) = ax.plot(t, gap, linewidth=1)
    middle, colour = (gap.max() + gap.min()) / 2, line.get_color()
    ax.axhspan(middle - band / 2, middle + band / 2, color=colour, alpha=SHADE_ALPHA, linewidth=0)
    ends = [gap.argmin(), gap.argmax()]
    ink = ALARM if test.rejects else colour
    annotate(ax, t[ends], gap[ends], linestyle="none", marker="o", markersize=DOT, color=ink)
    if test.inverse:
        _mark_quantiles(ax, test.inverse, variable)


def _mark_quantiles(ax: Axes, inverse: Callable[[Floats], Floats], label: str) -> None:
    values = inverse(MARKED)
    for digits in range(3, 18):
        labels = [f"{value:.{digits}g}" for value in values]
        if len(set(labels)) == len(set(values)):
            break
    top = ax.secondary_xaxis("top")
    top.set_xticks(MARKED, labels)
    top.set_xlabel(label)


def _draw_worst(ax: Axes, density: DensityView, draws: Floats) -> None:
    ax = axes_for(ax, "$x$", "$p(x)$" if density.stems is None else "probability")
    frame = frame_of(density)
    reach = MOST_WIDTHS * (frame.right - frame.left)
    near = (draws >= frame.left - reach) & (draws <= frame.right + reach)
    span = np.append(draws[near], frame[:2])
    frame = frame._replace(left=span.min(), right=span.max())
    draw_pdf(ax, density, frame, {"linewidth": THIN})
    x = draws.clip(frame.left, frame.right)
    heights = density.function(draws, most=frame.top) * cell_width(density)
    for marker, which in ("x", near), ("<", draws < x), (">", draws > x):
        annotate(ax, x[which], heights[which], linestyle="none", marker=marker, color=ALARM)
    ax.plot([], [], "x", color=ALARM, label=f"lowest scores; the least at {draws[0]:.6g}")
    ax.set_ylim(top=1.25 * frame.top * cell_width(density))  # room for the legend
    ax.legend(frameon=False, loc="upper center", fontsize="small")


def _draw_scores(ax: Axes, result: ResultView) -> None:
    """Without a density: the lowest scores beside those expected, and the threshold for W."""
    ax = axes_for(ax, "rank", r"$n$ $\times$ score")
    scaled, threshold = result.n * result.worst[1], result.threshold
    ranks = np.arange(1, len(scaled) + 1)
    ax.set_yscale("symlog", linthresh=scaled[scaled > 0].min(initial=threshold))
    ax.plot(ranks, ranks * result.n / (result.n + 1), linewidth=THIN, label="expected")
    ax.plot(ranks, scaled, "x", color=ALARM, label="lowest scores")
    ax.axhline(threshold, color="gray", linewidth=THIN, linestyle="--", label="threshold for $W$")
    ax.set_ylim(bottom=0)
    ax.legend(frameon=False, fontsize="small")
