"""SciPy's laws as families, old and new, continuous and discrete."""

from __future__ import annotations

import inspect
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from chebrearr.common.errors import InputError
from chebrearr.common.poisson import log_poisson
from chebrearr.common.types import Floats
from chebrearr.common.user_function import UserFunction
from chebrearr.density.building import build
from chebrearr.density.definition import define
from chebrearr.density.density import law_of
from chebrearr.density.discrete import Law
from chebrearr.family.parametric import Model, rows_of
from chebrearr.family.sources.parameters import limits, numbers

# SciPy lists this law's n as whole, but defines the law for any positive n, as its users fit it.
NOT_REALLY_WHOLE = "nbinom"
# Two ways of calling a law agree if their logs differ by no more than this.
SAME_LOGS = 1e-9
# From this value on, a log-gamma's rounding is above that; and below this log, a pmf underflows.
LARGE_VALUE, LEAST_LOG = 1e5, -700.0
# Laws on the circle. Their scale is the length of a turn, and their loc turns them round it.
CIRCULAR = "vonmises", "wrapcauchy"

_IGNORE_SCIPY = "ignore", None, Warning, re.compile(r"scipy\.|chebrearr\.family\.sources\."), 0


class Parameter(NamedTuple):
    low: float = -np.inf
    high: float = np.inf
    whole: bool = False


