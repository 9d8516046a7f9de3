"""The exact law of V when the density takes finitely many values.

The counts per level are multinomial. In units of counts, V is the range of the closed path
N_j - n F_j. Put the levels on a circle: the range reaches `width` exactly when some arc of
levels holds `width` more draws than expected. Two methods share the work:

- If two arcs can hardly do so together, the tail is a sum of binomial tails.
- Otherwise walk round the circle once from each place where the path could be lowest, with
  independent Poisson counts, and condition on their total.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from chebrearr.common.poisson import log_poisson, log_poisson_peak
from chebrearr.common.types import Floats

# Outcomes within n times this of the observed range tie with it: ten times the masses' error.
TIE_TOLERANCE = 1e-12
# Whatever n is, a neighbouring count is not a tie.
WIDEST_TIE = 0.25
# Log of the share of the tail that any one truncation may drop.
LOG_NEGLIGIBLE = math.log(1e-11)
# Above this, 1 - P(range < width) keeps nine digits, and needs only the narrow band.
LOG_SUBTRACTION_ABOVE = math.log(1e-5)
# Weights that matter must stay above this to be held as plain doubles.
LOG_SMALLEST_WEIGHT = math.log(1e-300)
# Plain weights start this large, so that their products avoid the slow subnormal doubles.
HEADROOM = 2.0**960
# Every arc is examined up to this many levels; comparing them in pairs costs its fourth power.
MOST_ARC_LEVELS = 32
# Columns per matrix product: enough for BLAS to run at speed, few enough to stay in cache.
BLOCK = 64

# The work estimate, in nanoseconds on one core of a current x86 machine.
WORK_LIMIT = 1e9
COST_OF_STEP = 1e5
COST_OF_CALL = 4e3
COST_OF_CELL = 3.0
COST_OF_PRODUCT = 0.06
COST_OF_TRANSFORMED_CELL = 45.0
COST_OF_LOG_PRODUCT = 20.0
COST_OF_KERNEL_ENTRY = 80.0


def log_tail(statistic: float, n: int, masses: Floats, limit: float = WORK_LIMIT) -> float | None:
    """Log of P(V >= statistic) for n draws, or None if the work would be over the limit.

    `masses` are the probabilities of the levels, in increasing order of level. Outcomes that
    tie with `statistic` to rounding are counted.
    """
    if math.isnan(statistic):
        return math.nan
    n, masses = int(n), np.asarray(masses, dtype=float)
    total = float(masses.sum())
    masses = masses[masses > 0] / total
    tie = min(n * (TIE_TOLERANCE + abs(total - 1)), WIDEST_TIE)
    width = statistic * math.sqrt(n) - tie
    if width <= 0:
        return 0.0
    if width > n * (1 - masses.min()):
        return -math.inf
    if 2 * len(masses) * COST_OF_STEP > limit:
        return None
    with np.errstate(all="ignore"):
        members = _arcs(masses)
        arc_tails = _log_arc_tails(width, n, members @ masses, (1 - members) @ masses)
        at_least = float(arc_tails.max())
        if at_least == -math.inf:
            return at_least
        if _arcs_are_exclusive(width, n, masses, members, arc_tails):
            return min(float(np.logaddexp.reduce(arc_tails)), 0.0)
        return _log_tail_by_walking(width, n, masses, at_least, limit)


def log_bounds(statistic: float, n: int, masses: Floats) -> tuple[float, float]:
    """The tail is at least that of any one arc, and at most the sum of those of all."""
    members, width = _arcs(masses), statistic * math.sqrt(n)
    with np.errstate(all="ignore"):
        tails = _log_arc_tails(width - WIDEST_TIE, n, members @ masses, (1 - members) @ masses)
        most = np.logaddexp.reduce(tails) if len(masses) <= MOST_ARC_LEVELS else 0.0
    return float(tails.max(initial=-np.inf)), min(float(most), 0.0)


def _arcs(masses: Floats) -> Floats:
    """Rows of 0 and 1 that mark arcs: all of them, or for many levels a telling few."""
    m = len(masses)
    cuts = np.arange(m)
    if m > MOST_ARC_LEVELS:
        quantiles = np.searchsorted(np.cumsum(masses), np.arange(1, 8) / 8)
        # The lightest level allows the largest range, so a possible range has a possible arc.
        marked = np.append(quantiles, [masses.argmin(), masses.argmax()])
        cuts = np.unique(np.append(marked, marked + 1) % m)
    start, stop = cuts[np.argwhere(cuts[:, None] != cuts).T][:, :, None]
    return ((np.arange(m) - start) % m < (stop - start) % m).astype(float)


def _log_arc_tails(width: float, n: int, inside: Floats, outside: Floats) -> Floats:
    """Log-probability that an arc of mass `inside` holds at least `width` surplus draws.

    This is the binomial tail as an incomplete beta integral, relative to its first term. The
    integrand decays from 1 on a known scale, so one double-exponential rule serves every n.
    """
    rest = np.floor(n * outside - width)
    possible = rest >= 0
    rest = np.clip(rest, 0, n - 1)
    count = n - rest
    log_first = log_poisson(count, n * inside) + log_poisson(rest, n * outside)
    odds = np.where(rest > 0, inside / outside, 0.0)
    scale = 1 / (count - rest * odds + np.sqrt(rest * odds * (1 + odds)))
    spacing = 1 / 16
    grid = np.arange(-3.75, 4.75, spacing)[:, None]
    nodes = scale * np.exp(grid - np.exp(-grid))
    integrand = np.exp(rest * np.log1p(-odds * np.expm1(-nodes)) - count * nodes)
    integral = spacing * (integrand * nodes * (1 + np.exp(-grid))).sum(axis=0)
    return np.where(possible, log_first - log_poisson_peak(n) + np.log(count * integral), -np.inf)


def _arcs_are_exclusive(
    width: float, n: int, masses: Floats, members: Floats, arc_tails: Floats
) -> bool:
    """Whether the chance that two arcs both hold the surplus is provably negligible."""
    if len(masses) == 2:
        return True
    if len(masses) > MOST_ARC_LEVELS:
        return False
    negligible = arc_tails.max() + LOG_NEGLIGIBLE
    members = members[arc_tails > negligible - math.log(len(members))]
    others = 1 - members
    pairs = np.triu_indices(len(members), 1)
    both = ((members * masses) @ members.T)[pairs]
    neither = ((others * masses) @ others.T)[pairs]
    alone = (members * masses) @ others.T
    one = (alone + alone.T)[pairs]
    # Chernoff's bound on the two surpluses added up: each draw scores 1, 0 or -1.
    mean = both - neither + 2 * width / n
    root = np.sqrt((mean * one) ** 2 + 4 * (1 - mean**2) * both * neither)
    tilt = np.where(
        mean > 0,
        (mean * one + root) / (2 * both * (1 - mean)),
        2 * neither * (1 + mean) / (root - mean * one),
    )
    # Any tilt above 1 gives a valid bound; the best is infinite if the surplus is impossible.
    tilt = np.clip(np.where(mean < 1, np.nan_to_num(tilt), np.inf), 1, HEADROOM)
    bounds = n * (np.log(both * tilt + one + neither / tilt) - mean * np.log(tilt))
    return bool(np.exp(bounds - negligible).sum() < 1)


class _Kernel(NamedTuple):
    """How one level moves the path: by `lowest` + k, with the weight `weights[k]`."""

    lowest: int
    weights: Floats


class _Arithmetic(NamedTuple):
    """How weights are held: as they are, or as logs."""

    zero: float
    one: float
    from_log: Callable[[Floats], Floats]
    add: Callable[[Floats, Floats], Floats]
    convolve: Callable[[Floats, _Kernel, int], Floats]


def _log_tail_by_walking(
    width: float, n: int, masses: Floats, at_least: float, limit: float
) -> float | None:
    """Size the walk for a log tail of `at_least` or more, and run it if it is affordable."""
    m = len(masses)
    log_total = float(log_poisson_peak(n))
    subtract = at_least > LOG_SUBTRACTION_ABOVE
    # Each of the m^2 arcs, and each count too unlikely to keep, may drop this much.
    depth = 2 * math.log(m) - at_least - LOG_NEGLIGIBLE
    band = math.ceil(width) + 1
    # No arc has a variance above n (1 - largest mass); Hoeffding's bound covers the rest.
    tallest = min(float(_bernstein(n * (1 - masses.max()), depth)), math.sqrt(n * depth / 2), n)
    heights = band if subtract else max(band, math.ceil(tallest) + 2)

    means = n * masses
    expected = np.minimum(np.append(0.0, np.cumsum(means)), n)
    expected[-1] = n
    drift = np.diff(np.floor(expected))
    fewest = np.maximum(np.floor(means - _bernstein(means, depth)), drift - heights + 1).clip(0)
    most = np.minimum(np.ceil(means + _bernstein(means, depth)), drift + heights - 1).clip(0, n)

    in_logs = log_total - depth < LOG_SMALLEST_WEIGHT
    work, arithmetic = _cheapest(most - fewest + 1, band, heights, subtract, in_logs)
    if work > limit:
        return None
    kernels = [
        _Kernel(int(low - shift), arithmetic.from_log(log_poisson(np.arange(low, high + 1), mean)))
        for low, high, shift, mean in zip(fewest, most, drift, means, strict=True)
    ]
    closed = _walk(kernels, expected[:-1] % 1, width, heights, not subtract, arithmetic)
    if in_logs:
        return float(np.logaddexp.reduce(closed)) - log_total
    share = closed.sum() / arithmetic.one / math.exp(log_total)
    return min(float(np.log1p(-share) if subtract else np.log(share)), 0.0)


def _bernstein(variance: Floats | float, depth: float) -> Floats:
    """A deviation that a count with this variance exceeds with probability below exp(-depth)."""
    return np.asarray(depth / 3 + np.sqrt(depth**2 / 9 + 2 * variance * depth))


def _cheapest(
    lengths: Floats, band: int, heights: int, subtract: bool, in_logs: bool
) -> tuple[float, _Arithmetic]:
    """The estimated work with kernels of these lengths, and the arithmetic that attains it."""
    m = len(lengths)
    sources = [band] if subtract else [band, heights]
    cells = m * m * len(sources) * heights
    fixed = 2 * m * len(sources) * COST_OF_STEP + cells * COST_OF_CELL
    fixed += lengths.sum() * COST_OF_KERNEL_ENTRY
    if in_logs:
        per_entry = m * sum(sources) * COST_OF_LOG_PRODUCT / 2 + 4 * COST_OF_CALL
        logs = _Arithmetic(-np.inf, 0.0, np.asarray, np.logaddexp, _convolve_logs)
        return fixed + lengths.sum() * per_entry, logs
    spans = sum(np.minimum(size * heights, size * (lengths + BLOCK)).sum() for size in sources)
    # A product with few rows is bound by memory, and costs as much as one with 16 more.
    direct = (m + 16) * spans * COST_OF_PRODUCT + 2 * m * heights / BLOCK * COST_OF_CALL
    transformed = (m + 2) * (lengths + heights).sum() * COST_OF_TRANSFORMED_CELL
    # The FFT has only absolute accuracy, which is all that the subtraction keeps anyway.
    if subtract and transformed < direct:
        return fixed + transformed, _Arithmetic(0.0, 1.0, np.exp, np.add, _convolve_by_fft)
    return fixed + direct, _Arithmetic(0.0, HEADROOM, np.exp, np.add, _convolve_by_blocks)


def _walk(
    kernels: list[_Kernel],
    phases: Floats,
    width: float,
    heights: int,
    reaching: bool,
    arithmetic: _Arithmetic,
) -> Floats:
    """For each start, the weight of closed paths that are lowest there and reach `width`.

    With `reaching` false, it is that of those that do not. `phases` are the fractional parts
    of n F_j. Column h of row r holds the paths at height h + phases[r] - phases[j] above their
    start r. All starts share each level's kernel, so they advance together, over two laps.
    """
    m, band = len(kernels), math.ceil(width) + 1
    zero = arithmetic.zero
    edge = max(band - 3, 0)
    within = np.empty((0, band))
    reached = np.empty((0, heights))
    closed = np.empty(m)
    for step in range(2 * m - 1):
        kernel, node = kernels[step % m], (step + 1) % m
        if step < m:
            within = np.vstack([within, np.full(band, zero)])
            within[-1, 0] = arithmetic.one
        within = arithmetic.convolve(within, kernel, heights)
        if reaching:
            if step < m:
                reached = np.vstack([reached, np.full(heights, zero)])
            reached = arithmetic.convolve(reached, kernel, heights)
        if step >= m - 1:
            closed[node] = (reached if reaching else within)[0, 0]
            within, reached = within[1:], reached[1:]
        starts = np.arange(max(step + 2 - m, 0), min(step + 1, m))
        lag = phases[node] - phases[starts]
        # Of equally low points, the first is the lowest, so each path has just one start.
        too_low = (lag > 0) | ((lag == 0) & (node < starts))
        within[too_low, 0] = zero
        beyond = np.arange(edge, heights) >= (width + lag)[:, None]
        if reaching:
            reached[too_low, 0] = zero
            arriving = np.where(beyond, within[:, edge:], zero)
            reached[:, edge:] = arithmetic.add(reached[:, edge:], arriving)
        within = within[:, :band]
        within[:, edge:][beyond[:, : band - edge]] = zero
    return closed


def _convolve_by_blocks(rows: Floats, kernel: _Kernel, size: int) -> Floats:
    """Move each row by the kernel, keeping `size` columns. Only positive terms are added."""
    length, block = len(kernel.weights), min(BLOCK, size)
    padded = np.zeros(length + 2 * block - 2)
    padded[block - 1 : block - 1 + length] = kernel.weights
    toeplitz = np.ascontiguousarray(sliding_window_view(padded, block)[::-1])
    moved = np.zeros((len(rows), size))
    for start in range(0, size, block):
        origin = start - kernel.lowest - length + 1
        low, high = max(origin, 0), min(origin + len(toeplitz), rows.shape[1])
        if low < high:
            part = toeplitz[low - origin : high - origin, : size - start]
            np.matmul(rows[:, low:high], part, out=moved[:, start : start + block])
    return moved


def _convolve_by_fft(rows: Floats, kernel: _Kernel, size: int) -> Floats:
    """As `_convolve_by_blocks`, with errors relative to the largest entry."""
    needed = max(rows.shape[1] + len(kernel.weights), size) + 2
    period = min(factor << (needed // factor).bit_length() for factor in (1, 3, 5, 9, 15))
    spectrum = np.fft.rfft(rows, period) * np.fft.rfft(kernel.weights, period)
    return np.fft.irfft(spectrum, period).take(np.arange(size) - kernel.lowest, 1, mode="wrap")


def _convolve_logs(rows: Floats, kernel: _Kernel, size: int) -> Floats:
    """As `_convolve_by_blocks`, on logs."""
    moved = np.full((len(rows), size), -np.inf)
    for shift, weight in enumerate(kernel.weights, kernel.lowest):
        low, high = max(shift, 0), min(shift + rows.shape[1], size)
        if low < high:
            target = moved[:, low:high]
            np.logaddexp(target, rows[:, low - shift : high - shift] + weight, out=target)
    return moved
