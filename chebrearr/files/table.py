"""The points of a tabulated density."""

from collections.abc import Sequence
from contextlib import ExitStack

import numpy as np

from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats
from chebrearr.files.opening import Source, naming_errors, open_source
from chebrearr.files.text.decoding import text_blocks
from chebrearr.files.text.header import name_key
from chebrearr.files.text.layout import Layout, TextOptions, read_layout
from chebrearr.files.text.parsing import ValueReader

_X_NAMES = ("x",)
_Y_NAMES = ("y", "p", "pdf", "density", "f", "p(x)", "f(x)")


def read_table(
    source: Source,
    columns: Sequence[str | int] | None = None,
    *,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    comments: bool | None = None,
) -> tuple[Floats, Floats]:
    """Read the x and y of a density from a text file.

    Parameters
    ----------
    source : str, path or binary file
        The file, or ``"-"`` for standard input.
    columns : pair of str or int, optional
        The names, or positions counted from 1, of x and y. Not needed if they have the usual
        names or are the only two columns of numbers.
    decimal, delimiter, encoding, comments : optional
        As for `read_draws`.

    Returns
    -------
    x, y : ndarray
        Finite, with x in ascending order.

    Examples
    --------
    >>> import io
    >>> read_table(io.BytesIO(b"x;y\\n0;0,5\\n2;0,5\\n"))
    (array([0., 2.]), array([0.5, 0.5]))
    """
    options = TextOptions(decimal, delimiter, comments)
    if columns is not None and (isinstance(columns, str) or len(columns) != 2):
        raise InputError("--table-columns takes two names or positions: that of x, then that of y")
    with naming_errors(source), ExitStack() as closing:
        blocks = text_blocks(open_source(source, closing), encoding)
        layout, body = read_layout(blocks, options, columns or [], several=True)
        pair = [layout.find(column) for column in columns] if columns else _default_pair(layout)
        chunks = ValueReader(layout, pair, omit=None).read(body)
        points = np.concatenate([chunk.values for chunk in chunks])
        lines = np.concatenate([chunk.lines for chunk in chunks])
        if points[0, 0] > points[-1, 0]:
            points, lines = points[::-1], lines[::-1]
        x, y = points.T.copy()
        for faulty, complaint in (
            (~np.isfinite(points).all(axis=1), "an infinite value; a table needs finite points"),
            (x < np.maximum.accumulate(x), "x is out of order; sort it, or give --table-columns"),
        ):
            if faulty.any():
                raise InputError(f"line {lines[faulty.argmax()]}: {complaint}")
        return x, y


def _default_pair(layout: Layout) -> list[int]:
    candidates = layout.candidates()
    names = {k: name_key(layout.names[0][k]) for k in candidates} if layout.names else {}
    xs, ys = ([k for k in names if names[k] in usual] for usual in (_X_NAMES, _Y_NAMES))
    if len(xs) == len(ys) == 1:
        return xs + ys
    if len(candidates) == 2:
        swapped = xs == candidates[1:] or (ys == candidates[:1] and not xs)
        return candidates[::-1] if swapped else candidates
    if len(candidates) < 2:
        raise InputError("only one column of numbers; a table needs x and y, so check --delimiter")
    raise InputError(
        "more than two columns hold numbers; name two of them x and y, "
        f"or give --table-columns two of {layout.listing(candidates)}"
    )
