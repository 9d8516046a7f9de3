"""What the methods of maximising share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from chebrearr.common.types import Bools, Floats, Ints

# From points, and the number of the problem that each belongs to, to values; −∞ is infeasible.
Objective = Callable[[Floats, Ints], Floats]


class Climbers(NamedTuple):
    """How far each of many problems has got."""

    points: Floats
    values: Floats
    # Its columns are steps along which the value falls as t²/2, as far as that is known.
    bases: Floats
    converged: Bools

    def at(self, which: Any) -> Climbers:
        return Climbers._make(part[which].copy() for part in self)

    def put(self, which: Any, others: Climbers) -> None:
        for part, other in zip(self, others, strict=True):
            part[which] = other


def around(objective: Objective, points: Floats, problems: Ints) -> Floats:
    """The values at several points for each problem."""
    count, each, size = points.shape
    return objective(points.reshape(-1, size), np.repeat(problems, each)).reshape(count, each)


def restricted(objective: Objective, problems: Ints) -> Objective:
    """The objective of some of the problems, numbered from 0."""
    return lambda points, which: objective(points, problems[which])


def offsets_along(bases: Floats, steps: Floats) -> Floats:
    """Each step, given in the basis of each problem, as an offset of its point."""
    return np.einsum("rij,kj->rki", bases, steps)
