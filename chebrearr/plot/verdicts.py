"""The plot of a test's result: two discrepancy curves, and the worst draws on the density."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from chebrearr.common.arguments import probability
from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats
from chebrearr.density.density import Density
from chebrearr.gof.pvalues import critical_value
from chebrearr.gof.report import shown_pvalue
from chebrearr.gof.results import KuiperStatistic, Result
from chebrearr.gof.uvw import w_threshold
from chebrearr.plot.canvas import DOT, PANELS, THIN, annotate, axes_for
from chebrearr.plot.densities import SHADE_ALPHA, cell_width, draw_pdf
from chebrearr.plot.framing import frame_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The probabilities at which the upper axis shows x or the level.
MARKED = np.array([0.1, 0.5, 0.9])
# The view takes in a draw up to this many widths away. One further off is an arrow at the edge.
MOST_WIDTHS = 3.0
# Lowest-scoring draws that are marked.
WORST_SHOWN = 5
ALARM = "tab:red"


def plot_result(
    result: Result, ax: Sequence[Axes] | None = None, *, alpha: float = 0.01
) -> list[Axes]:
    """See `Result.plot`."""
    if np.isnan(result.pvalue):
        raise InputError('a result of NaN cannot be plotted: test again with nan_policy="omit"')
    alpha, density = probability(alpha, "alpha"), result._density
    axes = _panels(ax, len(result._statistics))
    curve = partial(_draw_discrepancy, alpha=alpha, n=result.n)
    if density is None:
        curve(axes[0], result.V, r"score $\mathcal{P}(p(x))$")
        _draw_scores(axes[1], result, alpha)
    else:
        curve(axes[0], result.U, "$P(x)$")
        _mark_quantiles(axes[0], density.ppf, "$x$")
        curve(axes[1], result.V, r"$\mathcal{P}(y)$")
        _mark_quantiles(axes[1], density.level_cdf.inverse, "level $y$")
        _draw_worst(axes[2], density, result.W._worst[0, :WORST_SHOWN])
    for panel, (name, test) in zip(axes, result._statistics.items(), strict=True):
        title = f"${name}$ = {test.statistic:.4g}, p-value {shown_pvalue(test.log10_pvalue)}"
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


def _draw_discrepancy(ax: Axes, test: KuiperStatistic, label: str, alpha: float, n: int) -> None:
    band = critical_value(alpha, n, test._ties)
    ax = axes_for(ax, label, r"$\sqrt{n}$ (empirical $-$ expected)")
    t, gap = test._curve
    (line,) = ax.plot(t, gap, linewidth=1)
    middle, colour = (gap.max() + gap.min()) / 2, line.get_color()
    ax.axhspan(middle - band / 2, middle + band / 2, color=colour, alpha=SHADE_ALPHA, linewidth=0)
    ends = [gap.argmin(), gap.argmax()]
    ink = ALARM if test.pvalue <= alpha else colour
    annotate(ax, t[ends], gap[ends], linestyle="none", marker="o", markersize=DOT, color=ink)


def _mark_quantiles(ax: Axes, inverse: Callable[[Floats], Floats], label: str) -> None:
    values = inverse(MARKED)
    for digits in range(3, 18):
        labels = [f"{value:.{digits}g}" for value in values]
        if len(set(labels)) == len(set(values)):
            break
    top = ax.secondary_xaxis("top")
    top.set_xticks(MARKED, labels)
    top.set_xlabel(label)


def _draw_worst(ax: Axes, density: Density, draws: Floats) -> None:
    ax = axes_for(ax, "$x$", "$p(x)$" if density._lattice is None else "probability")
    frame = frame_of(density)
    reach = MOST_WIDTHS * (frame.right - frame.left)
    near = (draws >= frame.left - reach) & (draws <= frame.right + reach)
    span = np.append(draws[near], frame[:2])
    frame = frame._replace(left=span.min(), right=span.max())
    draw_pdf(ax, density, frame, {"linewidth": THIN})
    x = draws.clip(frame.left, frame.right)
    heights = np.minimum(density.pdf(draws), frame.top) * cell_width(density)
    for marker, which in ("x", near), ("<", draws < x), (">", draws > x):
        annotate(ax, x[which], heights[which], linestyle="none", marker=marker, color=ALARM)
    ax.plot([], [], "x", color=ALARM, label=f"lowest scores; the least at {draws[0]:.6g}")
    ax.set_ylim(top=1.25 * frame.top * cell_width(density))  # room for the legend
    ax.legend(frameon=False, loc="upper center", fontsize="small")


def _draw_scores(ax: Axes, result: Result, alpha: float) -> None:
    """Without a density: the lowest scores beside those expected, and the threshold for W."""
    ax = axes_for(ax, "rank", r"$n$ $\times$ score")
    scaled, threshold = result.n * result.W._worst[1], w_threshold(alpha, result.n)
    ranks = np.arange(1, len(scaled) + 1)
    ax.set_yscale("symlog", linthresh=scaled[scaled > 0].min(initial=threshold))
    ax.plot(ranks, ranks * result.n / (result.n + 1), linewidth=THIN, label="expected")
    ax.plot(ranks, scaled, "x", color=ALARM, label="lowest scores")
    ax.axhline(threshold, color="gray", linewidth=THIN, linestyle="--", label="threshold for $W$")
    ax.set_ylim(bottom=0)
    ax.legend(frameon=False, fontsize="small")
