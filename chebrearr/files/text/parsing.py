"""From blocks of text to arrays of numbers, each with its line."""

import math
import re
import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from chebrearr.common.errors import InputError
from chebrearr.common.immutable import cached_property
from chebrearr.common.types import Floats, Ints
from chebrearr.files.text.cells import is_missing, readings, resembles_number, to_number
from chebrearr.files.text.decoding import Block
from chebrearr.files.text.layout import Layout
from chebrearr.files.text.lines import SPACES, WHOLE_LINE, Row, Splitter

_COMMENT_SIGNS = "#%!/`"
_COMMENT_LINE = re.compile(rf"\n[^\S\n]*[{_COMMENT_SIGNS}]")
_SWAP_MARKS = str.maketrans(",.", ".,")
_SUMMARY = re.compile(
    r"(?:(?:grand |sub)?totals?|sum|summe|gesamt|mean|average|median)\s*:?", re.IGNORECASE
)


class Chunk(NamedTuple):
    """Rows of values, and the line of each."""

    values: Floats
    lines: range | Ints


class ValueReader:
    """Reads the given columns of each row. With `columns=None`, each cell is a row of its own.

    `omit` says whether to leave out rows with a bad cell, and is None if the user has no say.

    Attributes
    ----------
    omitted : int
        The rows left out under `omit`.
    widths : Counter
        How many lines had each count of cells, and `last_width` is that of the last line.
    terminated : bool
        Whether the text ended with a newline.
    """

    def __init__(self, layout: Layout, columns: Sequence[int] | None, omit: bool | None) -> None:
        self.layout, self.columns, self.omit = layout, columns, omit
        self.chosen = list(range(layout.width) if columns is None else columns)
        self.decimal = layout.decimal(self.chosen)
        self.omitted = 0
        self.widths: Counter[int] = Counter()
        self.last_width = 0
        self.terminated = True
        self._last_block: Block | None = None

    def read(self, blocks: Iterable[Block], limit: int | None = None) -> list[Chunk]:
        """Read to the end, or until there are `limit` rows."""
        chunks, room = [], sys.maxsize if limit is None else limit
        for block in blocks:
            chunk = self._read_clean(block) or self._read_carefully(block, room)
            self.terminated = block.text.endswith("\n")
            if len(chunk.lines):
                chunks.append(Chunk(chunk.values[:room], chunk.lines[:room]))
                self._last_block = block
            room -= len(chunk.lines)
            if room <= 0:
                return chunks
        self._refuse_summary_row()
        return chunks

    def _read_clean(self, block: Block) -> Chunk | None:
        """Read with NumPy's parser, or return None unless every line is a row of plain numbers."""
        text, width, delimiter = block.text, self.layout.width, self.layout.splitter.delimiter
        spaced = delimiter in (SPACES, WHOLE_LINE)
        if not text.strip() or (spaced and not text.isascii()):
            return None
        if any(sign in text for sign in _COMMENT_SIGNS) and _COMMENT_LINE.search("\n" + text):
            return None
        if self.decimal.mark == "," and delimiter != ",":
            text = text.translate(_SWAP_MARKS)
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
        self.widths[width] += len(lines)
        self.last_width = width
        numbers = range(block.first_line, block.first_line + len(lines))
        if self.columns is None and width > 1:
            return Chunk(values.reshape(-1, 1), np.repeat(numbers, width))
        return Chunk(values, numbers)

    def _read_carefully(self, block: Block, room: int) -> Chunk:
        values: list[list[float]] = []
        lines: list[int] = []
        width = None if self.columns is None else self.layout.width
        for row in self.layout.splitter.rows(block, width):
            try:
                for cells in self._records(row):
                    numbers = [self._number(cell) for cell in cells]
                    if any(map(math.isnan, numbers)):
                        self.omitted += 1
                        continue
                    values.append(numbers)
                    lines.append(row.line)
                    if len(lines) == room:
                        return Chunk(np.array(values), np.array(lines))
            except InputError as error:
                raise InputError(f"line {row.line}: {error}") from None
        return Chunk(np.array(values), np.array(lines))

    def _records(self, row: Row) -> list[list[str]]:
        """The cells to read from a row, grouped as they will be returned."""
        if row.is_comment:
            self._refuse_doubtful_comment(row)
            return []
        cells, width = row.cells, self.layout.width
        if self.columns is None:
            if self.layout.splitter.delimiter == WHOLE_LINE:
                cells = Splitter(SPACES).cells(row.text)
            if len(cells) > 1 and not cells[-1] and width - 1 not in self.layout.numeric:
                cells = cells[:-1]  # A delimiter that ends the line.
            self.last_width = len(cells)
            self.widths[len(cells)] += 1
            return [[cell] for cell in cells]
        needed = max(*self.layout.numeric, *self.columns) + 1 if self._ends_empty else width
        if len(cells) < needed or any(cells[width:]):
            raise InputError(
                f"{len(cells)} cell{'s' * (len(cells) > 1)} where other rows have {width}, in "
                f"{row.text.strip()[:60]!r}; correct the row, or name the right --delimiter"
            )
        return [[cells[k] for k in self.columns]]

    @cached_property
    def _ends_empty(self) -> bool:
        """Whether the last column is no more than a delimiter that ends some of the lines."""
        return not any(any(row.cells[self.layout.width - 1 :]) for row in self.layout.sample)

    def _number(self, cell: str) -> float:
        value = to_number(cell, self.decimal)
        if not math.isnan(value):
            return value
        words = re.split(r"[,;]?[ \t]+", cell)
        if len(words) > 1 and all(map(readings, words)):
            raise InputError(
                f"several numbers in one cell, {cell[:40]!r}; correct it, "
                "or give --column all if each is a draw"
            )
        if not self.omit:
            cause = "a missing value" if is_missing(cell) else "not a number"
            cause = f"{cell[:40]!r} is {cause}" if cell else "an empty cell"
            choice = "" if self.omit is None else ", or give --nan-policy omit to leave it out"
            raise InputError(f"{cause}; correct it{choice}")
        return value

    def _refuse_doubtful_comment(self, row: Row) -> None:
        """Where rows begin with a text, `#12,0.5` may be one of them."""
        layout, text = self.layout, row.text.strip()
        if layout.options.comments or 0 in layout.numeric or text[1:2] in " \t":
            return
        cells = layout.splitter.cells(text, layout.width)
        if len(cells) == layout.width and all(resembles_number(cells[k]) for k in self.chosen):
            raise InputError(
                f"{text[:40]!r} may be a comment or a row; give --comments or --no-comments"
            )

    def _refuse_summary_row(self) -> None:
        """A total under a spreadsheet's column would pass for a wild draw."""
        if self._last_block is None or self.layout.width == 1 or self.columns is None:
            return
        width = self.layout.width
        rows = [r for r in self.layout.splitter.rows(self._last_block, width) if not r.is_comment]
        last = rows[-1]
        for label in filter(_SUMMARY.fullmatch, last.cells):
            is_category = any(label in row.cells for row in rows[:-1])
            if not is_category and all(readings(last.cells[k]) for k in self.columns):
                raise InputError(
                    f"line {last.line}: {label!r} marks a summary of the rows above; "
                    "remove that row, or give --limit the number of rows to read"
                )


def _quotes_are_plain(text: str, delimiter: str) -> bool:
    """Whether each pair of quotes encloses one whole cell."""
    codes = np.frombuffer(f"\n{text}\n".encode(errors="replace"), np.uint8)
    quotes = np.flatnonzero(codes == ord('"'))
    outside = codes[np.concatenate([quotes[0::2] - 1, quotes[1::2] + 1])]
    return len(quotes) % 2 == 0 and bool(
        np.all((outside == ord(delimiter)) | (outside == ord("\n")))
    )
