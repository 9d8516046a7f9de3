"""Families given by a user's function or formula, called in the fastest way that it allows."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from chebrearr.common.errors import InputError
from chebrearr.common.types import Bools, Floats
from chebrearr.common.user_function import UserFunction
from chebrearr.density.building import build
from chebrearr.density.definition import define
from chebrearr.density.discrete import Law
from chebrearr.family.parametric import Model
from chebrearr.family.sources.parameters import limits, numbers, require_all
from chebrearr.formula.formula import Formula
from chebrearr.formula.parser import free_names

# Two ways of calling a function agree if they differ by no more than single precision does.
SAME_VALUES = 1e-6
# How a function may say that its arguments are out of range.
REFUSALS = ArithmeticError, ValueError, AssertionError, RuntimeWarning


@dataclass(frozen=True)
class FunctionSource:
    function: Callable[..., Any]
    keywords: tuple[str, ...] | None  # None if it takes its parameters in order
    is_log: bool
    # What one call can take: a column of each parameter, an array of x alone, or one number.
    takes: Literal["columns", "arrays", "numbers"] = "numbers"

    @property
    def releases_lock(self) -> bool:
        return self.takes == "columns"

    def quietly(self) -> AbstractContextManager[None]:
        return nullcontext()

    def _call(self, x: Any, params: Any) -> Any:
        if self.keywords is None:
            return self.function(x, *params)
        return self.function(x, **dict(zip(self.keywords, params, strict=True)))

    def _at_once(self, x: Floats, params: Floats) -> Floats:
        values = self._call(x.copy(), params.T.copy()[:, :, None])
        return np.broadcast_to(_real(values), (len(params), x.shape[1]))

    def _member(self, x: Floats, params: Floats) -> Floats:
        """The values for one row of parameters, with NaN for any that the function refuses."""
        if self.takes != "numbers":
            try:
                return np.broadcast_to(_real(self._call(x.copy(), params)), x.shape)
            except REFUSALS:
                return np.full(len(x), np.nan)
        values, row = [], params.tolist()
        for point in x.tolist():
            try:
                values.append(self._call(point, row))
            except (*REFUSALS, TypeError):  # a negative number to a power is complex
                values.append(np.nan)
        try:
            return _real(values).reshape(x.shape)
        except ValueError:  # some are arrays of one value
            return _real(np.hstack(values))

    def _values(self, x: Floats, params: Floats) -> Floats:
        if self.takes == "columns":
            try:
                return self._at_once(x, params)
            except REFUSALS:
                pass  # some of the rows are to blame
        x, values = np.broadcast_to(x, (len(params), x.shape[1])), []
        changes = 1 + np.flatnonzero((params[1:] != params[:-1]).any(axis=1))
        for first, last in pairwise([0, *changes, len(params)]):
            values.append(self._member(x[first:last].reshape(-1), params[first]))
        return np.concatenate(values).reshape(x.shape)

    def signed_logs(self, x: Floats, params: Floats) -> tuple[Floats, Bools | None]:
        values = self._values(x, params)
        if self.is_log:
            return np.fmax(values, -np.inf), None
        negative = values < 0
        return np.fmax(np.log(abs(values)), -np.inf), negative if negative.any() else None

    def tried(self, x: Floats, params: Floats) -> FunctionSource:
        UserFunction(lambda x: self._call(x, params[0]))(x[0])  # a mistake in it is raised here
        slowly = replace(self, takes="numbers")._values(x, params)
        if np.isnan(slowly).all():  # it may take nothing but arrays
            slowly = np.array([self._singly(x[0], row) for row in params])
        arrays = lambda: [self._call(x[0].copy(), row) for row in params]
        if not _gives(arrays, slowly):
            return replace(self, takes="numbers")
        shared = lambda: self._at_once(x, params)
        own = lambda: self._at_once(np.repeat(x, len(params), axis=0), params)
        broadcasts = _gives(shared, slowly) and _gives(own, slowly)
        return replace(self, takes="columns" if broadcasts else "arrays")

    def _singly(self, x: Floats, params: Floats) -> Floats:
        arrays = replace(self, takes="arrays")
        return np.concatenate([arrays._member(x[k : k + 1], params) for k in range(len(x))])

    def law(self, model: Model, params: Floats, hints: Floats | None) -> Law:
        given = UserFunction(lambda x: self._call(x, params), self.is_log)

        def function(x: Floats) -> Floats:
            values, zero = given(np.atleast_1d(x)), -np.inf if self.is_log else 0.0
            # A fitted member was found feasible, so any negative values are rounding errors.
            void = np.isnan(values) if hints is None else ~(values > zero)
            return np.where(void, zero, values).astype(given.precision.dtype)

        points = () if hints is None else hints
        return build(
            define(
                UserFunction(function, self.is_log), model.domain, model.breakpoints, True, points
            )
        )


def _real(values: Any) -> Floats:
    """Floats, with NaN for values that are not real."""
    array = np.asarray(values)
    if array.dtype.kind in "cO":
        array = array.astype(complex)
        array = np.where(abs(array.imag) > SAME_VALUES * abs(array.real), np.nan, array.real)
    return array.astype(float, copy=False)


def _gives(call: Callable[[], Any], wanted: Floats) -> bool:
    """Whether the call gives the values wanted, wherever those are numbers."""
    try:
        values, known = _real(call()), np.isfinite(wanted)
        return values.shape == wanted.shape and np.allclose(
            values[known], wanted[known], SAME_VALUES, 0
        )
    except Exception:
        return False


def _check_signature(function: Callable[..., Any], start: dict[str, float]) -> None:
    try:
        _, *others = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # it has no signature to read, or no arguments
        return
    named = [p for p in others if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    require_all([p.name for p in named if p.default is p.empty], start)
    if not any(p.kind in (p.VAR_KEYWORD, p.VAR_POSITIONAL) for p in others):
        numbers(start, "start", [p.name for p in named])


def _model(
    source: FunctionSource, domain: Any, start: dict[str, float], bounds: Any, breakpoints: Any
) -> Model:
    if not start:
        raise InputError("start is empty: name the parameters to fit. With none, use a Density")
    names, values = tuple(start), np.array(list(start.values()))
    place = define(UserFunction(source.function), domain, breakpoints, True)
    low, high = limits(names, values, bounds)
    whole = np.zeros(len(names), bool)
    return Model(source, names, values, low, high, whole, place.domain, place.breakpoints)


def function_model(
    function: Any, is_log: bool, domain: Any, start: Any, bounds: Any, breakpoints: Any
) -> Model:
    if not callable(function) or hasattr(function, "rvs"):
        raise InputError(
            f"{function!r:.60} is not a function of x and the parameters. Give one, or use "
            "Family.from_formula for text and Family.from_scipy for a SciPy law"
        )
    values = numbers(start, "start")
    _check_signature(function, values)
    source = FunctionSource(function, tuple(values), is_log)
    return _model(source, domain, values, bounds, breakpoints)


def formula_model(text: Any, domain: Any, start: Any, bounds: Any, breakpoints: Any) -> Model:
    if not isinstance(text, str):
        raise InputError(f'the formula is {text!r:.60}: give text, such as "exp(-x/tau)"')
    values = numbers(start, "start")
    used = [name for name in free_names(text) if name != "x"]
    Formula(text, ("x",), tuple(used))  # its own faults come first
    require_all(used, values)
    numbers(values, "start", used)
    source = FunctionSource(Formula(text, ("x",), tuple(values)), None, False)
    return _model(source, domain, values, bounds, breakpoints)
