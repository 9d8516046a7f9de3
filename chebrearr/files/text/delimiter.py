"""Which character separates the cells."""

import re
from collections import Counter

from chebrearr.common.errors import InputError
from chebrearr.files.text.cells import readings, resembles_number
from chebrearr.files.text.decoding import Block
from chebrearr.files.text.lines import SPACES, WHOLE_LINE, Row, Splitter

# In order of preference: the later ones are more often part of a cell.
_CANDIDATES = "\t;|,"
_NAMES = {"tab": "\t", "\\t": "\t", " ": SPACES, SPACES: SPACES, WHOLE_LINE: WHOLE_LINE}
_ZERO_AFTER_COMMA = re.compile(r"\d,0\d")


def parse_delimiter(option: str) -> str:
    """The delimiter that the user's text for it means."""
    if option not in _NAMES and (len(option) != 1 or option.isalnum() or option in '"\r\n.+-'):
        raise InputError(f"--delimiter takes one sign, or tab, space or none, not {option!r}")
    return _NAMES.get(option, option)


def usual_width(rows: list[Row]) -> int:
    """The commonest count of cells among the rows with a number.

    A tie goes to the row with the most numbers, and then to the lowest, which is no title.
    """
    ranked = sorted(
        (sum(map(resembles_number, row.cells)), row.line, len(row.cells)) for row in rows
    )
    widths = Counter(width for numbers, _, width in reversed(ranked) if numbers)
    return widths.most_common(1)[0][0] if widths else 0


def infer_delimiter(sample: Block, comments: bool, decimal: str | None, several: bool) -> str:
    """The delimiter of `sample`. `several` says that the caller expects several columns."""
    spaced = _rows(sample, SPACES, comments)
    tables = {c: _rows(sample, c, comments) for c in _CANDIDATES if c in sample.text}
    scores = {candidate: _score(rows) for candidate, rows in tables.items()}
    best = max(scores, key=scores.__getitem__, default=None)
    if best is None or not scores[best]:
        return SPACES
    if best == "\t" and _regularity(spaced) > _regularity(tables[best]):
        return SPACES  # Tabs that only align.
    if best == "," and _commas_are_in_numbers(spaced, tables[best], decimal, several):
        return SPACES
    return best


def _rows(sample: Block, delimiter: str, comments: bool) -> list[Row]:
    rows = []
    try:
        for row in Splitter(delimiter, comments).rows(sample):
            if not row.is_comment:
                rows.append(row)
    except InputError:
        pass  # Quotes make no sense under a wrong delimiter, so judge by the rows up to there.
    return rows


def _score(rows: list[Row]) -> int:
    """How many characters end up in numbers, or 0 if most lines of numbers are not split."""
    split = [row for row in rows if len(row.cells) > 1]
    unsplit = sum(len(row.cells) == 1 and resembles_number(row.cells[0]) for row in rows)
    sizes = [sum(len(cell) for cell in row.cells if readings(cell)) for row in split]
    return sum(sizes) if sum(map(bool, sizes)) >= unsplit else 0


def _regularity(rows: list[Row]) -> int:
    width = usual_width(rows)
    return sum(len(row.cells) == width for row in rows)


def _commas_are_in_numbers(
    spaced: list[Row], split: list[Row], decimal: str | None, several: bool
) -> bool:
    """Whether 1,5 is one number and not two. It is an error if nothing settles that."""
    width = usual_width(spaced)
    body = [row for row in spaced if len(row.cells) == width and any(map(readings, row.cells))]
    if not body or body[0].cells == [",0"]:  # That is the header of a series from pandas.
        return False
    below = [row for row in spaced if row.line >= body[0].line]
    with_comma = [cell for row in below for cell in row.cells if "," in cell]
    numbers = [cell for cell in with_comma if readings(cell)]
    if len(numbers) <= len(with_comma) / 2:
        return False
    above = [row for row in split if row.line < body[0].line]
    if above and any(map(readings, above[-1].cells)):
        return False
    if decimal == "," or (decimal is None and any(map(_ZERO_AFTER_COMMA.search, numbers))):
        return not (above and len(above[-1].cells) > 1) or decimal == ","
    if above and len(above[-1].cells) == usual_width(split):
        return False
    if above and above[-1].line == body[0].line - 1:
        return True  # A header with no comma in it.
    if width > 1 and (several or all(map(readings, body[0].cells))):
        return True  # Spaces already separate the columns.
    if several or (decimal == "." and not all("." in readings(cell) for cell in numbers)):
        return False
    cell = numbers[0]
    line = next(row.line for row in below if cell in row.cells)
    choices = [
        f"--decimal {mark}{' --delimiter none' * (mark == '.')} for the number {value:.15g}"
        for mark, value in readings(cell).items()
    ]
    raise InputError(
        f"line {line}: {cell!r} is ambiguous; give {', '.join(choices)}, "
        "or --delimiter , for separate columns"
    )
