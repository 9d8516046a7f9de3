"""How a row shows whether it belongs to a table: by its cells, its label and its place."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from chebrearr.files.text.cells import count_words, is_missing, is_text, readings, resembles_number
from chebrearr.files.text.lines import Row

# Settings and summaries take at most this many rows, and a third of the table.
_MAX_EDGE_ROWS = 30
# A form of label is the table's own if this many rows have it. It takes a longer table before a
# new word, or a new number of digits, is a surprise.
_COMMON, _LONG = 4, 20
_DIGITS = re.compile(r"\d+")
_DATE = re.compile(r"\d+\W\w+\W\d+.*")
_SETTING = re.compile(r"[^\W\d][^:=]*(?::\s|=)|[-=_*~ ]{3,}$|\(\d+ \w+\)$")


class Shape(NamedTuple):
    """The number of a table's columns, and those that hold numbers."""

    width: int
    numeric: list[int]

    def holds_values(self, row: Row) -> bool:
        """Whether the row has numbers where they belong, with no text among them."""
        cells = [row.cells[k] for k in self.numeric] if row.fits(self.width) else row.cells
        return any(map(readings, cells)) and all(readings(c) or is_missing(c) for c in cells)

    def holds_names(self, row: Row) -> bool:
        return row.fits(self.width) and all(is_text(row.cells[k]) for k in self.numeric)

    def is_prose(self, row: Row) -> bool:
        """Whether the row is a sentence, a setting such as `gain: 2`, or a ruled line."""
        in_columns = row.fits(self.width) and self.width > 1 and sum(map(bool, row.cells)) > 1
        if in_columns and not all(is_text(row.cells[k]) for k in self.numeric):
            return False
        cells = [_cell(row, k) for k in self.numeric]
        if self.width > 1 and len(row.cells) > self.width and all(map(readings, cells)):
            return False  # Values with a remark beside them.
        words, numbers = count_words(row.text), sum(map(bool, map(readings, row.cells)))
        wordy = not in_columns and words >= 2 and words > numbers and len(row.text.split()) > 2
        return wordy or (bool(_SETTING.match(row.text.strip())) and not self.holds_values(row))


def edge_size(rows: Sequence[Row]) -> int:
    return min(_MAX_EDGE_ROWS, len(rows) // 3)


def label_column(rows: Sequence[Row], width: int, values: Sequence[int]) -> int | None:
    """The first column, but for those of the `values`, that says something about most rows."""
    others = sorted(set(range(width)) - set(values))
    filled = (k for k in others if 2 * sum(bool(_cell(row, k)) for row in rows) > len(rows))
    return next(filled, None)


def _cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def _form(label: str) -> str:
    """`run7` and `run12` have one form, and so do all numbers and all dates."""
    return "9" if readings(label) or _DATE.fullmatch(label) else _DIGITS.sub("9", label)


def odd_label(rows: Sequence[Row], column: int | None) -> Callable[[Row], bool] | None:
    """A test for a label that is not of the table's kind, or None if its labels have no pattern."""
    if column is None:
        return None
    labels, edge = [_cell(row, column) for row in rows], edge_size(rows)
    inner = [
        label for label in labels[edge : len(rows) - edge] if not is_missing(label) or not label
    ]
    numbered = all(map(_DIGITS.search, inner))
    if len(inner) < (_COMMON if numbered else _LONG):
        return None
    # A column of measurements may just be shorter than its neighbour.
    ordered = sorted(inner, key=lambda label: (len(label), label))
    measured = all(map(resembles_number, inner)) and ordered not in (inner, inner[::-1])
    counts, own = Counter(map(_form, labels)), set(map(_form, inner))

    def is_new(label: str) -> bool:
        return _form(label) not in own and (not label or counts[_form(label)] < _COMMON)

    if len(own) == 1 or (not numbered and all(counts[form] >= _COMMON for form in own)):
        is_odd = is_new
    elif numbered:
        is_odd = lambda label: not _DIGITS.search(label)
    else:
        return None
    excused = lambda label: is_missing(label) if label else measured
    return lambda row: is_odd(label := _cell(row, column)) and not excused(label)


def rows_apart(rows: Sequence[Row], gaps: Sequence[bool], width: int, values: Sequence[int]) -> int:
    """How many of the first rows are unlike the rest. `gaps` says which follow a blank line.

    Labels of another kind are enough. Otherwise it takes two of three signs: labels of their own,
    a blank line, and values that are written to other digits.
    """
    column, edge = label_column(rows, width, values), edge_size(rows)
    labels = [] if column is None else [_cell(row, column) for row in rows]
    if is_odd := odd_label(rows, column):
        count = next((k for k, row in enumerate(rows[:edge]) if not is_odd(row)), edge)
        forms = set(map(_form, labels[:count]))
        if 2 * len(forms) > count or forms == {""}:  # Otherwise they are a small group.
            return count
    if len(rows) < 2 * _COMMON:
        return 0
    digits = [_digits(_cell(row, values[0])) for row in rows]
    usual = [set(kind) for kind in zip(*digits[edge : len(rows) - edge], strict=True)]
    unusual = [
        all(count not in kind for count, kind in zip(own, usual, strict=True))
        for own in digits[:edge]
    ]
    scattered = any(gaps[edge + 1 : len(rows) - edge])
    gap = 0 if scattered else max((k for k in range(1, edge + 1) if gaps[k]), default=0)
    if is_odd or not any(map(is_text, labels)):
        return gap * (all(unusual[:gap]) and len(rows) >= _LONG)
    own = next((k for k, label in enumerate(labels[:edge]) if labels.count(label) > 1), edge)
    if 0 < gap <= own and (gap < _COMMON or 2 * sum(unusual[:gap]) >= gap):
        return gap
    count = min(own, [*unusual, False].index(False))
    return count * (count > 1 and len(rows) >= _LONG)


def _digits(cell: str) -> tuple[int, int]:
    """The decimals and the significant digits, of which a program keeps one or the other fixed."""
    whole, _, fraction = cell.lower().partition("e")[0].replace(",", ".").partition(".")
    return len(fraction), len((whole + fraction).lstrip("+-0"))
