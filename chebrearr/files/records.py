"""What the readers return."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray


@dataclass(frozen=True)
class Draws:
    """The draws of a file.

    Attributes
    ----------
    values : ndarray or iterator of ndarray
        An array, a memory map, or chunks that can be read only once and raise the input's errors.
        Binary values keep their type, and any NaN among them.
    omitted : int
        How many missing or unreadable cells of text were left out.
    locate : callable
        From an index into `values` to its place in the file, such as ``"line 12"``.
    notes : tuple of str
        What was assumed about the file, for the user to see.
    """

    values: NDArray[Any] | Iterator[NDArray[Any]]
    omitted: int
    locate: Callable[[int], str]
    notes: tuple[str, ...] = ()
