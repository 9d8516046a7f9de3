"""Draws from a text file: which cells are meant, where each came from, and what is in doubt."""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import accumulate

import numpy as np

from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats
from chebrearr.files import patterns
from chebrearr.files.choosing import choose, draws_of, several_columns
from chebrearr.files.columns import name_key
from chebrearr.files.records import Draws, Request
from chebrearr.files.text.cells import plain_value
from chebrearr.files.text.decoding import Block
from chebrearr.files.text.footer import Footer
from chebrearr.files.text.header import is_asked
from chebrearr.files.text.layout import Layout, TextOptions, read_layout
from chebrearr.files.text.lines import Row
from chebrearr.files.text.parsing import Chunk, ColumnReader
from chebrearr.files.text.rows import label_column, rows_apart
from chebrearr.files.text.sequences import SequenceReader

# The last values are queried if they match statistics of the others by a rarer chance than this:
# the first in general, and the second if they also have labels of their own or follow a blank line.
_COINCIDENCE, _FREE_COINCIDENCE = 1e-5, 2e-3


def read_text(blocks: Iterator[Block], options: TextOptions, request: Request) -> Draws:
    """The draws in some columns, or in every cell."""
    layout, body = read_layout(blocks, options, request)
    chosen = choose(layout.columns, request)
    footer = Footer(layout, chosen)
    reader: SequenceReader | ColumnReader
    if chosen is None:
        reader = _read_sequence(footer.above(body), layout, request)
    else:
        reader = ColumnReader(layout, chosen, request)
        _query_first_rows(reader)
        reader.read(footer.above(body))
        _query_last_rows(reader, footer)
    values, place = _gathered(reader.chunks)
    if (
        chosen
        and request.is_plain
        and options.skip is None
        and (k := patterns.leading_count(values[:, 0]))
    ):
        raise _may_be_settings(place(0), place(k - 1), "the number of values below")
    arrays = [np.ascontiguousarray(column) for column in values.T]
    draws = draws_of(arrays, layout.columns, chosen, request, "line", place, reader.omitted)
    remarks = footer.remarks * (reader.count != request.limit)
    return replace(draws, notes=(*_notes(layout, remarks), *draws.notes))


def _read_sequence(blocks: Iterator[Block], layout: Layout, request: Request) -> SequenceReader:
    reader = SequenceReader(layout, request)
    has_labels = label_column(layout.sample, layout.shape.width, layout.columns.numeric) is not None
    if not request.columns and has_labels:
        raise several_columns(layout.columns)
    reader.read(blocks)
    if not request.columns and not reader.is_one_sequence():
        raise several_columns(layout.columns)
    return reader


def _gathered(chunks: list[Chunk]) -> tuple[Floats, Callable[[int], int]]:
    """The rows of values, and a function from the index of one to its line."""
    lines = [chunk.lines for chunk in chunks]
    starts = [0, *accumulate(map(len, lines))]

    def place(index: int) -> int:
        chunk = bisect_right(starts, index) - 1
        return int(lines[chunk][index - starts[chunk]])

    return np.concatenate([chunk.values for chunk in chunks] or [np.empty((0, 1))]), place


def _query_first_rows(reader: ColumnReader) -> None:
    """Settings such as `Temperature,4.2` would pass for draws."""
    layout, asked = reader.layout, [name_key(column) for column in reader.request.asked]
    if layout.options.skip is not None or any(is_asked(row, asked) for row in layout.header):
        return
    rows = layout.sample
    gaps = [row.after_blank for row in rows]
    if count := rows_apart(rows, gaps, layout.shape.width, reader.chosen):
        raise _may_be_settings(rows[0].line, rows[count].line - 1, _quoted(rows[0]))


def _may_be_settings(first: int, last: int, content: str) -> InputError:
    return InputError(
        f"{_lines(first, last)} ({content}) may be settings or draws; "
        f"give --skip {last} for settings, or --skip {first - 1} for draws"
    )


def _query_last_rows(reader: ColumnReader, footer: Footer) -> None:
    """A total or a mean under a column would pass for a draw. A limit says where the draws end."""
    if reader.is_full or not reader.count:
        return
    request, doubtful, (width, _) = reader.request, footer.doubtful, reader.layout.shape
    cells = [row.cells[reader.chosen[0]] if row.fits(width) else "" for row in doubtful]
    more = [v for cell in cells if not np.isnan(v := plain_value(cell, reader.decimal.mark))]
    total, end = reader.count + len(more), reader.count
    if request.limit and request.limit <= total:
        return reader.read_rows(doubtful)
    if request.is_plain and total <= patterns.SHEET_ROWS:
        values, place = _gathered(reader.chunks)
        chance = _FREE_COINCIDENCE if footer.is_free or doubtful else _COINCIDENCE
        end = min(end, total - patterns.trailing_summaries(np.append(values, more), chance))
    if end < reader.count:
        last = doubtful[-1].line if doubtful else place(total - 1)
        rows = f"{_lines(place(end), last)} (statistics of the values above)"
    elif doubtful:
        rows = f"{_lines(doubtful[0].line, doubtful[-1].line)} ({_quoted(doubtful[0])})"
    else:
        return
    if request.omit is None:
        raise InputError(f"{rows} may be a summary, or cut short; remove or correct that")
    if len(more) < len(doubtful):
        raise InputError(f"{rows} may be a summary, or cut short; give --limit {end} to stop above")
    raise InputError(
        f"{rows} may be a summary or draws; "
        f"give --limit {end} for a summary, or --limit {total} for draws"
    )


def _notes(layout: Layout, remarks: list[Row]) -> Iterator[str]:
    header, first = layout.header, layout.sample[0]
    zero = lambda row: row.cells == [*map(str, range(layout.shape.width))]
    if header and zero(header[-1]):
        yield (
            f"took line {header[-1].line}, {_quoted(header[-1])}, for the header that pandas "
            f"writes; give --skip {header[-1].line - 1} if it is a draw"
        )
    # A single row of names needs no remark, as the column that was read is reported by its name.
    elif header and (len(header) > 1 or layout.shape.width == 1 or not layout.names):
        yield f"took the text down to line {header[-1].line}, {_quoted(header[-1])}, for a header"
    elif not header and zero(first) and layout.options.skip is None:
        yield (
            f"took line {first.line}, {_quoted(first)}, for a draw; "
            f"give --skip {first.line} if it is the header that pandas writes"
        )
    if remarks:
        yield f"took the text from line {remarks[0].line}, {_quoted(remarks[0])}, for remarks"


def _lines(first: int, last: int) -> str:
    return f"line {first}" if first == last else f"lines {first} to {last}"


def _quoted(row: Row) -> str:
    return repr(row.text.strip()[:40])
