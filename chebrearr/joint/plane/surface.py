"""What the fit of a density of two variables is told of it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from chebrearr.common.errors import ResolutionError
from chebrearr.common.types import Floats, Ints
from chebrearr.series.chebyshev import EPS

# In log p, below the negligible level: where branches end, and where values are cut off. The room
# between them lets the ends of the tails be rough.
FLOOR_MARGIN, CLIP_MARGIN = 20.0, 70.0
# The bins of log p, from the floor to the top, in which mass is tallied.
BINS = 128


class Budget:
    """Counts evaluations, so that what cannot be resolved is refused promptly."""

    def __init__(self, most: float, report: Callable[[str], None]) -> None:
        self.most, self.used, self._report = most, 0, report

    def spend(self, x: Floats, y: Floats) -> None:
        self.used += np.broadcast(x, y).size
        self._report(f"{self.used:,} evaluations")
        if self.used > self.most:
            raise unresolved(x, y, f"it needs more than {self.most:,.0f} evaluations")


def unresolved(x: Floats, y: Floats, reason: str) -> ResolutionError:
    """The error for trouble at these points, with the middle one as an example."""
    x, y = (array.reshape(-1) for array in np.broadcast_arrays(x, y))
    at = np.argsort(x)[len(x) // 2]
    return ResolutionError(
        f"the density cannot be resolved near (x, y) = ({x[at]:.6g}, {y[at]:.6g}): {reason}. It "
        "oscillates, is noisy or has too many edges there. Use a more accurate formula, or leave "
        "that part out of the domain, with normalize=True"
    )


@dataclass(frozen=True)
class Surface:
    """log p over a box, less a constant that puts its top near zero."""

    function: Callable[[Floats, Floats], Floats]
    shift: float
    box: Floats  # a pair of finite ends for x, and one for y
    bulk: Floats  # likewise, where the mass is
    negligible: float  # the level below which the mass does not matter
    tolerance: float  # relative, for the mass below any level ...
    least_tail: float  # ... or for this share of the whole, if that is more
    budget: Budget | None  # while it is being fitted
    deepens: bool = True  # whether the negligible level may be lowered, for a heavy tail
    # At most the mass up to the top of each bin of levels, once some slices have shown it.
    tails: Floats = field(default_factory=lambda: np.zeros(BINS))

    @property
    def floor(self) -> float:
        return self.negligible - FLOOR_MARGIN

    @property
    def clip(self) -> float:
        return self.negligible - CLIP_MARGIN

    def __call__(self, x: Floats, y: Floats) -> Floats:
        """The values at points moved into the box, with −∞ for any that is not finite."""
        if self.budget:
            self.budget.spend(x, y)
        values = self.function(x.clip(*self.box[0]), y.clip(*self.box[1])) - self.shift
        values[~(values < np.inf)] = -np.inf
        return values

    def clipped(self, x: Floats, y: Floats) -> Floats:
        return np.maximum(self(x, y), self.clip)

    def rounding(self, values: Floats) -> Floats:
        """The least noise in each row of values."""
        return EPS * (abs(values).max(axis=-1) + abs(self.shift) + 1)

    def grain(self, place: Floats, axis: int = 1) -> Floats:
        """The change of a coordinate that a formula's rounding is likely to amount to."""
        return EPS * np.maximum(abs(place), abs(self.bulk[axis]).max() / 16)

    def bins(self, levels: Floats) -> Ints:
        return ((1 - levels / self.floor) * BINS).clip(0, BINS - 1).astype(np.int64)

    def share(self, x: Floats, highest: Floats, length: Floats) -> Floats:
        """At most the share of its tail that a stretch of y has, if it goes on all along x."""
        extent = np.ptp(self.bulk[0]) + abs(x - self.bulk[0].mean())
        return length * np.exp(highest) * extent / self.tails[self.bins(highest)]

    def transposed(self) -> "Surface":
        function = self.function
        flipped = lambda y, x: function(x, y)
        return replace(
            self, function=flipped, box=self.box[::-1], bulk=self.bulk[::-1], tails=0 * self.tails
        )
