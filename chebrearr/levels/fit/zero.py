"""The piece that starts at level zero, which is a pure power, and the cuts that lead down to it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.levels.fit.maps import LEAST_LEVEL
from chebrearr.levels.step4_sum import TOLERANCE, Shares
from chebrearr.series.chebyshev import EPS, TERMS
from chebrearr.series.fitter.verdicts import OFF_GRID
from chebrearr.series.piecewise import cap_power, constants, table_of
from chebrearr.series.rows import POWER

# It is checked this many octaves below its top.
_OCTAVES = np.append(0, 2 ** np.linspace(-2, 10, TERMS))
# Below this, a sum feels that p was cut off at its floor.
LEAST_SOUND = 1e-285
# The octaves to cut if the samples give no lead, and those that reach the end of the floats.
FEW_OCTAVES, ALL_OCTAVES = 8.0, 2100.0
# The ratio of successive cuts. Near zero the sum is close to a low power of the level, and a
# whole power is a polynomial under the map, so the ratio can be larger than elsewhere.
GRADING, GRADING_IF_WHOLE, NEARLY_WHOLE = 4.5, 7.0, 0.02
# The first steps are shorter, as the other singular levels are still near.
FIRST_STEPS = 6.0


class Foot(NamedTuple):
    """The piece from level zero to the least of the cuts, which fall from the level first tried."""

    cuts: Floats
    row: Floats
    error: float
    rise: float


def _nodes(top: float) -> Floats:
    return np.maximum(top * 0.5**_OCTAVES, min(LEAST_LEVEL, top))


def _as_power(levels: Floats, sums: Shares) -> tuple[Floats, float, float]:
    """The row through the sums at `_nodes` and its error; then 0, or the octaves to cut off."""
    (values, noise, unseen), top = sums, levels[0]
    span = float(values.max() - values.min())
    if top <= 4 * LEAST_LEVEL or span <= EPS * values[0] + LEAST_LEVEL:
        return constants(values.min()), span, 0.0
    # value = values[0] (y / top)^power, with the power taken from the sample that fixes it best.
    e_folds, logs = np.log(levels / top), np.log(values / values[0])
    rounding = EPS * (abs(e_folds) + np.where(values > 0, abs(logs), 0))
    slack = (OFF_GRID * TOLERANCE + rounding) * values + noise + LEAST_LEVEL
    doubt = np.where(values > slack, slack / values, np.inf)
    best = 1 + int((doubt / abs(e_folds))[1:].argmin())
    power = cap_power(logs[best] / e_folds[best])
    row = table_of(0.0, 1 / top, 0.0, values[None, :1], power)
    misses = abs(values[0] * np.exp(power * e_folds) - values)
    if ((misses <= slack) | np.isinf(values)).all() and unseen <= max(slack[0], EPS):
        return row, float(slack[0]), 0.0

    # The sum becomes a power below the last sample at which its exponent still changes.
    sound = np.count_nonzero((levels > LEAST_SOUND) & (values > LEAST_SOUND))
    steps = e_folds[1:] - e_folds[:-1]
    powers, doubt = (logs[1:] - logs[:-1]) / steps, doubt[1:] / -steps
    changes = (abs(powers[1:] - powers[:-1]) > doubt[1:] + doubt[:-1])[: max(sound - 2, 0)]
    last = int(changes.nonzero()[0].max(initial=-1))
    depth = ALL_OCTAVES if last == sound - 3 else max(_OCTAVES[last + 2], FEW_OCTAVES)
    return row, float(slack[0]), depth


def fit_foot(sample: Callable[[Floats], Shares], top: float) -> Foot:
    """Cut down from `top` until the sum below is a power. `sample` gives it at some levels."""
    cuts = [np.array([top])]
    while True:
        levels = _nodes(top)
        sums = sample(levels)
        row, error, octaves = _as_power(levels, sums)
        if not octaves:
            return Foot(np.concatenate(cuts), row, error, abs(sums.values[0] - sums.values[-1]))
        power = row[0, POWER]
        step = np.log(GRADING_IF_WHOLE if abs(power - np.rint(power)) < NEARLY_WHOLE else GRADING)
        depth = min(octaves * np.log(2) * len(cuts), np.log(top) - np.log(LEAST_LEVEL))
        k = np.arange(1, depth / step + FIRST_STEPS + 1)
        e_folds = step * k * k / (k + FIRST_STEPS)
        cuts.append(np.exp(np.log(top) - e_folds[: e_folds.searchsorted(depth) + 1]))
        top = cuts[-1][-1]
        if top <= LEAST_LEVEL * 1.001 and levels[-1] == LEAST_LEVEL < cuts[-1][0]:
            cuts[-1][-1], lumped = LEAST_LEVEL, sums.values[-1]  # That level was the last sampled.
            return Foot(np.concatenate(cuts), constants(lumped), 0.0, 0.0)
