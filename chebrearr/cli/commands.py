"""The commands and their flags. The help is ASCII, which every terminal can show."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from chebrearr import __version__
from chebrearr.cli import values
from chebrearr.files.records import FORMATS

if TYPE_CHECKING:
    from chebrearr.cli.densities.model import Model

option = click.option
_NATURAL = click.IntRange(min=0)

_SHARED = [
    option("--pdf", metavar="FORMULA", help="The density, such as 'exp(-x^2/2)', in x, y and z."),
    option(
        "--domain",
        nargs=2,
        type=values.NUMBER,
        multiple=True,
        metavar="A B",
        help="Where the formula holds, such as 0 2*pi; one for each variable.  [default: -inf inf]",
    ),
    option("--normalize", is_flag=True, help="Divide the formula by its integral."),
    option("--periodic", is_flag=True, help="Draws are angles, which wrap into the domain."),
    option(
        "--breakpoints",
        type=values.NUMBERS,
        multiple=True,
        metavar="X,...",
        help="Places to look at closely, such as that of a very narrow peak.",
    ),
    option("--dist", metavar="LAW", help="A SciPy law, such as 'gamma(2.5, scale=3)'."),
    option("--table", metavar="FILE", help="Points (x, y), joined by lines and normalised."),
    option("--table-columns", nargs=2, metavar="X Y", help="The names or positions of x and y."),
    option("--skip", type=_NATURAL, metavar="LINES", help="The lines above a file's table."),
    option("--sheet", metavar="NAME", help="A workbook's sheet, by name or position."),
    option("--decimal", type=click.Choice([".", ","]), help="The decimal mark in files."),
    option("--delimiter", metavar="CHAR", help="One character, or tab, space or none."),
    option("--encoding", metavar="NAME", help="The encoding of files, such as cp1251."),
    option(
        "--comments/--no-comments", default=None, help="Whether a line such as #12,0.5 is skipped."
    ),
]
_output = option(
    "-o",
    "--output",
    default="-",
    metavar="FILE",
    help="Where to write; .gz, .bz2 and .xz compress.  [default: stdout]",
)
_workers = option(
    "--workers", type=values.COUNT, help="Threads; results do not depend on it.  [default: all]"
)


def _in_order(_: Any, __: Any, ends: tuple[float, float] | None) -> tuple[float, float] | None:
    if ends and not ends[0] < ends[1]:
        raise click.BadParameter("give the lower end first, and a greater one after it")
    return ends


_range = option(
    "--range",
    "x_range",
    nargs=2,
    type=values.FINITE,
    callback=_in_order,
    metavar="A B",
    help="The range of x in the picture.",
)


def takes_model(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command the shared flags, which it receives as one `Model`."""

    @functools.wraps(command)
    def gathered(**flags: Any) -> Any:
        from chebrearr.cli.compilation import announcing_compilation
        from chebrearr.cli.densities.model import Model

        shared = {name: flags.pop(name) for name in Model.__annotations__ if name in flags}
        with announcing_compilation():
            return command(Model(**shared), **flags)

    return functools.reduce(lambda inner, flag: flag(inner), reversed(_SHARED), gathered)


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="chebrearr", message="%(prog)s %(version)s")
def chebrearr() -> None:
    """Test draws against a density, and plot, tabulate or sample that density.

    Every command takes the density as --pdf FORMULA, --dist LAW or --table FILE.

    \b
      chebrearr sample 1000 --dist 't(5)' -o draws.txt
      chebrearr test draws.txt --pdf 'exp(-x^2/2)' --normalize
      chebrearr test draws.txt --pdf 'exp(-abs(x)/s)' --fit --start s=1

    Exit status: 0 done (for test, not rejected), 1 rejected, 2 error.
    """


@chebrearr.command()
@click.argument("file")
@option(
    "--column",
    "columns",
    multiple=True,
    metavar="NAME",
    help="A name, a position from 1, or all; once for each variable.",
)
@option("--counts", metavar="COLUMN", help="The column that says how often each value was drawn.")
@option("--fit", is_flag=True, help="Fit the parameters to the draws, and allow for that.")
@option("--start", type=values.ASSIGNMENTS, multiple=True, help="A parameter's rough value.")
@option(
    "--bounds",
    type=(str, values.NUMBER, values.NUMBER),
    multiple=True,
    metavar="NAME LOW HIGH",
    help="A parameter's range.",
)
@option("--resamples", type=values.COUNT, help="For the p-values of --fit.  [default: 999]")
@option(
    "--alpha", type=values.PROBABILITY, default=0.01, help="The level of the test.  [default: 0.01]"
)
@option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@option("--plot", "picture", type=values.PICTURE, help="Draw the result: .png, .svg or .pdf.")
@_range
@option("--resolution", type=values.STEP, help="The step to which the draws were rounded.")
@option(
    "--seed",
    type=_NATURAL,
    default=0,
    metavar="N",
    help="For --resolution and --fit.  [default: 0]",
)
@option(
    "--nan-policy",
    type=click.Choice(["raise", "omit"]),
    default="raise",
    help="For missing or unreadable values.  [default: raise]",
)
@option("--format", type=click.Choice(FORMATS), help="Needed only for raw floats.")
@option("--limit", type=values.COUNT, help="Read no more than this many draws, or rows of counts.")
@_workers
@takes_model
def test(model: "Model", **flags: Any) -> int:
    """Test whether the draws in FILE came from the density. FILE may be -, for standard input.

    FILE is text, JSON, a workbook, Parquet, .npy, .npz or raw floats. The draws must be
    independent. If the parameters were estimated from them, leave that to --fit.
    """
    from chebrearr.cli.testing import run_test

    return run_test(model, **flags)


@chebrearr.command()
@option("-o", "--output", type=values.PICTURE, required=True, help="A .png, .svg or .pdf.")
@_range
@takes_model
def plot(model: "Model", output: str, x_range: tuple[float, float] | None) -> None:
    """Draw the density, its CDF and its level CDF; for several variables, its contours."""
    from chebrearr.cli.pictures import run_plot

    run_plot(model, output, x_range)


@chebrearr.command()
@option(
    "--levels",
    type=values.NUMBERS,
    multiple=True,
    metavar="Y,...",
    help="The levels.  [default: some that plot well]",
)
@_output
@takes_model
def table(model: "Model", levels: tuple[list[float], ...], output: str) -> None:
    """Write the level CDF as CSV.

    Each row has a level y and the integral of the density p over the set where p <= y.
    """
    from chebrearr.cli.writers import run_table

    run_table(model, levels, output)


@chebrearr.command()
@click.argument("count", type=values.COUNT)
@option("--seed", type=_NATURAL, metavar="N", help="For the same draws each time.")
@option("--format", type=click.Choice(FORMATS), help="[default: text, or npy for FILE.npy]")
@_output
@_workers
@takes_model
def sample(model: "Model", **flags: Any) -> None:
    """Write COUNT random draws from the density."""
    from chebrearr.cli.writers import run_sample

    run_sample(model, **flags)
