"""The records of U, V and W for rounded draws, tested by their cells."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from chebrearr.common.immutable import cached_property
from chebrearr.common.types import Floats
from chebrearr.density.discrete import Law
from chebrearr.gof.bootstrap.merging import Partition
from chebrearr.gof.counts.binned import SAME_MASS, Binned
from chebrearr.gof.counts.bins import Ranked
from chebrearr.gof.counts.table import Table, extremes_of_counts, summary_of
from chebrearr.gof.outcome.results import Result
from chebrearr.gof.running import result_of


@dataclass(frozen=True, eq=False)
class RoundedCells(Binned):
    """Bins that are ranked by their mean density, as some of them are merged cells."""

    levels: Floats

    @cached_property
    def maps(self) -> tuple[Ranked, Ranked]:
        by_level = Ranked.by_level(self.masses, self.levels, SAME_MASS / 2 * self.levels)
        return Ranked.in_order(self.masses), by_level

    @property
    def inverses(self) -> Sequence[Callable[[Floats], Floats]]:
        by_level = self.maps[1]
        levels = np.empty(len(by_level.ties.stops))
        levels[by_level.places] = self.levels
        return super().inverses[0], lambda q: levels[np.searchsorted(by_level.ties.stops[:-1], q)]


def rounded_result(table: Table, law: Law, partition: Partition, masses: Floats) -> Result:
    cells = RoundedCells(law, partition.edges, masses, law.error, masses / partition.widths)
    values = cells.values(table.x)
    extremes = [
        extremes_of_counts(row, table.counts, ties)
        for row, ties in zip(values, cells.ties, strict=True)
    ]
    return result_of(cells, cells, summary_of(table, values), extremes)
