"""The two kinds of pass over the draws, and the small summaries that they keep.

Summaries of separate parts of the draws merge, in any order, to the same result.
"""

import copy
import pickle
import zlib
from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self, TypeVar

import numpy as np

from chebrearr.common.errors import InputError, MiscountError, MissingDrawError
from chebrearr.common.types import Floats, Ints
from chebrearr.gof.hypotheses.scoring import Scoring
from chebrearr.gof.passes import binning
from chebrearr.gof.passes.extremes import Cells
from chebrearr.gof.passes.grid import BinPredictor, CellFilter

# The lowest-scoring draws that are kept, to be checked against the user's function and plotted.
WORST_KEPT = 16
# Impossible draws are counted one by one, so none may be binned by prediction.
LEAST_POSITIVE = 1e-300
# Bins that shorten the search for a cell: a power of two, and cheap to set up for each pass.
GUIDE_BINS = 1 << 12


class Summary:
    """Mostly small counts, and so compressed for travel between processes."""

    counts: Ints

    def merge(self, other: Self) -> Self:
        """Add the other summary to this one."""
        raise NotImplementedError

    def copy(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(copy.deepcopy(vars(self)))
        return twin

    def __getstate__(self) -> bytes:
        narrow = self.counts.astype(np.min_scalar_type(self.counts.max(initial=0)))
        return zlib.compress(pickle.dumps(vars(self) | {"counts": narrow}), 1)

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(pickle.loads(zlib.decompress(state)))
        self.counts = self.counts.astype(np.int64)


S = TypeVar("S", bound=Summary)


class Pass(Protocol[S]):
    def start(self) -> S:
        """The summary of no draws."""

    def add(self, summary: S, x: Floats, position: int) -> None:
        """Take in draws, the first of which is at this position in the data."""


def values_at(scoring: Scoring, x: Floats, position: int, chosen: Ints | None = None) -> Floats:
    """The values of the chosen draws, by default all. The first of x is at this position."""
    if chosen is None:
        return scoring.values(x, np.arange(position, position + len(x)))
    return scoring.values(x[chosen], position + chosen)


def require_same_counts(first: Ints, second: Ints) -> None:
    if (first != second).any():
        raise MiscountError(
            "the draws changed between two readings. Do not write to them during the test; seed "
            "the tasks of a Dask array, or persist() it"
        )


class Worst(NamedTuple):
    """The lowest-scoring draws, in order of score and then of position."""

    scores: Floats = np.empty(0)
    positions: Ints = np.empty(0, np.int64)
    draws: Floats = np.empty(0)

    def joined(self, other: "Worst") -> "Worst":
        both = Worst._make(map(np.append, self, other)) if len(self.scores) else other
        order = np.lexsort((both.positions, both.scores))[:WORST_KEPT]
        return Worst._make(column[order] for column in both)

    def admits(self, score: float, position: int) -> bool:
        full = len(self.scores) == WORST_KEPT
        return not full or (score, position) < (self.scores[-1], self.positions[-1])


class BinCounts(Summary):
    """The counts in equal bins for each map, the worst draws, and a sample by position."""

    def __init__(self, maps: int, bins: int) -> None:
        self.counts = np.zeros((maps, bins + 1), np.int64)
        self.omitted = self.impossible = 0
        self.worst = Worst()
        self.sampled: dict[int, Floats] = {}
        self.values: list[Floats] = []  # all of them, if the draws are few

    def merge(self, other: Self) -> Self:
        self.counts += other.counts
        self.omitted += other.omitted
        self.impossible += other.impossible
        self.worst = self.worst.joined(other.worst)
        self.sampled.update(other.sampled)
        self.values += other.values
        return self

    @property
    def sample(self) -> Floats:
        sample = np.concatenate([np.empty(0), *map(self.sampled.__getitem__, sorted(self.sampled))])
        return sample[~np.isnan(sample)] if self.omitted else sample


@dataclass(frozen=True)
class FirstPass:
    """The first pass. It keeps the draws at the sorted positions `to_sample`."""

    scoring: Scoring
    bins: int
    to_sample: Ints
    omit: bool
    keeps_values: bool
    predictor: BinPredictor | None = None

    def start(self) -> BinCounts:
        return BinCounts(len(self.scoring.ties), self.bins)

    @np.errstate(all="ignore")
    def add(self, summary: BinCounts, x: Floats, position: int) -> None:
        chosen = None
        if self.predictor and len(summary.worst.scores) == WORST_KEPT:
            # Blocks come in order, so a later draw must score less than the last of the worst.
            least = max(summary.worst.scores[-1], LEAST_POSITIVE)
            chosen = self.predictor.add(x, least, summary.counts)
        self.record(summary, x, position, values_at(self.scoring, x, position, chosen), chosen)

    def record(
        self,
        binned: BinCounts,
        x: Floats,
        position: int,
        values: Floats,
        chosen: Ints | None = None,
    ) -> None:
        """Take in the values of the chosen draws, by default all, and sample the draws."""
        first, stop = self.to_sample.searchsorted((position, position + len(x)))
        if stop > first:
            binned.sampled[position] = x[self.to_sample[first:stop] - position]
        lowest = values[-1].min(initial=np.inf)
        if np.isnan(lowest):
            if not self.omit:
                raise missing_draw(position + int(np.isnan(x).argmax()))
            present = np.flatnonzero(~np.isnan(values[-1]))
            binned.omitted += values.shape[1] - len(present)
            values = values.take(present, axis=1)
            chosen = present if chosen is None else chosen[present]
            lowest = values[-1].min(initial=np.inf)
        for row, counts in zip(values, binned.counts, strict=True):
            binning.count_in_bins(row, counts)
        if self.keeps_values:
            binned.values.append(values)
        scores = values[-1]
        if lowest == 0:
            binned.impossible += int(np.count_nonzero(scores == 0))
        if len(scores) and binned.worst.admits(lowest, position):
            at = _lowest(scores)
            places = at if chosen is None else chosen[at]
            binned.worst = binned.worst.joined(Worst(scores[at], position + places, x[places]))


def missing_draw(index: int) -> MissingDrawError:
    error = MissingDrawError(
        f"the draw at index {index} is NaN or masked: remove it, or pass nan_policy='omit'"
    )
    error.index = index
    return error


def no_draws(omitted: int) -> InputError:
    if omitted:
        return InputError("every draw is NaN or masked: check the source of the draws")
    return InputError("there are no draws: give at least one")


def _lowest(scores: Floats) -> Ints:
    """The indices of the WORST_KEPT lowest scores or a few more, the first among equals."""
    count = min(WORST_KEPT, len(scores))
    # The minima of that many runs bound the last of the lowest, at less cost than a partition.
    bound = scores[: len(scores) // count * count].reshape(count, -1).min(axis=1).max()
    lower = np.flatnonzero(scores < bound)
    lower = lower[np.argsort(scores[lower], kind="stable")[:count]]
    return (
        np.append(lower, np.flatnonzero(scores == bound)[:count]) if len(lower) < count else lower
    )


class PartCounts(Summary):
    """For each part of each map's cells: the count, the least value and the greatest."""

    def __init__(self, sizes: list[int]) -> None:
        self._first = np.cumsum([0, *sizes])
        self.counts = np.zeros(sum(sizes), np.int64)
        self._least, self._most = np.full(sum(sizes), np.inf), np.full(sum(sizes), -np.inf)

    def of_map(self, k: int) -> tuple[Ints, Floats, Floats]:
        parts = slice(self._first[k], self._first[k + 1])
        return self.counts[parts], self._least[parts], self._most[parts]

    def merge(self, other: Self) -> Self:
        self.counts += other.counts
        np.minimum(self._least, other._least, out=self._least)
        np.maximum(self._most, other._most, out=self._most)
        return self


class RefiningPass:
    """A later pass, which divides each map's sorted cells into the given numbers of parts."""

    def __init__(
        self,
        scoring: Scoring,
        cells: list[Cells],
        parts: list[Ints],
        cell_filter: CellFilter | None,
    ) -> None:
        self.scoring, self.cells, self.cell_filter = scoring, cells, cell_filter
        self.firsts = [np.append(0, np.cumsum(each)) for each in parts]
        cuts = np.arange(GUIDE_BINS + 2) / GUIDE_BINS
        self.guides = [np.maximum(np.searchsorted(each.low, cuts) - 1, 0) for each in cells]

    def start(self) -> PartCounts:
        return PartCounts([int(first[-1]) for first in self.firsts])

    @np.errstate(all="ignore")
    def add(self, summary: PartCounts, x: Floats, position: int) -> None:
        values = values_at(
            self.scoring, x, position, self.cell_filter(x) if self.cell_filter else None
        )
        for k, (low, high, _, _) in enumerate(self.cells):
            if len(low):
                ranges = low, high, self.guides[k], self.firsts[k]
                binning.count_in_parts(values[k], *ranges, *summary.of_map(k))

    def finer(self, parts: PartCounts) -> list[Cells]:
        """The parts that are not empty."""
        found = []
        for k, (cells, first) in enumerate(zip(self.cells, self.firsts, strict=True)):
            count, low, high = parts.of_map(k)
            running = np.append(0, np.cumsum(count))
            require_same_counts(np.diff(running[first]), cells.within)
            before = running[:-1] + np.repeat(cells.before - running[first[:-1]], np.diff(first))
            found.append(Cells(low, high, before, count).at(np.flatnonzero(count)))
        return found
