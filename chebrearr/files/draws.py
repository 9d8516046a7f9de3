"""One entry for draws in every format."""

from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

from chebrearr.common.errors import InputError
from chebrearr.files import binary
from chebrearr.files.opening import Source, naming_errors, open_source
from chebrearr.files.records import Draws
from chebrearr.files.text.columns import read_text
from chebrearr.files.text.decoding import text_blocks
from chebrearr.files.text.layout import TextOptions

FORMATS = ("text", "npy", *binary.RAW_TYPES)


def read_draws(
    source: Source,
    column: str | int | None = None,
    nan_policy: str = "raise",
    decimal: str | None = None,
    *,
    delimiter: str | None = None,
    encoding: str | None = None,
    comments: bool | None = None,
    format: str | None = None,
    limit: int | None = None,
) -> Draws:
    """Read draws from a file. An option left at None is worked out from the content.

    Parameters
    ----------
    source : str, path or binary file
        The file, or ``"-"`` for standard input. It may be compressed.
    column : str or int, optional
        A name in any case, a position counted from 1, or ``"all"`` for every cell.
    nan_policy : {"raise", "omit"}
        What to do with a missing or unreadable value.
    decimal : {".", ","}, optional
        The decimal mark.
    delimiter : str, optional
        One character, ``"tab"``, ``"space"``, or ``"none"`` for a single column.
    encoding : str, optional
        A name that Python's codecs know.
    comments : bool, optional
        Whether lines that begin with a sign such as ``#`` are comments.
    format : {"text", "npy", "float64", "float32"}, optional
        Needed only for raw floats, which are little-endian.
    limit : int, optional
        Stop after this many draws.

    Returns
    -------
    Draws
        In chunks if the input is binary and is either compressed or not a regular file.

    Examples
    --------
    >>> import io
    >>> draws = read_draws(io.BytesIO(b"id;Mass\\n1;0,5\\n2;\\n3;2,25\\n"), "mass", "omit")
    >>> draws.values, draws.omitted, draws.locate(1)
    (array([0.5 , 2.25]), 1, 'line 4')
    """
    options = TextOptions(decimal, delimiter, comments)
    if nan_policy not in ("raise", "omit"):
        raise InputError(f"--nan-policy takes raise or omit, not {nan_policy!r}")
    if format not in (None, *FORMATS):
        raise InputError(f"--format takes one of {', '.join(FORMATS)}, not {format!r}")
    if limit is not None and limit < 1:
        raise InputError(f"--limit takes a count of at least 1, not {limit}")
    omit = nan_policy == "omit"

    with naming_errors(source), ExitStack() as closing:
        opened = open_source(source, closing)
        format = format or ("npy" if opened.head.startswith(binary.NPY_MAGIC) else "text")
        if format == "text":
            return read_text(text_blocks(opened, encoding), options, column, omit, limit)
        if format == "npy":
            storage = binary.npy_storage(opened, column)
        else:
            storage = binary.raw_storage(opened, format, column)
        if opened.path:
            return binary.map_draws(opened.path, storage, omit, limit)
        still_open = closing.pop_all()

    def chunks() -> Iterator[Any]:
        with naming_errors(source), still_open:
            yield from binary.stream_chunks(opened.stream, storage, omit, limit)

    return Draws(chunks(), 0, binary.place_of_value)
