"""The piecewise Chebyshev function that stores p, P, P⁻¹ and 𝒫."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from chebrearr.common.compiling import frozen
from chebrearr.common.immutable import cached_property
from chebrearr.common.threads import for_blocks
from chebrearr.common.types import Bools, Floats, Ints
from chebrearr.series import chebyshev as ch
from chebrearr.series import kernels
from chebrearr.series.rows import ANCHOR, BASE, COEFFICIENTS, COLUMNS, OFFSET, POWER, SCALE

# Cells of the lookup table for each piece, and their limits: few cells should hold two edges,
# and the table should stay in cache.
CELLS_PER_PIECE, FEWEST_CELLS, MOST_CELLS = 16, 1 << 10, 1 << 20
# The bulk has all but the first of these masses on each side. So that a heavy tail cannot stretch
# it, it ends within some widths of the core, which has all but the second.
OUTSIDE_BULK, OUTSIDE_CORE, MOST_CORE_WIDTHS = 1e-3, 0.1, 3.0


def bulk_of(edges: Floats, probabilities: Floats) -> tuple[float, float]:
    """Where to tune evaluation, given the rising probability at each finite edge."""
    at = probabilities.searchsorted(
        [OUTSIDE_BULK, OUTSIDE_CORE, 1 - OUTSIDE_CORE, 1 - OUTSIDE_BULK]
    )
    first, low, high, last = edges.take(
        np.subtract(at, [1, 1, 0, 0]).astype(np.int64), mode="clip"
    ).tolist()
    reach = MOST_CORE_WIDTHS * (high - low)
    return max(first, low - reach), min(last, high + reach)


def as_writable(array: Floats) -> Floats:
    """The array as kernels take it: contiguous, writable doubles. It is copied only if need be."""
    array = np.ascontiguousarray(array, float)
    return array if array.flags.writeable else array.copy()


def table_of(
    anchor: ArrayLike,
    scale: ArrayLike,
    base: ArrayLike,
    quotient: Floats | None = None,
    power: ArrayLike = 1.0,
    offset: ArrayLike = 0.0,
) -> Floats:
    """Rows for the kernels. `quotient` may have fewer terms than a row does, or none."""
    table = np.zeros((np.broadcast(anchor, scale, base).size, COLUMNS))
    table[:, ANCHOR], table[:, SCALE], table[:, BASE] = anchor, scale, base
    table[:, POWER], table[:, OFFSET] = power, offset
    if quotient is not None:
        table[:, COEFFICIENTS : COEFFICIENTS + quotient.shape[1]] = quotient
    return table


def constants(values: ArrayLike) -> Floats:
    """Rows that are constant over any interval."""
    values = np.asarray(values)
    table = np.zeros((values.size, COLUMNS))
    table[:, POWER], table[:, BASE] = 1.0, values
    return table


def lines(x0: Floats, x1: Floats, y0: Floats, y1: Floats) -> Floats:
    """Rows that run straight from (x0, y0) to (x1, y1), each anchored at its lower end."""
    rising = y0 <= y1
    scale = np.where(rising, 1, -1) / (x1 - x0)
    return table_of(np.where(rising, x0, x1), scale, np.minimum(y0, y1), abs(y1 - y0)[:, None])


def coefficients_of(table: Floats) -> list[Floats]:
    """Each row as one Chebyshev series in 2u − 1, without its trailing zeros."""
    series = ch.times(table[:, COEFFICIENTS:], ch.QUOTIENT_TO_SERIES)
    series[:, 0] += table[:, BASE]
    series.flags.writeable = False
    return [
        row[: n + 1] for row, n in zip(series, ch.lengths(table[:, COEFFICIENTS:]), strict=True)
    ]


def is_cap(table: Floats) -> Bools:
    """Which rows are pure powers, as close off a pole or a tail, rather than series."""
    return (table[:, POWER] != 1) & (table[:, POWER] != 0.5)


def is_constant(table: Floats) -> Bools:
    return ch.times(abs(table[:, COEFFICIENTS:]), ch.ONES) == 0


def cap_power(power: ArrayLike) -> Floats:
    """The exponent for a cap: off 1 and ½ by a rounding error, as those two mark a series."""
    power = np.asarray(power, float)
    return np.where((power == 1) | (power == 0.5), np.nextafter(power, 2), power)


def place(table: Floats, rows: Ints, u: Floats) -> Floats:
    """The x at which each row's coordinate is u."""
    z = (u + table[rows, OFFSET]) ** (1 / table[rows, POWER])
    return table[rows, ANCHOR] + z / table[rows, SCALE]


