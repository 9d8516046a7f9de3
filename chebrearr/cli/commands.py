"""The commands and their own flags. The help is ASCII, which every terminal can show."""

import sys
from collections.abc import Iterator
from contextlib import nullcontext
from typing import Any

import click
import numpy as np

from chebrearr import __version__
from chebrearr.cli import formats, progress, terminal, values
from chebrearr.cli.model import Model, takes_model
from chebrearr.cli.output import print_result, writing
from chebrearr.cli.testing import outcome_of
from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats
from chebrearr.files import FORMATS, read_draws
from chebrearr.gof.hypotheses.rounding import rounding_of
from chebrearr.gof.options import Options
from chebrearr.gof.results import view_of_result
from chebrearr.plot.figures import diagnosis, overview
from chebrearr.plot.level_cdfs import levels_to_plot

# 8 MB of doubles: enough to keep every core busy, and small against memory.
SAMPLE_CHUNK = 1 << 20

_SEED = click.IntRange(min=0)
_output = click.option(
    "-o", "--output", default="-", metavar="FILE", help="Where to write.  [default: stdout]"
)
_workers = click.option(
    "--workers", type=values.COUNT, help="Threads; results do not depend on it.  [default: all]"
)


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="chebrearr", message="%(prog)s %(version)s")
def chebrearr() -> None:
    """Test draws against a density, and plot, tabulate or sample that density.

    Every command takes the density as --pdf FORMULA, --dist LAW or --table FILE.

    \b
      chebrearr sample 1000 --dist 't(5)' -o draws.txt
      chebrearr test draws.txt --pdf 'exp(-x^2/2)' --normalize

    Exit status: 0 done (for test, not rejected), 1 rejected, 2 error.
    """


@chebrearr.command()
@click.argument("file")
@click.option("--column", metavar="NAME", help="A name, a position from 1, or all.")
@click.option(
    "--alpha", type=values.PROBABILITY, default=0.01, help="The level of the test.  [default: 0.01]"
)
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@click.option("--plot", "picture", type=values.PICTURE, help="Draw the result: .png, .svg or .pdf.")
@click.option("--resolution", type=values.STEP, help="The step to which the draws were rounded.")
@click.option("--seed", type=_SEED, default=0, metavar="N", help="For --resolution.  [default: 0]")
@click.option(
    "--nan-policy",
    type=click.Choice(["raise", "omit"]),
    default="raise",
    help="For missing or unreadable values.  [default: raise]",
)
@click.option("--format", type=click.Choice(FORMATS), help="Needed only for raw floats.")
@click.option("--limit", type=values.COUNT, help="Read no more than this many draws.")
@_workers
@takes_model
def test(
    model: Model,
    file: str,
    alpha: float,
    as_json: bool,
    picture: str | None,
    resolution: float | None,
    seed: int,
    workers: int | None,
    **reading: Any,
) -> int:
    """Test whether the draws in FILE came from the density. FILE may be -, for standard input.

    The draws must be independent, and the density must not have been fitted to them.
    """
    if file == model.table == "-":
        raise InputError("the draws and --table are both standard input; give one of them a file")
    options = Options(reading["nan_policy"], workers, rounding_of(resolution, seed))
    # The picture's file is opened first, so that a long run does not end in a refusal.
    with writing(picture) if picture else nullcontext() as stream:
        density, draws = model.density(), read_draws(file, **reading, **model.text_options)
        for note in draws.notes:
            terminal.note(note)
        outcome = outcome_of(draws, density, options, alpha)
        print_result(outcome.as_json() if as_json else outcome.as_text())
        if picture and stream:
            title = f"{'standard input' if file == '-' else file} against {model.title}"
            figure = diagnosis(view_of_result(outcome.result, alpha), title)
            formats.write_picture(stream, figure, picture)
    return int(outcome.rejected)


@chebrearr.command()
@click.option("-o", "--output", type=values.PICTURE, required=True, help="A .png, .svg or .pdf.")
@takes_model
def plot(model: Model, output: str) -> None:
    """Draw the density, its CDF and its level CDF."""
    with writing(output) as stream:
        formats.write_picture(stream, overview(model.density(), model.title), output)


@chebrearr.command()
@click.option(
    "--levels",
    type=values.NUMBERS,
    multiple=True,
    metavar="Y,...",
    help="The levels.  [default: some that plot well]",
)
@_output
@takes_model
def table(model: Model, levels: tuple[list[float], ...], output: str) -> None:
    """Write the level CDF as CSV.

    Each row has a level y and the integral of the density p over the set where p <= y.
    """
    with writing(output) as stream:
        level_cdf = model.density().level_cdf
        y = np.concatenate(levels) if levels else levels_to_plot(level_cdf)
        formats.write_table(stream, y, level_cdf(y))


@chebrearr.command()
@click.argument("count", type=values.COUNT)
@click.option("--seed", type=_SEED, metavar="N", help="For the same draws each time.")
@click.option("--format", type=click.Choice(FORMATS), help="[default: text, or npy for FILE.npy]")
@_output
@_workers
@takes_model
def sample(
    model: Model, count: int, seed: int | None, format: str | None, output: str, workers: int | None
) -> None:
    """Write COUNT random draws from the density."""
    format = format or ("npy" if output.lower().endswith(".npy") else "text")
    on_screen = output == "-" and terminal.is_terminal(sys.stdout)
    if on_screen and format != "text":
        raise InputError(f"{format} would garble the terminal; give --output, or use a pipe")
    # In a pipeline the reader shows the progress, and two lines of it would fight.
    with writing(output) as stream, progress.counting("written", count) as show:
        density, rng = model.density(), np.random.default_rng(seed)

        def chunks() -> Iterator[Floats]:
            for done in range(0, count, SAMPLE_CHUNK):
                if done and output != "-":
                    show(done)
                yield density.rvs(min(SAMPLE_CHUNK, count - done), rng, workers=workers)

        formats.write_draws(stream, chunks(), count, format)
