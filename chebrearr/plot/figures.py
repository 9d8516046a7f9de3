"""Whole figures, for the command and for notebooks. They need neither pyplot nor a display."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

from chebrearr.plot.densities import plot_density
from chebrearr.plot.diagnosis import SIZE, panels_of, plot_result
from chebrearr.plot.drawing.canvas import PANELS
from chebrearr.plot.drawing.scales import choose_scales
from chebrearr.plot.level_cdfs import plot_level_cdf
from chebrearr.plot.views import ResultView

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A title is wrapped to the width of the figure, and cut short before it crowds out the panels.
LETTERS_PER_INCH, TITLE_LINES = 9, 3

Range = tuple[float, float] | None


def titled_figure(size: tuple[float, float], title: str | None = None) -> Figure:
    """The title is shown as it is, never read as mathematics."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, layout="constrained")
    if title:
        printable = "".join(letter if letter.isprintable() else " " for letter in title)
        width = int(LETTERS_PER_INCH * size[0])
        text = textwrap.fill(printable, width, max_lines=TITLE_LINES, placeholder=" ...")
        figure.suptitle(text, parse_math=False, usetex=False)
    return figure


def overview(density: Any, title: str | None = None, x_range: Range = None) -> Figure:
    """A figure of p, P and 𝒫."""
    figure = titled_figure(PANELS, title)
    pdf, cdf, levels = figure.subplots(1, 3)
    for ax, kind, name in (pdf, "pdf", "density"), (cdf, "cdf", "CDF"):
        if x_range:
            ax.set_xlim(x_range)
        choose_scales(ax, density._view(), log_heights=kind == "pdf")
        plot_density(density, ax, kind=kind).set_title(name)
    plot_level_cdf(density.level_cdf, levels, log=pdf.get_yscale() == "log").set_title("level CDF")
    return figure


def diagnosis(result: ResultView, title: str | None = None, x_range: Range = None) -> Figure:
    """A figure of a result."""
    figure = titled_figure(SIZE, title)
    axes = panels_of(figure, result)
    if x_range:
        axes[-1].set_xlim(x_range)
    plot_result(result, axes, own=True)
    return figure
