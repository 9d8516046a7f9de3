"""log p: from the fit, and where that underflows, from the law's source if it has a log-density."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.density.continuous import NEAR_FLOOR, ContinuousLaw
from chebrearr.levels.step1_extrema import extent
from chebrearr.series import kernels
from chebrearr.series.calculus import cap_masses
from chebrearr.series.piecewise import Piecewise, is_cap
from chebrearr.series.rows import ANCHOR, BASE, COEFFICIENTS, POWER, SCALE

# The fit falls away to zero within this factor of the floor.
CLIFF = 1e3
# A source that is finite this many e-folds below the fit's last value is no log of an underflow.
TRUE_LOG = 60.0
# A source that climbs this many e-folds back above that value has overflowed.
REBOUND = 10.0
# A tail is a pure power if its exponent changes by less than this between two strides of e-folds.
PURE, STRIDE = 1e-9, 8.0
# The step, in the log of the distance, over which a rate of decay is measured.
STEP = 1e-3
# A fit stops abruptly, and has not faded, at a zero, or if its last segment has this much mass.
ABRUPT = 1e-25
LARGEST = float(np.finfo(float).max)
# Distances, in lengths of decay, at which the source is tried.
_TRIALS = 2.0 ** np.arange(0, 80, 0.25)


class Ray(NamedTuple):
    """The way out to one end of the support, along which v is the log of a distance.

    That is the distance from the bulk to an infinite end, and the reciprocal of that to a finite
    one. So a power of the distance is an exponential in v, and ∫ p dx = ∫ p |x − origin| dv.
    """

    sense: float
    end: float
    origin: float

    @classmethod
    def of(cls, law: ContinuousLaw, side: int) -> "Ray":
        function, at_left, at_right, _ = law.segments
        row, end = extent(law.segments)[side], law.support[side]
        edge, outer = float(function.edges[row + side]), (at_left, at_right)[side][row]
        high, width = max(at_left[row], at_right[row]), np.diff(function.edges)[row]
        root = outer == 0 and high > NEAR_FLOOR * law.floor
        if np.isfinite(edge) and (root or high * width > ABRUPT):
            end = edge  # the support may go on, but not as a tail of this
        return cls(2.0 * side - 1, end, end if np.isfinite(end) else sum(law.bulk) / 2)

    def moved(self, x: Floats | float, v: Floats | float) -> Floats:
        if np.isfinite(self.end):
            return np.asarray(self.end + (x - self.end) * np.exp(-v))
        grown = self.origin + (x - self.origin) * np.exp(v)
        return np.where(np.abs(v) < 1, x + (x - self.origin) * np.expm1(v), grown)

    def log_distance(self, x: Floats | float) -> Floats:
        return np.log(np.abs(x - self.origin))


class Fade(NamedTuple):
    """The place where the fit of a tail stops being p, though the support goes on."""

    edge: float
    log_value: float  # of p there
    rate: float  # at which the log of the mass beyond falls with v
    lost: float  # about the mass beyond
    capped: bool  # whether a cap holds that mass, though its shape is not the tail's
    reach: float  # how far the source can be followed; the edge, if not at all


def log_beside(
    function: Piecewise, anchor: Floats, offset: Floats, log_distance: Floats | None = None
) -> Floats:
    """The log of a fit at anchor + offset, a sum that is never rounded. Caps do not underflow.

    An offset that underflows keeps its sign as a least float, and its size as `log_distance`.
    """
    rows = function.locate(anchor + offset)
    rows -= (anchor - function.edges[rows]) + offset < 0  # rounded up onto an edge
    table = function.table
    distance = (anchor - table[rows, ANCHOR]) + offset
    u = np.maximum(distance * table[rows, SCALE], 0)
    logs = np.log(np.maximum(table[rows, BASE] + kernels.rises(table, rows, u), 0))
    caps = np.flatnonzero(is_cap(table)[rows])
    sizes = np.log(abs(distance[caps]))
    if log_distance is not None:
        sizes = np.where(anchor[caps] == table[rows[caps], ANCHOR], log_distance[caps], sizes)
    logs[caps] = _log_cap(table[rows[caps]], sizes)
    return logs


def _log_cap(rows: Floats, log_distance: Floats) -> Floats:
    log_z = log_distance + np.log(abs(rows[:, SCALE]))
    return np.log(rows[:, COEFFICIENTS]) + rows[:, POWER] * log_z


def _log_fit(function: Piecewise, x: Floats) -> Floats:
    values = function(x, workers=1, most=np.inf)
    logs, small = np.log(values), np.flatnonzero(values < CLIFF * np.finfo(float).tiny)
    rows = function.locate(x[small])
    capped = is_cap(function.table)[rows]
    caps, table = small[capped], function.table[rows[capped]]
    logs[caps] = _log_cap(table, np.log(abs(x[caps] - table[:, ANCHOR])))
    return logs


def discontinuities(law: ContinuousLaw) -> Floats:
    """The jumps, zeros and poles of p, but not the places where it underflows."""
    function, at_left, at_right, _ = law.segments
    before, after, highs = at_right[:-1], at_left[1:], np.maximum(at_left, at_right)
    broken = (before != after) | (after == 0) | (after == np.inf)
    return function.edges[1:-1][
        broken & (np.maximum(highs[:-1], highs[1:]) > NEAR_FLOOR * law.floor)
    ]


def finite_at_poles(logpdf: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
    """With each isolated +∞ replaced, lest the search take a pole for a formula that fails."""

    def finite(x: Floats) -> Floats:
        logs = logpdf(x)
        if len(poles := np.flatnonzero(logs == np.inf)):
            beside = [logpdf(np.nextafter(x[poles], end)) for end in (-np.inf, np.inf)]
            # From the lower side, as a sliver there may be sampled at the pole itself.
            logs[poles] = np.minimum(*beside) + np.log(2)
        return logs

    return finite


def rims(law: ContinuousLaw) -> Floats:
    """Where the caps on singular points away from the origin meet the series, in a slight kink."""
    table = law.segments.function.table
    caps = table[is_cap(table) & (table[:, ANCHOR] != 0)]
    return caps[:, ANCHOR] + 1 / caps[:, SCALE]


def breakpoints(law: ContinuousLaw) -> Floats:
    """The places at which to cut a fit of any function that has p as a factor or a term."""
    return np.append(discontinuities(law), rims(law))


def _fade(law: ContinuousLaw, ray: Ray, side: int) -> Fade | None:
    """None if the fit holds all the way to the end."""
    function, at_left, at_right, _ = law.segments
    row = extent(law.segments)[side]
    capped = bool(is_cap(function.table)[row]) and np.isinf(function.edges[row + side])
    if capped:
        edge = function.edges[row + 1 - side]
        strides = _log_fit(function, edge * np.exp(-STRIDE * np.arange(3)))
        if abs(np.diff(strides, 2)[0]) <= STRIDE * max(PURE, law.error):
            return None
    elif function.edges[row + side] == ray.end:
        return None
    else:
        outer = (at_left, at_right)[side]
        sound = np.flatnonzero(outer > 0)
        edge = function.edges[sound[-side] + side] if len(sound) else function.edges[row + side]

    x = ray.moved(np.nextafter(edge, -ray.sense * np.inf), np.array([0.0, -STEP]))
    log_values = _log_fit(function, x)
    log_masses = log_values + ray.log_distance(x)
    rate = float(np.fmax((log_masses[1] - log_masses[0]) / STEP, STEP))
    lost = cap_masses(function.table[[row]])[0] if capped else np.exp(log_masses[0]) / rate
    reach = edge
    if law.logpdf is not None:
        x = ray.moved(edge, _TRIALS / rate)
        x = x[np.isfinite(x) & (x != ray.end)]
        falls = log_values[0] - law.logpdf(x) if len(x) else x
        count = np.argmin(np.append(np.isfinite(falls) & (falls > -REBOUND), False))
        if count and falls[:count].max() > TRUE_LOG:
            reach = ray.end if count == len(x) else x[count - 1]
    return Fade(float(edge), float(log_values[0]), rate, float(lost), capped, float(reach))


class LogDensity:
    """log p as far out as it is known, and −∞ beyond."""

    @np.errstate(all="ignore")
    def __init__(self, law: ContinuousLaw) -> None:
        self.law = law
        self.rays = Ray.of(law, 0), Ray.of(law, 1)
        self.fades = _fade(law, self.rays[0], 0), _fade(law, self.rays[1], 1)
        low, high = (
            fade.reach if fade else ray.end for ray, fade in zip(self.rays, self.fades, strict=True)
        )
        self.known = low, high

    def __call__(self, x: Floats) -> Floats:
        logs = _log_fit(self.law.pdf, x)
        return self.mended(x, logs)

    def mended(self, x: Floats, logs: Floats) -> Floats:
        """The logs of the fit at x, with those that are lost to underflow taken from the source."""
        source, log_cliff = self.law.logpdf, np.log(CLIFF * self.law.floor)
        if source is None:
            return logs
        wanted, most = logs < log_cliff, np.full(len(x), log_cliff)
        for side, (ray, fade) in enumerate(zip(self.rays, self.fades, strict=True)):
            if fade is None:
                edge = self.law.edges[[1, -2]][side] if np.isinf(ray.end) else ray.end
                wanted &= (x - edge) * ray.sense < 0  # a pure power needs no help
            else:
                beyond = (x - fade.edge) * ray.sense >= 0
                wanted = np.where(beyond, (x - fade.reach) * ray.sense < 0, wanted)
                most[beyond] = fade.log_value
        at = np.flatnonzero(wanted)
        if len(at):
            given = source(x[at])
            logs[at] = np.where(np.isfinite(given) & (given < most[at] + REBOUND), given, logs[at])
        return logs

    def _open_ends(self) -> Iterator[tuple[Ray, Fade, float]]:
        """Each side on which p is not known to the end, and log p at the last point known."""
        for ray, fade in zip(self.rays, self.fades, strict=True):
            if fade and fade.reach != ray.end:
                inside = np.nextafter([fade.reach], -ray.sense * np.inf)
                yield ray, fade, fade.log_value if fade.reach == fade.edge else self(inside)[0]

    def log_unknown(self, x: Floats, falling: bool = True) -> Floats:
        """About the most that log p could be where it is not known, and −∞ elsewhere.

        That is its last known value or, if `falling`, that value continued as a power.
        """
        logs = np.full(len(x), -np.inf)
        for ray, fade, last in self._open_ends():
            beyond = (x - fade.reach) * ray.sense > 0
            travelled = abs(ray.log_distance(x[beyond]) - ray.log_distance(fade.reach))
            logs[beyond] = np.maximum(last - (fade.rate * travelled if falling else 0), -LARGEST)
        return logs

    def log_lost(self, low: float, high: float) -> float:
        """About the log of the most mass that there could be in the unknown part of an interval."""
        logs = [
            last + ray.log_distance(fade.reach) - np.log(fade.rate)
            for ray, fade, last in self._open_ends()
            if (high > fade.reach if ray.sense > 0 else low < fade.reach)
        ]
        return float(np.logaddexp.reduce([-np.inf, *logs]))