def reach(table: Floats, rows: Ints, values: Floats) -> Floats:
    """The x at which each monotone row takes its value."""
    goals = values - table[rows, BASE]
    u = kernels.solve(table, rows, goals)[0]
    return place(
        table, rows, np.where(is_cap(table[rows, :BASE]), goals / table[rows, COEFFICIENTS], u)
    )


@dataclass(frozen=True, eq=False)
class Piecewise:
    """A function on the whole line: row i of `table` holds on [edges[i], edges[i + 1]).

    The edges run from −∞ to ∞. `bulk` is where most evaluations are expected, and only
    affects speed.
    """

    edges: Floats
    table: Floats
    bulk: tuple[float, float] = (0.0, 1.0)

    @classmethod
    def padded(cls, edges: Floats, table: Floats, before: float = 0, after: float = 0) -> Piecewise:
        """The given pieces, with constants out to whichever infinities they do not reach."""
        kept = slice(int(edges[0] == -np.inf), -1 if edges[-1] == np.inf else None)
        ends = constants([before, after])
        return cls(
            np.concatenate([[-np.inf], edges, [np.inf]])[kept],
            np.concatenate([ends[:1], table, ends[1:]])[kept],
        )

    def __len__(self) -> int:
        return len(self.table)

    @property
    def widths(self) -> Floats:
        return self.edges[1:] - self.edges[:-1]

    def __reduce__(self) -> tuple[object, ...]:
        return Piecewise, (self.edges, self.table, self.bulk)

    @cached_property
    def _kernel_arguments(self) -> tuple[Floats, Floats, Ints, float, float]:
        cells = min(max(CELLS_PER_PIECE * len(self), FEWEST_CELLS), MOST_CELLS)
        with np.errstate(all="ignore"):
            width = np.float64(self.bulk[1]) - self.bulk[0]
            rate = float(min(max((cells - 2) / width, 1e-300), 1e300)) if width > 0 else 1.0
            start = float(self.bulk[0] - 1 / rate)
            # The kernel's own arithmetic, so that rounding cannot put an edge in the wrong cell.
            cell = np.minimum(np.maximum((self.edges[1:-1] - start) * rate, 0), cells).astype(
                np.int64
            )
        guide = np.bincount(cell + 1, minlength=cells + 2).cumsum()
        return *self._arrays, guide, start, rate

    @property
    def _arrays(self) -> tuple[Floats, Floats]:
        # Unpickled arrays may be read-only, which would be compiled for a second time.
        return as_writable(self.edges), as_writable(self.table)

    def into(self, x: Floats, out: Floats, most: float | None = None) -> None:
        """Evaluate at contiguous one-dimensional x, which may be `out`, without the GIL."""
        limits = (-np.inf, np.inf) if most is None else (0.0, float(most))
        kernels.evaluate(*self._kernel_arguments, *limits, frozen(x), out)

    def __call__(self, x: Floats, workers: int | None = None, most: float | None = None) -> Floats:
        """Evaluate at x of any shape. With `most`, the values are confined to [0, most]."""
        flat = np.require(x, float, ["C", "A", "E"]).reshape(-1)
        out = np.empty(len(flat))
        for_blocks(lambda block: self.into(flat[block], out[block], most), len(flat), workers)
        return out.reshape(np.shape(x))

    def locate(self, x: Floats) -> Ints:
        """The row that holds each x."""
        return self.edges[1:-1].searchsorted(x, "right")

    def end_values(self) -> tuple[Floats, Floats]:
        """The limits of each piece at its left end and at its right end."""
        at_left, at_right = np.empty((2, len(self)))
        kernels.end_values(*self._arrays, at_left, at_right)
        return at_left, at_right

    def overlaid(self, starts: Floats, stops: Floats, values: Floats) -> Piecewise:
        """This function, but constant on each of the sorted, disjoint [start, stop)."""
        if not len(starts):
            return self
        edges = np.unique(np.concatenate([self.edges, starts, stops]))
        window = np.searchsorted(starts, edges[:-1], side="right") - 1
        covered = (window >= 0) & (edges[:-1] < stops[window])
        table = self.table[self.locate(edges[:-1])]
        table[covered] = constants(values[window[covered]])
        keep = ~covered | (edges[:-1] == starts[window])
        return replace(self, edges=np.append(edges[:-1][keep], np.inf), table=table[keep])
