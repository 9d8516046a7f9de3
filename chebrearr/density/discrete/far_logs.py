"""Logs of probabilities and of tails, which go on past underflow if the law has a formula."""

from dataclasses import replace

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.density.discrete.from_pmf import survey
from chebrearr.density.discrete.law import DiscreteLaw, LogPmf
from chebrearr.density.discrete.smooth.log_fit import FLOOR
from chebrearr.density.discrete.smooth.probing import WHOLE
from chebrearr.series.chebyshev import EPS

# A tail below this may have lost digits to the underflow of its terms.
FAINT = FLOOR * 1e30


def _normalised(law: DiscreteLaw, logs: LogPmf, k: Floats) -> Floats:
    """The formula, less the constant that the probability of the median shows."""
    median = law.inverted(np.array([0.5]))
    constant = logs.function(np.round(median - logs.loc)) - np.log(law.probability(median, median))
    return np.nan_to_num(logs.function(k) - constant, nan=-np.inf, neginf=-np.inf)


def far_window(law: DiscreteLaw, low: float, high: float) -> tuple[DiscreteLaw, float] | None:
    """The law in a window in one of its tails, afresh from its formula, and its log-mass."""
    logs = law.log_pmf
    if logs is None:
        return None
    low, high = max(low, law.support[0]), min(high, law.support[1])
    first, last = np.round(np.array([low, high]) - logs.loc).tolist()
    first, last = first + (first + logs.loc < low), last - (last + logs.loc > high)
    inner = first if law.above(np.array(low)) < 0.5 else last
    if first > last or abs(inner) > WHOLE:
        return None
    top = float(_normalised(law, logs, np.array([inner]))[0])
    if not top > -1 / np.sqrt(EPS):  # where its rounding leaves the formula half its digits
        return None
    found = survey(lambda k: np.exp(_normalised(law, logs, k) - top), first, last, logs.loc, inner)
    error = found.error + law.error + 4 * EPS * abs(top)
    return replace(found, mass=1.0, error=error, log_pmf=logs), top + float(np.log(found.mass))


@np.errstate(all="ignore")
def log_heights(law: DiscreteLaw, x: Floats) -> Floats:
    """The log of the step density."""
    logs = np.log(law.heights(x))
    if law.log_pmf:
        k = np.round(x - law.log_pmf.loc)
        value = k + law.log_pmf.loc
        far = (logs < np.log(FLOOR)) & (value >= law.support[0]) & (value <= law.support[1])
        far &= np.isfinite(x) & (abs(value - x) <= law.width / 2)
        if far.any():
            logs[far] = _normalised(law, law.log_pmf, k[far]) - np.log(law.width)
    return logs


@np.errstate(all="ignore")
def log_tail(law: DiscreteLaw, upper: bool, x: Floats) -> Floats:
    """The log of the mass at and below each x or, if `upper`, above it."""
    logs = np.log(law.above(x) if upper else law.below(x))
    for point in np.unique(x[(logs < np.log(FAINT)) & np.isfinite(x)]).tolist():
        window = (float(np.nextafter(point, np.inf)), np.inf) if upper else (-np.inf, point)
        if found := far_window(law, *window):
            logs[x == point] = found[1]
    return logs
