"""Checking users' arguments, and making evaluators act like ufuncs."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats


def real_array(values: ArrayLike, name: str) -> Floats:
    """The values as floats, with NaN for any that are masked."""
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "biufO":
            raise TypeError
        if array.dtype.kind == "O" and any(isinstance(item, str | bytes) for item in array.flat):
            raise TypeError
        array = array.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be real numbers, not {values!r:.60}") from None
    mask = getattr(values, "_mask", None)
    return np.where(mask, np.nan, array) if mask is not None and np.any(mask) else array


def real_number(value: ArrayLike, name: str) -> float:
    array = real_array(value, name)
    if array.size != 1 or np.isnan(array).any():
        raise InputError(f"{name} must be one real number, not {value!r:.60}")
    return array.item()


def probability(value: ArrayLike, name: str) -> float:
    number = real_number(value, name)
    if not 0 < number < 1:
        raise InputError(f"{name} is {number:g}: give a probability between 0 and 1, such as 0.01")
    return number


def region_mass(value: ArrayLike) -> float:
    mass = real_number(value, "mass")
    if not 0 < mass <= 1:
        raise InputError(f"mass is {mass:g}: give a probability in (0, 1], such as 0.95")
    return mass


def shape_of(size: Any) -> tuple[int, ...]:
    """The shape that a sampler's `size` stands for."""
    shape = np.atleast_1d(() if size is None else size)
    if shape.dtype.kind not in "iuf" or shape.ndim > 1 or not (shape // 1 == abs(shape)).all():
        raise InputError(f"size is {size!r:.60}: give a count, or a tuple of counts")
    return tuple(map(int, shape))


def generator(rng: Any) -> np.random.Generator:
    """The generator that the user's `rng` stands for."""
    try:
        legacy = isinstance(rng, np.random.RandomState)
        return np.random.default_rng(rng._bit_generator if legacy else rng)
    except (TypeError, ValueError):
        raise InputError(f"rng is {rng!r:.60}: give a NumPy Generator, or a seed from 0") from None


@np.errstate(all="ignore")
def elementwise(function: Callable[[Floats], Floats], values: ArrayLike, name: str) -> Any:
    """Apply a function of flat arrays to values of any shape; a scalar gives a scalar."""
    array = real_array(values, name)
    return function(array.reshape(-1)).reshape(array.shape)[()]


def of_probabilities(function: Callable[[Floats], Floats], q: ArrayLike) -> Any:
    """Like `elementwise`, with NaN for any q outside [0, 1]."""

    def checked(flat: Floats) -> Floats:
        valid, out = (flat >= 0) & (flat <= 1), np.full(len(flat), np.nan)
        out[valid] = function(flat[valid])
        return out

    return elementwise(checked, q, "q")
