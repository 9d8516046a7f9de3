"""Which columns hold the draws, and the record of having read them."""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chebrearr.common.errors import InputError
from chebrearr.files import counted, patterns
from chebrearr.files.columns import ALL, Columns, last_key, name_key
from chebrearr.files.records import Draws, Origin, Request


def choose(columns: Columns, request: Request) -> list[int] | None:
    """The column of each variable and then that of any counts, or None for every value.

    None also stands for numbers with no names, of which the caller must judge the shape.
    """
    counts = [] if request.counts is None else [columns.find(request.counts, "--counts")]
    if ALL in map(name_key, request.columns) and ALL not in map(name_key, chain(*columns.names)):
        if not request.is_plain:
            raise InputError(f"{request.flag} all is for one variable with no counts; name columns")
        return None
    if request.columns:
        chosen = [columns.find(column, request.flag) for column in request.columns] + counts
        if len(set(chosen)) < len(chosen):
            raise InputError(f"one column is given twice: {columns.listing(chosen)}; give another")
        return chosen
    free, wanted = [k for k in columns.numeric if k not in counts], len(request.variables)
    if not free:
        raise InputError(f"no column of numbers to read; check the file, or give {request.flag}")
    if len(free) > wanted and not counts and counted.numbers_rows(columns, free):
        free = free[1:]
    if wanted > 1:
        return _by_usual_names(columns, free, request) + counts
    if counts and len(free) > 1:
        raise counted.unknown_values(columns, free)
    if len(free) == 1:
        counted.refuse_lone_counts(columns, free[0])
        return free + counts
    if columns.names:
        raise several_columns(columns)
    return None


def _by_usual_names(columns: Columns, free: list[int], request: Request) -> list[int]:
    """Give each variable the column of its own name, and the others what is left, in order."""
    matches = [[k for k in free if last_key(columns[k].name) in n] for n in request.variables]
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


def several_columns(columns: Columns) -> InputError:
    """The error that offers each reading of the columns that could be right."""
    listed = columns.listing(columns.numeric)
    if table := counted.tabulated(columns):
        values, k = table
        return InputError(
            f"numbers are in columns {listed}, and {columns[k]} may be counts or draws; "
            f"for counts give {counted.flags_for(columns, values, k)}, "
            f"and for draws --column {columns.argument(k)}"
        )
    return InputError(
        f"several columns hold numbers; give --column one of {listed}"
        + ", or --column all if every cell is a draw" * could_be_pooled(columns)
    )


def could_be_pooled(columns: Columns) -> bool:
    samples = list(columns.samples().values())
    sparse = any(2 * np.isnan(sample).sum() > len(sample) for sample in samples)
    return not sparse and patterns.are_alike(samples)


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
            for row, count in enumerate(counts.tolist()):
                counted.count_of(count, f"{locate(row)}: ")
    elif request.is_plain and chosen:
        table = counted.tabulated(columns)
        if table and chosen[0] in table[0]:
            flags = counted.flags_for(columns, chosen, table[1])
            notes.append(f"each row is taken for one draw; if the rows are counted, give {flags}")
    values = arrays[0] if variables == 1 else np.column_stack(arrays[:variables])
    return Draws(values, omitted, locate, origin, tuple(notes), counts)
