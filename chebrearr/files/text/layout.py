"""The shape of a text file, worked out from its first lines."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, groupby, islice
from typing import Any

import numpy as np

from chebrearr.common.errors import InputError
from chebrearr.common.immutable import cached_property
from chebrearr.common.types import Floats
from chebrearr.files.columns import ALL, SAMPLE_ROWS, Columns, name_key
from chebrearr.files.records import Request
from chebrearr.files.text import decoding
from chebrearr.files.text.cells import (
    Decimal,
    infer_mark,
    is_missing,
    plain_value,
    readings,
    resembles_number,
)
from chebrearr.files.text.decoding import Block
from chebrearr.files.text.delimiter import infer_delimiter, parse_delimiter, usual_width
from chebrearr.files.text.header import find_header
from chebrearr.files.text.lines import SPACES, WHOLE_LINE, Row, Splitter
from chebrearr.files.text.rows import Shape

# Lines that begin with no comment sign.
_CONTENT = re.compile(r"^[ \t]*[^\s#%!]", re.MULTILINE)
_EXCEL_DELIMITER = re.compile(r'"?sep=(.)"?\n')
_TOKEN = re.compile(r'[^\s,;|"]+')
# Unless a column is sought in it, a line is judged by about this many of its first characters.
_LONG_LINE = 4096
# Lines with at most this share of the numbers that the table's have are prose.
_PROSE_SHARE = 0.75


@dataclass(frozen=True)
class TextOptions:
    """What the user said about a text file. None means that it is to be worked out.

    Attributes
    ----------
    decimal : {".", ","}
    delimiter : str
        One character, ``"tab"``, ``"space"``, or ``"none"`` for a single column.
    encoding : str
        A name that Python's codecs know.
    comments : bool
        Whether lines that begin with a sign such as ``#`` are comments.
    skip : int
        The number of lines above the table and its names.
    """

    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    comments: bool | None = None
    skip: int | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal takes . or , and not {self.decimal!r}")


@dataclass(frozen=True)
class Layout:
    """`header` has the rows above the values, and `sample` the first rows of values."""

    options: TextOptions
    splitter: Splitter
    shape: Shape
    names: list[list[str]]
    header: list[Row]
    sample: list[Row]
    clips: bool

    @cached_property
    def columns(self) -> Columns:
        rows, width = self.sample[:SAMPLE_ROWS], self.shape.width
        rows = [*filter(self.shape.holds_values, rows)] or rows

        def sample(k: int) -> Floats:
            mark = self.decimal([k]).mark
            return np.array([plain_value(row.cells[k], mark) for row in rows if row.cells[k:]])

        resembling = _numeric_columns(self.sample, width, resembles_number)
        return Columns(self.names, width, sorted({*resembling, *self.shape.numeric}), sample)

    def rows(self, block: Block) -> Iterator[Row]:
        """The rows of a block, to be judged and not to be read."""
        return self.splitter.rows(_clipped(block) if self.clips else block, self.shape.width)

    def decimal(self, columns: Sequence[int]) -> Decimal:
        """The decimal mark of these columns or, if they show none, of the whole table."""
        if self.options.decimal:
            return Decimal(self.options.decimal, stated=True)
        own = (row.cells[k] for row in self.sample for k in columns if k < len(row.cells))
        everything = (cell for row in self.sample for cell in row.cells)
        return Decimal(infer_mark(own) or infer_mark(everything) or ".", stated=False)


def read_layout(
    blocks: Iterator[Block], options: TextOptions, request: Request
) -> tuple[Layout, Iterator[Block]]:
    """The layout, and the blocks below the header."""
    first = _first_blocks(blocks)
    head = Block(first[0].first_line if first else 1, "".join(block.text for block in first))
    delimiter = parse_delimiter(options.delimiter) if options.delimiter else None
    if declared := _EXCEL_DELIMITER.match(head.text):
        delimiter = delimiter or parse_delimiter(declared[1])
        head = Block(head.first_line + 1, head.text[declared.end() :])
    asked = [name_key(column) for column in request.asked]
    clips = request.is_plain and asked in ([], [ALL])
    sample = _sample(_clipped(head) if clips else head)
    table = _below_prose(sample)
    comments = options.comments is not False
    several = not request.is_plain or asked not in ([], [ALL], ["1"])
    splitter = Splitter(
        delimiter or infer_delimiter(table, comments, options.decimal, several), comments
    )
    width = usual_width(list(splitter.rows(table)))
    if splitter.delimiter == SPACES:
        splitter, width = _spaced(splitter, table, width)
    everything = list(splitter.rows(sample, width))
    rows = [row for row in everything if not row.is_comment]
    shape = _shape([row for row in rows if row.line >= table.first_line], width)
    header = find_header(rows, shape, asked, options.skip is not None) if shape.numeric else None
    if header is None or header.start == len(rows):
        remedy = "check the file" + " and --skip" * bool(options.skip)
        remedy += ", or give --no-comments" * (len(rows) < len(everything))
        raise InputError(f"no numbers found; {remedy}, or name the --delimiter")
    above, body = rows[: header.start], rows[header.start :]
    names = header.names or _names_in_comment(everything, body[0], splitter, width)
    shape = _shape(body, width)
    if not shape.numeric:
        raise InputError(f"no numbers found below line {body[0].line - 1}; check the file")
    start = next(row.line for row in everything if not above or row.line > above[-1].line)
    layout = Layout(options, splitter, shape, names, above, body, clips)
    return layout, decoding.below(chain(first, blocks), start - 1)


def _first_blocks(blocks: Iterator[Block]) -> list[Block]:
    first, count, size = [], 0, 0
    for block in blocks:
        first.append(block)
        count, size = count + len(_CONTENT.findall(block.text)), size + len(block.text)
        if count >= SAMPLE_ROWS or size > decoding.MAX_CHARACTERS:
            break
    return first


def _clipped(block: Block) -> Block:
    """With each long line of numbers cut at a separator."""

    def clip(line: str) -> str:
        start = line[:_LONG_LINE]
        if len(line) <= _LONG_LINE or not resembles_number(start.lstrip('" ')):
            return line
        cut = next((k for k in map(start.rfind, ";\t|") if k > 0), 0)
        return start[: cut or max(start.rfind(" "), 0) or start.rfind(",")].rstrip(", ")

    return block._replace(text="\n".join(map(clip, block.text.split("\n"))))


def _sample(head: Block) -> Block:
    """The first lines of `head`, cut outside any quoted cell."""
    for match in islice(_CONTENT.finditer(head.text), SAMPLE_ROWS, 2 * SAMPLE_ROWS):
        if head.text.count('"', 0, match.start()) % 2 == 0:
            return head._replace(text=head.text[: match.start()])
    return head


def _below_prose(sample: Block) -> Block:
    """The sample from just above the paragraph with the most numbers, if prose precedes that."""
    lines = sample.text.split("\n")
    tokens = (_TOKEN.findall(line[:_LONG_LINE]) * bool(_CONTENT.match(line)) for line in lines)
    shares = [sum(map(bool, map(readings, line))) / max(len(line), 1) for line in tokens]
    runs = [list(run) for _, run in groupby(range(len(lines)), lambda k: shares[k] > 0)]
    best = max(runs, key=lambda run: sum(shares[k] for k in run))
    above = [share for share in shares[: best[0]] if share]
    start = max((k for k in range(best[0]) if lines[k].strip()), default=0)
    in_quotes = sum(line.count('"') for line in lines[:start]) % 2
    if not above or in_quotes or np.mean(above) > _PROSE_SHARE * np.mean([shares[k] for k in best]):
        return sample
    start = best[0] if shares[start] else start  # That line is kept only if it may be names.
    return Block(sample.first_line + start, "\n".join(lines[start:]))


def _spaced(splitter: Splitter, sample: Block, width: int) -> tuple[Splitter, int]:
    """Allow for spaces inside cells: in a lone column, and in columns set wide apart."""
    if width == 1:
        return splitter._replace(delimiter=WHOLE_LINE), width
    rows = [row for row in splitter.rows(sample) if not row.is_comment]
    numbers = [row for row in rows if any(map(readings, row.cells))]
    names = [row for row in rows if numbers and row.line < numbers[0].line][-1:]
    for narrow in sorted({len(row.cells) for row in numbers + names})[:2]:
        if narrow > 1 and all(len(splitter.cells(row.text, narrow)) == narrow for row in numbers):
            return splitter, narrow
    return splitter, width


def _numeric_columns(rows: list[Row], width: int, is_number: Callable[[str], Any]) -> list[int]:
    """The columns with at most two texts to each number, counted from the first number down."""
    full = [row.cells for row in rows if row.fits(width)]
    first = next((k for k, cells in enumerate(full) if any(map(is_number, cells))), 0)
    numeric = []
    for column, cells in enumerate(zip(*full[first:], strict=False)):
        numbers = sum(map(bool, map(is_number, cells)))
        if column < width and numbers and 3 * numbers >= len(cells) - sum(map(is_missing, cells)):
            numeric.append(column)
    return numeric


def _shape(rows: list[Row], width: int) -> Shape:
    """Cells that only resemble numbers, such as 3f48b2, count if there are no true ones."""
    true = _numeric_columns(rows, width, readings)
    return Shape(width, true or _numeric_columns(rows, width, resembles_number))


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
