"""The whole figures that the command saves. They need neither pyplot nor a display."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

from chebrearr.plot.canvas import PANELS
from chebrearr.plot.densities import plot_density
from chebrearr.plot.level_cdfs import plot_level_cdf
from chebrearr.plot.verdicts import plot_result
from chebrearr.plot.views import ResultView

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A title is wrapped to the width of the figure, and cut short before it crowds out the panels.
TITLE_WIDTH, TITLE_LINES = 100, 3


def _figure(title: str | None) -> Figure:
    from matplotlib.figure import Figure

    figure = Figure(figsize=PANELS, layout="constrained")
    if title:
        printable = "".join(letter if letter.isprintable() else " " for letter in title)
        text = textwrap.fill(printable, TITLE_WIDTH, max_lines=TITLE_LINES, placeholder=" ...")
        figure.suptitle(text, parse_math=False, usetex=False)
    return figure


def overview(density: Any, title: str | None = None) -> Figure:
    """A figure of p, P and 𝒫. The title is shown as it is, never read as mathematics."""
    figure = _figure(title)
    pdf, cdf, levels = figure.subplots(1, 3)
    plot_density(density, pdf).set_title("density")
    plot_density(density, cdf, kind="cdf").set_title("CDF")
    plot_level_cdf(density.level_cdf, levels).set_title("level CDF")
    return figure


def diagnosis(result: ResultView, title: str) -> Figure:
    """A figure of a result of `uvw_test`."""
    figure = _figure(title)
    plot_result(result, figure.subplots(1, 3))
    return figure
