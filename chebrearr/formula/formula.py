"""Functions given as text, which is checked against an allow-list and never run as Python."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats, Function
from chebrearr.formula.arithmetic import Doubles, Multiprecision, Program
from chebrearr.formula.landmarks import landmarks
from chebrearr.formula.parser import Variable, parse

# Points evaluated at a time, so that the intermediate arrays stay in the cache.
_BLOCK = 8192


class Formula:
    """A function of its variables and then its parameters, given as text.

    Parameters
    ----------
    text : str
        The formula, in the language that ``docs/formulas.md`` describes.
    variables, parameters : tuple of str
        The names of its arguments.

    Raises
    ------
    ChebrearrError
        If the text is not a formula. The message gives the place and the remedy.

    Examples
    --------
    >>> tent = Formula("(abs(x) < 1) * (1 - abs(x))")
    >>> tent([-2, -0.25, 0])
    array([0.  , 0.75, 1.  ])
    """

    def __init__(
        self, text: str, variables: tuple[str, ...] = ("x",), parameters: tuple[str, ...] = ()
    ) -> None:
        self._steps = parse(text, variables, parameters)
        self._text, self._names = text, (variables, parameters)
        with np.errstate(all="ignore"):
            self._program = Program(self._steps, Doubles())

    @property
    def text(self) -> str:
        """The formula as it was given."""
        return self._text

    @property
    def is_constant(self) -> bool:
        """Whether x is absent from the formula."""
        return not any(isinstance(step, Variable) for step in self._steps)

    @np.errstate(all="ignore")
    def __call__(self, *arguments: ArrayLike) -> Any:
        """The values, in the arguments' broadcast shape. Undefined ones are NaN, unannounced."""
        arrays = [np.asarray(argument, dtype=np.float64) for argument in arguments]
        values = np.empty(np.broadcast(*arrays).shape)
        if values.size <= _BLOCK:
            values[...] = self._program(*arrays)
            return values[()]
        rows = max(_BLOCK * len(values) // values.size, 1)
        for start in range(0, len(values), rows):
            block = slice(start, start + rows)
            parts = (a[block] if a.ndim == values.ndim and len(a) > 1 else a for a in arrays)
            values[block] = self._program(*parts)
        return values

    def landmarks(self, grid: Floats) -> Floats:
        """Where a formula in one variable may have a feature too narrow for the sorted grid."""
        return landmarks(self._steps, grid)

    def to_mpmath(self) -> Function:
        """The formula as a function of one mpmath number, at the precision of each call.

        Examples
        --------
        >>> import mpmath
        >>> with mpmath.workdps(30):
        ...     print(Formula("0.1 + x/3").to_mpmath()(1))
        0.433333333333333333333333333333
        """
        arithmetic = Multiprecision()
        mp = arithmetic.mp
        programs: dict[int, Program] = {}

        def evaluate(x: Any) -> Any:
            if mp.prec not in programs:
                programs[mp.prec] = Program(self._steps, arithmetic)
            return programs[mp.prec](mp.convert(x))

        return evaluate

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return type(self), (self._text, *self._names)

    def __repr__(self) -> str:
        return f"Formula({self._text!r})"


def constant_formula(text: str) -> Formula:
    """A formula that must not contain x."""
    formula = Formula(text)
    if not formula.is_constant:
        raise InputError(f"{text!r} depends on x; give a number, such as 1.5, 2*pi or -inf")
    return formula


def parse_constant(text: str) -> float:
    """The value of a formula without x. It may be infinite, but not NaN.

    Examples
    --------
    >>> parse_constant("2*pi"), parse_constant("-inf")
    (6.283185307179586, -inf)
    """
    value = float(constant_formula(text)(0.0))
    if np.isnan(value):
        raise InputError(f"{text!r} is undefined; give a number, such as 1.5, 2*pi or -inf")
    return value
