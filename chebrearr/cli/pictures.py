"""The command `plot`, and the picture of `test`."""

from collections.abc import Callable
from typing import Any, BinaryIO

from chebrearr.cli.densities.model import Model
from chebrearr.cli.output import writing
from chebrearr.cli.values import picture_format
from chebrearr.gof.outcome.results import Result, view_of_result
from chebrearr.plot.figures import Range, diagnosis, overview, titled_figure

# Sharp on a dense screen, and enough for print at the width of a column.
DOTS_PER_INCH = 200
CONTOURS_SIZE = 6.5, 6.5  # inches


def run_plot(model: Model, output: str, x_range: Range) -> None:
    with writing(output) as stream:
        draw = overview if len(model.variables) == 1 else _contours
        _write(stream, output, lambda: draw(model.law(), model.title, x_range))


def _contours(density: Any, title: str, x_range: Range) -> Any:
    figure = titled_figure(CONTOURS_SIZE, title)
    density.plot(ax := figure.subplots())
    if x_range:
        ax.set_xlim(x_range)
    return figure


def write_result(
    stream: BinaryIO, name: str, result: Result, alpha: float, title: str, x_range: Range
) -> None:
    _write(stream, name, lambda: diagnosis(view_of_result(result, alpha), title, x_range))


def _write(stream: BinaryIO, name: str, draw: Callable[[], Any]) -> None:
    """The user's style is kept, but for LaTeX, which may be absent and cannot set our labels."""
    from matplotlib import rc_context

    with rc_context({"text.usetex": False}):
        draw().savefig(stream, format=picture_format(name), dpi=DOTS_PER_INCH)
