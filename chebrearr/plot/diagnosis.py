"""The plot of a test's result: the draws on the density with the verdict, and two discrepancies."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats
from chebrearr.plot.densities import SHADE_ALPHA, cell_width, height_label
from chebrearr.plot.drawing.canvas import DOT, THIN, Frame, annotate, axes_for, told_apart
from chebrearr.plot.drawing.scales import choose_scales
from chebrearr.plot.histograms import draw_histogram, empirical_cdf
from chebrearr.plot.views import DensityView, Discrepancy, Lowest, ResultView

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# In inches.
SIZE = 9.0, 6.6
# The probabilities at which the upper axis shows x or the level.
MARKED = np.array([0.1, 0.5, 0.9])
# The view takes in all but this share of the draws on each side.
HIDDEN_DRAWS = 0.002
# Lowest-scoring draws that are marked.
WORST_SHOWN = 5
# The share of a panel's height that is added for its legend.
LEGEND_ROOM = 0.3
# Red is kept for what rejects. V's levels have a second hue, to tell them from U's interval.
ALARM, SECOND_ALARM, CALM = "tab:red", "tab:orange", "0.25"
# Faint enough for the draws to show through both shadings at once.
FAULT_ALPHA = 0.15

Span = tuple[float, float]

_LEGEND: dict[str, Any] = {"frameon": False, "fontsize": "small"}


def panels_of(figure: Figure, result: ResultView) -> list[Axes]:
    """Axes for U and V side by side, under a wide one for the draws."""
    names = "UV" if result.U else "V"
    axes = figure.subplot_mosaic(f"{'W' * len(names)};{names}", height_ratios=[1.4, 1])
    return [axes[name] for name in names + "W"]


def plot_result(
    result: ResultView, ax: Sequence[Axes] | None = None, own: bool = False
) -> list[Axes]:
    """See `Result.plot`. On our `own` figures, the scales are ours to choose."""
    if ax is None:
        from matplotlib import pyplot

        ax, own = panels_of(pyplot.figure(figsize=SIZE, layout="constrained"), result), True
    axes, count = list(np.ravel(np.array(ax, object))), 3 if result.U else 2
    if len(axes) != count:
        raise InputError(f"ax has {len(axes)} axes: give {count}, or None for a new figure")
    if result.U:
        _draw_discrepancy(axes[0], result.U, "probability below")
    _draw_discrepancy(axes[-2], result.V, r"score $\mathcal{P}(y)$")
    title = result.verdict
    if isinstance(result.density, DensityView):
        _draw_draws(axes[-1], result, result.density, own)
    elif result.density is None:
        _draw_scores(axes[-1], result.W, result.n)
    else:
        result.density(axes[-1], result.V.interval if result.V.rejects else None)
        title += f"\n{result.W.title}"
    axes[-1].set_title(title, fontsize="medium", color=ALARM if result.rejected else "black")
    return axes


def _draw_discrepancy(ax: Axes, test: Discrepancy, label: str) -> None:
    ax = axes_for(ax, label, r"$\sqrt{n}$ (observed $-$ expected)")
    (t, gap), ink = test.curve, ALARM if test.rejects else CALM
    (line,) = ax.plot(t, gap, linewidth=1)
    middle, reach = (gap.max() + gap.min()) / 2, test.band / 2
    band: dict[str, Any] = {"color": line.get_color(), "alpha": SHADE_ALPHA, "linewidth": 0}
    if np.isfinite(reach):
        ax.axhspan(middle - reach, middle + reach, label="correct draws fit in this band", **band)
    else:
        line.set_label("too few resamples to reject")
    ends = [gap.argmin(), gap.argmax()]
    annotate(ax, t[ends], gap[ends], linestyle="none", marker="o", markersize=DOT, color=ink)
    ax.set_title(test.title, fontsize="medium", color=ALARM if test.rejects else "black")
    _add_legend(ax, LEGEND_ROOM / 2)
    if test.inverse:
        top = ax.secondary_xaxis("top")
        top.set_xticks(MARKED, told_apart(test.inverse(MARKED)))
        top.set_xlabel(test.variable)


def _add_legend(ax: Axes, room: float, columns: int = 1) -> None:
    """In a strip added at the top, where it hides nothing."""
    scale = ax.yaxis.get_transform()
    bottom, top = scale.transform(np.array(ax.get_ylim()))
    if ax.get_autoscaley_on():
        ax.set_ylim(top=scale.inverted().transform(np.array([top + room * (top - bottom)]))[0])
    ax.legend(loc="upper center", ncols=columns, **_LEGEND)


def _draw_draws(ax: Axes, result: ResultView, density: DensityView, own: bool) -> None:
    ax, U, V, W = axes_for(ax, "$x$", height_label(density)), result.U, result.V, result.W
    assert U is not None
    if own:
        choose_scales(ax, density)
    worst, sample = W.draws[: WORST_SHOWN if W.rejects else 1], result.sample
    hidden = int(HIDDEN_DRAWS * len(sample))
    wanted = np.append(worst, sample[hidden : len(sample) - hidden])
    shares = partial(empirical_cdf, density, U.curve, result.n, sample)
    style = {"linewidth": 1, "label": "the law"}
    frame = draw_histogram(ax, density, shares, result.n, wanted, result.edges, **style)
    if ax.get_yscale() == "linear" and ax.get_autoscaley_on():
        ax.set_ylim(0, auto=None)
    width, limits = cell_width(density), (ax.get_xlim(), ax.get_ylim())
    if U.rejects:  # a discrete value's bar is shaded whole, or not at all
        reach = width / 2 * bool(density.stems) * (1 if U.surplus else -1)
        ends = U.interval[0] - reach, U.interval[1] + reach
        label = f"$U$: too {_amount(U)} draws here"
        _shade(ax, _faulty(U, ends, limits[0]), [limits[1]], ALARM, label)
    if V.rejects and result.edges is None:  # a histogram's levels are those of its bins
        ends = V.interval[0] * width, V.interval[1] * width
        label = f"$V$: too {_amount(V)} draws where the law is this high"
        heights = _faulty(V, ends, (limits[1][0], min(limits[1][1], density.top * width)))
        _shade(ax, [limits[0]], heights, SECOND_ALARM, label)
    _mark_worst(ax, density, frame, worst, W)
    _add_legend(ax, LEGEND_ROOM if own else 2 * LEGEND_ROOM, 3 if own else 1)


def _amount(test: Discrepancy) -> str:
    return "many" if test.surplus != test.outside else "few"


def _faulty(test: Discrepancy, ends: Span, view: Span) -> list[Span]:
    """The test's interval within the view, or the rest of the view if that says more."""
    low, high = sorted(view)
    start, stop = np.clip(ends, low, high).tolist()
    return [(low, start), (stop, high)] if test.outside else [(start, stop)]


