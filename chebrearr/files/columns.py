"""Which columns of a table are meant, in any format."""

import re
import shlex
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats
from chebrearr.files import patterns
from chebrearr.files.records import Column, Draws, Origin, Request

ALL = "all"
# Rows that show what a table is like. Far more than any header has.
SAMPLE_ROWS = 500
# Columns listed in a message, or searched for counts.
_MAX_LISTED = 12
# What pandas and R call their own columns.
_ROW_NAMES = re.compile(r"|row[._ ]?names?|index|unnamed: 0|\.\.\.1|__index_level_0__")
_COUNTS = re.compile(r"counts?|freq(?:uency)?|proportion")
# A first column under any other name needs this many rows to prove that it only numbers them.
_LEAST_NUMBERED = 20
# Nobody tabulates fewer draws than this.
_LEAST_COUNTED = 20
# Row numbers, two edges and the counts: a wider table must name its counts.
_MAX_TABULATED = 4


def name_key(name: str) -> str:
    """A name without the differences of case, spacing and Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _last_key(name: str) -> str:
    """Within JSON, `mass` also finds `run.mass`."""
    return name_key(name.rpartition(".")[2])


@dataclass(frozen=True)
class Columns:
    """The columns of a table, counted from 0.

    `names` has the rows that name them, the best first. `numeric` lists those that hold numbers, or
    were meant to. `sample` gives a column's first values, with NaN for any that is no number.
    """

    names: list[list[str]]
    width: int
    numeric: list[int]
    sample: Callable[[int], Floats]

    def __getitem__(self, k: int) -> Column:
        return Column(k + 1, self.names[0][k] if self.names else "")

    def find(self, column: str, flag: str) -> int:
        """The column at this position, counted from 1, or with this name, in any case."""
        text = column.strip()
        if text.isdecimal() and 1 <= int(text) <= self.width:
            return int(text) - 1
        for key, sought in (str, text), (name_key, name_key(text)), (_last_key, name_key(text)):
            found = {k for row in self.names for k, n in enumerate(row) if key(n) == sought}
            if len(found) == 1:
                return found.pop()
        if found:
            raise InputError(
                f"several columns are named {text!r}; give {flag} a position: "
                + self.listing(sorted(found))
            )
        garbled = not text.isascii() or not all(map(str.isascii, chain(*self.names)))
        raise InputError(
            f"no column {text!r}; give {flag} one of {self.listing(range(self.width))}"
            + ", or the right --encoding" * garbled
        )

    def listing(self, columns: Sequence[int]) -> str:
        shown = ", ".join(str(self[k]) for k in columns[:_MAX_LISTED])
        return shown + f", ... {columns[-1] + 1}" * (len(columns) > _MAX_LISTED)

    def argument(self, k: int) -> str:
        """The column as it can be typed after a flag."""
        name = self[k].name
        plain = name[:1].isalpha() and shlex.quote(name) == name
        return name if plain and self.names[0].count(name) == 1 else str(k + 1)

    def is_named(self, k: int, usual: re.Pattern[str]) -> bool:
        return bool(self.names and usual.fullmatch(name_key(self[k].name)))


def choose(columns: Columns, request: Request) -> list[int] | None:
    """The column of each variable and then that of any counts, or None for every value.

    None also stands for numbers with no names, of which the caller must judge the shape.
    """
    counts = [] if request.counts is None else [columns.find(request.counts, "--counts")]
    named_all = ALL in map(name_key, chain(*columns.names))
    if ALL in map(name_key, request.columns) and not named_all:
        if not request.is_plain:
            raise InputError(f"{request.flag} all is for one variable with no counts; name columns")
        return None
    if request.columns:
        chosen = [columns.find(column, request.flag) for column in request.columns] + counts
        if len(set(chosen)) < len(chosen):
            raise InputError(f"one column is given twice: {columns.listing(chosen)}; give another")
        return chosen
    free = [k for k in columns.numeric if k not in counts]
    if not free:
        raise InputError(f"no column of numbers to read; check the file, or give {request.flag}")
    if len(free) > len(request.variables) and _numbers_rows(columns, free):
        free = free[1:]
    if len(request.variables) > 1:
        return _by_usual_names(columns, free, request) + counts
    if len(free) == 1:
        (k,) = free
        if (
            not counts
            and columns.is_named(k, _COUNTS)
            and patterns.resemble_frequencies(columns.sample(k))
        ):
            raise InputError(
                f"column {columns[k]} looks like counts, with no numbers beside it that they "
                f"count; add those, or give --column {columns.argument(k)} if they are draws"
            )
        return free + counts
    if (
        counts
        and len(free) == 2
        and np.array_equal(columns.sample(free[0])[1:], columns.sample(free[1])[:-1])
    ):
        raise InputError(
            f"the columns {columns.listing(free)} are the edges of bins; give a column of their "
            "centres and their width as --resolution, or use histogram_test in Python"
        )
    if counts:
        raise InputError(f"which values were counted? Give --column one of {columns.listing(free)}")
    if columns.names:
        raise several_columns(columns)
    return None


def _numbers_rows(columns: Columns, free: list[int]) -> bool:
    """Whether the first column only numbers the rows, and is not the values that another counts."""
    index, beside = columns.sample(free[0]), columns.sample(free[1])
    if not (
        columns.names and len(index) and patterns.are_whole(index) and patterns.are_distinct(index)
    ):
        return False
    in_order = index[0] in (0, 1) and bool(np.all(np.diff(index) == 1))
    usual = columns.is_named(free[0], _ROW_NAMES)
    if len(free) > 2:
        return usual
    if _resembles_counts(columns, free[1]):
        return False
    if usual and in_order:
        return True
    numbered = usual or (in_order and len(index) >= _LEAST_NUMBERED)
    return numbered and not patterns.could_be_counts(beside)


def _resembles_counts(columns: Columns, k: int) -> bool:
    sample = columns.sample(k)
    # pandas and R list only the values that occur, so their counts are positive.
    named = columns.is_named(k, _COUNTS) and bool(np.all(sample > 0))
    return named or patterns.resemble_frequencies(sample)


def _by_usual_names(columns: Columns, free: list[int], request: Request) -> list[int]:
    """Give each variable the column of its own name, and the others what is left, in order."""
    matches = [[k for k in free if _last_key(columns[k].name) in n] for n in request.variables]
    named = [found[0] if len(found) == 1 else None for found in matches]
    left = [k for k in free if k not in named]
    if None not in named or named.count(None) == len(left):
        return [left.pop(0) if k is None else k for k in named]
    wanted = " and ".join(names[0] for names in request.variables)
    if len(free) < len(named):
        found = "one column" if len(free) == 1 else f"{len(free)} columns"
        raise InputError(f"only {found} of numbers, for {wanted}; check the file and --delimiter")
    raise InputError(
        f"{len(free)} columns hold numbers; give {request.flag} for {wanted}, "
        f"from {columns.listing(free)}"
    )


def _counted(columns: Columns) -> tuple[list[int], int] | None:
    """If this may be a table of frequencies, the columns that may be its values, and its counts."""
    samples = {k: columns.sample(k) for k in columns.numeric[:_MAX_LISTED]}
    distinct = [k for k, sample in samples.items() if patterns.are_distinct(sample)]
    tests = patterns.could_be_counts, patterns.resemble_frequencies
    tallies = [k for k, s in samples.items() if len(s) > 1 and any(test(s) for test in tests)]
    # If either could count the other, the values are those that lie closer together.
    for k in sorted(tallies, key=lambda k: (not columns.is_named(k, _COUNTS), -np.ptp(samples[k]))):
        values = [j for j in distinct if j != k]
        values = [j for j in values if not columns.is_named(j, _ROW_NAMES)] or values
        if values and (columns.is_named(k, _COUNTS) or _could_tabulate(samples, values, k)):
            return values, k
    return None


def _could_tabulate(samples: dict[int, Floats], values: list[int], k: int) -> bool:
    """Whether the values lie on a grid, with more beside them than another numbering."""
    counts = samples[k]
    if (
        len(samples) > _MAX_TABULATED
        or counts.sum() < _LEAST_COUNTED
        or (len(counts) > 2 and patterns.step_of(counts))
    ):
        return False
    is_even = any(patterns.step_of(np.sort(samples[j])) for j in values)
    return is_even or (len(samples) == 2 and patterns.are_whole(samples[values[0]]))


def _as_counts(columns: Columns, values: list[int], k: int) -> str:
    """The flags that read a table of frequencies."""
    counts, sample = f"--counts {columns.argument(k)}", columns.sample(values[0])
    if len(values) > 1 or np.isnan(sample).any():
        return f"{counts} and a column of the values or of the centres of bins"
    step = None if patterns.are_whole(sample) else patterns.step_of(sample)
    bins = f" (and --resolution {step:.6g} for centres of bins)" if step else ""
    return f"--column {columns.argument(values[0])} {counts}{bins}"


def several_columns(columns: Columns) -> InputError:
    listed = columns.listing(columns.numeric)
    if counted := _counted(columns):
        values, k = counted
        return InputError(
            f"numbers are in columns {listed}, and {columns[k]} may be counts or draws; "
            "for counts give "
            f"{_as_counts(columns, values, k)}, and for draws --column {columns.argument(k)}"
        )
    samples = [columns.sample(k) for k in columns.numeric[:_MAX_LISTED]]
    alike = patterns.are_alike(samples) and not any(2 * np.isnan(s).sum() > len(s) for s in samples)
    return InputError(
        f"several columns hold numbers; give --column one of {listed}"
        + ", or --column all if every cell is a draw" * alike
    )


def count_of(value: float, place: str = "") -> int:
    if not (value >= 0 and float(value).is_integer()):
        raise InputError(
            f"{place}{value:g} is no count; give --counts a column of whole numbers from 0, "
            "as weights are not counts"
        )
    return int(value)


def draws_of(
    arrays: Sequence[NDArray[Any]],
    columns: Columns,
    chosen: list[int] | None,
    request: Request,
    unit: str,
    place: Callable[[int], int],
    omitted: int,
) -> Draws:
    """The draws in the `arrays` read from the `chosen` columns. `place` numbers each row."""
    if not len(arrays[0]):
        raise InputError("no draws: every value is missing or unreadable; check --column")
    locate = lambda index: f"{unit} {place(index)}"
    named, variables = [columns[k] for k in chosen or []], len(request.variables)
    origin = Origin(unit, (place(0), place(len(arrays[0]) - 1)), tuple(named[:variables]))
    counts, notes = None, []
    if request.counts is not None:
        counts, origin = arrays[-1], origin._replace(counts=named[-1])
        if not patterns.could_be_counts(counts):
            row = next(k for k in range(len(counts)) if not patterns.could_be_counts(counts[k]))
            count_of(float(counts[row]), f"{locate(row)}: ")
    elif request.is_plain and chosen and (counted := _counted(columns)) and chosen[0] in counted[0]:
        flags = _as_counts(columns, chosen, counted[1])
        notes.append(f"each row is taken for one draw; if the rows are counted, give {flags}")
    values = arrays[0] if variables == 1 else np.column_stack(arrays[:variables])
    return Draws(values, omitted, locate, origin, tuple(notes), counts)