@dataclass(frozen=True)
class ScipySource:
    family: Any
    names: tuple[str, ...]  # of all its parameters, in SciPy's order
    values: Floats  # NaN for the free ones
    discrete: bool
    direct: bool = False  # whether to call the law's formula without SciPy's costly wrapper

    releases_lock = True

    @property
    def is_class(self) -> bool:
        """Whether it is one of the newer laws, such as `Normal`."""
        return isinstance(self.family, type)

    @contextmanager
    def quietly(self) -> Iterator[None]:
        # One entry is put in and taken out: catch_warnings would undo other threads' changes.
        filters: Any = warnings.filters
        filters.insert(0, _IGNORE_SCIPY)
        try:
            yield
        finally:
            with suppress(ValueError):
                filters.remove(_IGNORE_SCIPY)

    def _arguments(self, params: Floats) -> dict[str, Any]:
        free = iter(params)
        return {
            name: next(free) if np.isnan(value) else value
            for name, value in zip(self.names, self.values, strict=True)
        }

    def _publicly(self, x: Floats, params: Floats) -> Floats:
        arguments = self._arguments(params.T[:, :, None])
        method = "logpmf" if self.discrete else "logpdf"
        if self.is_class:
            return getattr(self.family(**arguments), method)(x)
        return getattr(self.family, method)(x, **arguments)

    def _directly(self, x: Floats, params: Floats) -> Floats:
        """What the wrapper does, but with each parameter a column, not copied out for every x."""
        arguments, family = self._arguments(params.T[:, :, None]), self.family
        loc, scale = arguments.pop("loc"), arguments.pop("scale", 1.0)
        shapes = [np.broadcast_to(shape, (len(params), 1)) for shape in arguments.values()]
        valid = np.broadcast_to(family._argcheck(*shapes) & (scale > 0), (len(params), 1))[:, 0]
        if not valid.all():
            logs = np.full((len(params), x.shape[1]), -np.inf)
            if valid.any():
                logs[valid] = self._directly(rows_of(x, valid), params[valid])
            return logs
        z, (low, high) = (x - loc) / scale, family._get_support(*shapes)
        if self.discrete:
            formula = partial(_log_pmf, family)
            inside = (z >= low) & (z <= high) & family._nonzero(z, *shapes)
        else:
            formula, inside = family._logpdf, family._support_mask(z, *shapes) & np.isfinite(z)
        shape = len(params), x.shape[1]
        if inside.all():
            logs = np.broadcast_to(formula(z, *shapes), shape)
        else:
            logs, inside = np.full(shape, -np.inf), np.broadcast_to(inside, shape)
            if inside.any():
                logs[inside] = formula(*(np.broadcast_to(a, shape)[inside] for a in (z, *shapes)))
        return logs - np.log(scale)

    def signed_logs(self, x: Floats, params: Floats) -> tuple[Floats, None]:
        if getattr(self.family, "name", "") == "wrapcauchy":  # SciPy gives it only one turn
            arguments = self._arguments(params.T[:, :, None])
            x = arguments["loc"] + (x - arguments["loc"]) % (2 * np.pi * arguments["scale"])
        try:
            logs = (self._directly if self.direct else self._publicly)(x, params)
        except Exception:  # SciPy fails in many ways on parameters far from any use
            if len(params) == 1:
                return np.full(x.shape, -np.inf), None
            halves = slice(len(params) // 2), slice(len(params) // 2, None)
            logs = np.vstack([self.signed_logs(rows_of(x, h), params[h])[0] for h in halves])
        return np.broadcast_to(np.fmax(logs, -np.inf), (len(params), x.shape[1])), None

    def tried(self, x: Floats, params: Floats) -> ScipySource:
        try:
            wanted = np.fmax(self._publicly(x, params), -np.inf)
            # Only where all are inside the support does the formula see columns.
            finite = np.isfinite(wanted).all(axis=0)
            logs = self._directly(x[:, finite], params)
            same = finite.sum() > 1 and np.allclose(
                logs, wanted[:, finite], 0, SAME_LOGS * (1 + abs(x).max() * self.discrete)
            )
        except Exception:
            same = False
        return replace(self, direct=bool(same))

    def law(self, model: Model, params: Floats, hints: Floats | None) -> Law:
        arguments = {name: float(value) for name, value in self._arguments(params).items()}
        frozen = self.family(**arguments)
        if np.isnan(frozen.support()).any():
            raise InputError(
                f"{model.described(params)} is outside the law's range: see its page in SciPy"
            )
        if not model.periodic:
            return law_of(frozen)
        points = () if hints is None else hints
        logs = lambda x: self.signed_logs(np.reshape(x, (1, -1)), params[None, :])[0][0]
        return build(define(UserFunction(logs, is_log=True), model.domain, (), True, points, True))


def _log_pmf(family: Any, k: Floats, *shapes: Floats) -> Floats:
    """SciPy's log, but for large k, where its difference of log-gammas has lost its digits."""
    logs = family._logpmf(k, *shapes)
    if k.max() < LARGE_VALUE:
        return logs
    better = (
        log_poisson(k, *shapes) if family.name == "poisson" else np.log(family._pmf(k, *shapes))
    )
    return np.where(better > LEAST_LOG, better, logs)


def _parameters_of(family: Any) -> tuple[dict[str, Parameter], bool]:
    """The law's parameters in order, and whether it is discrete."""
    if inspect.isclass(family) and (forms := getattr(family, "_parameterizations", None)):
        found = {}
        for name, parameter in forms[0].parameters.items():
            ends = zip(parameter.domain.endpoints, (-np.inf, np.inf), strict=True)
            low, high = (
                float(end) if isinstance(end, float | int | np.number) else far for end, far in ends
            )
            found[name] = Parameter(low, high, "Integer" in type(parameter.domain).__name__)
        return found, any(kind.__name__ == "DiscreteDistribution" for kind in family.__mro__)
    if not hasattr(family, "numargs"):
        name = getattr(getattr(family, "dist", None), "name", None)
        raise InputError(
            f"the law has its parameters already: give stats.{name} itself, and those that are "
            "known in fixed="
            if name
            else f"{family!r:.60} is not a SciPy law of one variable. Give one without its "
            "parameters, such as scipy.stats.gamma"
        )
    found = dict.fromkeys((family.shapes or "").replace(",", " ").split(), Parameter())
    for shape in family._shape_info() if hasattr(family, "_shape_info") else []:
        whole = bool(shape.integrality) and family.name != NOT_REALLY_WHOLE
        low, high = map(float, shape.endpoints)
        found[shape.name] = Parameter(low, high, whole)
    if hasattr(family, "pmf"):
        return found | {"loc": Parameter(whole=True)}, True
    return found | {"loc": Parameter(), "scale": Parameter(0.0)}, False


def _domain(source: ScipySource, known: dict[str, float]) -> tuple[float, float]:
    """The ends of the support that no free parameter moves, and infinity for the others."""
    family = source.family
    if source.is_class or "loc" not in known:
        return -np.inf, np.inf
    shapes = [known.get(name) for name in source.names[: family.numargs]]
    if None not in shapes:
        ends = np.array(family._get_support(*shapes), float)
    elif type(family)._get_support.__qualname__.startswith("rv_generic"):  # no shape moves them
        ends = np.array([family.a, family.b], float)
    else:
        return -np.inf, np.inf
    if source.discrete or "scale" in known:
        ends *= known.get("scale", 1)
    else:  # a free scale can take an end anywhere on its own side of loc
        ends = np.where([ends[0] >= 0, ends[1] <= 0], 0, [-np.inf, np.inf])
    low, high = (known["loc"] + ends).tolist()
    return low, high


@np.errstate(all="ignore")
def scipy_model(family: Any, fixed: Any, start: Any, bounds: Any) -> Model:
    parameters, discrete = _parameters_of(family)
    known = numbers(fixed, "fixed", list(parameters))
    periodic = getattr(family, "name", "") in CIRCULAR
    if discrete and "loc" in parameters and "loc" not in numbers(start, "start"):
        known.setdefault("loc", 0.0)
    if periodic:
        known.setdefault("scale", 1.0)
    for name, value in known.items():
        least, most, is_whole = parameters[name]
        if not least <= value <= most or (is_whole and name != "loc" and value % 1):
            kind = "a whole number" if is_whole else "a number"
            raise InputError(f"{name} is fixed at {value:g}: give {kind} in ({least:g}, {most:g})")
    names = tuple(name for name in parameters if name not in known)
    if not names:
        raise InputError("every parameter is fixed: leave one to fit, or test the law itself")
    given = numbers(start, "start", names)
    low, high, whole = np.array([parameters[name] for name in names], float).T
    values = np.array([given.get(name, np.nan) for name in names])
    values = np.where(whole, values.round(), values)
    low, high = limits(names, values, bounds, np.column_stack([low, high]))
    all_values = np.array([known.get(name, np.nan) for name in parameters])
    source = ScipySource(family, tuple(parameters), all_values, discrete)
    turn = np.pi * known.get("scale", 1.0)
    domain = (-turn, turn) if periodic else _domain(source, known)
    lattice = known.get("loc", 0.0) if discrete else None
    return Model(
        source, names, values, low, high, whole > 0, domain, np.empty(0), True, lattice, periodic
    )
