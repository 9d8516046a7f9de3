"""Quantiles, and drawing samples through a fit of the quantile function."""

from collections.abc import Callable

import numpy as np

from chebrearr.common.immutable import cached_property
from chebrearr.common.threads import for_blocks
from chebrearr.common.types import Floats
from chebrearr.series.chebyshev import CLOSED_NODES, EPS
from chebrearr.series.interpolation import closed_series
from chebrearr.series.intervals import divided
from chebrearr.series.inversion import Inverse
from chebrearr.series.piecewise import Piecewise, constants, table_of

# The fit leaves out 2^−TAIL_OCTAVES of each tail; those rare draws are solved for one by one.
TAIL_OCTAVES = 26
# The error allowed in the probability of a sample: a few steps of the uniform variate.
TOLERANCE = 4e-15
# What still fails when this narrow is left to be solved for too.
LEAST_WIDTH = 2.0**-28
# Near underflow, rounding could put a sample outside the support.
LEAST_SIZE = 1e-290
# Half a step of the uniform variate, which stands in for its value 0 and so for an end.
LEAST_UNIFORM = 2.0**-54
# A sample is out by a few floats at most. That puts it in a gap too seldom to check for, unless
# those floats hold this much mass, as they do beside a pole.
STRAY_FLOATS, STRAY_MASS = 4, 1e-13


class Quantiles:
    """The inverses of a CDF and of its survival function."""

    def __init__(
        self, cdf: Piecewise, sf: Callable[[], Piecewise], support: tuple[float, float]
    ) -> None:
        self.cdf, self._sf, self.support = cdf, sf, support

    @cached_property
    def _of_cdf(self) -> Inverse:
        return Inverse(self.cdf)

    @cached_property
    def _of_sf(self) -> Inverse:
        return Inverse(self._sf(), -1.0)

    @np.errstate(all="ignore")
    def __call__(self, below: Floats, above: Floats, last: bool = False) -> Floats:
        """The first, or the last, x with these probabilities below it and above it."""
        x, lower = np.empty(len(below)), below <= above  # the smaller one has all its digits
        solve = Inverse.last if last else Inverse.first
        if lower.any():
            x[lower] = solve(self._of_cdf, below[lower])
        if not lower.all():
            x[~lower] = solve(self._of_sf, above[~lower])
        return np.where(above == 0, self.support[1], x.clip(*self.support))


def _crowded_gaps(quantiles: Quantiles, breaks: Floats) -> tuple[Floats, Floats]:
    """The gaps in the support that have real mass within a sample's rounding of their ends."""
    breaks = np.unique(breaks[(breaks > 0) & (breaks < 1)])
    starts, stops = quantiles(breaks, 1 - breaks), quantiles(breaks, 1 - breaks, last=True)
    rounding = STRAY_FLOATS * np.spacing(np.maximum(abs(starts), abs(stops)))
    beside = quantiles.cdf(stops + rounding) - quantiles.cdf(starts - rounding)
    crowded = (stops > starts) & (beside > STRAY_MASS)
    return starts[crowded], stops[crowded]


class Sampler:
    """Inverse transform sampling. The quantile function may be singular at `breaks`."""

    @np.errstate(all="ignore")
    def __init__(self, quantiles: Quantiles, breaks: Floats) -> None:
        tails = np.ldexp(1.0, -np.arange(1, TAIL_OCTAVES + 1))
        low, high = divided(tails[-1:], 1 - tails[-1:], np.concatenate([tails, 1 - tails, breaks]))
        starts, rows = [], []
        while len(low):
            offsets = np.outer(high - low, CLOSED_NODES)
            below, above = low[:, None] + offsets, (1 - low)[:, None] - offsets
            x = quantiles(below.reshape(-1), above.reshape(-1)).reshape(offsets.shape)
            x[:, 0] = quantiles(low, 1 - low, last=True)
            quotient, defect = closed_series(x)
            least_slope = (np.diff(x) / np.diff(offsets)).min(axis=1)
            good = defect <= TOLERANCE * least_slope + 2 * EPS * abs(x).max(axis=1)
            # Quantiles that overflow or underflow have no series.
            beyond = np.isinf(x).any(axis=1) | (abs(x).max(axis=1) < LEAST_SIZE)
            good &= ~beyond
            final = good | beyond | (high - low < LEAST_WIDTH)
            table = table_of(low, 1 / (high - low), x[:, 0], quotient)
            starts.append(low[final])
            rows.append(np.where(good[:, None], table, constants(np.nan))[final])
            low, high = divided(low[~final], high[~final], (low + high)[~final] / 2)
        low = np.concatenate(starts)
        order = np.argsort(low)
        edges = np.append(low[order], 1 - tails[-1])
        self._fit = Piecewise.padded(edges, np.vstack(rows)[order], np.nan, np.nan)
        self._quantiles = quantiles
        self._starts, self._stops = _crowded_gaps(quantiles, breaks)

    def invert(self, below: Floats, out: Floats, above: Floats | None = None) -> None:
        """Write the quantiles. `above` is 1 − `below`, if that is known to more digits."""
        self._fit.into(below, out)
        if np.isnan(out.max(initial=0)):
            missed = np.isnan(out)
            if above is None:
                lower = np.maximum(below[missed], LEAST_UNIFORM)
                out[missed] = self._quantiles(lower, 1 - lower)
            else:
                out[missed] = self._quantiles(below[missed], above[missed])
        if len(self._starts):
            gap = np.searchsorted(self._starts, out) - 1
            strays = np.flatnonzero((gap >= 0) & (out < self._stops[gap]))
            start, stop = self._starts[gap[strays]], self._stops[gap[strays]]
            out[strays] = np.where(out[strays] - start < stop - out[strays], start, stop)
        if np.isfinite(self._quantiles.support).any():
            out.clip(*self._quantiles.support, out=out)

    def draw(self, count: int, rng: np.random.Generator, workers: int | None) -> Floats:
        """One sample for each of the generator's next uniform variates."""
        out = np.empty(count)

        def fill(block: slice) -> bool:
            rng.random(out=out[block])
            return True

        for_blocks(lambda block: self.invert(out[block].copy(), out[block]), count, workers, fill)
        return out
