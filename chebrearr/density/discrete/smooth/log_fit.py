"""Fitting a function that is known only at integers.

Its log is fitted by least squares, on ranges that are halved until that succeeds or they are short
enough to list. Few ranges are needed, as the logs of probabilities are nearly polynomials. The runs
are then made from that fit, without further calls.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from chebrearr.common.errors import ResolutionError
from chebrearr.common.threads import BLOCK
from chebrearr.common.types import Bools, Floats, Ints
from chebrearr.density.discrete.smooth.euler_maclaurin import FEWEST
from chebrearr.density.discrete.smooth.runs import Runs, integers
from chebrearr.series import chebyshev as ch
from chebrearr.series import kernels
from chebrearr.series.calculus import rises_at
from chebrearr.series.chebyshev import EPS, TERMS
from chebrearr.series.interpolation import closed_series, rows_from
from chebrearr.series.intervals import divided
from chebrearr.series.piecewise import constants, place, table_of
from chebrearr.series.roots import stationary_points
from chebrearr.series.rows import BASE, SCALE

Pmf = Callable[[Floats], Floats]

# Below this, a probability is taken to have underflowed.
FLOOR = 1e-300
# The most values that are ever listed, which take about 300 MB to work on.
MOST_VALUES = 1 << 22
# A range of this many integers costs less to list than to halve and fit.
SHORT = 128
# Three samples for each coefficient, so that what the fit leaves over measures the noise.
NODES = np.sin(np.linspace(0, np.pi / 2, 3 * TERMS)) ** 2
# The logs that one series may span, as its rounding grows with them.
LOG_SPAN = 40.0
# A misfit is noise if halving leaves this share of it in both halves, and if half the samples miss
# by this share of the worst. A jump or a kink does neither.
STALLED = SPREAD = 1 / 10
# A function that is noisier than this, relatively, is not taken to be smooth.
MOST_NOISE = 1e-3
# The ratio of the ends of a run. The probabilities at its low end lose that many roundings.
RUN_SPAN = 4.0
# Past 2⁵³, a range of fewer floats than this is a jump, and is left out.
SLIVER = 256
# Ranges sampled in one call, which bounds the memory.
BATCH = 1 << 11


class IntegerFit(NamedTuple):
    """A function on the integers: listed at some, and smooth on runs of the others."""

    listed: Floats
    heights: Floats
    runs: Runs
    error: float  # of its sum

    @property
    def mass(self) -> float:
        return float(self.heights.sum()) + self.runs.mass


def last_of(stop: Floats) -> Floats:
    """The last integer before each stop that is a float."""
    return np.floor(np.nextafter(stop, -np.inf))


def listed_fit(k: Floats, heights: Floats, error: float) -> IntegerFit:
    none = np.empty(0)
    return IntegerFit(k, heights, Runs(none, none, constants(none), none), error)


class _LogPieces(NamedTuple):
    first: Floats
    stop: Floats
    table: Floats  # rows for log(f / unit)
    unit: Floats
    misfit: Floats


def _least_squares(t: Floats, logs: Floats, rounding: Floats) -> tuple[Floats, Floats]:
    """The series through each row of samples, and how far it misses each."""
    basis = chebyshev.chebvander(t, TERMS - 1)
    across = np.ascontiguousarray(basis.transpose(0, 2, 1))
    series = np.linalg.solve(across @ basis, across @ logs[..., None])[..., 0].astype(float)
    misses = abs((basis @ series[..., None])[..., 0] - logs)
    noise = np.maximum(np.median(misses, axis=1), rounding / 64)
    series = ch.chopped(series, noise)
    return series, abs((basis @ series[..., None])[..., 0] - logs)


def _sampled(
    function: Pmf, first: Floats, stop: Floats, probes: Floats, probed: Floats
) -> tuple[_LogPieces, Floats, Bools, Bools]:
    """A fit to each range, its largest sample, and whether it misses by rounding, or evenly."""
    last = last_of(stop)
    k = np.minimum(first[:, None] + np.round((last - first)[:, None] * NODES), last[:, None])
    values = function(k.reshape(-1)).reshape(k.shape)
    top, unit = values.max(axis=1), values[:, len(NODES) // 2]
    table, misfit = constants(np.zeros(len(k))), np.full(len(k), np.inf)
    rounding, even = 2 * EPS * (8 + abs(np.log(np.maximum(unit, FLOOR)))), np.zeros(len(k), bool)

    at = np.flatnonzero(values.min(axis=1) > np.maximum(top * np.exp(-LOG_SPAN), FLOOR / 1e7))
    t = 2 * (k[at] - first[at, None]) / (last - first)[at, None] - 1
    series, misses = _least_squares(t, np.log(values[at] / unit[at, None]), rounding[at])
    table[at], misfit[at] = rows_from(series, first[at], last[at]), misses.max(axis=1)
    even[at] = np.median(misses, axis=1) > SPREAD * misfit[at]

    pieces = _LogPieces(first, stop, table, unit, misfit)
    start, end = np.searchsorted(probes, [first[0], stop[-1]])
    for block in (slice(i, min(i + BLOCK, end)) for i in range(start, end, BLOCK)):
        misfit[_straying(pieces, rounding, probes[block], probed[block])] = np.inf
    return pieces, top, misfit <= rounding, even


def _straying(pieces: _LogPieces, rounding: Floats, k: Floats, values: Floats) -> Ints:
    """The pieces that miss the function's values at k by more than their own samples explain."""
    rows = np.searchsorted(pieces.first, k, side="right") - 1
    at = np.flatnonzero((k < pieces.stop[rows]) & (pieces.misfit[rows] < MOST_NOISE))
    rows, table = rows[at], pieces.table
    u = (k[at] - pieces.first[rows]) * table[rows, SCALE]
    fitted = table[rows, BASE] + kernels.rises(table, rows, u)
    misses = abs(fitted - np.log(values[at] / pieces.unit[rows]))
    return rows[misses > 4 * (pieces.misfit + rounding)[rows]]


