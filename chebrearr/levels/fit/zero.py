"""The piece that starts at level zero, which is a pure power."""

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.levels.fit.maps import LEAST_LEVEL
from chebrearr.levels.step4_sum import TOLERANCE, Shares
from chebrearr.series.chebyshev import EPS, TERMS
from chebrearr.series.fitter.verdicts import OFF_GRID
from chebrearr.series.piecewise import cap_power, constants, table_of

# It is checked this many octaves below its top.
_OCTAVES = np.append(0, 2 ** np.linspace(-2, 10, TERMS))
# Below this, a sum feels that p was cut off at its floor.
LEAST_SOUND = 1e-285
# The octaves to cut if the samples give no lead, and those that reach the end of the floats.
FEW_OCTAVES, ALL_OCTAVES = 8.0, 2100.0


def nodes(top: float) -> Floats:
    return np.maximum(top * 0.5**_OCTAVES, min(LEAST_LEVEL, top))


def as_power(levels: Floats, sums: Shares) -> tuple[Floats, float, float]:
    """The row through the sums at `nodes` and its error; then 0, or the octaves to cut off."""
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
