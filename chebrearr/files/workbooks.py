"""Draws from a workbook. A sheet is read as the text that it would be exported as."""

import csv
import io
import re
from dataclasses import replace
from typing import IO, Any

from chebrearr.common.errors import InputError
from chebrearr.files.columns import name_key
from chebrearr.files.records import Draws, Request
from chebrearr.files.text.cells import readings
from chebrearr.files.text.decoding import Block, below, split
from chebrearr.files.text.layout import TextOptions
from chebrearr.files.text.reading import read_text


def read_workbook(
    file: IO[bytes], sheet: str | None, options: TextOptions, request: Request
) -> Draws:
    name, rows = _sheet(file, sheet)
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(map(_cells, rows))
    # A lone empty cell is a blank row, and not the missing value that quotes would make it.
    exported = Block(1, re.sub(r'(?m)^""$', "", text.getvalue()))
    blocks = below(split(exported), options.skip or 0)
    in_rows = lambda words: re.sub(r"\bline(?=s? \d)", "row", words)
    try:
        options = replace(options, delimiter="tab", comments=bool(options.comments))
        draws = read_text(blocks, options, request)
    except InputError as error:
        raise InputError(f"sheet {name!r}: {in_rows(str(error))}") from None
    notes = [*map(in_rows, draws.notes)]
    first, last = draws.origin.span or (1, 0)
    if blank := sum(not any(_cells(row)) for row in rows[first:last]):
        notes.append(f"passed over {blank:,} of these rows, which are empty or hold only errors")
    return replace(
        draws,
        locate=lambda index: in_rows(draws.locate(index)),
        origin=draws.origin._replace(unit="row", sheet=name),
        notes=tuple(notes),
    )


def _cells(row: list[Any]) -> list[str]:
    return [
        repr(cell).removesuffix(".0") if isinstance(cell, float) else " ".join(str(cell).split())
        for cell in row
    ]


def _sheet(file: IO[bytes], wanted: str | None) -> tuple[str, list[list[Any]]]:
    """The name and rows of the sheet that is `wanted`, or of the only one with numbers."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(file)
        names = book.sheet_names
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in (names if wanted is None else [_named(names, wanted)])
        }
    except CalamineError as error:
        raise InputError(
            f"not a readable spreadsheet ({error}); save it again, or as CSV"
        ) from None
    filled = [name for name, rows in sheets.items() if any(map(_has_number, rows))] or [*sheets]
    if len(filled) != 1:
        raise InputError(
            f"several sheets may hold the draws; give --sheet {_listing(names, filled)}"
        )
    return filled[0], sheets[filled[0]]


def _has_number(row: list[Any]) -> bool:
    return any(map(readings, _cells(row)))


def _named(names: list[str], wanted: str) -> str:
    """A name comes before a position, as sheets are often named by a year or a run."""
    for name in names:
        if name_key(name) == name_key(wanted):
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(f"no sheet {wanted!r}; give --sheet {_listing(names, names)}")


def _listing(names: list[str], shown: list[str]) -> str:
    return "one of " + ", ".join(f"{names.index(name) + 1} ({name})" for name in shown)
