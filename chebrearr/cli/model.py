"""The flags that every command takes, and the density that they describe."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import click

from chebrearr.cli import values
from chebrearr.cli.laws import parse_law
from chebrearr.common.errors import InputError
from chebrearr.density.density import Density
from chebrearr.files import read_table
from chebrearr.formula.formula import Formula

_OPTIONS = [
    click.option("--pdf", metavar="FORMULA", help="The density, such as 'exp(-x^2/2)'."),
    click.option(
        "--domain",
        nargs=2,
        type=values.NUMBER,
        metavar="A B",
        help="Where the formula holds, such as 0 2*pi.  [default: -inf inf]",
    ),
    click.option("--normalize", is_flag=True, help="Divide the formula by its integral."),
    click.option(
        "--breakpoints",
        type=values.NUMBERS,
        multiple=True,
        metavar="X,...",
        help="Places to look at closely, such as that of a very narrow peak.",
    ),
    click.option("--dist", metavar="LAW", help="A SciPy law, such as 'gamma(2.5, scale=3)'."),
    click.option("--table", metavar="FILE", help="Points (x, y), joined by lines and normalised."),
    click.option(
        "--table-columns", nargs=2, metavar="X Y", help="The names or positions of x and y."
    ),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark in files."),
    click.option("--delimiter", metavar="CHAR", help="One character, or tab, space or none."),
    click.option("--encoding", metavar="NAME", help="The encoding of files, such as cp1251."),
    click.option(
        "--comments/--no-comments", default=None, help="Whether a line such as #12,0.5 is skipped."
    ),
]


@dataclass(frozen=True)
class Model:
    """A density as the command line gives it, and how to read text files."""

    pdf: str | None
    domain: tuple[float, float] | None
    normalize: bool
    breakpoints: tuple[list[float], ...]
    dist: str | None
    table: str | None
    table_columns: tuple[str, str] | None
    decimal: str | None
    delimiter: str | None
    encoding: str | None
    comments: bool | None

    def __post_init__(self) -> None:
        given = [f"--{name}" for name in ("pdf", "dist", "table") if vars(self)[name] is not None]
        if len(given) != 1:
            cause = f"{' and '.join(given)} each give a density" if given else "no density"
            raise InputError(f"{cause}; give one of --pdf FORMULA, --dist LAW and --table FILE")
        for flag, value, owner in (
            ("--domain", self.domain, "--pdf"),
            ("--breakpoints", self.breakpoints, "--pdf"),
            ("--table-columns", self.table_columns, "--table"),
        ):
            if value and owner not in given:
                raise InputError(f"{flag} goes with {owner}, not with {given[0]}; leave it out")

    @property
    def title(self) -> str:
        return self.pdf or self.dist or self.table or ""

    @property
    def text_options(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in ("decimal", "delimiter", "encoding", "comments")}

    def density(self) -> Density:
        if self.dist is not None:
            return Density.from_scipy(_from_flag("--dist", parse_law, self.dist))
        if self.pdf is not None:
            return Density(
                _from_flag("--pdf", Formula, self.pdf),
                self.domain or (-math.inf, math.inf),
                breakpoints=[x for group in self.breakpoints for x in group],
                normalize=self.normalize,
            )
        assert self.table is not None
        options = self.text_options
        if self.delimiter == "none":  # A table has two columns, so this is meant for the draws.
            options["delimiter"] = None
        points = read_table(self.table, self.table_columns, **options)
        return _from_flag(self.table, Density.from_table, *points)


def _from_flag(name: str, make: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return make(*arguments)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def takes_model(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command the shared flags, which it receives as one `Model`."""

    @functools.wraps(command)
    def gathered(**flags: Any) -> Any:
        shared = {field.name: flags.pop(field.name) for field in fields(Model)}
        return command(Model(**shared), **flags)

    return functools.reduce(lambda inner, option: option(inner), reversed(_OPTIONS), gathered)
