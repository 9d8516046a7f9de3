"""The law of T = c + a log V + b log(1 − V) for a beta variate V: a term of a Dirichlet's log p."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Bools, Floats
from chebrearr.joint.levels.convolution import ACCURACY, DEEPEST
from chebrearr.joint.levels.log_levels import LogLevels, fit_log_levels
from chebrearr.series.chebyshev import EPS

# A pole is followed until this much mass is left above.
NEGLIGIBLE_MASS = 1e-17
# Everything is in s = logit V, which keeps both ends. Beyond this, V or 1 − V would underflow.
FAR = 600.0
# Roots are bisected in asinh s, out to where even a shape of 1e-6 has no mass, and to the last bit.
WIDEST, BISECTIONS = 21.0, 64


def _first(holds: Callable[[Floats], Bools], start: float, stop: float, size: int = 1) -> Floats:
    """Going from s = start toward stop, where a condition starts to hold."""
    before, after = np.full(size, np.arcsinh(start)), np.full(size, np.arcsinh(stop))
    for _ in range(BISECTIONS):
        middle = (before + after) / 2
        held = holds(np.sinh(middle))
        before, after = np.where(held, before, middle), np.where(held, middle, after)
    return np.sinh(after)


def beta_cdf(first: float, second: float, s: Floats) -> Floats:
    """At s = logit V. Far out, a tail is its leading term, V^first / (first B(first, second))."""
    from scipy import special

    nearer, shape = special.expit(-abs(s)), np.where(s < 0, first, second)
    tail = np.exp(-shape * abs(s) - np.log(shape) - special.betaln(first, second))
    left, right = special.betainc(first, second, nearer), special.betaincc(second, first, nearer)
    return np.select([s < -FAR, s < 0, s < FAR], [tail, left, right], 1 - tail)


def _none(t: Floats) -> tuple[Floats, Floats]:
    return np.zeros(len(t)), np.zeros(len(t))


class BetaTerm(NamedTuple):
    first: float  # the shapes of V
    second: float
    a: float
    b: float
    c: float

    def value(self, s: Floats) -> Floats:
        return self.c - self.a * np.logaddexp(0, -s) - self.b * np.logaddexp(0, s)

    def tail(self, s: Floats, sense: float) -> Floats:
        """The mass beyond s, to the left (sense −1) or to the right."""
        first, second = (self.first, self.second)[:: -int(sense)]
        return beta_cdf(first, second, -sense * s)

    def cdf(self, t: Floats) -> tuple[Floats, Floats]:
        """The appendix's step 4 on T's one or two branches, and the doubt in each level."""
        a, b, end = self.a, self.b, np.sinh(WIDEST)

        def crossing(low_end: float, high_end: float) -> Floats:
            return _first(lambda s: self.value(s) > t, low_end, high_end, len(t))

        if a > 0 and b > 0:  # a peak at s = log(a / b)
            left, right = (crossing(side * end, np.log(a / b)) for side in (-1, 1))
            values = self.tail(left, -1) + self.tail(right, 1)
        elif a < 0 and b < 0:  # a trough there
            left, right = (crossing(np.log(a / b), side * end) for side in (-1, 1))
            values = self.tail(right, -1) - self.tail(left, -1)
        else:
            side = -1 if a > b else 1
            values = self.tail(crossing(side * end, -side * end), side)
        return np.clip(values, 0, 1), 4 * EPS * (1 + abs(t) + abs(self.c))

    def law(self) -> LogLevels:
        a, b, end = self.a, self.b, np.sinh(WIDEST)
        none = np.empty(0)
        if a == b == 0:
            level = np.array([self.c])
            return fit_log_levels(_none, level[[0, 0]], level, (level, np.ones(1)), ACCURACY, 0.0)

        def reach(side: int, power: float) -> float:
            """T where a tail of V ends, or its limit if it has one."""
            least = DEEPEST if power > 0 else NEGLIGIBLE_MASS
            s = _first(lambda s: self.tail(s, side) > least, side * end, -side * end)
            return self.value(s).item() if power else self.c

        turn = [self.value(np.log(a / b))] if a * b > 0 else []
        levels = np.array([reach(-1, a), reach(1, b), *turn])
        critical = np.array([self.c] if a * b == 0 else turn, float)
        ends = np.array([levels.min(), levels.max()])
        return fit_log_levels(self.cdf, ends, critical, (none, none), ACCURACY, 0.0)
