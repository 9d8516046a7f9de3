"""From bytes to blocks of whole lines of text."""

import codecs
import io
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from chebrearr.common.errors import InputError
from chebrearr.files.opening import Opened

# Small, so that one odd line sends few others down the slow path.
BLOCK_CHARACTERS = 1 << 16
# A line, a header or a JSON document is held whole. This is some five million doubles.
MAX_CHARACTERS = 100_000_000
# A quote still open after this many more lines is taken for a stray one, as in 5" disk.
_MAX_LINES_IN_A_CELL = 200
# Random bytes are 10% control codes. Text has next to none.
_MAX_CONTROL_SHARE = 0.03

# UTF-32 comes first, because its mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
# Bytes that are not UTF-8 are shown as Windows-1252. Digits are the same in every code page.
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}
# Byte-order marks turn up inside joined files, and DOS ends a file with Ctrl-Z.
_REPAIRS = {**_STRAY_BYTES, 0xFEFF: "", 0x1A: ""}
_NEEDS_REPAIR = re.compile(f"[{''.join(map(chr, _REPAIRS))}]")


class Block(NamedTuple):
    """Whole lines, of which only the last in the file can lack its newline."""

    first_line: int
    text: str


def text_blocks(
    opened: Opened, encoding: str | None, show: Callable[[str], None]
) -> Iterator[Block]:
    """The text, with every kind of line end turned into a newline."""
    encoding = encoding or _detect(opened.head)
    try:
        reader = io.TextIOWrapper(opened.stream, encoding, errors="surrogateescape")
    except LookupError:
        raise InputError(f"unknown --encoding {encoding!r}; try utf-8 or cp1252") from None
    head = opened.head.decode(encoding, "replace")
    if len(_CONTROL.findall(head)) > max(1, _MAX_CONTROL_SHARE * len(head)):
        raise InputError(
            "this is not text; for raw numbers give --format float64 or --format float32, "
            "and for unusual text --encoding"
        )
    line = 1
    try:
        while text := _read_block(reader):
            if "\x1a" in text or (not text.isascii() and _NEEDS_REPAIR.search(text)):
                text = text.translate(_REPAIRS)
            yield Block(line, text)
            line += text.count("\n")
            show(f"{line:,} lines")
    except UnicodeError:
        raise InputError(f"this is not valid {encoding}; name the right --encoding") from None


def _detect(head: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte.
    for encoding, low, high in (
        ("utf-16-le", head[0::2], head[1::2]),
        ("utf-16-be", head[1::2], head[0::2]),
    ):
        if high.count(0) > len(high) / 2 and low.count(0) == 0:
            return encoding
    return "utf-8"


def _read_block(reader: io.TextIOBase) -> str:
    """Read to the end of a line that is not inside a quoted cell."""
    parts = [reader.read(BLOCK_CHARACTERS) + _rest_of_line(reader)]
    quotes = parts[0].count('"') if '"' in parts[0] else 0
    for _ in range(_MAX_LINES_IN_A_CELL):
        if quotes % 2 == 0 or len(parts[-1]) > 2 * BLOCK_CHARACTERS:
            break
        parts.append(_rest_of_line(reader))
        quotes += parts[-1].count('"')
    return "".join(parts)


def _rest_of_line(reader: io.TextIOBase) -> str:
    parts = [reader.readline(BLOCK_CHARACTERS)]
    while parts[-1] and not parts[-1].endswith("\n"):
        if len(parts) * BLOCK_CHARACTERS > MAX_CHARACTERS:
            raise too_long("a line")
        parts.append(reader.readline(BLOCK_CHARACTERS))
    return "".join(parts)


def too_long(what: str) -> InputError:
    return InputError(
        f"{what} has more than {MAX_CHARACTERS:,} characters; "
        "write one value on each line, or save them as .npy"
    )


def below(blocks: Iterator[Block], line: int) -> Iterator[Block]:
    """The text that follows this line."""
    for block in blocks:
        if (extra := line + 1 - block.first_line) <= 0:
            yield block
        elif len(parts := block.text.split("\n", extra)) > extra and parts[-1]:
            yield Block(line + 1, parts[-1])


def joined(blocks: Iterator[Block], lines: int | None, separable: re.Pattern[str]) -> Block:
    """All the text or, if it starts as `separable` does, as much as has so many `lines`."""
    first = next(blocks)
    parts, size, enough = [first.text], 0, lines if separable.match(first.text) else None
    for block in blocks:
        if enough and block.first_line - first.first_line > 2 * enough:  # Some may be blank.
            break
        if (size := size + len(block.text)) > MAX_CHARACTERS:
            raise too_long("the list")
        parts.append(block.text)
    return first._replace(text="".join(parts))


def split(whole: Block) -> Iterator[Block]:
    reader, line = io.StringIO(whole.text), whole.first_line
    while text := _read_block(reader):
        yield Block(line, text)
        line += text.count("\n")
