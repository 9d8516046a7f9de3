"""From blocks of text to the numbers in some of their columns, each row with its line."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from chebrearr.common.errors import InputError
from chebrearr.common.immutable import cached_property
from chebrearr.common.types import Floats, Ints
from chebrearr.files.counted import count_of
from chebrearr.files.records import Request
from chebrearr.files.text.cells import number_in, readings, resembles_number
from chebrearr.files.text.decoding import Block
from chebrearr.files.text.layout import Layout
from chebrearr.files.text.lines import SPACES, WHOLE_LINE, Row

_COMMENT_SIGNS = "#%!/`"
_COMMENT_LINE = re.compile(rf"\n[^\S\n]*[{_COMMENT_SIGNS}]")
_FRACTION = re.compile(r"\d[.,]\d")
SWAP_MARKS = str.maketrans(",.", ".,")


class Chunk(NamedTuple):
    """Rows of values, and the line of each."""

    values: Floats
    lines: range | Ints


class ColumnReader:
    """Reads the `chosen` columns into `chunks`, and counts the rows kept and the draws omitted."""

    def __init__(self, layout: Layout, chosen: Sequence[int], request: Request) -> None:
        self.layout, self.chosen, self.request = layout, chosen, request
        self.decimal = layout.decimal(chosen)
        self.chunks: list[Chunk] = []
        self.count = self.omitted = 0

    @property
    def is_full(self) -> bool:
        return self.count == self.request.limit

    def read(self, blocks: Iterable[Block]) -> None:
        """Read to the end, or up to the limit."""
        for block in blocks:
            if chunk := self._read_clean(block):
                room = self.request.limit and self.request.limit - self.count
                self.chunks.append(Chunk(chunk.values[:room], chunk.lines[:room]))
                self.count += len(self.chunks[-1].lines)
            else:
                self.read_rows(self.layout.splitter.rows(block, self.layout.shape.width))
            if self.is_full:
                return

    def _read_clean(self, block: Block) -> Chunk | None:
        """Read with NumPy's parser, or return None unless every line is a row of plain numbers."""
        text, width, delimiter = block.text, self.layout.shape.width, self.layout.splitter.delimiter
        spaced = delimiter in (SPACES, WHOLE_LINE)
        if not text.strip() or (spaced and not text.isascii()):
            return None
        if any(sign in text for sign in _COMMENT_SIGNS) and _COMMENT_LINE.search("\n" + text):
            return None
        if self.decimal.mark == "," and delimiter != ",":
            text = text.translate(SWAP_MARKS)
        elif self.decimal.mark == ",":
            return None
        # NumPy forgives a quote that never closes, and reads "1"2 as 12.
        if '"' in text and not _quotes_are_plain(text, " " if spaced else delimiter):
            return None
        lines = text.removesuffix("\n").split("\n")
        # Every column gets a field, so that NumPy checks the width of each row.
        chosen = set(self.chosen)
        fields = [(str(k), "f8" if k in chosen else "U1") for k in range(width)]
        try:
            table = np.loadtxt(
                lines,
                dtype=fields,
                delimiter=None if spaced else delimiter,
                comments=None,
                quotechar='"',
                ndmin=1,
            )
        except ValueError:
            return None
        values = np.column_stack([table[str(k)] for k in self.chosen])
        if len(values) != len(lines) or not np.isfinite(values).all():
            return None
        return Chunk(values, range(block.first_line, block.first_line + len(lines)))

    def read_rows(self, rows: Iterable[Row]) -> None:
        values, lines = [], []
        for row in rows:
            try:
                if row.is_comment:
                    self._refuse_doubtful_comment(row)
                    continue
                numbers = self._numbers(row)
            except InputError as error:
                raise InputError(f"line {row.line}: {error}") from None
            if any(map(math.isnan, numbers)):
                self.omitted += 1 if self.request.counts is None else count_of(numbers[-1])
                continue
            values.append(numbers)
            lines.append(row.line)
            self.count += 1
            if self.is_full:
                break
        if lines:
            self.chunks.append(Chunk(np.array(values), np.array(lines)))

    def _numbers(self, row: Row) -> list[float]:
        cells, (width, numeric) = row.cells, self.layout.shape
        needed = max(*numeric, *self.chosen) + 1 if self._ends_empty else width
        if len(cells) < needed or any(cells[width:]):
            raise InputError(
                f"{len(cells)} cell{'s' * (len(cells) > 1)} where other rows have {width}, in "
                f"{row.text.strip()[:60]!r}; correct the row, or name the right --delimiter"
                + self._if_a_heading(row)
            )
        variables, omit = len(self.request.variables), self.request.omit
        if self.count and (row.after_blank or not omit) and self._is_heading(row):
            self._query_heading(row)
        try:
            return [
                number_in(cells[k], self.decimal, omit if j < variables else None)
                for j, k in enumerate(self.chosen)
            ]
        except InputError as error:
            raise InputError(f"{error}{self._if_a_heading(row)}") from None

    def _is_heading(self, row: Row) -> bool:
        """Whether the row could head a table, and does not just repeat the names of this one."""
        shape = self.layout.shape
        if readings(row.cells[min(self.chosen[0], len(row.cells) - 1)]) or _FRACTION.search(
            row.text
        ):
            return False
        repeats = any(row.cells == names.cells for names in self.layout.header)
        return not repeats and (shape.holds_names(row) or shape.is_prose(row))

    def _if_a_heading(self, row: Row) -> str:
        if not self.count:
            return f". If the table starts below it, give --skip {row.line}" * (
                not self.layout.names
            )
        return f". If it heads a table, {self._either_table(row)}" * self._is_heading(row)

    def _query_heading(self, row: Row) -> None:
        """To omit the names of a second table would pool it with the first."""
        text = repr(row.text.strip()[:40])
        if row.after_blank and not self._is_double_spaced:
            raise InputError(f"{text} starts a table; {self._either_table(row)}")
        if self.request.omit is False:
            raise InputError(
                f"{text} may start a table or be a bad value; {self._either_table(row)}, "
                "or --nan-policy omit for a bad value"
            )

    def _either_table(self, row: Row) -> str:
        return (
            f"give --skip {row.line - 1} for that table, or --limit {self.count} for the one above"
        )

    @cached_property
    def _is_double_spaced(self) -> bool:
        return 2 * sum(row.after_blank for row in self.layout.sample) >= len(self.layout.sample)

    @cached_property
    def _ends_empty(self) -> bool:
        """Whether the last column is no more than a delimiter that ends some of the lines."""
        return not any(any(row.cells[self.layout.shape.width - 1 :]) for row in self.layout.sample)

    def _refuse_doubtful_comment(self, row: Row) -> None:
        """Where rows begin with a text, `#12,0.5` may be one of them."""
        layout, text = self.layout, row.text.strip()
        if layout.options.comments or 0 in layout.shape.numeric or text[1:2] in " \t":
            return
        cells = layout.splitter.cells(text, layout.shape.width)
        if len(cells) == layout.shape.width and all(
            resembles_number(cells[k]) for k in self.chosen
        ):
            raise InputError(
                f"{text[:40]!r} may be a comment or a row; give --comments or --no-comments"
            )


def _quotes_are_plain(text: str, delimiter: str) -> bool:
    """Whether each pair of quotes encloses one whole cell."""
    codes = np.frombuffer(f"\n{text}\n".encode(errors="replace"), np.uint8)
    quotes = np.flatnonzero(codes == ord('"'))
    outside = codes[np.concatenate([quotes[0::2] - 1, quotes[1::2] + 1])]
    return len(quotes) % 2 == 0 and bool(
        np.all((outside == ord(delimiter)) | (outside == ord("\n")))
    )
