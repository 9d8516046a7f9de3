"""The plot of how the Chebyshev coefficients decay."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats
from chebrearr.plot.drawing.canvas import DOT, THIN, Frame, axes_for, show
from chebrearr.plot.views import DensityView, LevelView, Viewable
from chebrearr.series.chebyshev import EPS, TERMS
from chebrearr.series.piecewise import coefficients_of
from chebrearr.series.rows import BASE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# More lines than this only darken the plot, and swell its file.
MOST_LINES = 300
# Lines fade as they grow in number, until this many of them on one spot are about opaque.
SOLID_LINES = 5
# The axis ends a little under rounding error, below which a coefficient has no effect.
LEAST_SHOWN = EPS / 100


def plot_coefficients(
    series: Viewable[DensityView | LevelView], ax: Axes | None = None, **style: Any
) -> Axes:
    """Draw the Chebyshev coefficients of p or of 𝒫 against their degree.

    Each piece is a line, scaled so that its largest coefficient is 1. The dotted line is rounding
    error. A piece that levels off above it has met the noise of the function itself. Of more than
    300 pieces, 300 evenly spread ones are shown.

    Parameters
    ----------
    series : Density or LevelCDF
    ax : Axes, optional
        Where to draw. The default is a new figure.
    **style
        Passed to Matplotlib for the lines.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import chebrearr as cr
    >>> from chebrearr.plot import plot_coefficients
    >>> from matplotlib.figure import Figure
    >>> ax = plot_coefficients(cr.gallery.smooth.density.level_cdf, Figure().subplots())
    """
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D
    from matplotlib.ticker import MaxNLocator

    rows = _relative_sizes(series)
    ax = axes_for(ax, "degree", "relative coefficient")
    ax.set_yscale("log")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    alpha = max(1 / SOLID_LINES, len(rows) ** -0.5)
    ink: dict[str, Any] = {"marker": ".", "markersize": DOT, "linewidth": THIN, "alpha": alpha}
    (first,) = ax.plot([], [], **(ink | normalize_kwargs(style, Line2D)))
    lines = [first, *(ax.add_line(Line2D([], [])) for _ in rows[1:])]
    for line, sizes in zip(lines, rows, strict=True):
        if line is not first:
            line.update_from(first)
            line.set_label("_nolegend_")
        line.set_data(np.flatnonzero(sizes), sizes[sizes > 0])
    ax.axhline(EPS, color="gray", linewidth=THIN, linestyle=":")
    show(ax, Frame(0, TERMS, LEAST_SHOWN, 1))
    return ax


def _relative_sizes(series: Viewable[DensityView | LevelView]) -> list[Floats]:
    """The sizes of the coefficients of each piece to be shown, over the largest of them."""
    if not hasattr(series, "level_cdf") and not hasattr(series, "atoms"):
        raise InputError(f"{series!r:.60} has no coefficients: give a Density or its level_cdf")
    function = series._view().function
    rows = np.flatnonzero(function.table[:, BASE:].any(axis=1))
    rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), MOST_LINES)).astype(int)]
    return [abs(row) / abs(row).max() for row in coefficients_of(function.table[rows])]
