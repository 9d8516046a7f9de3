"""The density, the family or the joint density that the flags describe."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

import chebrearr as cr
from chebrearr.cli import terminal
from chebrearr.cli.densities.laws import parse_family, parse_law, quick_density
from chebrearr.common.errors import InputError
from chebrearr.common.immutable import cached_property
from chebrearr.files.table import read_table
from chebrearr.formula.formula import Formula
from chebrearr.formula.parser import free_names

VARIABLES = "x", "y", "z"
LINE = (-math.inf, math.inf)


@dataclass(frozen=True)
class Model:
    """The flags that give a density, and say how to read files. Only `test` has the last ones."""

    pdf: str | None
    domain: tuple[tuple[float, float], ...]
    normalize: bool
    periodic: bool
    breakpoints: tuple[list[float], ...]
    dist: str | None
    table: str | None
    table_columns: tuple[str, str] | None
    skip: int | None
    sheet: str | None
    decimal: str | None
    delimiter: str | None
    encoding: str | None
    comments: bool | None
    file: str | None = None
    columns: tuple[str, ...] = ()
    fit: bool = False
    start: tuple[dict[str, float], ...] = ()
    bounds: tuple[tuple[str, float, float], ...] = ()

    def __post_init__(self) -> None:
        given = [f"--{name}" for name in ("pdf", "dist", "table") if vars(self)[name] is not None]
        if len(given) != 1:
            cause = f"{' and '.join(given)} each give a density" if given else "no density"
            raise InputError(f"{cause}; give one of --pdf FORMULA, --dist LAW and --table FILE")
        has_file = self.file is not None or self.table is not None
        for flag, misplaced, owner in (
            ("--domain", self.domain and self.pdf is None, "--pdf"),
            ("--breakpoints", self.breakpoints and self.pdf is None, "--pdf"),
            ("--table-columns", self.table_columns and self.table is None, "--table"),
            ("--skip", self.skip is not None and not has_file, "--table"),
            ("--sheet", self.sheet is not None and not has_file, "--table"),
            ("--fit", self.fit and self.table is not None, "--pdf or --dist"),
        ):
            if misplaced:
                raise InputError(f"{flag} goes with {owner}, not with {given[0]}; leave it out")
        if (self.start or self.bounds) and not self.fit:
            raise InputError(f"{'--start' if self.start else '--bounds'} goes with --fit; add that")
        if self.file == self.table == "-":
            raise InputError(
                "the draws and --table are both standard input; give one of them a file"
            )
        if len(self.variables) > 1:
            self._check_several()

    def _check_several(self) -> None:
        k, names = len(self.variables), " and ".join(self.variables)
        for flag in ("fit", "periodic", "breakpoints", "table"):
            if vars(self)[flag]:
                raise InputError(
                    f"--{flag} is for one variable, and here are {names}; leave it out"
                )
        if self.pdf is not None and k > len(VARIABLES):
            raise InputError(f"a formula has at most x, y and z, and here are {k} variables")
        for flag, given in ("--domain", self.domain), ("--column", self.columns):
            if len(given) not in (0, k):
                raise InputError(f"there are {k} variables; give {flag} once for each of {names}")

    @cached_property
    def variables(self) -> tuple[str, ...]:
        """As many as there are domains, or columns, or of x, y and z in the formula."""
        names = set() if self.fit else set(free_names(self.pdf or ""))  # y may be a parameter
        written = max(k for k in range(len(VARIABLES) + 1) if names >= set(VARIABLES[:k]))
        k = max(1, written, len(self.domain), len(self.columns))
        return VARIABLES[:k] if k <= len(VARIABLES) else tuple(f"x{j + 1}" for j in range(k))

    @property
    def title(self) -> str:
        return self.pdf or self.dist or self.table or ""

    @property
    def file_options(self) -> dict[str, Any]:
        names = "skip", "sheet", "decimal", "delimiter", "encoding", "comments"
        return {name: vars(self)[name] for name in names}

    @property
    def _start(self) -> dict[str, float]:
        return {name: value for group in self.start for name, value in group.items()}

    @property
    def _breakpoints(self) -> list[float]:
        return [x for group in self.breakpoints for x in group]

    @property
    def interval(self) -> tuple[float, float]:
        """The domain of a formula in one variable."""
        return self.domain[0] if self.domain else LINE

    def law(self) -> Any:
        """A `Density`, a `Family` or a `JointDensity`."""
        if self.pdf is not None:
            return self._of_formula(self.pdf)
        if self.dist is not None:
            return self._of_scipy(self.dist)
        assert self.table is not None
        options = self.file_options
        if self.file is not None:  # These are then meant for the draws.
            options |= {"skip": None, "sheet": None}
        if self.delimiter == "none":  # So is this, as a table has two columns.
            options["delimiter"] = None
        x, y = read_table(self.table, self.table_columns, **options)
        density = _from_flag(self.table, cr.Density.from_table, x, y)
        if self.periodic:
            return cr.Density(density.pdf, (x[0], x[-1]), breakpoints=x, periodic=True)
        return density

    def _of_formula(self, text: str) -> Any:
        self._check_names(text)
        if self.fit:
            return cr.Family.from_formula(
                text, self.interval, breakpoints=self._breakpoints, **self._fitting()
            )
        if (k := len(self.variables)) > 1:
            domain = self.domain or [LINE] * k
            return cr.JointDensity.from_formula(text, domain, normalize=self.normalize)
        return cr.Density.from_formula(
            text,
            self.interval,
            breakpoints=self._breakpoints,
            normalize=self.normalize,
            periodic=self.periodic,
        )

    def _check_names(self, text: str) -> None:
        """Any other mistake in the formula comes first, and then the parameters with no value."""
        parameters = [n for n in free_names(text) if n not in self.variables and "." not in n]
        _from_flag("--pdf", Formula, text, self.variables, tuple(parameters))
        if self.fit and not parameters:
            raise InputError("the formula has no parameter; write one in it, or leave out --fit")
        if not (unknown := [name for name in parameters if name not in self._start]):
            return
        starts = " ".join(f"--start {name}=VALUE" for name in unknown)
        if self.fit:
            raise InputError(f"--fit needs a rough value for each parameter; give {starts}")
        try:
            Formula(text, self.variables)
        except InputError as error:
            command = "give" if self.file is not None else "use 'chebrearr test' with"
            fitting = f"\nTo fit {' and '.join(unknown)} to draws, {command} --fit {starts}"
            raise InputError(f"--pdf: {error}{fitting * (len(self.variables) == 1)}") from None

    def _of_scipy(self, text: str) -> Any:
        if self.fit:
            family, fixed = _from_flag("--dist", parse_family, text)
            if self.periodic and family.name != "vonmises":
                raise InputError("--periodic with --fit needs a period; give --pdf and --domain")
            return cr.Family.from_scipy(family, fixed=fixed, **self._fitting())
        density = None if self.periodic else _from_flag("--dist", quick_density, text)
        if density is None:
            law = _from_flag("--dist", parse_law, text, ", or give --fit" * (self.file is not None))
            density = cr.Density.from_scipy(law)
            if self.periodic and law.dist.name != "vonmises":  # That one is periodic already.
                if hasattr(law, "pmf") or not math.isfinite(np.ptp(law.support())):
                    raise InputError(
                        "--periodic needs a continuous law with two ends, as uniform has"
                    )
                return cr.Density(law.pdf, law.support(), periodic=True)
        if (k := len(self.variables)) > 1:
            terminal.note(f"the {k} columns are taken to be independent, each with the law {text}")
            return cr.JointDensity.from_marginals([density] * k)
        return density

    def _fitting(self) -> dict[str, Any]:
        bounds = {name: (low, high) for name, low, high in self.bounds}
        return {"start": self._start or ({} if self.pdf else None), "bounds": bounds or None}


def _from_flag(name: str, make: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return make(*arguments)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
