"""The points of a tabulated density."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats
from chebrearr.files.draws import read
from chebrearr.files.opening import Source, naming_errors
from chebrearr.files.records import Request
from chebrearr.files.text.layout import TextOptions

_USUAL_NAMES = ("x",), ("y", "p", "pdf", "density", "f", "p(x)", "f(x)")


def read_table(
    source: Source,
    columns: Sequence[str | int] | None = None,
    *,
    sheet: str | None = None,
    **text_options: Any,
) -> tuple[Floats, Floats]:
    """Read the x and y of a density.

    Parameters
    ----------
    source : str, path or binary file
        The file, or ``"-"`` for standard input.
    columns : pair of str or int, optional
        The names, or positions counted from 1, of x and y. Not needed if they have the usual
        names or are the only two columns of numbers.
    sheet, **text_options : optional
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
    if columns is not None and (isinstance(columns, str) or len(columns) != 2):
        raise InputError("--table-columns takes two names or positions: that of x, then that of y")
    asked = tuple(map(str, columns or ()))
    request = Request(asked, omit=None, variables=_USUAL_NAMES, flag="--table-columns")
    table = read(source, request, TextOptions(**text_options), None, sheet)
    points = np.asarray(table.values, float)
    rows = np.arange(len(points))[:: -1 if points[0, 0] > points[-1, 0] else 1]
    x, y = points[rows].T.copy()
    with naming_errors(source):
        for faulty, complaint in (
            (~np.isfinite(x) | ~np.isfinite(y), "an infinite value; a table needs finite points"),
            (x < np.maximum.accumulate(x), "x is out of order; sort it, or give --table-columns"),
        ):
            if faulty.any():
                raise InputError(f"{table.locate(int(rows[faulty.argmax()]))}: {complaint}")
    return x, y
