"""Text in which every cell is a draw, on one long line or wrapped into many."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np

from chebrearr.common.errors import InputError
from chebrearr.files.choosing import could_be_pooled
from chebrearr.files.records import Request
from chebrearr.files.text.cells import number_in
from chebrearr.files.text.decoding import BLOCK_CHARACTERS, Block
from chebrearr.files.text.layout import Layout
from chebrearr.files.text.lines import SPACES, WHOLE_LINE
from chebrearr.files.text.parsing import SWAP_MARKS, Chunk


class SequenceReader:
    """Reads every cell into `chunks`, and counts the values kept and omitted."""

    def __init__(self, layout: Layout, request: Request) -> None:
        self.layout, self.request = layout, request
        self.decimal = layout.decimal(range(layout.shape.width))
        self.splitter = layout.splitter
        if self.splitter.delimiter == WHOLE_LINE:
            self.splitter = self.splitter._replace(delimiter=SPACES)
        self.chunks: list[Chunk] = []
        self.count = self.omitted = 0
        self._widths: Counter[int] = Counter()  # by line
        self._terminated = True

    def read(self, blocks: Iterable[Block]) -> None:
        """Read to the end, or up to the limit."""
        for block in (piece for whole in blocks for piece in self._pieces(whole)):
            room = self.request.limit and self.request.limit - self.count
            values, lines = self._read_clean(block) or self._read_carefully(block, room)
            self._terminated = block.text.endswith("\n") if block.text else self._terminated
            if len(lines):
                self.chunks.append(Chunk(values[:room, None], lines[:room]))
                self.count += len(lines[:room])
            if self.count == self.request.limit:
                return

    def _pieces(self, block: Block) -> Iterator[Block]:
        """The block, with a long line cut into short ones of the same number."""
        text, line, start = block.text, block.first_line, 0
        delimiter = self.splitter.delimiter
        separator = re.compile(
            r"[ \t\n]" if delimiter == SPACES else rf"[{re.escape(delimiter)}\n]"
        )
        divisible = len(text) > 2 * BLOCK_CHARACTERS and not re.search("[#%!]", text)
        while divisible and (cut := separator.search(text, start + BLOCK_CHARACTERS)):
            yield Block(line, text[start : cut.start()])
            line, start = line + text.count("\n", start, cut.end()), cut.end()
        yield Block(line, text[start:])

    def _read_clean(self, block: Block) -> Chunk | None:
        """Read with NumPy's parser, or return None unless every cell is a plain number."""
        delimiter = None if self.splitter.delimiter == SPACES else self.splitter.delimiter
        if self.decimal.mark == "," == delimiter or "_" in block.text or not block.text.isascii():
            return None
        text = block.text.translate(SWAP_MARKS) if self.decimal.mark == "," else block.text
        rows = [line.split(delimiter) for line in text.removesuffix("\n").split("\n")]
        with suppress(ValueError):
            values = np.array([cell for row in rows for cell in row], float)
            if np.isfinite(values).all():
                widths = {k: len(row) for k, row in enumerate(rows, block.first_line) if row}
                self._tally(widths)
                return Chunk(
                    values, np.repeat(list(widths), list(widths.values())) if widths else range(0)
                )
        return None

    def _read_carefully(self, block: Block, room: int | None) -> Chunk:
        values: list[float] = []
        lines: list[int] = []
        width, numeric = self.layout.shape.width, self.layout.columns.numeric
        for row in self.splitter.rows(block):
            cells = row.cells
            if (
                len(cells) > 1
                and not cells[-1]
                and (width - 1 not in numeric or len(cells) > width)
            ):
                cells = cells[:-1]  # A delimiter that ends the line.
            self._tally({row.line: len(cells)} if cells else {})
            for cell in cells:
                if len(values) == room:
                    return Chunk(np.array(values), np.array(lines))
                try:
                    value = number_in(cell, self.decimal, self.request.omit)
                except InputError as error:
                    remedy = f". If a list starts here, give --skip {row.line - 1}"
                    opens = cell.startswith("[") and bool(self.layout.header)
                    raise InputError(f"line {row.line}: {error}{remedy * opens}") from None
                if math.isnan(value):
                    self.omitted += 1
                else:
                    values.append(value)
                    lines.append(row.line)
        return Chunk(np.array(values), np.array(lines))

    def _tally(self, widths: dict[int, int]) -> None:
        if not self.request.columns:  # Otherwise the user has said that this is one sequence.
            self._widths.update(widths)

    def is_one_sequence(self) -> bool:
        """Whether the lines are not the rows of a table, not even of a damaged one."""
        widths = list(self._widths.values())
        if len(widths) == 1:
            return len(self.layout.sample) == 1
        if not could_be_pooled(self.layout.columns):
            return False
        tally = Counter(widths)
        if len(tally) == 2 and widths[-1] == min(tally) and tally[widths[-1]] == 1:
            # Wrapped lines end in a short one. So does a table that was cut off, but mostly with no
            # newline; and nobody wraps a long list in pairs.
            in_pairs = widths[0] == 2 < len(widths)
            return self._terminated and self.count != self.request.limit and not in_pairs
        return len(tally) > 2 and max(tally.values()) <= len(widths) / 2
