"""A first look at the function on grids: where its mass is, how high it rises, how far it goes."""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np

from chebrearr.common.errors import InputError, NoMassError, NotIntegrableError
from chebrearr.common.types import Bools, Floats
from chebrearr.joint.search.climbing import climb
from chebrearr.joint.search.log_density import LogDensity, shown
from chebrearr.series.fitter.target import OFF_ROUND

# Infinite ends are put here, where a square still does not overflow.
FAR = 1e150
# Points along each axis of the grid at each effort, for two variables and for three.
GRID_POINTS = {2: (360, 1400, 4000, 140), 3: (90, 170, 260)}
# The last effort is a glance at one section of three variables, which comes with hints.
HARDEST, GLANCE = 2, -1
# The same for the even grid over the mass that the first has found.
CLOSER_POINTS = {2: (200, 400, 800, 60), 3: (50, 100, 200)}
# The powers of ten at which the grid's spacing changes, and the share of its points below each.
DECADES, SHARES = (-30, -8, -1.5, 4, 9, 150), (0, 0.03, 0.14, 0.8, 0.93, 1)
MOST_CLIMBERS, MOST_WITNESSES, MOST_EXAMINED = 48, 20_000, 1000
# The mass that may be left out: this leaves eleven digits in a tail of 1e-25.
NEGLECTED_MASS = 1e-36
# In log p: a light tail has no more than that mass below this depth.
LEAST_DEPTH = 86.0
# The core has all but this mass on each side, and the bulk ends within so many of its widths.
OUTSIDE_CORE, MOST_CORE_WIDTHS = 0.05, 6.0
# A peak whose mass is this many e-folds below the grid's heaviest cell, though higher, is a pole.
POLE_DEPTH = 30.0
# The outermost cells of the grid may hold this share of the mass, if the integral is finite.
MOST_AT_INFINITY = 1e-9


class Survey(NamedTuple):
    top: float  # the greatest log p found
    depth: float  # how far below that the mass becomes negligible
    bulk: Floats  # a pair of ends for each axis
    peaks: Floats  # a point in each row
    witnesses: Floats  # points that any fit must account for, each with the volume it stands for

    @property
    def light(self) -> bool:
        """Whether the tails fall about as fast as an exponential, or faster."""
        return self.depth < 1.15 * LEAST_DEPTH


class Grid(NamedTuple):
    axes: list[Floats]
    values: Floats

    def points(self, flat: np.ndarray) -> Floats:
        at = np.unravel_index(flat, self.values.shape)
        return np.column_stack([axis[i] for axis, i in zip(self.axes, at, strict=True)])

    def spacings(self) -> "Grid":
        """The distance from each probe to its nearer neighbour."""
        gaps = (np.pad(np.diff(axis), 1, mode="edge") for axis in self.axes)
        return Grid([np.minimum(gap[1:], gap[:-1]) for gap in gaps], self.values)

    def witnesses(self, level: float) -> Floats:
        flat = np.flatnonzero(self.values > level)
        step = 1 + len(flat) // MOST_WITNESSES
        volumes = step * self.spacings().points(flat[::step]).prod(axis=1)
        return np.column_stack([self.points(flat[::step]), volumes])

    def log_masses(self) -> Floats:
        return self.values + reduce(np.add.outer, map(np.log, self.spacings().axes))


def certain(points: Floats) -> Floats:
    """Witnesses that count whatever their volume."""
    return np.column_stack([points, np.full(len(points), np.inf)])


def confined(function: Callable[..., Floats], box: Floats) -> Callable[..., Floats]:
    """The function, with −∞ outside the box and wherever it has no finite value."""

    def values(*point: Floats) -> Floats:
        inside = [np.clip(x, *ends) for x, ends in zip(point, box, strict=True)]
        found = function(*inside)
        valid = reduce(np.logical_and, map(np.equal, point, inside), found < np.inf)
        return np.where(valid, found, -np.inf)

    return values


def _even(low: float, high: float, count: int) -> Floats:
    return low + (high - low) * (np.arange(count) + OFF_ROUND) / count


