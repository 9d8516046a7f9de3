"""Values with their counts, and what a pass over the repeated values would find."""

from typing import Any, NamedTuple

import numpy as np

from chebrearr.common.types import Floats, Ints
from chebrearr.gof.passes.extremes import Cells, Extremes
from chebrearr.gof.passes.schedule import FEWEST_BINS, LEAST_SAMPLE
from chebrearr.gof.passes.summaries import BinCounts, Worst
from chebrearr.levels.ties import Ties


class Table(NamedTuple):
    """Each x occurs a positive number of times, and has an index in the data as given."""

    x: Floats
    counts: Ints
    indices: Ints

    @classmethod
    def of(cls, x: Floats, counts: Ints) -> "Table":
        return cls(x, counts, np.arange(len(x))).at(counts > 0)

    @property
    def size(self) -> int:
        return int(self.counts.sum())

    def at(self, which: Any) -> "Table":
        return Table._make(column[which] for column in self)

    def repeated_at(self, positions: Ints) -> "Table":
        """The rows that the repeated values at these positions come from."""
        return self.at(np.searchsorted(np.cumsum(self.counts), positions, "right"))

    def distinct(self) -> tuple[Floats, Ints]:
        values, which = np.unique(self.x, return_inverse=True)
        return values, totals(which, self.counts, len(values))


def totals(groups: Ints, counts: Ints, size: int) -> Ints:
    """The sum of the counts in each group. It is exact, as all of them are within 2⁵³."""
    return np.bincount(groups, counts, size).astype(np.int64)


def equal_bins(values: Floats, counts: Ints) -> Ints:
    return totals((values * FEWEST_BINS).astype(np.int64), counts, FEWEST_BINS + 1)


def summary_of(table: Table, values: Floats) -> BinCounts:
    """The summary of a first pass, from a row of the table's values for each map."""
    binned = BinCounts(len(values), FEWEST_BINS)
    binned.counts[:] = [equal_bins(row, table.counts) for row in values]
    binned.impossible = int(table.counts[values[-1] == 0].sum())
    binned.worst = binned.worst.joined(Worst(values[-1], table.indices, table.x))
    taken = min(table.size, LEAST_SAMPLE)
    positions = (np.arange(taken) + 0.5) * (table.size / max(taken, 1))
    binned.sampled[0] = table.repeated_at(positions.astype(np.int64)).x
    return binned


def extremes_of_counts(values: Floats, counts: Ints, ties: Ties) -> Extremes:
    """The settled extremes of values that each occur a positive number of times."""
    order = np.argsort(values, kind="stable")
    values, counts = values[order], counts[order]
    search = Extremes(int(counts.sum()), ties)
    search.add(Cells(values, values, np.cumsum(counts) - counts, counts), tight=True)
    return search
