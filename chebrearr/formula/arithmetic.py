"""Running the steps of a formula, in doubles or in mpmath."""

import importlib
import operator
from collections.abc import Callable, Iterable
from functools import partial, reduce
from typing import Any, Protocol

import numpy as np

from chebrearr.formula.names import CONSTANTS, OPERATIONS, Definition
from chebrearr.formula.parser import Apply, Number, Step, Variable

# mpmath never overflows, so it would work on 9^9^9^9 or sin(9^9^9) for ever. Operands beyond
# 2^1024 count as infinite, as in doubles, and results overflow when their exponent gets there.
_MAX_OPERAND_BITS = 1024
_MAX_RESULT_BITS = 2**_MAX_OPERAND_BITS
# These cost the same at any magnitude. So does the base of a power.
_CHEAP_AT_ANY_SIZE = frozenset(
    ("+", "-", "*", "/", "negate", "abs", "min", "max", "clip", "where", "hypot", "sqrt", "cbrt")
) | {"log", "log1p", "log2", "log10", "asinh", "acosh", "floor", "ceil", "round"}

_COMPARISONS = {
    **{"<": operator.lt, "<=": operator.le, "==": operator.eq},
    **{">": operator.gt, ">=": operator.ge, "!=": operator.ne},
}


class Arithmetic(Protocol):
    """A kind of number, with the operations on it."""

    def number(self, text: str) -> Any: ...

    def truth(self, holds: Any) -> Any: ...

    def operation(self, name: str) -> Callable[..., Any]: ...


def _bind(library: Any, definition: Definition) -> Callable[..., Any]:
    if isinstance(definition, str):
        return getattr(library, definition)
    return partial(definition, library)


class Doubles:
    """NumPy's float64, elementwise."""

    def number(self, text: str) -> Any:
        return np.float64(CONSTANTS.get(text, text))

    def truth(self, holds: Any) -> Any:
        return holds * 1.0

    def operation(self, name: str) -> Callable[..., Any]:
        operation = OPERATIONS[name]
        library = importlib.import_module("scipy.special") if operation.special else np
        return _bind(library, operation.numpy)


class Multiprecision:
    """mpmath's reals at the current precision, with NaN for whatever is undefined or complex."""

    def __init__(self) -> None:
        import mpmath

        self.mp = mpmath.mp
        self.failures = (ArithmeticError, ValueError, mpmath.libmp.NoConvergence)

    def number(self, text: str) -> Any:
        return +getattr(self.mp, text) if text in CONSTANTS else self.mp.mpf(text)

    def truth(self, holds: Any) -> Any:
        return self.mp.one if holds else self.mp.zero

    def operation(self, name: str) -> Callable[..., Any]:
        mp, function = self.mp, _bind(self.mp, OPERATIONS[name].mpmath)
        if name in ("+", "-", "*", "/", "negate", "where"):
            return function  # These cannot fail, and are too common to slow down.
        exempt = None if name in _CHEAP_AT_ANY_SIZE else int(name in ("^", "pow"))

        def guarded(*operands: Any) -> Any:
            if exempt is not None:
                operands = (*operands[:exempt], *map(self._saturated, operands[exempt:]))
            try:
                value = function(*operands)
            except self.failures:
                return mp.nan
            if not isinstance(value, mp.mpf):
                value = mp.nan if mp.im(value) else mp.mpf(mp.re(value))
            if mp.isnormal(value) and abs(bits := mp.mag(value)) > _MAX_RESULT_BITS:
                return value * mp.inf if bits > 0 else mp.zero
            return value

        return guarded

    def _saturated(self, value: Any) -> Any:
        mp = self.mp
        return value * mp.inf if mp.isnormal(value) and mp.mag(value) > _MAX_OPERAND_BITS else value


def _compare(arithmetic: Arithmetic, symbols: tuple[str, ...], *values: Any) -> Any:
    links = zip(symbols, values, values[1:], strict=False)
    return arithmetic.truth(reduce(operator.and_, (_COMPARISONS[s](a, b) for s, a, b in links)))


class Program:
    """Steps bound to one arithmetic, with every constant part worked out once."""

    def __init__(self, steps: Iterable[Step], arithmetic: Arithmetic) -> None:
        # Each entry is (arity, function), or (0, value) where a value may be a `Variable`.
        self._code: list[tuple[int, Any]] = []
        for step in steps:
            if isinstance(step, Variable):
                self._code.append((0, step))
            elif isinstance(step, Number):
                self._code.append((0, arithmetic.number(step.text)))
            elif isinstance(step, Apply):
                self._append(OPERATIONS[step.name].arity, arithmetic.operation(step.name))
            else:
                self._append(len(step.symbols) + 1, partial(_compare, arithmetic, step.symbols))

    def _append(self, arity: int, function: Callable[..., Any]) -> None:
        operands = self._code[-arity:]
        if all(count == 0 and not isinstance(value, Variable) for count, value in operands):
            self._code[-arity:] = [(0, function(*(value for _, value in operands)))]
        else:
            self._code.append((arity, function))

    def __call__(self, *arguments: Any) -> Any:
        stack: list[Any] = []
        for arity, item in self._code:
            if arity:
                stack[-arity:] = [item(*stack[-arity:])]
            else:
                stack.append(arguments[item.position] if isinstance(item, Variable) else item)
        return stack[0]
