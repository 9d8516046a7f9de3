"""SciPy's laws by name, as in `gamma(2.5, scale=3)`."""

import inspect
import math
import re
from typing import Any

import numpy as np

from chebrearr.cli.densities import textbook
from chebrearr.cli.values import split_arguments
from chebrearr.common.errors import InputError
from chebrearr.density.density import Density
from chebrearr.formula.formula import parse_constant
from chebrearr.formula.parser import MAX_LENGTH, nearest

_CALL = re.compile(r"([A-Za-z_][\w.]*)\s*(?:\((.*)\))?", re.DOTALL)
_KEYWORD = re.compile(r"\s*(\w+)\s*=(?!=)(.*)", re.DOTALL)
# Everyday names that look nothing like SciPy's, or more like the wrong one.
_SCIPY_NAMES = {
    **dict.fromkeys(("normal", "gauss", "gaussian"), "norm"),
    **dict.fromkeys(("exp", "exponential"), "expon"),
    **dict.fromkeys(("student", "student_t"), "t"),
    "weibull": "weibull_min",
    "gumbel": "gumbel_r",
    "binomial": "binom",
    "geometric": "geom",
    "chisquare": "chi2",
}


def parse_law(text: str, remedy: str = "") -> Any:
    """The frozen SciPy law, continuous or discrete, that `text` names.

    The name is looked up in a table of SciPy's laws, and each argument is a constant formula.
    The `remedy` is offered if a parameter is missing.

    Examples
    --------
    >>> print(parse_law("gamma(2.5, scale=3)").mean())
    7.5
    """
    family, parameters = parse_family(text)
    if missing := [name for name in _shapes(family) if name not in parameters]:
        raise InputError(
            f"{family.name} lacks {' and '.join(missing)}; "
            f"the form is {family.name}{_signature(family)}{remedy}"
        )
    try:
        with np.errstate(all="ignore"):
            law = family(**parameters)
            valid = not np.isnan(law.support()).any()
    except (ArithmeticError, ValueError, TypeError, IndexError):
        valid = False
    if not valid or not all(math.isfinite(parameters.get(name, 0)) for name in ("loc", "scale")):
        given = ", ".join(f"{name}={value:g}" for name, value in parameters.items())
        raise InputError(
            f"{family.name} is not defined for {given}; "
            f"see the ranges of its parameters under scipy.stats.{family.name}"
        )
    return law


def quick_density(text: str) -> Density | None:
    """The density that `text` names, if it can be had without SciPy."""
    name, arguments = _call(text)
    if name not in textbook.LAWS:
        return None
    parameters = _parameters(name, _signature(textbook.LAWS[name]), arguments)
    return textbook.textbook_density(name, parameters)


def parse_family(text: str) -> tuple[Any, dict[str, float]]:
    """The family of laws that `text` names, and those of its parameters that are given."""
    name, arguments = _call(text)
    family = _family(name)
    return family, _parameters(family.name, _signature(family), arguments)


def _call(text: str) -> tuple[str, list[str]]:
    call = _CALL.fullmatch(text.strip()) if len(text) <= MAX_LENGTH else None
    if not call:
        raise InputError(
            f"cannot read the law {text[:60]!r}; write its name in scipy.stats and its "
            "parameters in brackets, as in gamma(2.5, scale=3)"
        )
    return call[1], split_arguments(call[2] or "")


def _family(name: str) -> Any:
    from scipy import stats

    kinds = (stats.rv_continuous, stats.rv_discrete)
    families = {key: value for key, value in vars(stats).items() if isinstance(value, kinds)}
    if name in families:
        return families[name]
    last = name.rpartition(".")[2].lower()
    suggestion = _SCIPY_NAMES.get(last) or nearest(last, families)
    remedy = f"did you mean {suggestion}?" if suggestion else "use a name from scipy.stats"
    raise InputError(f"unknown law {name[:60]!r}; {remedy}")


def _shapes(family: Any) -> list[str]:
    return re.findall(r"\w+", family.shapes or "")


def _signature(family: Any) -> inspect.Signature:
    kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
    defaults = {"loc": 0, "scale": 1} if hasattr(family, "pdf") else {"loc": 0}
    return inspect.Signature(
        [inspect.Parameter(name, kind) for name in _shapes(family)]
        + [inspect.Parameter(name, kind, default=value) for name, value in defaults.items()]
    )


def _parameters(law: str, signature: inspect.Signature, arguments: list[str]) -> dict[str, float]:
    """Match the arguments to the parameters of the law, by Python's rules."""
    usage = f"the form is {law}{signature}"
    positional: list[str] = []
    named: dict[str, str] = {}
    for argument in arguments:
        keyword = _KEYWORD.fullmatch(argument)
        if not keyword and named:
            raise InputError(f"{argument.strip()!r} follows a named parameter; {usage}")
        if not keyword:
            positional.append(argument)
        elif keyword[1] in named:
            raise InputError(f"{keyword[1]} is given twice; {usage}")
        else:
            named[keyword[1]] = keyword[2]
    try:
        bound = signature.bind_partial(*positional, **named).arguments
    except TypeError as error:
        raise InputError(f"{law}: {error}; {usage}") from None
    values = {}
    for name, argument in bound.items():
        try:
            values[name] = parse_constant(argument.strip())
        except InputError as error:
            raise InputError(f"parameter {name} of {law}: {error}") from None
    return values
