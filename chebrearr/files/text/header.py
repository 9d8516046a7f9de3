"""Where prose, settings, names and units end and the values begin.

Skipping a damaged first value would go unnoticed, whereas a title taken for a value is reported.
So a row in doubt counts as values.
"""

import re
from collections.abc import Collection
from itertools import pairwise
from typing import NamedTuple

from chebrearr.files.columns import name_key
from chebrearr.files.text.cells import UNIT, count_words, is_text, readings, resembles_number
from chebrearr.files.text.lines import Row
from chebrearr.files.text.rows import Shape, label_column, odd_label

# Settings can look like values, so the table is sought past them: this far, and past this many
# that are bare numbers.
_MAX_HEADER_ROWS, _MAX_BARE_SETTINGS = 200, 10
# Names, units and a ruled line lie within this many rows of the values.
_NAME_ROWS = 4
# With this many fractions below them, 0, 1, 2, ... are the names that pandas gives to columns.
_LEAST_FRACTIONS = 10
_COUNTED_WORDS = re.compile(r"\d+ [^\W\d]{3,}")
_LABELLED_NUMBER = re.compile(r"\S+\s+[-+]?\d*[.,]\d+")


class Header(NamedTuple):
    """The rows that name the columns, the best one first, and the index of the first values."""

    names: list[list[str]]
    start: int


def find_header(rows: list[Row], shape: Shape, asked: Collection[str], trusted: bool) -> Header:
    """Find the header. A row with a name that was `asked` for is part of it.

    If the user has said where the table starts, every row that looks like values is `trusted`.
    """
    values = [k for k, r in enumerate(rows) if shape.holds_values(r) and not is_asked(r, asked)]
    if values and _is_numbering(rows[values[0] :], shape, trusted):
        values = values[1:]
    start = values[0] if values else len(rows)
    for count, (before, k) in enumerate(pairwise(values), 1):
        if trusted or k > _MAX_HEADER_ROWS:
            break
        if k > before + 1 and _are_settings(rows, values[:count], k, shape, asked):
            start = k
    while start and _is_damaged(rows, start - 1, shape, asked):
        start -= 1
    near = [
        row for k, row in enumerate(rows[:start]) if k >= start - _NAME_ROWS or is_asked(row, asked)
    ]
    last = rows[(values or [-1])[-1]]
    names = [cells for row in near[::-1] if (cells := _as_names(row, last, shape.width))]
    words = lambda cells: (
        sum(not readings(cell) for cell in cells if cell) - any(map(readings, cells))
    )
    names.sort(key=lambda cells: (_are_units(cells, shape.numeric), -words(cells)))
    return Header(names, start)


def is_asked(row: Row, asked: Collection[str]) -> bool:
    cells = [*row.cells, row.cells[0].partition(": ")[2]] if asked else []
    return any(name_key(cell) in asked and not readings(cell) for cell in cells)


def _is_numbering(rows: list[Row], shape: Shape, trusted: bool) -> bool:
    """Whether the first row is what pandas writes above columns that have no names."""
    cells = rows[0].cells
    if shape.width > 1 and cells == ["", *map(str, range(shape.width - 1))]:
        return True
    if trusted or cells != [*map(str, range(shape.width))] or len(rows) <= _LEAST_FRACTIONS:
        return False
    below = (row.cells for row in rows[1:] if row.fits(shape.width))
    return any(
        not any(c.lstrip("-").isdecimal() for c in column) for column in zip(*below, strict=False)
    )


