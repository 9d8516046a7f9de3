"""The shape of a text file, worked out from its first lines."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

from chebrearr.common.errors import InputError
from chebrearr.files.text.cells import Decimal, infer_mark, is_missing, readings, resembles_number
from chebrearr.files.text.decoding import Block
from chebrearr.files.text.delimiter import infer_delimiter, parse_delimiter, usual_width
from chebrearr.files.text.header import find_header, name_key
from chebrearr.files.text.lines import SPACES, WHOLE_LINE, Row, Splitter

# Lines that begin with no comment sign, and that decide the layout. Far more than any header.
_SAMPLE_LINES = 500
_CONTENT = re.compile(r"^[ \t]*[^\s#%!]", re.MULTILINE)
_EXCEL_DELIMITER = re.compile(r'"?sep=(.)"?\n')
# Columns listed in a message.
_MAX_LISTED = 12


@dataclass(frozen=True)
class TextOptions:
    """What the user said about a text file. None means that it is to be worked out."""

    decimal: str | None = None
    delimiter: str | None = None
    comments: bool | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal takes . or , and not {self.decimal!r}")


@dataclass(frozen=True)
class Layout:
    """Columns count from 0. `numeric` lists those that hold numbers, or were meant to."""

    options: TextOptions
    splitter: Splitter
    width: int
    numeric: list[int]
    names: list[list[str]]
    skipped: list[Row]
    sample: list[Row]

    def find(self, column: str | int) -> int:
        """The column with this name, in any case, or at this position, counted from 1."""
        text = str(column).strip()
        if text.isdecimal() and 1 <= int(text) <= self.width:
            return int(text) - 1
        for key in (str, name_key):
            found = {k for row in self.names for k, n in enumerate(row) if key(n) == key(text)}
            if len(found) == 1:
                return found.pop()
        if found:
            raise InputError(
                f"several columns are named {text!r}; give --column a position: "
                + self.listing(sorted(found))
            )
        garbled = not text.isascii() or not all(map(str.isascii, chain(*self.names)))
        raise InputError(
            f"no column {text!r}; give --column one of {self.listing(range(self.width))}"
            + ", or the right --encoding" * garbled
        )

    def candidates(self) -> list[int]:
        """The numeric columns, less the unnamed row numbers that pandas and R write."""
        if self.names and not self.names[0][0] and self.numeric[0] == 0 and self.numeric[1:]:
            index = [row.cells[0] for row in self.sample]
            if any(index == [str(k + first) for k in range(len(index))] for first in (0, 1)):
                return self.numeric[1:]
        return self.numeric

    def describe(self, column: int) -> str:
        name = self.names[0][column] if self.names else ""
        return f"{column + 1} ({name[:40]})" if name else str(column + 1)

    def listing(self, columns: Sequence[int]) -> str:
        shown = ", ".join(map(self.describe, columns[:_MAX_LISTED]))
        return shown + f", ... {columns[-1] + 1}" * (len(columns) > _MAX_LISTED)

    def decimal(self, columns: Sequence[int]) -> Decimal:
        """The decimal mark of these columns or, if they show none, of the whole table."""
        if self.options.decimal:
            return Decimal(self.options.decimal, stated=True)
        own = (row.cells[k] for row in self.sample for k in columns if k < len(row.cells))
        everything = (cell for row in self.sample for cell in row.cells)
        return Decimal(infer_mark(own) or infer_mark(everything) or ".", stated=False)


def read_layout(
    blocks: Iterator[Block], options: TextOptions, wanted: Sequence[str | int], several: bool
) -> tuple[Layout, Iterator[Block]]:
    """The layout, and the blocks below the header.

    `wanted` are the columns that will be asked for, and `several` says that there must be two.
    """
    head = _head(blocks)
    delimiter = parse_delimiter(options.delimiter) if options.delimiter else None
    if declared := _EXCEL_DELIMITER.match(head):
        delimiter = delimiter or parse_delimiter(declared[1])
        head = head[declared.end() - 1 :]
    sample = _sample(head)
    comments = options.comments is not False
    delimiter = delimiter or infer_delimiter(sample, comments, options.decimal, several)
    splitter = Splitter(delimiter, comments)
    width = usual_width(list(splitter.rows(sample)))
    if delimiter == SPACES:
        splitter, width = _spaced(splitter, sample, width)
    everything = list(splitter.rows(sample, width))
    rows = [row for row in everything if not row.is_comment]
    numeric = _numeric_columns(rows, width)
    header = find_header(rows, width, numeric, [name_key(str(column)) for column in wanted])
    if not numeric or header.start == len(rows):
        remedy = "check the file" + ", or give --no-comments" * (len(rows) < len(everything))
        raise InputError(f"no numbers found; {remedy}, or name the --delimiter")
    skipped, body = rows[: header.start], rows[header.start :]
    names = header.names or _names_in_comment(everything, body[0], splitter, width)
    layout = Layout(options, splitter, width, _numeric_columns(body, width), names, skipped, body)
    if not layout.numeric:
        raise InputError(f"no numbers found below line {body[0].line - 1}; check the file")
    above = skipped[-1].line if skipped else 0
    start = next(row.line for row in everything if row.line > above)
    return layout, chain([Block(start, head.split("\n", start - 1)[-1])], blocks)


def _head(blocks: Iterator[Block]) -> str:
    parts, count = [], 0
    for block in blocks:
        parts.append(block.text)
        count += len(_CONTENT.findall(block.text))
        if count >= _SAMPLE_LINES:
            break
    return "".join(parts)


def _sample(head: str) -> Block:
    """The first lines of `head`, cut outside any quoted cell."""
    for match in list(_CONTENT.finditer(head))[_SAMPLE_LINES : 2 * _SAMPLE_LINES]:
        if head.count('"', 0, match.start()) % 2 == 0:
            return Block(1, head[: match.start()])
    return Block(1, head)


def _spaced(splitter: Splitter, sample: Block, width: int) -> tuple[Splitter, int]:
    """Allow for spaces inside cells: in a lone column, and in columns set wide apart."""
    if width == 1:
        return splitter._replace(delimiter=WHOLE_LINE), width
    rows = [row for row in splitter.rows(sample) if any(map(readings, row.cells))]
    narrowest = min((len(row.cells) for row in rows), default=width)
    fits = (len(splitter.cells(row.text, narrowest)) == narrowest for row in rows)
    return splitter, narrowest if narrowest > 1 and all(fits) else width


def _numeric_columns(rows: list[Row], width: int) -> list[int]:
    """The columns with at most two texts to each number, counted from the first number down."""
    full = [row.cells for row in rows if row.fits(width)]
    first = next((k for k, cells in enumerate(full) if any(map(resembles_number, cells))), 0)
    numeric = []
    for column, cells in enumerate(zip(*full[first:], strict=False)):
        numbers = sum(map(resembles_number, cells))
        if column < width and numbers and 3 * numbers >= len(cells) - sum(map(is_missing, cells)):
            numeric.append(column)
    return numeric


def _names_in_comment(
    rows: list[Row], first: Row, splitter: Splitter, width: int
) -> list[list[str]]:
    """The names in a comment such as `# x y` just above the values, as numpy.savetxt writes it."""
    for row in rows:
        if row.is_comment and row.line == first.line - 1:
            cells = splitter.cells(row.text.lstrip(" \t#%/!"), width)
            if len(cells) == width and "`" not in row.text and not any(map(readings, cells)):
                return [cells]
    return []