def _runs_of(pieces: _LogPieces) -> tuple[Floats, Floats, Runs]:
    """The exponentials of the pieces, cut until each is a monotone series or can be listed."""

    def heights(start: Floats, offsets: Floats) -> Floats:
        rows = np.searchsorted(pieces.first, start, side="right") - 1
        u = ((start - pieces.first[rows])[:, None] + offsets) / widths[rows, None]
        logs = pieces.table[rows, BASE, None] + rises_at(pieces.table, rows, u)
        return pieces.unit[rows, None] * np.exp(logs)

    widths = last_of(pieces.stop) - pieces.first
    turns = place(pieces.table, *stationary_points(pieces.table, pieces.misfit))
    first, stop = divided(pieces.first, pieces.stop, np.ceil(turns))
    listed, done = [np.empty(0)], [(first[:0], stop[:0], pieces.table[:0])]
    while len(first):
        short = stop - first < FEWEST
        listed.append(integers(first[short], stop[short]))
        first, stop = first[~short], stop[~short]
        last = stop - 1
        values = heights(first, (last - first)[:, None] * ch.CLOSED_NODES)
        rising = values[:, 0] <= values[:, -1]
        values = np.where(rising[:, None], values, values[:, ::-1])
        quotient, defect = closed_series(values)
        good = (values[:, -1] <= RUN_SPAN * values[:, 0]) & (
            defect <= LOG_SPAN * EPS * values[:, 0]
        )
        scale = np.where(rising, 1, -1) / (last - first)
        table = table_of(np.where(rising, first, last), scale, values[:, 0], quotient)
        good |= stop - first < SLIVER * (np.spacing(abs(first)) - 1)
        done.append((first[good], stop[good], table[good]))
        first, stop = halved(first[~good], stop[~good])
    first, stop, table = map(np.concatenate, zip(*done, strict=True))
    order, k = np.argsort(first), np.concatenate(listed)
    runs = Runs(first[order], stop[order], table[order], np.union1d(pieces.first, pieces.stop))
    return k, heights(k, np.zeros((len(k), 1)))[:, 0], runs


