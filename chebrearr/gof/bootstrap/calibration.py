"""P-values from the ranks of the draws' statistics among those of the resamples."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.gof.outcome.results import Result

# Statistics this near are tied: a refit is no more accurate. For W it is relative.
SAME_STATISTIC = 1e-3
# If the least level is at an edge that the fit puts on a draw, W is nothing but the fit's own
# error. That shows as more than this share of the resamples having W below the second, not 2%.
DEGENERATE_SHARE, DEGENERATE_W = 0.25, 0.02


def _as_extreme(pool: Floats) -> Floats:
    """For each value, the share of the pool that is at least as large."""
    return 1 - np.searchsorted(np.sort(pool), pool - SAME_STATISTIC) / len(pool)


def _critical(alpha: float, ordered: Floats, is_w: bool) -> float:
    """The statistic beyond which the p-value is at most alpha. `ordered` is from the largest."""
    allowed = math.floor(alpha * (len(ordered) + 1) + 1e-9) - 1
    size = float(ordered[min(allowed, len(ordered) - 1)]) if allowed >= 0 else math.inf
    return math.exp(-size - SAME_STATISTIC) if is_w else size + SAME_STATISTIC


@np.errstate(all="ignore")
def calibrated(result: Result, observed: Floats, resampled: Floats) -> Result:
    """The result with its p-values replaced. A row of NaN counts as more extreme than any other."""
    pool = np.vstack([observed, resampled])
    if (resampled[:, 2] < DEGENERATE_W).mean() > DEGENERATE_SHARE:
        pool[:, 2] = np.maximum(pool[:, 2], DEGENERATE_W)
    pool[:, 2] = -np.log(pool[:, 2])
    pool[1:][np.isnan(pool[1:]).any(axis=1)] = np.inf
    pvalues = np.column_stack([_as_extreme(column) for column in pool.T])
    # Together, the tests are as extreme as the least p-value. Up to three rows share each rank, so
    # ties go to the row that lies furthest out, against the spread of its statistic.
    lower, middle, upper = np.quantile(pool, [0.25, 0.5, 0.75], axis=0, method="nearest")
    spreads = np.fmax(upper - lower, 100 * SAME_STATISTIC)
    least, far = (
        pvalues.min(axis=1),
        np.nan_to_num((pool - middle) / spreads, nan=np.inf).max(axis=1),
    )
    together = (least < least[0]) | ((least == least[0]) & (far >= far[0] - SAME_STATISTIC))
    records = {}
    for name, pvalue, column in zip("UVW", pvalues[0], pool[1:].T, strict=True):
        pvalue = round(pvalue * len(pool)) / len(pool)
        critical = partial(_critical, ordered=np.sort(column)[::-1], is_w=name == "W")
        records[name] = replace(
            getattr(result, name),
            pvalue=pvalue,
            log10_pvalue=math.log10(pvalue),
            kind="bootstrap",
            _critical=critical,
        )
    return replace(result, **records, _calibrated=float(together.mean()), _resamples=len(resampled))
