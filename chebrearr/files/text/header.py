"""Where titles, column names and units end and the values begin.

Skipping a damaged first value would go unnoticed, whereas a title taken for a value is reported.
So a row in doubt counts as values.
"""

import re
import unicodedata
from collections.abc import Collection
from typing import NamedTuple

from chebrearr.files.text.cells import is_missing, readings, resembles_number
from chebrearr.files.text.lines import Row

# Details of an export can look like values, so the header is sought this many rows past them.
_MAX_DETAIL_ROWS = 100
_UNIT = re.compile(
    r"\(.*\)|\[.*\]|[-=_:]{2,}|%|°\w?|units?|counts?|a\.u\.|sec|min|deg|rad|EUR|USD"
    r"|(?:[pnuµμmckMGT]?(?:[smglLKVAWJNT]|eV|Hz|Pa|mol)|h)(?:[/^²³]\S*)?"
)
_LABELLED_NUMBER = re.compile(r"\S+\s+[-+]?\d*[.,]\d+")


class Header(NamedTuple):
    """The rows that name the columns, the best one first, and the index of the first values."""

    names: list[list[str]]
    start: int


def find_header(rows: list[Row], width: int, numeric: list[int], asked: Collection[str]) -> Header:
    """Find the header above `numeric` columns. A row with a name that was `asked` for is one."""
    start = _after_details(rows, width, numeric, asked)
    labels: list[Row] = []
    for row, below in zip(rows[start:], [*rows[start + 1 :], None], strict=False):
        if row.cells == [""] and below and _is_text(below.cells[0]) and len(labels) <= 1:
            start += 1  # A blank row between title and name, as spreadsheets save it.
            continue
        previous = labels[-1] if labels and labels[-1].line == row.line - 1 else None
        if not _is_label(row, previous, width, numeric, asked):
            break
        labels.append(row)
    fitting = [cells for row in labels[::-1] if (cells := _as_names(row, rows[-1], width))]
    fitting.sort(key=lambda cells: (_are_units(cells, numeric), -sum(map(bool, cells))))
    return Header(fitting, start + len(labels))


def name_key(name: str) -> str:
    """A name without the differences of case, spacing and Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _is_text(cell: str) -> bool:
    return not (resembles_number(cell) or is_missing(cell))


def _after_details(rows: list[Row], width: int, numeric: list[int], asked: Collection[str]) -> int:
    """Skip lines such as `Rows,250` when a row of names follows that is set apart from them."""

    def are_names(row: Row) -> bool:
        return row.fits(width) and all(_is_text(row.cells[k]) for k in numeric)

    for index, (above, row, below) in enumerate(zip(rows, rows[1:], rows[2:], strict=False), 1):
        if index > _MAX_DETAIL_ROWS or (above.fits(width) and readings(above.cells[0])):
            break
        if not are_names(row):
            continue
        filled = [r for r in rows[:index] if r.fits(width) and all(r.cells[:width])]
        if _is_asked(row, asked) and not any(_is_asked(r, asked) for r in rows[:index]):
            return index
        if not filled and not any(readings(r.cells[0]) for r in rows[:index]):
            return index
        set_apart = above.line + 1 < row.line == below.line - 1
        if filled and set_apart and (0 in numeric or not are_names(filled[0])):
            return index
    return 0


def _is_asked(row: Row, asked: Collection[str]) -> bool:
    return any(name_key(cell) in asked and not readings(cell) for cell in row.cells)


def _is_label(
    row: Row, previous: Row | None, width: int, numeric: list[int], asked: Collection[str]
) -> bool:
    cells = row.cells
    if _is_asked(row, asked):
        return True
    if width > 1 and cells == ["", *map(str, range(width - 1))]:
        return previous is None  # What pandas writes above columns that have no names.
    under_names = previous is not None and previous.fits(width) and all(previous.cells[:width])
    if not row.fits(width):
        # A title, unless it starts the way that a row of values would.
        begins_as_text = _is_text(cells[0]) and not (0 not in numeric and under_names)
        return begins_as_text or not any(map(resembles_number, cells))
    values = [cells[k] for k in numeric]
    if _are_units(cells, numeric) or (width > 1 and under_names and set(cells) <= {"", "-"}):
        return True
    if not any(map(_is_text, values)):
        return _is_text(cells[0]) and not any(cells[1:]) and width > 2 and not under_names
    if any(map(readings, values)) or all(map(_LABELLED_NUMBER.fullmatch, values)):
        return False
    if previous is None or not under_names or len(numeric) > 1:
        return True
    # Under a name, one text is a bad value. Under a title of several words, it is the name.
    return width == 1 and " " in previous.cells[0] and not re.search(r"[(\[\d]", cells[0][:1])


def _are_units(cells: list[str], numeric: list[int]) -> bool:
    values = [cells[k] for k in numeric if cells[k] not in ("", "-")]
    return bool(values) and all(_UNIT.fullmatch(v) and not resembles_number(v) for v in values)


def _as_names(row: Row, last: Row, width: int) -> list[str] | None:
    if row.fits(width):
        return row.cells[:width]
    if len(row.cells) == width - 1:
        if not any(last.cells[width - 1 :]):
            return [*row.cells, ""]  # Only the values end in a delimiter.
        if row.text.startswith('"') and last.text.startswith('"'):
            return ["", *row.cells]  # R leaves out the name of its row names.
    return None
