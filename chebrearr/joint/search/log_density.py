"""Calling a user's function of several variables, and reading its values as log p."""

from collections.abc import Callable
from typing import Any

import numpy as np

from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats
from chebrearr.common.user_function import REAL_ENOUGH

NAMES = "xyz"
# Points in one call, which bounds the memory that the user's function needs.
BATCH = 1 << 15


def shown(point: Any) -> str:
    """A point as messages give it: (x, y) = (1, 2)."""
    return f"({', '.join(NAMES[: len(point)])}) = ({', '.join(f'{x:.6g}' for x in point)})"


class LogDensity:
    """log p at arrays of coordinates. It is NaN where the function is undefined or negative."""

    def __init__(self, function: Callable[..., Any], ndim: int, is_log: bool = False) -> None:
        self.signature = f"f({', '.join(NAMES[:ndim])})"
        if not callable(function):
            raise InputError(
                f"the density is a {type(function).__name__}, not a function. Give a function "
                f"{self.signature}, or use JointDensity.from_formula or from_scipy"
            )
        self.function, self.is_log = function, is_log
        self.single = False  # whether it has returned floats narrower than doubles

    @np.errstate(all="ignore")
    def __call__(self, *coordinates: Floats) -> Floats:
        values = self.as_given(*coordinates)
        return values if self.is_log else np.log(values)

    @np.errstate(all="ignore")
    def as_given(self, *coordinates: Floats) -> Floats:
        arrays = np.broadcast_arrays(*coordinates)
        flat, values = [array.reshape(-1) for array in arrays], np.empty(arrays[0].size)
        for first in range(0, len(values), BATCH):
            batch = slice(first, first + BATCH)
            values[batch] = self._real(self._call([array[batch].copy() for array in flat]))
        return values.reshape(arrays[0].shape)

    def _call(self, coordinates: list[Floats]) -> Any:
        try:
            values = np.asarray(self.function(*coordinates))
        except Exception:  # It may take only scalars. If it is at fault, it will raise again.
            values = np.empty(0)
        if values.shape == coordinates[0].shape:
            return values
        points = np.column_stack(coordinates)
        if not values.ndim and all(self._one(point) == values for point in points[[0, -1]]):
            return values  # a constant
        return np.array([self._one(point) for point in points.tolist()])

    def _one(self, point: Any) -> Any:
        try:
            value = self.function(*point)
        except (ArithmeticError, RuntimeWarning):
            return np.nan
        except ValueError as error:
            if not str(error).startswith(("math domain error", "expected a")):
                raise
            return np.nan
        except TypeError as error:
            if "positional argument" not in str(error):
                raise
            raise InputError(
                f"the density cannot be called as {self.signature}: {error}. Give it one argument "
                "for each pair of ends in the domain"
            ) from None
        if isinstance(value, float):
            return value
        if np.size(value) != 1:
            raise InputError(
                f"the density returned {np.size(value)} values for the one point {shown(point)}. "
                "It must return one value for each point"
            )
        return np.reshape(value, ())

    def _real(self, values: Any) -> Any:
        self.single |= values.dtype in (np.float16, np.float32)
        if values.dtype.kind == "c" and not (abs(values.imag) > REAL_ENOUGH * abs(values)).any():
            return values.real
        if values.dtype.kind not in "biuf":
            raise InputError(
                f"the density returned {values.reshape(-1)[:1].tolist()[0]!r}, of type "
                f"{values.dtype}. It must return real numbers"
            )
        return values
