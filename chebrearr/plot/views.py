"""What the plots are told of a density, a level CDF or a result: arrays and plain functions."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeVar

from chebrearr.common.types import Floats
from chebrearr.series.piecewise import Piecewise

V_co = TypeVar("V_co", covariant=True)


class Viewable(Protocol[V_co]):
    def _view(self) -> V_co: ...


class Stems(NamedTuple):
    """The values of a discrete law."""

    values: Floats
    probabilities: Floats
    width: float  # of the step that stands for each
    cdf: Callable[[Floats], Floats]


class DensityView(NamedTuple):
    """A density or, for a discrete law, the steps that stand for it."""

    function: Piecewise
    cdf: Piecewise
    quantiles: Callable[[Floats, Floats], Floats]  # of the probabilities below and above
    support: tuple[float, float]
    turns: Floats  # the extrema, and the ends of the support
    poles: Floats
    top: float
    level_set: Callable[[float], Floats]
    stems: Stems | None


class LevelView(NamedTuple):
    function: Piecewise
    inverse: Callable[..., Floats]
    top: float
    critical: Floats
    jumps: Floats
    jump_sizes: Floats
    jump_starts: Floats  # the least level that counts as each jump's


class Discrepancy(NamedTuple):
    """The curve of U or V."""

    title: str
    curve: Floats  # probabilities, and √n times the empirical CDF less the true one at each
    band: float  # the range beyond which it is rejected
    rejects: bool
    inverse: Callable[[Floats], Floats] | None  # from a probability to x or to the level
    variable: str  # the name of that
    interval: tuple[float, float]  # of that variable, where the count is furthest off
    surplus: bool  # whether it has too many draws
    outside: bool  # whether the rest, with the opposite fault, is the smaller part


class Lowest(NamedTuple):
    """The draws behind W."""

    title: str
    draws: Floats
    scores: Floats
    threshold: float
    rejects: bool


# Draws points on a density of several variables, with the band of levels at fault if there is one.
Panel = Callable[[Any, tuple[float, float] | None], None]


class ResultView(NamedTuple):
    n: int
    verdict: str
    rejected: bool
    U: Discrepancy | None
    V: Discrepancy
    W: Lowest
    density: DensityView | Panel | None
    sample: Floats  # some of the draws, sorted
    edges: Floats | None  # of the bins, if the draws came as a histogram
