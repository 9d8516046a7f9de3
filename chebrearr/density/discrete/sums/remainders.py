"""The rest of a sum, past where its probabilities underflow or its function overflows.

Terms that have settled to a power or to a geometric series are continued as one, and may diverge.
Of any others nothing can be said.
"""

import numpy as np

from chebrearr.common.errors import ResolutionError
from chebrearr.common.types import Floats, Function
from chebrearr.density.discrete.from_pmf import cancelled
from chebrearr.density.discrete.smooth.log_fit import FLOOR
from chebrearr.density.discrete.smooth.power_tails import STEADY, slope_at

# A part of the sum below this share of the whole is rounding.
NEGLIGIBLE = 1e-17
# The part of a sum that is extrapolated must be known to this share of the whole.
EXTRAPOLATED = 1e-9
# An exponent or a ratio this near the edge of divergence is on it.
EDGE = 1e-12
# A function that turns infinite from values this large has overflowed.
OVERFLOWING = 1e100
# Listed terms are compared in sums of this many, so that a short pattern does not disturb that.
BLOCK = 12
# A power is measured over octaves, of which there are too few before this index.
LEAST_RIM = 2.0**20


def before_overflow(f: Floats) -> slice:
    """The values of a function, but for those at either end at which it has overflowed."""
    finite = np.flatnonzero(np.isfinite(f))
    if not len(finite):
        return slice(0, len(f))
    first, last = (abs(f[finite[[0, -1]]]) > OVERFLOWING).tolist()
    return slice(finite[0] if first else 0, finite[-1] + 1 if last else len(f))


def _unsettled(x: float) -> ResolutionError:
    return ResolutionError(
        f"the sum has not settled by x = {x:.6g}, where the probabilities are lost to rounding "
        "or the function overflows. Scale the function down, or truncate() the law"
    )


def _geometric(last: Floats, apart: float, scale: float, x: float) -> float:
    """The sum of the terms after the `last` three given, which are so many terms `apart`."""
    before, rate = np.log(last[1:] / last[:-1])
    if rate >= -EDGE and rate >= before - EXTRAPOLATED * max(abs(before), STEADY):
        return float(last[-1] * np.inf)
    rest = float(last[-1] / np.expm1(-rate / apart))
    doubt = abs(rest) * min(abs(rate - before) / rate**2, 1)
    if rate < 0 and doubt <= EXTRAPOLATED * max(scale, abs(rest)):
        return rest
    raise _unsettled(x)


def after_list(f: Floats, p: Floats, scale: float, x: float) -> float:
    """The sum of the terms f p that would follow, in a sum of that scale. The last is at x."""
    terms = (f * p)[-3 * BLOCK :]
    if len(terms) < 3 * BLOCK:  # They fall so fast that the next probability is below the floor.
        if abs(f).max() * FLOOR <= NEGLIGIBLE * scale:
            return 0.0
    elif cancelled(p):
        if abs(terms).sum() <= EXTRAPOLATED * scale:
            return 0.0
    elif abs(terms[-BLOCK:]).sum() <= NEGLIGIBLE * scale:
        return 0.0
    else:
        return _geometric(terms.reshape(3, BLOCK).sum(axis=1), 1, scale, x)
    raise _unsettled(x)


def after_runs(
    terms: Function, pmf: Function, rim: float, step: float, scale: float, x: float
) -> float:
    """The sum of the terms past the index `rim`. They change little in a step, which is outward."""
    if abs(rim) > LEAST_RIM and slope_at(pmf, rim).drift < STEADY:
        (power, drift), last = slope_at(terms, rim), float(terms(np.array([rim]))[0])
        if power <= 1 + EDGE + drift * (drift < STEADY):
            return last * np.inf
        rest = last * abs(rim) / (power - 1)
        if abs(rest) * drift / (power - 1) <= EXTRAPOLATED * max(scale, abs(rest)):
            return rest
        raise _unsettled(x)
    return _geometric(terms(rim - step * np.arange(2, -1, -1)), abs(step), scale, x)
