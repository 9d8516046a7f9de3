"""Calling the user's function, whatever it takes and returns."""

import time
from collections.abc import Callable
from typing import NoReturn

import numpy as np

from chebrearr.common.errors import ChebrearrError, InputError
from chebrearr.common.types import Floats, Function

# An imaginary part this small against the real one is rounding, as in ψ ψ*.
REAL_ENOUGH = 4 * np.finfo(float).eps
# How the math module words an argument outside a function's domain, in each version of Python.
_DOMAIN_ERRORS = ("math domain error", "expected a")
# Points at which a function that has never worked is tried, to see if it fails everywhere alike.
MOST_TRIALS = 2000
# The points of the first call, which is timed, and of the smallest; and how long a call may take.
FIRST_BATCH, LEAST_BATCH, SECONDS_A_BATCH = 64, 4, 0.25


class UserFunction:
    """A user's density or log-density, as a function from float arrays to float arrays.

    Where the function overflows or leaves its mathematical domain, the value is NaN.
    """

    def __init__(
        self, function: Function, is_log: bool = False, name: str = "the density", noise: float = 0
    ) -> None:
        if not callable(function):
            raise InputError(
                f"{name} is a {type(function).__name__}, not a function. Give a function of "
                "x, or use Density.from_formula, from_scipy or from_table"
            )
        self.function, self.is_log, self.name = function, is_log, name
        self.noise = noise  # relative, if it is known beforehand
        self.precision = np.finfo(float)  # of the coarsest type that it has returned
        self.failure: Exception | None = None  # the first error that was turned into NaN
        self._takes_arrays: bool | None = None
        self._has_worked = False
        self._batch, self._count = FIRST_BATCH, 0
        self.show: Callable[[str], None] | None = None  # told of the work done, during a build

    def __call__(self, x: Floats) -> Floats:
        """The values. A slow function gets a batch at a time, so that Ctrl-C is heard between."""
        parts: list[Floats] = []
        done = 0
        while done < len(x) or not parts:
            batch = x[done:] if len(x) - done < 2 * self._batch else x[done : done + self._batch]
            start = time.perf_counter()
            parts.append(self._values(batch, x))
            took, done = time.perf_counter() - start, done + len(batch)
            if took > SECONDS_A_BATCH or len(batch) >= self._batch:
                self._batch = max(int(len(batch) * SECONDS_A_BATCH / (took + 1e-9)), LEAST_BATCH)
            self._count += len(batch)
            if self.show:
                self.show(f"{self._count:,} evaluations")
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def _values(self, x: Floats, others: Floats) -> Floats:
        if self._takes_arrays is not False and len(x) > 1:
            try:
                values = np.asarray(self.function(x.copy()))
            except Exception:
                if self._takes_arrays:  # some of these points are to blame: find out which
                    return np.concatenate(
                        [self._values(half, others) for half in np.array_split(x, 2)]
                    )
            else:
                if values.shape == x.shape:
                    self._takes_arrays = self._has_worked = True
                    return self._as_floats(values, x)
            self._takes_arrays = self._takes_small_array(others)
            if self._takes_arrays:
                self._has_worked = True
                return self._values(x, others)
        return self._as_floats(np.array([self._one(point, others) for point in x]), x)

    def _takes_small_array(self, x: Floats) -> bool:
        """Whether a failure was that of some points, not of arrays as such."""
        if self._takes_arrays is not None:
            return False
        try:
            return np.shape(self.function(np.full(3, x[np.argmin(abs(abs(x) - 1))]))) == (3,)
        except Exception:
            return False

    def _at(self, point: float) -> np.ndarray:
        return np.asarray(self.function(np.array([point]) if self._takes_arrays else point))

    def _fails_alike(self, error: Exception, x: Floats) -> bool:
        """Whether an error has nothing to do with the point, and so is a bug in the function."""
        for point in x[:: len(x) // MOST_TRIALS + 1]:
            try:
                self._at(point)
            except Exception as other:
                if repr(other) == repr(error):
                    continue
            return False
        return True

    def refuse(self, error: Exception, place: str, everywhere: bool) -> NoReturn:
        """Report what the function raised. One that never works keeps its own exception."""
        remedy = "Make it return 0 there, or give a domain= on which it is defined"
        if "density" not in self.name:
            remedy = "It must be defined wherever the density is positive"
        if everywhere:
            error.add_note(f"{self.name.capitalize()} raised this {place}. {remedy}.")
            raise error
        cause = f"{type(error).__name__}: {error!s:.150}".rstrip(":. ")
        raise InputError(f"{self.name} failed {place} ({cause}). {remedy}") from error

    def _one(self, point: float, others: Floats) -> np.ndarray:
        try:
            value = self._at(point)
        except (ChebrearrError, MemoryError):
            raise
        except Exception as error:
            undefined = isinstance(error, ValueError) and str(error).startswith(_DOMAIN_ERRORS)
            if not (undefined or isinstance(error, ArithmeticError | RuntimeWarning)):
                everywhere = not self._has_worked and self._fails_alike(error, others)
                self.refuse(error, f"at x = {point:.6g}", everywhere)
            self.failure = self.failure or error
            return np.array(np.float16("nan"))  # the narrowest type, so as not to widen the rest
        self._has_worked = True
        if value.dtype.kind == "O":
            value = self._as_floats(value.reshape(-1), np.full(value.size, point))
        if value.size != 1:
            raise InputError(
                f"{self.name} returned {value.size} values for the one point x = {point:g}. "
                "It must return one value for each x"
            )
        return value.reshape(())

    def _as_floats(self, values: np.ndarray, x: Floats) -> Floats:
        if values.dtype.kind in "OUS":
            try:
                if values.dtype.kind != "O" or any(value is None for value in values):
                    raise TypeError
                values = values.astype(complex)
            except (TypeError, ValueError):
                raise InputError(
                    f"{self.name} returned {values[:1].tolist()[0]!r}. It must return real numbers"
                ) from None
        if values.dtype.kind == "c":
            complex_at = abs(values.imag) > REAL_ENOUGH * abs(values.real)
            if complex_at.any():
                raise InputError(
                    f"{self.name} is complex at x = {x[complex_at][complex_at.sum() // 2]:g}. Take "
                    "abs() or the real part, or narrow domain= to where it is real"
                )
            values = values.real
        if values.dtype in (np.float16, np.float32) and not np.isnan(values).all():
            self.precision = max(self.precision, np.finfo(values.dtype), key=lambda info: info.eps)
        return np.array(values, float)

    def overflows_at(self, point: float) -> bool:
        """Whether NumPy reports an overflow in computing the value there."""
        reports = []
        with np.errstate(over="call", call=lambda kind, flag: reports.append(kind)):
            self(np.full(2, point))
        return bool(reports)
