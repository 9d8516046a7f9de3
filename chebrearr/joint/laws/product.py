"""Independent coordinates, in any dimension."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from chebrearr.common.errors import InputError
from chebrearr.common.immutable import Record, cached_property
from chebrearr.common.types import Floats
from chebrearr.density.continuous import ContinuousLaw
from chebrearr.density.density import Density, density_of, law_of
from chebrearr.joint.laws.building import build
from chebrearr.joint.laws.interface import JointLaw
from chebrearr.joint.levels.convolution import sum_of
from chebrearr.joint.levels.log_levels import LogLevels
from chebrearr.joint.search.definition import define
from chebrearr.levels.level_cdf import series_of

# The quantiles of each coordinate whose grid tells the search in the plane where to look.
_HINTS = np.linspace(0.01, 0.99, 15)


@dataclass(frozen=True, eq=False)
class Product(Record):
    densities: tuple[Density, ...]
    log_mass: float = 0.0

    @property
    def ndim(self) -> int:
        return len(self.densities)

    @property
    def error(self) -> float:
        return sum(density.error_estimate for density in self.densities)

    @cached_property
    def levels(self) -> LogLevels:
        return sum_of([series_of(density.level_cdf) for density in self.densities])

    def logpdf(self, points: Floats) -> Floats:
        terms = (each.logpdf(x) for each, x in zip(self.densities, points.T, strict=True))
        return np.fmax(sum(terms), -np.inf)  # a pole times a zero is zero

    def marginal(self, axis: int) -> Density:
        return self.densities[axis]

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return np.column_stack([density.rvs(count, rng) for density in self.densities])

    def uniforms(self, points: Floats, workers: int | None) -> tuple[Floats, bool]:
        rows = [each.cdf(x) for each, x in zip(self.densities, points.T, strict=True)]
        return np.array(rows), True

    @cached_property
    def _plane(self) -> JointLaw:
        pair = first, second = self.densities[:2]
        hints = np.stack(np.meshgrid(first.ppf(_HINTS), second.ppf(_HINTS)), axis=-1)
        logpdf = lambda x, y: first.logpdf(x) + second.logpdf(y)
        return build(define(logpdf, [each.support() for each in pair], True, True, hints))

    def outlines(self, masses: Floats) -> list[list[Floats]]:
        return self._plane.outlines(masses)


def product_of(densities: Any) -> Product:
    """Check the user's densities. One that is given several times is built once."""
    given = (
        list(densities)
        if isinstance(densities, Iterable) and not isinstance(densities, str)
        else []
    )
    if len(given) < 2:
        raise InputError(
            f"densities is {densities!r:.60}: give a list of two or more Densities or SciPy laws"
        )
    built: dict[int, Density] = {}
    for axis, each in enumerate(given):
        if id(each) not in built:
            law = law_of(each)
            if not isinstance(law, ContinuousLaw):
                raise InputError(
                    f"coordinate {axis} is discrete, so the law has no density. Give continuous "
                    "laws, and test a discrete coordinate on its own"
                )
            built[id(each)] = each if isinstance(each, Density) else density_of(law)
    return Product(tuple(built[id(each)] for each in given))
