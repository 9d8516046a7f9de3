"""What columns of numbers look like when they are not draws: row numbers, counts and summaries.

A pattern found here never changes a value. It only decides whether the user must be asked.
"""

import math
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from chebrearr.common.types import Floats

# Two samples of one law pass this scaled Kolmogorov distance once in 100,000 times.
_DISTINCT = 2.5
# So few rows with so large a mean are more often a table of counts than a sample.
_FEW_ROWS, _LARGE_COUNT = 20, 5
# Counts of neighbouring values are correlated, by this many standard errors. Draws are not.
_SMOOTH = 4.0
# A spreadsheet has no more rows than this, and no more summaries under a column.
SHEET_ROWS, _MOST_SUMMARIES = 1 << 20, 8
# Draws often equal their own least, greatest or middle value, so such a match is weak evidence.
_WEAK = 0.1


def are_whole(values: Floats) -> bool:
    return bool(np.all(np.isfinite(values) & (values == np.floor(values))))


def are_distinct(values: Floats) -> bool:
    return len(set(values.tolist())) == len(values)


def step_of(values: Floats) -> float | None:
    """The step between the values, if they rise evenly."""
    if len(values) < 2 or not np.isfinite(values).all():
        return None
    steps = np.diff(values)
    return float(steps[0]) if steps[0] > 0 and np.allclose(steps, steps[0], 1e-6, 0) else None


def could_be_counts(values: Floats) -> bool:
    return are_whole(values) and bool(np.all(values >= 0))


def resemble_frequencies(values: Floats) -> bool:
    """Whether the values look more like the heights of a histogram than like draws."""
    if len(values) < 2 or not np.all((values >= 0) & (values < 2**53)):
        return False
    if not are_whole(values):
        return any(math.isclose(values.sum(), whole, rel_tol=1e-4) for whole in (1, 100))
    if len(values) <= _FEW_ROWS:
        return bool(values.mean() > _LARGE_COUNT) or _is_smooth(values, _SMOOTH / 2)
    return _is_smooth(values, _SMOOTH)


def _is_smooth(values: Floats, errors: float) -> bool:
    if np.all(np.diff(values) >= 0):  # sorted draws
        return False
    centred = values - values.mean()
    return bool(centred[1:] @ centred[:-1] * math.sqrt(len(values)) > errors * (centred @ centred))


def are_alike(columns: Sequence[Floats]) -> bool:
    """Whether the columns could be one sample, wrapped into lines."""
    columns = [np.sort(column[~np.isnan(column)]) for column in columns]
    pooled = np.sort(np.concatenate(columns))
    fractional = np.mean(pooled != np.floor(pooled)) if len(pooled) else 0.0
    for column in columns:
        if not 2 < (m := len(column)) < (n := len(pooled)):
            continue
        # √(m n / (n − m)) sup |F_column − F_pooled| is the distance from the other columns.
        gaps = (
            np.searchsorted(column, column, side) / m - np.searchsorted(pooled, column, side) / n
            for side in ("left", "right")
        )
        if max(np.abs(gap).max() for gap in gaps) * math.sqrt(m * n / (n - m)) > _DISTINCT:
            return False
        if are_whole(column) and fractional * n / (n - m) > 0.9:
            return False
    return True


def leading_count(values: Floats) -> int:
    """How many of the first values are a header, in which one is the number of the others."""
    for k in range(1, min(_MOST_SUMMARIES, len(values) // _LARGE_COUNT) + 1):
        rest = values[k:]
        if len(rest) in values[:k]:
            return k * bool(_is_far(len(rest), rest) or np.all(rest != np.floor(rest)))
    return 0


def trailing_summaries(values: Floats, chance: float) -> int:
    """How many of the last values are statistics of the others, but for a `chance`."""
    found, least = 0, chance
    for k in range(1, min(_MOST_SUMMARIES, len(values) // 4) + 1):
        above, n = values[:-k], len(values) - k
        spread = above.std(ddof=1)
        moments = [above.sum(), above.mean(), spread, above.std(), spread**2, spread / math.sqrt(n)]
        if any(_rounds_to(moments, value) for value in values[-k:]):
            each = [_coincidence(value, above, moments) for value in values[-k:]]
            if each[0] <= _WEAK and math.prod(each) < least:
                found, least = k, math.prod(each)
    return found


def _coincidence(value: float, above: Floats, moments: list[float]) -> float:
    """Roughly the chance that a draw would match a statistic so well. Above 1 if it does not."""
    middle = np.median(above)
    if _rounds_to(moments, value):
        reach = max(np.median(np.abs(above - middle)), abs(value - middle))
        near = 2 * _rounding(value) / reach / (len(above) ** 2 if _is_far(value, above) else 1)
        return min(max(near, float(np.mean(np.abs(above - value) <= _rounding(value)))), 1.0)
    if _rounds_to([above.min(), above.max(), middle, len(above)], value):
        return max(_WEAK, float(np.mean(above == value)))
    return 1 / _WEAK


def _is_far(value: float, others: Floats) -> bool:
    return bool(abs(value - others.mean()) > 1.5 * np.ptp(others))


def _rounds_to(statistics: list[float], value: float) -> bool:
    return math.isfinite(value) and any(abs(s - value) <= _rounding(value) for s in statistics)


def _rounding(value: float) -> float:
    """Half a unit in the last decimal place, or the error of a long sum if that is more."""
    places = int(Decimal(repr(float(value)).removesuffix(".0")).as_tuple().exponent)
    return max(10.0**places / 2, 1e-9 * abs(value))
