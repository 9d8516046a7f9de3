"""From lines of text to rows of cells."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

from chebrearr.common.errors import InputError
from chebrearr.files.text.decoding import Block

# Two delimiters that are not characters: runs of blanks, and a whole line as one cell.
SPACES = "space"
WHOLE_LINE = "none"

# Errors of spreadsheets begin with # too, but stand for values.
_CELL_ERROR = r"#(?:N/A|NV|[A-Z/0]+[!?]|##+[,;\t])"
_COMMENT = re.compile(rf"\s*(?!{_CELL_ERROR})(?:#|%|//|!|```)")
_WORD = re.compile(r'"([^"]*)"(?![^ \t])|([^ \t]+)')
_GAP = re.compile(r"[ \t]{2,}|\t")
_REMARK = re.compile(r'[ \t]#(?:[ \t][^"]*)?$')


class Row(NamedTuple):
    line: int
    cells: list[str]
    text: str
    is_comment: bool = False
    after_blank: bool = False

    def fits(self, width: int) -> bool:
        """Whether the row has `width` cells, not counting empty ones beyond them."""
        return len(self.cells) >= width and not any(self.cells[width:])


class Splitter(NamedTuple):
    """How lines are cut into cells."""

    delimiter: str
    comments: bool = True

    def rows(self, block: Block, width: int | None = None) -> Iterator[Row]:
        """The rows that are not blank. Given the `width`, aligned cells may contain spaces."""
        lines = enumerate(block.text.split("\n"), block.first_line)
        after_blank = False
        for number, text in lines:
            if self.comments and _COMMENT.match(text):
                yield Row(number, [], text, is_comment=True)
                continue
            if '"' in text and self.delimiter not in (SPACES, WHOLE_LINE):
                cells = self._quoted_cells(number, text, lines)
            else:
                cells = self.cells(text, width)
            # A lone "" is how a missing value is written where there is only one column.
            if filled := any(cells) or text.strip() == '""':
                yield Row(number, cells, text, after_blank=after_blank)
            after_blank = not filled

    def cells(self, text: str, width: int | None = None) -> list[str]:
        """The cells of one line in which no delimiter is quoted."""
        if self.delimiter != SPACES:
            cells = [text] if self.delimiter == WHOLE_LINE else text.split(self.delimiter)
            return [_unquoted(cell) for cell in cells] if '"' in text else [*map(str.strip, cells)]
        text = (_REMARK.sub("", text) if "#" in text else text).strip()
        words = [(quoted or bare).strip() for quoted, bare in _WORD.findall(text)]
        if width and len(words) > width and len(phrases := _GAP.split(text)) == width:
            return [_unquoted(phrase) for phrase in phrases]
        return words

    def _quoted_cells(self, number: int, text: str, rest: Iterator[tuple[int, str]]) -> list[str]:
        padding = re.compile(f'" +(?={re.escape(self.delimiter)}|$)')

        def lines() -> Iterator[str]:
            yield padding.sub('"', text) + "\n"
            yield from (padding.sub('"', more) + "\n" for _, more in rest)

        reader = csv.reader(lines(), delimiter=self.delimiter, skipinitialspace=True, strict=True)
        try:
            return [cell.strip() for cell in next(reader)]
        except csv.Error:
            if reader.line_num == 1 and text.count('"') % 2 == 0:
                return self.cells(text)  # Quotes within a text, as in "Big" Joe.
            raise InputError(f"line {number}: a quote is not closed; close or remove it") from None


def _unquoted(cell: str) -> str:
    cell = cell.strip()
    return cell[1:-1].strip() if cell.count('"') == 2 and cell[0] == cell[-1] == '"' else cell
