"""Draws from a text file: which cells are meant, and where each came from."""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate

import numpy as np

from chebrearr.common.errors import InputError
from chebrearr.files.records import Draws
from chebrearr.files.text.decoding import Block
from chebrearr.files.text.layout import Layout, TextOptions, read_layout
from chebrearr.files.text.parsing import ValueReader

ALL = "all"


def read_text(
    blocks: Iterator[Block],
    options: TextOptions,
    column: str | int | None,
    omit: bool,
    limit: int | None,
) -> Draws:
    """The draws in one column, or in every cell."""
    several = column is not None and str(column).strip().lower() not in (ALL, "1")
    layout, body = read_layout(blocks, options, [] if column is None else [column], several)
    reader = ValueReader(layout, _columns(layout, column), omit)
    unsettled = column is None and reader.columns is None
    chunks = reader.read(body, limit)
    if unsettled and not _is_one_sequence(
        reader, stopped=sum(len(c.lines) for c in chunks) == limit
    ):
        raise _several_columns(layout)
    if not chunks:
        raise InputError("no draws: every value is missing or unreadable; check --column")
    lines = [chunk.lines for chunk in chunks]
    starts = [0, *accumulate(map(len, lines))]

    def locate(index: int) -> str:
        chunk = bisect_right(starts, index) - 1
        return f"line {lines[chunk][index - starts[chunk]]}"

    values = np.concatenate([chunk.values[:, 0] for chunk in chunks])
    return Draws(values, reader.omitted, locate, _notes(layout, reader, column))


def _columns(layout: Layout, column: str | int | None) -> list[int] | None:
    """The column to read, or None for every cell."""
    if column is not None:
        named_all = any(name.lower() == ALL for row in layout.names for name in row)
        return None if str(column).lower() == ALL and not named_all else [layout.find(column)]
    candidates = layout.candidates()
    if len(candidates) == 1:
        return candidates
    filled = {
        k for row in layout.sample for k, cell in enumerate(row.cells[: layout.width]) if cell
    }
    if layout.names or len(candidates) < len(filled):
        raise _several_columns(layout)
    return None


def _is_one_sequence(reader: ValueReader, stopped: bool) -> bool:
    """Whether the lines cannot be the rows of a table, not even of a damaged one."""
    widths = reader.widths
    if widths.total() == 1:
        return len(reader.layout.sample) == 1
    if len(widths) == 2 and reader.last_width == min(widths) and widths[reader.last_width] == 1:
        # Wrapped lines end in a short one. So does a table that was cut off, but without a newline.
        return reader.terminated and not stopped
    return len(widths) > 2 and max(widths.values()) <= widths.total() / 2


def _several_columns(layout: Layout) -> InputError:
    return InputError(
        f"several columns hold numbers; give --column one of {layout.listing(layout.numeric)}, "
        "or --column all if every cell is a draw"
    )


def _notes(layout: Layout, reader: ValueReader, column: str | int | None) -> tuple[str, ...]:
    notes = []
    if column is None and reader.columns is None:
        notes.append("read every number on each line as a draw")
    elif column is None and reader.columns and layout.width > 1:
        notes.append(f"read column {layout.describe(reader.columns[0])}, the only one of numbers")
    # A single row of names needs no remark once the user has chosen from it, or been told of it.
    if layout.skipped and (len(layout.skipped) > 1 or layout.width == 1 or not layout.names):
        last = layout.skipped[-1]
        notes.append(f"took the text down to line {last.line}, {last.text[:40]!r}, for a header")
    return tuple(notes)
