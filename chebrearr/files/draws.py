"""One entry for draws in every format."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain
from typing import IO, Any

import numpy as np

from chebrearr.common.errors import InputError
from chebrearr.common.progress import progress
from chebrearr.files import arrays, binary
from chebrearr.files.documents import json_columns
from chebrearr.files.opening import Opened, Source, naming_errors, open_source, seekable, unzipping
from chebrearr.files.records import FORMATS, RAW_TYPES, Draws, Request
from chebrearr.files.text import decoding, lists
from chebrearr.files.text.layout import TextOptions
from chebrearr.files.text.reading import read_text
from chebrearr.files.workbooks import read_workbook

_MAGIC = {
    binary.NPY_MAGIC: "npy",
    b"PK\x03\x04": "zip",
    b"\xd0\xcf\x11\xe0": "workbook",
    b"PAR1\x15": "parquet",
    b"\x89HDF": "hdf5",
}


def read_draws(
    source: Source,
    column: str | int | Sequence[str | int] | None = None,
    nan_policy: str = "raise",
    *,
    counts: str | None = None,
    variables: Sequence[str] = ("x",),
    limit: int | None = None,
    format: str | None = None,
    sheet: str | None = None,
    **text_options: Any,
) -> Draws:
    """Read draws from a file. An option left at None is worked out from the content.

    Parameters
    ----------
    source : str, path or binary file
        The file, or ``"-"`` for standard input. It may be compressed.
    column : str or int, or one for each variable, optional
        A name in any case, a position counted from 1, or ``"all"`` for every cell.
    nan_policy : {"raise", "omit"}
        What to do with a missing or unreadable value.
    counts : str, optional
        The column that says how many times each row was drawn.
    variables : sequence of str
        The names of the variables, if there are several and `column` is not given.
    limit : int, optional
        Stop after this many draws, or rows of counts.
    format : {"text", "npy", "float64", "float32"}, optional
        Needed only for raw floats, which are little-endian.
    sheet : str, optional
        The name or position of a workbook's sheet.
    **text_options
        The fields of `TextOptions`.

    Returns
    -------
    Draws
        In chunks if the input is .npy or raw, and is either compressed or not a regular file.

    Examples
    --------
    >>> import io
    >>> draws = read_draws(io.BytesIO(b"id;Mass\\n1;0,5\\n2;\\n3;2,25\\n"), "mass", "omit")
    >>> draws.values, draws.omitted, draws.locate(1)
    (array([0.5 , 2.25]), 1, 'line 4')
    """
    if nan_policy not in ("raise", "omit"):
        raise InputError(f"--nan-policy takes raise or omit, not {nan_policy!r}")
    if format not in (None, *FORMATS):
        raise InputError(f"--format takes one of {', '.join(FORMATS)}, not {format!r}")
    if limit is not None and limit < 1:
        raise InputError(f"--limit takes a count of at least 1, not {limit}")
    columns = tuple(map(str, [column] if isinstance(column, str | int) else column or ()))
    usual = tuple((name,) for name in columns or variables)
    request = Request(columns, counts, nan_policy == "omit", limit, usual)
    return read(source, request, TextOptions(**text_options), format, sheet)


def read(
    source: Source, request: Request, options: TextOptions, format: str | None, sheet: str | None
) -> Draws:
    # Huge or infinite values overflow the statistics by which a table is judged, to no harm.
    with naming_errors(source), ExitStack() as closing, np.errstate(all="ignore"):
        draws = _read(open_source(source, closing), closing, request, options, format, sheet)
        if not isinstance(values := draws.values, Iterator):
            return draws
        still_open = closing.pop_all()

    def chunks() -> Iterator[Any]:
        with naming_errors(source), still_open:
            yield from values

    return replace(draws, values=chunks())


def _read(
    opened: Opened,
    closing: ExitStack,
    request: Request,
    options: TextOptions,
    format: str | None,
    sheet: str | None,
) -> Draws:
    found = (kind for magic, kind in _MAGIC.items() if opened.head.startswith(magic))
    kind = format or next(found, "text")
    file = seekable(opened, closing) if kind in ("zip", "workbook", "parquet") else opened.stream
    if kind == "zip":
        with unzipping():
            kind, member = _in_zip(file)
        if member:
            inner = open_source(closing.enter_context(member), closing)
            return _read(inner, closing, request, options, None, sheet)
        file.seek(0)
    if kind == "workbook":
        return read_workbook(file, sheet, options, request)
    if sheet is not None:
        raise InputError("this is not a workbook; leave out --sheet")
    if kind == "text":
        with progress("reading") as show:
            blocks = decoding.text_blocks(opened, options.encoding, show)
            return _read_characters(blocks, options, request)
    if options.skip:
        raise InputError("this is not text, and has no lines; leave out --skip")
    if kind == "hdf5":
        raise InputError("this is an HDF5 file; save the numbers as CSV, Parquet or .npy")
    if kind in ("npz", "parquet"):
        columns = arrays.npz_columns(file) if kind == "npz" else arrays.parquet_columns(file)
        return arrays.read_stored(columns, request)
    return _read_binary(opened, kind, request)


def _in_zip(file: IO[bytes]) -> tuple[str, Any]:
    """The format that a zip archive is, or else the one file that it holds."""
    if not zipfile.is_zipfile(file):
        raise InputError("this spreadsheet or zip archive is cut short; save it again")
    archive = zipfile.ZipFile(file)
    members = [name for name in archive.namelist() if not re.search("^__MACOSX|/$", name)]
    if all(member.endswith(".npy") for member in members):
        return "npz", None
    if {"[Content_Types].xml", "content.xml"} & set(members):
        return "workbook", None
    if len(members) > 1:
        raise InputError(f"this zip archive holds {len(members)} files; unpack it, and name one")
    return "zip", archive.open(members[0])


def _read_binary(opened: Opened, kind: str, request: Request) -> Draws:
    raw = kind in RAW_TYPES
    storage = (
        binary.raw_storage(opened, kind, request) if raw else binary.npy_storage(opened, request)
    )
    if storage is None:
        return arrays.read_stored(arrays.columns_of(arrays.npy_array(opened.stream)), request)
    omit, limit = bool(request.omit), request.limit
    if opened.path:
        return binary.map_draws(opened.path, storage, omit, limit)
    return binary.binary_draws(binary.stream_chunks(opened.stream, storage, omit, limit), storage)


def _read_characters(
    blocks: Iterator[decoding.Block], options: TextOptions, request: Request
) -> Draws:
    """Text is JSON, a list as a language prints it, or else a table."""
    blocks = decoding.below(blocks, options.skip or 0)
    first = next(blocks, decoding.Block(1, ""))
    blocks = chain([first], blocks)
    if lists.OPENING.match(lists.without_comments(first.text)):
        whole = decoding.joined(blocks, None if request.omit else request.limit, lists.RECORDS)
        bare = lists.without_comments(whole.text)
        if (stored := json_columns(bare)) is not None:
            return arrays.read_stored(stored, request)
        text, is_flat = lists.without_brackets(bare) or (whole.text, False)
        if is_flat and request.is_plain and not request.columns:
            request = replace(request, columns=("all",))
        blocks = decoding.split(whole._replace(text=text))
    return read_text(blocks, options, request)
