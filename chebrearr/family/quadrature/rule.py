"""Lobatto's rule on each of many pieces: the integral, its defect, and where to cut if it fails."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from chebrearr.common.types import Bools, Floats, Ints
from chebrearr.family.quadrature.mesh import Pieces
from chebrearr.series.chebyshev import EPS, TERMS

# The nodes, on [0, 1]. They include the ends, so no edge of a support can hide beyond them.
NODES = (
    np.pad(legendre.Legendre.basis(TERMS - 1).deriv().roots().real, 1, constant_values=(-1, 1)) + 1
) / 2
TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * NODES - 1, TERMS - 1)).T
TO_INTEGRAL = np.asarray(chebyshev.chebint(TO_SERIES, lbnd=-1, scl=0.5, axis=1), float)
WEIGHTS = TO_INTEGRAL.sum(axis=1)
_SUMMARY = np.array([WEIGHTS, *TO_SERIES.T[-2:]])

# If a piece's defect is above the first, a change between two nodes that is the second share of all
# its changes is taken for a jump.
LEAST_JUMP, JUMP_SHARE = 1e-6, 0.8
# Beside logs this large, an infinite value is the function's own growth, not a stray overflow.
OVERFLOWING = 600.0
# The node whose value, with that at the end, gives a cap its power.
INNER_NODE = 3
# A cap that falls more slowly than this is level but for rounding, and so diverges.
LEAST_RATE = 1e-6


class Integrals(NamedTuple):
    """Of pieces of several members, each piece in units of exp(top)."""

    rows: Ints  # the member that each belongs to
    low: Floats
    high: Floats
    anchor: Floats
    top: Floats
    mass: Floats
    defect: Floats
    deepest: Floats  # the log of the size of the most negative value; ∞ if it grows to overflow
    jump: Ints  # the node after which it jumps, or −1

    @property
    def pieces(self) -> Pieces:
        return Pieces(self.low, self.high, self.anchor)

    def joined(self, others: Integrals) -> Integrals:
        return Integrals._make(map(np.concatenate, zip(self, others, strict=True)))

    def cut(self, which: Ints, parts: int) -> tuple[Pieces, Ints]:
        """Those pieces in equal parts; or, at a jump, with all but two parts between its nodes."""
        jump, even = self.jump[which, None], np.arange(parts + 1) / parts
        closing = NODES[jump] + (NODES[jump + 1] - NODES[jump]) * (even * parts - 1) / (parts - 2)
        x = self.pieces.at(which).points(np.where(jump < 0, even, closing.clip(0, 1)))
        pieces = Pieces(x[:, :-1].ravel(), x[:, 1:].ravel(), np.repeat(self.anchor[which], parts))
        wide = pieces.low < pieces.high
        return pieces.at(wide), np.repeat(self.rows[which], parts)[wide]


def integrals(
    rows: Ints, pieces: Pieces, x: Floats, logs: Floats, negative: Bools | None
) -> tuple[Integrals, Floats]:
    """With the integrand at the nodes. Many members' `logs` may share one's `x` and `pieces`."""
    slopes = abs(x - pieces.anchor[:, None]) * abs(pieces.growth)[:, None]  # dx/dt
    copies, logs = len(rows) // len(x), logs.reshape(-1, TERMS)
    deepest = np.full(len(rows), -np.inf)
    if negative is not None:
        deepest = np.where(negative.reshape(logs.shape), logs, -np.inf).max(axis=1)
        logs = np.where(negative.reshape(logs.shape), -np.inf, logs)
    values = (logs.reshape(copies, -1) + np.log(slopes).reshape(-1)).reshape(-1, TERMS)
    infinite = ~(values < np.inf)  # a node on a pole, or an overflow
    values[infinite] = -np.inf
    top = np.maximum(values.T.copy().max(axis=0), -np.finfo(float).max)
    if infinite.any():
        deepest[infinite.any(axis=1) & (top > OVERFLOWING)] = np.inf
    values = np.exp(values - top[:, None], out=values)
    mass, *last = np.einsum("ij,kj->ki", values, _SUMMARY)
    # Rounding x moves t by its grain, and rounding the log is an error of its own size.
    grain = abs(x[:, :: TERMS - 1]) / slopes[:, :: TERMS - 1]
    low, high, anchor, left, right = np.tile([*pieces, *grain.T], copies)
    rounding = np.maximum(left * values[:, 0], right * values[:, -1]) + np.minimum(left, right)
    defect = abs(last[0]) + abs(last[1])
    defect[~(defect > 8 * EPS * (1 + rounding + abs(top)))] = 0
    rough, jump = np.flatnonzero(defect > LEAST_JUMP), np.full(len(rows), -1)
    changes = abs(np.diff(values[rough]))
    is_jump = changes.max(axis=1) > JUMP_SHARE * changes.sum(axis=1)
    jump[rough] = np.where(is_jump, changes.argmax(axis=1), -1)
    return Integrals(rows, low, high, anchor, top, mass, defect, deepest, jump), values


def caps_of(parts: Integrals, values: Floats, sides: Ints) -> tuple[Integrals, Floats, Bools]:
    """The powers that go on from the outer pieces, as pieces of no width; and which diverge."""
    at = np.flatnonzero(sides)
    before = sides[at] < 0
    end = values[at, np.where(before, 0, -1)]
    rate = (
        np.log(values[at, np.where(before, INNER_NODE, -1 - INNER_NODE)] / end) / NODES[INNER_NODE]
    )
    diverges = ~(rate > LEAST_RATE)
    mass, place = end / np.where(diverges, 1, rate), np.where(before, parts.low[at], parts.high[at])
    caps = Integrals._make(column[at] for column in parts)
    caps = caps._replace(low=place, high=place, mass=mass, defect=0 * mass)
    # Far out, a negative or level tail is fatal. Beside an anchor, a faint one may be noise.
    outward = abs(place - caps.anchor) == np.maximum(
        *(abs(end - caps.anchor) for end in (parts.low[at], parts.high[at]))
    )
    caps.deepest[outward & ((diverges & (end > 0)) | (caps.deepest > -np.inf))] = np.inf
    return caps, np.outer(mass, np.ones(TERMS)), diverges
