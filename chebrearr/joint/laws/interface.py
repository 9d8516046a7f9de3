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

    def uniforms(self, points: Floats, workers: int | None) -> tuple[Floats, bool]:
        """A row for each coordinate: its CDF, which draws make uniform.

        The flag says that each is given those before it, as in Rosenblatt's transform.
        """

    def outlines(self, masses: Floats) -> list[list[Floats]]:
        """The closed curves around the first two coordinates' region of each mass."""