def halved(first: Floats, stop: Floats) -> tuple[Floats, Floats]:
    """The halves of each range, side by side."""
    middle = first + np.floor((stop - first) / 2)
    return np.ravel([first, middle], "F"), np.ravel([middle, stop], "F")


def in_blocks(function: Pmf, k: Floats) -> Floats:
    size = BATCH * len(NODES)
    return np.concatenate([k[:0], *(function(k[i : i + size]) for i in range(0, len(k), size))])


@np.errstate(all="ignore")
def fit_integers(
    function: Pmf,
    cuts: Floats,
    probes: Floats | None = None,
    probed: Floats | None = None,
    negligible: float = 0.0,
    most_listed: int = MOST_VALUES,
) -> IntegerFit:
    """Fit a function that is not negative, from the first of the sorted cuts up to the last.

    The fit must agree with its values at the sorted probes. Ranges whose sum is `negligible` are
    left out.
    """
    probes, probed = (cuts[:0], cuts[:0]) if probes is None or probed is None else (probes, probed)
    seen = probes[probed >= FLOOR]
    first, stop = cuts[:-1], cuts[1:]
    before = np.full(len(first) + len(first) % 2, np.inf)  # the misfit of each range's parent
    done = [_LogPieces(first[:0], stop[:0], constants(first[:0]), first[:0], first[:0])]
    to_list = [first[:0]]
    while len(first):
        floats = np.spacing(np.minimum(abs(first), abs(stop)))
        short = (stop - first <= SHORT) & (floats <= 1)
        to_list.append(integers(first[short], stop[short]))
        at = np.flatnonzero(~short & ((floats <= 1) | (stop - first >= SLIVER * floats)))
        if not len(at):
            break
        if sum(map(len, to_list)) + SHORT // 2 * len(at) > most_listed:
            raise _too_rough(first[at], stop[at])
        batches = [
            _sampled(function, first[part], stop[part], probes, probed)
            for part in np.array_split(at, len(at) // BATCH + 1)
        ]
        fits, *verdicts = zip(*batches, strict=True)
        pieces = _LogPieces._make(map(np.concatenate, zip(*fits, strict=True)))
        top, exact, even = map(np.concatenate, verdicts)

        stalled = np.zeros(len(before), bool)
        stalled[at] = (pieces.misfit > STALLED * before[at]) & (pieces.misfit < MOST_NOISE)
        noisy = np.repeat(stalled.reshape(-1, 2).all(axis=1), 2)[at] & even
        done.append(_LogPieces._make(column[exact | noisy] for column in pieces))

        first, stop = pieces.first, pieces.stop
        unseen = np.searchsorted(seen, first) == np.searchsorted(seen, stop)
        empty = (top < FLOOR) & unseen | (top >= FLOOR) & (top * (stop - first) < negligible)
        failed = ~(exact | noisy | empty)
        first, stop = halved(first[failed], stop[failed])
        before = np.repeat(pieces.misfit[failed], 2)

    pieces = _LogPieces._make(map(np.concatenate, zip(*done, strict=True)))
    order = np.argsort(pieces.first)
    pieces = _LogPieces._make(column[order] for column in pieces)
    k, heights, runs = _runs_of(pieces)
    misfits = pieces.misfit[np.searchsorted(pieces.first, np.append(k, runs.first), "right") - 1]
    error = float(misfits @ np.append(heights, runs.masses))
    direct = np.concatenate(to_list)
    k, heights = np.append(k, direct), np.append(heights, in_blocks(function, direct))
    order = np.argsort(k)
    order = order[heights[order] > 0]
    return IntegerFit(k[order], heights[order], runs, error)


def _too_rough(first: Floats, stop: Floats) -> ResolutionError:
    return ResolutionError(
        f"the terms are irregular or noisy at more than {MOST_VALUES:,} values, the "
        f"{first.min():.6g}th to the {stop.max():.6g}th: too many to list, and too rough to fit. "
        "Use a more accurate formula, or truncate the law"
    )
