"""The plot of 𝒫, and the levels at which to tabulate it."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats
from chebrearr.plot.drawing.canvas import Frame, axes_for, draw_curve
from chebrearr.plot.drawing.scales import LOG_RANGE
from chebrearr.plot.drawing.tracing import COLUMNS, Curve, traced
from chebrearr.plot.views import LevelView, Viewable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# With a pole the levels never end. They are shown up to this quantile, but on linear axes to no
# more than POLE_REACH times their median, beyond which 𝒫 would look like a step.
POLE_QUANTILE, POLE_REACH = 0.99, 10.0
# Log axes go down to the least score in this many draws ...
RAREST = 1e-12
# ... or only to this one if p stays above zero, where 𝒫 drops as a cliff.
RAREST_AT_CLIFF = 1e-4
# On a log axis that spans a smaller ratio, Matplotlib's tick labels overlap.
LEAST_SPAN = 100.0


def plot_level_cdf(
    subject: Viewable[LevelView], ax: Axes | None = None, *, log: bool = False, **style: Any
) -> Axes:
    """See `LevelCDF.plot`."""
    level_cdf = subject._view()
    ax = axes_for(ax, "level $y$", r"$\mathcal{P}(y)$")
    if log:
        ax.set(xscale="log", yscale="log")
    frame = _log_frame(level_cdf) if log else Frame(0.0, highest_level(level_cdf), 0.0, 1.0)
    draw_curve(ax, _curve(level_cdf), frame, style, level_cdf.jumps)
    return ax


def _curve(level_cdf: LevelView) -> Curve:
    # The bare series jumps at each plateau's own level, with no window for rounding round it.
    return Curve(partial(level_cdf.function, most=1), level_cdf.function.edges, start=0.0)


def highest_level(level_cdf: LevelView) -> float:
    """Where a linear axis of levels ends."""
    if level_cdf.top < np.inf:
        return level_cdf.top
    median, high = level_cdf.inverse([0.5, POLE_QUANTILE]).tolist()
    return float(level_cdf.jumps.max(initial=min(high, POLE_REACH * median)))


def _log_frame(level_cdf: LevelView) -> Frame:
    lowest, low, high = level_cdf.inverse([RAREST, RAREST_AT_CLIFF, POLE_QUANTILE]).tolist()
    right = level_cdf.top if level_cdf.top < np.inf else max(high, highest_level(level_cdf))
    bottom = RAREST
    if lowest > low / 2:
        lowest, bottom = min(lowest / 2, right / LEAST_SPAN), RAREST_AT_CLIFF
    left, right = np.clip([lowest, right], *LOG_RANGE).tolist()
    return Frame(left, right, max(bottom, float(level_cdf.function(np.array(left), most=1))), 1.0)


def levels_to_plot(subject: Viewable[LevelView], count: int = 200) -> Floats:
    """At most `count` increasing levels from 0, through which straight lines follow 𝒫.

    They take in both sides of the largest jumps, and the critical values if those are few. The
    others are evenly spaced along the curve.
    """
    if count < 2:
        raise InputError(f"a table of 𝒫 cannot have {count} levels: ask for at least 2")
    level_cdf = subject._view()
    top, share = highest_level(level_cdf), (count - 2) // 4
    levels, masses, starts = level_cdf.jumps, level_cdf.jump_sizes, level_cdf.jump_starts
    largest = np.argsort(-masses)[:share]
    chosen = [np.array([0.0, top]), levels[largest], np.nextafter(starts[largest], 0)]
    critical = level_cdf.critical[level_cdf.critical < top]
    special = np.unique(np.concatenate([*chosen, critical[: share * (len(critical) <= share)]]))

    y, values = traced(_curve(level_cdf), np.linspace(0, top, COLUMNS + 1))
    rises = np.where(np.isin(y[1:], levels), 0, np.diff(values))
    length = np.append(0, np.cumsum(np.hypot(np.diff(y) / top, rises)))
    stations = np.linspace(0, length[-1], count - len(special) + 2)[1:-1]
    return np.union1d(special, np.interp(stations, length, y))
