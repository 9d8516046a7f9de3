"""SciPy's discrete laws: frozen ones, the newer objects, users' subclasses and lists of values."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats
from chebrearr.density.discrete.law import NARROW, DiscreteLaw, LogPmf
from chebrearr.density.discrete.smooth.log_fit import Pmf
from chebrearr.density.discrete.survey import WHOLE, survey
from chebrearr.density.sources.accurate_pmfs import FORMULAS, Formula
from chebrearr.density.sources.scipy_laws import support_of
from chebrearr.density.sources.tables import from_pmf

# With a mean and parameters up to this, SciPy's own formulas keep 13 digits, but in a power tail.
SMALL = 100
POWER_TAILED = "betanbinom", "yulesimon"


def _parts(law: Any) -> tuple[Any, list[Any], float]:
    """The family, its shapes and the location. A newer object with no family stands for itself."""
    from scipy import stats

    if hasattr(law, "icdf"):
        if isinstance(law, getattr(stats, "Binomial", ())):
            return stats.binom, [law.n, law.p], 0.0
        family = getattr(getattr(type(law), "_pmf_formula", None), "__self__", None)
        if not isinstance(family, stats.rv_discrete) or not family.shapes:
            return law, [], 0.0
        return family, [getattr(law, name.strip()) for name in family.shapes.split(",")], 0.0
    family = getattr(law, "dist", law)
    if not isinstance(family, stats.rv_discrete):
        return law, [], 0.0
    shapes, loc, _ = family._parse_args(*getattr(law, "args", ()), **getattr(law, "kwds", {}))
    return family, list(shapes), np.asarray(loc, float).item()


def _name_in_scipy(family: Any) -> str:
    from scipy import stats

    name = str(getattr(family, "name", ""))
    return name if type(getattr(stats, name, None)) is type(family) else ""


def _formula(name: str, shapes: list[Any]) -> Formula | None:
    """Ours, where SciPy's would not do."""
    if name in FORMULAS:
        numbers = [np.asarray(shape, float).item() for shape in shapes]
        with suppress(ZeroDivisionError):
            formula = FORMULAS[name](*numbers)
            large = max(formula.centre, *np.abs(numbers)) > SMALL
            if large or name in POWER_TAILED or (name == "geom" and numbers[0] < 1 / SMALL):
                return formula
    return None


def _guarded(pmf: Callable[[Any], Any]) -> Pmf:
    """The pmf, given integers if it fails on floats, and 0 where it overflows or is NaN."""

    def guarded(k: Floats) -> Floats:
        try:
            try:
                values = np.asarray(pmf(k), float)
            except (TypeError, IndexError):
                values, exact = np.zeros(len(k)), abs(k) <= WHOLE
                values[exact] = pmf(k[exact].astype(np.int64))
        except (ArithmeticError, IndexError):
            nearest = np.argmin(abs(k))
            if len(k) > 1 and guarded(k[nearest : nearest + 1])[0]:
                return np.concatenate([guarded(half) for half in np.array_split(k, 2)])
            return np.zeros(len(k))
        return np.where(values > 0, values, 0.0)

    return guarded


def _looked_up(pmf: Pmf, low: float, high: float) -> Pmf:
    """The same, from one call: some formulas work out every probability each time."""
    table = pmf(np.arange(low, high + 1))
    return lambda k: table[(k - low).astype(np.int64)]


@np.errstate(all="ignore")
def from_discrete(law: Any) -> DiscreteLaw:
    low, high = support_of(law)
    family, shapes, loc = _parts(law)
    if hasattr(family, "xk"):  # a law made from a list of values
        return from_pmf(family.xk + loc, family.pk)
    if loc:  # SciPy would subtract it again, and miss the integers by rounding
        low, high = (float(end) for end in family.support(*shapes))
    low, high = float(np.ceil(low)), float(np.floor(high))
    name, pmf = _name_in_scipy(family), _guarded(lambda k: family.pmf(k, *shapes))
    formula = _formula(name, shapes) if low < high else None
    if max(low, -high, abs(loc), formula.centre if formula else 0) > WHOLE:
        raise InputError(
            "the law's values are beyond 2**53, where doubles cannot tell one integer from the "
            "next: shift them towards 0, or use a continuous law"
        )
    if formula and np.isfinite(formula.log_pmf(np.clip([round(formula.centre)], low, high))):
        found = survey(lambda k: np.exp(formula.log_pmf(k)), low, high, loc, formula.centre)
        return replace(found, mass=1.0, log_pmf=LogPmf(formula.log_pmf, loc))
    found = survey(_looked_up(pmf, low, high) if high - low < NARROW else pmf, low, high, loc)
    if name:
        return replace(found, log_pmf=LogPmf(lambda k: family.logpmf(k, *shapes), loc))
    return replace(found, pmf=lambda x: pmf(np.round(x - loc)))
