"""Draws from formats that store a table by columns: NumPy's, Parquet and JSON."""

import zipfile
from collections.abc import Callable
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats
from chebrearr.files.binary import NPY_ERRORS
from chebrearr.files.choosing import choose, draws_of, several_columns
from chebrearr.files.columns import SAMPLE_ROWS, Columns
from chebrearr.files.counted import count_of
from chebrearr.files.opening import unzipping
from chebrearr.files.records import Draws, Request
from chebrearr.files.text.cells import Decimal, number_in, plain_value

_POINT = Decimal(".", stated=False)


class Stored(NamedTuple):
    """A column. `load` gives at least so many of its first values, or all of them for None."""

    name: str
    numeric: bool
    load: Callable[[int | None], NDArray[Any]]


def read_stored(stored: list[Stored], request: Request) -> Draws:
    """The draws in the columns. An array that is not of numbers holds cells, as a text does."""

    def sample(k: int) -> Floats:
        first = stored[k].load(SAMPLE_ROWS)[:SAMPLE_ROWS]
        return np.array([plain_value(str(value), ".") for value in first.tolist()])

    names = [column.name for column in stored]
    numeric = [k for k, column in enumerate(stored) if column.numeric]
    columns = Columns([names] if any(names) else [], len(stored), numeric, sample)
    chosen = choose(columns, request)
    if chosen is None and not request.columns:
        raise several_columns(columns)
    if not (chosen or numeric):
        raise InputError("no column of numbers to read; check the file")
    most = None if request.omit else request.limit
    arrays = [stored[k].load(most)[:most] for k in chosen or numeric]
    if len(set(map(len, arrays))) != 1:
        listed = columns.listing(chosen or numeric)
        raise InputError(f"the columns {listed} differ in length; choose those of one table")
    if chosen is None:
        arrays = [np.column_stack(arrays).ravel()]
    unit = "row" if chosen and len(stored) > 1 else "value"
    variables = len(request.variables)
    arrays = [
        _numbers(array, unit, request.omit if k < variables else None)
        for k, array in enumerate(arrays)
    ]
    missing = np.any([np.isnan(array) for array in arrays], axis=0)
    kept = np.flatnonzero(~missing)[: request.limit]
    end = kept[-1] if len(kept) == request.limit else len(missing)
    lost = np.flatnonzero(missing[:end])
    omitted = len(lost) if request.counts is None else sum(map(count_of, arrays[-1][lost].tolist()))
    arrays = [array[kept] for array in arrays]
    return draws_of(arrays, columns, chosen, request, unit, lambda k: int(kept[k]) + 1, omitted)


def _numbers(array: NDArray[Any], unit: str, omit: bool | None) -> NDArray[Any]:
    """The array as numbers, with NaN only where `omit` allows it."""
    if array.dtype.kind in "fiu":
        values, doubtful = array.copy(), np.flatnonzero(np.isnan(array))[:1].tolist()
    else:
        values, doubtful = np.empty(len(array)), list(range(len(array)))
    for k in doubtful:
        try:
            values[k] = number_in(str(array[k]).strip(), _POINT, omit)
        except InputError as error:
            raise InputError(f"{unit} {k + 1}: {error}") from None
    return values


def columns_of(array: NDArray[Any], name: str = "") -> list[Stored]:
    """The columns of a vector, a matrix or a structured array."""
    if array.dtype.names:
        return [part for field in array.dtype.names for part in columns_of(array[field], field)]
    if sum(length > 1 for length in array.shape) <= 1:
        flat, holds_numbers = array.reshape(-1), array.dtype.kind in "fiu"
        return [Stored(name, holds_numbers and flat.size > 0, lambda _: flat)]
    matrix = array.reshape(-1, array.shape[-1])
    return [
        column
        for k, values in enumerate(matrix.T, 1)
        for column in columns_of(values, name and f"{name}.{k}")
    ]


def npy_array(stream: IO[bytes]) -> NDArray[Any]:
    try:
        return np.lib.format.read_array(stream, allow_pickle=False)
    except NPY_ERRORS:
        raise InputError("not a whole .npy array of numbers; save it again") from None


def npz_columns(file: IO[bytes]) -> list[Stored]:
    """The arrays, less single numbers, which are settings, and objects, which need unpickling."""
    arrays = {}
    with unzipping(), zipfile.ZipFile(file) as archive:
        for member in archive.namelist():
            with archive.open(member) as stream:
                if b"'|O'" not in stream.readline():  # the header, which gives the type
                    stream.seek(0)
                    arrays[member.removesuffix(".npy")] = npy_array(stream)
    arrays = {name: array for name, array in arrays.items() if array.size > 1} or arrays
    return [column for name, array in arrays.items() for column in columns_of(array, name)]


def parquet_columns(file: IO[bytes]) -> list[Stored]:
    try:
        import pyarrow as pa
        from pyarrow import parquet
    except ImportError:
        raise InputError("Parquet needs PyArrow: pip install 'chebrearr[parquet]'") from None

    def checked(read: Callable[[], Any]) -> Any:
        try:
            return read()
        except pa.ArrowException as error:
            raise InputError(f"not a readable Parquet file ({error}); save it again") from None

    table = checked(lambda: parquet.ParquetFile(file))

    def stored(field: Any) -> Stored:
        def load(most: int | None) -> NDArray[Any]:
            parts, count = [], 0
            for batch in table.iter_batches(columns=[field.name], use_threads=False):
                parts.append(batch.column(0))
                if (count := count + len(batch)) >= (most or np.inf):
                    break
            column = pa.chunked_array(parts, field.type)
            return (column.cast("float64") if pa.types.is_decimal(kind) else column).to_numpy()

        kind = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
        tests = pa.types.is_floating, pa.types.is_integer, pa.types.is_decimal
        numeric = any(test(kind) for test in tests)
        return Stored(field.name, numeric, lambda most: checked(lambda: load(most)))

    # pandas stores an index that is not 0, 1, 2, ... last, but shows it first.
    fields = sorted(table.schema_arrow, key=lambda field: field.name != "__index_level_0__")
    return list(map(stored, fields))