def _axis(low: float, high: float, count: int) -> Floats:
    """Probes graded away from the origin and from each finite end, and even ones between those."""
    finite = [end for end in (low, high) if abs(end) < FAR]
    rays = {(0.0, -1), (0.0, 1)} if low < 0 < high else set()
    rays |= {(end, 1 if end == low else -1) for end in finite}
    each = count // (len(rays) + len(finite) // 2 * 2)
    distances = 10 ** np.interp(_even(0, 1, each), SHARES, DECADES)
    probes = [start + sense * distances for start, sense in rays]
    if len(finite) == 2:
        probes.append(_even(low, high, count * 2 // 3))
    x = np.unique(np.concatenate(probes))
    return x[(x > low) & (x < high)]


def _beside(values: Floats) -> Floats:
    """The greatest value among each point's neighbours along the axes."""
    most = np.full(values.shape, -np.inf)
    for axis in range(values.ndim):
        a, b = np.moveaxis(most, axis, 0), np.moveaxis(values, axis, 0)
        np.maximum(a[1:], b[:-1], out=a[1:])
        np.maximum(a[:-1], b[1:], out=a[:-1])
    return most


def _sample(function: LogDensity, axes: list[Floats]) -> tuple[Grid, Bools]:
    """The grid, and where on it the function is no density."""
    values = np.empty([len(axis) for axis in axes])
    for rows in np.array_split(np.arange(len(values)), 1 + values.size // (1 << 19)):
        values[rows] = function(*np.meshgrid(axes[0][rows], *axes[1:], indexing="ij", sparse=True))
    invalid = ~(values < np.inf)
    values[invalid] = -np.inf
    return Grid(axes, values), invalid


def _require_valid(function: LogDensity, grid: Grid, invalid: Bools, top: float) -> None:
    """Far from the mass a formula may overflow, and rounding may leave it just below zero."""
    if not invalid.any():
        return
    flat = np.flatnonzero(invalid)
    beside = _beside(grid.values).flat[flat]
    order = np.argsort(-beside)
    order = np.append(order[:MOST_EXAMINED], order[:: 1 + len(order) // MOST_EXAMINED])
    points = grid.points(flat[order])
    values = function.as_given(*points.T)
    negative = np.isfinite(values) & (np.log(-values) > top - 30)
    bad = np.flatnonzero(negative | ~np.isfinite(values) & (beside[order] >= top - LEAST_DEPTH / 2))
    if len(bad):
        value, place = values[bad[0]], shown(points[bad[0]])
        if value == np.inf:
            raise NotIntegrableError(
                f"the density overflows at {place}. Check its signs and the domain, or use "
                "JointDensity.from_logpdf"
            )
        raise InputError(
            f"the density is {'negative' if value < 0 else 'undefined (NaN)'} at {place}. Make it "
            "zero outside its support, as with where(condition, value, 0), or narrow the domain"
        )


def _peaks(function: Callable[..., Floats], grid: Grid) -> tuple[Floats, Floats]:
    flat = np.flatnonzero((grid.values >= _beside(grid.values)) & (grid.values > -np.inf))
    flat = flat[np.argsort(-grid.values.flat[flat], kind="stable")]
    # The highest, and a spread of the rest: a ridge or a plateau has many.
    spread = np.linspace(0, len(flat) - 1, MOST_CLIMBERS // 2).astype(int)
    flat = np.union1d(flat[: MOST_CLIMBERS // 2], flat[spread]) if len(flat) else flat
    peaks, widths = climb(function, grid.points(flat), grid.spacings().points(flat))
    # A pole draws a climber on to heights that have no mass. The grid's highest with any stands in.
    log_masses = grid.log_masses()
    least, heights = log_masses.max() - POLE_DEPTH, function(*peaks.T)
    flat = np.argmax(np.where(log_masses > least, grid.values, -np.inf), keepdims=True).ravel()
    poles = (heights + np.log(widths).sum(axis=1) < least) & (heights > grid.values.flat[flat] + 1)
    peaks[poles], widths[poles] = grid.points(flat), grid.spacings().points(flat)
    return peaks, widths


def _bulk(grid: Grid, level: float, peaks: Floats, widths: Floats, box: Floats) -> Floats:
    """The box of the points above the level, but not stretched by a heavy tail."""
    log_masses = grid.log_masses()
    masses, ends = np.exp(log_masses - log_masses.max()), []
    for k, axis in enumerate(grid.axes):
        others = tuple(np.delete(np.arange(len(box)), k))
        low, high = (peaks[:, k] - 40 * widths[:, k]).min(), (peaks[:, k] + 40 * widths[:, k]).max()
        live = np.flatnonzero(grid.values.max(axis=others) > level)
        if len(live):
            sums, padded = np.cumsum(masses.sum(axis=others)), np.r_[box[k, 0], axis, box[k, 1]]
            first, last = np.searchsorted(sums / sums[-1], [OUTSIDE_CORE, 1 - OUTSIDE_CORE])
            reach = MOST_CORE_WIDTHS * (padded[last + 2] - padded[first])
            low = min(peaks[:, k].min(), max(padded[live[0]], axis[first] - reach))
            high = max(peaks[:, k].max(), min(padded[live[-1] + 2], axis[last] + reach))
        ends.append(np.clip([low, high], *box[k]))
    return np.array(ends)


def _depth(grid: Grid, top: float, box: Floats) -> float:
    log_masses = grid.log_masses()
    masses = np.exp(log_masses - log_masses.max())
    for k, side in np.argwhere(abs(box) == FAR):
        outermost = np.moveaxis(masses, k, 0)[[-2, -1] if side else [0, 1]]
        if outermost.sum() > MOST_AT_INFINITY * masses.sum():
            raise NotIntegrableError(
                f"the density does not fall fast enough as {'xyz'[k]} goes to {'-+'[side]}inf: its "
                "integral is infinite, or beyond doubles. Check it, or give finite ends"
            )
    depths = np.minimum(top - grid.values, 2000).clip(0).astype(np.int64)
    beyond = np.cumsum(np.bincount(depths.ravel(), masses.ravel())[::-1])[::-1]
    heavy = (beyond > NEGLECTED_MASS * beyond[0]).sum() if grid.values.max() > top - 5 else 0
    return max(LEAST_DEPTH, float(heavy))


def survey(function: LogDensity, box: Floats, hints: Floats, effort: int) -> Survey:
    """Look at a graded grid, climb from its peaks, and look again evenly where the mass is."""
    ndim, inside = len(box), confined(function, box)
    grid, invalid = _sample(function, [_axis(a, b, GRID_POINTS[ndim][effort]) for a, b in box])
    _require_valid(function, grid, invalid, grid.values.max())
    peaks, widths = _peaks(inside, grid)
    hints = hints[inside(*hints.T) > -np.inf]
    if len(hints):
        steps = np.maximum(1e-3 * hints.std(axis=0), 1e-6 * abs(hints)) + 1e-12
        some = slice(None, None, 1 + len(hints) // MOST_CLIMBERS)
        more = climb(inside, hints[some], steps[some])
        peaks, widths = np.vstack([peaks, more[0]]), np.vstack([widths, more[1]])
    if not len(peaks):
        raise NoMassError(
            f"the density is zero at all of the {grid.values.size:,} points tried. Give a domain "
            "that fits its mass more closely or, if it underflows, use JointDensity.from_logpdf"
        )
    heights = inside(*peaks.T)
    top = float(heights.max())
    depth = _depth(grid, top, box) if grid.values.max() > -np.inf else LEAST_DEPTH
    high = heights > top - LEAST_DEPTH / 2
    bulk = _bulk(grid, top - LEAST_DEPTH, peaks[high], widths[high], box)

    around = np.clip(bulk + np.diff(bulk) * [-0.5, 0.5], box[:, :1], box[:, 1:])
    closer, invalid = _sample(
        function, [_even(a, b, CLOSER_POINTS[ndim][effort]) for a, b in around]
    )
    _require_valid(function, closer, invalid, top)
    more = _peaks(inside, closer)
    peaks, widths = np.vstack([peaks, more[0]]), np.vstack([widths, more[1]])
    heights = inside(*peaks.T)
    top = float(heights.max())
    if closer.values.max() > top - 5:
        high = heights > top - LEAST_DEPTH / 2
        bulk = _bulk(closer, top - LEAST_DEPTH, peaks[high], widths[high], box)
    witnesses = np.vstack(
        [*(each.witnesses(top - depth) for each in (grid, closer)), certain(hints), certain(peaks)]
    )
    order = np.argsort(-heights)[: (heights > top - depth).sum()]
    return Survey(top, depth, bulk, peaks[order], witnesses)
