"""All the slices made so far, and the events: the x at which their number of branches changes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Bools, Floats, Ints
from chebrearr.joint.plane.slices.lines import Slice, slices_at
from chebrearr.joint.plane.surface import Surface, unresolved
from chebrearr.joint.search.locating import FAR
from chebrearr.series.fitter.target import OFF_ROUND

# The first slices across the bulk, and the lines across those that look for vertical edges.
FIRST_SLICES, CROSS_LINES = 32, 16
# Beyond the bulk, the distances of the first slices have this ratio.
OUTWARD_RATIO = 1e3
# Slices put into a gap at a time: each round costs far more than each slice does.
SECTIONS = 15
# A gap is closed when its share of any tail is this many times the tolerance. One in which the
# number of branches keeps changing, as along an edge that rounding makes ragged, is closed sooner.
CLOSED, CLOSED_IF_RAGGED = 1e-4, 100.0
MOST_ROUNDS, MOST_SLICES = 1500, 60_000
# Slices made in one batch, which bounds the memory.
BATCH = 1024


class Event(NamedTuple):
    """A stretch of x, too short to matter, across which the slices change in kind."""

    low: float
    high: float
    wall: bool  # p has an edge along the whole line


def outward(surface: Surface, ratio: float) -> Floats:
    """Points beyond the bulk of x on both sides, graded away from it, within the box."""
    (low, high), (first, last) = surface.bulk[0], surface.box[0]
    steps = np.arange(1, 700 / np.log(ratio))
    distances = (high - low) / 2 * ratio**steps
    x = (low + high) / 2 + np.append(-distances[::-1], distances)
    return x[(x > first) & (x < last)]


def _walls(surface: Surface, peaks: Floats) -> list[Event]:
    """The ends of the box, and the x at which horizontal lines share a jump, kink or zero."""
    (low, high), across = surface.bulk[1], surface.transposed()
    y = low + (high - low) * (np.arange(CROSS_LINES) + OFF_ROUND) / CROSS_LINES
    lines = [line.branches[-1] for line in slices_at(across, y, [peaks[:2, 0] + 0.0] * len(y))]
    knots, slack = (np.concatenate(part).ravel() for part in zip(*lines, strict=True))
    line = np.arange(len(y)).repeat([part.knots.size for part in lines])
    sharp = np.flatnonzero((slack > 0) & (slack < 1e4 * across.grain(knots)))
    sharp = sharp[np.argsort(knots[sharp])]
    apart = np.diff(knots[sharp]) > slack[sharp][1:] + slack[sharp][:-1]
    events = [Event(end, end, True) for end in surface.box[0].tolist()]
    for group in np.split(sharp, 1 + np.flatnonzero(apart)):
        if len(set(line[group])) > 1:
            best = group[slack[group].argmin()]
            events.append(Event(knots[best] - slack[best], knots[best] + slack[best], True))
    return events


class Atlas:
    """Each new slice is told where its neighbours have mass, so thin features can be followed."""

    x: Floats  # sorted
    counts: Ints  # of the branches of each slice, at each threshold
    tails: Floats  # roughly, the mass up to the top of each bin of levels
    shares: Floats  # the most that each slice has of any tail, per unit of x

    def __init__(self, surface: Surface, peaks: Floats) -> None:
        self.surface = surface = replace(surface, tails=0 * surface.tails)
        self.events = _walls(surface, peaks)
        self.slices: dict[float, Slice] = {}
        self._hints: dict[float, Floats] = {}
        self.x, self._rounds = np.empty(0), 0
        (low, high), box = surface.bulk[0], surface.box[0]
        even = low + (high - low) * (np.arange(FIRST_SLICES) + OFF_ROUND) / FIRST_SLICES
        inset = np.maximum(1e-9 * (high - low), 1e3 * surface.grain(box, 0)) * [1, -1]
        far = outward(surface, OUTWARD_RATIO)
        far = far[abs(far - low) < 1e10 * (high - low)]
        self.seed(peaks, np.r_[even, far, np.where(abs(box) < FAR, box + inset, box / 2)])
        self.surface = replace(surface, tails=self.tails)

    def seed(self, points: Floats, others: Floats | tuple[()] = ()) -> None:
        """Slice through points that are known to have mass, or just beside them."""
        x = points[:, 0]
        for at, y in zip(x.tolist(), points[:, 1], strict=True):
            self._hints[at] = np.append(self._hints.get(at, []), y)
        self.add(np.append(x, others), again=True)

    def _predicted(self, x: float, first: int, step: int) -> Floats:
        """The middles of the branches and gaps, extrapolated from the slices on one side."""
        chosen, known = [first], self.x
        while len(chosen) < 3:
            last = chosen[-1]
            goal = known[last] + (known[first] - x)  # as far again, for a stable formula
            beyond = int(known.searchsorted(goal)) - (step < 0)
            beyond = max(beyond, last + 1) if step > 0 else min(beyond, last - 1)
            beyond = min(max(beyond, self._runs[first, 0]), self._runs[first, 1])
            if beyond == last:
                break
            chosen.append(beyond)
        nodes, knots = known[chosen].tolist(), np.zeros(2 * self.counts[first, 1])
        for node in nodes:
            weight = 1.0
            for other in nodes:
                weight *= 1.0 if other == node else (x - other) / (node - other)
            knots += weight * self.slices[node].branches[1].knots.ravel()
        wide = abs(knots[1:] - knots[:-1]) > 1e-11 * (abs(knots[1:]) + self._scale)
        return (0.4993 * knots[1:] + 0.5007 * knots[:-1])[wide]

    def _hints_at(self, x: float) -> Floats:
        hints = [self._hints.get(x, np.empty(0))]
        before, after = self.x.searchsorted(x) - 1, self.x.searchsorted(x, side="right")
        for first, step in (before, -1), (after, 1):
            if 0 <= first < len(self.x) and self.counts[first, 1]:
                hints.append(self._predicted(x, int(first), step))
        if x in self.slices:
            hints.append(self.slices[x].branches[1].knots @ [0.4993, 0.5007])
        return np.concatenate(hints)

    def add(self, x: Floats, again: bool = False) -> None:
        """Slice at each x that is new or, with `again`, at every one."""
        x = np.unique(x if again else np.setdiff1d(x, self.x))
        if not len(x):
            return
        self._rounds += 1
        if self._rounds > MOST_ROUNDS or len(self.slices) + len(x) > MOST_SLICES:
            near = self.x[self.x.searchsorted(x).clip(0, len(self.x) - 1)].tolist()
            y = np.array([self.slices[at].peak[0] for at in near])
            raise unresolved(x, y, "its slices keep changing in kind")
        hints = [each[np.isfinite(each)] for each in map(self._hints_at, x.tolist())]
        for first in range(0, len(x), BATCH):
            found = slices_at(self.surface, x[first : first + BATCH], hints[first : first + BATCH])
            self.slices.update((each.x, each) for each in found)
        self._tabulate()

    def _tabulate(self) -> None:
        self.ordered = [self.slices[at] for at in sorted(self.slices)]
        self.x = np.array([each.x for each in self.ordered])
        self.counts = np.array([each.counts for each in self.ordered])
        below = np.cumsum([each.tally for each in self.ordered], axis=1)
        tails = np.diff(self.x) @ np.minimum(below[1:], below[:-1])
        # Until a narrow peak has been sliced twice, nothing is known to be negligible.
        self.tails = tails + self.surface.least_tail * tails[-1] + 1e-300
        self.shares = (below / self.tails).max(axis=1)
        # The first and last of the run of slices with the same count as each.
        starts = np.flatnonzero(np.diff(self.counts[:, 1], prepend=-1))
        stops = np.append(starts[1:], len(self.x))
        self._runs = np.column_stack([starts, stops - 1]).repeat(stops - starts, axis=0)
        self._scale = abs(self.surface.bulk[1]).max()

    def tail_at(self, levels: Floats) -> Floats:
        """Less than the mass below each level, unless that is just above the least value of p."""
        return np.maximum(np.append(0, self.tails[:-1]), self.tails / 100)[
            self.surface.bins(levels)
        ]

    def _differ(self, first: Ints | int, second: Ints | int) -> Bools:
        return np.asarray((self.counts[first] != self.counts[second]).all(axis=-1))

    def open_gaps(self) -> Ints:
        """The slices that differ from the next at every threshold, with no event to say why."""
        at = np.flatnonzero(self._differ(np.arange(len(self.x) - 1), np.arange(1, len(self.x))))
        low, high, _ = np.array(self.events).T
        explained = (low < self.x[at + 1, None]) & (high > self.x[at, None])
        explained |= (low == high) & (low <= self.x[at + 1, None]) & (low >= self.x[at, None])
        return at[~explained.any(axis=1)]

    def _sections(self, low: float, high: float) -> Floats:
        """Even points across the gap, or graded ones if it is far wider than the bulk."""
        middle, width = self.surface.bulk[0].mean(), np.ptp(self.surface.bulk[0])
        ends, share = (np.array([low, high]) - middle) / width, np.linspace(0, 1, SECTIONS + 2)
        if ends[0] * ends[1] > 0 and abs(np.log(ends[1] / ends[0])) > 2:
            inner = middle + width * ends[0] * (ends[1] / ends[0]) ** share[1:-1]
        else:
            inner = low + (high - low) * share[1:-1]
        return np.r_[low, inner, high]

    def _settle(self, low: float, high: float) -> None:
        """Record the event in a gap that was just sliced, unless it needs a closer look."""
        first, last = self.x.searchsorted([low, high]).tolist()
        at = np.arange(first, last)
        changes, tolerance = at[self._differ(at, at + 1)], self.surface.tolerance
        if not len(changes):
            if self._differ(first, last):  # A pair of knots fades away, as at a fold.
                change = at[(self.counts[at, 1] != self.counts[at + 1, 1]).argmax()]
                middle = float(self.x[change : change + 2].mean())
                self.events.append(Event(middle, middle, False))
            return
        if not self._differ(first, last) and len(changes) < 3:
            return
        low, high = self.x[[changes[0], changes[-1] + 1]].tolist()
        share = (high - low) * self.shares[first : last + 1].max()
        closed = share <= tolerance * (CLOSED_IF_RAGGED if len(changes) > 2 else CLOSED)
        if closed or high - low <= 2 * SECTIONS * self.surface.grain(np.array(low), 0):
            self.events.append(Event(low, high, False))

    def _absorbed(self, low: float, high: float) -> bool:
        """Widen the nearest event to take in the gap, if the two together are still negligible."""
        k = int(np.argmin([abs(event.low - low) for event in self.events]))
        event = self.events[k]
        low, high = min(low, event.low), max(high, event.high)
        between = slice(self.x.searchsorted(low), self.x.searchsorted(high, side="right"))
        close = high - low < 1e-6 * (np.ptp(self.surface.bulk[0]) + abs(low))
        share = (high - low) * self.shares[between].max()
        if absorbed := close and share <= CLOSED_IF_RAGGED * self.surface.tolerance:
            self.events[k] = event._replace(low=low, high=high)
        return bool(absorbed)

    def trace(self) -> None:
        """Narrow every open gap down to an event.

        Its ends are sliced again each time. If one had missed a thin feature, it now has closer
        hints, and the gap moves on along the feature.
        """
        while len(at := self.open_gaps()):
            gaps = np.column_stack([self.x[at], self.x[at + 1]]).tolist()
            gaps = [gap for gap in gaps if not self._absorbed(*gap)]
            if not gaps:
                continue
            self.add(np.concatenate([self._sections(*gap) for gap in gaps]), again=True)
            for gap in gaps:
                self._settle(*gap)
