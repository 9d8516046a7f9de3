"""All that `JointDensity`, the plots and the tests of points know of a law."""

from typing import Protocol

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.density.density import Density
from chebrearr.joint.levels.log_levels import LogLevels


class JointLaw(Protocol):
    """Points are rows, and hold no NaN."""

    @property
    def ndim(self) -> int: ...

    @property
    def log_mass(self) -> float:
        """Of the function before it was normalised."""

    @property
    def error(self) -> float:
        """Of any probability."""

    @property
    def levels(self) -> LogLevels: ...

    def logpdf(self, points: Floats) -> Floats: ...

    def marginal(self, axis: int) -> Density: ...

    def draw(self, count: int, rng: np.random.Generator) -> Floats: ...

    def rosenblatt(self, points: Floats, workers: int | None) -> Floats:
        """A row for each coordinate: its CDF, given those before it. Draws make them uniform."""

    def outlines(self, masses: Floats) -> list[list[Floats]]:
        """The closed curves around the first two coordinates' region of each mass."""
