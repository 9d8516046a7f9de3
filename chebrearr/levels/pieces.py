"""The pieces of 𝒫, in the form that users see."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.series.piecewise import coefficients_of
from chebrearr.series.rows import ANCHOR, OFFSET, POWER, SCALE

# A longer listing shows only this many pieces at each end.
SHOWN = 6


class Map(NamedTuple):
    """The change of variable t = 2 (((y − anchor) scale)^power − offset) − 1 onto [−1, 1].

    The power is 1 on a plain piece, and ½ beside a square-root singularity. The piece at level
    zero can have any power.

    Examples
    --------
    >>> import chebrearr as cr
    >>> piece = cr.Density.from_formula("sin(x)/2", (0, 3.141592653589793)).level_cdf.pieces[-1]
    >>> piece.map.power
    0.5
    >>> print(piece.map(piece.interval[1]))
    -1.0
    """

    anchor: float
    scale: float
    power: float
    offset: float

    def __call__(self, y: Floats) -> Floats:
        return 2 * (abs((np.asarray(y) - self.anchor) * self.scale) ** self.power - self.offset) - 1


class Piece(NamedTuple):
    """On its interval, 𝒫(y) is the Chebyshev series with these coefficients at t = map(y).

    Examples
    --------
    >>> import chebrearr as cr
    >>> from numpy.polynomial.chebyshev import chebval
    >>> piece = cr.Density.from_table([0, 1], [1, 3]).level_cdf.pieces[-1]
    >>> print(f"{chebval(piece.map(1.5), piece.coefficients):.12f}")
    1.000000000000
    """

    interval: tuple[float, float]
    map: Map
    coefficients: Floats


def pieces_of(edges: Floats, table: Floats) -> tuple[Piece, ...]:
    """A `Piece` for each row."""
    maps, ends = table[:, [ANCHOR, SCALE, POWER, OFFSET]].tolist(), edges.tolist()
    return tuple(
        Piece((ends[i], ends[i + 1]), Map(*maps[i]), series)
        for i, series in enumerate(coefficients_of(table))
    )


def _lines(pieces: Sequence[Piece]) -> list[str]:
    lines = []
    for (low, high), (anchor, _, power, _), coefficients in pieces:
        name = "linear" if power == 1 else f"|y - {anchor:.6g}|^{power:.6g}"
        lines.append(f"  [{low:12.6g}, {high:12.6g}]  {len(coefficients):5}  {name}")
    return lines


def listing(edges: Floats, table: Floats) -> str:
    """A line for each piece, or for the first and last few."""
    lines = [f"  {'interval':^28}  terms  map"]
    if len(table) <= 3 * SHOWN:
        return "\n".join(lines + _lines(pieces_of(edges, table)))
    lines += _lines(pieces_of(edges[: SHOWN + 1], table[:SHOWN]))
    lines.append(f"  ... {len(table) - 2 * SHOWN:,} more")
    return "\n".join(lines + _lines(pieces_of(edges[-SHOWN - 1 :], table[-SHOWN:])))
