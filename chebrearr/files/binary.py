"""Draws from .npy files and from raw floats: memory-mapped if possible, or else streamed."""

import io
import math
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from tokenize import TokenError
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from chebrearr.common.errors import InputError
from chebrearr.files.opening import Opened
from chebrearr.files.records import RAW_TYPES, Column, Draws, Origin, Request

NPY_MAGIC = np.lib.format.MAGIC_PREFIX
NPY_ERRORS = ValueError, SyntaxError, TokenError

# 8 MB of doubles: large against the cost of a call, and small against memory.
_CHUNK_VALUES = 1 << 20
# Raw floats are in effect never this many printable bytes and nothing else.
_TEXT = re.compile(rb"[\t\r\n -~]{24,}")


class Storage(NamedTuple):
    """How values are stored. A raw file has no `shape`; `column` is None for every value."""

    dtype: np.dtype[Any]
    shape: tuple[int, ...] | None = None
    fortran_order: bool = False
    offset: int = 0
    column: int | None = None


def raw_storage(opened: Opened, format: str, request: Request) -> Storage:
    if not request.is_plain:
        raise InputError(f"raw {format} has no columns; save the table as .npy or as text")
    if request.columns:
        raise InputError(f"raw {format} has no columns; leave out --column")
    if opened.head.startswith(NPY_MAGIC) or _TEXT.fullmatch(opened.head):
        kind = "a .npy file" if opened.head.startswith(NPY_MAGIC) else "text"
        raise InputError(f"this is {kind}, not raw {format}; leave out --format")
    return Storage(np.dtype(RAW_TYPES[format]))


def npy_storage(opened: Opened, request: Request) -> Storage | None:
    """Read the header, which leaves the stream at the first value. Nothing is ever unpickled.

    The result is None, and nothing is read, if the request needs the array as a table.
    """
    npy, head = np.lib.format, io.BytesIO(opened.head)
    try:
        read = (
            npy.read_array_header_1_0 if npy.read_magic(head)[0] == 1 else npy.read_array_header_2_0
        )
        shape, fortran_order, dtype = read(head)
    except NPY_ERRORS:
        raise InputError(
            "not a valid .npy file; save it with numpy.save, or check --format"
        ) from None
    if dtype.names or not request.is_plain:
        return None
    if dtype.kind not in "fiu":
        raise InputError(f"the array holds {dtype}, not real numbers; save an array of floats")
    opened.stream.read(head.tell())
    return Storage(dtype, shape, fortran_order, head.tell(), _npy_column(shape, *request.columns))


def _npy_column(shape: tuple[int, ...], column: str | None = None) -> int | None:
    text = str(column).strip().lower()
    if text == "all" or (column is None and sum(length > 1 for length in shape) <= 1):
        return None
    width = shape[1] if len(shape) == 2 else int(len(shape) < 2)
    if text.isdecimal() and 1 <= int(text) <= width:
        return int(text) - 1 if width > 1 else None
    raise InputError(
        f"the array has shape {shape}; give "
        + f"--column a position from 1 to {width}, or " * (width > 0)
        + "--column all if every value is a draw"
        + ". If one column counts the other, give --counts too" * (width == 2)
    )


def map_draws(path: Path, storage: Storage, omit: bool, limit: int | None) -> Draws:
    """Map a file. Any NaN stays among the values, so that they need not be copied."""
    count, partial = divmod(path.stat().st_size - storage.offset, storage.dtype.itemsize)
    if storage.shape is not None:
        _check_count(count, storage)
        count, partial = math.prod(storage.shape), 0
    if not count:
        raise _partial_value(partial, storage) if partial else _no_draws()
    values: NDArray[Any] = np.memmap(path, storage.dtype, "r", storage.offset, (count,))
    if storage.shape and storage.column is not None:
        order: Any = "F" if storage.fortran_order else "C"
        values = values.reshape(storage.shape, order=order)[:, storage.column]
    end = _end_of_first(limit, values) if limit and omit else limit or sys.maxsize
    if partial and end > len(values):
        raise _partial_value(partial, storage)
    return binary_draws(values[:end], storage)


def binary_draws(values: NDArray[Any] | Iterator[NDArray[Any]], storage: Storage) -> Draws:
    span = None if isinstance(values, Iterator) else (1, len(values))
    origin = Origin("value", span)
    if storage.column is not None:
        origin = Origin("row", span, (Column(storage.column + 1),))
    return Draws(values, 0, lambda index: f"{origin.unit} {index + 1}", origin)


def _end_of_first(count: int, values: NDArray[Any]) -> int:
    """Where the first `count` values that are not NaN end."""
    start, end = 0, count
    while start < min(end, len(values)):
        stop = min(start + _CHUNK_VALUES, end)
        start, end = stop, end + int(np.isnan(values[start:stop]).sum())
    return end


def stream_chunks(
    stream: io.BufferedReader, storage: Storage, omit: bool, limit: int | None
) -> Iterator[NDArray[Any]]:
    """Yield the draws as soon as they arrive, so that an interruption loses none that were read."""
    width = storage.shape[1] if storage.shape and storage.column is not None else 1
    if width > 1 and storage.fortran_order:
        raise InputError("a column in Fortran order cannot be streamed; give an uncompressed file")
    size, total = (
        storage.dtype.itemsize,
        sys.maxsize if storage.shape is None else math.prod(storage.shape),
    )
    stored, wanted, rest = 0, limit or sys.maxsize, b""
    while wanted and stored < total:
        most = min(max(_CHUNK_VALUES, width), wanted * width, total - stored)
        if not (more := stream.read1(most * size - len(rest))):
            _check_count(stored, storage)
            if rest:
                raise _partial_value(len(rest), storage)
            break
        data = rest + more
        rows = len(data) // (size * width)
        chunk = np.frombuffer(data, storage.dtype, rows * width)[storage.column or 0 :: width]
        stored, rest = stored + rows * width, data[rows * width * size :]
        wanted -= rows - (int(np.isnan(chunk).sum()) if omit else 0)
        yield chunk
    if not stored:
        raise _no_draws()


def _check_count(count: int, storage: Storage) -> None:
    if storage.shape is not None and count < (promised := math.prod(storage.shape)):
        raise InputError(f"cut short after {count:,} of {promised:,} values; save it again")


def _partial_value(extra: int, storage: Storage) -> InputError:
    return InputError(
        f"it ends with {extra} of the {storage.dtype.itemsize} bytes of a {storage.dtype.name}; "
        "check --format, or give --limit the number of whole values"
    )


def _no_draws() -> InputError:
    return InputError("no draws; check the program that wrote them")
