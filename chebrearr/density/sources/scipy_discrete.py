"""SciPy's discrete laws: frozen ones, the newer objects, users' subclasses and lists of values."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats
from chebrearr.density.discrete.from_pmf import survey
from chebrearr.density.discrete.law import NARROW, DiscreteLaw, LogPmf
from chebrearr.density.discrete.smooth.log_fit import Pmf
from chebrearr.density.discrete.smooth.probing import WHOLE
from chebrearr.density.sources.accurate_pmfs import FORMULAS, Formula
from chebrearr.density.sources.scipy_laws import support_of
from chebrearr.density.sources.tables import from_pmf

# With a mean and parameters up to this, SciPy's own formulas keep 13 digits ...
SMALL = 100
# ... but for these.
NOISY = "betabinom", "betanbinom", "nchypergeom_fisher", "skellam", "yulesimon"


def _parts(law: Any) -> tuple[Any, list[Any], float]:
    """The family, its shapes and the location. A newer object with no family stands for itself."""
    from scipy import stats

    family = getattr(law, "dist", law)
    if hasattr(law, "icdf"):
        made_from = getattr(getattr(type(law), "_pmf_formula", None), "__self__", None)
        family = stats.binom if type(law) is getattr(stats, "Binomial", None) else made_from
    if not isinstance(family, stats.rv_discrete):
        return law, [], 0.0
    names = (getattr(family, "shapes", None) or "").replace(",", " ").split()
    if hasattr(law, "icdf"):
        return family, [getattr(law, name) for name in names], 0.0
    given = dict(zip([*names, "loc"], getattr(law, "args", ()), strict=False))
    given |= getattr(law, "kwds", {})
    return family, [given[name] for name in names], np.asarray(given.get("loc", 0), float).item()


def _name_in_scipy(family: Any) -> str:
    from scipy import stats

    name = str(getattr(family, "name", ""))
    return name if type(getattr(stats, name, None)) is type(family) else ""


def _formula(name: str, shapes: list[Any]) -> tuple[Formula | None, bool]:
    """Our formula for one of SciPy's laws, and whether SciPy's own would lose digits."""
    if name in FORMULAS:
        numbers = [np.asarray(shape, float).item() for shape in shapes]
        with suppress(ZeroDivisionError):  # A law of one value has none.
            formula = FORMULAS[name](*numbers)
            large = max(formula.centre, *np.abs(numbers)) > SMALL
            slow = name in ("boltzmann", "geom") and numbers[0] < 1 / SMALL
            return formula, large or slow or name in NOISY
    return None, False


class _Guarded:
    """A user's pmf, which may need integers or single values. It is 0 where it is NaN.

    It is 0 from where it first overflows too, and is not asked again further out: an exact
    factorial there could take for ever.
    """

    def __init__(self, pmf: Callable[[Any], Any]) -> None:
        self._pmf, self._reach = pmf, np.inf

    def _values(self, k: Floats) -> Floats:
        try:
            return np.asarray(self._pmf(k), float)
        except (TypeError, IndexError):
            self._reach = min(self._reach, WHOLE)
            return np.asarray(self._pmf(k.clip(-WHOLE, WHOLE).astype(np.int64)), float)

    def __call__(self, k: Floats) -> Floats:
        values, at = np.zeros(len(k)), np.flatnonzero(abs(k) < self._reach)
        try:
            values[at] = self._values(k[at]) if len(at) else []
        except (OverflowError, IndexError, TypeError, ValueError) as error:
            if len(at) > 1:
                for half in np.array_split(at[np.argsort(abs(k[at]))], 2):
                    values[half] = self(k[half])
            elif isinstance(error, OverflowError | IndexError):
                self._reach = abs(k[at[0]])
            else:
                raise
        return np.where(values > 0, values, 0.0)


def _looked_up(pmf: Pmf, low: float, high: float) -> Pmf:
    """The same, from one call: some formulas work out every probability each time."""
    table = pmf(np.arange(low, high + 1))
    return lambda k: table[(k - low).astype(np.int64)]


@np.errstate(all="ignore")
def from_discrete(law: Any) -> DiscreteLaw:
    if any(isinstance(each, int) and abs(each) >= 2**63 for each in getattr(law, "args", ())):
        law = law.dist(*map(float, law.args), **law.kwds)  # as SciPy fails on randint(0, 2**64)
    low, high = support_of(law)
    family, shapes, loc = _parts(law)
    if hasattr(family, "xk"):  # a law made from a list of values
        return from_pmf(family.xk + loc, family.pk)
    if loc:  # SciPy would subtract it again, and miss the integers by rounding
        low, high = (float(end) for end in family.support(*shapes))
    low, high = float(np.ceil(low)), float(np.floor(high))
    name, pmf = _name_in_scipy(family), _Guarded(lambda k: family.pmf(k, *shapes))
    formula, better = _formula(name, shapes) if low < high else (None, False)
    if max(low, -high, abs(loc), formula.centre if formula else 0) > WHOLE:
        raise InputError(
            "the law's values are beyond 2**53, where doubles cannot tell one integer from the "
            "next: shift them towards 0, or use a continuous law"
        )
    logs = LogPmf(formula.log_pmf, loc) if formula else None
    if (
        formula
        and better
        and np.isfinite(formula.log_pmf(np.clip([round(formula.centre)], low, high)))
    ):
        found = survey(lambda k: np.exp(formula.log_pmf(k)), low, high, loc, formula.centre)
        return replace(found, mass=1.0, log_pmf=logs)
    found = survey(_looked_up(pmf, low, high) if high - low < NARROW else pmf, low, high, loc)
    return replace(found, pmf=None if name else lambda x: pmf(np.round(x - loc)), log_pmf=logs)
