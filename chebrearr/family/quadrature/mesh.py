"""Pieces of the domain, each with a logarithmic coordinate.

On a piece, x − anchor = (low − anchor) exp(t L) for t in [0, 1]. A pole at the anchor, or a tail
that falls as a power, is then an exponential in t, which a few pieces resolve over many decades.
"""

from __future__ import annotations

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from chebrearr.common.types import Bools, Floats, Ints

# The natural logs of the factors by which the pieces go on beyond the outermost seeds, both out to
# infinity and in to an anchor. What is left is taken for a pure power.
LADDER = 0.0, 2.0, 6.0, 14.0, 30.0
# Nearer an anchor than this share of its size, the spacing of floats is noise in the function ...
GRAINY = 2.0**-34
# ... but a pure power is right only this near, against the spread of the draws.
NEARLY_PURE = 1e-9
FARTHEST, NEAREST = 1e300, 1e-300


class Pieces(NamedTuple):
    low: Floats
    high: Floats
    anchor: Floats

    def at(self, which: Any) -> Pieces:
        return Pieces(self.low[which], self.high[which], self.anchor[which])

    @property
    def growth(self) -> Floats:
        """L, which is negative to the left of the anchor."""
        ratio = (self.high - self.anchor) / (self.low - self.anchor)
        return np.where(
            ratio > 0.5, np.log1p((self.high - self.low) / (self.low - self.anchor)), np.log(ratio)
        )

    def points(self, t: Floats) -> Floats:
        """A row of x for each piece, for t from 0 to 1."""
        growth, (low, high, anchor) = self.growth[:, None], (part[:, None] for part in self)
        x, long = low + (low - anchor) * np.expm1(t * growth), np.flatnonzero(growth < -1)
        if len(long):  # towards the anchor, a difference from the low end would lose its digits
            x[long] = anchor[long] + (low - anchor)[long] * np.exp((t * growth)[long])
        x[:, 0], x[:, -1] = self.low, self.high
        return np.minimum(np.maximum(x, low), high)


class Mesh(NamedTuple):
    pieces: Pieces
    caps: Ints  # −1 if a cap lies before the piece, 1 if one lies after it, and otherwise 0
    spread: float

    def halved(self, which: Bools) -> Mesh:
        old, middles = self.pieces, self.pieces.points(np.array([0, 0.5, 1]))[:, 1]
        which = which & (old.low < middles) & (middles < old.high)
        at, caps = np.flatnonzero(which), self.caps
        pieces = Pieces(
            np.insert(old.low, at + 1, middles[at]),
            np.insert(old.high, at, middles[at]),
            np.insert(old.anchor, at, old.anchor[at]),
        )
        caps = np.insert(np.where(which, caps.clip(0), caps), at, caps[at].clip(max=0))
        return Mesh(pieces, caps, self.spread)


def _distances(anchor: float, seeds: Floats, reach: float, spread: float, ladder: Floats) -> Floats:
    """The distances from an anchor of the edges on one side of it, out to `reach`."""
    seeds = seeds[(seeds > 0) & (seeds < min(reach, FARTHEST))]
    seeds = np.append(seeds, reach if reach < np.inf else max(spread, 2 * seeds.max(initial=0)))
    grain = max(2 * np.spacing(abs(anchor)), NEAREST)
    nearest = max(min(GRAINY * abs(anchor), NEARLY_PURE * spread, seeds.min() / 2), grain)
    distances = np.append(seeds, min(seeds.min(), spread) * np.exp(-ladder))
    return np.unique(distances.clip(nearest))


def mesh_of(
    domain: tuple[float, float],
    anchors: Floats,
    seeds: Floats,
    spread: float,
    ladder: tuple[float, ...] = LADDER,
) -> Mesh:
    """Pieces with an edge at each seed. `anchors` are where the function may be singular."""
    steps, centre = np.array(ladder), float(np.median(seeds))
    reach = np.maximum(spread, [centre - seeds.min(), seeds.max() - centre])
    beyond = np.concatenate(
        [seeds.min() - reach[0] * np.exp(steps), seeds.max() + reach[1] * np.exp(steps)]
    )
    seeds = np.unique(np.append(seeds, beyond).clip(-FARTHEST, FARTHEST))
    inner = anchors[(anchors > domain[0]) & (anchors < domain[1])]
    halves: list[tuple[Floats, float, int, int]] = []  # edges, anchor, and a cap before and after
    for a, b in pairwise([domain[0], *np.unique(inner).tolist(), domain[1]]):
        if np.isinf([a, b]).all():
            halves.append((np.append(seeds[seeds < centre], centre), centre + spread, 1, 0))
            halves.append((np.append(centre, seeds[seeds > centre]), centre - spread, 0, 1))
            continue
        half, middle, endless = b / 2 - a / 2, a / 2 + b / 2, int(np.isinf(b - a))
        if a > -np.inf:
            edges = a + _distances(a, seeds - a, half, spread, steps)
            halves.append((edges if endless else np.append(edges[:-1], middle), a, 1, endless))
        if b < np.inf:
            edges = b - _distances(b, b - seeds, half, spread, steps)[::-1]
            halves.append((edges if endless else np.append(middle, edges[1:]), b, endless, 1))
    columns = []
    for edges, anchor, before, after in halves:
        edges = np.unique(edges)
        caps = np.zeros(len(edges) - 1)
        caps[:1] -= before
        caps[-1:] += after
        columns.append([edges[:-1], edges[1:], np.full(len(caps), anchor), caps])
    low, high, anchor_of, caps = np.hstack(columns)
    return Mesh(Pieces(low, high, anchor_of), caps.astype(np.int64), spread)
