"""The user's density at one working precision."""

from typing import Any, NamedTuple

from mpmath import mp

from chebrearr.common.errors import ChebrearrError, InputError
from chebrearr.common.types import Function

# Steps may have heights that are floats. This many different ones mean a smooth float function.
_MAX_FLOAT_VALUES = 5000
# Units in the last place between a point with no finite value and the one used in its stead.
_NUDGE = 16
# Working digits kept between the narrowest cell and the spacing of numbers, to tell nodes apart.
_NODE_DIGITS = 8


class UnresolvedError(ChebrearrError):
    """The digits asked for cannot be had."""


class PrecisionExhausted(Exception):
    """The working precision does not suffice near the point in `args[0]`."""


class Sample(NamedTuple):
    x: Any
    value: Any


class Sampler:
    """Checked values of a density, and the tolerances of one computation.

    Attributes
    ----------
    digits : int
        The relative accuracy of integrals, which `tolerance` gives as a number.
    noise : mpf
        The relative difference below which two values count as equal. It is the square of the
        tolerance, because the level CDF varies like a square root at an extremum.
    """

    def __init__(self, pdf: Function, digits: int) -> None:
        self._pdf = pdf
        self._floats: set[float] = set()
        self._spacing = mp.mpf(10) ** (_NODE_DIGITS - mp.dps)
        self.digits = digits
        self.tolerance = mp.mpf(10) ** -digits
        self.noise = self.tolerance**2

    def __call__(self, x: Any) -> Sample:
        value = self._evaluate(x)
        if not mp.isfinite(value):  # An isolated pole or 0/0.
            value = self._evaluate(x * (1 + _NUDGE * mp.eps))
        if not mp.isfinite(value):
            raise InputError(
                f"the density is not a finite real number at x = {mp.nstr(x, 17)}; correct it or "
                "the domain, giving ends such as '0.1' as strings, since floats are not exact"
            )
        if value < 0:
            if self.rounding_error(Sample(x, value)) > -value / 2:
                return Sample(x, mp.zero)
            raise InputError(
                f"the density is negative at x = {mp.nstr(x, 17)}; correct it or the domain, "
                "giving ends such as '0.1' as strings, since floats are not exact"
            )
        return Sample(x, value)

    def _evaluate(self, x: Any) -> Any:
        try:
            value = self._pdf(x)
        except ZeroDivisionError:
            return mp.nan
        if isinstance(value, mp.mpf):
            return value
        if isinstance(value, float):
            self._floats.add(value)
            if len(self._floats) > _MAX_FLOAT_VALUES:
                raise InputError(
                    "the density returns floats, which have 16 digits; "
                    "write it with mpmath's functions or as a formula"
                )
        value = mp.convert(value)
        return mp.nan if mp.im(value) else mp.re(value)

    def rounding_error(self, sample: Sample) -> Any:
        """How far the value moves when the precision is doubled."""
        with mp.workprec(2 * mp.prec):
            return abs(self._evaluate(sample.x) - sample.value)

    def can_divide(self, low: Any, high: Any) -> bool:
        """Whether the working precision has room for nodes between two points."""
        return bool(abs(high - low) > self._spacing * max(abs(low), abs(high)))
