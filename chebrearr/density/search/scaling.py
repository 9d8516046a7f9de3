"""The user's function made finite, nonnegative and of order one, or else refused."""

import numpy as np

from chebrearr.common.errors import InputError, NotIntegrableError
from chebrearr.common.types import Bools, Floats
from chebrearr.common.user_function import UserFunction
from chebrearr.density.search.probes import Probes
from chebrearr.series.fitter.target import NEAREST

# A negative value within this many roundings of the typical density is a zero that cancelled.
NEGATIVE_ROUNDINGS = 1e4
# NaN counts as zero where there is less mass than this to an octave of distance ...
NEGLIGIBLE_MASS = 1e-13
# ... not only next to it, but for this share of the distance back toward the bulk.
APPROACH = 1e-3
# Two calls at the same points may differ by rounding, but not by this much.
REPEATABLE = 1e-5
REPEATED_POINTS = 32
# A pole at the origin overflows this near it, where the digits of x would only distract.
NEXT_TO_ZERO = 1e-30


def _span(x: Floats) -> str:
    if x.min() == x.max():
        return f"at x = {x[0]:.15g}"
    return f"at x = {np.sort(x)[len(x) // 2]:.6g} and others from {x.min():.6g} to {x.max():.6g}"


def require_repeatable(probes: Probes) -> None:
    """Refuse a function whose value at a point is not always the same."""
    strong = np.flatnonzero(probes.logs >= probes.log_typical - 1)
    chosen = strong[:: len(strong) // REPEATED_POINTS + 1]
    again = Probes(probes.user_function, probes.x[chosen], probes.user_function(probes.x[chosen]))
    slack = REPEATABLE + 64 * probes.user_function.precision.eps * abs(probes.logs[chosen])
    differs = ~(abs(again.logs - probes.logs[chosen]) <= slack)
    if differs.any():
        raise InputError(
            f"the density gave two different values at x = {again.x[differs][0]:.6g}. It must "
            "depend on x alone: take out any randomness, and any sum over the whole array"
        )


class ScaledFunction:
    """The user's function over a constant near its mass, with its harmless failures mended."""

    def __init__(self, probes: Probes) -> None:
        self.probes, self.user_function = probes, probes.user_function
        # A power of two, or a whole number of e-folds, adds no rounding of its own.
        self.exponent = round(probes.log_mass / (1 if self.user_function.is_log else np.log(2)))
        self.log_unit = self.exponent * (1 if self.user_function.is_log else np.log(2))
        self.typical = float(np.exp(probes.log_typical - self.log_unit))

    def scaled(self, raw: Floats) -> Floats:
        return (
            np.exp(raw - self.exponent)
            if self.user_function.is_log
            else np.ldexp(raw, -self.exponent)
        )

    def unscaled(self, value: float) -> float:
        if self.user_function.is_log:
            return float(np.exp(np.log(value) + self.exponent))
        return float(np.ldexp(value, self.exponent))

    def __call__(self, x: Floats) -> Floats:
        return self.mended(x, self.scaled(self.user_function(x)))

    def mended(self, x: Floats, y: Floats) -> Floats:
        """The scaled values y at x, each finite and nonnegative."""
        if len(y) == 0 or (y.min() >= 0 and y.max() < np.inf):
            return y
        bad = np.flatnonzero(~np.isfinite(y))
        faded = self._has_faded(x[bad])
        y[bad[faded]], bad = 0.0, bad[~faded]
        for sense in 1, -1:  # an isolated 0/0 is removable, and an isolated infinity is a pole
            if len(bad):
                step = np.spacing(abs(x[bad])) * (
                    self.user_function.precision.eps / np.finfo(float).eps
                )
                beside = self.scaled(self.user_function(x[bad] + sense * step))
                works = np.isfinite(beside)
                y[bad[works]] = np.where(np.isnan(y[bad]), beside, 2 * beside)[works]
                bad = bad[~works]
        if len(bad):
            self._refuse(x[bad], y[bad])
        noise = max(NEGATIVE_ROUNDINGS * self.user_function.precision.eps, self.user_function.noise)
        negative = y < -noise * self.typical
        if negative.any():
            refuse_negative(x[negative])
        return np.maximum(y, 0.0)

    def _has_faded(self, x: Floats) -> Bools:
        """Whether the density has died away on both sides of the failures that hold each x."""
        probes = self.probes
        good_x, middle = probes.x[~probes.is_bad], probes.bulk[1]
        reach = np.maximum(abs(good_x - middle), probes.spread)
        octave_masses = probes.logs[~probes.is_bad] + np.log(reach) - probes.log_mass
        heavy_x = good_x[octave_masses > np.log(NEGLIGIBLE_MASS)]
        after = np.searchsorted(good_x, x)
        before, after = np.maximum(after - 1, 0), np.minimum(after, len(good_x) - 1)
        start = np.searchsorted(heavy_x, good_x[before] - APPROACH * reach[before])
        stop = np.searchsorted(heavy_x, good_x[after] + APPROACH * reach[after], side="right")
        # Beside a zero at the origin, it is enough that the neighbours have underflowed.
        logs = probes.logs[~probes.is_bad] - probes.log_mass
        underflowed = np.maximum(logs[before], logs[after]) < np.log(NEAREST)
        return (start == stop) | underflowed & (abs(x) < NEXT_TO_ZERO * probes.spread)

    def _refuse(self, x: Floats, y: Floats) -> None:
        if (y == -np.inf).any():
            refuse_negative(x[y == -np.inf])
        if np.isnan(y).any():
            refuse_nan(self.user_function, x[np.isnan(y)], everywhere=False)
        place = "next to x = 0" if abs(x).max() < NEXT_TO_ZERO else _span(x)
        raise NotIntegrableError(
            f"the density is infinite {place}: it is not integrable there, or the formula "
            "overflows. Check the formula, narrow domain=, or give its log to Density.from_logpdf"
        )


def refuse_negative(x: Floats) -> None:
    raise InputError(
        f"the density is negative {_span(x)}. Check the formula, or narrow domain= to its support"
    )


def refuse_nan(user_function: UserFunction, x: Floats, everywhere: bool) -> None:
    if user_function.failure is not None:
        user_function.refuse(user_function.failure, _span(x), everywhere)
    raise InputError(
        f"the density is NaN {_span(x)}, where there may be mass. Make it return 0 outside its "
        "support, or narrow domain= to where it is defined"
    )
