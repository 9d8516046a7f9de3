"""The allow-list: every name and operator of a formula, and what it means in each library."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

Definition = str | Callable[..., Any]


class Operation(NamedTuple):
    """One operation, in NumPy and in mpmath.

    A string names an attribute of the library. A function takes the library, then the operands.
    For `numpy` the library is NumPy, or `scipy.special` if `special` is set.
    """

    arity: int
    numpy: Definition
    mpmath: Definition
    special: bool = False


def _special(arity: int, scipy: Definition, mpmath: Definition) -> Operation:
    return Operation(arity, scipy, mpmath, special=True)


def _extreme(pick: Callable[..., Any]) -> Definition:
    return lambda mp, a, b: mp.nan if mp.isnan(a) or mp.isnan(b) else pick(a, b)


CONSTANTS = {"pi": math.pi, "e": math.e, "inf": math.inf}

OPERATORS = {
    "+": Operation(2, "add", lambda mp, a, b: a + b),
    "-": Operation(2, "subtract", lambda mp, a, b: a - b),
    "*": Operation(2, "multiply", lambda mp, a, b: a * b),
    "/": Operation(2, "divide", lambda mp, a, b: a / b if b else a * mp.inf),
    "%": Operation(2, "mod", lambda mp, a, b: a % b),
    "^": Operation(2, "power", lambda mp, a, b: mp.inf if not a and b < 0 else a**b),
    "negate": Operation(1, "negative", lambda mp, a: -a),
    "and": Operation(
        2, lambda np, a, b: np.logical_and(a, b) * 1.0, lambda mp, a, b: a != 0 and b != 0
    ),
    "or": Operation(
        2, lambda np, a, b: np.logical_or(a, b) * 1.0, lambda mp, a, b: a != 0 or b != 0
    ),
    "not": Operation(1, lambda np, a: np.logical_not(a) * 1.0, lambda mp, a: a == 0),
}

_SAME_IN_BOTH = "exp expm1 log log1p log10 sqrt sin cos tan sinh cosh tanh floor ceil sign"

FUNCTIONS = {
    **{name: Operation(1, name, name) for name in _SAME_IN_BOTH.split()},
    **{
        f"a{name}": Operation(1, f"arc{name}", f"a{name}")
        for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
    },
    "abs": Operation(1, "abs", "fabs"),
    "round": Operation(1, "rint", "nint"),
    "cbrt": Operation(1, "cbrt", lambda mp, a: mp.sign(a) * mp.cbrt(abs(a))),
    "exp2": Operation(1, "exp2", lambda mp, a: 2**a),
    "log2": Operation(1, "log2", lambda mp, a: mp.log(a, 2)),
    "sec": Operation(1, lambda np, a: 1 / np.cos(a), "sec"),
    "csc": Operation(1, lambda np, a: 1 / np.sin(a), "csc"),
    "cot": Operation(1, lambda np, a: 1 / np.tan(a), "cot"),
    "sech": Operation(1, lambda np, a: 1 / np.cosh(a), "sech"),
    "csch": Operation(1, lambda np, a: 1 / np.sinh(a), "csch"),
    "coth": Operation(1, lambda np, a: 1 / np.tanh(a), "coth"),
    "sinc": Operation(1, "sinc", "sincpi"),
    "heaviside": Operation(
        1, lambda np, a: np.heaviside(a, 0.5), lambda mp, a: (1 + mp.sign(a)) / 2
    ),
    "atan2": Operation(2, "arctan2", "atan2"),
    "hypot": Operation(2, "hypot", "hypot"),
    "pow": OPERATORS["^"],
    "mod": OPERATORS["%"],
    "min": Operation(2, "minimum", _extreme(min)),
    "max": Operation(2, "maximum", _extreme(max)),
    "clip": Operation(3, "clip", lambda mp, a, low, high: min(max(a, low), high)),
    "where": Operation(3, "where", lambda mp, condition, a, b: a if condition != 0 else b),
    "erf": _special(1, "erf", "erf"),
    "erfc": _special(1, "erfc", "erfc"),
    "erfcx": _special(1, "erfcx", lambda mp, a: mp.exp(mp.fmul(a, a, exact=True)) * mp.erfc(a)),
    "erfinv": _special(1, "erfinv", "erfinv"),
    "ndtr": _special(1, "ndtr", "ncdf"),
    "expit": _special(1, "expit", lambda mp, a: 1 / (1 + mp.exp(-a))),
    "logit": _special(1, "logit", lambda mp, a: mp.log(a / (1 - a))),
    "gamma": _special(1, "gamma", "gamma"),
    "lgamma": _special(1, "gammaln", lambda mp, a: mp.re(mp.loggamma(a))),
    "digamma": _special(1, "digamma", "digamma"),
    "factorial": _special(1, lambda sc, a: sc.gamma(a + 1), "factorial"),
    "binom": _special(2, "binom", "binomial"),
    "beta": _special(2, "beta", "beta"),
    "lbeta": _special(2, "betaln", lambda mp, a, b: mp.log(abs(mp.beta(a, b)))),
    "gammainc": _special(2, "gammainc", lambda mp, a, b: mp.gammainc(a, 0, b, regularized=True)),
    "gammaincc": _special(2, "gammaincc", lambda mp, a, b: mp.gammainc(a, b, regularized=True)),
    "betainc": _special(3, "betainc", lambda mp, a, b, t: mp.betainc(a, b, 0, t, regularized=True)),
    "zeta": _special(1, "zeta", "zeta"),
    "expi": _special(1, "expi", "ei"),
    "exp1": _special(1, "exp1", "e1"),
    "ellipk": _special(1, "ellipk", "ellipk"),
    "ellipe": _special(1, "ellipe", "ellipe"),
    "airyai": _special(1, lambda sc, a: sc.airy(a)[0], "airyai"),
    "airybi": _special(1, lambda sc, a: sc.airy(a)[2], "airybi"),
    "hyp1f1": _special(3, "hyp1f1", "hyp1f1"),
    "hyp2f1": _special(4, "hyp2f1", "hyp2f1"),
    **{f"bessel{kind}": _special(2, f"{kind}v", f"bessel{kind}") for kind in "jyik"},
    **{
        f"{kind}{order}": _special(
            1, f"{kind}{order}", lambda mp, a, f=f"bessel{kind}", v=order: getattr(mp, f)(v, a)
        )
        for kind in "jyik"
        for order in (0, 1)
    },
    "ive": _special(2, "ive", lambda mp, v, a: mp.besseli(v, a) * mp.exp(-abs(a))),
    "kve": _special(2, "kve", lambda mp, v, a: mp.besselk(v, a) * mp.exp(a)),
}

# These take any number of arguments from two up.
VARIADIC = ("min", "max")

ALIASES = {
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "tan2")},
    **{f"{kind}v": f"bessel{kind}" for kind in "jyik"},
    "π": "pi",
    "∞": "inf",
    "infinity": "inf",
    "ln": "log",
    "fabs": "abs",
    "sgn": "sign",
    "ceiling": "ceil",
    "rint": "round",
    "power": "pow",
    "minimum": "min",
    "maximum": "max",
    "normcdf": "ndtr",
    "sigmoid": "expit",
    "gammaln": "lgamma",
    "loggamma": "lgamma",
    "psi": "digamma",
    "binomial": "binom",
    "betaln": "lbeta",
}

OPERATIONS = OPERATORS | FUNCTIONS
