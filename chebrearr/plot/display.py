"""The rich display in notebooks: an object's text, with its picture."""

import base64
import html
import io
from typing import Any

from chebrearr.plot.drawing.scales import choose_scales
from chebrearr.plot.figures import titled_figure
from chebrearr.plot.views import DensityView

# In inches, and dots to the inch: as wide as a notebook's column of text, or less.
ONE_PANEL, DOTS = (5.5, 3.4), 80


def as_html(thing: object, figure: Any | None) -> str:
    text = f"<pre>{html.escape(str(thing))}</pre>"
    if figure is None:
        return text
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=DOTS)
    source = "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()
    return f'{text}<img alt="A plot of this {type(thing).__name__}" src="{source}">'


def with_plot(thing: Any, density: DensityView | None = None) -> str:
    """For an object whose `plot` draws on one Axes, with scales that suit the density."""
    figure = titled_figure(ONE_PANEL)
    ax = figure.subplots()
    if density:
        choose_scales(ax, density)
    thing.plot(ax)
    return as_html(thing, figure)
