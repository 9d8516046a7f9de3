"""Draws in memory or mapped from a file, which can be read many times and are never written to."""

from collections.abc import Callable
from functools import reduce
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from chebrearr.common.arguments import real_array
from chebrearr.common.errors import InputError
from chebrearr.common.threads import fold_blocks
from chebrearr.common.types import Floats
from chebrearr.gof.passes.summaries import Pass, S

# Told how many draws are done, and returns whether to go on.
Watcher = Callable[[int], bool]


class Rereadable(Protocol):
    size: int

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
            "draw. For points in several variables, use vw_test"
        )


class Column:
    """One column of real numbers, in its own type, with the mask that it came with."""

    def __init__(self, values: Any, name: str = "draws") -> None:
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
        self.size = len(column)
        self._column, self._workers, self._watcher = column, workers, watcher

    def run(self, job: Pass[S]) -> S:
        watcher, self._watcher = self._watcher, None

        def admit(block: slice) -> bool:
            if watcher and block.start and not watcher(block.start):
                self.size = block.start
            return bool(block.start < self.size)

        def task(summary: S, block: slice) -> None:
            job.add(summary, self._column[block], block.start)

        summaries = fold_blocks(job.start, task, self.size, self._workers, admit)
        return reduce(lambda a, b: a.merge(b), summaries)
