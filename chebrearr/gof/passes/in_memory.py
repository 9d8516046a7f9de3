"""Draws in memory or mapped from a file, which can be read many times and are never written to."""

from collections.abc import Callable
from functools import reduce
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from chebrearr.common.arguments import real_array
from chebrearr.common.errors import InputError
from chebrearr.common.threads import BLOCK, fold_blocks
from chebrearr.common.types import Floats
from chebrearr.gof.passes.summaries import Pass, S

# Told how many draws are done, and returns whether to go on.
Watcher = Callable[[int], bool]


class Rereadable(Protocol):
    size: int
    dtype: np.dtype[Any]

    def at(self, positions: slice) -> Floats:
        """A few of the draws."""

    def run(self, job: Pass[S]) -> S:
        """The summary of all the draws."""


def require_one_column(shape: tuple[int, ...], dtype: np.dtype[Any], name: str) -> None:
    if dtype.kind not in "biufO":
        kinds = {"c": "complex: give their real parts or their moduli"}
        kinds |= dict.fromkeys("UST", "text: convert them to numbers, as with astype(float)")
        raise InputError(f"the {name} are " + kinds.get(dtype.kind, f"{dtype}: give real numbers"))
    if sum(length != 1 for length in shape) > 1 and 0 not in shape:
        raise InputError(
            f"the {name} have shape {shape}: give one column, or ravel() them if every value is a "
            "draw. Points in several variables need a JointDensity"
        )


def float_type(dtype: Any) -> np.dtype[Any]:
    """The type to which draws of this type have been rounded by the time that they are doubles."""
    dtype = getattr(dtype, "numpy_dtype", dtype)  # pandas' nullable types
    is_narrow = isinstance(dtype, np.dtype) and dtype.kind == "f" and dtype.itemsize < 8
    return np.dtype(f"f{dtype.itemsize}" if is_narrow else float)


class Column:
    """One column of real numbers, in its own type, with the mask that it came with."""

    def __init__(self, values: Any, name: str = "draws", dtype: Any = None) -> None:
        """`dtype` is the type that they had, if they have since been widened."""
        mask = values.mask if isinstance(values, np.ma.MaskedArray) else False
        try:
            array = np.asarray(values)
        except ValueError:
            raise InputError(
                f"the {name} are of unequal shapes: give one list of numbers, or iter() of a list "
                "of chunks"
            ) from None
        if array.dtype.kind == "O" and hasattr(values, "isna"):  # pandas' NA is not a float
            array = np.where(np.asarray(values.isna()), np.nan, array)
        require_one_column(array.shape, array.dtype, name)
        declared = dtype or getattr(values, "dtype", None)
        self.dtype = float_type(declared if array.dtype.kind == "O" or dtype else array.dtype)
        if array.dtype.kind == "O":
            array = real_array(array, f"the {name}")
        self._array: NDArray[Any] = array.reshape(-1)
        self._mask = np.reshape(mask, -1) if np.ndim(mask) or mask else None

    def __len__(self) -> int:
        return len(self._array)

    @np.errstate(all="ignore")
    def __getitem__(self, block: slice) -> Floats:
        """Contiguous doubles, with NaN for what is masked."""
        x = np.require(self._array[block], float, ["C", "A"])
        return x if self._mask is None else np.where(self._mask[block], np.nan, x)


class ArrayDraws:
    """Passes on threads. If the watcher stops the first, later ones see only what that saw."""

    def __init__(self, column: Column, workers: int | None, watcher: Watcher | None = None) -> None:
        self.size, self.dtype, self.workers = len(column), column.dtype, workers
        self._column, self._watcher = column, watcher

    def at(self, positions: slice) -> Floats:
        return self._column[positions]

    def run(self, job: Pass[S]) -> S:
        if 0 < self.size <= BLOCK:
            job.add(summary := job.start(), self._column[: self.size], 0)
            return summary
        watcher, self._watcher = self._watcher, None

        def admit(block: slice) -> bool:
            if watcher and block.start and not watcher(block.start):
                self.size = block.start
            return bool(block.start < self.size)

        def task(summary: S, block: slice) -> None:
            job.add(summary, self._column[block], block.start)

        summaries = fold_blocks(job.start, task, self.size, self.workers, admit)
        return reduce(lambda a, b: a.merge(b), summaries)
