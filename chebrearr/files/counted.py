"""Telling a table of values and their counts from draws beside their row numbers."""

import re

import numpy as np

from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats
from chebrearr.files import patterns
from chebrearr.files.columns import Columns

# What pandas and R call their own columns.
_ROW_NAMES = re.compile(r"|row[._ ]?names?|index|unnamed: 0|\.\.\.1|__index_level_0__")
_COUNTS = re.compile(r"counts?|freq(?:uency)?|proportion")
# A first column under any other name needs this many rows to prove that it only numbers them.
_LEAST_NUMBERED = 20
# Nobody tabulates fewer draws than this.
_LEAST_COUNTED = 20
# Row numbers, two edges and the counts: a wider table must name its counts.
_MAX_TABULATED = 4


def numbers_rows(columns: Columns, numeric: list[int]) -> bool:
    """Whether the first column only numbers the rows, and is not the values that another counts."""
    index, beside = columns.sample(numeric[0]), columns.sample(numeric[1])
    is_key = len(index) and patterns.are_whole(index) and patterns.are_distinct(index)
    if not (columns.names and is_key):
        return False
    usual = columns.is_named(numeric[0], _ROW_NAMES)
    if len(numeric) > 2:
        return usual
    # pandas and R list only the values that occur, so their counts are positive.
    named = columns.is_named(numeric[1], _COUNTS) and np.all(beside > 0)
    if named or patterns.resemble_frequencies(beside):
        return False
    in_order = index[0] in (0, 1) and bool(np.all(np.diff(index) == 1))
    if patterns.could_be_counts(beside):
        return usual and in_order
    return usual or (in_order and len(index) >= _LEAST_NUMBERED)


def refuse_lone_counts(columns: Columns, k: int) -> None:
    if columns.is_named(k, _COUNTS) and patterns.resemble_frequencies(columns.sample(k)):
        raise InputError(
            f"column {columns[k]} looks like counts, with no numbers beside it that they count; "
            f"add those, or give --column {columns.argument(k)} if they are draws"
        )


def tabulated(columns: Columns) -> tuple[list[int], int] | None:
    """If this may be a table of frequencies, the columns that may be its values, and its counts."""
    samples = columns.samples()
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
    is_numbering = len(counts) > 2 and patterns.step_of(counts)
    if is_numbering or len(samples) > _MAX_TABULATED or counts.sum() < _LEAST_COUNTED:
        return False
    is_even = any(patterns.step_of(np.sort(samples[j])) for j in values)
    return is_even or (len(samples) == 2 and patterns.are_whole(samples[values[0]]))


def flags_for(columns: Columns, values: list[int], k: int) -> str:
    """The flags that read the `values` as counted by column `k`."""
    counts, sample = f"--counts {columns.argument(k)}", columns.sample(values[0])
    if len(values) > 1 or np.isnan(sample).any():
        return f"{counts} and a column of the values or of the centres of bins"
    step = None if patterns.are_whole(sample) else patterns.step_of(sample)
    bins = f" (and --resolution {step:.6g} for centres of bins)" if step else ""
    return f"--column {columns.argument(values[0])} {counts}{bins}"


def unknown_values(columns: Columns, numeric: list[int]) -> InputError:
    """The error for counts beside several columns."""
    low, high = map(columns.sample, numeric[-2:])
    if len(low) > 1 and np.array_equal(low[1:], high[:-1]):
        return InputError(
            f"the columns {columns.listing(numeric[-2:])} are the edges of bins; give a column of "
            "their centres and their width as --resolution, or use histogram_test in Python"
        )
    return InputError(f"which values were counted? Give --column one of {columns.listing(numeric)}")


def count_of(value: float, place: str = "") -> int:
    if not (value >= 0 and float(value).is_integer()):
        raise InputError(
            f"{place}{value:g} is no count; give --counts a column of whole numbers from 0, "
            "as weights are not counts"
        )
    return int(value)
