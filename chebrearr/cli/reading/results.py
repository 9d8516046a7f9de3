"""What the readers return."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray


@dataclass(frozen=True)
class Draws:
    """Draws that can be indexed: an array, or a memory map in the type of its file.

    Attributes
    ----------
    values : ndarray
        One-dimensional, not empty and free of NaN.
    omitted : int
        How many missing or unreadable values were left out.
    locate : callable
        From an index into `values` to its place in the file, such as ``"line 12"``.
    notes : tuple of str
        What was assumed about the file, for the user to see.
    """

    values: NDArray[Any]
    omitted: int
    locate: Callable[[int], str]
    notes: tuple[str, ...] = ()


@dataclass
class DrawStream:
    """Draws that can be read only once. The attributes are those of `Draws`, except as follows.

    Attributes
    ----------
    values : iterator of ndarray
        Chunks of float64. Errors in the input are raised during the iteration.
    omitted : int
        The count so far.
    """

    values: Iterator[NDArray[Any]]
    omitted: int = 0
    notes: tuple[str, ...] = ()

    def locate(self, index: int) -> str:
        # The places of omitted values are not kept, as they would grow without bound.
        return f"value {index + 1}" + (", not counting NaN" if self.omitted else "")
