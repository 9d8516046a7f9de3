"""Putting curves and jumps on Matplotlib axes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats
from chebrearr.plot.drawing.tracing import COLUMNS, Curve, traced

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

# More jumps than this are drawn as plain verticals, as their dots would run together.
MOST_MARKED = 40
# Ticks beyond these powers of ten share an exponent, as their labels would run together.
PLAIN_POWERS = -3, 5
# In inches, for three panels side by side.
PANELS = 11.0, 3.4
# In points.
DOT, THIN = 4.0, 0.8
# Between values of both signs, one this small against them is a zero with the error of a quantile.
ROUNDED_ZERO = 1e-9


class Frame(NamedTuple):
    """The part of the plane that a plot has to show."""

    left: float
    right: float
    bottom: float
    top: float


def axes_for(ax: Axes | None, xlabel: str, ylabel: str) -> Axes:
    """The user's axes or new ones, labelled unless they already are."""
    from matplotlib.axes import Axes
    from matplotlib.ticker import ScalarFormatter

    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise InputError(f"ax is {ax!r:.60}: give one Matplotlib Axes, or None for a new figure")
    if not ax.get_xlabel():
        ax.set_xlabel(xlabel)
        if isinstance(formatter := ax.xaxis.get_major_formatter(), ScalarFormatter):
            formatter.set_powerlimits(PLAIN_POWERS)
    if not ax.get_ylabel():
        ax.set_ylabel(ylabel)
    return ax


@np.errstate(all="ignore")
def grid_across(ax: Axes) -> Floats:
    """The x of evenly spaced columns across the view, whatever the scale of the axis."""
    scale = ax.xaxis.get_transform()
    left, right = scale.transform(np.sort(ax.get_xlim()))
    return scale.inverted().transform(np.linspace(left, right, COLUMNS + 1))


def show(ax: Axes, frame: Frame) -> None:
    """Widen the view to take in the frame, unless the user has set limits."""
    ax.update_datalim([(frame.left, frame.bottom), (frame.right, frame.top)])
    ax.autoscale_view()


def draw_curve(
    ax: Axes, curve: Curve, frame: Frame, style: dict[str, Any], jumps: Floats | None = None
) -> Line2D:
    """Draw a curve that is traced anew when the view changes, and is broken at a few `jumps`."""
    (line,) = ax.plot([], [], **style)
    show(ax, frame)
    breaks = np.empty(0) if jumps is None or len(jumps) > MOST_MARKED else jumps
    if len(breaks):
        _mark_jumps(ax, curve, breaks, line)

    def retrace(ax: Axes) -> None:
        x, y = traced(curve, grid_across(ax))
        at = np.searchsorted(x, breaks[(breaks > x[0]) & (breaks <= x[-1])])
        line.set_data(np.insert(x, at, np.nan), np.insert(y, at, np.nan))

    retrace(ax)
    ax.callbacks.connect("xlim_changed", retrace)
    return line


def _mark_jumps(ax: Axes, curve: Curve, x: Floats, line: Line2D) -> None:
    """A dotted riser for each jump, from an open dot at the limit to a full one at the value."""
    before, after = curve.function(np.nextafter(x, -np.inf)), curve.function(x)
    ink: dict[str, Any] = {"color": line.get_color(), "alpha": line.get_alpha()}
    annotate(ax, *verticals(x, before, after), linestyle=":", linewidth=THIN, **ink)
    ink.update(linestyle="none", marker="o", markersize=DOT)
    annotate(ax, x, before, markerfacecolor=ax.get_facecolor(), **ink)
    annotate(ax, x, after, **ink)


def told_apart(values: Floats, fewest: int = 3) -> list[str]:
    """Labels with the fewest digits that keep unequal values apart. Mere rounding reads as 0."""
    size = abs(values[np.isfinite(values)]).max(initial=0)
    rounding = (abs(values) < ROUNDED_ZERO * size) & (values.min() < 0 < values.max())
    values = np.where(rounding, 0.0, values)
    for digits in range(fewest, 18):
        labels = [f"{value:.{digits}g}" for value in values]
        if len(set(labels)) == len(set(values)):
            break
    return labels


def verticals(x: Floats, bottom: Floats, top: Floats) -> tuple[Floats, Floats]:
    """One broken polyline of three points for each x: the bottom, the top and a gap."""
    return np.repeat(x, 3), np.column_stack([bottom, top, np.full(len(x), np.nan)]).ravel()


def annotate(ax: Axes, x: Floats, y: Floats, **style: Any) -> None:
    """Add a line that affects neither the limits nor the cycle of colours."""
    ax.plot([], [], scalex=False, scaley=False, **style)[0].set_data(x, y)
