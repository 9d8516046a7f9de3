"""g where floats can follow it no further: beside a pole, a logarithm, a root or a multiple zero.

With z the distance from the singular point over that of the rim, g is taken to be
limit + (rim value − limit) z^power, or, as the power tends to 0, rim value + slope log z.
"""

from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.density.derived.monotone import Part
from chebrearr.series.fitter.target import Cap

# g is sampled at distances in this ratio, from the rim outward.
RATIO = 16.0
# A power this near a multiple of a twelfth is that multiple.
SIMPLE_POWER = 1e-5
# A limit this near to 0, or to g's own value at the point, is that, against the change in the cap.
SAME_LIMIT = 1e-3


class Closure(NamedTuple):
    cap: Cap
    rim_value: float
    limit: float  # of g at the singular point if the power is positive, and else far from it
    power: float
    slope: float  # dg / d log z at the rim
    drift: float  # by how much the power changes further out

    @property
    def levels(self) -> tuple[float, float]:
        """The range of g."""
        end = self.limit if self.power > 0 else np.inf if self.slope < 0 else 0.0
        return min(self.rim_value, end), max(self.rim_value, end)

    def preimages(self, y: Floats) -> tuple[Floats, Floats]:
        """The logs of the distance from the anchor at which g is y, and of |dx / dy| there."""
        if self.power == 0:
            log_z = (y - self.rim_value) / self.slope
        else:
            log_z = (
                np.log(abs(y - self.limit)) - np.log(abs(self.rim_value - self.limit))
            ) / self.power
        log_distance = np.log(abs(self.cap.rim - self.cap.anchor)) + log_z
        return log_distance, log_distance - np.log(abs(self.slope)) - self.power * log_z


def _simplified(power: float) -> float:
    simple = np.round(12 * power) / 12
    return float(simple if abs(power - simple) <= SIMPLE_POWER else power)


def closure(part: Part, cap: Cap, ratio: float = RATIO) -> Closure | None:
    """None if g is not monotone beside the cap."""
    values = part(cap.anchor + (cap.rim - cap.anchor) * ratio ** np.arange(4))
    changes, rim_value = np.diff(values), float(values[0])
    powers = np.log(changes[1:] / changes[:-1]) / np.log(ratio)
    if not np.isfinite(powers).all():
        return None
    power, drift = _simplified(powers[0]), float(abs(powers[1] - powers[0]))
    at_anchor = part.sign * part.function(np.full(2, cap.anchor))[0]
    if power == 0 or (power > 0 and changes[0] < 0 and at_anchor == np.inf):  # no faster than a log
        return Closure(cap, rim_value, np.nan, 0.0, changes[0] / np.log(ratio), drift)
    limit = rim_value - changes[0] / np.expm1(power * np.log(ratio))
    for known in 0.0, at_anchor:
        if power > 0 and abs(limit - known) <= SAME_LIMIT * abs(rim_value - limit):
            limit = known
    return Closure(cap, rim_value, limit, power, (rim_value - limit) * power, drift)