def _are_settings(
    rows: list[Row], lookalikes: list[int], start: int, shape: Shape, asked: Collection[str]
) -> bool:
    """Whether the rows that look like values are parted from the table at `start` by its header."""
    above, between = rows[: lookalikes[0]], rows[lookalikes[-1] + 1 : start]
    earlier = rows[: lookalikes[-1]]
    if any(is_asked(row, asked) for row in between):
        return not any(is_asked(row, asked) for row in earlier)
    settings, table = [rows[k] for k in lookalikes], rows[start:]
    if sum(bool(readings(row.cells[0])) for row in settings) > _MAX_BARE_SETTINGS:
        return False
    if any(map(shape.is_prose, above)) and any(map(shape.is_prose, between)):
        return sum(map(shape.is_prose, rows[:start])) > len(settings) < len(table)
    names = next(filter(shape.holds_names, between[::-1]), None)
    if names is None or any(row.cells == names.cells for row in earlier):
        return False
    if not any(row.fits(shape.width) and all(row.cells[: shape.width]) for row in settings):
        return not any(map(shape.holds_names, above))
    column = label_column(table, shape.width, shape.numeric)
    if is_odd := odd_label(table, column):
        return all(map(is_odd, [*settings, names]))
    set_apart = any(row.after_blank for row in between) and not _is_double_spaced(table)
    return column is not None and set_apart and not any(map(shape.holds_names, above))


def _is_double_spaced(rows: list[Row]) -> bool:
    return all(row.after_blank for row in rows[:3])


def _is_damaged(rows: list[Row], k: int, shape: Shape, asked: Collection[str]) -> bool:
    """Whether a row just above the values was meant to be one of them."""
    row, (width, numeric), cells = rows[k], shape, rows[k].cells
    if is_asked(row, asked) or shape.is_prose(row) or shape.holds_values(row):
        return False
    above = rows[k - 1] if k and not row.after_blank else None
    under_names = above is not None and above.fits(width) and all(above.cells[:width])
    set_apart = rows[k + 1 :] and rows[k + 1].after_blank and not _is_double_spaced(rows[k + 1 :])
    if set_apart and count_words(row.text):
        return False
    if not row.fits(width):
        # A title, unless it starts the way that a row of values would.
        begins_as_text = is_text(cells[0]) and not (0 not in numeric and under_names)
        return not begins_as_text and any(map(resembles_number, cells))
    values = [cells[j] for j in numeric]
    if _are_units(cells, numeric) or (width > 1 and under_names and set(cells) <= {"", "-"}):
        return False
    if (
        width == 1
        and _COUNTED_WORDS.fullmatch(cells[0])
        and not UNIT.fullmatch(cells[0].split()[1])
    ):
        return under_names
    if not any(map(is_text, values)):
        is_title = sum(map(bool, cells)) == 1 and width > 2 and not under_names
        return not (is_title and any(map(is_text, cells)))
    if any(map(readings, values)):
        return True
    if all(map(_LABELLED_NUMBER.fullmatch, values)):
        return not any(map(shape.is_prose, rows[:k]))
    if above is None or not under_names or len(numeric) > 1 or not shape.holds_names(above):
        return False
    # Under a name, one text is a bad value. Under a title of several words, it is the name.
    if width == 1:
        name = above.cells[0]
        return " " not in name and any(map(str.isalpha, name)) and not shape.is_prose(above)
    is_odd = odd_label(rows[k + 1 :], label_column(rows[k + 1 :], width, numeric))
    return not (is_odd and is_odd(row))


def _are_units(cells: list[str], numeric: list[int]) -> bool:
    values = [cells[k] for k in numeric if cells[k] not in ("", "-")]
    return bool(values) and all(UNIT.fullmatch(v) and not resembles_number(v) for v in values)


def _as_names(row: Row, last: Row, width: int) -> list[str] | None:
    cells = row.cells
    if len(cells) == width + 1 and cells[0].endswith(":"):
        return cells[1:]  # Data: y x
    if row.fits(width):
        return [cells[0].partition(": ")[2] or cells[0]] if width == 1 else cells[:width]
    if len(cells) == width - 1:
        if last.cells[width - 1 :] and not any(last.cells[width - 1 :]):
            return [*cells, ""]  # Only the values end in a delimiter.
        if row.text.startswith('"') and last.text.startswith('"'):
            return ["", *cells]  # R leaves out the name of its row names.
    return None
