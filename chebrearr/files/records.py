"""What the readers are asked for, and what they return."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:  # The command's help lists the formats, and should not wait for NumPy.
    from numpy.typing import NDArray

RAW_TYPES = {"float64": "<f8", "float32": "<f4"}
FORMATS = ("text", "npy", *RAW_TYPES)


@dataclass(frozen=True)
class Request:
    """What to take from a file, whatever its format.

    Attributes
    ----------
    columns : tuple of str
        The name or position of each variable's column, or none if they are to be worked out.
    counts : str or None
        The column that says how many times each row was drawn.
    omit : bool or None
        Whether to leave out rows with a bad value, or None if the user has no say.
    limit : int or None
        The number of rows after which to stop.
    variables : tuple of tuple of str
        For each variable, the names that its column usually has.
    flag : str
        The flag by which the user chooses columns.
    """

    columns: tuple[str, ...] = ()
    counts: str | None = None
    omit: bool | None = False
    limit: int | None = None
    variables: tuple[tuple[str, ...], ...] = (("x",),)
    flag: str = "--column"

    @property
    def asked(self) -> tuple[str, ...]:
        return self.columns if self.counts is None else (*self.columns, self.counts)

    @property
    def is_plain(self) -> bool:
        """Whether one number is wanted from each row."""
        return len(self.variables) == 1 and self.counts is None


class Column(NamedTuple):
    """A column's position, counted from 1, and its name, which may be empty."""

    position: int
    name: str = ""

    def __str__(self) -> str:
        return f"{self.position} ({self.name[:40]})" if self.name else str(self.position)


class Origin(NamedTuple):
    """The part of a file that was read. With no `columns`, that was every value in the `span`."""

    unit: str  # what the span counts: line, row or value
    span: tuple[int, int] | None  # the first and last, from 1; None if a stream has yet to be read
    columns: tuple[Column, ...] = ()
    counts: Column | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class Draws:
    """The draws of a file.

    Attributes
    ----------
    values : ndarray or iterator of ndarray
        An array, a memory map, or chunks that can be read only once and raise the input's errors.
        Several variables have a column each. Floats keep their type, and a map or a chunk any NaN.
    omitted : int
        How many missing or unreadable draws were left out.
    locate : callable
        From an index into `values` to its place in the file, such as ``"line 12"``.
    origin : Origin
    notes : tuple of str
        What was assumed about the file, for the user to see.
    counts : ndarray or None
        How many times each value was drawn.
    """

    values: NDArray[Any] | Iterator[NDArray[Any]]
    omitted: int
    locate: Callable[[int], str]
    origin: Origin
    notes: tuple[str, ...] = ()
    counts: NDArray[Any] | None = None