def _shade(ax: Axes, across: list[Span], up: list[Span], colour: str, label: str) -> None:
    from matplotlib.collections import PolyCollection

    boxes = [[(a, c), (b, c), (b, d), (a, d)] for a, b in across for c, d in up]
    ink: dict[str, Any] = {"color": colour, "alpha": FAULT_ALPHA, "linewidth": THIN, "label": label}
    ax.add_collection(PolyCollection(boxes, **ink), autolim=False)


def _mark_worst(ax: Axes, density: DensityView, frame: Frame, draws: Floats, test: Lowest) -> None:
    """Crosses on the curve. A draw beyond the view is an arrow at its edge."""
    x = draws.clip(frame.left, frame.right)
    y = (density.function(draws) * cell_width(density)).clip(frame.bottom, frame.top)
    ink = {"linestyle": "none", "color": ALARM if test.rejects else CALM, "clip_on": False}
    for marker, which in ("x", draws == x), ("<", draws < x), (">", draws > x):
        annotate(ax, x[which], y[which], marker=marker, in_layout=False, **ink)
    label = f"{test.title}: least likely draw, {draws[0]:.6g}"
    annotate(ax, np.empty(0), np.empty(0), marker="x", label=label, in_layout=False, **ink)


def _draw_scores(ax: Axes, test: Lowest, n: int) -> None:
    """Without a density: the lowest scores beside those expected, and the threshold for W."""
    ax = axes_for(ax, "rank", r"$n$ $\times$ score")
    scaled, threshold = n * test.scores, test.threshold
    ranks = np.arange(1, len(scaled) + 1)
    ax.set_yscale("symlog", linthresh=scaled[scaled > 0].min(initial=threshold))
    ax.plot(ranks, ranks * n / (n + 1), linewidth=THIN, label="expected")
    ink = ALARM if test.rejects else CALM
    ax.plot(ranks, scaled, "x", color=ink, label=f"lowest scores; {test.title}")
    ax.axhline(threshold, color="gray", linewidth=THIN, linestyle="--", label="threshold for $W$")
    ax.set_ylim(bottom=0)
    ax.legend(**_LEGEND)
